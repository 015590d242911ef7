"""Gurobi, through gurobipy."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from wfcr.core.support.arrays import Floats
from wfcr.solvers.milp.backends import harmless
from wfcr.solvers.milp.backends.base import INFEASIBLE, Backend, Outcome, Task
from wfcr.solvers.milp.program import stack

_CAUSES = {
    GRB.Error.SIZE_LIMIT_EXCEEDED: "Model too large for size-limited license",
    GRB.Error.NO_LICENSE: "no valid license was found",
    GRB.Error.OUT_OF_MEMORY: "out of memory",
}


class Gurobi(Backend):
    """The back end for Gurobi."""

    known_options = harmless.GUROBI
    modes = ("pool", "callback")
    takes_priorities = True
    native: Any = None

    def solve(self, task: Task) -> Outcome:
        """An environment serves one thread, so each solve has its own."""
        try:
            with (
                gurobipy.Env(params={"OutputFlag": int(self.log)}) as environment,
                gurobipy.Model(env=environment) as model,
            ):
                self.native = model
                return self._solve(model, task)
        except gurobipy.GurobiError as error:
            # Gurobi leaves the message blank outside the main thread, so say the commonest ourselves.
            cause = error.message or _CAUSES.get(error.errno, "see Gurobi's list of error codes")
            raise RuntimeError(f"Gurobi error {error.errno}: {cause}") from None

    def _solve(self, model: Any, task: Task) -> Outcome:
        program = self.program
        width = len(self.program.cost)
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        x = model.addMVar(width, obj=program.cost, vtype=kinds)
        self._x = x
        self._add(program.matrix, program.row_lower, program.row_upper)
        self._add(*stack(self.rows + task.extra_rows, width))
        pool = self._add(*stack(task.pool, width))
        model.setAttr("Lazy", pool, [1] * len(pool))
        x.LB = task.lower
        x.UB = task.upper
        x.Start = GRB.UNDEFINED if task.start is None else task.start
        if program.priority is not None:
            x.BranchPriority = program.priority
        settings = model.Params
        settings.TimeLimit = task.seconds
        settings.MIPGap = task.gap
        settings.Threads = task.budget.threads
        settings.Seed = task.seed
        settings.NodeLimit = task.budget.iterations or GRB.INFINITY
        settings.LazyConstraints = int(task.lazy is not None)
        settings.PreCrush = int(task.cuts is not None)
        self.set_options(lambda name, value: setattr(settings, name, value))

        def listen(model: Any, where: int) -> None:
            if task.stop.is_set():
                model.terminate()
            if where == GRB.Callback.MIP:
                task.on_bound(model.cbGet(GRB.Callback.MIP_OBJBND))
            if where == GRB.Callback.MIPSOL:
                values = model.cbGetSolution(x)
                task.on_solution(values)
                if task.lazy:
                    for row in task.lazy(values):
                        model.cbLazy(gurobipy.quicksum(x[row.columns].tolist()) <= row.upper)
            is_at_node = where == GRB.Callback.MIPNODE
            if task.cuts and is_at_node and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
                for row in task.cuts(model.cbGetNodeRel(x)):
                    model.cbCut(gurobipy.quicksum(x[row.columns].tolist()) <= row.upper)

        model.optimize(listen)
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF):
            return INFEASIBLE._replace(nodes=int(model.NodeCount))
        values = x.X if model.SolCount else None
        return Outcome(values, model.ObjBound, model.Status == GRB.OPTIMAL, int(model.NodeCount))

    def _add(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> list[gurobipy.Constr]:
        if not len(lower):
            return []
        sense = np.select([lower == upper, np.isfinite(lower)], ["=", ">"], "<")
        limit = np.where(np.isfinite(lower), lower, upper)
        return self.native.addMConstr(matrix, self._x, sense, limit).tolist()
