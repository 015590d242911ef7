import math

import pytest
from farms import (
    RULES,
    assert_agrees,
    assert_bounds_hold,
    cheapest,
    farms_where_crossing_pays,
    small_farm,
    some_rules,
)
from proofs import CUTS, search_alone
from raw_bounds import assert_raw_bounds_hold
from rough_ground import cheapest_on_rough_ground, rough_farm

import wfcr


@pytest.mark.parametrize("seed", range(200))
def test_agrees_with_exhaustive_search(seed):
    problem = small_farm(seed)
    expected = cheapest(problem)
    assert_agrees(wfcr.solve(problem, gap=1e-7), expected)
    assert_raw_bounds_hold(problem, expected)
    if problem.fewest_feeders <= problem.total_feeder_limit:
        assert_agrees(search_alone(problem), expected)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(14))
def test_exact_and_sectors_honour_each_rule(rule, seed):
    problem = small_farm(seed, rule, turbines=4 + seed % 3)
    expected = cheapest(problem)
    assert_agrees(wfcr.solve(problem, gap=1e-7), expected)
    assert (wfcr.solve(problem, "sectors").cost or math.inf) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(80))
def test_rules_in_combination(seed):
    problem = small_farm(seed, *some_rules(seed, 3), turbines=6)
    expected = cheapest(problem)
    assert_agrees(wfcr.solve(problem, gap=1e-7), expected)
    assert_raw_bounds_hold(problem, expected)


EXTREMES = {
    "no in-links": {"max_in_links": 0},
    "any in-links": {"max_in_links": 99},
    "own rows for no in-links": {
        "constraints": {
            "rows": [{"name": f"r{h}", "upper": 0, "terms": [["link", None, h, 1]]} for h in range(4)]
        }
    },
    "one feeder": {"max_feeders": 1, "cables": [(9, 200)]},
    "any feeders": {"max_feeders": 99},
    "cables for one": {"cables": [(1, 100)], "power": 1},
    "cables for all": {"cables": [(1, 300), (400, 100)]},
    "a cable out of stock": {"cables": [(9, 10, 0), (3, 100)]},
    "all load exactly": {"max_load": 4, "power": 1},
    "dear branches": {"branch_price": 1e12},
    "cheap branches": {"branch_price": 1e-6},
    "dear crossings": {"crossing_price": 1e12},
    "cheap crossings": {"crossing_price": 1e-6},
    "short links": {"max_link_length": 1},
    "wide clearance": {"clearance": 499},
    "balanced singles": {"balanced": True, "max_in_links": 0},
    "all pairs required": {"required_links": [(0, 1), (1, 2), (0, 2)], "forbidden_links": ()},
    "a chain required": {"required_links": [(0, 1), (1, 2), (2, 3)], "forbidden_links": ()},
}


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
@pytest.mark.parametrize("extreme", EXTREMES)
def test_every_rule_at_its_extremes(extreme, topology):
    for seed in range(4):
        farm = small_farm(seed, turbines=4).replace(topology=topology, max_feeders=None, max_load=None)
        problem = farm.replace(**EXTREMES[extreme])
        expected = cheapest(farm.replace(max_in_links=0) if problem.constraints else problem)
        result = wfcr.solve(problem, gap=1e-7)
        assert_agrees(result, expected)
        assert_raw_bounds_hold(problem, expected)
        if seed == 0 and not problem.crossing_price:
            assert_agrees(wfcr.solve(problem, "loads", gap=1e-7), expected)


def test_rings_without_in_links_are_no_trees():
    nodes = [(3145, 5248), (3441, 4510), (333, 123), (2109, 4305), (4181, 5822), (3996, 1886)]
    problem = wfcr.Problem(nodes[:-2], nodes[-2:], [(3, 1.0)], topology="ring", max_in_links=0)
    assert_agrees(search_alone(problem), cheapest(problem))
    assert cheapest(problem) == pytest.approx(15162.46)


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("seed", range(70))
def test_agrees_where_a_chain_of_links_is_cheaper_than_one(seed):
    problem = rough_farm(seed, ["wall", "notch"][seed % 2 :][:1] if seed < 10 else None)
    result, expected = wfcr.solve(problem, gap=1e-7), cheapest_on_rough_ground(problem)
    if expected < math.inf or result.links:
        assert_agrees(result, expected)
    if not (problem.chooses_substations or problem.constraints):
        assert_raw_bounds_hold(problem, expected)


@pytest.mark.parametrize("seed", range(60))
def test_branching_alone_reaches_the_optimum(seed):
    """Cuts close nearly every small farm at the root, so without them the tree is put to work."""
    problem = small_farm(seed, *([RULES[seed % len(RULES)]] if seed % 5 else []), turbines=6)
    if (expected := cheapest(problem)) < math.inf:
        assert_agrees(search_alone(problem, CUTS), expected)
    else:
        assert wfcr.solve(problem).status == "infeasible"


def test_refuses_a_crossing_that_would_pay():
    for problem in farms_where_crossing_pays(6):
        assert_agrees(wfcr.solve(problem, gap=1e-7), cheapest(problem))


def test_finds_a_layout_where_sweep_finds_none():
    # Neighbours in angle can't share a cable: only a 3 with a 1 fits two feeders.
    turbines = [(1000, 0), (700, 700), (-1000, 100), (-700, -700)]
    problem = wfcr.Problem(turbines, [(0, 0)], [(5, 1)], power=[2, 4, 3, 1], max_feeders=2)
    assert wfcr.solve(problem, "sweep").status == "unknown"
    assert_agrees(wfcr.solve(problem), cheapest(problem))


def test_proves_infeasible_what_counting_cannot():
    problem = wfcr.Problem(
        [(1, 0), (0, 1), (1, 1), (2, 2)], [(0, 0)], [(6, 1)], power=[4, 4, 3, 1], max_feeders=2
    )
    result = wfcr.solve(problem)
    assert (result.status, result.bound, result.links) == ("infeasible", None, [])


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize("price", [1e-6, 1e6])
def test_the_optimum_does_not_depend_on_units(scale, price):
    farm = wfcr.instances.nedlin(1).replace(cables=[(3, 1), (5, 1.4)])
    moved = farm.replace(
        turbines=farm.turbines * scale,
        substations=farm.substations * scale,
        cables=[(3, price), (5, 1.4 * price)],
    )
    assert_agrees(wfcr.solve(moved, gap=1e-7), wfcr.solve(farm, gap=1e-7).cost * scale * price)


def test_free_cables_and_a_single_turbine():
    assert wfcr.solve(small_farm(2).replace(cables=[(9, 0)])).cost == 0
    assert_agrees(wfcr.solve(wfcr.Problem([(3, 4)], [(0, 0)], [(1, 2)])), 10)


def test_a_stopped_search_keeps_a_true_bound():
    problem = wfcr.instances.cazzaro(24, seed=3)
    optimum = wfcr.solve(problem, gap=1e-7).cost
    for limits in ({"iterations": 1}, {"gap": 0.02}, {"iterations": 3, "threads": 2}):
        result = wfcr.solve(problem, **limits)
        assert_bounds_hold(result, optimum)
        assert result.cost >= optimum * (1 - 1e-7)
