"""Good branches from many layouts, and the cheapest layout that can be made of them: set partitioning."""

from bisect import bisect_left
from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import highspy
import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots, loads_of
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints, as_bits
from wfcr.core.support.highs import STATUS, Highs, quiet_highs, run
from wfcr.core.support.tolerances import ROUNDING
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import NOTHING

Link = tuple[int, int, int]  # tail, head and load, which is 0 on a tie
_KEPT = 4000  # branches of least reduced cost
_SEARCHED = 2000
_CROSSING_ROUNDS = 4
_WIDTHS = 0.1, 0.3, 1.0  # shares of the gap within which the search looks, one after another
_LEAST_USE = 0.01  # of an edge, and the least excess of two that cross
_NODES_BETWEEN_CHECKS = 200  # of the clock
_MARKS = 2**50


class PoolSearch(NamedTuple):
    """The size of one search of the pool, from which its work is reckoned."""

    branches: int
    pivots: int
    nodes: int


def distinct_by_edges(edges: Ints, edge_count: int) -> Ints:
    """One place for each branch among these, which are (branches, links)."""
    marks = np.random.default_rng(0).integers(_MARKS, size=edge_count)
    marks[: NOTHING + 1] = 0
    return np.unique(marks[edges].sum(axis=1), return_index=True)[1]


class BranchPool:
    """Branches that annealing has met. A branch is all that hangs on one feeder, or a whole ring."""

    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self._branches: dict[tuple[int, ...], None] = {}  # a set that keeps its order
        self.last_search = PoolSearch(branches=0, pivots=0, nodes=0)

    def __len__(self) -> int:
        return len(self._branches)

    def add(self, branch: list[Link]) -> None:
        """Keep a branch, given as its links and their loads."""
        size = self._costs.node_count
        self._branches[tuple(sorted([(load * size + a) * size + b for a, b, load in branch]))] = None

    def add_all(self, tails: Ints, heads: Ints, loads: Ints, is_link: Bools) -> None:
        """Each array has a row for each branch."""
        size = self._costs.node_count
        padding = np.iinfo(np.int64).max
        codes = np.sort(np.where(is_link, (loads * size + tails) * size + heads, padding), axis=1)
        for row, count in zip(codes.tolist(), is_link.sum(axis=1).tolist(), strict=True):
            self._branches[tuple(row[:count])] = None

    def add_layout(self, layout: Layout) -> None:
        """It must be valid."""
        owner = branch_roots(layout.successor)
        branches = defaultdict(list)
        for a, b in layout.ties:
            owner[owner == owner[b]] = owner[a]
        loads = [*loads_of(layout.successor, self._costs.problem.units).tolist(), *[0] * len(layout.ties)]
        for (a, b), load in zip(layout.pairs.tolist(), loads, strict=True):
            branches[owner[a]].append((a, b, load))
        for branch in branches.values():
            self.add(branch)

    def cheapest(self, cutoff: float, most_nodes: int, budget: Budget) -> Layout | None:
        """A layout below the cutoff, if the search finds one. Poor branches are dropped on the way."""
        branches = list(self._branches)
        self.last_search = PoolSearch(len(branches), pivots=0, nodes=0)
        table = _Table(self._costs, branches)
        if (relaxed := self._relax(table)) is None:
            return None
        bound, reduced = relaxed
        order = np.argsort(reduced, kind="stable")
        self._branches = dict.fromkeys(branches[number] for number in order[:_KEPT].tolist())
        order = order[bound + reduced[order] < cutoff][:_SEARCHED]
        if not len(order):
            return None
        searched = _Table(self._costs, [branches[place] for place in order.tolist()])
        search = _CoverSearch(searched, reduced[order], budget)
        layout = search.run(bound, cutoff, most_nodes)
        self.last_search = self.last_search._replace(nodes=search.nodes)
        return layout

    def _relax(self, table: "_Table") -> tuple[float, Floats] | None:
        """The LP's value and reduced costs."""
        costs = self._costs
        highs = _partitioning_lp(table)
        crossing_rounds = _CROSSING_ROUNDS if costs.counts_crossings else 0
        for turn in range(1 + crossing_rounds):
            if turn and not _forbid_crossings(highs, table):
                break
            status = run(highs)
            pivots = self.last_search.pivots + highs.getInfo().simplex_iteration_count
            self.last_search = self.last_search._replace(pivots=pivots)
            if status != STATUS.kOptimal:
                return None
        reduced = np.maximum(highs.getSolution().col_dual, 0)
        return highs.getObjectiveValue() * costs.typical_link, reduced * costs.typical_link


