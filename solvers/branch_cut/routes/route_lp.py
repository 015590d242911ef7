"""The LP whose columns are whole routes. Its rows are the network's own, so every rule and cut applies."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.tolerances import LP_TOLERANCE
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST, Network
from wfcr.solvers.branch_cut.model.rows import ENTERING, LEAVING, Rows
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.routes.pricing import NgSets
from wfcr.solvers.branch_cut.routes.route_list import (
    RouteList,
    incidence,
    route_coefficients,
    sums_along,
)

_ELASTIC = 30 * TYPICAL_COST  # at first, the most that the duals of all cuts add up to
_NARROW_BOX = 0.25 * TYPICAL_COST  # by which a dual may pass its guess at first,
_WIDE_BOX = 8 * TYPICAL_COST  # and once the LP has a basis
_WIDEST_BOX = 1e12 * TYPICAL_COST
_KEPT_ROUTES = 1200
_PASSES_TO_ADOPT = 6  # over enumerated routes
_SHARE_OF_A_LINK = 0.7  # in the guess of a turbine's dual
_NOTHING = 1e-12


class Phase(Enum):
    """How routes are priced."""

    NG = auto()  # by the ng-relaxation alone, so all cuts are robust
    POOL = auto()  # from a pool of enumerated routes, which is renewed when it has none to give
    COMPLETE = auto()  # from a list of all that can be in a better layout


class RouteLp(Relaxation):
    """The restricted master LP on routes.

    ``columns`` is (routes, width). Once ``is_complete``, a better layout needs only ``enumerated`` routes.

    A few routes seldom cover a farm, and the artificial column alone would give wild duals. So each
    turbine has an artificial variable for its link, priced a little above a guess of its dual, and an
    elastic one gives way in all other rows. Their prices rise while they are in use. The bound never depends
    on them.
    """

    def __init__(self, ng_sets: NgSets) -> None:
        super().__init__(ng_sets.network)
        self.ng_sets = ng_sets
        self._first += ng_sets.network.turbine_count + 2
        self._dual_cap = 0.0
        self.guessed_duals = _guessed_duals(ng_sets.network)
        self._box = _WIDE_BOX
        self.enumerated: RouteList | None = None

    def load(self, snapshot: Snapshot, unfixed: Bools, artificial_cost: float) -> None:
        self.enumerated = None
        self.is_complete = bool(snapshot.is_complete)
        self._box = _WIDE_BOX if snapshot.basis is not None else _NARROW_BOX
        super().load(snapshot, unfixed, artificial_cost)
        if snapshot.enumerated is not None:
            is_alive = self._are_unfixed(snapshot.enumerated, unfixed)
            self.adopt_enumeration(snapshot.enumerated[is_alive], self.is_complete)

    @property
    def phase(self) -> Phase:
        if self.enumerated is None:
            return Phase.NG
        return Phase.COMPLETE if self.is_complete else Phase.POOL

    def snapshot(self) -> Snapshot:
        enumerated = None if self.enumerated is None else self.enumerated.routes
        return replace(super().snapshot(), enumerated=enumerated, is_complete=self.is_complete)

    def adopt_enumeration(self, routes: Ints, is_complete: bool = False) -> None:
        """Price from these routes. If the list is complete, shut the LP's other columns."""
        self.enumerated = RouteList(self.ng_sets, routes)
        self.is_complete = is_complete
        self.enumerated.add_rows(self.rows.select(self.rows.nonrobust))
        self.work += effort.of_pricing_enumerated(routes.size, _PASSES_TO_ADOPT)
        if is_complete:
            self._shut(~RouteList.holds(routes, self.columns))

    def reduced_costs_of(self, routes: Ints) -> Floats:
        """The reduced costs of any routes, at the LP's duals."""
        priced = np.flatnonzero(self.duals)
        rows = self.rows.select(self.duals != 0)
        return self._costs(routes) - self.duals[priced] @ route_coefficients(self.ng_sets, rows, routes)

    def add_rows(self, rows: Rows, keep: bool = False) -> None:
        super().add_rows(rows, keep)
        if self.enumerated is not None:
            self.enumerated.add_rows(rows.select(rows.nonrobust))

    def drop_idle(self, row_patience: int) -> Bools:
        was_nonrobust = self.rows.nonrobust
        stays = super().drop_idle(row_patience)
        if self.enumerated is not None:
            self.enumerated.keep_rows(stays[was_nonrobust])
        return stays

    @property
    def is_crowded(self) -> bool:
        return len(self.columns) > 2 * _KEPT_ROUTES + len(self.rows)

    @property
    def artificial_use(self) -> float:
        """How much the LP uses of what is no route."""
        return self.artificial + float(self._first_values[-1 - self.network.turbine_count :].sum())

    def cap_duals(self, most: float) -> None:
        """The duals of the non-robust rows add up to no more than this; then they all give way alike."""
        self._dual_cap = most
        self._highs.changeColCost(1 + len(self.network.auxiliaries), most)

    @property
    def slack(self) -> float:
        """By how much the non-robust rows give way."""
        return float(self._first_values[1 + len(self.network.auxiliaries)])

    def raise_artificial_prices(self) -> bool:
        """Make the artificial variables dearer. Return False if they are dear beyond reason."""
        self._box *= 2 if self._box < _WIDE_BOX else 4
        costs = self._artificial_costs()
        places = np.arange(self._first - len(costs), self._first, dtype=np.int32)
        self._highs.changeColsCost(len(costs), places, costs)
        return self._box < _WIDEST_BOX

    @property
    def is_boxed(self) -> bool:
        return self._box < _WIDE_BOX

    def _artificial_costs(self) -> Floats:
        return np.append(self.guessed_duals + self._box, _ELASTIC * max(1, self._box / _WIDE_BOX))

    def solution(self) -> tuple[Ints, Floats]:
        routes, values = self.routes_in_use()
        columns, matrix = incidence(routes)
        return columns, values @ matrix

    def routes_in_use(self) -> tuple[Ints, Floats]:
        """The routes of the LP's solution, and their values."""
        return super().solution()

    def _add_further_variables(self) -> None:
        costs = self._artificial_costs()
        nothing = np.zeros(0, dtype=np.int32)
        self._highs.addCol(self._dual_cap, 0, np.inf, 0, nothing, nothing)
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(len(costs), costs, *bounds, 0, np.zeros(len(costs), np.int32), nothing, nothing)

    def _first_coefficients(self, rows: Rows) -> Floats:
        place = len(self.rows) + np.arange(len(rows))
        of_slack = np.where(rows.nonrobust, -1.0, 0.0)
        of_turbines = place[:, None] == np.arange(self.network.turbine_count)  # the first rows are theirs
        giving_way = np.isinf(rows.upper).astype(float) - np.isinf(rows.lower)
        of_elastic = np.where(rows.nonrobust, 0.0, giving_way)
        return np.column_stack([super()._first_coefficients(rows), of_slack, of_turbines, of_elastic])

    def _matrix(self, rows: Rows, columns: Ints) -> Floats:
        return route_coefficients(self.ng_sets, rows, columns)

    def _costs(self, columns: Ints) -> Floats:
        return sums_along(columns, self.network.costs) + self.network.surcharges(columns)

    def _are_unfixed(self, columns: Ints, unfixed: Bools) -> Bools:
        return np.asarray(np.append(unfixed, True).take(columns).all(axis=1))

    def _are_idle(self) -> Bools:
        if not len(self._reduced):
            return np.zeros(0, dtype=bool)
        last = min(len(self._reduced) - 1, _KEPT_ROUTES)
        return self._reduced > max(np.partition(self._reduced, last)[last], LP_TOLERANCE)


