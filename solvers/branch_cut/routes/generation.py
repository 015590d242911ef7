"""Column generation for the master on routes, and the Lagrangian bound that comes with it.

There are three ways to price, from the cheapest to the strongest. The ng-relaxation misses most duals of
non-robust cuts. Enumeration knows them, but takes the longer the higher they are, so their sum is capped. And
once every route that can matter is enumerated, pricing is a look at that list.
"""

import math

import numpy as np

from wfcr.core.run.tally import Tally
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.core.support.tolerances import LP_TOLERANCE
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST
from wfcr.solvers.branch_cut.routes.design_bounds import DesignBounds
from wfcr.solvers.branch_cut.routes.enumeration import POOLED, Enumeration
from wfcr.solvers.branch_cut.routes.pricers import NgPricer
from wfcr.solvers.branch_cut.routes.pricing import CompletionBounds
from wfcr.solvers.branch_cut.routes.route_list import RouteList
from wfcr.solvers.branch_cut.routes.route_lp import Phase, RouteLp

_SMOOTHING = 0.8, 0.5, 0.0  # weights of the best duals so far, tried in turn (Wentges, 1997)
_ENTERING_FROM_A_LIST = 150  # routes
_SPARES_AN_ENUMERATION = 20  # a gain of an ng-route that is worth taking first
_NO_CAP = 1e4 * TYPICAL_COST
_LIKELY_DESIGNS = 4
_LEFT_BY_AN_ESTIMATE = 0.25  # of the way from the bound to the LP's value
_WORTH_FIXING = 0.1  # of a complete list
_FEWEST_ENTERING = 30  # ng-routes; else one for every two turbines