class _Table:
    """The links of some branches, one after another. ``owner`` is the branch of each."""

    def __init__(self, costs: Costs, branches: list[tuple[int, ...]]) -> None:
        self.costs = costs
        self.count = len(branches)
        size = costs.node_count
        self.owner: Ints = np.repeat(np.arange(self.count), [len(branch) for branch in branches])
        codes = np.fromiter(chain.from_iterable(branches), dtype=np.int64)
        self.load = codes // size**2
        self.tail = codes // size % size
        self.head = codes % size
        self.cost: Floats = self._branch_costs()
        if costs.problem.branch_price:
            inner = (self.head < costs.n) & (self.load > 0)
            entered, entries = np.unique((self.owner * size + self.head)[inner], return_counts=True)
            self.cost += costs.problem.branch_price * np.bincount(entered // size, entries - 1, self.count)
        ends = np.minimum(self.tail, self.head) * size + np.maximum(self.tail, self.head)
        edges, self.edge = np.unique(ends, return_inverse=True)
        self.edges = np.column_stack(np.divmod(edges, size))
        at = [self.count_of(self.head == home) for home in range(costs.n, size)]
        self.feeders = np.column_stack([*at, np.sum(at, axis=0)])  # at each substation, and in all
        self.feeder_limits = np.append(costs.problem.feeder_limits, costs.problem.total_feeder_limit)

    def _branch_costs(self) -> Floats:
        """Each branch as a row of links. Rings that lose energy, and so need signs, are never pooled."""
        place = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        shape = self.count, int(place.max(initial=0)) + 1
        lengths = np.zeros(shape)
        loads = np.zeros(shape, dtype=np.intp)
        lengths[self.owner, place] = self.costs.length[self.tail, self.head]
        loads[self.owner, place] = self.load
        return self.costs.of_routes(lengths, loads[:, None])[:, 0]

    def count_of(self, links: Bools) -> Ints:
        return np.bincount(self.owner[links], minlength=self.count)

    def layout(self, chosen: list[int]) -> Layout:
        built = np.isin(self.owner, chosen)
        successor = np.zeros(self.costs.n, dtype=np.intp)
        loaded = built & (self.load > 0)
        ties = built & (self.load == 0)
        successor[self.tail[loaded]] = self.head[loaded]
        return Layout(successor, tuple(zip(self.tail[ties].tolist(), self.head[ties].tolist(), strict=True)))


def _partitioning_lp(table: _Table) -> Highs:
    highs = quiet_highs()
    n = table.costs.n
    count = table.count
    loaded = table.load > 0
    nothing = np.zeros(0, dtype=np.int32)
    highs.addRows(n, np.ones(n), np.ones(n), 0, nothing, nothing, np.zeros(0))
    starts = np.searchsorted(table.owner[loaded], np.arange(count))
    rows = table.tail[loaded]
    bounds = np.zeros(count), np.full(count, highspy.kHighsInf)
    entries = len(rows), starts.astype(np.int32), rows.astype(np.int32), np.ones(len(rows))
    highs.addCols(count, table.cost / table.costs.typical_link, *bounds, *entries)
    for feeders, limit in zip(table.feeders.T, table.feeder_limits.tolist(), strict=True):
        _add_limit(highs, feeders, limit)
    return highs


def _add_limit(highs: Highs, weights: Ints, limit: int) -> None:
    columns = np.flatnonzero(weights).astype(np.int32)
    highs.addRow(-highspy.kHighsInf, limit, len(columns), columns, weights[columns].astype(float))


def _forbid_crossings(highs: Highs, table: _Table) -> bool:
    use = np.bincount(table.edge, np.array(highs.getSolution().col_value)[table.owner])
    used = np.flatnonzero(use > _LEAST_USE)
    crossing = table.costs.problem.cautious_links.crossing(table.edges[used], table.edges[used])
    pairs = used[np.argwhere(np.triu(crossing) & (use[used, None] + use[used] > 1 + _LEAST_USE))]
    for first, second in pairs.tolist():
        _add_limit(highs, table.count_of((table.edge == first) | (table.edge == second)), 1)
    return len(pairs) > 0


class _CoverSearch:
    """Depth first, over branches in the order of their reduced costs. Sets of them are bits of an integer."""

    def __init__(self, table: _Table, reduced: Floats, budget: Budget) -> None:
        self._table = table
        self._budget = budget
        self.nodes = 0
        self._reduced: list[float] = reduced.tolist()
        self._cost: list[float] = table.cost.tolist()
        self._starts = np.searchsorted(table.owner, np.arange(table.count + 1))
        loaded = table.load > 0
        self._with_turbine = self._sets(table.tail[loaded], table.owner[loaded], table.costs.n)
        self._with_edge = self._sets(table.edge, table.owner, len(table.edges))
        self._across_edge: dict[int, int] = {}
        self._known: dict[int, tuple[int, set[int]]] = {}
        self._chosen: list[int] = []
        self._best: list[int] = []
        self._bound = 0.0
        self._cutoff = 0.0
        self._gap = 0.0
        self._most_nodes = 0

    def run(self, bound: float, cutoff: float, most_nodes: int) -> Layout | None:
        table = self._table
        self._cutoff = cutoff * (1 - ROUNDING)
        self._most_nodes = most_nodes
        for width in _WIDTHS:
            self._bound = bound
            self._gap = width * (self._cutoff - bound)
            self._descend((1 << table.count) - 1, list(range(table.costs.n)), 0.0, table.feeder_limits)
        return table.layout(self._best) if self._best else None

    def _descend(self, alive: int, uncovered: list[int], reduced: float, feeders_left: Ints) -> None:
        if not uncovered:
            cost = sum(self._cost[branch] for branch in self._chosen)
            if cost < self._cutoff:
                self._best = self._chosen.copy()
                self._cutoff = cost * (1 - ROUNDING)
                self._gap = min(self._gap, self._cutoff - self._bound)
            return
        self.nodes += 1
        if not self.nodes % _NODES_BETWEEN_CHECKS and self._budget.expired:
            self._most_nodes = 0
        alive &= (1 << bisect_left(self._reduced, self._gap - reduced)) - 1
        choices = min([alive & self._with_turbine[turbine] for turbine in uncovered], key=int.bit_count)
        while choices and self.nodes < self._most_nodes:
            number = (choices & -choices).bit_length() - 1
            choices &= choices - 1
            if reduced + self._reduced[number] >= self._gap:
                return
            left = feeders_left - self._table.feeders[number]
            if left.min() >= 0:
                compatible, covered = self._known.get(number) or self._describe(number)
                self._chosen.append(number)
                rest = [turbine for turbine in uncovered if turbine not in covered]
                self._descend(alive & compatible, rest, reduced + self._reduced[number], left)
                self._chosen.pop()

    def _describe(self, number: int) -> tuple[int, set[int]]:
        """The branches that can stand beside this one, and its turbines."""
        table = self._table
        entries = slice(self._starts[number], self._starts[number + 1])
        conflicts = 0
        covered = set(table.tail[entries].tolist())
        for turbine in covered:
            conflicts |= self._with_turbine[turbine]
        if table.costs.counts_crossings:
            for edge in table.edge[entries].tolist():
                if edge not in self._across_edge:
                    crossed = table.costs.problem.cautious_links.crossing(table.edges[[edge]], table.edges)[0]
                    self._across_edge[edge] = 0
                    for other in np.flatnonzero(crossed).tolist():
                        self._across_edge[edge] |= self._with_edge[other]
                conflicts |= self._across_edge[edge]
        self._known[number] = ~conflicts, covered
        return self._known[number]

    def _sets(self, keys: Ints, members: Ints, count: int) -> list[int]:
        has = np.zeros((count, self._table.count), dtype=bool)
        has[keys, members] = True
        return [as_bits(row) for row in has]
