import json
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from farms import assert_agrees, small_farm
from random_models import highs_optimum, random_model

import wfcr
from wfcr.core.rules.tightening import tightened
from wfcr.models import flow_model, loads_model

FARM = wfcr.instances.nedlin(turbines=12, seed=3).replace(cables=[(2, 20), (4, 27)])


def no_forks(model):
    model.no_forks = pyo.Constraint(model.turbines, rule=lambda m, h: sum(m.y[:, h]) <= 1)
    return model


def five_feeders(model):
    model.count = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.counted = pyo.Constraint(expr=model.count == sum(model.y[:, 12]))
    model.enough = pyo.Constraint(expr=model.count >= 5)
    model.cost.expr += 3 * model.count
    return model


@pytest.mark.parametrize("seed", range(40))
def test_exact_agrees_with_highs_on_the_same_model(seed):
    problem, model = random_model(seed)
    assert_agrees(wfcr.solve(problem, model=model, gap=1e-7), highs_optimum(model))


@pytest.mark.parametrize("seed", range(60, 68))
def test_the_other_methods_agree_too(seed):
    problem, model = random_model(seed)
    expected = highs_optimum(model)
    assert_agrees(result := wfcr.solve(problem, model.wfcr.kind, model=model, gap=1e-7), expected)
    assert_agrees(wfcr.solve(result.problem, "loads", gap=1e-7), expected)
    assert (wfcr.solve(problem, "sectors", model=model).cost or np.inf) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("build", [flow_model, loads_model])
def test_a_built_in_rule_in_pyomo_becomes_that_rule(build):
    model = no_forks(build(FARM))
    model.y[0, 1].fix(0), model.y[1, 0].setub(0), model.y[3, 12].fix(1)
    result = wfcr.solve(FARM, model=model, gap=1e-7)
    rules = {"max_in_links": 1, "forbidden_links": (("0", "1"),), "required_links": (("3", "12"),)}
    assert_agrees(result, wfcr.solve(FARM.replace(**rules), gap=1e-7).cost)
    assert {name: getattr(tightened(result.problem), name) for name in rules} == rules


def test_a_dearer_cable_is_laid_where_a_constraint_asks_for_it():
    model = flow_model(FARM)
    model.heavy = pyo.Constraint(expr=sum(model.x[:, :, 1]) >= 12)
    result = wfcr.solve(FARM, model=model)
    assert result.status == "optimal" and {link.cable for link in result.links} == {"1"}


@pytest.mark.parametrize("method", ["hard-fixing", "soft-fixing", "fischetti-pisinger"])
@pytest.mark.parametrize("engine", ["exact", "flow"])
def test_matheuristics_take_a_model(method, engine):
    result = wfcr.solve(FARM, method, engine=engine, model=five_feeders(flow_model(FARM)), iterations=2)
    assert result.variables["count"] >= 5 and result.cost_parts["own terms"] == 3 * result.variables["count"]


@pytest.mark.parametrize("build", [flow_model, loads_model])
def test_the_warm_start_keeps_the_constraints_and_reaches_the_solver(build, monkeypatch):
    from wfcr.solvers.milp.backends.base import Outcome

    starts = []
    monkeypatch.setattr(
        "wfcr.solvers.milp.backends.highs.Highs.solve", lambda _, task: starts.append(task.start) or Outcome()
    )
    model = five_feeders(no_forks(build(FARM)))
    result = wfcr.solve(FARM, model.wfcr.kind, model=model, iterations=1)
    assert result.variables["count"] >= 5 and starts[0] is not None


