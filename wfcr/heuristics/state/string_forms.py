"""From a layout of any shape to routes, and back."""

from collections import defaultdict

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Bools
from wfcr.heuristics.state.cost import Costs

_FAR_TOO_HEAVY = 1.5  # times the capacity


def routes_of_layout(costs: Costs, layout: Layout, only: Bools | None = None) -> list[list[int]]:
    """Each branch becomes a string, walked depth first. Strings without a tie are paired by their tips."""
    n = costs.n
    children = defaultdict(list)
    for turbine in np.argsort(costs.length[np.arange(n), layout.successor], kind="stable")[::-1].tolist():
        children[int(layout.successor[turbine])].append(turbine)
    strings = []
    for home in range(n, costs.node_count):
        for root in (child for child in children[home] if only is None or only[child]):
            string = [home]
            waiting = [root]
            while waiting:
                string.append(waiting.pop())
                waiting += children[string[-1]]
            strings += _in_pieces(costs, string)
    if costs.problem.shape is not Shape.RINGS:
        return [[*string, costs.node_count] for string in strings]
    by_tip = {string[-1]: string for string in strings}
    rings = []
    tips = np.array(list(by_tip))
    pairs = np.column_stack(np.triu_indices(len(tips), 1))
    apart = costs.length[tips[pairs[:, 0]], tips[pairs[:, 1]]]
    closest = tips[pairs[np.argsort(apart, kind="stable")]]
    for a, b in (*layout.ties, *closest.tolist()):
        if a != b and a in by_tip and b in by_tip:
            rings.append(by_tip.pop(a) + by_tip.pop(b)[::-1])
    return rings + [[*string, string[0]] for string in by_tip.values()]


def layout_of_routes(n: int, routes: list[list[int]], ties: list[int]) -> Layout:
    """``ties`` has, for each route, the position of its edge without load."""
    successor = np.zeros(n, dtype=np.intp)
    tied = []
    for route, tie in zip(routes, ties, strict=False):
        successor[route[1 : tie + 1]] = route[:tie]
        successor[route[tie + 1 : -1]] = route[tie + 2 :]
        if max(route[tie : tie + 2]) < n:
            tied.append((min(route[tie : tie + 2]), max(route[tie : tie + 2])))
    return Layout(successor, tuple(tied))


def _in_pieces(costs: Costs, string: list[int]) -> list[list[int]]:
    """A string that is far too heavy is cut up, since no local move would get there."""
    power = np.cumsum(costs.units[string[1:]])
    capacity = costs.problem.capacity
    if power[-1] <= _FAR_TOO_HEAVY * capacity:
        return [string]
    piece = (power - 1) // capacity
    return [[string[0], *np.array(string[1:])[piece == k].tolist()] for k in np.unique(piece)]
