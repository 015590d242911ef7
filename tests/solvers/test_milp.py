import importlib.util
import math
import shutil
import sys
import time
import warnings

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from farms import RULES, assert_agrees, cheapest, farms_where_crossing_pays, small_farm

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.models import flow_model, loads_model
from wfcr.solvers.milp.backends.base import within
from wfcr.solvers.milp.backends.through_pyomo import solve_request
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup
from wfcr.solvers.milp.crossing_rows import CrossingRows

PACKAGES = {
    "highs": "highspy",
    "cpsat": "ortools",
    "scip": "pyscipopt",
    "gurobi": "gurobipy",
    "cplex": "cplex",
}
PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


def on(solver, *more):
    if solver in PROGRAMS:
        absent = not shutil.which(PROGRAMS[solver])
        return pytest.param(solver, *more, marks=pytest.mark.skipif(absent, reason=f"needs {solver}"))
    missing = importlib.util.find_spec(PACKAGES.get(solver, "highspy")) is None
    return pytest.param(solver, *more, marks=pytest.mark.skipif(missing, reason=f"needs {solver}"))


SOLVERS = [on(solver) for solver in PACKAGES]
MODES = [on(solver, mode) for solver in PACKAGES for mode in ("loop", "static")]
MODES += [on(solver, "loop") for solver in (*PROGRAMS, "appsi_highs")]
MODES += [on(solver, mode) for solver in ("scip", "gurobi", "cplex") for mode in ("pool", "callback")]


@pytest.mark.parametrize("method", ["flow", "loads"])
@pytest.mark.parametrize(("solver", "crossings"), MODES)
def test_agrees_with_exhaustive_search(method, solver, crossings):
    farms = [*farms_where_crossing_pays(3), *(small_farm(seed, turbines=5) for seed in range(4))]
    farms = farms[:1] if solver in ("cbc", "glpk", "appsi_highs") else farms  # each solve starts a process
    for k, problem in enumerate([*farms, small_farm(5, "ring", turbines=5)]):
        first = "sectors" if problem.topology == "ring" else "sweep" if k % 2 else "none"
        settings = {"solver": solver, "crossings": crossings, "warm_start": first}
        assert_agrees(wfcr.solve(problem, method, gap=1e-7, **settings), cheapest(problem))


@pytest.mark.parametrize("method", ["flow", "loads"])
@pytest.mark.parametrize("rule", RULES)
def test_honours_each_rule(method, rule):
    for seed in range(6):
        problem = small_farm(seed, rule, turbines=5)
        result = wfcr.solve(
            problem, method, gap=1e-7, **({"root_cuts": seed < 3} if method == "loads" else {})
        )
        assert_agrees(result, cheapest(problem))
        if result.layout:
            loop = CrossingLoop((flow_model if method == "flow" else loads_model)(problem), Setup())
            cost = (
                loop.compiled.program.cost
                @ loop.compiled.values_of(result.layout)
                * loop.compiled.program.scale
                + loop.compiled.program.offset
            )
            assert cost == pytest.approx(result.cost)


def test_without_no_cross_rows_a_crossing_is_not_passed_off_as_a_layout():
    problem = farms_where_crossing_pays(3)[0]
    result = wfcr.solve(problem, "flow", crossings="none", gap=1e-7, warm_start="none")
    assert result.status != "optimal"
    assert result.bound == pytest.approx(cheapest(problem.replace(crossing_price=0)), rel=1e-6)
    assert result.cost is None or result.cost >= cheapest(problem) - 1e-6


@pytest.mark.parametrize("relax", ["paper", "feeders", "flow", "flow-links"])
def test_relaxations_find_the_optimum_but_never_report_slack_as_a_layout(relax):
    problem = farms_where_crossing_pays(3)[1]
    assert_agrees(wfcr.solve(problem, "flow", relax=relax, gap=1e-7, warm_start="none"), cheapest(problem))
    unpackable = wfcr.Problem(
        [(1, 0), (0, 1), (1, 1), (2, 3)], [(0, 0)], [(6, 1)], power=[4, 4, 3, 1], max_feeders=2
    )
    result = wfcr.solve(unpackable, "flow", relax=relax)
    assert result.status in ("unknown", "infeasible") and (result.cost, result.links) == (None, [])


def loaded(solver, turbines=14, form="cliques"):
    problem = wfcr.instances.cazzaro(turbines).replace(cables=[(3, 430), (4, 480)], max_feeders=4)
    return problem, CrossingLoop(flow_model(problem), Setup(solver, form=form))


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


def test_a_users_constraint_holds_and_crossings_are_still_handled():
    problem = farms_where_crossing_pays(3)[0]
    a, b = wfcr.solve(problem, "sweep").layout.pairs[0].tolist()
    expected = cheapest(problem.replace(forbidden_links=[(a, b)]))
    model = flow_model(problem)
    model.mine = pyo.Constraint(expr=sum(model.y[arc] for arc in ((a, b), (b, a)) if arc in model.y) == 0)
    assert_agrees(wfcr.solve(problem, "flow", model=model, gap=1e-7), expected)
    model = loads_model(problem)
    for arc in {(a, b), (b, a)} & set(model.y):
        model.y[arc].fix(0)
    assert_agrees(wfcr.solve(problem, "loads", model=model, gap=1e-7), expected)
    assert model.y[a, b].fixed


