"""Finding the routes that the LP lacks, and the bound that comes with that.

There are three ways, from the cheapest to the strongest. The tables of ng-paths know no rounded rows. A
listing does, but takes the longer the more those rows charge, so their tolls are held to what it can afford.
And once every route that can matter is listed, pricing is a look at the list.
"""

import math
import os
from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.branch_listing import BranchLister
from wfcr.solvers.branch_cut.routes.branch_pricing import BranchPrices
from wfcr.solvers.branch_cut.routes.closing import Listing
from wfcr.solvers.branch_cut.routes.listing import Lister
from wfcr.solvers.branch_cut.routes.pricing import Prices, Tables
from wfcr.solvers.branch_cut.routes.route_list import RouteList
from wfcr.solvers.branch_cut.routes.route_lp import RouteLp

TOLERANCE = 1e-6
_SMOOTHING = 0.8, 0.5, 0.0  # weights of the best duals so far, tried in turn
_POOLED, _MOST_LISTED, _ENTERING_FROM_A_LIST = 10_000, int(os.environ.get("ML", 300_000)), 150  # routes
_MOST_STRINGS, _QUICK_STRINGS = 1_500_000, 3000
_WORTH_POOLING = float(os.environ.get("WP", 0.15)) * TYPICAL_COST
_MOST_CUT_SHORT = 12  # listings in a row
_SPARES_A_LISTING = 20  # a gain of an ng-path that is worth taking first
_FIRST_TOLLS = 0.6 * TYPICAL_COST  # for each route of a layout


class _Growth(NamedTuple):
    """Of a listing, in steps."""

    doubling: float  # so much more room doubles them
    pricing: float  # what the tolls are fitted to
    complete: float  # the most that is worth a complete list


_OF_STRINGS = _Growth(0.3 * TYPICAL_COST, 1e6, 3e6)
_OF_RINGS = _Growth(0.5 * TYPICAL_COST, 1e6, 6e6)
_OF_TREES = _Growth(0.18 * TYPICAL_COST, float(os.environ.get("ST", 5e5)), 1e6)


class TooManyRoutes(Exception):
    """Even without tolls, listings can't show that the LP lacks no branch."""