def _guessed_duals(network: Network) -> Floats:
    """What a turbine adds to a layout: its share of a full feeder, and most of a short link."""
    n = network.turbine_count
    loads = network.grades.load
    feeder = network.costs[loads == loads.max(), :, n:].min(axis=(0, 2))
    half_full = network.costs[np.abs(loads - loads.max() / 2).argmin(), :, :n]
    link = np.sort(half_full, axis=1)[:, :2].mean(axis=1)
    share_of_feeder = _finite(feeder) * network.units / loads.max()
    return np.maximum(share_of_feeder + _SHARE_OF_A_LINK * _finite(link), 0)


def _finite(costs: Floats) -> Floats:
    """The dearest finite cost stands in for infinite ones."""
    is_finite = np.isfinite(costs)
    return np.where(is_finite, costs, costs.max(where=is_finite, initial=0))


def not_implied(network: Network, rows: Rows) -> Bools:
    """Leave out the rows on one turbine that every string through it keeps, such as its balance of loads."""
    n = network.turbine_count
    load = network.grades.load
    stays = np.ones(len(rows), dtype=bool)
    is_plain = (rows.members.sum(axis=1) == 1) & rows.members[:, :n].any(axis=1)
    is_plain[np.concatenate([rows.entry_row, rows.auxiliary_row, np.arange(n)])] = False
    for row in np.flatnonzero(is_plain).tolist():
        leaving = rows.weights[row, LEAVING]
        entering = rows.weights[row, ENTERING]
        power = network.units[rows.members[row].argmax()]
        sums = (leaving[:, None] + entering)[load[:, None] == load + power]
        at_tip = leaving[load == 0] if network.grades.tie_count else np.zeros(1)
        sums = np.append(sums, leaving[load == power, None] + at_tip)
        stays[row] = (sums < rows.lower[row] - _NOTHING).any() or (sums > rows.upper[row] + _NOTHING).any()
    return stays


def route_lp_of(point: Point) -> RouteLp:
    """The LP of a point that is known to be on routes."""
    lp = point.master.lp
    assert isinstance(lp, RouteLp)
    return lp
