import math

import pyomo.environ as pyo
import pytest
from farms import RULES, assert_agrees, cheapest, farms_where_crossing_pays, small_farm
from installed_solvers import PACKAGES, PROGRAMS, on

import wfcr
from wfcr.models import flow_model, loads_model
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup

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


@pytest.mark.parametrize("relax", ["paper", "feeders", "flow", "flow-links"])
def test_relaxations_find_the_optimum_but_never_report_slack_as_a_layout(relax):
    problem = farms_where_crossing_pays(3)[1]
    assert_agrees(wfcr.solve(problem, "flow", relax=relax, gap=1e-7, warm_start="none"), cheapest(problem))
    unpackable = wfcr.Problem(
        [(1, 0), (0, 1), (1, 1), (2, 3)], [(0, 0)], [(6, 1)], power=[4, 4, 3, 1], max_feeders=2
    )
    result = wfcr.solve(unpackable, "flow", relax=relax)
    assert result.status in ("unknown", "infeasible") and (result.cost, result.links) == (None, [])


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


@pytest.mark.long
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
