"""A layout for other programs."""

from typing import TYPE_CHECKING

from wfcr.core.layout import branch_roots
from wfcr.core.result import Result
from wfcr.io.geojson_files import write_geojson
from wfcr.io.sheets import write_rows
from wfcr.io.windio_files import write_windio
from wfcr.io.writing import FilePath

if TYPE_CHECKING:
    import networkx


def write_schedule(result: Result, path: FilePath) -> None:
    """One row for each link, branch by branch from the substation outwards."""
    assert result.layout is not None
    problem = result.problem
    roots, rows = branch_roots(result.layout.successor), []
    for link in sorted(result.links, key=lambda link: (roots[problem.node_numbers[link.source]], -link.load)):
        root = roots[problem.node_numbers[link.source]]
        branch = problem.names[result.layout.successor[root]], problem.names[root]
        rows.append((link.source, link.target, link.cable, link.load, link.length, link.cost, *branch))
    write_rows(path, ("from", "to", "cable", "load", "length", "cost", "substation", "branch"), rows)


def to_graph(result: Result) -> "networkx.DiGraph":
    import networkx

    problem = result.problem
    graph = networkx.DiGraph(name=problem.name, cost=result.cost, status=result.status, crs=problem.crs)
    for node, (name, (x, y)) in enumerate(zip(problem.names, problem.nodes.tolist(), strict=True)):
        graph.add_node(name, kind="turbine" if node < problem.turbine_count else "substation", pos=(x, y))
    for link in result.links:
        graph.add_edge(
            link.source,
            link.target,
            load=link.load,
            cable=link.cable,
            length=link.length,
            cost=link.cost,
            path=link.path,
        )
    return graph


WRITERS = {
    "geojson": write_geojson,
    "csv": write_schedule,
    "xlsx": write_schedule,
    "yaml": write_windio,
    "yml": write_windio,
}
