"""Enumeration of the cheap routes, and the cap on non-robust duals that keeps it short.

Its steps grow exponentially with its width: how far its threshold lies above the cheapest ng-route. The
ng-relaxation misses most non-robust duals, so those widen the width.
"""

import math
from typing import NamedTuple

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.options import option
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST
from wfcr.solvers.branch_cut.parts.plugin import Pricer
from wfcr.solvers.branch_cut.routes.design_bounds import DesignBounds
from wfcr.solvers.branch_cut.routes.enumerated import Enumerated
from wfcr.solvers.branch_cut.routes.pricing import CompletionBounds, NgSets, RouteBounds
from wfcr.solvers.branch_cut.routes.route_enumeration import RouteEnumerator
from wfcr.solvers.branch_cut.routes.subtree_bounds import SubtreeBounds
from wfcr.solvers.branch_cut.routes.subtree_enumeration import SubtreeEnumerator

POOLED = 10_000  # routes
_MOST_ROUTES = 300_000  # of a complete enumeration
# The strings or trees on the way, in each kind of enumeration:
_QUICK = 3000
_SHORT = 30_000
_FULL = 600_000
_COMPLETE = 1_200_000
_MOST_TREES = 300_000  # of one load; an enumeration holds those of all loads
_WORTH_POOLING = 0.15 * TYPICAL_COST
_FIRST_POOL = 0.4 * TYPICAL_COST
_FIRST_SUBTREES_A_TURBINE = 200
_FIRST_STEPS = 1000
_MOST_CUT_SHORT = 2  # full enumerations in a row
_FIRST_CAP = 0.6 * TYPICAL_COST  # for each route of a layout
_LESS_IN_A_DIVE = 10  # times fewer steps for a complete enumeration
_WILD = 5  # times the steps that the cap is fitted to
_ATTRACTIVE = -1e-3  # a reduced cost
_AFTER_A_FAILURE = 0.75  # times its limit, is the highest at which all routes are sought again
_AFTER_A_SUCCESS = 1.05
_MOST_DOUBLINGS = 50
# The cap falls while the steps allowed are under a share of those needed, and rises while they are more:
_TOO_FEW_STEPS = 0.3
_FALL = 0.9
_RISE_EXPONENT = 0.2
_MOST_RISE = 1.5
_LEAST_CAP = 0.1 * TYPICAL_COST


class _Growth(NamedTuple):
    """Of an enumeration, in steps."""

    doubling: float  # so much more width doubles them
    pricing: float  # what the cap is fitted to
    complete: float  # the most that is worth a complete enumeration


_GROWTH = {
    Shape.STRINGS: _Growth(doubling=0.3 * TYPICAL_COST, pricing=1e6, complete=3e6),
    Shape.RINGS: _Growth(doubling=0.5 * TYPICAL_COST, pricing=1e6, complete=6e6),
    Shape.TREES: _Growth(doubling=0.18 * TYPICAL_COST, pricing=5e5, complete=1e6),
}


class TooManyRoutes(Exception):
    """Pricing routes takes more work than they are worth, so the search goes on with arcs."""


