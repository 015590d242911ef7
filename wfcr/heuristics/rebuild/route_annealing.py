"""Ruin and recreate under annealing for strings and rings, after Christiaens and Vanden Berghe (2020).

A step makes many trials from the present routes, and takes each accepted one whose routes no better one has
changed. Crossings, overloads and other faults are allowed on the way, at prices that swing quickly.
"""

import math
from typing import NamedTuple

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats, Ints
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.route_tables import PricedTrials, RouteTables
from wfcr.heuristics.rebuild.route_trials import Outcome, Penalties, Trials

_TRIALS = 128  # in a step
_FEWEST_REMOVALS = 2
_MOST_REMOVALS = 6
_AT_FAULTS = 0.5  # of the trials, while something is broken
_COLD, _WORTH_POOLING = 0.02, 2.0  # typical links
_RISE, _FALL = 1.5, 0.9  # of a violation's price in a step, with and without one
_LEAST_PRICE, _MOST_PRICE = 0.2, 50  # typical links


class _State(NamedTuple):
    """``crossed`` counts each edge's crossings. ``cost`` has the price of those that are allowed."""

    routes: Ints
    priced: PricedTrials
    crossed: np.ndarray
    crossings: float
    cost: float
    faults: float
    overload: float


class RouteAnnealer:
    """Anneals the routes of a part of the farm, with many trials in each step.

    ``steps`` counts its work.
    """

    def __init__(
        self, tables: RouteTables, random: np.random.Generator, pool: BranchPool | None = None
    ) -> None:
        self.tables = tables
        self.steps = 0
        self._random = random
        self._pool = pool
        self._typical = tables.costs.typical_link
        self._crossing_price = 0.0 if tables.forbids_crossings else tables.costs.crossing_price(0)
        self._fault_price = self._overload_price = self._typical
        self._state = self._state_of(tables.start, tables.price(tables.start))
        self._promising: list[tuple[Ints, Ints]] = []

    @property
    def violations(self) -> float:
        return self._state.faults + self._state.overload

    def layout(self) -> Layout:
        """The layout of the present routes."""
        return self.tables.layout_of(self._state.routes, self._state.priced.tie)

    def anneal(
        self,
        steps: int,
        heat: float,
        budget: Budget,
        surcharge: Floats | float = 0.0,
        until_valid: bool = False,
    ) -> None:
        """End at the best routes without violations, or else at those with the fewest.

        ``heat`` is the first temperature, in typical links. ``surcharge`` is added to the links' lengths.
        """
        self.tables.set_lengths(surcharge)
        best = self._state = self._state_of(self._state.routes, self.tables.price(self._state.routes))
        seconds = budget.remaining
        for step in range(steps):
            if budget.expired or (until_valid and not self.violations):
                break
            # Where time will not last for all steps, it cools by the clock.
            by_clock = 1 - budget.remaining / seconds if step and 0 < seconds < math.inf else 0.0
            temperature = self._typical * heat * min(1, _COLD / heat) ** max(step / steps, by_clock)
            for state in self._step(temperature):
                best = min(best, state, key=lambda state: (state.faults + state.overload, state.cost))
        self._state = best
        self._fill_pool()

    def _step(self, temperature: float) -> list[_State]:
        """The states that it passes."""
        tables = self.tables
        random = self._random
        self.steps += 1
        self._adapt_prices()
        if tables.is_ring:
            self._turn_some_rings()
        state = self._state
        crossing_price = self._crossing_price or self._fault_price
        trials = Trials(tables, state.routes, state.crossed, _TRIALS, random)
        removals = int(random.integers(_FEWEST_REMOVALS, _MOST_REMOVALS + 1))
        outcome = trials.run(
            self._centres(), removals, Penalties(crossing_price, self._fault_price, self._overload_price)
        )
        new = tables.price(outcome.routes)
        old = state.priced.select(outcome.row)
        rises = new.cost - old.cost + self._fault_price * (new.faults - old.faults)
        rises += self._overload_price * (new.overload - old.overload)
        rise = np.bincount(outcome.trial, rises, _TRIALS) + crossing_price * (
            outcome.crossings - state.crossings
        )
        if new.usage.size:
            usage = np.tile(present := state.priced.usage.sum(axis=0), (_TRIALS, 1))
            np.add.at(usage, outcome.trial, new.usage - old.usage)
            rise += self._overload_price * (tables.excess(usage) - tables.excess(present))
        if self._pool is not None:
            is_sound = (
                (rise < _WORTH_POOLING * self._typical)[outcome.trial]
                & (new.faults <= 0)
                & (new.overload == 0)
            )
            self._promising.append((outcome.routes[is_sound], new.tie[is_sound]))
        return self._accept(outcome, new, rise, temperature * random.exponential(size=len(rise)))

    def _accept(self, outcome: Outcome, new: PricedTrials, rise: Floats, allowed: Floats) -> list[_State]:
        accepted = np.flatnonzero((rise < allowed) & (np.abs(rise) > 1e-9 * self._typical))
        accepted = accepted[np.argsort(rise[accepted], kind="stable")]
        ends = np.searchsorted(outcome.trial, np.arange(len(rise) + 1)).tolist()
        every_row = outcome.row.tolist()
        changed: set[int] = set()
        passed = []
        for trial in accepted.tolist():
            trial_rows = slice(ends[trial], ends[trial + 1])
            if changed.isdisjoint(rows := every_row[trial_rows]):
                routes = self._state.routes.copy()
                routes[rows] = outcome.routes[trial_rows]
                priced = PricedTrials._make(part.copy() for part in self._state.priced)
                for part, new_part in zip(priced, new, strict=True):
                    part[rows] = new_part[trial_rows]
                state = self._state_of(routes, priced)
                # Its edges may cross those of an earlier trial.
                if self._penalised(state) - self._penalised(self._state) < allowed[trial]:
                    self._state = state
                    changed.update(rows)
                    passed.append(state)
        return passed

    def _state_of(self, routes: Ints, priced: PricedTrials) -> _State:
        tables = self.tables
        edges = tables.edge.take(tables.pairs(routes)).ravel()
        crossed = tables.crosses.take(edges, axis=0).sum(axis=0, dtype=tables.crosses.dtype) + tables.outside
        crossings = float(crossed.take(edges).sum() + tables.outside.take(edges).sum()) / 2
        cost = float(priced.cost.sum()) + self._crossing_price * crossings
        faults = float(priced.faults.sum()) + tables.required_faults + crossings * tables.forbids_crossings
        overload = float(priced.overload.sum() + tables.excess(priced.usage.sum(axis=0)))
        return _State(routes, priced, crossed, crossings, cost, faults, overload)

    def _penalised(self, state: _State) -> float:
        return state.cost + self._fault_price * state.faults + self._overload_price * state.overload

    def _adapt_prices(self) -> None:
        def adapted(price: float, is_broken: bool) -> float:
            price *= _RISE if is_broken else _FALL
            return min(max(price, _LEAST_PRICE * self._typical), _MOST_PRICE * self._typical)

        self._fault_price = adapted(self._fault_price, self._state.faults > 0)
        self._overload_price = adapted(self._overload_price, self._state.overload > 0)

    def _turn_some_rings(self) -> None:
        """The same rings, read the other way. So an exchange of tails can join any two ends."""
        routes = self._state.routes
        priced = self._state.priced
        size = (routes < self.tables.n).sum(axis=1)
        is_turned = self._random.random(len(routes)) < 0.5
        places = np.arange(routes.shape[1])
        turned = np.take_along_axis(routes, np.maximum(size[:, None] + 1 - places, 0), axis=1)
        priced = priced._replace(tie=np.where(is_turned, size - priced.tie, priced.tie))
        self._state = self._state._replace(routes=np.where(is_turned[:, None], turned, routes), priced=priced)

    def _centres(self) -> Ints:
        """Any turbines; but where something is broken, many trials go there."""
        tables = self.tables
        state = self._state
        centres = self._random.integers(tables.n, size=_TRIALS)
        if self.violations:
            pairs = tables.pairs(state.routes)
            is_broken = (tables.faults[pairs] > 0) | (state.priced.overload > 0)[:, None]
            is_broken |= (state.crossed[tables.edge[pairs]] > 0) & tables.forbids_crossings
            ends = np.append(state.routes[:, :-1][is_broken], state.routes[:, 1:][is_broken])
            if len(ends := ends[ends < tables.n]):
                count = int(_AT_FAULTS * len(centres))
                centres[:count] = self._random.choice(ends, count)
        return centres

    def _fill_pool(self) -> None:
        if self._pool is None or not self._promising:
            return
        tables = self.tables
        routes, ties = map(np.concatenate, zip(*self._promising, strict=True))
        self._promising = []
        edges = tables.edge.take(tables.pairs(routes))
        marks = np.random.default_rng(0).integers(2**50, size=len(tables.crosses))
        marks[:2] = 0
        distinct = np.unique(marks[edges].sum(axis=1), return_index=True)[1]
        route_edges = edges[distinct]
        distinct = distinct[
            ~tables.crosses[route_edges[:, :, None], route_edges[:, None]].any(axis=(1, 2))
            & (routes[distinct, 1] < tables.n)
        ]
        routes = routes[distinct]
        ties = ties[distinct]
        power = tables.units[routes[:, :-1]].cumsum(axis=1)
        load = power - power[np.arange(len(ties)), ties, None]
        nodes = np.append(tables.edges.nodes, -1)[routes]
        near = nodes[:, :-1]
        far = nodes[:, 1:]
        is_backward = np.where(load == 0, far < near, load < 0)
        is_link = edges[distinct] > 1
        self._pool.add_all(
            np.where(is_backward, far, near), np.where(is_backward, near, far), np.abs(load), is_link
        )
