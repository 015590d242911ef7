"""The annealer that runs many trials at once."""

import itertools
import math

import numpy as np
import pytest
from budgets import budget_for
from farms import cheapest, small_farm

import wfcr
from wfcr.core.judge.check import check
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.searches import RouteSearch
from wfcr.heuristics.state.branches import branch_numbers
from wfcr.heuristics.state.cost import Costs

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


def annealed(problem, sweeps=4, seed=0, free=None, heat=0.3, **guide):
    search = RouteSearch(Costs(problem), np.random.default_rng(seed))
    start = sweep_draft(problem, budget_for(problem))
    free = np.ones(problem.turbine_count, dtype=bool) if free is None else free
    return search.anneal(start, free, sweeps, heat, budget_for(problem), **guide), search


@pytest.mark.parametrize("topology", ["radial", "ring"])
@pytest.mark.parametrize("rule", ["balanced", "required", "clearance", "min feeder load"])
def test_it_keeps_the_rules_and_reaches_the_optimum_with_several_substations(topology, rule):
    farms = (small_farm(seed, topology, rule, turbines=6) for seed in itertools.count())
    with_two = ((farm, cheapest(farm)) for farm in farms if farm.substation_count == 2)
    reached = 0
    for problem, optimum in itertools.islice((pair for pair in with_two if pair[1] < math.inf), 3):
        layout, _ = annealed(problem)
        reached += check(problem, layout).cost == pytest.approx(optimum)
    assert reached >= 2


def test_a_run_repeats_with_its_work():
    problem = wfcr.instances.cazzaro(40).replace(topology="ring", max_feeders=None)
    (first, one), (second, other) = annealed(problem, 0.5), annealed(problem, 0.5)
    assert first.successor.tolist() == second.successor.tolist() and one.work == other.work > 0


@pytest.mark.parametrize("topology", ["radial", "ring"])
def test_it_is_drawn_to_the_layout_that_the_lp_favours(topology):
    problem = wfcr.instances.cazzaro(24, substation="centre")
    problem = problem.replace(cables=[(3, 2), (5, 3)], max_feeders=None, topology=topology)
    favoured = wfcr.solve(problem.replace(min_feeders=10)).layout
    use = np.zeros((24, 25))
    use[tuple(favoured.pairs.T)] = 1
    shared = [use[tuple(annealed(problem, 0.3, link_use=use, pull=pull)[0].pairs.T)].sum() for pull in (0, 3)]
    assert shared[1] > shared[0]


def test_turbines_that_are_not_free_keep_their_links():
    problem = wfcr.instances.cazzaro(40).replace(topology="radial", cables=[(5, 1)], max_feeders=8)
    start = sweep_draft(problem, budget_for(problem))
    free = branch_numbers(start) < 4
    layout = annealed(problem, 1, free=free)[0]
    assert (layout.successor == start.successor)[~free].all()
    assert check(problem, layout).cost <= check(problem, start).cost < math.inf


@pytest.mark.parametrize("topology", ["radial", "ring"])
def test_its_routes_fill_the_pool(topology):
    problem = wfcr.instances.cazzaro(16).replace(cables=[(2, 2), (4, 3)], max_feeders=None, topology=topology)
    pool = BranchPool(costs := Costs(problem))
    search, budget = RouteSearch(costs, np.random.default_rng(0), pool), budget_for(problem)
    search.anneal(sweep_draft(problem, budget), np.ones(16, dtype=bool), 2, 0.3, budget)
    combined = check(problem, pool.cheapest(math.inf, 1000, budget))
    assert combined.cost == pytest.approx(wfcr.solve(problem).cost, rel=1e-4)
