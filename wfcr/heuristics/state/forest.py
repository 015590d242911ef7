"""A branched layout under change: every one-link move priced at once, and all counts kept up to date."""

import copy
from functools import lru_cache
from typing import Self

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.heuristics.state.cost import Costs, misfit
from wfcr.heuristics.state.state import LEAST_GAIN, MoveEnds, State

_CACHE_BYTES = 40_000_000


class Forest(State):
    """A successor array without cycles. A move gives one turbine another successor."""

    def __init__(self, costs: Costs, successor: Ints) -> None:
        self.costs = costs
        n = costs.n
        node_count = costs.node_count
        remembered = lru_cache(maxsize=_CACHE_BYTES // (n * node_count))
        self._crossed_by = remembered(costs.problem.cautious_links.crossed_by)
        self._turbines = np.arange(n)
        self._barred = np.where(costs.allowed, 0, np.inf)
        self.successor = np.array(successor)
        self._crossings = np.zeros((n, node_count), dtype=np.int16)  # built links that each link would cross
        if costs.counts_crossings:
            for turbine in range(n):
                self._crossings += self._crossed_by(turbine, int(self.successor[turbine]))
        self._trace_ways()

    def _trace_ways(self) -> None:
        n = self.costs.n
        node_count = self.costs.node_count
        self._way = np.eye(node_count)  # [j, k] is 1 if j's power passes through k
        start = self._turbines
        at = self.successor
        while len(start):
            self._way[start, at] = 1
            start = start[at < n]
            at = self.successor[at[at < n]]
        self._loads = (self.costs.units @ self._way).astype(np.intp)
        self._degree = np.bincount(self.successor, minlength=node_count)
        self.window = self.costs.feeder_window(int(self._degree[n:].sum()))
        self._length = np.zeros(node_count)
        self._length[:n] = self.costs.length[self._turbines, self.successor]

    def copy(self) -> Self:
        twin = copy.copy(self)
        for name in ("successor", "_crossings", "_way", "_loads", "_degree", "_length"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def layout(self) -> Layout:
        return Layout(self.successor)

    def apply(self, move: int) -> None:
        self.move(*divmod(move, self.costs.node_count))

    def become(self, layout: Layout) -> None:
        successor = layout.successor
        for turbine in np.flatnonzero(self.successor != successor).tolist():
            self._relink(turbine, int(successor[turbine]))
        self._trace_ways()

    def move(self, turbine: int, target: int) -> None:
        """Link a turbine, with all that hangs on it, to another node."""
        way = self._way
        change = way[target] - way[self.successor[turbine]]
        self._loads += self._loads[turbine] * change.astype(np.intp)
        way[way[:, turbine] > 0] += change
        self._degree[self.successor[turbine]] -= 1
        self._degree[target] += 1
        self._length[turbine] = self.costs.length[turbine, target]
        self._relink(turbine, target)

    def _relink(self, turbine: int, target: int) -> None:
        if self.costs.counts_crossings:
            self._crossings -= self._crossed_by(turbine, int(self.successor[turbine]))
            self._crossings += self._crossed_by(turbine, target)
        self.successor[turbine] = target

    def can_move(self, turbine: int, targets: Ints) -> Ints:
        """Those of the targets that are allowed, new, and not behind the turbine."""
        fits = self.costs.allowed[turbine, targets] & (self._way[targets, turbine] == 0)
        return targets[fits & (targets != self.successor[turbine])]

    def score(self) -> tuple[float, int]:
        """The cost and the violations."""
        costs = self.costs
        problem = self.costs.problem
        cost = self._length @ costs.price[self._loads] + np.maximum(self._degree - 1, 0) @ costs.branch_price
        overloads = np.maximum(self._loads - costs.load_limit, 0)
        links_too_many = np.maximum(self._degree - costs.degree_limit, 0)
        barred_links = costs.n - costs.allowed[self._turbines, self.successor].sum()
        violations = overloads.sum() + links_too_many.sum() + barred_links
        violations += max(0, -self._spare_in_all())
        if problem.required_links:
            violations += len(problem.required_links) - costs.required[self._turbines, self.successor].sum()
        if problem.min_feeders:
            violations += np.maximum(costs.degree_floor - self._degree, 0).sum() + max(0, self._lack_in_all())
        if costs.has_window:
            violations += misfit(self._loads[: costs.n][self.successor >= costs.n], *self.window).sum()
        for least, limit in zip(costs.heavy_loads, costs.heavy_limits, strict=True):
            violations += max(0, (self._loads[: costs.n] >= least).sum() - limit)
        crossings = self._crossings[self._turbines, self.successor].sum() // 2
        if problem.crossings is Crossings.FORBIDDEN:
            return float(cost), int(violations + crossings)
        return float(cost + self.costs.crossing_price(0) * crossings), int(violations)

    def deltas(self, penalty: float) -> Floats:
        """The change in penalised cost of every move, as (turbines, nodes); infinite if it is not allowed."""
        costs = self.costs
        n = self.costs.n
        old = self.successor
        turbines = self._turbines
        loads = self._loads
        moved = self._loads[:n]
        self.moves_priced += 1
        sizes, size_of = np.unique(moved, return_inverse=True)
        after = np.abs(loads + np.concatenate([sizes, -sizes])[:, None])
        change = self._length * (costs.price[after] - costs.price[loads])
        change += penalty * (np.maximum(after, costs.load_limit) - np.maximum(loads, costs.load_limit))
        if costs.has_window:
            is_root = np.append(old >= n, np.zeros(costs.node_count - n, dtype=bool))
            change += penalty * is_root * (misfit(after, *self.window) - misfit(loads, *self.window))
        delta = self._along_ways(change, size_of)
        for least, limit in zip(costs.heavy_loads, costs.heavy_limits, strict=True):
            is_link = np.arange(costs.node_count) < n
            over = (moved >= least).sum() - limit
            more = self._along_ways(is_link * ((after >= least) - 1.0 * (loads >= least)), size_of)
            delta += penalty * (np.maximum(over + more, 0) - max(over, 0))

        price = costs.price[moved]
        delta += costs.length * price[:, None]
        crossing_price = costs.crossing_price(penalty)
        delta += crossing_price * self._crossings
        one_more = penalty * (self._degree >= costs.degree_limit) + costs.branch_price * (self._degree > 0)
        one_less = penalty * (self._degree > costs.degree_limit) + costs.branch_price * (self._degree > 1)
        saved = self._length[:n] * price + crossing_price * self._crossings[turbines, old] + one_less[old]
        saved += penalty * ~costs.allowed[turbines, old]
        delta += one_more
        delta -= saved[:, None]
        if costs.problem.required_links:
            delta += penalty * (costs.required[turbines, old, None] - 1.0 * costs.required)
        if costs.has_window:
            unfit = penalty * misfit(moved, *self.window)
            delta[old < n, n:] += unfit[old < n, None]
            delta[old >= n, :n] -= unfit[old >= n, None]
        self._add_feeder_penalties(delta, penalty)
        delta += self._barred
        np.putmask(delta, self._way[:, :n].T > 0, np.inf)
        delta[turbines, old] = np.inf
        return delta

    def _add_feeder_penalties(self, delta: Floats, penalty: float) -> None:
        """For the moves that open or close a feeder, where the farm has too few or too many."""
        costs = self.costs
        n = costs.n
        opens = (self.successor < n, slice(n, None))
        closes = (self.successor >= n, slice(None, n))
        if costs.problem.min_feeders:
            delta -= penalty * (self._degree < costs.degree_floor)
            delta += penalty * (self._degree <= costs.degree_floor)[self.successor, None]
            if self._lack_in_all() > 0:
                delta[opens] -= penalty
            if self._lack_in_all() >= 0:
                delta[closes] += penalty
        if self._spare_in_all() <= 0:
            delta[opens] += penalty
        if self._spare_in_all() < 0:
            delta[closes] -= penalty

    def _along_ways(self, change: Floats, size_of: Ints) -> Floats:
        """A move takes its load off the nodes on the old way and puts it on those of the new.

        ``change`` is (2 × sizes, nodes): what a node's link adds when it gains each size, and when
        it loses it.
        """
        old_way = self._way[self.successor]
        relief = change[len(change) // 2 + size_of] * old_way
        return (change[size_of] * (1 - old_way) - relief) @ self._way.T + relief.sum(axis=1)[:, None]

    def _spare_in_all(self) -> int:
        """Feeders left under a limit on their total that the substations' own limits don't imply."""
        problem = self.costs.problem
        if problem.substation_count == 1 or problem.total_feeder_limit >= problem.feeder_limits.sum():
            return self.costs.n
        return problem.total_feeder_limit - int(self._degree[self.costs.n :].sum())

    def _lack_in_all(self) -> int:
        return self.costs.total_floor - int(self._degree[self.costs.n :].sum())

    def descend(self, penalty: float, budget: Budget, frozen: Ints | None = None) -> None:
        while not budget.expired:
            delta = self.deltas(penalty)
            if frozen is not None:
                delta[frozen] = np.inf
            turbine, target = divmod(int(delta.argmin()), self.costs.node_count)
            if not delta[turbine, target] < -LEAST_GAIN * self.costs.typical_link:
                return
            self.move(turbine, target)

    def shake(self, size: int, near: Ints | None, random: np.random.Generator) -> Ints:
        costs = self.costs
        moved = []
        turbine = int(random.integers(costs.n))
        for _ in range(size):
            targets = self.can_move(turbine, np.arange(costs.node_count) if near is None else near[turbine])
            if len(targets):
                self.move(turbine, int(targets[random.integers(len(targets))]))
                moved.append(turbine)
            if near is None or costs.n == 1:
                turbine = int(random.integers(costs.n))
            else:
                turbine = int(near[turbine, random.integers(near.shape[1] - 1)])
        return np.array(moved, dtype=np.intp)

    def marked(self, marks: Bools) -> Bools:
        return marks

    def ends(self, move: int) -> MoveEnds:
        turbine, target = divmod(move, self.costs.node_count)
        return MoveEnds(turbine, target, (np.array([turbine]), self.successor[[turbine]]))
