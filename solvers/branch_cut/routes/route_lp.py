"""The LP whose columns are whole routes. Its rows are the network's own, so every rule and cut applies."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST, Network
from wfcr.solvers.branch_cut.model.rows import ENTERING, LEAVING, Rows
from wfcr.solvers.branch_cut.routes.pricing import NgSets
from wfcr.solvers.branch_cut.routes.route_list import (
    RouteList,
    incidence,
    route_coefficients,
    sums_along,
)

_ELASTIC = 30 * TYPICAL_COST  # at first, the most that the duals of all cuts add up to
_KEPT_ROUTES = 1200


class Phase(Enum):
    """How routes are priced."""

    NG = auto()  # by the ng-relaxation alone, so all cuts are robust
    POOL = auto()  # from a pool of enumerated routes, which is renewed when it has none to give
    COMPLETE = auto()  # from a list of all that can be in a better layout


class RouteLp(Relaxation):
    """``columns`` is (routes, width). Once ``is_complete``, a better layout needs only ``listed`` routes.

    A few routes seldom cover a farm, and the artificial column alone would give wild duals. So each
    turbine has a stand-in for its link, and one elastic variable gives way in all other rows. Their prices
    rise while they are in use. The bound never depends on them.
    """

    def __init__(self, ng_sets: NgSets) -> None:
        super().__init__(ng_sets.network)
        self.ng_sets, network, n = ng_sets, ng_sets.network, ng_sets.network.turbine_count
        self._first += n + 2
        self._dual_cap = 0.0
        feeder = network.costs[:, :, n:].min(axis=(0, 2))
        feeder = np.where(np.isfinite(feeder), feeder, 0).clip(0) + 3 * TYPICAL_COST
        self._artificial_costs, self._artificial_factor = np.append(feeder, _ELASTIC), 1.0
        self.listed: RouteList | None = None

    def load(self, snapshot: Snapshot, unfixed: Bools, artificial_cost: float) -> None:
        self.listed, self.is_complete, self._artificial_factor = None, bool(snapshot.is_complete), 1.0
        super().load(snapshot, unfixed, artificial_cost)
        if snapshot.listed is not None:
            self.take_list(snapshot.listed[self._are_unfixed(snapshot.listed, unfixed)], self.is_complete)

    @property
    def phase(self) -> Phase:
        return Phase.NG if self.listed is None else Phase.COMPLETE if self.is_complete else Phase.POOL

    def snapshot(self) -> Snapshot:
        listed = None if self.listed is None else self.listed.routes
        return replace(super().snapshot(), listed=listed, is_complete=self.is_complete)

    def take_list(self, routes: Ints, is_complete: bool = False) -> None:
        self.listed, self.is_complete = RouteList(self.ng_sets, routes), is_complete
        self.listed.add_rows(self.rows.select(self.rows.nonrobust))
        self.work += effort.of_listed(routes.size, 6)
        if is_complete:
            self._shut(~RouteList.holds(routes, self.columns))

    def reduced_costs_of(self, routes: Ints, of_columns: Floats) -> Floats:
        costs = sums_along(routes, of_columns)
        if (charging := self.rows.nonrobust & (self.duals < 0)).any():
            costs -= self.duals[charging] @ route_coefficients(
                self.ng_sets, self.rows.select(charging), routes, only_nonrobust=True
            )
        return costs

    def add_rows(self, rows: Rows, keep: bool = False) -> None:
        super().add_rows(rows, keep)
        if self.listed is not None:
            self.listed.add_rows(rows.select(rows.nonrobust))

    def drop_idle(self, row_patience: int) -> Bools:
        was_nonrobust = self.rows.nonrobust
        stays = super().drop_idle(row_patience)
        if self.listed is not None:
            self.listed.keep_rows(stays[was_nonrobust])
        return stays

    @property
    def is_crowded(self) -> bool:
        return len(self.columns) > 2 * _KEPT_ROUTES + len(self.rows)

    @property
    def artificial_use(self) -> float:
        """How much the LP uses of what is no route."""
        return self.artificial + float(self._first_values[-len(self._artificial_costs) :].sum())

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
        self._artificial_factor *= 4
        places = np.arange(self._first - len(self._artificial_costs), self._first, dtype=np.int32)
        self._highs.changeColsCost(len(places), places, self._artificial_factor * self._artificial_costs)
        return self._artificial_factor < 1e12

    def solution(self) -> tuple[Ints, Floats]:
        routes, values = self.routes_in_use()
        columns, matrix = incidence(routes)
        return columns, values @ matrix

    def routes_in_use(self) -> tuple[Ints, Floats]:
        return super().solution()

    def _add_own_variables(self) -> None:
        count, nothing = len(self._artificial_costs), np.zeros(0, dtype=np.int32)
        self._highs.addCol(self._dual_cap, 0, np.inf, 0, nothing, nothing)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(
            count, self._artificial_costs, *bounds, 0, np.zeros(count, np.int32), nothing, nothing
        )

    def _first_coefficients(self, rows: Rows) -> Floats:
        place, n = len(self.rows) + np.arange(len(rows)), self.network.turbine_count
        elastic = 1.0 * np.isinf(rows.upper) - np.isinf(rows.lower)
        own = -1.0 * rows.nonrobust, place[:, None] == np.arange(n), elastic * ~rows.nonrobust
        return np.column_stack([super()._first_coefficients(rows), *own])

    def _matrix(self, rows: Rows, columns: Ints) -> Floats:
        return route_coefficients(self.ng_sets, rows, columns)

    def _costs(self, columns: Ints) -> Floats:
        return sums_along(columns, self.network.costs)

    def _are_unfixed(self, columns: Ints, unfixed: Bools) -> Bools:
        return np.asarray(np.append(unfixed, True).take(columns).all(axis=1))

    def _are_idle(self) -> Bools:
        count = min(len(self._reduced) - 1, _KEPT_ROUTES)
        return self._reduced > (max(np.partition(self._reduced, count)[count], 1e-6) if count >= 0 else 0)


def not_implied(network: Network, rows: Rows) -> Bools:
    """Leave out the rows on one turbine that every string through it keeps, such as its balance of loads."""
    n, load, stays = network.turbine_count, network.grades.load, np.ones(len(rows), dtype=bool)
    is_plain = (rows.members.sum(axis=1) == 1) & rows.members[:, :n].any(axis=1)
    is_plain[rows.entry_row] = is_plain[rows.auxiliary_row] = is_plain[:n] = False
    for row in np.flatnonzero(is_plain).tolist():
        leaving, entering = rows.weights[row, LEAVING], rows.weights[row, ENTERING]
        power = network.units[rows.members[row].argmax()]
        sums = (leaving[:, None] + entering)[load[:, None] == load + power]
        at_tip = leaving[load == 0] if network.grades.tie_count else np.zeros(1)
        sums = np.append(sums, leaving[load == power, None] + at_tip)
        stays[row] = (sums < rows.lower[row] - 1e-12).any() or (sums > rows.upper[row] + 1e-12).any()
    return stays
