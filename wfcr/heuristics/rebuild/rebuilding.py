"""Ruin and recreate under annealing, after Christiaens and Vanden Berghe (2020), with crossings.

Each step takes runs of turbines out of a few neighbouring branches and puts them back one by one. The steps
are too small and too dependent on each other for numpy to gain anything, so they work on lists.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from random import Random
from typing import Any

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool, Link
from wfcr.heuristics.state.built_edges import BuiltEdges
from wfcr.heuristics.state.cost import Costs

BLINK = 0.03  # the chance of overlooking a place
_REMOVED, _LONGEST_RUN = 10, 10  # turbines in a step, on average; and from one branch
_COLD, _WORTH_POOLING = 0.01, 4.0  # typical links
_PERIOD, _VALID_SHARE = 30, 0.4  # steps between changes of the penalty, and what it aims at
_RISE = 1.3  # of the penalty in one change
OVERLOAD, _EXTRA_FEEDER = 10, 3  # violations; an overload saves a feeder, which can be worth many links


class Rebuilder(ABC):
    """It knows capacities, cables, crossings, forbidden links, branching and limits on feeders."""

    def __init__(self, costs: Costs, pool: BranchPool, seed: int) -> None:
        problem, n = costs.problem, costs.n
        self._costs, self._pool, self._random, self._n = costs, pool, Random(seed), n
        self._edges, self._penalty = BuiltEdges(costs), costs.typical_link
        self._near: list[list[int]] = np.column_stack([np.arange(n), problem.links.nearest(n)]).tolist()
        reach = np.where(costs.allowed, costs.length, np.inf)[:, n:]
        self._homes: list[list[int]] = (n + np.argsort(reach, axis=1, kind="stable")[:, :2]).tolist()
        self._units: list[int] = [*costs.units.tolist(), 0]
        self._price: list[float] = costs.price.tolist()
        self._feeder_limits: list[int] = problem.feeder_limits.tolist()
        self._most_feeders = problem.total_feeder_limit
        self._length: list[list[float]] = []

    def anneal(
        self, start: Layout, steps: int, heat: float, budget: Budget, surcharge: Floats | float = 0.0
    ) -> Layout:
        """The best layout without violations, or else the last one. The branches on the way fill the pool.

        ``heat`` is the first temperature, in typical links. ``surcharge`` is added to the links' lengths.
        """
        edges, typical = self._edges, self._costs.typical_link
        self._become(start, self._costs.length + surcharge)
        cost, violations = self._score()
        best, least, valid = None if violations else self._save(), math.inf if violations else cost, 0
        for step in range(steps):
            if step and not step % _PERIOD:
                if budget.expired:
                    break
                self._penalty *= _RISE if valid < _VALID_SHARE * _PERIOD else 1 / _RISE
                self._penalty, valid = min(max(self._penalty, 0.05 * typical), 50 * typical), 0
            state, built = self._save(), edges.save()
            self._recreate(removed := self._ruin())
            new_cost, new_violations = self._score()
            if not new_violations and new_cost < least:
                best, least = self._save(), new_cost
            if new_cost < cost + _WORTH_POOLING * typical:
                for branch in self._sound_branches(removed):
                    if not edges.faults or edges.is_plain(branch):
                        self._pool.add(branch)
            temperature = typical * heat * (_COLD / heat) ** (step / steps)
            rise = new_cost - cost + self._penalty * (new_violations - violations)
            if rise < temperature * self._random.expovariate(1):
                cost, violations = new_cost, new_violations
            else:
                self._restore(state)
                edges.restore(built)
            valid += not violations
        self._restore(best or self._save())
        return self._layout()

    def _ruin_sizes(self, branches: int) -> tuple[int, float]:
        """How many branches to ruin, and the longest run to take from one."""
        longest = min(_LONGEST_RUN, self._n / branches)
        return int(1 + self._random.random() * (4 * _REMOVED / (1 + longest) - 1)), longest

    def _order(self, removed: list[int]) -> None:
        if (order := self._random.random()) < 0.45:
            self._random.shuffle(removed)
        else:
            removed.sort(key=lambda v: self._length[v][self._homes[v][0]], reverse=order < 0.8)

    def _extra_feeders(self, feeders: Sequence[int]) -> int:
        """As violations, given the number at each substation."""
        at_substations = sum([max(0, k - most) for k, most in zip(feeders, self._feeder_limits, strict=True)])
        return _EXTRA_FEEDER * max(at_substations, sum(feeders) - self._most_feeders)

    def _is_full(self, feeders: Sequence[int], home: int, more: int) -> bool:
        place = home - self._n
        return feeders[place] + more > self._feeder_limits[place] or sum(feeders) + more > self._most_feeders

    @abstractmethod
    def _become(self, layout: Layout, length: Floats) -> None: ...

    @abstractmethod
    def _layout(self) -> Layout: ...

    @abstractmethod
    def _save(self) -> Any: ...

    @abstractmethod
    def _restore(self, saved: Any) -> None: ...

    @abstractmethod
    def _score(self) -> tuple[float, int]:
        """The cost and the violations."""

    @abstractmethod
    def _ruin(self) -> list[int]:
        """Take turbines out, and return them."""

    @abstractmethod
    def _recreate(self, removed: list[int]) -> None: ...

    @abstractmethod
    def _sound_branches(self, removed: list[int]) -> Iterable[list[Link]]:
        """The branches that took these turbines in, unless they are overloaded or misshapen."""
