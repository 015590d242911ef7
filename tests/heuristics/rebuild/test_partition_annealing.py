import math

import pytest
from farms import cheapest, small_farm

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


@pytest.mark.parametrize("rules", [(), ("obstacle",), ("fewest feeders",)])
def test_it_comes_near_the_optimum_with_several_substations_and_unequal_power(rules):
    farms = [small_farm(seed, *rules) for seed in range(0, 14, 2)]
    solvable = [(farm, cost) for farm in farms if (cost := cheapest(farm)) < math.inf]
    assert any(farm.substation_count > 1 for farm, _ in solvable)
    assert any(farm.units.max() > 1 for farm, _ in solvable)
    excess = [
        wfcr.solve(farm, "partition-annealing", iterations=2).cost / cost - 1 for farm, cost in solvable
    ]
    assert min(excess) > -1e-9 and sum(excess) / len(excess) < 0.005


def test_it_gains_on_its_sweep_and_repeats_itself():
    problem = wfcr.instances.grid(6, 7).replace(cables=[(5, 430), (9, 520), (13, 680)], max_feeders=5)
    first, second = (wfcr.solve(problem, "partition-annealing", iterations=2) for _ in range(2))
    assert first.cost == second.cost < 0.995 * first.trace[0].cost
