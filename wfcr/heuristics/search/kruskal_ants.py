"""Nedlin's Kruskal construction, for many ants at once."""

import numpy as np

from wfcr.core.problem.shape import Crossings
from wfcr.core.support.arrays import Bools, Floats, Ints, sums_by
from wfcr.heuristics.state.cost import Costs

_WINDOW = 48  # edges that an ant looks at in one step
_LARGEST_TABLE = 6000  # edges
_LEAST_WEIGHT = 1e-30


class KruskalAnts:
    """An ant may take any edge next that closes no cycle. One that crosses or overloads waits until last.

    ``candidates`` is (turbines, choices): the nodes that each turbine may link to.
    """

    def __init__(self, costs: Costs, candidates: Ints, random: np.random.Generator) -> None:
        self._costs = costs
        self._random = random
        tails = np.repeat(np.arange(costs.n), candidates.shape[1])
        links = np.sort(np.column_stack([tails, candidates.ravel()]), axis=1)
        self._ends, self._edge_of = np.unique(links, axis=0, return_inverse=True)
        self._avoids_crossings = costs.problem.crossings is Crossings.FORBIDDEN
        self._table = None
        if self._avoids_crossings and len(self._ends) <= _LARGEST_TABLE:
            self._table = costs.problem.cautious_links.crossing(self._ends, self._ends)

    def walk(self, weights: Floats, count: int, limits: bool) -> Ints:
        """The successors of so many ants, as (ants, turbines). ``weights`` has the candidates' shape."""
        weight = np.maximum(sums_by(self._edge_of, weights.ravel(), len(self._ends)), _LEAST_WEIGHT)
        # Sorting these keys is a draw without replacement, in proportion to the weights.
        keys = self._random.standard_exponential((count, len(weight)), np.float32) / weight.astype(np.float32)
        order = np.argsort(keys, axis=1)
        forests = _Forests(self._costs, count)
        crossed = np.zeros(order.shape, dtype=bool)
        for is_careful in (True, False):
            place = np.zeros(count, dtype=np.intp)
            ants = np.flatnonzero(forests.size < self._costs.n)
            while len(ants):
                window = np.minimum(place[ants, None] + np.arange(_WINDOW), len(weight) - 1)
                edges = order[ants[:, None], window]
                is_open = forests.may_join(ants, self._ends[edges], is_careful and limits)
                if is_careful:
                    is_open &= ~crossed[ants[:, None], edges]
                first = is_open.argmax(axis=1)
                found = is_open.any(axis=1)
                place[ants] += np.where(found, first + 1, _WINDOW)
                chosen = edges[found, first[found]]
                forests.join(ants[found], self._ends[chosen])
                if is_careful and self._avoids_crossings:
                    crossed[ants[found]] |= self._crossed_by(chosen)
                ants = ants[(place[ants] < len(weight)) & (forests.size[ants] < self._costs.n)]
        return forests.successors()

    def _crossed_by(self, edges: Ints) -> Bools:
        if self._table is not None:
            return self._table[edges]
        return self._costs.problem.cautious_links.crossing(self._ends[edges], self._ends)


class _Forests:
    """What each ant has built. ``part`` names each node's tree; ``load`` and ``is_fed`` are by that name."""

    def __init__(self, costs: Costs, count: int) -> None:
        self._costs = costs
        nodes = np.arange(costs.node_count)
        self._part = np.tile(nodes, (count, 1))
        self._load = np.tile(costs.units, (count, 1))
        self._is_fed = np.tile(nodes >= costs.n, (count, 1))
        self._feeders = np.zeros_like(self._part)
        self._built = np.zeros((count, costs.n, 2), dtype=np.intp)
        self.size = np.zeros(count, dtype=np.intp)

    def may_join(self, ants: Ints, ends: Ints, limits: bool) -> Bools:
        """``ends`` is (ants, edges, 2), with a turbine first."""
        costs = self._costs
        row = ants[:, None]
        far = ends[..., 1]
        near_part = self._part[row, ends[..., 0]]
        other = self._part[row, far]
        is_open = (near_part != other) & ~(self._is_fed[row, near_part] & self._is_fed[row, other])
        if limits:
            is_open &= self._load[row, near_part] + self._load[row, other] <= costs.problem.capacity
            is_open &= self._feeders[row, far] < np.where(far < costs.n, 1, costs.degree_limit[far])
        return is_open

    def join(self, ants: Ints, ends: Ints) -> None:
        near, far = ends.T
        self._built[ants, self.size[ants]] = ends
        self.size[ants] += 1
        near_part = self._part[ants, near]
        other = self._part[ants, far]
        is_feeder = far >= self._costs.n
        self._is_fed[ants, near_part] |= self._is_fed[ants, other]
        self._load[ants, near_part] += self._load[ants, other]
        self._feeders[ants, far] += is_feeder
        # The branches of one substation stay apart, since each has a capacity of its own.
        parts = self._part[ants]
        is_merged = (parts == other[:, None]) & ~is_feeder[:, None]
        self._part[ants] = np.where(is_merged, near_part[:, None], parts)

    def successors(self) -> Ints:
        """Each edge, turned towards its substation."""
        n = self._costs.n
        count, node_count = self._part.shape
        successor = np.where(np.arange(node_count) < n, -1, np.zeros((count, 1), dtype=np.intp))
        ant = np.repeat(np.arange(count), n)
        a, b = self._built.reshape(-1, 2).T
        while len(ant):
            from_a = successor[ant, b] >= 0
            from_b = successor[ant, a] >= 0
            successor[ant[from_a], a[from_a]] = b[from_a]
            successor[ant[from_b], b[from_b]] = a[from_b]
            ant, a, b = (column[~(from_a | from_b)] for column in (ant, a, b))
        return successor[:, :n]
