"""Column generation for the master on routes, and the Lagrangian bound that comes with it.

There are three ways to price, from the cheapest to the strongest. The ng-relaxation misses most duals of
non-robust cuts. Enumeration knows them, but takes the longer the higher they are, so their sum is capped. And
once every route that can matter is enumerated, pricing is a look at that list.
"""

import math

import numpy as np

from wfcr.core.run.tally import Tally
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST
from wfcr.solvers.branch_cut.routes.design_bounds import DesignBounds
from wfcr.solvers.branch_cut.routes.enumeration import POOLED, Enumeration
from wfcr.solvers.branch_cut.routes.pricers import NgPricer
from wfcr.solvers.branch_cut.routes.pricing import CompletionBounds
from wfcr.solvers.branch_cut.routes.route_list import RouteList
from wfcr.solvers.branch_cut.routes.route_lp import Phase, RouteLp

TOLERANCE = 1e-6
_SMOOTHING = 0.8, 0.5, 0.0  # weights of the best duals so far, tried in turn (Wentges, 1997)
_ENTERING_FROM_A_LIST = 150  # routes
_SPARES_AN_ENUMERATION = 20  # a gain of an ng-route that is worth taking first
_NO_CAP = 1e4 * TYPICAL_COST
_LIKELY_DESIGNS = 4
_LEFT_BY_AN_ESTIMATE = 0.25  # of the way from the bound to the LP's value
_WORTH_FIXING = 0.1  # of a complete list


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
        self._most_routes = lp.network.most_routes // (1 + lp.ng_sets.is_ring)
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
        self.bound = self._estimate = -math.inf
        lp.cap_duals(self.enumeration.dual_cap if self._enumeration and not lp.is_complete else _NO_CAP)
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
            if len(routes := self._from_list(at_lp)) or lp.phase is Phase.COMPLETE:
                return routes
        with self._tally.timing(self._pricer.counts):
            prices, routes, is_enough = self._ng_routes(at_lp)
        if not is_enough:
            self._best_ng_cost = prices.best
            if lp.phase is Phase.NG or prices.best > -TOLERANCE:
                return routes[:0]
        self._pricer.counts["columns"] += len(routes)
        if is_enough:
            return routes
        assert at_lp is not None
        with self._tally.timing(self.enumeration.counts):
            return self._enumerated(prices, routes, at_lp)

    def _ng_routes(self, at_lp: Floats | None) -> tuple[CompletionBounds, Ints, bool]:
        """The last bounds, their routes that would lower the LP, and whether those spare an enumeration."""
        lp = self._lp
        is_robust = lp.phase is Phase.NG
        count = max(30, lp.network.turbine_count // 2)
        for weight in _SMOOTHING if self.centre is not None and is_robust else (0.0,):
            duals = lp.duals if self.centre is None else weight * self.centre + (1 - weight) * lp.duals
            if is_robust and len(routes := self._of_likely_designs(duals, count)):
                return self._prices, routes, True
            if weight and self._likely_designs is not None:
                continue
            prices = self._completion_at(duals, None if weight else at_lp)
            routes = prices.routes(count)
            costs = lp.reduced_costs_of(routes)
            if is_enough := costs.min(initial=0) < -(TOLERANCE if is_robust else _SPARES_AN_ENUMERATION):
                break
        return prices, routes[costs < -TOLERANCE], bool(is_enough)

    def _of_likely_designs(self, duals: Floats, count: int) -> Ints:
        """Rings that would lower the LP, of the few designs that were last the most attractive.

        They give only an estimate of the bound. Once that has gained much, all designs are priced.
        """
        lp = self._lp
        if self._likely_designs is None or self.bound == -math.inf:
            return np.zeros((0, lp.ng_sets.width), dtype=np.int32)
        reduced = lp.reduced_costs(duals)
        np.putmask(reduced, self._fixed, np.inf)
        prices = self._pricer.completion(lp.ng_sets, reduced, lp.rows, duals, self._likely_designs)
        estimate = self._bound_at(duals, prices.best)
        if self._estimate < estimate:
            self.centre = duals
            self._estimate = estimate
            if lp.objective - estimate < _LEFT_BY_AN_ESTIMATE * (lp.objective - self.bound):
                prices = self._completion_at(duals, reduced)
        routes = prices.routes(count)
        return routes[lp.reduced_costs_of(routes) < -TOLERANCE]

    def _enumerated(self, prices: CompletionBounds, ng_routes: Ints, at_lp: Floats) -> Ints | None:
        lp = self._lp
        enumeration = self.enumeration
        assert lp.listed is not None
        found = enumeration.for_pricing(prices)
        unseen = found.complete_to if enumeration.is_exact else 0
        if self._note(lp.duals, float(found.costs.min(initial=unseen))):
            self._prices = prices
        kept = lp.listed.routes[smallest(self._listed_costs, POOLED)]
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
            self.enumeration.fit_cap(self._best_ng_cost, self._lp.slack > TOLERANCE)

    def unfixed_below(self, cutoff: float) -> Bools:
        """The arcs that can still be in a layout below the cutoff."""
        lp = self._lp
        if lp.phase is not Phase.COMPLETE:
            self._pricer.count_pass(lp.ng_sets, 2)
            with self._tally.timing(self._pricer.counts):
                return self._unfixed & self._prices.columns_within(self._threshold(cutoff))
        assert lp.listed is not None
        stays = self._best_listed_costs <= self._threshold(cutoff)
        if stays.mean() > 1 - _WORTH_FIXING:
            return self._unfixed
        with self._tally.timing(self.enumeration.counts):
            lp.listed.keep(stays)
            return lp.listed.unfixed()

    def rule_out_designs(self) -> None:
        """At the root: note what a layout with a ring of each design costs at least."""
        ring_costs = self._lp.network.ring_costs
        if ring_costs is not None and self._lp.phase is not Phase.COMPLETE:
            assert isinstance(self._prices, DesignBounds)
            bounds = self._beside_one_route + self._prices.bests - TOLERANCE
            ring_costs.raise_least_costs(self._prices.designs, np.minimum(bounds, self._cutoff))

    def begin_pool(self, cutoff: float) -> None:
        """From now on the LP may have non-robust cuts."""
        with self._tally.timing(self.enumeration.counts):
            self._lp.adopt_enumeration(
                self.enumeration.first_pool(self._prices, self._threshold(cutoff)).routes
            )
        self._best_ng_cost = self._prices.best

    def list_all(self, cutoff: float) -> bool:
        """Enumerate every route that can be in a layout below the cutoff, if they are few enough."""
        with self._tally.timing(self.enumeration.counts):
            found = self.enumeration.every_route(self._prices, self._threshold(cutoff))
            if found is not None:
                self._lp.adopt_enumeration(found.routes, is_complete=True)
        return found is not None

    def _completion_at(self, duals: Floats, reduced: Floats | None = None) -> CompletionBounds:
        lp = self._lp
        reduced = lp.reduced_costs(duals) if reduced is None else reduced
        np.putmask(reduced, self._fixed, np.inf)
        ring_costs = lp.network.ring_costs
        designs = None if ring_costs is None else ring_costs.designs_below(self._cutoff)
        prices = self._pricer.completion(lp.ng_sets, reduced, lp.rows, duals, designs)
        self._pricer.counts["calls"] += 1
        if self._note(duals, prices.best):
            self._prices = prices
        if isinstance(prices, DesignBounds):
            self._likely_designs = prices.designs[:_LIKELY_DESIGNS]
            self._estimate = self.bound
        return prices

    def _from_list(self, at_lp: Floats) -> Ints:
        lp = self._lp
        counts = self.enumeration.counts
        assert lp.listed is not None
        with self._tally.timing(counts):
            costs = lp.listed.reduced_costs(
                np.where(self._unfixed, at_lp, np.inf), lp.duals[lp.rows.nonrobust]
            )
            self.enumeration.work += effort.of_listed(lp.listed.routes.size)
            self._listed_costs = costs
            if lp.is_complete and self._note(lp.duals, float(costs.min(initial=np.inf))):
                self._best_listed_costs = costs
            attractive = np.flatnonzero(costs < -TOLERANCE)
            attractive = attractive[smallest(costs[attractive], _ENTERING_FROM_A_LIST)]
        counts["calls"] += 1
        counts["columns"] += len(attractive)
        return lp.listed.routes[attractive]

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
        return self._lp.dual_value(duals) + min(self._most_routes * best, best) if best < math.inf else best

    def _threshold(self, cutoff: float) -> float:
        """The most that a route of a layout below the cutoff can cost at the centre."""
        return cutoff - self._beside_one_route + TOLERANCE
