"""Gurobi, through gurobipy."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from wfcr.core.arrays import Floats
from wfcr.solvers.backends.base import INFEASIBLE, Backend, Outcome, Task
from wfcr.solvers.program import Program, stack


class Gurobi(Backend):
    modes = ("pool", "callback")

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.native = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        self._x: Any = self.native.addMVar(len(program.cost), obj=program.cost, vtype=kinds)
        self._add(program.matrix, program.row_lower, program.row_upper)
        self._rows_added = 0

    def solve(self, task: Task) -> Outcome:
        model, x, width = self.native, self._x, len(self.program.cost)
        self._add(*stack(self.rows[self._rows_added :], width))
        self._rows_added = len(self.rows)
        extra, pool = self._add(*stack(task.extra_rows, width)), self._add(*stack(task.pool, width))
        model.setAttr("Lazy", pool, [1] * len(pool))
        model.reset()
        x.LB, x.UB, x.Start = task.lower, task.upper, GRB.UNDEFINED if task.start is None else task.start
        settings = model.Params
        settings.TimeLimit, settings.MIPGap, settings.Threads = task.seconds, task.gap, task.budget.threads
        settings.Seed, settings.NodeLimit = task.seed, task.budget.iterations or GRB.INFINITY
        settings.LazyConstraints = int(task.lazy is not None)

        def listen(model: Any, where: int) -> None:
            if task.stop.is_set():
                model.terminate()
            if where == GRB.Callback.MIP:
                task.on_bound(model.cbGet(GRB.Callback.MIP_OBJBND))
            if where == GRB.Callback.MIPSOL:
                task.on_solution(values := model.cbGetSolution(x))
                for row in task.lazy(values) if task.lazy else ():
                    model.cbLazy(gurobipy.quicksum(x[row.columns].tolist()) <= row.upper)

        model.optimize(listen)
        outcome = INFEASIBLE
        if model.Status not in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            outcome = Outcome(x.X if model.SolCount else None, model.ObjBound, model.Status == GRB.OPTIMAL)
        model.remove(extra + pool)
        return outcome

    def _add(self, matrix: Any, lower: Floats, upper: Floats) -> list[Any]:
        if not len(lower):
            return []
        sense = np.where(lower == upper, "=", np.where(np.isfinite(lower), ">", "<"))
        return self.native.addMConstr(
            matrix, self._x, sense, np.where(np.isfinite(lower), lower, upper)
        ).tolist()
