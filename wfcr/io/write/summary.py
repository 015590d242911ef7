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
    return "-" if share is None else f"{share:.{2 if share >= 1e-3 or share < 5e-7 else 4}%}"


def headline(result: Findings) -> str:
    """The status, the cost and the gap in one line."""
    figures = ["invalid" if result.faults else result.status]
    figures += [f"cost {amount(result.cost)}"] if result.cost is not None else []
    figures += [f"gap {percent(result.gap)}"] if result.gap is not None and not result.faults else []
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
    names += ["lost energy"] if result.problem.shape is Shape.RINGS else []
    return {name: cost for name, cost in result.cost_parts.items() if name in names and cost}


def feeders_by_substation(result: Findings) -> dict[str, list[Link]]:
    """The links into each substation, by its name."""
    return {name: [k for k in result.links if k.target == name] for name in result.problem.substation_names}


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
        "status": "invalid"
        if result.faults
        else result.status + (" (interrupted)" if result.interrupted else ""),
        "note": result.faults[0] if result.faults and result.method != GIVEN else result.message,
        "method": "a layout as given"
        if result.method == GIVEN
        else result.method and f"{result.method}, {result.seconds:.1f} s",
    }
    if outside := result.statistics.outside_names():
        has_cuts = any(result.statistics["plugins"][name].get("added") for name in outside)
        lines["plug-ins"] = ", ".join(outside) + (
            "; the bound holds only if their cuts are valid" if has_cuts else ""
        )
    if result.cost is not None:
        lines["cost"] = amount(result.cost)
        if len(parts := {name: part for name, part in result.cost_parts.items() if part}) > 1:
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
        lines["closest pass"] = "no cable passes a node"
        ends = [
            (problem.node_numbers[link.source], problem.node_numbers[link.target]) for link in result.links
        ]
        standing = [problem.node_numbers[name] for name in (*result.built, *problem.substation_names)]
        paths = [link.path for link in result.links]
        if closest := closest_pass(problem.nodes[standing], np.searchsorted(standing, ends).tolist(), paths):
            distance = closest[0]
            link = result.links[closest[1]]
            node = standing[closest[2]]
            lines["closest pass"] = (
                f"{amount(distance)} m, link {link_name(link.source, link.target)} by "
                f"{problem.node_label(node)}"
            )
    return {label: text for label, text in lines.items() if text}


def summary(result: Findings) -> str:
    """The facts of a result, and its bill of cables."""
    lines = [f"{label:<13}{text}" for label, text in facts(result).items()]
    if totals := cable_totals(result):
        others = other_costs(result)
        length = sum(t.length for t in totals)
        cost = sum(t.cost for t in totals) + sum(others.values())
        rows = [(t.cable, t.capacity, str(t.links), amount(t.length), amount(t.cost)) for t in totals]
        rows += [(name, "", "", "", amount(part)) for name, part in others.items()]
        rows.append(("total", "", str(len(result.links)), amount(length), amount(cost)))
        lines += ["", *aligned([("cable", "capacity", "links", "metres", cost_heading(result)), *rows])]
    return printable("\n".join(lines))
