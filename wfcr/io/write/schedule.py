"""The cable schedule, as CSV or xlsx."""

from typing import Any

from wfcr.core.judge.bill import lost_value
from wfcr.core.judge.findings import Findings
from wfcr.core.problem.layout import branch_roots
from wfcr.io.conventions import FilePath
from wfcr.io.write.description import load_unit
from wfcr.io.write.sheets import write_rows


def schedule(result: Findings) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """The headings, and one row for each link, branch by branch from the substation outwards."""
    assert result.layout is not None
    problem = result.problem
    roots, rows = branch_roots(result.layout.successor), []
    for link in sorted(result.links, key=lambda link: (roots[problem.node_numbers[link.source]], -link.load)):
        root = roots[problem.node_numbers[link.source]]
        branch = problem.names[result.layout.successor[root]], problem.names[root]
        figures = link.load, round(link.length, 2), round(link.cost, 2)
        losses = [round(lost_value(problem, [link]), 2)] * bool(problem.losses)
        rows.append((link.source, link.target, link.cable, *figures, *branch, *losses))
    load = f"load ({load_unit(problem)})"
    headings = "from", "to", "cable", load, "length (m)", "cost", "substation", "branch"
    return (*headings, *["losses in that cost"] * bool(problem.losses)), rows


def write_schedule(result: Findings, path: FilePath) -> None:
    write_rows(path, *schedule(result))
