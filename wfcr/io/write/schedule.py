"""The cable schedule, as CSV or xlsx."""

from typing import Any

from wfcr.core.findings import Findings
from wfcr.core.layout import branch_roots
from wfcr.io.formats import FilePath
from wfcr.io.write.description import load_unit
from wfcr.io.write.sheets import write_rows
from wfcr.io.write.summary import cost_heading


def schedule(result: Findings) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """The headings, and one row for each link, branch by branch from the substation outwards."""
    assert result.layout is not None
    problem = result.problem
    roots, rows = branch_roots(result.layout.successor), []
    for link in sorted(result.links, key=lambda link: (roots[problem.node_numbers[link.source]], -link.load)):
        root = roots[problem.node_numbers[link.source]]
        branch = problem.names[result.layout.successor[root]], problem.names[root]
        rows.append(
            (
                link.source,
                link.target,
                link.cable,
                link.load,
                round(link.length, 2),
                round(link.cost, 2),
                *branch,
            )
        )
    cost = cost_heading(result)
    return (
        "from",
        "to",
        "cable",
        f"load ({load_unit(problem)})",
        "length (m)",
        cost,
        "substation",
        "branch",
    ), rows


def write_schedule(result: Findings, path: FilePath) -> None:
    write_rows(path, *schedule(result))
