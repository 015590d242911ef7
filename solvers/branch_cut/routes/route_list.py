"""A list of routes, priced by looking at each."""

from types import ModuleType
from typing import TYPE_CHECKING, cast

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.branch_cut.model.rows import REPEATING, Rows
from wfcr.solvers.branch_cut.routes.enclosure import Regions
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN, NgSets
from wfcr.solvers.branch_cut.routes.route_cuts import repeats

if TYPE_CHECKING:
    from scipy.sparse import csr_array


_FEW_ENTRIES = 20_000  # so few are sorted sooner than counted
_NOTHING = 1e-12
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # the multiplier of Fibonacci hashing
_SHIFT = np.uint64(29)


def _sparse() -> ModuleType:
    """It is slow to import, and a search on arcs never needs it."""
    from scipy import sparse

    return cast(ModuleType, sparse)


def incidence(routes: Ints) -> tuple[Ints, "csr_array"]:
    """The columns that the routes have, and how often each has each, as (routes, those columns)."""
    is_column = routes != NO_COLUMN
    flat = routes[is_column]
    starts = np.append(0, np.cumsum(is_column.sum(axis=1)))
    if len(flat) < _FEW_ENTRIES:
        used, place = np.unique(flat, return_inverse=True)
    else:
        is_used = np.bincount(flat) > 0
        used = np.flatnonzero(is_used)
        place = (np.cumsum(is_used, dtype=np.int32) - 1)[flat]
    matrix = _sparse().csr_array((np.ones(len(flat)), place, starts), (len(routes), len(used)))
    return used.astype(np.intp), matrix


def sums_along(routes: Ints, table: Floats) -> Floats:
    """For each route, the sum of its columns' entries in a table."""
    return np.asarray(np.where(routes == NO_COLUMN, 0, table.take(routes)).sum(axis=1))


def rounded_down(sums: Floats) -> Floats:
    """The floor of sums that may be whole but for rounding."""
    return np.floor(sums + ROUNDING)


def route_coefficients(ng_sets: NgSets, rows: Rows, routes: Ints) -> Floats:
    """As (rows, routes)."""
    network = ng_sets.network
    used, matrix = incidence(routes)
    sums = (matrix @ rows.matrix(network.describe(used)).T).T
    sums[rows.rounded] = rounded_down(sums[rows.rounded])
    repeating = rows.trait == REPEATING
    if repeating.any():
        sums[repeating] += repeats(network, routes)
    if ng_sets.enclosures is not None and rows.trait[~repeating].any():
        sums += ng_sets.enclosures.regions(routes).counted(rows, network.turbine_count)
    sums[np.abs(sums) < _NOTHING] = 0
    return np.asarray(sums)


def _fingerprints(routes: Ints) -> Ints:
    """Equal for equal routes, in whatever order they have their columns."""
    mixed = (routes.astype(np.uint64) + np.uint64(1)) * _GOLDEN
    return np.asarray((mixed * (mixed >> _SHIFT)).sum(axis=1).view(np.int64))


def distinct_places(routes: Ints) -> Ints:
    """One place for each route that is among them."""
    return np.unique(_fingerprints(routes), return_index=True)[1]


class RouteList:
    """Enumerated routes, with the coefficients of the LP's non-robust rows in their order."""

    def __init__(self, ng_sets: NgSets, routes: Ints) -> None:
        self._network = ng_sets.network
        self._enclosures = ng_sets.enclosures
        self.routes = routes
        self._columns, self._matrix = incidence(routes)
        self._surcharges = self._network.surcharges(routes)
        self._by_column: csr_array | None = None
        self._regions: Regions | None = None
        self._nonrobust = _sparse().csr_array((0, len(routes)))

    def __len__(self) -> int:
        return len(self.routes)

    def add_rows(self, rows: Rows) -> None:
        """They are all non-robust."""
        if len(rows):
            if self._by_column is None:
                self._by_column = self._matrix.T.tocsr()
            weights = rows.matrix(self._network.describe(self._columns)) * rows.rounded[:, None]
            sums = _sparse().csr_array(weights) @ self._by_column
            sums.data = rounded_down(sums.data)
            sums.eliminate_zeros()
            if self._enclosures is not None and rows.trait.any():
                self._regions = self._regions or self._enclosures.regions(self.routes)
                counted = self._regions.counted(rows, self._network.turbine_count)
                places = np.flatnonzero(counted)
                starts = np.arange(len(rows) + 1) * len(self)
                entries = np.ones(len(places)), places % max(1, len(self)), np.searchsorted(places, starts)
                sums += _sparse().csr_array(entries, sums.shape)
            self._nonrobust = _sparse().vstack([self._nonrobust, sums], format="csr")

    def keep_rows(self, stays: Bools) -> None:
        """Follow the LP when it drops non-robust rows."""
        if not stays.all():
            self._nonrobust = self._nonrobust[stays]

    def keep(self, stays: Bools) -> None:
        """Keep only the marked routes."""
        self.routes = self.routes[stays]
        self._matrix = self._matrix[stays]
        self._by_column = None
        self._surcharges = self._surcharges[stays]
        self._nonrobust = self._nonrobust[:, np.flatnonzero(stays)]
        self._regions = self._regions and self._regions.select(np.flatnonzero(stays))

    def reduced_costs(self, of_columns: Floats, nonrobust_duals: Floats) -> Floats:
        """Of every route in the list."""
        of_routes = self._matrix @ of_columns.take(self._columns) + self._surcharges
        return np.asarray(of_routes - nonrobust_duals @ self._nonrobust)

    def unfixed(self) -> Bools:
        """The network's columns that some route has."""
        unfixed = np.zeros(self._network.costs.shape, dtype=bool)
        unfixed.ravel()[self._columns] = np.bincount(self._matrix.indices, minlength=len(self._columns)) > 0
        return unfixed

    @staticmethod
    def holds(known: Ints, routes: Ints) -> Bools:
        """Whether each route is among the known ones."""
        return np.isin(_fingerprints(routes), _fingerprints(known))
