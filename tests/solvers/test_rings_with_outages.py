"""Rings that are sized for their failures, against exhaustive search over layouts and cables."""

import itertools
import math

import numpy as np
import pytest
from farms import assert_agrees, layouts
from raw_bounds import assert_raw_bounds_hold

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
WINDS = ([(0.3, 0), (0.5, 40), (0.2, 80)], [(0.4, 25), (0.3, 50), (0.2, 70), (0.1, 100)], [(1.0, 60)])
MEGAWATTS = 8


def ring_farm(seed):
    """Every other one is on a grid, and every third has turbines of two sizes."""
    random = np.random.default_rng(seed)
    n = 5 + seed % 2
    cells = np.indices((3, 3)).reshape(2, -1).T * 900.0
    points = (
        cells[random.permutation(9)[: n + 1]] if seed % 2 else random.uniform(0, 3000, (n + 1, 2)).round()
    )
    power = random.integers(1, 3, n) if seed % 3 == 0 else np.ones(n, dtype=int)
    sizes = (2, 4, 7) if seed % 3 == 0 else (1, 3, 5)
    prices = np.sort(random.uniform(200, 700, 3)).round()
    outages = wfcr.Outages(
        [0.004, 0.015, 0.05][seed // 2 % 3], 1440, scenarios=WINDS[seed // 3 % 3], value_per_watt=8
    )
    rules = {"power": power.tolist(), "ratings": (MEGAWATTS * power).tolist(), "outages": outages}
    return wfcr.Problem(points[:n], points[n:], zip(sizes, prices, strict=True), topology="ring", **rules)


def ring_cost(problem, strings, tie_length):
    """On the best cables. A string is (length, load) for each link, from its tip."""
    outages = problem.outages
    links = [*strings[0], *strings[1], (tie_length, 0)]
    fitting = [[cable for cable in problem.cables if cable.capacity >= load] for _, load in links]
    chosen = np.array(
        [[(cable.capacity, cable.price) for cable in choice] for choice in itertools.product(*fitting)]
    )
    capacities, prices = chosen[..., 0], chosen[..., 1]
    lengths, loads = np.array(links).T
    costs = prices @ lengths
    sides = np.array([0] * len(strings[0]) + [1] * len(strings[1]) + [2])
    price_of_loss = outages.failure_rate / 1000 * outages.repair_hours / 8760 * MEGAWATTS * 1e6 * 8
    strongest = max(current for _, current in outages.scenarios)
    for probability, current in outages.scenarios:
        flows = loads * current / strongest
        for failed in range(len(links) - 1):
            beyond = (sides == sides[failed]) & (np.arange(len(links)) < failed)
            others = sides != sides[failed]
            room = np.hstack([(capacities - flows)[:, others], (capacities + flows)[:, beyond]]).min(axis=1)
            costs = costs + probability * price_of_loss * lengths[failed] * (flows[failed] - room).clip(0)
    return costs.min()


def cheapest_rings(problem):
    best = math.inf
    for _, successor, ties in layouts(problem.replace(outages=None)):

        def string_from(tip, successor=successor):
            string, load = [], 0
            while tip < problem.turbine_count:
                load += problem.units[tip]
                string.append((math.dist(*problem.nodes[[tip, successor[tip]]]), load))
                tip = successor[tip]
            return string

        rings = [([string_from(tip) for tip in tie], math.dist(*problem.nodes[list(tie)])) for tie in ties]
        best = min(best, sum(ring_cost(problem, *ring) for ring in rings))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_exact_and_its_raw_bounds_agree_with_exhaustive_search(seed):
    problem = ring_farm(seed)
    optimum = cheapest_rings(problem)
    assert_agrees(
        wfcr.solve(problem, gap=0, without=["sweep", "repair", "route-rebuilding", "sectors"]), optimum
    )
    assert_agrees(wfcr.solve(problem, gap=0), optimum)
    assert_raw_bounds_hold(problem, optimum)


def test_more_cable_types_and_free_sizes_never_cost_more():
    problem = ring_farm(4)
    cost = wfcr.solve(problem, gap=0).cost
    for narrower in (problem.replace(cables=problem.cables[1:]), problem.replace(fully_rated=True)):
        assert cost <= wfcr.solve(narrower, gap=0).cost * (1 + 1e-9)


def test_named_cables_are_priced_as_given_and_the_others_are_sized():
    problem = ring_farm(4)
    thin = wfcr.solve(problem.replace(outages=None))
    as_named = wfcr.evaluate(problem, thin)
    sized = wfcr.evaluate(problem, thin.layout)
    assert [link.cable for link in as_named.links] == [link.cable for link in thin.links]
    assert sized.cost < 0.95 * as_named.cost
