"""A result in words and figures."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from wfcr.core.geometry.contacts import closest_pass
from wfcr.core.judge.bill import Link, link_name
from wfcr.core.judge.findings import GIVEN, Findings
from wfcr.core.problem.shape import Shape
from wfcr.core.support.text import aligned, counted, printable
from wfcr.io.write.description import extent_text, place_text, rules_in_force

_SMALL_SHARE = 1e-3  # gets more decimals,
_INVISIBLE_SHARE = 5e-7  # unless they too would be zeros


class CableTotal(NamedTuple):
    """One line of the bill: all links of one cable type."""

    cable: str
    capacity: str
    links: int
    length: float
    cost: float


def amount(value: float | None) -> str:
    """A cost or length, with more decimals where it is small."""
    return "-" if value is None else amount_among([value])(value)


def amount_among(column: Iterable[float]) -> Callable[[float], str]:
    """How the amounts of one column are written: all with the decimals that the largest needs."""
    largest = max((abs(value) for value in column if math.isfinite(value)), default=0)
    decimals = 4 if 0 < largest < 100 else 2
    return lambda value: f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    """A share in per cent, with more decimals where it is small."""
    if share is None:
        return "-"
    decimals = 4 if _INVISIBLE_SHARE <= share < _SMALL_SHARE else 2
    return f"{share:.{decimals}%}"


def headline(result: Findings) -> str:
    """The status, the cost and the gap in one line."""
    figures = ["invalid" if result.faults else result.status]
    if result.cost is not None:
        figures.append(f"cost {amount(result.cost)}")
    if result.gap is not None and not result.faults:
        figures.append(f"gap {percent(result.gap)}")
    return ", ".join(figures)


def cable_totals(result: Findings) -> list[CableTotal]:
    """The bill of the cable types in use."""
    totals = []
    for cable in result.problem.cables:
        if links := [link for link in result.links if link.cable == cable.name]:
            capacity = f"{cable.rating:.4g} MW" if cable.rating else str(cable.capacity)
            length = sum(link.length for link in links)
            cost = sum(link.cost for link in links)
            totals.append(CableTotal(cable.name, capacity, len(links), length, cost))
    return totals


def other_costs(result: Findings) -> dict[str, float]:
    """The parts of the cost that belong to no link."""
    names = ["branching", "crossings", "substations", "cable types", "own terms", "value forgone"]
    if result.problem.shape is Shape.RINGS:
        names.append("lost energy")
    return {name: cost for name, cost in result.cost_parts.items() if name in names and cost}


def feeders_by_substation(result: Findings) -> dict[str, list[Link]]:
    """The links into each substation, by its name."""
    return {
        name: [link for link in result.links if link.target == name]
        for name in result.problem.substation_names
    }


def cost_heading(result: Findings) -> str:
    """What a column of costs is called."""
    return "cost with losses" if result.problem.losses or result.problem.outages else "cost"


def facts(result: Findings) -> dict[str, str]:
    """The lines of the summary, by their labels."""
    problem = result.problem
    title = f"{problem.name}: " if problem.name else ""
    lines = {
        "farm": (
            f"{title}{counted(problem.turbine_count, 'turbine')}, "
            f"{counted(problem.substation_count, 'substation')}"
        ),
        "place": place_text(problem),
        "extent": extent_text(problem),
        "rules": "; ".join(rules_in_force(problem)),
        "status": _status(result),
        "note": result.faults[0] if result.faults and result.method != GIVEN else result.message,
        "method": _method(result),
    }
    if outside := result.statistics.outside_names():
        has_cuts = any(result.statistics["plugins"][name].get("added") for name in outside)
        lines["plug-ins"] = ", ".join(outside) + (
            "; the bound holds only if their cuts are valid" if has_cuts else ""
        )
    if result.cost is not None:
        lines["cost"] = amount(result.cost)
        parts = {name: part for name, part in result.cost_parts.items() if part}
        if len(parts) > 1:
            lines["cost"] += " = " + " + ".join(f"{name} {amount(part)}" for name, part in parts.items())
    if result.net_value is not None:
        lines["net value"] = amount(result.net_value)
    if problem.chooses_turbines and result.links:
        lines["built"] = f"{len(result.built)} of {counted(problem.turbine_count, 'site')}"
    if result.lost_energy is not None:
        lines["lost energy"] = f"{amount(result.lost_energy)} MWh a year"
    if result.bound is not None and not result.faults:
        lines["bound"] = amount(result.bound) + (f" (gap {percent(result.gap)})" if result.links else "")
    if result.links:
        lines["feeders"] = str(sum(link.target in problem.substation_names for link in result.links))
        if isinstance(problem.max_feeders, str):
            lines["feeders"] += f" (the fewest that the loads and limits allow: {problem.fewest_feeders})"
        if problem.chooses_substations:
            chosen = ", ".join(name for name, feeders in feeders_by_substation(result).items() if feeders)
            lines["substations"] = f"{chosen}; the status and bound cover the listed candidates only"
        if problem.chooses_cables:
            lines["cable types"] = ", ".join(total.cable for total in cable_totals(result))
        lines["closest pass"] = _closest_pass(result)
    return {label: text for label, text in lines.items() if text}


def _status(result: Findings) -> str:
    if result.faults:
        return "invalid"
    return f"{result.status} (interrupted)" if result.interrupted else result.status


def _method(result: Findings) -> str:
    if result.method == GIVEN:
        return "a layout as given"
    return result.method and f"{result.method}, {result.seconds:.1f} s"


def _closest_pass(result: Findings) -> str:
    problem = result.problem
    numbers = problem.node_numbers
    ends = [(numbers[link.source], numbers[link.target]) for link in result.links]
    standing = [numbers[name] for name in (*result.built, *problem.substation_names)]
    paths = [link.path for link in result.links]
    closest = closest_pass(problem.nodes[standing], np.searchsorted(standing, ends).tolist(), paths)
    if closest is None:
        return "no cable passes a node"
    distance, link_place, node_place = closest
    link = result.links[link_place]
    passed = problem.node_label(standing[node_place])
    return f"{amount(distance)} m, link {link_name(link.source, link.target)} by {passed}"


def summary(result: Findings) -> str:
    """The facts of a result, and its bill of cables."""
    lines = [f"{label:<13}{text}" for label, text in facts(result).items()]
    if totals := cable_totals(result):
        others = other_costs(result)
        length = sum(total.length for total in totals)
        cost = sum(total.cost for total in totals) + sum(others.values())
        rows = [
            (total.cable, total.capacity, str(total.links), amount(total.length), amount(total.cost))
            for total in totals
        ]
        rows += [(name, "", "", "", amount(part)) for name, part in others.items()]
        rows.append(("total", "", str(len(result.links)), amount(length), amount(cost)))
        lines += ["", *aligned([("cable", "capacity", "links", "metres", cost_heading(result)), *rows])]
    return printable("\n".join(lines))
