"""HiGHS: one model, kept from solve to solve."""

from collections.abc import Mapping

import highspy
import numpy as np
from scipy import sparse

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.highs import quiet_highs, release_thread, run
from wfcr.solvers.milp.backends import harmless
from wfcr.solvers.milp.backends.base import INFEASIBLE, Backend, Outcome, Task, within
from wfcr.solvers.milp.program import Arrays, Program, SumRow, stack

_STATUS = highspy.HighsModelStatus
_TIGHT = 1e-6  # the most slack of a row that binds
_STOPPED = (
    _STATUS.kObjectiveTarget,
    _STATUS.kTimeLimit,
    _STATUS.kInterrupt,
    _STATUS.kSolutionLimit,
    _STATUS.kIterationLimit,
)


# A small model's root costs more than its tree, and of the heuristics only RINS pays there.
_FOR_STEPS = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 100,
    "mip_lp_age_limit": 3,
}


class Highs(Backend):
    """The back end for HiGHS."""

    known_options = harmless.HIGHS

    def __init__(
        self, program: Arrays, options: Mapping[str, object] | None = None, log: bool = False
    ) -> None:
        super().__init__(program, options, log)
        highs = highspy.Highs()
        self.native = highs
        highs.setOptionValue("output_flag", False)
        every = np.arange(len(program.cost), dtype=np.int32)
        self._every = every
        highs.addVars(len(every), program.lower, program.upper)
        highs.changeColsIntegrality(len(every), every, program.integer.astype(np.uint8))
        add_rows(highs, program.matrix, program.row_lower, program.row_upper)
        self._rows_added = 0
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        highs.cbMipInterrupt.subscribe(self._on_pause)
        if log:
            highs.setOptionValue("output_flag", True)

    def solve(self, task: Task) -> Outcome:
        highs = self.native
        width = len(self._every)
        self._task = task
        add_rows(highs, *stack(self.rows[self._rows_added :] + task.extra_rows, width))
        self._rows_added = len(self.rows)
        highs.changeColsBounds(width, self._every, task.lower, task.upper)
        highs.changeColsCost(width, self._every, self.program.cost)
        highs.clearSolver()
        settings = {
            "time_limit": task.seconds,  # unlike an LP, a MIP is timed from its own start
            "mip_rel_gap": task.gap,
            "mip_abs_gap": 0.0,
            "threads": task.budget.threads,
            "random_seed": task.seed,
            "mip_max_nodes": task.budget.iterations or highspy.kHighsIInf,
        }
        if task.is_step:
            settings |= _FOR_STEPS
        for name, value in settings.items():
            highs.setOptionValue(name, value)
        if task.start is not None:
            highs.setSolution(width, self._every, task.start)
        self.set_options(self._set)
        try:
            highs.run()
        finally:
            release_thread()  # each solve has a thread of its own
        status = highs.getModelStatus()
        info = highs.getInfo()
        has_solution = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        values = np.array(highs.getSolution().col_value) if has_solution else None
        outcome = Outcome(
            values, info.mip_dual_bound, status == _STATUS.kOptimal, max(0, info.mip_node_count)
        )
        last = highs.getNumRow()
        highs.deleteRows(len(task.extra_rows), np.arange(last - len(task.extra_rows), last, dtype=np.int32))
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kObjectiveBound):
            return INFEASIBLE._replace(nodes=outcome.nodes)
        if not outcome.complete and status not in _STOPPED:
            raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        return outcome

    def _set(self, name: str, value: object) -> None:
        if self.native.setOptionValue(name, str(value)) != highspy.HighsStatus.kOk:
            raise ValueError

    def _on_solution(self, event: highspy.HighsCallbackEvent) -> None:
        self._task.on_solution(np.array(event.data_out.mip_solution))

    def _on_pause(self, event: highspy.HighsCallbackEvent) -> None:
        self._task.on_bound(event.data_out.mip_dual_bound)
        assert event.data_in is not None
        event.data_in.user_interrupt = self._task.stop.is_set()


class LpRelaxation:
    """A program without its integrality. Rows can be added between the solves."""

    def __init__(self, program: Program) -> None:
        self._program = program
        highs = quiet_highs(presolve="on")
        self._highs = highs
        every = np.arange(len(program.cost), dtype=np.int32)
        highs.addVars(len(every), program.lower, program.upper)
        highs.changeColsCost(len(every), every, program.cost)
        add_rows(highs, program.matrix, program.row_lower, program.row_upper)
        self._added: list[SumRow] = []
        self._is_left_behind = False

    def add_rows(self, rows: list[SumRow]) -> None:
        """Add rows for the next solve."""
        if not self._is_left_behind:
            self._added += rows
            add_rows(self._highs, *stack(rows, len(self._program.cost)))

    def solve(self, budget: Budget) -> float | None:
        """The optimum in money; None if there is none, or time runs out."""
        if budget.expired or self._is_left_behind:
            return None
        status = within(budget, lambda: self._run(budget.remaining))
        self._is_left_behind = status is None
        if status != _STATUS.kOptimal:
            return None
        return self._program.offset + self._program.scale * self._highs.getObjectiveValue()

    def column_values(self) -> Floats:
        """The values of the last solve."""
        return np.array(self._highs.getSolution().col_value)

    def are_last_rows_tight(self, count: int) -> Bools:
        """For each of the last rows that were added, whether it binds."""
        values = self.column_values()
        last_rows = self._added[len(self._added) - count :]
        return np.array([row.excess(values) > -_TIGHT for row in last_rows], dtype=bool)

    def _run(self, seconds: float) -> highspy.HighsModelStatus:
        try:
            return run(self._highs, seconds)
        finally:
            release_thread()


def add_rows(highs: highspy.Highs, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
    """Add the rows of a sparse matrix to a model of HiGHS."""
    starts = matrix.indptr.astype(np.int32)
    columns = matrix.indices.astype(np.int32)
    highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data)
