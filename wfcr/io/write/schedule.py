"""The cable schedule: alone as CSV, or in a workbook with the summary, the bill and the inputs."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from wfcr.core.electrical.cables import Cable
from wfcr.core.judge.bill import lost_value
from wfcr.core.judge.findings import Findings
from wfcr.core.judge.lost_energy import lost_energy
from wfcr.core.problem.layout import branch_roots
from wfcr.io.conventions import FilePath
from wfcr.io.write.description import load_unit, rules_in_force
from wfcr.io.write.sheets import write_rows, write_workbook
from wfcr.io.write.summary import cable_totals, cost_heading, facts, other_costs

SheetRows = list[tuple[object, ...]]


def schedule(result: Findings) -> tuple[tuple[str, ...], SheetRows]:
    """The headings, and one row for each link, branch by branch from the substation outwards."""
    assert result.layout is not None
    problem = result.problem
    links = result.links
    all_roots = branch_roots(result.layout.successor)
    roots = [all_roots[problem.node_numbers[link.source]] for link in links]
    columns: dict[str, Sequence[object]] = {
        "from": [link.source for link in links],
        "to": [link.target for link in links],
        "cable": [link.cable for link in links],
        f"load ({load_unit(problem)})": [link.load for link in links],
        "length (m)": [round(link.length, 2) for link in links],
        "cost": [round(link.cost, 2) for link in links],
        "substation": [problem.names[result.layout.successor[root]] for root in roots],
        "branch": [problem.names[root] for root in roots],
    }
    if problem.losses:
        columns["losses in that cost"] = [round(lost_value(problem, [link]), 2) for link in links]
    if problem.ratings:
        columns |= _electrical(result)
    if result.lost_energy is not None:
        columns["lost energy (MWh a year)"] = [round(energy, 2) for energy in lost_energy(problem, links)]
    order = sorted(range(len(links)), key=lambda place: (roots[place], -links[place].load))
    return tuple(columns), [tuple(column[place] for column in columns.values()) for place in order]


def _electrical(result: Findings) -> dict[str, list[float | None]]:
    """With every turbine at its rating."""
    problem = result.problem
    sent = {link.source: link.target for link in result.links if link.load}
    power = dict.fromkeys(problem.names, 0.0)
    cables = {cable.name: cable for cable in problem.cables}
    for node, rating in zip(problem.turbine_names, problem.ratings or (), strict=True):
        while node in sent:
            power[node] += rating
            node = sent[node]
    columns: dict[str, list[float | None]] = {"power (MW)": [], "current (A)": [], "loading (%)": []}
    for link in result.links:
        cable = cables.get(link.cable)
        megawatts = power[link.source] if link.load else 0.0
        share = None
        if cable is not None:
            share = megawatts / cable.rating if cable.rating else link.load / (cable.capacity or 1)
        kilovolt_amperes = 1000 * megawatts / (problem.power_factor or 1)
        amperes = problem.known_voltage and kilovolt_amperes / (math.sqrt(3) * problem.known_voltage)
        for column, value in zip(columns.values(), (megawatts, amperes, share and 100 * share), strict=True):
            column.append(None if value is None else round(value, 2))
    return {heading: cells for heading, cells in columns.items() if None not in cells}


def write_schedule(result: Findings, path: FilePath) -> None:
    """Write the schedule as CSV, or the whole workbook."""
    headings, rows = schedule(result)
    if Path(path).suffix.lower() != ".xlsx":
        write_rows(path, headings, rows)
        return
    sheets = {"Schedule": [headings, *rows], "Summary": _summary(result), "Bill": _bill(result)}
    write_workbook(path, sheets | {"Inputs": list(_inputs(result))})


def _summary(result: Findings) -> SheetRows:
    figures = {"cost": result.cost} | {
        f"of which {name}": cost for name, cost in result.cost_parts.items() if cost
    }
    figures |= {"bound": result.bound, "lost energy (MWh a year)": result.lost_energy}
    figures["length (m)"] = sum(link.length for link in result.links)
    figures["gap (%)"] = result.gap and 100 * result.gap
    words = {
        label: text for label, text in facts(result).items() if label not in ("cost", "bound", "lost energy")
    }
    numbers = [
        (label, round(figure, 4 if "%" in label else 2))
        for label, figure in figures.items()
        if figure is not None
    ]
    return [("item", "value"), *words.items(), *numbers, *(("fault", fault) for fault in result.faults)]


def _bill(result: Findings) -> SheetRows:
    totals = cable_totals(result)
    rows: SheetRows = [
        (total.cable, total.capacity, total.links, round(total.length, 2), round(total.cost, 2))
        for total in totals
    ]
    others = other_costs(result)
    rows += [(name, None, None, None, round(part, 2)) for name, part in others.items()]
    cost = sum(total.cost for total in totals) + sum(others.values())
    whole = len(result.links), round(sum(total.length for total in totals), 2), round(cost, 2)
    return [
        ("cable", "capacity", "links", "length (m)", cost_heading(result)),
        *rows,
        ("total", None, *whole),
    ]


def _inputs(result: Findings) -> Iterator[tuple[object, ...]]:
    problem = result.problem
    yield ("rules",)
    yield from ((rule,) for rule in rules_in_force(problem))
    for title, given in (("losses", problem.losses), ("outages", problem.outages)):
        if given is not None:
            yield from [(), (title,)]
            for name, value in vars(given).items():
                if value is not None and name != "scenarios":
                    yield (name.replace("_", " "), *(value if isinstance(value, tuple) else [value]))
    fields = [field.name for field in dataclasses.fields(Cable) if field.name != "name"]
    fields = [name for name in fields if any(getattr(cable, name) for cable in problem.cables)]
    yield from [(), ("cable", *(name.replace("_", " ") for name in fields))]
    yield from ((cable.name, *(getattr(cable, name) for name in fields)) for cable in problem.cables)
    more = {"rating (MW)": problem.ratings, "power": problem.power, "depth (m)": problem.depths}
    known = {heading: cells for heading, cells in more.items() if cells}
    yield from [(), ("coordinate system", problem.crs or "none"), ("node", "kind", "x (m)", "y (m)", *known)]
    for node, (name, place) in enumerate(zip(problem.names, problem.nodes.tolist(), strict=True)):
        kind = "turbine" if node < problem.turbine_count else "substation"
        yield (
            name,
            kind,
            *place,
            *(column[node] if node < len(column) else None for column in known.values()),
        )
