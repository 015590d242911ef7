"""The LP over the columns and rows found so far, hot-started in HiGHS."""

from dataclasses import dataclass

import highspy
import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.clock import OutOfTime, check_time
from wfcr.core.support.highs import STATUS, quiet_highs, run
from wfcr.core.support.tolerances import LP_TOLERANCE, ROUNDING
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST, Network
from wfcr.solvers.branch_cut.model.rows import Rows

_BASIS = np.array([highspy.HighsBasisStatus(code) for code in range(4)], dtype=object)
_LOWER, _BASIC, _UPPER, _FREE = range(4)
_DUAL = 1  # HiGHS's numbers for its simplex methods
_PRIMAL = 4
_FALLBACKS = (("simplex", _DUAL), ("simplex", _PRIMAL), ("ipm", _DUAL))  # each from a cold start
_MOST_PIVOTS = 50  # for each row and column, before the next is tried
_COLUMN_PATIENCE = 3  # solves for which a column may be idle
_IDLE_COST = 0.1 * TYPICAL_COST  # a column with a higher reduced cost counts as idle,
_USUAL_TURBINES = 125  # on a farm of up to so many
_MOST_COEFFICIENTS = 4_000_000  # that are worked out at once
_USED = 1e-8
_LEAST_SECONDS = 1e-3


@dataclass(frozen=True)
class Snapshot:
    """All that is needed to go on from an LP: in this process or another."""

    columns: Ints
    rows: Rows
    kept: Bools  # rows that define the model or a split, and are never dropped
    basis: tuple[Ints, Ints] | None = None
    enumerated: Ints | None = None  # routes to price by looking at them
    is_complete: bool = False  # no other route can matter


