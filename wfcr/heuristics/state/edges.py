"""The edges that a search on strings may build, with a table of which of them cross."""

import numpy as np
import shapely

from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats, Ints
from wfcr.heuristics.state.cost import Costs

UNKNOWN, NOTHING = 0, 1  # the numbers of an edge that is not in the table, and of one that needs no cable
_NEAR, _WIDE = 6, 16  # a move sets out from one of so many neighbours, and may build a link to so many
_FEEDERS = 4  # substations that a turbine may link to
_MOST_EDGES = 9000


class Edges:
    """``number`` is (nodes + 1, nodes + 1). Its last node is the void at the open end of a string.

    ``crosses`` counts crossings; if they are to be bent away, it guesses the detours in crossing prices.
    ``faults`` is 1 for a forbidden edge and -1 for a required one. ``pairs`` lists close turbines.
    """

    def __init__(self, costs: Costs) -> None:
        self._costs, n, self.void = costs, costs.n, costs.node_count
        self.number = np.full((self.void + 1, self.void + 1), UNKNOWN, dtype=np.int32)
        self.number[self.void] = self.number[:, self.void] = self.number[n:, n:] = NOTHING
        self.ends: Ints = np.zeros((2, 2), dtype=np.intp)
        self.length: Floats = np.zeros(2)
        self.faults: Ints = np.zeros(2, dtype=np.intp)
        self.crosses = np.zeros((2, 2), dtype=np.uint8)
        length, turbines = np.where(costs.allowed, costs.length, np.inf), np.arange(n)[:, None]
        nearest = costs.problem.links.nearest(_WIDE)
        close, wanted = np.zeros((n, n), dtype=bool), np.zeros(length.shape, dtype=bool)
        close[turbines, nearest[:, :_NEAR]] = True
        close[tuple(_delaunay(costs.problem.turbines).T)] = True
        wanted[turbines, nearest[:, : max(_NEAR, min(_WIDE, _MOST_EDGES // n))]] = True
        wanted[turbines, n + np.argsort(length[:, n:], axis=1, kind="stable")[:, :_FEEDERS]] = True
        close |= costs.required[:, :n]
        wanted[:, :n] |= close
        self.pairs: Ints = np.argwhere((close | close.T) & costs.allowed[:, :n])
        self.add(np.argwhere((wanted | costs.required) & costs.allowed))

    def add(self, links: Ints) -> None:
        """Take up any of these links, of (links, 2), that are not yet known."""
        links = np.sort(links[self.number[links[:, 0], links[:, 1]] == UNKNOWN], axis=1)
        if not len(links):
            return
        costs, known = self._costs, len(self.length)
        (a, b), links = np.unique(links, axis=0).T, np.unique(links, axis=0)
        self.number[a, b] = self.number[b, a] = known + np.arange(len(links))
        self.ends = np.concatenate([self.ends, links])
        self.length = np.append(self.length, costs.length[a, b])
        self.faults = np.append(self.faults, 1 - costs.allowed[a, b].astype(int) - costs.required[a, b])
        crosses = np.zeros((len(self.ends),) * 2, dtype=np.uint8)
        if costs.counts_crossings:
            crosses[:known, :known] = self.crosses
            crosses[known:, 2:] = costs.problem.links.crossing(links, self.ends[2:])
            if costs.will_bend:
                new, old = np.nonzero(crosses[known:])
                crosses[known + new, old] = _detours(costs, links[new], self.ends[old])
            crosses[:known, known:] = crosses[known:, :known].T
        self.crosses = crosses


def edges_of(costs: Costs) -> Edges:
    """All searches with the same costs share a table."""
    table: Edges = costs.edges or Edges(costs)
    costs.edges = table
    return table


def _detours(costs: Costs, first: Ints, second: Ints) -> Ints:
    """A feeder bends round an end of what it crosses, and then often round more. Other links lie so close
    together that one must go round a whole string.
    """
    n, points = costs.n, costs.problem.nodes.copy().view(complex).ravel()
    swapped = (second[:, 1] >= n)[:, None]
    (a, b), others = points[np.where(swapped, second, first)].T, points[np.where(swapped, first, second)].T
    way_round = (np.abs(others - a) + np.abs(others - b)).min(axis=0) - np.abs(a - b)
    is_ring = costs.problem.shape is Shape.RINGS
    guess = 1.4 * way_round * costs.price[costs.problem.capacity] + 0.02 * costs.typical_link
    guess[np.maximum(first[:, 1], second[:, 1]) < n] = (1.5 + 2.5 * is_ring) * costs.typical_link
    return np.clip(np.round(guess / (costs.problem.crossing_price or 1)), 1, 255).astype(np.intp)


def _delaunay(points: Floats) -> Ints:
    """Where rows lie far apart, a turbine's nearest are all in its own row; these edges join the rows."""
    position = {(x, y): k for k, (x, y) in enumerate(points.tolist())}
    lines = shapely.delaunay_triangles(shapely.multipoints(points), only_edges=True)
    return np.array([position[x, y] for x, y in shapely.get_coordinates(lines).tolist()], int).reshape(-1, 2)
