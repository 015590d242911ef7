"""OR-Tools' CP-SAT. It takes whole numbers only, so all rounding here relaxes: bounds stay true."""

import numpy as np
from ortools.sat.python import cp_model

from wfcr.core.support.errors import InputError
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.milp.backends import harmless
from wfcr.solvers.milp.backends.base import INFEASIBLE, Backend, Outcome, Reduced, Task

_COST_SCALE = 1e6
_ROW_SCALE = 1e8
_LARGEST = 2.0**60
_LARGEST_BOUND = 1e9
_NODES_A_SECOND = 20  # of its deterministic time


class CpSat(Backend):
    """The back end for CP-SAT."""

    known_options = harmless.CPSAT
    native: cp_model.CpSolver | None = None

    def solve(self, task: Task) -> Outcome:
        reduced = self.reduced(task)
        if reduced.infeasible:
            return INFEASIBLE
        model = _model(reduced)
        solver = cp_model.CpSolver()
        self.native = solver
        parameters = solver.parameters
        parameters.max_time_in_seconds = task.seconds
        parameters.relative_gap_limit = task.gap
        parameters.num_workers = task.budget.threads
        parameters.random_seed = task.seed
        parameters.catch_sigint_signal = False
        parameters.linearization_level = 2
        if self.log:
            parameters.log_search_progress = True
            parameters.log_to_stdout = False
            solver.log_callback = lambda line: print(line, flush=True)
        if task.budget.iterations:
            parameters.max_deterministic_time = task.budget.iterations / _NODES_A_SECOND
        self.set_options(lambda name, value: setattr(parameters, name, value))

        class Listener(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                task.on_solution(reduced.widen(list(self.response_proto.solution)))
                if task.stop.is_set():
                    self.stop_search()

        if task.stop.is_set():
            return Outcome()
        status = solver.solve(model, Listener())
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refuses the model: {model.validate()}")
        if status == cp_model.INFEASIBLE:
            return INFEASIBLE._replace(nodes=solver.num_branches)
        if status == cp_model.UNKNOWN:
            return Outcome(nodes=solver.num_branches)
        values = reduced.widen(list(solver.response_proto.solution))
        return Outcome(values, solver.best_objective_bound, status == cp_model.OPTIMAL, solver.num_branches)

    def interrupt(self) -> None:
        if self.native is not None:
            self.native.stop_search()


def _model(reduced: Reduced) -> cp_model.CpModel:
    reach = np.maximum(np.abs(reduced.lower), np.abs(reduced.upper))
    if not reduced.whole.all() or not (reach < _LARGEST_BOUND).all():
        raise InputError("CP-SAT needs every variable to be integer and bounded; use another solver")
    model = cp_model.CpModel()
    proto = model.proto
    for lower, upper in zip(np.ceil(reduced.lower).tolist(), np.floor(reduced.upper).tolist(), strict=True):
        proto.variables.add().domain.extend([int(lower), int(upper)])
    for columns, values, lower, upper in reduced.each_row():
        if not all(value.is_integer() for value in values):
            factor = _ROW_SCALE / max(map(abs, values))
            margin = reach[columns].sum() / 2
            values = [round(value * factor) for value in values]
            lower = lower * factor - margin
            upper = upper * factor + margin
        linear = proto.constraints.add().linear
        linear.vars.extend(columns)
        linear.coeffs.extend([int(value) for value in values])
        sides = np.ceil(max(lower, -_LARGEST) - ROUNDING), np.floor(min(upper, _LARGEST) + ROUNDING)
        if sides[0] > sides[1]:
            model.add_bool_or([])
        linear.domain.extend([int(min(sides)), int(max(sides))])
    if (reduced.lower[reduced.cost != 0] < 0).any():  # else rounding the costs down would not relax
        raise InputError("CP-SAT needs every variable in the objective to be 0 or more; use another solver")
    scale = min(_COST_SCALE, _LARGEST / 4 / max(1.0, np.abs(reduced.cost) @ reach))
    proto.objective.scaling_factor = 1 / scale  # so its gaps, bounds and log are in the program's units
    proto.objective.vars.extend(range(len(reach)))
    proto.objective.coeffs.extend(np.floor(reduced.cost * scale).astype(np.int64).tolist())
    if reduced.start is not None:
        proto.solution_hint.vars.extend(range(len(reach)))
        proto.solution_hint.values.extend(reduced.start.round().astype(np.int64).tolist())
    return model