class Generator:
    """``bound`` is the best since `begin`, and ``centre`` the duals that gave it."""

    def __init__(self, lp: RouteLp) -> None:
        self._lp, self._network, self.hoods = lp, lp.network, lp.hoods
        strings = 1 + self.hoods.is_ring
        self._most_routes = min(lp.network.turbine_count, lp.network.most_feeders) // strings
        self._tolls = _FIRST_TOLLS * lp.network.units.sum() / (strings * self.hoods.loads[-1])
        self._growth = _OF_TREES if self.hoods.forks else _OF_RINGS if self.hoods.is_ring else _OF_STRINGS
        self._steps, self._gap_of_steps, self._cut_short = 1000.0, 0.0, 0
        self._room_of_a_full_list, self._best_in_tables = math.inf, 0.0
        self.centre: Floats | None = None
        self.bound, self._is_quick = -math.inf, False

    def be_quick(self, other: "Generator") -> None:
        """Go on with the other's tolls, and list only the likeliest routes."""
        self._tolls, self._is_quick = other._tolls, True
        self._steps, self._gap_of_steps = other._steps, other._gap_of_steps
        self._growth = self._growth._replace(complete=self._growth.complete / 10)

    def begin(self, alive: Bools) -> None:
        """After the LP has got new rows or lost columns."""
        lp, self._alive, self.bound = self._lp, alive, -math.inf
        lp.limit_tolls(1e4 * TYPICAL_COST if lp.is_complete else self._tolls)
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
        # Wild duals make a full listing long, and a short one then finds routes enough.
        is_wild = self._steps_for(_WORTH_POOLING - prices.best) > 5 * self._growth.pricing
        for most in (
            [_QUICK_STRINGS] if self._is_quick else [10 * _QUICK_STRINGS, _MOST_STRINGS // 2][not is_wild :]
        ):
            found = self._listing(prices, _WORTH_POOLING, _POOLED, most)
            assert found is not None
            if found.complete_to >= 0 or found.costs.min(initial=0) < -TOLERANCE:
                break
        if self._note(lp.duals, float(found.costs.min(initial=0 if self._is_quick else found.complete_to))):
            self._prices = prices
        kept = lp.listed.routes[smallest(self._listed_costs, _POOLED)]
        new = found.routes[smallest(found.costs, _POOLED // 2)]
        lp.take_list(np.vstack([kept, new[~RouteList.holds(kept, new)]]))
        routes = np.vstack([routes[costs < -TOLERANCE], self._from_list(at_lp)])
        self._cut_short = 0 if found.complete_to >= 0 or self._is_quick else self._cut_short + 1
        if self.hoods.forks and self._cut_short > (_MOST_CUT_SHORT if len(routes) or self._tolls > 1 else 0):
            raise TooManyRoutes
        if not self._cut_short or len(routes):
            return routes
        self._tolls = self._tolls / 2 if self._tolls > 1 else 1.0
        lp.limit_tolls(self._tolls if self._tolls > 1 else 0)
        return None

    def fit_tolls(self) -> None:
        """Between rounds of cuts."""
        if self._lp.listed is not None and not self._lp.is_complete and not self._is_quick:
            spare = self._growth.pricing / self._steps_for(_WORTH_POOLING - self._best_in_tables)
            if spare < 0.3:
                self._tolls *= 0.9
            elif spare > 1 and self._lp.leeway > TOLERANCE:
                self._tolls = max(self._tolls * min(spare**0.2, 1.5), 0.1 * TYPICAL_COST)

    def _steps_for(self, gap: float) -> float:
        """Of a listing whose limit lies so far above the tables' cheapest route."""
        return float(self._steps * 2 ** min(50, (gap - self._gap_of_steps) / self._growth.doubling))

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
        """From now on the LP may have rounded rows."""
        found = self._listing(self._prices, min(self._room(cutoff), 0.4 * TYPICAL_COST), _POOLED, _POOLED)
        assert found is not None
        self._lp.take_list(found.routes)
        self._best_in_tables = self._prices.best

    def first_branches(self, reduced: Floats, rows: Rows) -> Listing | None:
        """The cheapest at the reduced costs of an LP on links. None if even those are too many."""
        prices, most = (
            BranchPrices(self.hoods, reduced, rows, np.zeros(len(rows))),
            200 * len(self.hoods.near),
        )
        found = self._listing(prices, float(os.environ.get("FL", 0.45)) * TYPICAL_COST, most, 3 * most)
        return (
            found if found is not None and found.complete_to >= _WORTH_POOLING and len(found.routes) else None
        )

    def list_all(self, cutoff: float) -> bool:
        """List every route that can be in a layout below the cutoff, if they seem few enough."""
        lp, room = self._lp, self._room(cutoff)
        expected = self._steps_for(room - self._prices.best)
        if lp.is_complete or expected > self._growth.complete or room > self._room_of_a_full_list:
            return False
        found = self._listing(self._prices, room, _MOST_LISTED, _MOST_STRINGS, gives_up=True)
        if found is None:
            self._room_of_a_full_list = 0.75 * room
            return False
        self._room_of_a_full_list *= 1.05
        lp.take_list(found.routes, is_complete=True)
        return True

    @property
    def _pricing_effort(self) -> float:
        return effort.of_route_pricing(self.hoods.back.size * (len(self.hoods.loads) + self.hoods.is_ring))

    def _prices_at(self, duals: Floats, reduced: Floats | None = None) -> Tables:
        reduced = self._lp.reduced_costs(duals) if reduced is None else reduced
        prices = (BranchPrices if self.hoods.forks else Prices)(
            self.hoods, np.where(self._alive, reduced, np.inf), self._lp.rows, duals
        )
        self._lp.effort += self._pricing_effort
        if self._note(duals, prices.best):
            self._prices = prices
        return prices

    def _listing(
        self, prices: Tables, limit: float, most: int, most_strings: int, gives_up: bool = False
    ) -> Listing | None:
        lp, found = (
            self._lp,
            (BranchLister if self.hoods.forks else Lister)(prices, limit).routes(
                most, most_strings, gives_up
            ),
        )
        lp.effort += 2 * self._pricing_effort + effort.of_listing(found.steps if found else 2 * most_strings)
        if found is not None and (found.complete_to >= 0 or most_strings > 10 * _QUICK_STRINGS):
            self._steps, self._gap_of_steps = max(1, found.steps), found.complete_to - prices.best
        return found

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
