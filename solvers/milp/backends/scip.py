"""SCIP, whose constraint handlers give a lazy callback without a licence."""

import math

import pyscipopt
from pyscipopt import SCIP_RESULT, quicksum
from pyscipopt.scip import Event, Solution

from wfcr.core.support.arrays import Floats
from wfcr.solvers.milp.backends import harmless
from wfcr.solvers.milp.backends.base import INFEASIBLE, Backend, Outcome, Reduced, Task
from wfcr.solvers.milp.program import SumRow

_LAST = -(10**7)  # the priority of a handler that SCIP asks after its own
_MOST_THREADS = 64
# Reductions that argue from the rows alone would not know of the lazy ones.
_WITHOUT_DUAL_REDUCTIONS = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}


class Scip(Backend):
    """The back end for SCIP."""

    known_options = harmless.SCIP
    modes = ("pool", "callback")
    takes_priorities = True
    native: pyscipopt.Model | None = None

    def solve(self, task: Task) -> Outcome:
        reduced = self.reduced(task)
        if reduced.infeasible:
            return INFEASIBLE
        model = pyscipopt.Model()
        model.hideOutput(not self.log and "display/verblevel" not in self.options)
        x = [
            model.addVar(vtype="I" if integer else "C", lb=_finite(lower), ub=_finite(upper), obj=cost)
            for integer, lower, upper, cost in zip(
                reduced.integer, reduced.lower, reduced.upper, reduced.cost, strict=True
            )
        ]
        if reduced.priority is not None:
            for column in reduced.priority.nonzero()[0]:
                model.chgVarBranchPriority(x[column], int(reduced.priority[column]))
        for columns, values, lower, upper in reduced.each_row():
            terms = quicksum(value * x[column] for column, value in zip(columns, values, strict=True))
            model.addCons(pyscipopt.ExprCons(terms, _finite(lower), _finite(upper)))
        for row in task.pool:
            model.addCons(
                quicksum(x[column] for column in reduced.narrow(row.columns)) <= row.upper,
                initial=False,
                removable=True,
            )
        if task.lazy is not None:
            model.setParams(_WITHOUT_DUAL_REDUCTIONS)
            handler = _Lazy(task, reduced, x)
            model.includeConshdlr(
                handler,
                "lazy",
                "no-cross rows",
                enfopriority=_LAST,
                chckpriority=_LAST,
                needscons=False,
            )
        model.includeEventhdlr(_Events(task, reduced, x), "listener", "passes solutions on")
        if reduced.start is not None:
            start = model.createSol()
            for column in reduced.start.nonzero()[0]:
                model.setSolVal(start, x[column], reduced.start[column])
            model.addSol(start)
        model.setParams(
            {
                "limits/time": task.seconds,
                "limits/gap": task.gap,
                "limits/totalnodes": task.budget.iterations or -1,
                "lp/threads": min(task.budget.threads, _MOST_THREADS),
                "randomization/randomseedshift": task.seed,
                "misc/catchctrlc": False,
            }
        )
        if task.cuts is not None:
            model.includeSepa(_Cuts(task, reduced, x), "no-cross", "no-cross rows", priority=1000, freq=1)
        self.set_options(model.setParam)
        if task.stop.is_set():
            return Outcome()
        self.native = model
        model.optimizeNogil()
        if model.getStatus() in ("infeasible", "inforunbd"):
            return INFEASIBLE._replace(nodes=model.getNTotalNodes())
        best = _values(model, model.getBestSol(), reduced, x) if model.getNSols() else None
        complete = model.getStatus() in ("optimal", "gaplimit")
        return Outcome(best, model.getDualbound(), complete, model.getNTotalNodes())


class _Events(pyscipopt.Eventhdlr):
    _EVENTS = pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, pyscipopt.SCIP_EVENTTYPE.LPSOLVED

    def __init__(self, task: Task, reduced: Reduced, x: list[pyscipopt.Variable]) -> None:
        self._task = task
        self._reduced = reduced
        self._x = x

    def eventinit(self) -> None:
        for event in self._EVENTS:
            self.model.catchEvent(event, self)

    def eventexec(self, event: Event) -> None:
        if event.getType() == self._EVENTS[0]:
            self._task.on_solution(_values(self.model, self.model.getBestSol(), self._reduced, self._x))
        else:
            self._task.on_bound(self.model.getDualbound())
        if self._task.stop.is_set():
            self.model.interruptSolve()


class _Cuts(pyscipopt.Sepa):
    def __init__(self, task: Task, reduced: Reduced, x: list[pyscipopt.Variable]) -> None:
        self._task = task
        self._reduced = reduced
        self._x = x

    def sepaexeclp(self) -> dict[str, int]:
        assert self._task.cuts is not None
        model = self.model
        result = SCIP_RESULT.DIDNOTFIND
        for row in self._task.cuts(_values(model, None, self._reduced, self._x)):
            cut = model.createEmptyRowSepa(self, "no-cross", lhs=None, rhs=row.upper, local=False)
            for column in self._reduced.narrow(row.columns):
                model.addVarToRow(cut, model.getTransformedVar(self._x[column]), 1.0)
            infeasible = model.addCut(cut)
            model.releaseRow(cut)
            if infeasible:
                return {"result": SCIP_RESULT.CUTOFF}
            result = SCIP_RESULT.SEPARATED
        return {"result": result}


class _Lazy(pyscipopt.Conshdlr):
    def __init__(self, task: Task, reduced: Reduced, x: list[pyscipopt.Variable]) -> None:
        self._task = task
        self._reduced = reduced
        self._x = x

    def _violated(self, solution: Solution | None) -> list[SumRow]:
        assert self._task.lazy is not None
        return self._task.lazy(_values(self.model, solution, self._reduced, self._x))

    def conscheck(self, constraints: object, solution: Solution | None, *_: object) -> dict[str, int]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._violated(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: object) -> dict[str, int]:
        rows = self._violated(None)
        for row in rows:
            self.model.addCons(
                quicksum(self._x[column] for column in self._reduced.narrow(row.columns)) <= row.upper
            )
        return {"result": SCIP_RESULT.CONSADDED if rows else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: object) -> dict[str, int]:
        return self.consenfolp()

    def conslock(self, *_: object) -> None:
        """No locks are needed, since dual reductions are off."""


def _values(
    model: pyscipopt.Model, solution: Solution | None, reduced: Reduced, x: list[pyscipopt.Variable]
) -> Floats:
    return reduced.widen([model.getSolVal(solution, variable) for variable in x])


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
