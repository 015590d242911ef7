"""Any other solver that Pyomo knows."""

import math
import signal
import threading
import time
import warnings
import weakref
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverResults

from wfcr.core.support.child import Child
from wfcr.core.support.errors import InputError, InputWarning, one_of
from wfcr.models.blueprint import Model
from wfcr.solvers.milp.backends import harmless
from wfcr.solvers.milp.backends.base import INFEASIBLE, Backend, Outcome, Reduced, Task


class SolverFamily(NamedTuple):
    """A solver: its ``names`` in Pyomo, its options for time, gap, threads and seed, and how to get it."""

    names: str
    settings: tuple[str | None, ...]
    known_options: harmless.KnownOptions
    install: str


_FAMILIES = (
    SolverFamily(
        "cbc appsi_cbc",
        ("sec", "ratio", "threads", "randomCbcSeed"),
        harmless.CBC,
        "conda install -c conda-forge coincbc",
    ),
    SolverFamily(
        "glpk", ("tmlim", "mipgap", None, "seed"), harmless.GLPK, "conda install -c conda-forge glpk"
    ),
    SolverFamily(
        "gurobi_direct gurobi_persistent appsi_gurobi gurobi_direct_v2 gurobi_persistent_v2",
        ("TimeLimit", "MIPGap", "Threads", "Seed"),
        harmless.GUROBI,
        "pip install gurobipy",
    ),
    SolverFamily(
        "cplex_direct cplex_persistent appsi_cplex",
        ("timelimit", "mip_tolerances_mipgap", "threads", "randomseed"),
        harmless.CPLEX,
        "pip install cplex",
    ),
    SolverFamily(
        "appsi_highs",
        ("time_limit", "mip_rel_gap", "threads", "random_seed"),
        harmless.HIGHS,
        "pip install highspy",
    ),
    SolverFamily(
        "scip_direct scip_persistent",
        ("limits/time", "limits/gap", "lp/threads", "randomization/randomseedshift"),
        harmless.SCIP,
        "pip install pyscipopt",
    ),
    SolverFamily(
        "xpress xpress_direct xpress_persistent",
        ("maxtime", "miprelstop", "threads", "randomseed"),
        harmless.XPRESS,
        "pip install xpress",
    ),
)
_ENDED = pyo.TerminationCondition
_GLPK_AT_GAP = "RELATIVE MIP GAP TOLERANCE REACHED"
_GLPK_INFEASIBLE = (
    "PROBLEM HAS NO PRIMAL FEASIBLE",
    "LP HAS NO PRIMAL FEASIBLE",
    "NO INTEGER FEASIBLE SOLUTION",
)
_STANDARD_OUTPUT = 1
_SECONDS_TO_STOP = 0.45
_LEAST_SECONDS = 0.1
# The time that a solver gets to wind up: some seconds and a share of the rest, within two limits.
_WINDING_UP = 0.3
_WINDING_UP_SHARE = 0.05
_MOST_WINDING_UP = 3.0
_MOST_WINDING_UP_SHARE = 0.3
_NEARLY_ALL = 0.9  # of its time
_WHOLE = 1e-4


