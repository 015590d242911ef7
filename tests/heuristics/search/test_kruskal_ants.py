import numpy as np
from swept_farms import FARM

from wfcr.core.problem.layout import has_cycle
from wfcr.heuristics.search.kruskal_ants import KruskalAnts
from wfcr.heuristics.state.cost import Costs

COSTS = Costs(FARM)
EVERY = COSTS.neighbours(40)


def walk(weights, limits):
    return KruskalAnts(COSTS, EVERY, np.random.default_rng(0)).walk(weights, 30, limits)


def test_each_ant_builds_a_tree_of_its_own_and_limits_make_them_less_invalid():
    weights = 1 / np.take_along_axis(COSTS.length, EVERY, axis=1) ** 4
    careful, careless = walk(weights, True), walk(weights, False)
    assert not any(map(has_cycle, [*careful, *careless])) and len(np.unique(careful, axis=0)) == 30
    assert COSTS.evaluate(careful)[1].mean() < COSTS.evaluate(careless)[1].mean() / 3


def test_all_ants_follow_a_strong_trail():
    from swept_farms import SWEPT

    assert (walk(1e-9 + (SWEPT.successor[:, None] == EVERY), True) == SWEPT.successor).all()
