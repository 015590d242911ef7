import sys
import time

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from farms import assert_agrees, cheapest, small_farm
from installed_solvers import PACKAGES, PROGRAMS, loaded, on

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.solvers.milp.backends.base import within
from wfcr.solvers.milp.backends.through_pyomo import solve_request

SOLVERS = [on(solver) for solver in PACKAGES]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_warm_start_reaches_the_solver(solver):
    """With a gap of 100% a solver stops at its first solution, and no heuristic of its own finds this one."""
    problem, loop = loaded(solver)
    task = loop.task(Budget(Progress(problem)), gap=0.999)
    optimum = wfcr.solve(problem, gap=1e-7)
    task.start, seen = loop.compiled.values_of(optimum.layout), []
    task.on_solution = seen.append
    outcome = within(task.budget, lambda: loop.backend.solve(task))
    assert np.allclose([*seen, outcome.values][0], task.start, atol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_time_gap_threads_and_seed_reach_the_solver(solver):
    problem, loop = loaded(solver, turbines=5)
    task = loop.task(Budget(Progress(problem), time.monotonic() + 500, threads=2, seed=41), gap=0.125)
    if solver == "gurobi":  # its model lives only while it solves
        task.on_solution = lambda values: seen.append(read[solver]())
    seen = []
    read = {
        "highs": lambda: [
            loop.backend.native.getOptionValue(k)[1]
            for k in ("time_limit", "mip_rel_gap", "threads", "random_seed")
        ],
        "cpsat": lambda: [
            getattr(loop.backend.native.parameters, k)
            for k in ("max_time_in_seconds", "relative_gap_limit", "num_workers", "random_seed")
        ],
        "scip": lambda: [
            loop.backend.native.getParam(k)
            for k in ("limits/time", "limits/gap", "lp/threads", "randomization/randomseedshift")
        ],
        "gurobi": lambda: [
            getattr(loop.backend.native.Params, k) for k in ("TimeLimit", "MIPGap", "Threads", "Seed")
        ],
        "cplex": lambda: [
            p.get()
            for s in [loop.backend.native.parameters]
            for p in (s.timelimit, s.mip.tolerances.mipgap, s.threads, s.randomseed)
        ],
    }
    assert within(task.budget, lambda: loop.backend.solve(task)).complete
    seconds, *others = seen[0] if seen else read[solver]()
    assert 300 < seconds <= 500 and others == [0.125, 2, 41]


@pytest.mark.parametrize("price", [1e-7, 1 / 3, 1e9])
def test_cpsat_scaling_keeps_the_bound_true(price, monkeypatch):
    problem = small_farm(2, turbines=5).replace(cables=[(2, price), (9, 1.37 * price)])
    assert_agrees(wfcr.solve(problem, "loads", solver="cpsat", root_cuts=True, gap=1e-7), cheapest(problem))
    monkeypatch.setattr("wfcr.solvers.milp.backends.cpsat._COST_SCALE", 0.002)  # costs of one or two digits
    coarse = wfcr.solve(problem, "flow", solver="cpsat", gap=1e-7)
    assert coarse.status == "feasible" and 0 < coarse.bound <= cheapest(problem)


def test_solver_refusals(monkeypatch):
    problem = small_farm(2)
    with pytest.raises(wfcr.InputError, match="highs has no lazy callback"):
        wfcr.solve(problem, "flow", crossings="callback")
    with pytest.raises(wfcr.InputError, match="unknown solver 'higs'; did you mean 'highs'"):
        wfcr.solve(problem, "flow", solver="higs")
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(wfcr.InputError, match="pip install pyscipopt"):
        wfcr.solve(problem, "flow", solver="scip")


def test_a_solver_that_fails_leaves_the_best_layout(monkeypatch):
    monkeypatch.setattr("wfcr.solvers.milp.backends.highs.Highs.solve", lambda *_: 1 / 0)
    with pytest.warns(RuntimeWarning, match="the method failed"):
        result = wfcr.solve(small_farm(2), "flow")
    assert result.status == "feasible" and "ZeroDivisionError" in result.message


@pytest.mark.parametrize("solver", [on(solver) for solver in PROGRAMS])
def test_a_stop_at_the_gap_is_complete(solver):
    problem, loop = loaded(solver, turbines=10)
    task = loop.task(Budget(Progress(problem)), gap=0.3)
    outcome = loop.backend.solve(task)
    assert outcome.complete and 0 < outcome.bound < loop.compiled.program.cost @ outcome.values


@pytest.mark.parametrize("solver", [on(solver) for solver in (*PROGRAMS, "appsi_highs")])
def test_a_solver_does_not_outlive_its_call_or_take_our_output(solver, capfd):
    result = wfcr.solve(wfcr.instances.cazzaro(40), "flow", solver=solver, time_limit=3)
    print("still ours")
    assert result.links and "still ours" in capfd.readouterr().out
    running = [
        p.name() for p in psutil.Process().children(recursive=True) if p.status() != psutil.STATUS_ZOMBIE
    ]
    assert not set(running) & set(PROGRAMS.values())


@pytest.mark.parametrize("solver", [on("cbc")])
def test_cbc_is_given_less_than_the_time_left_on_the_wall_clock(solver, monkeypatch):
    problem, loop = loaded(solver, turbines=5)
    task, seen = loop.task(Budget(Progress(problem), time.monotonic() + 50), gap=0), {}
    kind = type(pyo.SolverFactory("cbc"))
    solve = kind.solve
    monkeypatch.setattr(
        kind, "solve", lambda self, *a, **k: seen.update(self.options) or solve(self, *a, **k)
    )
    assert solve_request(loop.backend.request(task, loop.backend.reduced(task))).complete
    assert seen["timeMode"] == "elapsed" and seen["sec"] < 48


@pytest.mark.parametrize("solver", [on("gurobi")])
def test_gurobis_own_message_arrives(solver, monkeypatch):
    import gurobipy

    def refuse(*_):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED, "")

    monkeypatch.setattr("wfcr.solvers.milp.backends.gurobi.Gurobi._solve", refuse)
    with pytest.warns(RuntimeWarning, match="Model too large for size-limited license"):
        assert wfcr.solve(wfcr.instances.grid(2, 2), "flow", solver=solver).status == "feasible"


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        on("highs", "mip_abs_gap"),
        on("cpsat", "absolute_gap_limit"),
        on("scip", "limits/absgap"),
        on("gurobi", "MIPGapAbs"),
        on("cplex", "mip.tolerances.absmipgap"),
    ],
)
def test_an_absolute_gap_is_in_money(solver, name):
    problem = wfcr.instances.cazzaro(8, seed=1).replace(cables=[(2, 430), (3, 610)], max_feeders=3)
    result = wfcr.solve(problem, "flow", solver=solver, begin_with="none", solver_options={name: 9000.0})
    assert result.cost - result.bound <= 9001


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        on("highs", "objective_bound"),
        on("gurobi", "Cutoff"),
        on("cplex", "mip.tolerances.uppercutoff"),
        on("cbc", "cutoff"),
    ],
)
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_a_cutoff_is_in_money_and_proves_no_more_than_itself(solver, name, share):
    problem = small_farm(2, turbines=5).replace(constraints={"constant": 5e6})
    optimum = wfcr.solve(problem, gap=1e-7).cost
    result = wfcr.solve(
        problem, "flow", solver=solver, begin_with="none", solver_options={name: share * optimum}
    )
    if share > 1:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-4))
    else:
        assert result.status != "infeasible" and result.bound <= share * optimum * (1 + 1e-9)