def pyomo_backend(name: str, direct_names: list[str]) -> type[Backend]:
    """A back end for a solver that Pyomo knows by this name."""
    one_of(
        name, [*direct_names, *(known for known in pyo.SolverFactory if not known.startswith("_"))], "solver"
    )
    unknown = SolverFamily(name, (), harmless.KnownOptions(), "")
    family = next((family for family in _FAMILIES if name in family.names.split()), unknown)
    with LoggingIntercept():
        try:
            available = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # each of Pyomo's interfaces has its own way of being absent
            available = False
    if not available:
        if family.install:
            advice = f"get it with: {family.install}"
        else:
            advice = "install it as its makers describe, and put it on the PATH"
        raise InputError(f"the solver {name} is not installed; {advice}")
    if not family.settings:
        message = (
            f"{name} gets no gap, threads or seed, and its bounds are not used: wfcr doesn't know its options"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return type(
        "Named",
        (ThroughPyomo,),
        {"name": name, "settings": family.settings, "known_options": family.known_options},
    )


class Request(NamedTuple):
    """One solve, as it is sent to the process that runs the solver.

    ``finish`` is on the wall clock, which processes share.
    """

    name: str
    reduced: Reduced
    finish: float
    gap: float
    time_option: str | None
    options: dict[str, object]
    log: bool = False


class ThroughPyomo(Backend):
    """Solvers that we know run in a child process: there they can be stopped, and can't take our output.

    Any other may have been registered in this process alone.
    """

    gives_bound = False
    name: str
    settings: tuple[str | None, ...]
    _child: Child | None = None

    def solve(self, task: Task) -> Outcome:
        reduced = self.reduced(task)
        if reduced.infeasible:
            return INFEASIBLE
        request = self.request(task, reduced)
        if not self.settings:
            return solve_request(request)
        if self._child is None or self._child.process.poll() is not None:
            if self.log:
                self._child = Child(SolverProcess, _STANDARD_OUTPUT, PYTHONUNBUFFERED="1")
            else:
                self._child = Child(SolverProcess)
            weakref.finalize(self, self._child.close)
        self._answered = threading.Event()
        try:
            outcome: Outcome = self._child.ask(request)
        except (EOFError, OSError, RuntimeError):
            if not task.stop.is_set():
                raise
            outcome = Outcome()
        finally:
            self._answered.set()
        if task.stop.is_set():
            return Outcome(outcome.values, nodes=outcome.nodes)
        return outcome

    def request(self, task: Task, reduced: Reduced) -> Request:
        """A task as the child process takes it, with our settings in the solver's names."""
        given = task.gap, task.budget.threads, task.seed + 1  # a seed of 0 can mean the clock
        options: dict[str, object] = {
            name: value for name, value in zip(self.settings[1:], given, strict=False) if name
        }
        if self.known_options is harmless.CBC:
            options |= {
                "timeMode": "elapsed",
                "threads": task.budget.threads if task.budget.threads > 1 else 0,
            }
        time_option = self.settings[0] if self.settings else None
        return Request(
            self.name,
            reduced,
            time.time() + task.seconds,
            task.gap,
            time_option,
            options | self.options,
            self.log,
        )

    def interrupt(self) -> None:
        if self._child is not None and hasattr(self, "_answered"):
            self._child.signal(signal.SIGINT)  # CBC then writes what it has
            if not self._answered.wait(_SECONDS_TO_STOP):
                self._child.kill()


class SolverProcess:
    """Answers requests in a child process, which can be ended when the time is up."""

    def __init__(self) -> None:
        signal.signal(signal.SIGINT, lambda *_: None)

    def __call__(self, request: Request) -> Outcome:
        return solve_request(request)


def solve_request(request: Request) -> Outcome:
    """Build the request's program in Pyomo, and solve it."""
    started = time.time()
    reduced = request.reduced
    known = request.time_option is not None
    model = _pyomo_model(reduced)
    solver = pyo.SolverFactory(request.name)
    # Writing the model and reading the answer take about as long again, each, as building it did.
    left = request.finish - time.time() - 3 * (time.time() - started)
    winding_up = min(_WINDING_UP + _WINDING_UP_SHARE * left, _MOST_WINDING_UP, _MOST_WINDING_UP_SHARE * left)
    seconds = max(_LEAST_SECONDS, left - winding_up)
    if request.time_option in (None, "tmlim", "maxtime"):  # whole seconds
        seconds = max(1, math.floor(seconds))
    how: dict[str, object] = {"load_solutions": False, "tee": request.log}
    if known:
        solver.options[request.time_option] = seconds
    else:
        how["timelimit"] = seconds
    solver.options.update(request.options)
    if reduced.start is not None and getattr(solver, "warm_start_capable", lambda: False)():
        how["warmstart"] = True
    if request.name.endswith("_persistent") and hasattr(solver, "set_instance"):
        solver.set_instance(model)
    with LoggingIntercept():
        began = time.time()
        try:
            results = solver.solve(model, **how)
        except ApplicationError:
            if time.time() - began < _NEARLY_ALL * seconds:
                raise
            return Outcome()  # CBC 2.10 crashes if its time ends in the presolve, and it has a start
        ended = results.solver.termination_condition
        log = str(getattr(solver, "_log", ""))
        nodes = _nodes_of(results)
        is_infeasible = ended in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded)
        if is_infeasible or any(text in log for text in _GLPK_INFEASIBLE):
            # CBC also says so when it is stopped in its presolve.
            in_time = time.time() - began < _NEARLY_ALL * seconds
            return INFEASIBLE if known and in_time else Outcome()
        if not len(results.solution):
            return Outcome(nodes=nodes)
        model.solutions.load_from(results)
    found = np.array([variable.value or 0.0 for variable in model.x.values()])
    if (np.abs(found - found.round())[reduced.integer] > _WHOLE).any():
        return Outcome()  # the LP's solution, for want of another
    # The bounds that Pyomo reads from logs are unreliable; an end within our gap is not.
    complete = ended == _ENDED.optimal or _GLPK_AT_GAP in log
    cost = float(reduced.cost @ found)
    bound = cost - request.gap * abs(cost) if complete and known else -math.inf
    return Outcome(reduced.widen(found), bound, complete, nodes)


def _nodes_of(results: SolverResults) -> int:
    """0 where Pyomo does not read them from the solver's log."""
    try:
        return int(results.solver.statistics.branch_and_bound.number_of_created_subproblems)
    except (AttributeError, TypeError, ValueError):
        return 0


def _pyomo_model(reduced: Reduced) -> Model:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(reduced.cost)))
    x = list(model.x.values())
    for column, variable in enumerate(x):
        variable.domain = pyo.Integers if reduced.integer[column] else pyo.Reals
        variable.bounds = float(reduced.lower[column]), float(reduced.upper[column])
        if reduced.start is not None:
            variable.set_value(float(reduced.start[column]), skip_validation=True)
    model.rows = pyo.ConstraintList()
    for columns, values, lower, upper in reduced.each_row():
        terms = pyo.quicksum(value * x[column] for column, value in zip(columns, values, strict=True))
        model.rows.add(terms == lower if lower == upper else (lower, terms, upper))
    costs = zip(reduced.cost.tolist(), x, strict=True)
    model.cost = pyo.Objective(expr=pyo.quicksum(cost * variable for cost, variable in costs))
    return model
