"""The cable schedule, as CSV or xlsx."""

from wfcr.core.findings import Findings
from wfcr.core.layout import branch_roots
from wfcr.io.formats import FilePath
from wfcr.io.write.sheets import write_rows


def write_schedule(result: Findings, path: FilePath) -> None:
    """One row for each link, branch by branch from the substation outwards."""
    assert result.layout is not None
    problem = result.problem
    roots, rows = branch_roots(result.layout.successor), []
    for link in sorted(result.links, key=lambda link: (roots[problem.node_numbers[link.source]], -link.load)):
        root = roots[problem.node_numbers[link.source]]
        branch = problem.names[result.layout.successor[root]], problem.names[root]
        rows.append((link.source, link.target, link.cable, link.load, link.length, link.cost, *branch))
    write_rows(path, ("from", "to", "cable", "load", "length", "cost", "substation", "branch"), rows)
