import math

import numpy as np
import pytest
from farms import RULES, assert_agrees, cheapest, middling_farm, small_farm

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.solvers.branch_cut import branch_solver, search
from wfcr.solvers.branch_cut.branch_solver import BranchSolver
from wfcr.solvers.branch_cut.cuts.separation import Separator
from wfcr.solvers.branch_cut.routes import affording, generation, pricing
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.prove import prove

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
BESIDE = [rule for rule in RULES if rule not in ("radial", "ring")]


SEPARATE = Separator.separate


def no_cuts(separator, *_):
    return separator._network.arc_rows([])


@pytest.fixture
def switches(monkeypatch):
    """Links get no cuts and give way at once. It lists whether each switch was to branches."""
    seen, switch = [], BranchSolver._switch

    def watched(self, lp, *others):
        seen.append(lp is self.route_lp)
        switch(self, lp, *others)

    monkeypatch.setattr(BranchSolver, "_switch", watched)
    monkeypatch.setattr(branch_solver, "_EFFORT_ON_LINKS", 0)
    monkeypatch.setattr(Separator, "separate", no_cuts)
    monkeypatch.setattr(pricing, "NEAR", 3)
    monkeypatch.setattr(pricing, "REMEMBERED", 2)
    return seen


def search_alone(problem):
    return prove(Plan(problem), Budget(Progress(problem, 1e-7), iterations=20_000))


def test_agrees_with_exhaustive_search(switches):
    for seed in range(44):
        rules = BESIDE[seed % len(BESIDE)], *np.random.default_rng(seed).choice(BESIDE, seed % 2)
        problem = small_farm(seed, *set(rules), turbines=6)
        if (expected := cheapest(problem)) < math.inf:
            assert_agrees(search_alone(problem), expected)
    assert len(switches) > 15


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_the_search_on_links(seed, switches, monkeypatch):
    rule = [{}, {"max_in_links": 2}, {"branch_price": 20_000}, {"max_feeders": "min"}][seed % 4]
    problem = middling_farm(seed).replace(topology="branched", **rule)
    if seed % 3 == 0:
        monkeypatch.setattr(generation.Generator, "list_all", lambda *_: False)
    on_branches = search_alone(problem)
    assert switches == [True]
    monkeypatch.undo()
    monkeypatch.setattr(search, "suits_routes", lambda _: False)
    on_links = wfcr.solve(problem, gap=1e-7)
    assert_agrees(on_branches, on_links.cost)


def test_a_limit_on_links_into_a_turbine_holds_for_branches(switches):
    star = [(3000, 0), (3500, 0), (3000, 500), (3000, -500), (-900, 0), (-900, 400)]
    farm = wfcr.Problem(star, [(0, 0)], [(1, 100), (5, 200)])
    limited = farm.replace(max_in_links=2)
    assert cheapest(farm) < cheapest(limited)
    assert_agrees(search_alone(limited), cheapest(limited))
    assert switches


def test_the_search_returns_to_links_if_branches_are_too_many(switches, monkeypatch):
    problem = middling_farm(2).replace(topology="branched")
    monkeypatch.setattr(affording, "_FULL", 3)
    monkeypatch.setattr(affording, "_SHORT", 3)
    monkeypatch.setattr(Separator, "separate", lambda *own: (SEPARATE if switches else no_cuts)(*own))
    found = search_alone(problem)
    assert switches[:2] == [True, False]
    monkeypatch.undo()
    assert_agrees(found, wfcr.solve(problem, gap=1e-7).cost)