class Generator:
    """Finds the routes that enter the master, and keeps the bound that their pricing gives.

    ``bound`` is the best since `begin`, and ``centre`` the duals that gave it.

    With an enumeration that is not exact it is only an estimate, which a dive prunes by.
    """

    def __init__(self, lp: RouteLp, pricer: NgPricer, enumeration: Enumeration | None, tally: Tally) -> None:
        self._lp = lp
        self._pricer = pricer
        self._enumeration = enumeration
        self._tally = tally
        self._most_routes = lp.network.most_routes // lp.network.problem.shape.feeders_a_branch
        self._best_ng_cost = 0.0
        self._likely_designs: Ints | None = None
        self.centre: Floats | None = None
        self.bound = -math.inf

    @property
    def enumeration(self) -> Enumeration:
        assert self._enumeration is not None
        return self._enumeration

    def begin(self, unfixed: Bools, cutoff: float) -> None:
        """After the LP has got new rows or lost columns."""
        lp = self._lp
        self._unfixed = unfixed
        self._fixed = ~unfixed
        self._cutoff = cutoff
        self.bound = -math.inf
        self._estimate = -math.inf
        has_cap = self._enumeration is not None and not lp.is_complete
        lp.cap_duals(self.enumeration.dual_cap if has_cap else _NO_CAP)
        if self.centre is not None:
            self.centre = np.pad(self.centre, (0, len(lp.rows) - len(self.centre)))
            if lp.phase is Phase.NG:
                with self._tally.timing(self._pricer.counts):
                    self._completion_at(self.centre)

    def entering(self) -> Ints | None:
        """Routes that would lower the LP; none if it is optimal. None if the cap was lowered instead."""
        lp = self._lp
        at_lp = None
        if lp.phase is not Phase.NG:
            with self._tally.timing(self._pricer.counts):
                at_lp = lp.reduced_costs(lp.duals)
            routes = self._from_list(at_lp)
            if len(routes) or lp.phase is Phase.COMPLETE:
                return routes
        with self._tally.timing(self._pricer.counts):
            completion, routes, is_enough = self._ng_routes(at_lp)
        if not is_enough:
            self._best_ng_cost = completion.best
            if lp.phase is Phase.NG or completion.best > -LP_TOLERANCE:
                return routes[:0]
        self._pricer.counts["columns"] += len(routes)
        if is_enough:
            return routes
        assert at_lp is not None
        with self._tally.timing(self.enumeration.counts):
            return self._enumerated(completion, routes, at_lp)

    def _ng_routes(self, at_lp: Floats | None) -> tuple[CompletionBounds, Ints, bool]:
        """The last bounds, their routes that would lower the LP, and whether those spare an enumeration."""
        lp = self._lp
        is_robust = lp.phase is Phase.NG
        count = max(_FEWEST_ENTERING, lp.network.turbine_count // 2)
        least_gain = LP_TOLERANCE if is_robust else _SPARES_AN_ENUMERATION
        weights = _SMOOTHING if self.centre is not None and is_robust else (0.0,)
        for weight in weights:
            duals = lp.duals if self.centre is None else weight * self.centre + (1 - weight) * lp.duals
            if is_robust:
                routes = self._of_likely_designs(duals, count)
                if len(routes):
                    return self._completion, routes, True
            if weight and self._likely_designs is not None:
                continue
            completion = self._completion_at(duals, None if weight else at_lp)
            routes = completion.routes(count)
            costs = lp.reduced_costs_of(routes)
            is_enough = bool(costs.min(initial=0) < -least_gain)
            if is_enough:
                break
        return completion, routes[costs < -LP_TOLERANCE], is_enough

    def _of_likely_designs(self, duals: Floats, count: int) -> Ints:
        """Rings that would lower the LP, of the few designs that were last the most attractive.

        They give only an estimate of the bound. Once that has gained much, all designs are priced.
        """
        lp = self._lp
        if self._likely_designs is None or self.bound == -math.inf:
            return np.zeros((0, lp.ng_sets.width), dtype=np.int32)
        reduced = lp.reduced_costs(duals)
        np.putmask(reduced, self._fixed, np.inf)
        completion = self._pricer.completion(lp.ng_sets, reduced, lp.rows, duals, self._likely_designs)
        estimate = self._bound_at(duals, completion.best)
        if self._estimate < estimate:
            self.centre = duals
            self._estimate = estimate
            if lp.objective - estimate < _LEFT_BY_AN_ESTIMATE * (lp.objective - self.bound):
                completion = self._completion_at(duals, reduced)
        routes = completion.routes(count)
        return routes[lp.reduced_costs_of(routes) < -LP_TOLERANCE]

    def _enumerated(self, completion: CompletionBounds, ng_routes: Ints, at_lp: Floats) -> Ints | None:
        lp = self._lp
        enumeration = self.enumeration
        assert lp.enumerated is not None
        found = enumeration.for_pricing(completion)
        unseen = found.complete_to if enumeration.is_exact else 0
        if self._note(lp.duals, float(found.costs.min(initial=unseen))):
            self._completion = completion
        kept = lp.enumerated.routes[smallest(self._enumerated_costs, POOLED)]
        new = found.routes[smallest(found.costs, POOLED // 2)]
        lp.adopt_enumeration(np.vstack([kept, new[~RouteList.holds(kept, new)]]))
        routes = np.vstack([ng_routes, self._from_list(at_lp)])
        if found.complete_to >= 0 or len(routes) or not enumeration.is_exact:
            return routes
        enumeration.halve_cap()
        lp.cap_duals(enumeration.dual_cap)
        return None

    def fit_cap(self) -> None:
        """Between rounds of cuts."""
        if self._lp.phase is Phase.POOL and self.enumeration.is_exact:
            self.enumeration.fit_cap(self._best_ng_cost, self._lp.slack > LP_TOLERANCE)

    def unfixed_below(self, cutoff: float) -> Bools:
        """The arcs that can still be in a layout below the cutoff."""
        lp = self._lp
        if lp.phase is not Phase.COMPLETE:
            self._pricer.count_pass(lp.ng_sets, 2)
            with self._tally.timing(self._pricer.counts):
                return self._unfixed & self._completion.columns_within(self._threshold(cutoff))
        assert lp.enumerated is not None
        stays = self._costs_at_centre <= self._threshold(cutoff)
        if stays.mean() > 1 - _WORTH_FIXING:
            return self._unfixed
        with self._tally.timing(self.enumeration.counts):
            lp.enumerated.keep(stays)
            return lp.enumerated.unfixed()

    def rule_out_designs(self) -> None:
        """At the root: note what a layout with a ring of each design costs at least."""
        ring_costs = self._lp.network.ring_costs
        if ring_costs is not None and self._lp.phase is not Phase.COMPLETE:
            assert isinstance(self._completion, DesignBounds)
            bounds = self._beside_one_route + self._completion.bests - LP_TOLERANCE
            ring_costs.raise_least_costs(self._completion.designs, np.minimum(bounds, self._cutoff))

    def begin_pool(self, cutoff: float) -> None:
        """From now on the LP may have non-robust cuts."""
        with self._tally.timing(self.enumeration.counts):
            pool = self.enumeration.first_pool(self._completion, self._threshold(cutoff))
            self._lp.adopt_enumeration(pool.routes)
        self._best_ng_cost = self._completion.best

    def enumerate_all(self, cutoff: float) -> bool:
        """Enumerate every route that can be in a layout below the cutoff, if they are few enough."""
        with self._tally.timing(self.enumeration.counts):
            found = self.enumeration.every_route(self._completion, self._threshold(cutoff))
            if found is not None:
                self._lp.adopt_enumeration(found.routes, is_complete=True)
        return found is not None

    def _completion_at(self, duals: Floats, reduced: Floats | None = None) -> CompletionBounds:
        lp = self._lp
        reduced = lp.reduced_costs(duals) if reduced is None else reduced
        np.putmask(reduced, self._fixed, np.inf)
        ring_costs = lp.network.ring_costs
        designs = None if ring_costs is None else ring_costs.designs_below(self._cutoff)
        completion = self._pricer.completion(lp.ng_sets, reduced, lp.rows, duals, designs)
        self._pricer.counts["calls"] += 1
        if self._note(duals, completion.best):
            self._completion = completion
        if isinstance(completion, DesignBounds):
            self._likely_designs = completion.designs[:_LIKELY_DESIGNS]
            self._estimate = self.bound
        return completion

    def _from_list(self, at_lp: Floats) -> Ints:
        lp = self._lp
        counts = self.enumeration.counts
        assert lp.enumerated is not None
        with self._tally.timing(counts):
            of_columns = np.where(self._unfixed, at_lp, np.inf)
            costs = lp.enumerated.reduced_costs(of_columns, lp.duals[lp.rows.nonrobust])
            self.enumeration.work += effort.of_pricing_enumerated(lp.enumerated.routes.size)
            self._enumerated_costs = costs
            if lp.is_complete and self._note(lp.duals, float(costs.min(initial=np.inf))):
                self._costs_at_centre = costs
            attractive = np.flatnonzero(costs < -LP_TOLERANCE)
            attractive = attractive[smallest(costs[attractive], _ENTERING_FROM_A_LIST)]
        counts["calls"] += 1
        counts["columns"] += len(attractive)
        return lp.enumerated.routes[attractive]

    def _note(self, duals: Floats, best: float) -> bool:
        """A layout has only so many routes, and none costs less than ``best`` at these duals."""
        value = self._lp.dual_value(duals)
        bound = self._bound_at(duals, best)
        if bound <= self.bound:
            return False
        self.centre = duals
        self.bound = bound
        self._beside_one_route = value + (self._most_routes - 1) * min(best, 0)
        return True

    def _bound_at(self, duals: Floats, best: float) -> float:
        if best == math.inf:
            return best
        return self._lp.dual_value(duals) + min(self._most_routes * best, best)

    def _threshold(self, cutoff: float) -> float:
        """The most that a route of a layout below the cutoff can cost at the centre."""
        return cutoff - self._beside_one_route + LP_TOLERANCE
