"""The edges that a search on strings may build, with a table of which of them cross."""

from typing import cast

import numpy as np
import shapely

from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.heuristics.state.cost import Costs

UNKNOWN = 0  # the number of an edge that is not in the table
NOTHING = 1  # and of one that needs no cable
_NEAR = 6  # neighbours to which a turbine may always link
_WIDE = 16  # and at most
_HOMEWARD = 7  # links from each turbine, beyond its neighbours, that lead nearly straight home
_PROGRESS_CREDIT = 0.9  # of the way home that such a link covers
_FEEDERS = 4  # substations that a turbine may link to
_MOST_EDGES = 9000
_BARRED = 1e12  # metres more, so that a link which is not allowed comes last
# The guess at what it costs to bend a crossing away:
_FURTHER_BENDS = 1.4  # times a feeder's way round one end
_LEAST_DETOUR = 0.02  # typical links, as are the next two
_ROUND_A_STRING = 1.5
_ROUND_A_RING = 4.0


class Edges:
    """Numbers for the edges that a search has met, and their crossings.

    ``number`` is (nodes + 1, nodes + 1). Its last node is the void at the open end of a string.

    ``crosses`` counts crossings; if they are to be bent away, it guesses the detours in crossing prices.
    ``faults`` is 1 for a forbidden edge and -1 for a required one.
    ``homeward`` has turbines on each one's way home: good layouts pick those up with a long link.
    The table may be of some ``turbines`` alone. It then counts the farm's ``nodes`` in that order.
    """

    def __init__(self, costs: Costs, turbines: Ints | None = None, reach: int = _WIDE) -> None:
        self._costs = costs
        turbines = np.arange(costs.n) if turbines is None else turbines
        self.nodes: Ints = np.append(turbines, np.arange(costs.n, costs.node_count))
        self.void = len(self.nodes)
        n = len(turbines)
        self.number = np.full((self.void + 1, self.void + 1), UNKNOWN, dtype=np.int32)
        self.number[self.void] = NOTHING
        self.number[:, self.void] = NOTHING
        self.number[n:, n:] = NOTHING
        self.ends: Ints = np.zeros((2, 2), dtype=np.intp)
        self.length: Floats = np.zeros(2)
        self.faults: Ints = np.zeros(2, dtype=np.intp)
        self.crosses = np.zeros((2, 2), dtype=np.uint8)
        among = np.ix_(turbines, self.nodes)
        allowed = costs.allowed[among]
        required = costs.required[among]
        length = np.where(allowed, costs.length[among], _BARRED + costs.length[among])
        np.fill_diagonal(length, np.inf)
        self.nearest: Ints = np.argsort(length[:, :n], axis=1, kind="stable")[:, : min(_WIDE, n - 1)]
        self.homes: Ints = n + np.argsort(length[:, n:], axis=1, kind="stable")[:, :_FEEDERS]
        each = np.arange(n)[:, None]
        neighbour_count = max(_NEAR, min(reach, _MOST_EDGES // n))
        wanted = required.copy()
        wanted[each, self.nearest[:, :neighbour_count]] = True
        wanted[each, self.homes] = True
        wanted[tuple(_delaunay(costs.problem.turbines[turbines]).T)] = True
        self.homeward = _homeward(costs.length[among], wanted[:, :n] | wanted[:, :n].T | ~allowed[:, :n])
        wanted[each, self.homeward] = True
        self.add(np.argwhere(wanted & allowed))

    def add(self, links: Ints) -> None:
        """Take up any of these links, of (links, 2), that are not yet known."""
        links = np.sort(links[self.number[links[:, 0], links[:, 1]] == UNKNOWN], axis=1)
        if not len(links):
            return
        costs = self._costs
        known = len(self.length)
        links = np.unique(links, axis=0)
        for ends in (links.T, links.T[::-1]):
            self.number[tuple(ends)] = known + np.arange(len(links))
        self.ends = np.concatenate([self.ends, links])
        a, b = self.nodes[links].T
        self.length = np.append(self.length, costs.length[a, b])
        self.faults = np.append(self.faults, 1 - costs.allowed[a, b].astype(int) - costs.required[a, b])
        crosses = np.zeros((len(self.ends),) * 2, dtype=np.uint8)
        crosses[:known, :known] = self.crosses
        crosses[known:, 2:] = self.crossings(self.nodes[links], self.nodes[self.ends[2:]])
        crosses[:known, known:] = crosses[known:, :known].T
        self.crosses = crosses

    def crossings(self, first: Ints, second: Ints) -> np.ndarray:
        """As ``crosses``, for links in the farm's own numbers, with the lower node first."""
        costs = self._costs
        if not costs.counts_crossings:
            return np.zeros((len(first), len(second)), dtype=np.uint8)
        crosses = costs.problem.cautious_links.crossing(first, second).view(np.uint8)
        if costs.will_bend:
            one, other = np.nonzero(crosses)
            crosses[one, other] = _detours(costs, first[one], second[other])
        return crosses


def edges_of(costs: Costs) -> Edges:
    """All searches with the same costs share a table."""
    if costs.shared_edges is None:
        costs.shared_edges = Edges(costs)
    return cast(Edges, costs.shared_edges)


def _detours(costs: Costs, first: Ints, second: Ints) -> Ints:
    """A feeder bends round an end of what it crosses, and then often round more. Other links lie so close
    together that one must go round a whole string.
    """
    n = costs.n
    points = costs.problem.nodes.copy().view(complex).ravel()
    swapped = (second[:, 1] >= n)[:, None]
    a, b = points[np.where(swapped, second, first)].T
    others = points[np.where(swapped, first, second)].T
    way_round = (np.abs(others - a) + np.abs(others - b)).min(axis=0) - np.abs(a - b)
    is_ring = costs.problem.shape is Shape.RINGS
    guess = (
        _FURTHER_BENDS * way_round * costs.price[costs.problem.capacity] + _LEAST_DETOUR * costs.typical_link
    )
    are_inner = np.maximum(first[:, 1], second[:, 1]) < n
    guess[are_inner] = (_ROUND_A_RING if is_ring else _ROUND_A_STRING) * costs.typical_link
    steps = np.round(guess / (costs.problem.crossing_price or 1))
    return np.clip(steps, 1, np.iinfo(np.uint8).max).astype(np.intp)


def _homeward(length: Floats, is_left_out: Bools) -> Ints:
    """For each turbine, the others that lie most nearly on its feeder."""
    n = len(length)
    feeder = length[:, n:]
    progress = feeder.min(axis=1)[:, None] - feeder[:, feeder.argmin(axis=1)].T
    detour = np.where(is_left_out, np.inf, length[:, :n] - _PROGRESS_CREDIT * progress)
    return np.argsort(detour, axis=1, kind="stable")[:, :_HOMEWARD]


def _delaunay(points: Floats) -> Ints:
    """Where rows lie far apart, a turbine's nearest are all in its own row; these edges join the rows."""
    position = {(x, y): k for k, (x, y) in enumerate(points.tolist())}
    lines = shapely.delaunay_triangles(shapely.multipoints(points), only_edges=True)
    return np.array([position[x, y] for x, y in shapely.get_coordinates(lines).tolist()], int).reshape(-1, 2)
