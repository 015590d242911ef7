"""Any other solver that Pyomo knows."""

import math
import warnings
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from wfcr.core.errors import InputError, InputWarning, one_of
from wfcr.solvers.backends.base import INFEASIBLE, Backend, Outcome, Task

# By a word in the solver's name: its options for time, gap, threads and seed, and how to install it.
_KNOWN = {
    "cbc": (("sec", "ratio", "threads", "randomCbcSeed"), "conda install -c conda-forge coincbc"),
    "glpk": (("tmlim", "mipgap", None, "seed"), "conda install -c conda-forge glpk"),
    "gurobi": (("TimeLimit", "MIPGap", "Threads", "Seed"), "pip install gurobipy"),
    "cplex": (("timelimit", "mip_tolerances_mipgap", "threads", "randomseed"), "pip install cplex"),
    "highs": (("time_limit", "mip_rel_gap", "threads", "random_seed"), "pip install highspy"),
    "scip": (
        ("limits/time", "limits/gap", "lp/threads", "randomization/randomseedshift"),
        "pip install pyscipopt",
    ),
    "xpress": (("maxtime", "miprelstop", "threads", "randomseed"), "pip install xpress"),
}
_ENDED = pyo.TerminationCondition


def pyomo_backend(name: str, own_names: list[str]) -> type[Backend]:
    one_of(name, [*own_names, *(known for known in pyo.SolverFactory if not known.startswith("_"))], "solver")
    settings, command = next((entry for word, entry in _KNOWN.items() if word in name), ((), None))
    with LoggingIntercept():
        try:
            available = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # each of Pyomo's interfaces has its own way of being absent
            available = False
    if not available:
        advice = (
            f"get it with: {command}"
            if command
            else "install it as its makers describe, and put it on the PATH"
        )
        raise InputError(f"the solver {name} is not installed; {advice}")
    if not settings:
        message = (
            f"{name} gets no gap, threads or seed, and its bounds are not used: wfcr doesn't know its options"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return type("Named", (ThroughPyomo,), {"name": name, "settings": settings})


class ThroughPyomo(Backend):
    name: str
    settings: tuple[str | None, ...]

    def solve(self, task: Task) -> Outcome:
        reduced = self.reduced(task)
        if reduced.infeasible:
            return INFEASIBLE
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(reduced.cost)))
        x = list(model.x.values())
        for k, variable in enumerate(x):
            variable.domain = pyo.Integers if reduced.integer[k] else pyo.Reals
            variable.bounds = float(reduced.lower[k]), float(reduced.upper[k])
            if reduced.start is not None:
                variable.set_value(float(reduced.start[k]), skip_validation=True)
        model.rows = pyo.ConstraintList()
        for columns, values, lower, upper in reduced.each_row():
            terms = pyo.quicksum(value * x[column] for column, value in zip(columns, values, strict=True))
            model.rows.add(terms == lower if lower == upper else (lower, terms, upper))
        model.cost = pyo.Objective(
            expr=pyo.quicksum(c * v for c, v in zip(reduced.cost.tolist(), x, strict=True))
        )

        self.native = solver = pyo.SolverFactory(self.name)
        given = (
            math.ceil(task.seconds),
            task.gap,
            task.budget.threads,
            task.seed + 1,
        )  # 0 can mean the clock
        solver.options.update(
            {name: value for name, value in zip(self.settings, given, strict=False) if name}
        )
        how: dict[str, Any] = {"load_solutions": False} | ({} if self.settings else {"timelimit": given[0]})
        if reduced.start is not None and getattr(solver, "warm_start_capable", lambda: False)():
            how["warmstart"] = True
        if self.name.endswith("_persistent") and hasattr(solver, "set_instance"):
            solver.set_instance(model)
        with LoggingIntercept():
            results = solver.solve(model, **how)
            ended = results.solver.termination_condition
            if ended in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded):
                return INFEASIBLE if self.settings and not task.budget.expired else Outcome()
            if not len(results.solution):
                return Outcome()
            model.solutions.load_from(results)
        found = np.array([variable.value or 0.0 for variable in x])
        # The bounds that Pyomo reads from logs are unreliable; an optimal end within our gap is not.
        proved = ended == _ENDED.optimal and bool(self.settings)
        bound = float(reduced.cost @ found) * (1 - task.gap) if proved else -math.inf
        return Outcome(reduced.widen(found), bound, ended == _ENDED.optimal)
