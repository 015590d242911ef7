import math

import numpy as np
import pytest
from farms import cheapest, small_farm

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.rebuild import searches
from wfcr.heuristics.state.cost import Costs

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


@pytest.mark.parametrize("rules", [(), ("obstacle",), ("fewest feeders",), ("branch price",), ("in-links",)])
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


@pytest.mark.parametrize("rule", [{"max_in_links": 2}, {"branch_price": 2e4}])
def test_it_sees_what_branching_costs_and_where_it_is_barred(rule):
    """Prim's algorithm joins these turbines as a cross, with three links into its middle."""
    cross = [(0, 1500), (-500, 1500), (500, 1500), (0, 2000)]
    problem = wfcr.Problem(cross, [(0, 0)], [(4, 400)], **rule)
    search = searches.PartitionSearch(Costs(problem), np.random.default_rng(0))
    start = wfcr.Layout(np.array([4, 0, 0, 0]))
    verdict = check(problem, search.anneal_all(start, 4, 0.5, Budget(Progress(problem))))
    assert not verdict.faults and verdict.cost == pytest.approx(search.standing.cost)


def test_a_large_farm_gains_part_by_part_and_stays_valid(monkeypatch):
    monkeypatch.setattr(searches, "MOST_AT_ONCE", 50)
    monkeypatch.setattr(searches, "_PART", 35)
    problem = wfcr.instances.cazzaro(100).replace(cables=[(2, 430), (4, 600)], max_feeders=None)
    result = wfcr.solve(problem, "partition-annealing", sweeps=0.5, iterations=1)
    assert result.cost < 0.995 * result.trace[0].cost