class Relaxation:
    """HiGHS's column 0 is artificial. It meets every row exactly and costs more than any layout
    worth having, so the LP is never infeasible and always has duals to price with. The auxiliary variables
    come next, and then ``columns``.
    """

    _reduced: Floats

    def __init__(self, network: Network) -> None:
        self.network = network
        self.pivots = 0
        self.work = 0.0  # a repeatable estimate of the seconds spent
        # On a large farm duals swing further between rounds, and an LP without its dear columns
        # would become infeasible.
        self._idle_cost = _IDLE_COST * max(1, network.turbine_count / _USUAL_TURBINES)
        self._first = 1 + len(network.auxiliaries)  # where ``columns`` begin in HiGHS
        self.values: Floats
        self.auxiliary_values: Floats
        self.duals: Floats
        # The low threshold keeps the factors of a basis sparser.
        self._highs = quiet_highs(simplex_dual_edge_weight_strategy=2, factor_pivot_threshold=0.01)

    def load(self, snapshot: Snapshot, unfixed: Bools, artificial_cost: float) -> None:
        """Replace the LP with a snapshot's rows, columns and basis."""
        highs = self._highs
        highs.clearModel()
        highs.addCol(artificial_cost, 0, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        auxiliaries = self.network.auxiliaries
        no_entries = _packed(np.zeros((len(auxiliaries), 0)))
        no_limits = np.full(len(auxiliaries), np.inf)
        highs.addCols(len(auxiliaries), auxiliaries.price, auxiliaries.lower, no_limits, *no_entries)
        self._add_further_variables()
        self.columns: Ints = snapshot.columns[:0]
        self.rows = snapshot.rows.select(np.zeros(len(snapshot.rows), bool))
        self.kept = np.zeros(0, bool)
        self._idle_rows = np.zeros(0, int)
        self._idle_columns = np.zeros(0, int)
        self._open = np.zeros(0, bool)
        self.add_columns(snapshot.columns)
        self.add_rows(snapshot.rows)
        self.kept = snapshot.kept.copy()
        self.close(unfixed)
        if snapshot.basis is not None:
            basis = highspy.HighsBasis()
            column_codes, row_codes = snapshot.basis
            basis.col_status = _BASIS[column_codes].tolist()
            basis.row_status = _BASIS[row_codes].tolist()
            basis.valid = True
            basis.alien = False
            highs.setBasis(basis)

    def snapshot(self) -> Snapshot:
        """The LP as it stands, with its basis."""
        basic_columns, basic_rows = self._basic()
        column_codes = np.where(basic_columns, _BASIC, _LOWER)
        free = 1 + np.flatnonzero(np.isinf(self.network.auxiliaries.lower))
        column_codes[free[~basic_columns[free]]] = _FREE
        tight_side = np.where(np.isfinite(self.rows.lower), _LOWER, _UPPER)
        row_codes = np.where(basic_rows, _BASIC, tight_side)
        basis = column_codes.astype(np.int8), row_codes.astype(np.int8)
        return Snapshot(self.columns, self.rows, self.kept, basis)

    def binding_cuts(self) -> Rows:
        """The cuts that were not idle in the last solve."""
        return self.rows.select(~self.kept & (self._idle_rows == 0))

    def set_artificial_cost(self, cost: float) -> None:
        """Set the price of the column that keeps the LP feasible."""
        self._highs.changeColCost(0, cost)

    def add_columns(self, columns: Ints) -> None:
        """Add these columns of the network to the LP."""
        count = len(columns)
        matrix = self._matrix(self.rows, columns).T
        costs = self._costs(columns)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_packed(matrix))
        self.columns = np.concatenate([self.columns, columns])
        self._open = np.concatenate([self._open, np.ones(count, dtype=bool)])
        self._idle_columns = np.concatenate([self._idle_columns, np.zeros(count, dtype=int)])
        self.work += effort.of_adding(matrix.size)

    def add_rows(self, rows: Rows, keep: bool = False) -> None:
        """Add rows to the LP. Those to ``keep`` are never dropped."""
        block_count = 1 + len(rows) * len(self.columns) // _MOST_COEFFICIENTS
        for part in np.array_split(np.arange(len(rows)), block_count):
            check_time()
            block = rows.select(np.isin(np.arange(len(rows)), part)) if len(part) < len(rows) else rows
            self._pass_rows(block)
            self.rows = Rows.join([self.rows, block])
        self.kept = np.concatenate([self.kept, np.full(len(rows), keep)])
        self._idle_rows = np.concatenate([self._idle_rows, np.zeros(len(rows), dtype=int)])

    def _pass_rows(self, rows: Rows) -> None:
        matrix = np.column_stack([self._first_coefficients(rows), self._matrix(rows, self.columns)])
        self._highs.addRows(len(rows), rows.lower, rows.upper, *_packed(matrix))
        self.work += effort.of_adding(matrix.size)

    def solution(self) -> tuple[Ints, Floats]:
        """The network's columns that the LP uses, and how much of each."""
        used = self.values > _USED
        return self.columns[used], self.values[used]

    def _add_further_variables(self) -> None:
        """Those between the auxiliary variables and ``columns``."""

    def _first_coefficients(self, rows: Rows) -> Floats:
        return np.column_stack([rows.limit, rows.auxiliary_matrix(len(self.network.auxiliaries))])

    def _matrix(self, rows: Rows, columns: Ints) -> Floats:
        return rows.matrix(self.network.describe(columns))

    def _costs(self, columns: Ints) -> Floats:
        return self.network.costs.take(columns)

    def _are_unfixed(self, columns: Ints, unfixed: Bools) -> Bools:
        return unfixed.take(columns)

    def close(self, unfixed: Bools) -> None:
        """Fix to zero the columns that are not ``unfixed``."""
        self._shut(~self._are_unfixed(self.columns, unfixed))

    def _shut(self, dead: Bools) -> None:
        dead &= self._open
        positions = np.flatnonzero(dead).astype(np.int32) + self._first
        zeros = np.zeros(dead.sum())
        self._highs.changeColsBounds(len(positions), positions, zeros, zeros)
        self._open &= ~dead

    def drop_idle(self, row_patience: int) -> Bools:
        """Remove cuts and columns that the last solves did not use, and return the rows that stay.

        The basis stays valid.
        """
        basic_columns, basic_rows = self._basic()
        row_goes = basic_rows & ~self.kept & (self._idle_rows >= row_patience)
        column_goes = ~basic_columns[self._first :] & (~self._open | self._are_idle())
        row_places = np.flatnonzero(row_goes).astype(np.int32)
        column_places = np.flatnonzero(column_goes).astype(np.int32) + self._first
        self._highs.deleteRows(len(row_places), row_places)
        self._highs.deleteCols(len(column_places), column_places)

        row_stays = ~row_goes
        self.rows = self.rows.select(row_stays)
        self.kept = self.kept[row_stays]
        self.duals = self.duals[row_stays]
        self._idle_rows = self._idle_rows[row_stays]

        column_stays = ~column_goes
        self.columns = self.columns[column_stays]
        self.values = self.values[column_stays]
        self._open = self._open[column_stays]
        self._reduced = self._reduced[column_stays]
        self._idle_columns = self._idle_columns[column_stays]
        return row_stays

    def _are_idle(self) -> Bools:
        return self._idle_columns >= _COLUMN_PATIENCE

    def solve(self, budget: Budget, primal: bool = False) -> None:
        """Set ``objective``, ``artificial``, ``values`` and ``duals``."""
        highs = self._highs
        most_pivots = _MOST_PIVOTS * (len(self.rows) + len(self.columns))
        hot_start = ("simplex", _PRIMAL if primal else _DUAL)
        for solver, strategy in (hot_start, *_FALLBACKS):
            highs.setOptionValue("solver", solver)
            highs.setOptionValue("simplex_strategy", strategy)
            if self._run(budget, most_pivots) == STATUS.kOptimal:
                break
            highs.clearSolver()
        else:
            raise RuntimeError(f"HiGHS could not solve an LP: {highs.getModelStatus().name}")
        solution = highs.getSolution()
        values = np.array(solution.col_value)
        duals = np.array(solution.row_dual)
        self.objective = highs.getObjectiveValue()
        self.artificial = values[0]
        # Within HiGHS's tolerance a closed column can keep a value, which no further solve removes.
        self.values = np.where(self._open, values[self._first :], 0.0)
        self._first_values = values[: self._first]
        self._reduced = np.array(solution.col_dual)[self._first :]
        self.auxiliary_values = values[1 : 1 + len(self.network.auxiliaries)]
        # A bound is only valid for duals of the right sign.
        limits = np.where(duals > 0, self.rows.lower, self.rows.upper)
        self.duals = np.where(np.isfinite(limits), duals, 0.0)
        self._idle_rows = np.where(np.abs(self.duals) > ROUNDING, 0, self._idle_rows + 1)
        self._idle_columns = np.where(self._reduced < self._idle_cost, 0, self._idle_columns + 1)

    def reduced_costs(self, duals: Floats) -> Floats:
        """For every column, in the LP or not, as (grades, turbines, nodes)."""
        reduced = self.network.costs.copy()
        self.rows.charge(duals * ~self.rows.rounded, self.network.grades.load, reduced)
        self.work += effort.of_pricing(reduced.size, len(self.rows))
        return reduced

    def dual_value(self, duals: Floats) -> float:
        """The part of the bound that the rows' limits and the auxiliary variables give."""
        auxiliaries = self.network.auxiliaries
        reduced = auxiliaries.price - self.rows.auxiliary_charges(duals, len(auxiliaries))
        least = auxiliaries.least(reduced)
        # Without a bound on a variable, we must trust a reduced cost that is zero but for rounding.
        least = np.where(np.isinf(least) & (np.abs(reduced) < LP_TOLERANCE), 0, least)
        return float(duals @ self.rows.limit + least.sum())

    def _run(self, budget: Budget, pivots_left: int) -> highspy.HighsModelStatus:
        """Python sees Ctrl-C only between runs, so each has a limit: of pivots, to be repeatable."""
        highs = self._highs
        nonzeros = highs.getNumNz()
        while not budget.expired:
            pivot_limit = min(pivots_left, effort.pivots_in_a_moment(nonzeros))
            highs.setOptionValue("simplex_iteration_limit", pivot_limit)
            status = run(highs, budget.remaining + _LEAST_SECONDS)
            pivots = max(0, highs.getInfoValue("simplex_iteration_count")[1])
            self.work += effort.of_simplex(pivots, nonzeros)
            self.pivots += pivots
            pivots_left -= pivots
            is_only_paused = status == STATUS.kIterationLimit and pivots > 0 and pivots_left > 0
            if status != STATUS.kTimeLimit and not is_only_paused:
                return status
        raise OutOfTime

    def _basic(self) -> tuple[Bools, Bools]:
        variables = self._highs.getBasicVariables()[1]
        columns = np.zeros(len(self.columns) + self._first, dtype=bool)
        rows = np.zeros(len(self.rows), dtype=bool)
        columns[variables[variables >= 0]] = True
        rows[-1 - variables[variables < 0]] = True
        return columns, rows


def _packed(matrix: Floats) -> tuple[int, Ints, Ints, Floats]:
    """A dense matrix in HiGHS's compressed form, by its first axis."""
    flat = np.flatnonzero(matrix != 0)
    width = max(1, matrix.shape[1])
    starts = np.searchsorted(flat, np.arange(len(matrix)) * width)
    return len(flat), starts.astype(np.int32), (flat % width).astype(np.int32), matrix.ravel()[flat]
