"""Ruin and recreate under annealing for strings and rings, after Christiaens and Vanden Berghe (2020).

A step makes many trials from the present routes, and takes each accepted one whose routes no better one has
changed. Crossings, overloads and other faults are allowed on the way, at prices that swing quickly.
"""

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats, Ints
from wfcr.heuristics.rebuild.branch_pool import BranchPool, distinct_by_edges
from wfcr.heuristics.rebuild.cooling import Standing, cooling
from wfcr.heuristics.state.edges import NOTHING
from wfcr.heuristics.state.route_set import RouteSet
from wfcr.heuristics.state.route_tables import RouteTables
from wfcr.heuristics.state.route_trials import Penalties

_TRIALS = 128  # in a step
_FEWEST_REMOVALS = 2
_MOST_REMOVALS = 6
_AT_FAULTS = 0.5  # of the trials, while something is broken
_RISE = 1.5  # of a violation's price, in a step with one
_FALL = 0.9  # and in a step without
# In typical links:
_COLD = 0.02
_WORTH_POOLING = 2.0  # the rise of a trial
_LEAST_PRICE = 0.2
_MOST_PRICE = 50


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
        self._fault_price = self._typical
        self._overload_price = self._typical
        self._state = RouteSet.of(tables, tables.start)
        self._promising: list[tuple[Ints, Ints]] = []

    @property
    def violations(self) -> float:
        return self._state.violations

    @property
    def standing(self) -> Standing:
        return Standing(self._state.violations, self._state.cost)

    def layout(self) -> Layout:
        """The layout of the present routes."""
        return self._state.layout()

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
        self._state = RouteSet.of(self.tables, self._state.routes)
        best = self._state
        for _, warmth in cooling(steps, heat, _COLD, budget):
            if until_valid and not self.violations:
                break
            for state in self._step(self._typical * heat * warmth):
                self._state = state
                if (state.violations, state.cost) < (best.violations, best.cost):
                    best = state
        self._state = best
        self._fill_pool()

    def _step(self, temperature: float) -> list[RouteSet]:
        """The states that it passes."""
        random = self._random
        self.steps += 1
        penalties = self._adapted_penalties()
        self._state = self._state.turned(random)
        removals = int(random.integers(_FEWEST_REMOVALS, _MOST_REMOVALS + 1))
        moves = self._state.moves(self._centres(), removals, penalties, random)
        if self._pool is not None:
            is_near_miss = moves.rise < _WORTH_POOLING * self._typical
            is_sound = (moves.priced.faults <= 0) & (moves.priced.overload == 0)
            is_kept = is_near_miss[moves.outcome.trial] & is_sound
            self._promising.append((moves.outcome.routes[is_kept], moves.priced.tie[is_kept]))
        return self._state.walk(moves, temperature * random.exponential(size=_TRIALS), penalties)

    def _adapted_penalties(self) -> Penalties:
        def adapted(price: float, is_broken: bool) -> float:
            price *= _RISE if is_broken else _FALL
            return min(max(price, _LEAST_PRICE * self._typical), _MOST_PRICE * self._typical)

        self._fault_price = adapted(self._fault_price, self._state.faults > 0)
        self._overload_price = adapted(self._overload_price, self._state.overload > 0)
        crossing_price = self.tables.crossing_price or self._fault_price
        return Penalties(crossing_price, self._fault_price, self._overload_price)

    def _centres(self) -> Ints:
        """Any turbines; but where something is broken, many trials go there."""
        centres = self._random.integers(self.tables.n, size=_TRIALS)
        if self.violations:
            troubled = self._state.troubled()
            if len(troubled):
                count = int(_AT_FAULTS * len(centres))
                centres[:count] = self._random.choice(troubled, count)
        return centres

    def _fill_pool(self) -> None:
        if self._pool is None or not self._promising:
            return
        tables = self.tables
        routes, ties = map(np.concatenate, zip(*self._promising, strict=True))
        self._promising = []
        edges = tables.edges_of(routes)
        distinct = distinct_by_edges(edges, len(tables.crosses))
        edges = edges[distinct]
        crosses_itself = tables.crosses[edges[:, :, None], edges[:, None]].any(axis=(1, 2))
        is_kept = ~crosses_itself & (routes[distinct, 1] < tables.n)
        routes = routes[distinct][is_kept]
        ties = ties[distinct][is_kept]
        power = tables.units[routes[:, :-1]].cumsum(axis=1)
        signed_load = power - power[np.arange(len(ties)), ties, None]
        nodes = np.append(tables.edges.nodes, -1)[routes]
        near = nodes[:, :-1]
        far = nodes[:, 1:]
        is_backward = np.where(signed_load == 0, far < near, signed_load < 0)
        tails = np.where(is_backward, far, near)
        heads = np.where(is_backward, near, far)
        self._pool.add_all(tails, heads, np.abs(signed_load), edges[is_kept] > NOTHING)
