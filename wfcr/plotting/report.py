"""One self-contained HTML page: the map, the bill of cables and the convergence."""

import io
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from wfcr.core.findings import Findings
from wfcr.io.formats import FilePath
from wfcr.io.write.files import write_text
from wfcr.io.write.summary import amount, cable_totals, facts, headline
from wfcr.plotting.convergence import plot_convergence
from wfcr.plotting.layout import round_length
from wfcr.plotting.style import cable_colours, file_axes

_SIDE = 1000  # of the map, in its own units


def write_report(result: Findings, path: FilePath) -> None:
    totals = cable_totals(result)
    colours = dict(zip((total.cable for total in totals), cable_colours(len(totals)), strict=True))
    bill = [
        f'<tr><th><i style="background:{colours[t.cable]}"></i>{escape(t.cable)}</th>'
        f"<td>{escape(t.capacity)}</td><td>{t.links}</td>"
        f"<td>{amount(t.length)}</td><td>{amount(t.cost)}</td></tr>"
        for t in totals
    ]
    chart = io.StringIO()
    plot_convergence(result, file_axes((5, 2.8))).figure.savefig(
        chart, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    page = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8")).substitute(
        title=escape(result.problem.name or "Cable layout"),
        headline=escape(headline(result)),
        map=_map(result, colours),
        facts="".join(
            f"<tr><th>{label}</th><td>{escape(text)}</td></tr>" for label, text in facts(result).items()
        ),
        bill="".join(bill),
        links=len(result.links),
        length=amount(sum(total.length for total in totals)),
        cost=amount(sum(total.cost for total in totals)),
        convergence=chart.getvalue()[chart.getvalue().index("<svg") :],
    )
    write_text(path, page)


def _map(result: Findings, colours: dict[str, str]) -> str:
    problem = result.problem
    outlines = [("border", problem.border)] if problem.border is not None else []
    outlines += [("obstacle", corners) for corners in problem.obstacles]
    everything = np.concatenate([problem.nodes, *(corners for _, corners in outlines)])
    corner = np.array([everything[:, 0].min(), everything[:, 1].max()])
    zoom = _SIDE / np.ptp(everything, axis=0).max()
    width, height = np.ptp(everything, axis=0) * zoom

    def placed(points: Any) -> str:
        return " ".join(f"{x:.3f},{y:.3f}" for x, y in (np.array(points) - corner) * (zoom, -zoom))

    shapes = [f'<polygon class="{kind}" points="{placed(corners)}"/>' for kind, corners in outlines]
    for link in result.links:
        details = f"{link.source} → {link.target}\ncable {link.cable}, load {link.load}\n"
        details += f"{amount(link.length)} m, cost {amount(link.cost)}"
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
    length, label = round_length(_SIDE / zoom / 5)
    shapes.append(f'<path class="scale" d="M0,{height + 50:.1f}h{length * zoom:.3f}"/>')
    shapes.append(f'<text x="0" y="{height + 42:.1f}">{label}</text>')
    box = f"-30 -30 {max(width, 200) + 60:.1f} {height + 100:.1f}"
    return f'<svg id="map" viewBox="{box}" role="img" aria-label="Map of the cables">{"".join(shapes)}</svg>'
