"""The bill of a layout: each link's path, load, cable and cost."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wfcr.core.arrays import Floats, Ints
from wfcr.core.geometry import Point, path_length
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem


@dataclass(frozen=True)
class Link:
    """One built link. Power flows from ``source`` to ``target``; a tie has no load."""

    source: str
    target: str
    load: int
    cable: str
    length: float
    cost: float
    path: tuple[Point, ...]


def paths_of(problem: Problem, layout: Layout) -> list[list[Point]]:
    paths = []
    for start, end in layout.pairs.tolist():
        path = problem.links.path(start, end)
        if (start, end) in layout.bends:
            path = [path[0], *layout.bends[start, end], path[-1]]
        paths.append(path)
    return paths


def choose_cables(problem: Problem, loads: Ints, lengths: Floats) -> Ints | None:
    """The cheapest cables for links of these loads, 0 for a tie; None if the usage limits leave no choice."""
    cheapest = problem.cable_prices[:, loads].argmin(axis=0)
    used = Counter(cheapest.tolist())
    if all(used[cable] <= limit for cable, limit in problem.limited_cables.items()):
        return cheapest

    import networkx as nx

    costs = (problem.cable_prices[:, loads] * lengths).T
    scale = 2**50 / max(costs[np.isfinite(costs)].max(), 1e-300)  # the network simplex wants integers
    graph = nx.DiGraph()
    graph.add_node("all", demand=len(loads))
    graph.add_nodes_from(range(len(loads)), demand=-1)
    for cable in range(len(problem.cables)):
        graph.add_edge(("cable", cable), "all", capacity=problem.limited_cables.get(cable, len(loads)))
    for link, cable in np.argwhere(np.isfinite(costs)).tolist():
        graph.add_edge(link, ("cable", cable), weight=round(costs[link, cable] * scale))
    try:
        flow = nx.min_cost_flow(graph)
    except nx.NetworkXUnfeasible:
        return None
    return np.array([max(flow[link], key=flow[link].get)[1] for link in range(len(loads))])


def build_links(
    problem: Problem, layout: Layout, loads: Ints, cables: Ints, paths: list[list[Point]]
) -> list[Link]:
    """``loads`` and ``cables`` cover the ties too."""
    lengths = [path_length(path) for path in paths]
    return [
        Link(
            problem.names[start],
            problem.names[end],
            load,
            problem.cables[cable].name,
            length,
            length * float(problem.cable_prices[cable, load]),
            tuple(path),
        )
        for (start, end), load, cable, length, path in zip(
            layout.pairs.tolist(), loads.tolist(), cables.tolist(), lengths, paths, strict=True
        )
    ]


def split_cost(problem: Problem, links: list[Link]) -> dict[str, float]:
    """The links' cost as cable, installation and losses."""
    cables = {cable.name: cable for cable in problem.cables}
    parts = {"cable": 0.0, "installation": 0.0, "losses": 0.0}
    for link in links:
        cable = cables[link.cable]
        parts["cable"] += link.length * cable.price
        parts["installation"] += link.length * cable.installation
        if problem.losses:
            parts["losses"] += link.length * problem.losses.price(cable, link.load / int(problem.units.max()))
    return parts
