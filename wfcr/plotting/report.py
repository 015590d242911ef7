"""One self-contained HTML page: the map, the rules, the bill, the feeders and the schedule."""

import io
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from wfcr.core.geometry.outlines import oriented_rings
from wfcr.core.geometry.segments import spacing
from wfcr.core.judge.bill import link_name
from wfcr.core.judge.findings import Findings
from wfcr.io.conventions import FilePath
from wfcr.io.write.description import load_unit, rules_in_force
from wfcr.io.write.files import write_text
from wfcr.io.write.schedule import schedule
from wfcr.io.write.summary import amount, cable_totals, cost_heading, facts, feeders_by_substation, headline
from wfcr.plotting.convergence import plot_convergence
from wfcr.plotting.layout import round_length
from wfcr.plotting.style import cable_colours, file_axes

_SIDE = 1000  # of the map, in its own units


def write_report(result: Findings, path: FilePath, names: bool | None = None) -> None:
    totals = cable_totals(result)
    colours = dict(zip((total.cable for total in totals), cable_colours(len(totals)), strict=True))
    bill = [
        f'<tr><th><i style="background:{colours[t.cable]}"></i>{escape(t.cable)}</th>'
        f"<td>{escape(t.capacity)}</td><td>{t.links}</td>"
        f"<td>{amount(t.length)}</td><td>{amount(t.cost)}</td></tr>"
        for t in totals
    ]
    about = {label: text for label, text in facts(result).items() if label != "rules"}
    headings, rows = schedule(result) if result.links else ((), [])
    feeders = [
        (name, len(own), sum(link.load for link in own), ", ".join(f"{k.source} ({k.load})" for k in own))
        for name, own in feeders_by_substation(result).items()
        if own or not result.problem.chooses_substations
    ]
    page = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8")).substitute(
        title=escape(result.problem.name or "Cable layout"),
        headline=escape(headline(result)),
        map=_map(result, colours),
        names="auto" if names is None else "all" if names else "none",
        solved="" if result.links else " hidden",
        searched="" if result.trace else " hidden",
        rules="".join(f"<li>{escape(rule)}</li>" for rule in rules_in_force(result.problem)),
        faults="".join(f"<li>{escape(fault)}</li>" for fault in result.faults),
        feeders=_table(
            ("substation", "feeders", f"load ({load_unit(result.problem)})", "from (load)"), feeders
        ),
        schedule=_table(headings, rows),
        cost_heading=cost_heading(result),
        facts="".join(f"<tr><th>{label}</th><td>{escape(text)}</td></tr>" for label, text in about.items()),
        bill="".join(bill),
        links=len(result.links),
        length=amount(sum(total.length for total in totals)),
        cost=amount(sum(total.cost for total in totals)),
        convergence=_convergence(result) if result.trace else "",
    )
    write_text(path, page)


def _table(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, str):
            return f"<td>{escape(value)}</td>"
        return f'<td class="number">{amount(value) if isinstance(value, float) else value}</td>'

    kinds = [' class="number"' * (not isinstance(value, str)) for value in next(iter(rows), headings)]
    head = "".join(f"<th{kind}>{escape(text)}</th>" for text, kind in zip(headings, kinds, strict=True))
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"


def _convergence(result: Findings) -> str:
    chart, nothing = io.StringIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
    plot_convergence(result, file_axes((5, 2.8))).figure.savefig(chart, format="svg", metadata=nothing)
    return chart.getvalue()[chart.getvalue().index("<svg") :]


def _map(result: Findings, colours: dict[str, str]) -> str:
    problem = result.problem
    outlines = [("border", problem.border, "")] if problem.border is not None else []
    outlines += [("zone", zone.points, f"× {zone.figure:g}") for zone in problem.zones]
    named = zip(problem.obstacles, problem.obstacle_names or [""] * len(problem.obstacles), strict=True)
    outlines += [("obstacle", corners, name) for corners, name in named]
    everything = np.concatenate([problem.nodes, *(np.array(link.path) for link in result.links)])
    if (
        problem.border is not None
        and np.ptp(problem.border, axis=0).max() < 1.3 * np.ptp(everything, axis=0).max()
    ):
        everything = np.concatenate([everything, problem.border])
    corner = np.array([everything[:, 0].min(), everything[:, 1].max()])
    zoom = _SIDE / np.ptp(everything, axis=0).max()
    width, height = np.ptp(everything, axis=0) * zoom

    def placed(points: Any) -> str:
        return " ".join(f"{x:.3f},{y:.3f}" for x, y in (np.array(points) - corner) * (zoom, -zoom))

    shapes = []
    for kind, corners, name in outlines:
        rings = "".join(f"M{placed(ring)}Z" for ring in oriented_rings(corners))
        details = f' data-details="{kind} {escape(name)}"' * bool(name)
        shapes.append(f'<path class="{kind}" d="{rings}"{details}/>')
    shapes += [f'<polyline class="priced" points="{placed(line.points)}"/>' for line in problem.priced_lines]
    for link in result.links:
        details = f"{link_name(link.source, link.target)}\ncable {link.cable}, load {link.load}\n"
        details += f"{amount(link.length)} m, {cost_heading(result)} {amount(link.cost)}"
        shapes.append(
            f'<g class="{"link" if link.load else "link tie"}" data-details="{escape(details)}">'
            f'<polyline class="reach" points="{placed(link.path)}"/>'
            f'<polyline stroke="{colours[link.cable]}" points="{placed(link.path)}"/></g>'
        )
    for node, (name, point) in enumerate(zip(problem.names, problem.nodes, strict=True)):
        kind = "turbine" if node < problem.turbine_count else "substation"
        shapes.append(
            f'<path class="{kind}" d="M{placed([point])}h0.001" data-details="{kind} {escape(name)}"/>'
        )
        x, y = placed([point]).split(",")
        shapes.append(f'<text class="name" x="{x}" y="{y}" dx=".5em" dy="-.4em">{escape(name)}</text>')
    length, label = round_length(_SIDE / zoom / 5)
    shapes.append(f'<path class="scale" d="M0,{height + 50:.1f}h{length * zoom:.3f}"/>')
    shapes.append(f'<text x="0" y="{height + 42:.1f}">{label}</text>')
    box = f"-30 -30 {max(width, 200) + 60:.1f} {height + 100:.1f}"
    room = spacing(problem.nodes) * zoom / (2 + max(map(len, problem.names)))  # for a letter of a name
    shape = f'style="aspect-ratio:{(max(width, 200) + 60) / (height + 100):.4f}" data-room="{room:.4f}"'
    return (
        f'<svg id="map" viewBox="{box}" {shape} role="img" aria-label="Map of the '
        f'cables">{"".join(shapes)}</svg>'
    )
