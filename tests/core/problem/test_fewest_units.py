import itertools

import numpy as np
import pytest
from farms import assert_agrees, cheapest

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.searched import in_fewest_units

LOSSES = wfcr.Losses([(0.5, 0), (0.5, 120)], energy_price=0.2)
OUTAGES = wfcr.Outages(0.02, 1440, capacity_factor=0.5, value_per_watt=8)
RULES = [
    {},
    {"balanced": True},
    {"min_feeder_load": 19},
    {"max_load": 41},
    {"losses": LOSSES},
    {"outages": OUTAGES, "topology": "radial"},
    {"topology": "ring", "fully_rated": True},
]


def farm(seed, ratings, **rules):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 3000, (7, 2)).round()
    cables = [wfcr.Cable(rating=random.uniform(16, 30), price=300, resistance=0.2)]
    cables.append(wfcr.Cable(rating=random.uniform(46, 60), price=450, resistance=0.1))
    return wfcr.Problem(points[:5], points[5:], cables, ratings=np.resize(ratings, 5), **rules)


@pytest.mark.parametrize("rules", RULES, ids=lambda rules: "+".join(rules) or "plain")
@pytest.mark.parametrize("ratings", [(6.8, 8.3), (11, 15), (3.6, 8.4, 9.5)], ids=str)
def test_every_layout_has_the_same_verdict_and_cost(ratings, rules):
    problem = farm(len(rules) + len(ratings), ratings, crossing_price=0, **rules)
    lighter = in_fewest_units(problem)
    assert lighter.capacity < problem.capacity or ratings == (11, 15)
    valid = 0
    random = np.random.default_rng(0)
    for successor in random.choice(7, (400, 5), p=[0.09] * 5 + [0.275] * 2).tolist():
        tips = [turbine for turbine in range(5) if turbine not in successor]
        ties = tuple(zip(tips[::2], tips[1::2], strict=False)) if problem.topology == "ring" else ()
        layout = wfcr.Layout(successor, ties)
        cost = check(problem, layout).cost
        assert check(lighter, layout).cost == pytest.approx(cost, rel=1e-12)
        valid += cost < np.inf
    assert valid


@pytest.mark.parametrize(("seed", "topology"), itertools.product(range(4), ["branched", "radial", "ring"]))
def test_the_proof_in_few_units_agrees_with_exhaustive_search_in_true_ones(seed, topology):
    problem = farm(seed, (6.8, 8.3), topology=topology)
    cables = [
        (int(size), cable.price) for size, cable in zip(problem.capacities, problem.cables, strict=True)
    ]
    exact = wfcr.Problem(
        problem.turbines, problem.substations, cables, power=problem.units, topology=topology
    )
    result = wfcr.solve(problem, gap=1e-7)
    assert_agrees(result, cheapest(exact))
    assert {link.load for link in result.links} & {68, 83}


def test_nearly_equal_turbines_are_equal_and_11_and_15_are_3_and_4():
    cables = [wfcr.Cable(rating=rating) for rating in (46, 76, 106)]
    grid = wfcr.instances.grid(4, 5).replace(cables=cables, max_feeders=None)
    assert set(in_fewest_units(grid.replace(ratings=[14.7, 15] * 10)).units) == {1}
    assert set(in_fewest_units(grid.replace(ratings=[11, 15] * 10)).units) == {3, 4}
