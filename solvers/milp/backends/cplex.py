"""CPLEX, through its Python API."""

import sys
from collections.abc import Sequence
from operator import attrgetter

import cplex
import numpy as np
from cplex.callbacks import Context, UserCutCallback

from wfcr.solvers.milp.backends import harmless
from wfcr.solvers.milp.backends.base import INFEASIBLE, Backend, Outcome, Reduced, Task
from wfcr.solvers.milp.program import SumRow


class Cplex(Backend):
    """The back end for CPLEX."""

    known_options = harmless.CPLEX
    modes = ("pool", "callback")
    takes_priorities = True

    def solve(self, task: Task) -> Outcome:
        reduced = self.reduced(task)
        if reduced.infeasible:
            return INFEASIBLE
        model = cplex.Cplex()
        self.native = model
        for set_stream in (
            model.set_log_stream,
            model.set_results_stream,
            model.set_warning_stream,
            model.set_error_stream,
        ):
            set_stream(sys.stdout if self.log or "mip.display" in self.options else None)
        lower, upper = (
            np.clip(side, -cplex.infinity, cplex.infinity).tolist() for side in (reduced.lower, reduced.upper)
        )
        model.variables.add(reduced.cost.tolist(), lower, upper, "".join(np.where(reduced.integer, "I", "C")))
        rows = reduced.each_row()
        model.linear_constraints.add(
            [[columns, values] for columns, values, _, _ in rows],
            "".join(_sense(low, high) for _, _, low, high in rows),
            [low if low > -np.inf else high for _, _, low, high in rows],
        )
        if reduced.priority is not None:
            # CPLEX takes none below 0, and none for a continuous column.
            ranks = reduced.priority - reduced.priority.min()
            free = model.order.branch_direction.default
            model.order.set(
                [(int(column), int(ranks[column]), free) for column in np.flatnonzero(reduced.integer)]
            )
        if task.pool:
            model.linear_constraints.advanced.add_lazy_constraints(*_at_most(reduced, task.pool))
        if reduced.start is not None:
            model.MIP_starts.add(
                [list(range(len(lower))), reduced.start.tolist()], model.MIP_starts.effort_level.auto
            )
        settings = model.parameters
        settings.timelimit.set(task.seconds)
        settings.mip.tolerances.mipgap.set(task.gap)
        settings.threads.set(task.budget.threads)
        settings.randomseed.set(task.seed)
        if task.budget.iterations:
            settings.mip.limits.nodes.set(task.budget.iterations)
        self.set_options(lambda name, value: attrgetter(name)(settings).set(value))
        moments = Context.id.candidate | Context.id.global_progress
        if task.cuts:
            moments |= Context.id.relaxation
        model.set_callback(_Listener(task, reduced), moments)
        model.solve()
        solution = model.solution
        status = model.solution.status
        nodes = solution.progress.get_num_nodes_processed()
        if solution.get_status() in (status.MIP_infeasible, status.MIP_infeasible_or_unbounded):
            return INFEASIBLE._replace(nodes=nodes)
        values = reduced.widen(solution.get_values()) if solution.is_primal_feasible() else None
        complete = solution.get_status() in (status.MIP_optimal, status.optimal_tolerance)
        return Outcome(values, solution.MIP.get_best_objective(), complete, nodes)


class _Listener:
    def __init__(self, task: Task, reduced: Reduced) -> None:
        self._task = task
        self._reduced = reduced

    def invoke(self, context: Context) -> None:
        task = self._task
        if task.stop.is_set():
            context.abort()
        if context.in_candidate() and context.is_candidate_point():
            values = self._reduced.widen(context.get_candidate_point())
            task.on_solution(values)
            if task.lazy and (rows := task.lazy(values)):
                context.reject_candidate(*_at_most(self._reduced, rows))
        if task.cuts and context.in_relaxation():
            rows = task.cuts(self._reduced.widen(context.get_relaxation_point()))
            if rows:
                purgeable = [UserCutCallback.use_cut.purge] * len(rows)
                context.add_user_cuts(*_at_most(self._reduced, rows), purgeable, [False] * len(rows))


def _sense(lower: float, upper: float) -> str:
    if lower == upper:
        return "E"
    return "G" if lower > -np.inf else "L"


def _at_most(reduced: Reduced, rows: list[SumRow]) -> tuple[list[list[Sequence[float]]], str, list[float]]:
    narrowed = [reduced.narrow(row.columns) for row in rows]
    return (
        [[columns, [1.0] * len(columns)] for columns in narrowed],
        "L" * len(rows),
        [row.upper for row in rows],
    )
