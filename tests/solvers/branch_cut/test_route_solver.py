import math

import numpy as np
import pytest
from farms import RULES, assert_agrees, cheapest, middling_farm, small_farm

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.solvers.branch_cut import route_dive, search
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import PARTING, REPEATING
from wfcr.solvers.branch_cut.route_solver import RouteSolver, suits_routes
from wfcr.solvers.branch_cut.routes import affording, generation, pricing
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.prove import prove

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
BESIDE = [rule for rule in RULES if rule not in ("in-links", "radial", "ring")]


def search_alone(problem):
    return prove(Plan(problem), Budget(Progress(problem, 1e-7), iterations=20_000))


def forgetful(monkeypatch, seed):
    """As on a large farm: most links are far, and listings are cut short or never complete."""
    monkeypatch.setattr(pricing, "NEAR", 3)
    monkeypatch.setattr(pricing, "REMEMBERED", 1)
    if seed % 3 == 0:
        monkeypatch.setattr(generation.Generator, "list_all", lambda *_: False)
    if seed % 3 == 1:
        monkeypatch.setattr(affording, "_FULL", 100)
        monkeypatch.setattr(affording, "POOLED", 20)


@pytest.mark.parametrize("seed", range(48))
def test_agrees_with_exhaustive_search(seed, monkeypatch):
    forgetful(monkeypatch, seed)
    rules = np.random.default_rng(seed).choice(BESIDE, seed % 3, replace=False)
    problem = small_farm(seed, ["radial", "ring"][seed // 2 % 2], *rules, turbines=6)
    if (expected := cheapest(problem)) < math.inf:
        assert suits_routes(Network(problem))
        assert_agrees(search_alone(problem), expected)
    else:
        assert_agrees(wfcr.solve(problem), expected)


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_the_search_on_links(seed, monkeypatch):
    forgetful(monkeypatch, seed)
    on_routes = search_alone(problem := middling_farm(seed))
    monkeypatch.setattr(search, "suits_routes", lambda _: False)
    on_links = wfcr.solve(problem, gap=1e-7)
    assert on_links.status == "optimal"
    assert_agrees(on_routes, on_links.cost)


def test_cuts_on_routes_and_the_list_are_put_to_work(monkeypatch):
    seen, separate = set(), RouteSolver._separate

    def watched(self):
        rows = separate(self)
        traits = set(np.minimum(rows.trait, 1).tolist())
        seen.update(traits, ["rounded"] * int(rows.rounded.any()), ["complete"] * self.lp.is_complete)
        return rows

    monkeypatch.setattr(RouteSolver, "_separate", watched)
    monkeypatch.setattr(pricing, "REMEMBERED", 1)
    for seed in range(2, 12):
        wfcr.solve(middling_farm(seed), gap=1e-7)
    assert seen == {"rounded", "complete", 0, 1, PARTING, REPEATING}


@pytest.mark.parametrize("seed", range(6))
def test_rings_within_rings_are_not_cut_off(seed, monkeypatch):
    random = np.random.default_rng(seed)
    grid = np.indices((6, 3)).reshape(2, -1).T[random.permutation(18)[:14]] * 500.0
    turbines = grid + random.uniform(-60, 60, grid.shape) * (seed % 3 > 0)
    wreck = [[(1150, 650), (1350, 650), (1350, 850), (1150, 850)]] * (seed % 2)
    problem = wfcr.Problem(turbines, [(-1500, 500)], [(3, 100)], topology="ring", obstacles=wreck)
    on_routes = search_alone(problem)
    monkeypatch.setattr(search, "suits_routes", lambda _: False)
    assert_agrees(on_routes, wfcr.solve(problem, gap=1e-7).cost)


def test_a_dive_on_routes_finds_a_valid_layout(monkeypatch):
    monkeypatch.setattr(route_dive, "_LAST_TURBINES", 4)
    problem, found = middling_farm(4), []
    network = Network(problem)
    dive = route_dive.RouteDive(RouteSolver(network, 0), 0)
    own = search.Search.of(network, 1e-7, 0, lambda layout, _: found.append(layout), quick=True, solver=dive)
    while not (found or own.finished):
        own.step(Budget(Progress(problem)))
    result = wfcr.evaluate(problem, found[0].pairs.tolist())
    assert result.status == "feasible" and result.cost <= 1.03 * wfcr.solve(problem).cost


def test_large_branches_and_long_strings_stay_on_links():
    farm = wfcr.instances.cazzaro(30)
    assert suits_routes(Network(farm.replace(cables=[(8, 1)])))
    assert not suits_routes(Network(farm.replace(cables=[(9, 1)])))
    assert not suits_routes(Network(farm.replace(topology="radial", cables=[(15, 1)])))