def test_refuses_a_model_that_is_not_this_problems_cost():
    problem = small_farm(2)
    with pytest.raises(wfcr.InputError, match="this very problem"):
        wfcr.solve(problem, "flow", model=flow_model(small_farm(4)))
    model = flow_model(problem)
    model.cost.expr = 2 * model.cost.expr
    assert_agrees(wfcr.solve(problem, model=model, gap=1e-7), 2 * cheapest(problem))
    model.cost.sense = -1  # maximise
    with pytest.raises(wfcr.InputError, match="objective"):
        wfcr.solve(problem, "flow", model=model)


def test_a_steiner_point_lets_one_cable_curve_round_another():
    # Turbine 0 must go straight to the substation, across the required way of 1 and 2.
    turbines, forbidden = [(0, 200), (-100, 100), (100, 100)], [(0, 1), (0, 2), (1, 3)]
    problem = wfcr.Problem(turbines, [(0, 0)], [(2, 1)], forbidden_links=forbidden)
    assert wfcr.solve(problem).status == "infeasible"
    result = wfcr.solve(problem.replace(steiner_points=[(-110, 100), (400, 400)]), "flow", gap=1e-7)
    assert result.links[0].path == ((0, 200), (-110, 100), (0, 0))
    assert_agrees(result, 2 * math.hypot(110, 100) + 200 + math.hypot(100, 100))
    again = wfcr.solve(result.problem, "flow", start=result, gap=1e-7)
    assert again.trace[0].source == "start" and again.cost == result.cost
    with pytest.raises(wfcr.InputError, match="exact can't honour: Steiner points"):
        wfcr.solve(result.problem)


def test_horns_rev_3_rule_an_overloaded_cable_twice():
    cables = [wfcr.Cable(3, 440), wfcr.Cable(4, 620), wfcr.Cable(5, 620, max_usage=2, name="overloaded")]
    problem = wfcr.instances.example().replace(cables=cables, max_feeders=12)
    exact = wfcr.solve(problem)
    assert exact.status == "optimal"
    feeders = sorted(link.load for link in exact.links if link.target == "50")
    assert feeders == [4] * 10 + [5] * 2
    assert sum(link.cable == "overloaded" for link in exact.links) == 2
    loop = CrossingLoop(flow_model(problem), Setup())
    assert loop.compiled.values_of(exact.layout) is not None
    once = problem.replace(cables=[*cables[:2], wfcr.Cable(5, 620, max_usage=1)])
    assert wfcr.solve(once).status == wfcr.solve(once, "flow").status == "infeasible"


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
def test_gurobis_own_message_arrives(solver):
    with warnings.catch_warnings(action="ignore"):
        result = wfcr.solve(wfcr.instances.cazzaro(30), "flow", solver=solver, iterations=1, round_time=0.1)
    assert "failed" not in result.message or "too large" in result.message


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


@pytest.mark.parametrize("crossings", ["loop", "static"])
def test_pairwise_rows_give_the_same_optimum_with_rows_of_two_links(crossings):
    for problem in (*farms_where_crossing_pays(3), small_farm(5, "ring", turbines=5)):
        result = wfcr.solve(problem, "flow", crossings=crossings, no_cross="pairs", gap=1e-7)
        assert_agrees(result, cheapest(problem))
    pairs, cliques = (loaded("highs", 9, no_cross)[1].rows.every_row() for no_cross in ("pairs", "cliques"))
    assert max(len(row.columns) for row in pairs) == 4 < max(len(row.columns) for row in cliques)


@pytest.mark.parametrize("solver", [on("scip"), on("gurobi"), on("cplex")])
def test_cliques_are_separated_at_fractional_points(solver, monkeypatch):
    points, cuts = [], CrossingRows.cuts
    monkeypatch.setattr(
        CrossingRows, "cuts", lambda self, values: points.append(values) or cuts(self, values)
    )
    problem = loaded(solver, turbines=11)[0]
    result = wfcr.solve(problem, "flow", solver=solver, crossings="callback", fractional_cuts=True, gap=1e-7)
    assert_agrees(result, wfcr.solve(problem, gap=1e-7).cost)
    assert any(np.abs(point - point.round()).max() > 0.01 for point in points)


def test_a_fractional_point_is_cut_by_a_clique_that_no_pair_gives():
    problem = wfcr.Problem([(0, 0), (10, 0), (5, 5), (4, -5), (6, -5)], [(20, 20)], [(5, 1)])
    for form, count in (("cliques", 1), ("pairs", 0)):
        loop = CrossingLoop(model := flow_model(problem), Setup(form=form))
        values = np.zeros(len(loop.compiled.program.cost))
        values[loop.compiled.program.columns(model.y[arc] for arc in ((0, 1), (2, 3), (2, 4)))] = 0.5
        assert len(loop.rows.cuts(values)) == count
