"""One self-contained HTML page: the map, the rules, the bill, the feeders and the schedule."""

import io
from collections.abc import Sequence
from html import escape
from string import Template

from wfcr.core.judge.findings import Findings
from wfcr.io.conventions import FilePath
from wfcr.io.write.description import load_unit, rules_in_force
from wfcr.io.write.files import write_text
from wfcr.io.write.schedule import schedule
from wfcr.io.write.summary import (
    amount_among,
    cable_totals,
    cost_heading,
    facts,
    feeders_by_substation,
    headline,
    other_costs,
)
from wfcr.plotting.convergence import plot_convergence
from wfcr.plotting.style import figure_of, file_axes
from wfcr.plotting.svg_map import SvgMap, asset, colours_of, frame

_LONGEST_WORD = 12  # letters; a longer one may be broken, so that a table fits the page
_CHART_INCHES = (5, 2.8)


def write_report(result: Findings, path: FilePath, names: bool | None = None) -> None:
    """Write the HTML report of a result."""
    totals = cable_totals(result)
    colours = colours_of(result)
    length = sum(total.length for total in totals)
    cost = sum(total.cost for total in totals) + sum(other_costs(result).values())
    as_length = amount_among([length])
    as_cost = amount_among([cost])
    bill = [
        f'<tr><th><i style="border-color:{colours[total.cable]}"></i>{escape(total.cable)}</th>'
        f"<td>{escape(total.capacity)}</td><td>{total.links}</td>"
        f"<td>{as_length(total.length)}</td><td>{as_cost(total.cost)}</td></tr>"
        for total in totals
    ]
    about = {label: text for label, text in facts(result).items() if label != "rules"}
    headings, rows = schedule(result) if result.links else ((), [])
    feeders = [
        (
            name,
            len(feeders),
            sum(link.load for link in feeders),
            ", ".join(f"{link.source} ({link.load})" for link in feeders),
        )
        for name, feeders in feeders_by_substation(result).items()
        if feeders or not result.problem.chooses_substations
    ]
    page = Template(asset("report.html")).substitute(
        title=escape(result.problem.name or "Cable layout"),
        headline=escape(headline(result)),
        map=frame(SvgMap(result).draw(result, colours, 'id="map"'), names),
        map_style=asset("map.css"),
        map_script=asset("map.js"),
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
        other_costs="".join(
            f"<tr><th>{escape(name)}</th><td></td><td></td><td></td><td>{as_cost(part)}</td></tr>"
            for name, part in other_costs(result).items()
        ),
        links=len(result.links),
        length=as_length(length),
        cost=as_cost(cost),
        convergence=_convergence(result) if result.trace else "",
    )
    write_text(path, page)


def _table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        if isinstance(value, str):
            is_long = any(len(word) > _LONGEST_WORD for word in value.split())
            if is_long:
                return f'<td class="long">{escape(value)}</td>'
            return f"<td>{escape(value)}</td>"
        number = f"{value:,.2f}" if isinstance(value, float) else value
        return f'<td class="number">{number}</td>'

    kinds = [
        (' class="number"' if not isinstance(value, str) else "") for value in next(iter(rows), headings)
    ]
    head = "".join(f"<th{kind}>{escape(text)}</th>" for text, kind in zip(headings, kinds, strict=True))
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"


def _convergence(result: Findings) -> str:
    chart = io.StringIO()
    nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    ax = plot_convergence(result, file_axes(_CHART_INCHES))
    figure_of(ax).savefig(chart, format="svg", metadata=nothing)
    return chart.getvalue()[chart.getvalue().index("<svg") :]