class Enumeration(Pricer):
    """Prices non-robust cuts by enumerating the cheap routes; in the end, all that can still matter.

    ``dual_cap`` is the most that the duals of non-robust cuts may add up to.
    """

    steps: float = option(
        1.0, "multiplies the steps that one enumeration for pricing should take", least=0.01
    )
    complete: float = option(1.0, "multiplies the steps that a complete enumeration may take; 0 for none")
    root_gain: float = option(
        0.02, "at the root, cutting ends when two rounds each close less of the gap", most=1
    )
    node_gain: float = option(0.03, "the same for one round below the root", most=1)

    most_turbines: int = option(400, "on larger farms all cuts are robust")

    def supports(self, problem: Problem) -> bool:
        return bool(self.context.network.turbine_count <= self.most_turbines)

    def begin(self, ng_sets: NgSets, parent: "Enumeration | None" = None) -> None:
        """With a ``parent`` it serves a dive: it keeps that cap, and finds only the likeliest routes."""
        self._ng_sets = ng_sets
        shape = ng_sets.network.problem.shape
        growth = _GROWTH[shape]
        complete = self.complete * growth.complete / (_LESS_IN_A_DIVE if parent else 1)
        self._growth = growth._replace(pricing=self.steps * growth.pricing, complete=complete)
        self._cut_short = 0.0
        self._highest_limit = math.inf
        self.is_exact = parent is None
        routes = ng_sets.network.units.sum() / (shape.feeders_a_branch * ng_sets.loads[-1])
        self.dual_cap: float = parent.dual_cap if parent else float(_FIRST_CAP * routes)
        self._steps: int = parent._steps if parent else _FIRST_STEPS
        self._width_of_steps: float = parent._width_of_steps if parent else 0.0

    def first_pool(self, completion: CompletionBounds, limit: float) -> Enumerated:
        """The cheapest routes, to begin a master with."""
        return self._cheapest(completion, min(limit, _FIRST_POOL), POOLED, POOLED)

    def first_subtrees(self, completion: CompletionBounds) -> Enumerated | None:
        """None if even the cheapest are too many."""
        most = _FIRST_SUBTREES_A_TURBINE * self._ng_sets.network.turbine_count
        found = self._cheapest(completion, _FIRST_POOL, most, 3 * most)
        return found if found.complete_to >= _WORTH_POOLING and len(found.routes) else None

    def for_pricing(self, completion: CompletionBounds) -> Enumerated:
        """The routes that one round of pricing needs."""
        if not self.is_exact:
            return self._cheapest(completion, _WORTH_POOLING, POOLED, _QUICK)
        # Wild duals make a full enumeration long, and a short one then finds routes enough.
        is_wild = self._steps_for(_WORTH_POOLING - completion.best) > _WILD * self._growth.pricing
        sizes = (_SHORT, _FULL) if is_wild else (_FULL,)
        for most in sizes:
            found = self._cheapest(completion, _WORTH_POOLING, POOLED, most)
            is_cut_short = found.complete_to < 0
            self._cut_short = self._cut_short + most / _FULL if is_cut_short else 0.0
            if not is_cut_short or found.costs.min(initial=0) < _ATTRACTIVE:
                break
        if self._ng_sets.forks and self._cut_short > _MOST_CUT_SHORT:
            raise TooManyRoutes
        return found

    def every_route(self, completion: CompletionBounds, limit: float) -> Enumerated | None:
        """Every route up to the limit, if they seem few enough and then are."""
        if limit > self._highest_limit or self._steps_for(limit - completion.best) > self._growth.complete:
            return None
        found = self._enumerate(completion, limit, _MOST_ROUTES, _COMPLETE, gives_up=True)
        if found is None:
            self._highest_limit = _AFTER_A_FAILURE * limit
        else:
            self._highest_limit *= _AFTER_A_SUCCESS
        return found

    def fit_cap(self, best_ng_cost: float, are_binding: bool) -> None:
        """Fit the cap on the non-robust duals to the work that enumeration takes."""
        spare = self._growth.pricing / self._steps_for(_WORTH_POOLING - best_ng_cost)
        if spare < _TOO_FEW_STEPS:
            self.dual_cap *= _FALL
        elif spare > 1 and are_binding:
            rise = min(spare**_RISE_EXPONENT, _MOST_RISE)
            self.dual_cap = max(self.dual_cap * rise, _LEAST_CAP)

    def halve_cap(self) -> None:
        """Halve the cap on the non-robust duals; a tiny one becomes 0."""
        self.dual_cap = self.dual_cap / 2 if self.dual_cap > 1 else 0.0

    def _steps_for(self, headroom: float) -> float:
        doublings = (headroom - self._width_of_steps) / self._growth.doubling
        return float(self._steps * 2 ** min(_MOST_DOUBLINGS, max(-_MOST_DOUBLINGS, doublings)))

    def _cheapest(self, completion: CompletionBounds, limit: float, most: int, most_parts: int) -> Enumerated:
        found = self._enumerate(completion, limit, most, most_parts, gives_up=False)
        assert found is not None
        return found

    def _enumerate(
        self, completion: CompletionBounds, limit: float, most: int, most_parts: int, gives_up: bool
    ) -> Enumerated | None:
        if isinstance(completion, SubtreeBounds):
            found = SubtreeEnumerator(completion, limit).routes(most, min(most_parts, _MOST_TREES), gives_up)
        elif isinstance(completion, DesignBounds):
            found = completion.enumerated(limit, most, most_parts, gives_up)
        else:
            assert isinstance(completion, RouteBounds)
            found = RouteEnumerator(completion, limit).routes(most, most_parts, gives_up)
        self.work += effort.of_enumerating(found.steps if found else 2 * most_parts)
        if found is not None and (found.complete_to >= 0 or most_parts > _SHORT):
            self._steps = max(1, found.steps)
            self._width_of_steps = found.complete_to - completion.best
        return found
