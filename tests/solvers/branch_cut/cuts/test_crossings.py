"""A price for crossings, held against exhaustive search."""

import math

import numpy as np
import pytest
from farms import assert_agrees, farms_where_crossing_pays
from rough_ground import cheapest_on_rough_ground, rough_farm

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


@pytest.mark.parametrize("method", ["exact", "sectors"])
@pytest.mark.parametrize("seed", range(30))
def test_crossings_are_priced_with_other_rules(seed, method):
    others = np.random.default_rng(seed).choice(
        ["ring", "radial", "candidates", "own rows", "wall", "depths"], 2
    )
    problem = rough_farm(seed, ["lengths", *others], 5).replace(crossing_price=[300, 20_000, 1e12][seed % 3])
    result, expected = wfcr.solve(problem, method, gap=1e-7), cheapest_on_rough_ground(problem)
    assert (result.cost or math.inf) == pytest.approx(expected, rel=1e-6)
    if method == "exact" and result.links:
        assert_agrees(result, expected)


def test_a_crossing_is_built_just_while_it_pays():
    for farm in farms_where_crossing_pays(3):
        free, never = (wfcr.solve(farm.replace(crossing_price=price), gap=1e-7) for price in (0, None))
        cheap = wfcr.solve(farm.replace(crossing_price=0.5), gap=1e-7)
        assert cheap.status == "optimal" and 0 < cheap.cost_parts["crossings"] == pytest.approx(
            cheap.cost - free.cost
        )
        assert_agrees(wfcr.solve(farm.replace(crossing_price=never.cost - free.cost), gap=1e-7), never.cost)
