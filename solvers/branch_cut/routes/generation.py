"""Finding the routes that the LP lacks, and the bound that comes with that.

There are three ways, from the cheapest to the strongest. The tables miss most tolls. A listing knows them,
but takes the longer the higher they are, so they are held to what it can afford. And once every route that
can matter is listed, pricing is a look at the list.
"""

import math

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST
from wfcr.solvers.branch_cut.routes.affording import POOLED, Listings
from wfcr.solvers.branch_cut.routes.branch_pricing import BranchPrices
from wfcr.solvers.branch_cut.routes.pricing import Prices, Tables
from wfcr.solvers.branch_cut.routes.route_list import RouteList
from wfcr.solvers.branch_cut.routes.route_lp import RouteLp

TOLERANCE = 1e-6
_SMOOTHING = 0.8, 0.5, 0.0  # weights of the best duals so far, tried in turn
_ENTERING_FROM_A_LIST = 150  # routes
_SPARES_A_LISTING = 20  # a gain of an ng-path that is worth taking first


class Generator:
    """``bound`` is the best since `begin`, and ``centre`` the duals that gave it."""

    def __init__(self, lp: RouteLp) -> None:
        self._lp, self._network, self.hoods, self.listings = lp, lp.network, lp.hoods, Listings(lp.hoods)
        self._most_routes = min(lp.network.turbine_count, lp.network.most_feeders) // (1 + self.hoods.is_ring)
        self.centre: Floats | None = None
        self.bound, self._best_in_tables = -math.inf, 0.0

    def begin(self, alive: Bools) -> None:
        """After the LP has got new rows or lost columns."""
        lp, self._alive, self.bound = self._lp, alive, -math.inf
        lp.limit_tolls(1e4 * TYPICAL_COST if lp.is_complete else self.listings.tolls)
        if self.centre is not None:
            self.centre = np.pad(self.centre, (0, len(lp.rows) - len(self.centre)))
            if lp.listed is None:
                self._prices_at(self.centre)

    def entering(self) -> Ints | None:
        """Routes that would lower the LP; none if it is optimal. None if its tolls were cut instead."""
        lp = self._lp
        at_lp = lp.reduced_costs(lp.duals)
        if lp.listed is not None and (len(routes := self._from_list(at_lp)) or lp.is_complete):
            return routes
        count = max(30, self._network.turbine_count // 2)
        for weight in _SMOOTHING if self.centre is not None and lp.listed is None else (0.0,):
            duals = lp.duals if self.centre is None else weight * self.centre + (1 - weight) * lp.duals
            prices = self._prices_at(duals, None if weight else at_lp)
            routes = prices.routes(count)
            costs = lp.reduced_costs_of(routes, at_lp)
            if costs.min(initial=0) < -(TOLERANCE if lp.listed is None else _SPARES_A_LISTING):
                return routes[costs < -TOLERANCE]
        self._best_in_tables = prices.best
        if lp.listed is None or prices.best > -TOLERANCE:
            return routes[:0]
        found, is_quick = self.listings.for_pricing(prices), self.listings.is_quick
        if self._note(lp.duals, float(found.costs.min(initial=0 if is_quick else found.complete_to))):
            self._prices = prices
        kept = lp.listed.routes[smallest(self._listed_costs, POOLED)]
        new = found.routes[smallest(found.costs, POOLED // 2)]
        lp.take_list(np.vstack([kept, new[~RouteList.holds(kept, new)]]))
        routes = np.vstack([routes[costs < -TOLERANCE], self._from_list(at_lp)])
        if found.complete_to >= 0 or len(routes) or is_quick:
            return routes
        self.listings.halve_tolls()
        lp.limit_tolls(self.listings.tolls)
        return None

    def fit_tolls(self) -> None:
        """Between rounds of cuts."""
        if self._lp.listed is not None and not self._lp.is_complete and not self.listings.is_quick:
            self.listings.fit_tolls(self._best_in_tables, self._lp.leeway > TOLERANCE)

    def strike(self, cutoff: float) -> Bools:
        """The columns that can still be in a layout below the cutoff."""
        lp = self._lp
        if not lp.is_complete:
            lp.effort += 2 * self._pricing_effort
            return self._alive & (self._prices.through_columns <= self._room(cutoff))
        assert lp.listed is not None
        if (stays := self._best_listed_costs <= self._room(cutoff)).mean() > 0.9:
            return self._alive
        lp.listed.keep(stays)
        return lp.listed.alive()

    def begin_pool(self, cutoff: float) -> None:
        """From now on the LP may have tolled rows."""
        self._lp.take_list(self.listings.first_pool(self._prices, self._room(cutoff)).routes)
        self._best_in_tables = self._prices.best

    def list_all(self, cutoff: float) -> bool:
        """List every route that can be in a layout below the cutoff, if they are few enough."""
        found = None if self._lp.is_complete else self.listings.complete(self._prices, self._room(cutoff))
        if found is not None:
            self._lp.take_list(found.routes, is_complete=True)
        return found is not None

    @property
    def _pricing_effort(self) -> float:
        return effort.of_route_pricing(self.hoods.back.size * (len(self.hoods.loads) + self.hoods.is_ring))

    def _prices_at(self, duals: Floats, reduced: Floats | None = None) -> Tables:
        reduced = self._lp.reduced_costs(duals) if reduced is None else reduced
        kind = BranchPrices if self.hoods.forks else Prices
        prices = kind(self.hoods, np.where(self._alive, reduced, np.inf), self._lp.rows, duals)
        self._lp.effort += self._pricing_effort
        if self._note(duals, prices.best):
            self._prices = prices
        return prices

    def _from_list(self, at_lp: Floats) -> Ints:
        lp = self._lp
        assert lp.listed is not None
        costs = lp.listed.reduced_costs(np.where(self._alive, at_lp, np.inf), lp.duals[lp.rows.tolled])
        lp.effort += effort.of_listed(lp.listed.routes.size)
        self._listed_costs = costs
        if lp.is_complete and self._note(lp.duals, float(costs.min(initial=np.inf))):
            self._best_listed_costs = costs
        attractive = np.flatnonzero(costs < -TOLERANCE)
        return lp.listed.routes[attractive[smallest(costs[attractive], _ENTERING_FROM_A_LIST)]]

    def _note(self, duals: Floats, best: float) -> bool:
        """A layout has only so many routes, and none costs less than ``best`` at these duals."""
        value = self._lp.dual_value(duals)
        bound = value + min(self._most_routes * best, best) if best < math.inf else best
        if bound <= self.bound:
            return False
        self.centre, self.bound = duals, bound
        self._beside_one_route = value + (self._most_routes - 1) * min(best, 0)
        return True

    def _room(self, cutoff: float) -> float:
        """The most that a route of a layout below the cutoff can cost at the centre."""
        return cutoff - self._beside_one_route + TOLERANCE
