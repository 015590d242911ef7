import math

import numpy as np
import pytest
from farms import RULES, assert_agrees, assert_bounds_hold, cheapest, middling_farm, small_farm
from proofs import ROUTE_PRICERS, search_alone

import wfcr
from wfcr.solvers.branch_cut import dive
from wfcr.solvers.branch_cut.masters import routes
from wfcr.solvers.branch_cut.masters.choice import Masters
from wfcr.solvers.branch_cut.routes import enumeration, pricing
from wfcr.solvers.branch_cut.routes.generation import Generator

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
BESIDE = [rule for rule in RULES if rule not in ("in-links", "radial", "ring")]


def forgetful(problem, monkeypatch, seed):
    """As on a large farm: most links are far, and enumerations are cut short or never complete."""
    monkeypatch.setattr(pricing, "NEAR", 3)
    if seed % 3 == 1:
        monkeypatch.setattr(enumeration, "_FULL", 100)
        monkeypatch.setattr(enumeration, "POOLED", 20)
    result = search_alone(
        problem, params={"ng-routes.neighbours": 1, "enumeration.complete": min(1, seed % 3)}
    )
    assert not result.statistics["plugins"]["arcs"]["calls"]
    return result


@pytest.mark.parametrize("seed", range(48))
def test_agrees_with_exhaustive_search(seed, monkeypatch):
    rules = np.random.default_rng(seed).choice(BESIDE, seed % 3, replace=False)
    problem = small_farm(seed, ["radial", "ring"][seed // 2 % 2], *rules, turbines=6)
    expected = cheapest(problem)
    assert_agrees(
        forgetful(problem, monkeypatch, seed) if expected < math.inf else wfcr.solve(problem), expected
    )


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_the_search_on_arcs(seed, monkeypatch):
    on_arcs = wfcr.solve(problem := middling_farm(seed), gap=1e-7, without=ROUTE_PRICERS)
    assert on_arcs.status == "optimal"
    assert_agrees(forgetful(problem, monkeypatch, seed), on_arcs.cost)


@pytest.mark.parametrize("seed", range(6))
def test_rings_within_rings_are_not_cut_off(seed):
    random = np.random.default_rng(seed)
    grid = np.indices((6, 3)).reshape(2, -1).T[random.permutation(18)[:14]] * 500.0
    turbines = grid + random.uniform(-60, 60, grid.shape) * (seed % 3 > 0)
    wreck = [[(1150, 650), (1350, 650), (1350, 850), (1150, 850)]] * (seed % 2)
    problem = wfcr.Problem(turbines, [(-1500, 500)], [(3, 100)], topology="ring", obstacles=wreck)
    on_routes = search_alone(problem)
    assert_agrees(on_routes, wfcr.solve(problem, gap=1e-7, without=ROUTE_PRICERS).cost)


def test_a_dive_on_routes_finds_a_good_layout(monkeypatch):
    monkeypatch.setattr(dive, "_LAST_TURBINES", 4)
    problem = wfcr.instances.cazzaro(30, seed=1).replace(
        topology="radial", cables=[(3, 100), (6, 140)], max_feeders=6
    )
    others = [
        part.name
        for part in wfcr.methods.Exact.parts
        if part.kind == "heuristic" and part.name != "route-dive"
    ]
    result = wfcr.solve(problem, without=others)
    assert min(step.cost for step in result.trace if step.source == "route-dive") <= 1.03 * result.cost


def test_the_work_of_pricing_decides_whether_the_search_leaves_arcs():
    def leaves_arcs(pass_work, **changes):
        problem = wfcr.instances.cazzaro(16).replace(**changes)
        params = {
            "ng-subtrees.delay": 0,
            "ng-subtrees.pass_work": pass_work,
            "ng-routes.pass_work": pass_work,
        }
        counts = search_alone(problem, ["capacity"], params).statistics["plugins"]
        return counts["ng-routes"]["calls"] + counts["ng-subtrees"]["calls"] > 0

    for changes in ({"cables": [(3, 1), (9, 1.3)]}, {"topology": "radial", "cables": [(3, 1), (15, 1.3)]}):
        assert leaves_arcs(0.15, **changes)
        assert not leaves_arcs(1e-6, **changes)


@pytest.mark.parametrize("seed", range(12))
def test_routes_that_take_their_first_duals_from_arcs_agree_with_exhaustive_search(seed):
    rules = np.random.default_rng(seed).choice(BESIDE, seed % 3, replace=False)
    problem = small_farm(seed, ["radial", "ring"][seed // 2 % 2], *rules, turbines=6)
    expected = cheapest(problem)
    result = search_alone(problem, [], {"ng-routes.arcs_first": 1})
    assert_agrees(result, expected)
    if expected < math.inf:
        assert_bounds_hold(result, expected)


@pytest.mark.parametrize("topology", ["radial", "ring"])
def test_the_duals_of_arcs_give_routes_a_first_bound_as_high(monkeypatch, topology):
    bounds = []
    note = Generator._note

    def noted(generator, duals, best):
        bounds.append(generator._bound_at(duals, best))
        return note(generator, duals, best)

    monkeypatch.setattr(Generator, "_note", noted)
    problem = wfcr.instances.cazzaro(15).replace(topology=topology, cables=[(4, 100)], max_feeders=6)
    values_on_arcs = []
    go_on = Masters._go_on_from_duals_of_arcs

    def going_on(masters, incumbent):
        values_on_arcs.append(masters.on_arcs.lp.objective)
        go_on(masters, incumbent)

    monkeypatch.setattr(Masters, "_go_on_from_duals_of_arcs", going_on)
    search_alone(problem, [], {"ng-routes.arcs_first": 1})
    assert bounds[0] >= (1 - 1e-6) * values_on_arcs[0]


def test_long_rings_go_back_to_arcs_when_their_enumeration_gains_nothing(monkeypatch):
    problem = wfcr.instances.cazzaro(26, seed=3).replace(
        topology="ring", cables=[(4, 1), (7, 1.4)], max_feeders=4
    )
    expected = wfcr.solve(problem, gap=1e-7, without=ROUTE_PRICERS).cost
    returns = []
    return_to_arcs = Masters.return_to_arcs
    monkeypatch.setattr(Masters, "return_to_arcs", lambda *given: returns.append(return_to_arcs(*given)))
    for name, value in (("_LONG_ROUTE", 10), ("_PATIENCE_WITH_A_POOL", 0)):
        monkeypatch.setattr(routes, name, value)
    assert_agrees(search_alone(problem), expected)
    assert returns
