import numpy as np
import pytest
from farms import SHARED, assert_agrees, cheapest, layouts, needs_shared, small_farm

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


@pytest.mark.parametrize("seed", range(12))
def test_whole_costs_round_the_bound_up_and_no_further(seed):
    random = np.random.default_rng(seed)
    farm, lengths = small_farm(seed, "crossings allowed", turbines=5), random.integers(1, 9, (8, 8))
    size = len(farm.nodes)
    problem = farm.replace(
        cables=[(farm.capacity, 1)], link_lengths=np.minimum(lengths, lengths.T)[:size, :size]
    )
    costs = [
        sum(problem.link_lengths[link] for link in enumerate(successor))
        for _, successor, _ in layouts(problem)
    ]
    assert_agrees(wfcr.solve(problem, gap=0), min(costs, default=cheapest(problem)))


@needs_shared
@pytest.mark.long
def test_a_capacitated_spanning_tree_has_its_published_optimum():
    turns = np.linspace(0, 6, 81)
    points, lengths = (
        np.column_stack([np.cos(turns), np.sin(turns)]),
        np.loadtxt(SHARED / "data/cmst/te80-1.txt"),
    )
    problem = wfcr.Problem(points[:80], points[80:], [(5, 1)], link_lengths=lengths, crossing_price=0)
    assert_agrees(wfcr.solve(problem, time_limit=None), 2544)
