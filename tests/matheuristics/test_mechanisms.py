"""Each mechanism of the papers' methods, by a test that fails without it; and the methods as published."""

from dataclasses import replace

import numpy as np
import pytest
from farms import SHARED, needs_shared

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.search.genetic import Population
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest
from wfcr.matheuristics import Turn
from wfcr.matheuristics.fixing import published
from wfcr.matheuristics.fixing.fixing_rules import RULES
from wfcr.matheuristics.supply.branches import branch_numbers
from wfcr.methods import METHODS, Genetic

FARM = wfcr.instances.cazzaro(40, substation="centre").replace(cables=[(5, 1)], max_feeders=None)
SWEPT = wfcr.solve(FARM, "sweep").layout
OFFSET = FARM.turbines - FARM.substations
SMALL = wfcr.instances.cazzaro(10).replace(cables=[(2, 430), (4, 610)], max_feeders=4)


def freed(rule, number=0, other=SWEPT, seed=0):
    return np.asarray(RULES[rule](Turn(FARM, SWEPT, 10, number, np.random.default_rng(seed), lambda: other)))


def test_sweep_frees_a_sector_that_moves_on():
    rank = np.arctan2(*OFFSET.T[::-1]).argsort().argsort()
    sectors = [rank[freed("sweep", number)] for number in range(8)]
    assert all((np.diff(sector) % 40 == 1).all() for sector in sectors) and len(np.unique(sectors)) == 40


def test_strings_frees_whole_branches_in_turn():
    branch, chosen = branch_numbers(SWEPT), [freed("strings", number) for number in range(12)]
    assert all(np.isin(branch, branch[own]).sum() == len(own) < 20 for own in chosen)
    assert len(set(np.concatenate(chosen))) == 40


def test_distance_frees_the_near_and_then_the_far():
    away = np.hypot(*OFFSET.T)
    near, far = (
        np.mean([away[freed("distance", number, seed=seed)] for seed in range(30)]) for number in (0, 1)
    )
    assert near < 0.85 * away.mean() and far > 1.1 * away.mean()


def test_rins_frees_where_two_layouts_differ():
    differ = np.flatnonzero(SWEPT.successor < 40)[::5]
    other = replace(SWEPT, successor=np.where(np.isin(np.arange(40), differ), 40, SWEPT.successor))
    assert set(differ) <= set(freed("rins", other=other))


@pytest.mark.parametrize("kind", ["links", "node-from", "node-to"])
def test_the_tabu_list_forbids_what_a_move_made_tabu(kind, monkeypatch):
    moves, move = [], Forest.move
    monkeypatch.setattr(
        Forest, "move", lambda own, a, b: (moves.append((a, own.successor[a], b)), move(own, a, b))[1]
    )
    wfcr.solve(
        FARM, METHODS["tabu"].paper(tabu_list=kind, tenure=8, diversify=False), start=SWEPT, iterations=60
    )
    assert len(moves) == 60
    for k, (turbine, _, target) in enumerate(moves):
        for earlier, removed, built in moves[max(0, k - 8) : k]:
            is_tabu = {"links": (earlier, removed) == (turbine, target), "node-from": earlier == turbine}
            assert not is_tabu.get(kind, built == target)


@pytest.mark.parametrize("coding", ["successor", "pruefer"])
def test_crossover_alone_makes_children_that_no_parent_is(coding):
    population = Population(
        Costs(FARM), Budget(Progress(FARM)), Genetic(population=20, mutation=0, polish=0, coding=coding)
    )
    population.found()
    parents = {tree.tobytes() for tree in population.members}
    assert sum(child.tobytes() not in parents for child in population.breed()) >= 5


@pytest.mark.parametrize(
    ("name", "paper"), [(name, paper) for name, own in METHODS.items() for paper in own.papers]
)
def test_every_published_method_runs_repeatably_and_says_so(name, paper):
    lighter = {
        "genetic": {"population": 20},
        "fischetti-pisinger": {"restarts": 1, "random_turns": 1, "step_time": 0.25},
    }
    method = METHODS[name].paper(paper, **lighter.get(name, {}))
    problem = (
        SMALL.replace(cables=[(10, 1)], max_feeders=None)
        if name in ("prim", "dijkstra", "grasp", "ants", "genetic")
        else SMALL
    )
    first, second = (wfcr.solve(problem, method, iterations=3) for _ in range(2))
    assert first.options["paper"] == paper and first.links == second.links
    assert first.links or (name, paper) in {("ants", "nedlin"), ("dijkstra", "piona-benini")}


def test_as_published_prim_and_dijkstra_are_the_textbook_trees():
    problem = FARM.replace(cables=[(40, 1)], crossing_price=0)
    prim = wfcr.solve(problem, METHODS["prim"].paper())
    assert prim.cost == pytest.approx(wfcr.solve(problem, gap=1e-7).cost)
    assert wfcr.solve(
        problem, METHODS["grasp"].paper("cazzaro", greed=1), iterations=1
    ).cost == pytest.approx(prim.cost)
    assert wfcr.solve(problem, METHODS["dijkstra"].paper()).cost == pytest.approx(np.hypot(*OFFSET.T).sum())


def test_the_published_scheme_has_its_stages_and_none_of_ours(monkeypatch):
    steps = []
    monkeypatch.setattr(published.ValueSearch, "step", lambda _, fixed, rule: steps.append(rule))
    result = wfcr.solve(SMALL, "fischetti-pisinger", paper=True, restarts=1)
    assert steps[:31] == ["random"] * 30 + ["strings"] and set(steps) == {"random", "strings", "sweep"}
    assert {step.source for step in result.trace} <= {"", "relaxed", "flow"} and result.status == "optimal"


@needs_shared
def test_the_published_sweep_has_the_figure_that_its_text_gives():
    result = wfcr.solve(
        wfcr.read(SHARED / "data/fischetti-pisinger/data_16.turb", max_feeders=4), "sweep", paper=True
    )
    assert result.cost / 8_054_844.90 == pytest.approx(1.0233, abs=1e-4)
