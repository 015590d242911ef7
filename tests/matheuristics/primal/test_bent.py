import math
from dataclasses import replace
from functools import partial

import pytest
import shapely
from budgets import budget_for
from farms import SHARED, cheapest, farms_where_crossing_pays, needs_shared, small_farm

import wfcr
from wfcr.core.support.clock import OutOfTime
from wfcr.heuristics.bends.bending import Bender
from wfcr.matheuristics.primal.bent_start import first_bent_layout
from wfcr.studies import cost_gradient


@pytest.mark.parametrize("seed", range(24))
def test_bends_lie_between_the_bound_without_crossings_and_the_straight_layout(seed):
    crossing = farms_where_crossing_pays(6)
    rules = [[], ["obstacle"], ["clearance"], ["ring"]][seed % 4]
    problem = crossing[seed] if seed < 6 else small_farm(seed, *rules, turbines=5)
    result = wfcr.solve(problem.replace(bends=True), gap=1e-7)
    lowest = cheapest(problem.replace(crossing_price=0, clearance=0))
    assert lowest * (1 - 1e-9) <= (result.cost or math.inf) <= cheapest(problem) * (1 + 1e-7)
    assert result.bound is None if lowest == math.inf else result.bound >= lowest * (1 - 1e-6)
    if seed in (0, 2):  # the detours that crossings need have raised it
        assert result.bound > lowest * 1.001
    lines = [shapely.LineString(link.path) for link in result.links]
    if not problem.obstacles:
        assert not any(a.crosses(b) for a in lines for b in lines)


@pytest.mark.parametrize("clearance", [0, 20])
def test_a_feeder_bends_round_a_turbine_and_its_gradient_follows(clearance):
    turbines = [(10, 300), (-300, 300), (0, 600), (0, 900)]
    rules = {"required_links": [(0, 1), (0, 4), (2, 4)], "clearance": clearance}
    problem = wfcr.Problem(turbines, [(0, 0)], [(2, 1)], **rules)
    assert wfcr.solve(problem).status == "infeasible"
    result = wfcr.solve(problem.replace(bends=True))
    assert len(result.links[2].path) > 2 and result.cost < result.bound + 1 + clearance / 4
    assert f"closest pass {clearance or 4}." in result.summary()
    moved = wfcr.solve(problem.replace(bends=True, turbines=[(10.01, 300), *turbines[1:]]))
    assert cost_gradient(result)[0][0, 0] == pytest.approx((moved.cost - result.cost) / 0.01, abs=2e-3)


def test_a_feeder_slips_between_another_and_the_corner_that_both_go_round():
    problem = wfcr.Problem(
        [(-20, -300), (-400, -600), (-200, -900)],
        [(400, 400)],
        [(2, 1)],
        obstacles=[[(0, 0), (1900, -100), (300, -900)]],
        required_links=[(1, 0), (0, 3), (2, 3)],
        bends=True,
    )
    result = wfcr.solve(problem)
    assert result.bound < result.cost < result.bound + 10


@needs_shared
def test_a_straight_layout_comes_before_any_is_bent():
    problem = wfcr.read(SHARED / "data/iea-740/rings-round-wrecks.json", bends=True)
    found = []
    budget = replace(budget_for(problem), iterations=1)

    def stop_at_the_first(step):
        found.append(budget.progress.cost)
        raise OutOfTime

    budget.progress.on_change = stop_at_the_first
    budget.progress.mend = partial(Bender(problem).mend, budget=budget)
    with pytest.raises(OutOfTime):
        first_bent_layout(problem, budget, None)
    assert found[0] == pytest.approx(wfcr.evaluate(problem.replace(bends=False), budget.progress.layout).cost)
    assert not wfcr.evaluate(problem.replace(bends=False), budget.progress.layout).faults


def test_layouts_that_pass_nodes_closely_are_bent_clear():
    """No straight layout keeps this clearance."""
    turbines = [(8 * (-1) ** k * k, 600 * k) for k in range(1, 5)]
    problem = wfcr.Problem(turbines, [(0, 0)], [(2, 1)], clearance=100, bends=True)
    assert wfcr.solve(problem, iterations=1, without=["bent-routes", "bent-sectors"]).layout.bends
