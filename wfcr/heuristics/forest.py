"""A layout under change: every one-link move priced at once, and all counts kept up to date."""

import copy
import math
from functools import lru_cache

import numpy as np

from wfcr.core.arrays import Floats, Ints
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.heuristics.cost import Costs

_CACHE_BYTES = 40_000_000


class Forest:
    """A successor array without cycles. A move gives one turbine another successor."""

    def __init__(self, costs: Costs, successor: Ints) -> None:
        self.costs = costs
        n, node_count = costs.n, costs.node_count
        self._crossed_by = lru_cache(_CACHE_BYTES // (n * node_count))(costs.problem.links.crossed_by)
        self._turbines = np.arange(n)
        self._barred = np.where(costs.allowed, 0, np.inf)
        self.successor = np.array(successor)
        self._crossings = np.zeros((n, node_count), dtype=np.int16)  # built links that each link would cross
        for turbine in range(n if costs.counts_crossings else 0):
            self._crossings += self._crossed_by(turbine, int(self.successor[turbine]))
        self._trace_ways()

    def _trace_ways(self) -> None:
        n, node_count = self.costs.n, self.costs.node_count
        self._way = np.eye(node_count)  # [j, k] is 1 if j's power passes through k
        start, at = self._turbines, self.successor
        while len(start):
            self._way[start, at] = 1
            start, at = start[at < n], self.successor[at[at < n]]
        self._loads = (self.costs.units @ self._way).astype(np.intp)
        self._degree = np.bincount(self.successor, minlength=node_count)
        self._length = np.zeros(node_count)
        self._length[:n] = self.costs.length[self._turbines, self.successor]

    def copy(self) -> "Forest":
        twin = copy.copy(self)
        for name in ("successor", "_crossings", "_way", "_loads", "_degree", "_length"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def become(self, successor: Ints) -> None:
        for turbine in np.flatnonzero(self.successor != successor).tolist():
            self._relink(turbine, int(successor[turbine]))
        self._trace_ways()

    def move(self, turbine: int, target: int) -> None:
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
        costs, problem = self.costs, self.costs.problem
        cost = self._length @ costs.price[self._loads] + np.maximum(self._degree - 1, 0) @ costs.branch_price
        over = np.maximum(self._loads - costs.load_limit, 0) + np.maximum(
            self._degree - costs.degree_limit, 0
        )
        violations = over.sum() + costs.n - costs.allowed[self._turbines, self.successor].sum()
        violations += max(0, -self._spare_in_all())
        crossings = self._crossings[self._turbines, self.successor].sum() // 2
        if problem.crossing_price is None:
            return float(cost), int(violations + crossings)
        return float(cost + problem.crossing_price * crossings), int(violations)

    def value(self, penalty: float) -> float:
        cost, violations = self.score()
        return cost + penalty * violations

    def deltas(self, penalty: float) -> Floats:
        """The change in penalised cost of every move, as (turbines, nodes); infinite if it is not allowed."""
        costs, n, old, turbines = self.costs, self.costs.n, self.successor, self._turbines
        loads, moved = self._loads, self._loads[:n]
        # A move takes its load off the nodes on the old way and puts it on those of the new.
        sizes, size_of = np.unique(moved, return_inverse=True)
        after = np.abs(loads + np.concatenate([sizes, -sizes])[:, None])
        change = self._length * (costs.price[after] - costs.price[loads])
        change += penalty * (np.maximum(after, costs.load_limit) - np.maximum(loads, costs.load_limit))
        old_way = self._way[old]
        relief = change[len(sizes) + size_of] * old_way
        delta = (change[size_of] * (1 - old_way) - relief) @ self._way.T

        price = costs.price[moved]
        delta += costs.length * price[:, None]
        crossing_price = penalty if costs.problem.crossing_price is None else costs.problem.crossing_price
        delta += crossing_price * self._crossings
        one_more = penalty * (self._degree >= costs.degree_limit) + costs.branch_price * (self._degree > 0)
        one_less = penalty * (self._degree > costs.degree_limit) + costs.branch_price * (self._degree > 1)
        saved = self._length[:n] * price + crossing_price * self._crossings[turbines, old] + one_less[old]
        saved += penalty * ~costs.allowed[turbines, old]
        delta += one_more
        delta += (relief.sum(axis=1) - saved)[:, None]
        if (spare := self._spare_in_all()) <= 0:
            delta[old < n, n:] += penalty
            delta[old >= n, :n] -= penalty * (spare < 0)
        delta += self._barred
        np.putmask(delta, self._way[:, :n].T > 0, np.inf)
        delta[turbines, old] = np.inf
        return delta

    def _spare_in_all(self) -> int:
        """Feeders left under a limit on their total that the substations' own limits don't imply."""
        problem = self.costs.problem
        if problem.substation_count == 1 or problem.total_feeder_limit >= problem.feeder_limits.sum():
            return self.costs.n
        return problem.total_feeder_limit - int(self._degree[self.costs.n :].sum())

    def descend(self, penalty: float, budget: Budget, frozen: Ints | None = None) -> None:
        """Take the best move until none gains. ``frozen`` turbines keep their links."""
        while not budget.expired:
            delta = self.deltas(penalty)
            if frozen is not None:
                delta[frozen] = np.inf
            turbine, target = divmod(int(delta.argmin()), self.costs.node_count)
            if not delta[turbine, target] < -1e-7 * self.costs.typical_link:
                return
            self.move(turbine, target)

    def settle(self, penalty: float, budget: Budget) -> None:
        """Descend, with an ever higher penalty while violations remain."""
        self.descend(penalty, budget)
        for higher in (4 * penalty, self.costs.hard_penalty):
            if penalty < higher <= self.costs.hard_penalty and self.score()[1]:
                self.descend(higher, budget)


class Record:
    """Passes a search's best layouts on. An invalid one is passed only while there is no valid one."""

    def __init__(self, budget: Budget, source: str) -> None:
        self._progress, self._source = budget.progress, source
        self.best = math.inf, math.inf  # violations, then cost

    def note(self, successor: Ints, cost: float, violations: float) -> bool:
        """Return whether this is the search's best so far."""
        if (violations, cost * (1 + 1e-10)) >= self.best:
            return False
        self.best = violations, cost
        if self._progress.layout is None or (not violations and cost < self._progress.cost):
            self._progress.offer(Layout(successor), self._source)
        return True


class AdaptivePenalty:
    """Rises while a search is invalid and falls while it is valid, so that it works along the border."""

    def __init__(self, costs: Costs, first: float, rate: float, valid_share: float = 0.5) -> None:
        self.value, self._least = first, 0.02 * costs.typical_link
        self._most = max(first, 200 * costs.typical_link)
        rate = 0.0 if first >= costs.hard_penalty else rate
        self._up, self._down = 1 + rate * valid_share, 1 - rate * (1 - valid_share)

    def update(self, violations: float) -> None:
        self.value = min(max(self.value * (self._up if violations else self._down), self._least), self._most)


class Tether:
    """Pulls a search back to its last valid layout when it has been invalid for too long.

    Where every feeder is full, an overload can wander off from the gap that it left and never return.
    """

    def __init__(self, length: int) -> None:
        self._length, self._invalid_steps = length, 0
        self._anchor: Ints | None = None

    def hold(self, forest: Forest, violations: int) -> None:
        self._invalid_steps = self._invalid_steps + 1 if violations else 0
        if not violations:
            self._anchor = forest.successor.copy()
        elif self._anchor is not None and self._invalid_steps >= self._length > 0:
            forest.become(self._anchor)
            self._invalid_steps = 0
