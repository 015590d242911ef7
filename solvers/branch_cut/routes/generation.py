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
_WORTH_FIXING = 0.1  # of a complete list


class Generator:
    """``bound`` is the best since `begin`, and ``centre`` the duals that gave it.

    With an enumeration that is not exact it is only an estimate, which a dive prunes by.
    """

    def __init__(self, lp: RouteLp, pricer: NgPricer, enumeration: Enumeration | None, tally: Tally) -> None:
        self._lp = lp
        self._pricer = pricer
        self._enumeration = enumeration
        self._tally = tally
        self._most_routes = min(lp.network.turbine_count, lp.network.most_feeders) // (1 + lp.ng_sets.is_ring)
        self._best_ng_cost = 0.0
        self.centre: Floats | None = None
        self.bound = -math.inf

    @property
    def enumeration(self) -> Enumeration:
        assert self._enumeration is not None
        return self._enumeration

    def begin(self, unfixed: Bools) -> None:
        """After the LP has got new rows or lost columns."""
        lp = self._lp
        self._unfixed = unfixed
        self._fixed = ~unfixed
        self.bound = -math.inf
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
            prices = self._completion_at(duals, None if weight else at_lp)
            routes = prices.routes(count)
            costs = lp.reduced_costs_of(routes)
            if is_enough := costs.min(initial=0) < -(TOLERANCE if is_robust else _SPARES_AN_ENUMERATION):
                break
        return prices, routes[costs < -TOLERANCE], bool(is_enough)

    def _enumerated(self, prices: CompletionBounds, ng_routes: Ints, at_lp: Floats) -> Ints | None:
        lp, enumeration = self._lp, self.enumeration
        assert lp.listed is not None
        found = enumeration.for_pricing(prices)
        unseen = found.complete_to if enumeration.is_exact else 0
        if self._note(lp.duals, float(found.costs.min(initial=unseen))):
            self._prices = prices
        kept = lp.listed.routes[smallest(self._listed_costs, POOLED)]
        new = found.routes[smallest(found.costs, POOLED // 2)]
        lp.take_list(np.vstack([kept, new[~RouteList.holds(kept, new)]]))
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
                return self._unfixed & (self._prices.through_columns <= self._threshold(cutoff))
        assert lp.listed is not None
        stays = self._best_listed_costs <= self._threshold(cutoff)
        if stays.mean() > 1 - _WORTH_FIXING:
            return self._unfixed
        with self._tally.timing(self.enumeration.counts):
            lp.listed.keep(stays)
            return lp.listed.unfixed()

    def begin_pool(self, cutoff: float) -> None:
        """From now on the LP may have non-robust cuts."""
        with self._tally.timing(self.enumeration.counts):
            self._lp.take_list(self.enumeration.first_pool(self._prices, self._threshold(cutoff)).routes)
        self._best_ng_cost = self._prices.best

    def list_all(self, cutoff: float) -> bool:
        """Enumerate every route that can be in a layout below the cutoff, if they are few enough."""
        with self._tally.timing(self.enumeration.counts):
            found = self.enumeration.every_route(self._prices, self._threshold(cutoff))
            if found is not None:
                self._lp.take_list(found.routes, is_complete=True)
        return found is not None

    def _completion_at(self, duals: Floats, reduced: Floats | None = None) -> CompletionBounds:
        lp = self._lp
        reduced = lp.reduced_costs(duals) if reduced is None else reduced
        np.putmask(reduced, self._fixed, np.inf)
        prices = self._pricer.completion(lp.ng_sets, reduced, lp.rows, duals)
        self._pricer.counts["calls"] += 1
        if self._note(duals, prices.best):
            self._prices = prices
        return prices

    def _from_list(self, at_lp: Floats) -> Ints:
        lp, counts = self._lp, self.enumeration.counts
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
        bound = value + min(self._most_routes * best, best) if best < math.inf else best
        if bound <= self.bound:
            return False
        self.centre = duals
        self.bound = bound
        self._beside_one_route = value + (self._most_routes - 1) * min(best, 0)
        return True

    def _threshold(self, cutoff: float) -> float:
        """The most that a route of a layout below the cutoff can cost at the centre."""
        return cutoff - self._beside_one_route + TOLERANCE
