import math

import numpy as np
import pytest
from budgets import budget_for
from farms import cheapest, small_farm

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.searches import PartitionSearch
from wfcr.heuristics.state.cost import Costs


def annealed(problem, seed=0):
    pool = BranchPool(costs := Costs(problem))
    star = Layout(np.full(problem.turbine_count, problem.turbine_count))
    search = PartitionSearch(costs, np.random.default_rng(seed), pool)
    return search.anneal_all(star, 3.0, 0.3, budget_for(problem)), pool


def test_annealing_and_its_pool_both_reach_the_optimum_of_small_farms():
    farms = [farm for seed in range(9) if (farm := small_farm(seed)).substation_count == 1]
    farms = [farm.replace(through_nodes=True) for farm in farms]  # a heuristic steps to one side only
    solvable = [(farm, cost) for farm in farms if (cost := cheapest(farm)) < math.inf]
    assert len(solvable) > 2
    for problem, optimum in solvable:
        layout, pool = annealed(problem)
        pool.add_layout(layout)
        for found in (layout, pool.cheapest(1.5 * optimum, 10_000, budget_for(problem))):
            report = check(problem, found)
            assert not report.faults and report.cost == pytest.approx(optimum)


def test_partitioning_takes_the_better_half_of_each_layout():
    problem = wfcr.Problem([(1000, 0), (2000, 0), (0, 1000), (0, 2000)], [(0, 0)], [(2, 1)])
    pool = BranchPool(Costs(problem))
    for successor in ([4, 0, 3, 4], [1, 4, 4, 2]):
        pool.add_layout(Layout(np.array(successor)))
    assert pool.cheapest(5000, 100, budget_for(problem)).successor.tolist() == [4, 0, 4, 2]
    assert pool.cheapest(4000, 100, budget_for(problem)) is None


def test_partitioning_does_not_join_branches_that_cross():
    problem = wfcr.Problem([(-100, 1000), (100, 2000), (100, 1000), (-100, 2000)], [(0, 0)], [(2, 1)])
    pool = BranchPool(Costs(problem))
    for successor in ([4, 0, 4, 4], [4, 4, 4, 2]):
        pool.add_layout(Layout(np.array(successor)))
    assert not check(problem, pool.cheapest(math.inf, 100, budget_for(problem))).faults
