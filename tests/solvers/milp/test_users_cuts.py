"""A user's separator on the Pyomo models, and a user's model that gets its solution."""

import numpy as np
import pyomo.environ as pyo
import pytest
from farms import assert_agrees, cheapest, small_farm

import wfcr
from wfcr.engine import Cut, Separator

FARM = wfcr.instances.cazzaro(12, seed=1)


class TwoWays(Separator):
    def separate(self, point):
        between = point.y[:, : len(point.y)]
        for first, second in np.argwhere(np.triu(between + between.T) > 1.001):
            weights = np.zeros(point.y.shape)
            weights[first, second] = weights[second, first] = 1
            yield Cut(weights, upper=1)


class RoomForTheHead(Separator):
    """A link into a turbine leaves room for that turbine's own power. It is linear in the load."""

    def separate(self, point):
        loads = np.arange(len(point.x))
        for tail, head in np.argwhere(point.y[:, : len(point.y)] > 0):
            weights = np.zeros(point.x.shape)
            weights[:, tail, head] = loads - (point.problem.capacity - 1)
            yield Cut(weights, upper=0)


class NoHeavyLink(Separator):
    def separate(self, point):
        weights = np.zeros(point.x.shape)
        weights[2] = 1
        yield Cut(weights, upper=len(point.y))


class NoShortLink(Separator):
    def separate(self, point):
        weights = np.zeros(point.y.shape)
        weights[:, : len(point.y)] = 1
        yield Cut(weights, upper=2)


@pytest.mark.parametrize(
    ("method", "separator"), [("flow", TwoWays), ("flow", RoomForTheHead), ("loads", TwoWays)]
)
def test_a_separator_raises_the_roots_bound(method, separator):
    result = wfcr.solve(FARM, method, plugins=[separator])
    figures = result.statistics
    assert result.status == "optimal" and result.cost == pytest.approx(wfcr.solve(FARM).cost, rel=2e-4)
    assert figures["lp_bound"] * 1.00001 < figures["root_bound"] <= result.cost * (1 + 1e-9)
    assert figures["plugins"][separator.name]["binding"] > 0


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("options", [{"method": "flow"}, {"method": "loads", "root_cuts": True}], ids=str)
def test_a_true_cut_keeps_the_optimum(options, seed):
    problem = small_farm(seed, turbines=5)
    assert_agrees(wfcr.solve(problem, **options, plugins=[TwoWays], gap=1e-7), cheapest(problem))


@pytest.mark.parametrize("options", [{"method": "flow"}, {"method": "loads", "root_cuts": True}], ids=str)
def test_a_false_cut_leaves_no_bound(options):
    with pytest.warns(RuntimeWarning, match="no-short-link gave a cut that a valid layout violates"):
        result = wfcr.solve(wfcr.instances.cazzaro(30), **options, plugins=[NoShortLink])
    assert result.bound is None and result.status == "feasible"


def test_the_flow_model_says_which_cuts_it_cannot_state():
    with pytest.warns(RuntimeWarning, match="linear in the load"):
        wfcr.solve(FARM, "flow", plugins=[NoHeavyLink])


def test_the_lp_bound_is_there_when_asked_for(monkeypatch):
    monkeypatch.setattr("wfcr.solvers.milp.loop_counts._COLUMNS_A_SECOND", 0)
    assert wfcr.solve(FARM, "loads").statistics["lp_bound"] is None
    assert wfcr.solve(FARM, "loads", lp_bound=True).statistics["lp_bound"] > 0


@pytest.mark.parametrize("method", ["flow", "exact"])
def test_the_seconds_add_up_with_a_users_rows(method):
    model = wfcr.models.flow_model(FARM)
    model.few = pyo.Constraint(expr=model.y[0, 1] + model.y[2, 3] <= 1)
    result = wfcr.solve(FARM, method, model=model)
    seconds = sum(value for name, value in result.statistics.items() if name.endswith("_seconds"))
    seconds += sum(part["seconds"] for part in result.statistics.get("plugins", {}).values())
    assert seconds == pytest.approx(result.seconds)


def test_a_model_without_a_built_in_rule_keeps_its_solution():
    problem = wfcr.instances.grid(2, 3)
    model = wfcr.models.flow_model(problem)
    model.one_link_out[0].deactivate()
    model.flow_balance[0].deactivate()
    model.nothing_in = pyo.Constraint(expr=sum(model.y[arc] for arc in model.y if 0 in arc) == 0)
    result = wfcr.solve(problem, "flow", model=model)
    assert sum(variable.value for variable in model.y.values()) == 5 and result.layout is None
    assert "breaks the built-in flow_balance[0], one_link_out[0]" in result.message
