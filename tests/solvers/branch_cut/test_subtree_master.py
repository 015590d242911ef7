import math

import numpy as np
import pytest
from farms import RULES, assert_agrees, cheapest, middling_farm, small_farm
from proofs import ROUTE_PRICERS, search_alone

import wfcr
from wfcr.solvers.branch_cut.masters.choice import Masters
from wfcr.solvers.branch_cut.routes import enumeration, pricing

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
BESIDE = [rule for rule in RULES if rule not in ("radial", "ring")]


@pytest.fixture(autouse=True)
def most_links_are_far(monkeypatch):
    monkeypatch.setattr(pricing, "NEAR", 3)


def on_subtrees(problem, **params):
    """The master on arcs gets no cuts, and gives way at once."""
    on_arcs = ["capacity", "learned-capacity", "load-order", "stars", "cliques"]
    return search_alone(problem, on_arcs, {"ng-subtrees.delay": 0, "ng-subtrees.neighbours": 2} | params)


def used_subtrees(result):
    return result.statistics["plugins"]["enumeration"]["calls"] > 0


def test_agrees_with_exhaustive_search():
    switches = 0
    for seed in range(44):
        rules = BESIDE[seed % len(BESIDE)], *np.random.default_rng(seed).choice(BESIDE, seed % 2)
        problem = small_farm(seed, *set(rules), turbines=6)
        if (expected := cheapest(problem)) < math.inf:
            assert_agrees(result := on_subtrees(problem), expected)
            switches += used_subtrees(result)
    assert switches > 15


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_the_search_on_arcs(seed):
    rule = [{}, {"max_in_links": 2}, {"branch_price": 20_000}, {"max_feeders": "min"}][seed % 4]
    problem = middling_farm(seed).replace(topology="branched", **rule)
    result = on_subtrees(problem, **{"enumeration.complete": min(1, seed % 3)})
    assert used_subtrees(result)
    assert_agrees(result, wfcr.solve(problem, gap=1e-7, without=ROUTE_PRICERS).cost)


def test_a_limit_on_links_into_a_turbine_holds_for_subtrees():
    star = [(3000, 0), (3500, 0), (3000, 500), (3000, -500), (-900, 0), (-900, 400)]
    farm = wfcr.Problem(star, [(0, 0)], [(1, 100), (5, 200)])
    limited = farm.replace(max_in_links=2)
    assert cheapest(farm) < cheapest(limited)
    assert_agrees(result := on_subtrees(limited), cheapest(limited))
    assert used_subtrees(result)


def test_the_search_returns_to_arcs_if_subtrees_are_too_many(monkeypatch):
    problem = middling_farm(2).replace(topology="branched")
    optimum, returns, return_to_arcs = wfcr.solve(problem, gap=1e-7).cost, [], Masters.return_to_arcs
    monkeypatch.setattr(enumeration, "_FULL", 3)
    monkeypatch.setattr(enumeration, "_SHORT", 3)
    monkeypatch.setattr(Masters, "return_to_arcs", lambda *given: returns.append(return_to_arcs(*given)))
    params = {"ng-subtrees.delay": 0, "ng-subtrees.neighbours": 2, "capacity.longest_chain": 2}
    assert_agrees(search_alone(problem, ["stars", "learned-capacity"], params), optimum)
    assert returns
