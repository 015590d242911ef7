import math

import numpy as np
import pytest
from farms import RULES, assert_agrees, cheapest, middling_farm, small_farm
from proofs import ROUTE_PRICERS, search_alone

import wfcr
from wfcr.solvers.branch_cut import dive
from wfcr.solvers.branch_cut.routes import enumeration, pricing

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