@pytest.mark.parametrize(
    ("solver", "name", "value"),
    [
        on("highs", "mip_max_nodes", 77),
        on("cpsat", "max_number_of_conflicts", 77),
        on("scip", "limits/nodes", 77),
        on("gurobi", "NodeLimit", 77),
        on("cplex", "mip.limits.nodes", 77),
    ],
)
def test_solver_options_reach_the_solver_or_are_refused(solver, name, value, cli):
    wfcr.write_problem(wfcr.instances.grid(2, 2), "f.json")
    words = "solve", "f.json", "--method", "flow", "--solver", solver, "--solver-option"
    assert cli(*words, f"{name}={value}", "--out", "r.json")[0] == 0
    assert wfcr.read_result("r.json").options["solver_options"] == {name: value}
    status, _, err = cli(*words, "no_such_option=1")
    assert status == 2 and "refuses the option no_such_option=1" in err


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        on("cbc", {"inc": 200_000}),
        on("cplex", {"mip.tolerances.objdifference": 200_000}),
        on("highs", {"mip_feasibility_tolerance": 1e-3}),
    ],
)
def test_a_solvers_claims_count_only_under_options_that_are_known_to_be_harmless(solver, options):
    problem = wfcr.instances.grid(2, 3)
    with pytest.warns(wfcr.InputWarning, match="bounds are not used"):
        result = wfcr.solve(problem, "flow", solver=solver, solver_options=options, iterations=3)
    assert (result.status, result.bound) == ("feasible", None)


def test_a_solver_is_known_by_its_whole_name():
    from pyomo.opt import SolverFactory

    from wfcr.solvers.milp.backends import find_backend

    @SolverFactory.register("my_cbc_wrapper")
    class Wrapper:
        def available(self, exception_flag):
            return True

    try:
        with pytest.warns(wfcr.InputWarning, match="its bounds are not used"):
            assert not find_backend("my_cbc_wrapper").settings
    finally:
        SolverFactory.unregister("my_cbc_wrapper")
