"""Ruin and recreate, the pool of branches, and their part in the exact search."""

import math

import numpy as np
import pytest
from farms import cheapest, small_farm

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.rebuilt_strings import RouteRebuilder
from wfcr.heuristics.rebuild.rebuilt_trees import TreeRebuilder
from wfcr.heuristics.state.built_edges import BuiltEdges
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.supply.recombining import Recombiner, can_recombine


def budget_for(problem):
    return Budget(Progress(problem))


def rebuilt(problem, steps, seed=0):
    pool = BranchPool(costs := Costs(problem))
    kind = RouteRebuilder if problem.in_link_limit == 1 else TreeRebuilder
    star = Layout(np.full(problem.turbine_count, problem.turbine_count))
    return kind(costs, pool, seed).anneal(star, steps, 0.3, budget_for(problem)), pool


def test_built_edges_count_the_crossings_that_the_geometry_has():
    problem, random = wfcr.instances.cazzaro(14), np.random.default_rng(0)
    pairs = np.unique(np.sort([random.choice(15, 2, replace=False) for _ in range(20)]), axis=0)
    edges = BuiltEdges(Costs(problem))
    edges.build(pairs.tolist())
    for k, (a, b) in enumerate(pairs.tolist()):
        assert edges.faults == problem.links.crossing(pairs[k:], pairs[k:]).sum() // 2
        edges.remove(a, b)


def test_round_an_obstacle_only_near_edges_are_usable_and_their_crossings_are_right():
    turbines = [(1000 * x + 37 * y, 1000 * y + 11 * x * x) for x in range(20) for y in range(3)]
    wall = [(9400, 500), (9600, 500), (9600, 2600), (9400, 2600)]
    problem = wfcr.Problem(turbines, [(8500, -800)], [(6, 1)], obstacles=[wall])
    pairs = np.array([(a, b) for a in range(24, 36) for b in (*range(a + 1, 36), 60)])
    assert problem.links.goes_round[tuple(pairs.T)].any()
    edges = BuiltEdges(Costs(problem))
    edges.build(pairs.tolist())
    assert edges.faults == problem.links.crossing(pairs, pairs).sum() // 2 > 0
    edges.add(0, 59)
    assert edges.faults == problem.links.crossing(pairs, pairs).sum() // 2 + 2
    for a, b in [(0, 59), *pairs.tolist()]:
        edges.remove(a, b)
    assert edges.faults == 0


@pytest.mark.parametrize("rules", [(), ("radial",), ("ring",), ("in-links", "branch price")])
def test_rebuilding_and_its_pool_both_reach_the_optimum_of_small_farms(rules):
    farms = [farm for seed in range(9) if (farm := small_farm(seed, *rules)).substation_count == 1]
    solvable = [(farm, cost) for farm in farms if (cost := cheapest(farm)) < math.inf]
    assert len(solvable) > 2
    for problem, optimum in solvable:
        layout, pool = rebuilt(problem, 400)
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


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
def test_a_turn_is_drawn_to_the_layout_that_the_lp_favours(topology):
    problem = wfcr.instances.cazzaro(24, substation="centre")
    problem = problem.replace(cables=[(3, 2), (5, 3)], max_feeders=None, topology=topology)
    best, use = wfcr.solve(problem), np.zeros((24, 25))
    use[tuple(best.layout.pairs.T)] = 1
    Recombiner(problem, budget := budget_for(problem)).turn(use)
    assert budget.progress.cost == pytest.approx(best.cost, rel=1e-4)


def test_rules_that_rebuilding_does_not_know_keep_it_out():
    assert can_recombine(small_farm(0, "radial")) and not can_recombine(small_farm(0).replace(balanced=True))
