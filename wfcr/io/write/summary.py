"""A result in words and figures."""

from typing import NamedTuple

from wfcr.core.contacts import closest_pass
from wfcr.core.findings import Findings


class CableTotal(NamedTuple):
    cable: str
    capacity: str
    links: int
    length: float
    cost: float


def amount(value: float | None) -> str:
    """A cost or length, with more decimals where it is small."""
    return "-" if value is None else f"{value:,.{2 if abs(value) >= 100 or value == 0 else 4}f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.{2 if share >= 1e-3 or share < 5e-7 else 4}%}"


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def headline(result: Findings) -> str:
    figures = ["invalid" if result.faults else result.status]
    figures += [f"cost {amount(result.cost)}"] if result.cost is not None else []
    figures += [f"gap {percent(result.gap)}"] if result.gap is not None and not result.faults else []
    return ", ".join(figures)


def cable_totals(result: Findings) -> list[CableTotal]:
    """The bill of the cable types in use."""
    totals = []
    for cable in result.problem.cables:
        if links := [link for link in result.links if link.cable == cable.name]:
            capacity = f"{cable.rating:g} MW" if cable.rating else str(cable.capacity)
            length, cost = sum(link.length for link in links), sum(link.cost for link in links)
            totals.append(CableTotal(cable.name, capacity, len(links), length, cost))
    return totals


def facts(result: Findings) -> dict[str, str]:
    problem = result.problem
    substations = f"{problem.substation_count} substation{'s' * (problem.substation_count > 1)}"
    turbines = f"{problem.turbine_count} turbine{'s' * (problem.turbine_count > 1)}"
    title = f"{problem.name}: " if problem.name else ""
    lines = {
        "farm": f"{title}{turbines}, {substations}",
        "status": "invalid" if result.faults else result.status + " (interrupted)" * result.interrupted,
        "note": result.faults[0] if result.faults else result.message,
        "method": f"{result.method}, {result.seconds:.1f} s",
    }
    if result.cost is not None:
        lines["cost"] = amount(result.cost)
        if len(parts := {name: part for name, part in result.cost_parts.items() if part}) > 1:
            lines["cost"] += " = " + " + ".join(f"{name} {amount(part)}" for name, part in parts.items())
    if result.bound is not None and not result.faults:
        lines["bound"] = amount(result.bound) + (f" (gap {percent(result.gap)})" if result.links else "")
    if result.links:
        lines["feeders"] = str(sum(link.target in problem.substation_names for link in result.links))
        if isinstance(problem.max_feeders, str):
            lines["feeders"] += f" (the fewest that the loads and limits allow: {problem.fewest_feeders})"
        lines["closest pass"] = "no cable passes a node"
        ends = [
            (problem.node_numbers[link.source], problem.node_numbers[link.target]) for link in result.links
        ]
        if closest := closest_pass(problem.nodes, ends, [link.path for link in result.links]):
            distance, link, node = closest[0], result.links[closest[1]], closest[2]
            lines["closest pass"] = (
                f"{amount(distance)} m, link {link.source}-{link.target} by {problem.node_label(node)}"
            )
    return {label: text for label, text in lines.items() if text}


def summary(result: Findings) -> str:
    lines = [f"{label:<13}{text}" for label, text in facts(result).items()]
    if totals := cable_totals(result):
        whole = CableTotal(
            "total", "", len(result.links), sum(t.length for t in totals), sum(t.cost for t in totals)
        )
        rows = [
            (t.cable, t.capacity, str(t.links), amount(t.length), amount(t.cost)) for t in (*totals, whole)
        ]
        lines += ["", *table([("cable", "capacity", "links", "metres", "cost"), *rows])]
    return printable("\n".join(lines))


def table(rows: list[tuple[str, ...]]) -> list[str]:
    """Aligned lines: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