def test_a_result_holds_its_constraints_for_the_check(cli):
    wfcr.solve(FARM, model=five_feeders(no_forks(flow_model(FARM))), out="r.json")
    assert cli("check", "r.json")[0] == 0 and wfcr.read_result("r.json").variables == {"count": 5}
    wfcr.solve(FARM, out="plain.json")
    stored, plain = (json.loads(Path(name).read_text()) for name in ("r.json", "plain.json"))
    assert (stored["format"], plain["format"]) == (5, 5)
    Path("r.json").write_text(json.dumps(stored | {"links": plain["links"]}))
    status, out, _ = cli("check", "r.json")
    assert status == 1 and "constraint" in out
    assert "can't honour: own constraints" in cli("solve", "r.json", "--method", "vns")[2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.feeder_limit.deactivate(), r"feeder_limit\[\d+\] is deactivated.*only the method flow"),
        (lambda m: m.one_link_out[0].set_value(sum(m.y[0, :]) <= 1), r"one_link_out\[0\] is changed"),
        (
            lambda m: setattr(m.y[0, 1], "domain", pyo.UnitInterval),
            r"domain of the built-in variable y\[0,1\]",
        ),
        (
            lambda m: m.add_component("square", pyo.Constraint(expr=m.f[0, 1] ** 2 <= 1)),
            "constraint square is not",
        ),
        (lambda m: setattr(m.cost, "sense", pyo.maximize), "to be minimised"),
    ],
)
def test_what_cannot_be_translated_is_refused_by_name(change, message):
    change(model := flow_model(problem := small_farm(2)))
    with pytest.raises(wfcr.InputError, match=message):
        wfcr.solve(problem, model=model)


def test_flow_takes_what_cannot_be_translated():
    (model := five_feeders(flow_model(FARM))).feeder_limit.deactivate()
    with pytest.raises(wfcr.InputError, match="objective can't be changed"):
        wfcr.solve(FARM, "flow", model=model)
    model.cost.expr = model.wfcr.objective
    assert sum(link.target == "12" for link in wfcr.solve(FARM, "flow", model=model).links) == 5


def test_a_conflict_names_the_users_constraint():
    model = five_feeders(flow_model(problem := FARM.replace(max_feeders=4)))
    result = wfcr.solve(problem, model=model)
    assert (
        result.status == "infeasible"
        and "constraint enough" in result.message
        and "4 feeders" in result.message
    )


STOCK_FARM = [(0, 800), (700, 900), (1400, 1000), (300, 1600), (1100, 1700), (-500, 300)]


@pytest.mark.parametrize("method", ["exact", "own"])
@pytest.mark.parametrize("has_losses", [False, True])
@pytest.mark.parametrize("kind", ["flow", "loads"])
def test_a_model_keeps_the_dearer_cable_that_a_constraint_needs(kind, has_losses, method):
    cables = [wfcr.Cable(3, 130, resistance=0.1), wfcr.Cable(3, 100, resistance=0.1)]
    losses = wfcr.Losses([(1, 50)], value_per_watt=5) if has_losses else None
    problem = wfcr.Problem(STOCK_FARM, [(600, 0)], cables, losses=losses)
    model = getattr(wfcr.models, f"{kind}_model")(problem)
    cable_of = (lambda key: model.wfcr.types[key[2]].cable) if kind == "flow" else (lambda key: key[3])
    model.stock = pyo.Constraint(expr=sum(x for key, x in model.x.items() if cable_of(key) == 1) <= 4)
    limited = problem.replace(cables=[cables[0], wfcr.Cable(3, 100, 4, resistance=0.1)])
    result = wfcr.solve(problem, kind if method == "own" else method, model=model, gap=1e-7)
    assert_agrees(result, wfcr.solve(limited, gap=1e-7).cost)


@pytest.mark.parametrize("method", ["exact", "flow"])
def test_fixed_variables_are_constants_and_variables_of_one_name_are_two(method):
    problem, costs = wfcr.Problem(STOCK_FARM, [(600, 0)], [(3, 100)]), []
    for node in (6, 1):
        model = wfcr.models.flow_model(problem)
        model.fee, model.least, model.count = pyo.Var(), pyo.Var(), pyo.Var(domain=pyo.NonNegativeIntegers)
        model.fee.fix(1000)
        model.least.fix(0)
        links_in = sum(model.y[arc] for arc in model.y if arc[1] == node)
        model.counted = pyo.Constraint(expr=(model.least, model.fee * (model.count - links_in), 0))
        model.cost.expr += model.fee * model.count
        result = wfcr.solve(problem, method, model=model, gap=1e-7)
        problem, costs = result.problem, [*costs, result.cost]
    assert costs[1] == pytest.approx(496_572.976) and set(result.variables) == {"count", "count (2)"}
