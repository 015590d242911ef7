"""A layout as a networkx graph."""

from typing import TYPE_CHECKING

from wfcr.core.judge.findings import Findings

if TYPE_CHECKING:
    import networkx


def to_graph(result: Findings) -> "networkx.DiGraph":
    """The layout with named nodes, whose edges point the way that power flows."""
    import networkx

    problem = result.problem
    graph = networkx.DiGraph(
        name=problem.name,
        cost=result.cost,
        status="invalid" if result.faults else result.status,
        crs=problem.crs,
    )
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
