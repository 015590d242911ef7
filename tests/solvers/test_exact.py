import math

import highspy
import numpy as np
import pytest
from farms import RULES, assert_agrees, cheapest, farms_where_crossing_pays, layouts, small_farm
from rough_ground import cheapest_on_rough_ground, rough_farm

import wfcr
from wfcr.core.problem.layout import loads_of
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.state.codings import from_pruefer
from wfcr.solvers.branch_cut import branching
from wfcr.solvers.branch_cut.cuts.separation import Separator
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.prove import prove


def search_alone(problem):
    """The search with no layouts supplied, so that it must find or refute everything itself."""
    return prove(Plan(problem), Budget(Progress(problem, 1e-7), iterations=20_000))


@pytest.mark.parametrize("seed", range(200))
def test_agrees_with_exhaustive_search(seed):
    problem = small_farm(seed)
    expected = cheapest(problem)
    assert_agrees(wfcr.solve(problem, gap=1e-7), expected)
    if problem.fewest_feeders <= problem.total_feeder_limit:
        assert_agrees(search_alone(problem), expected)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(14))
def test_exact_and_sectors_honour_each_rule(rule, seed):
    problem = small_farm(seed, rule, turbines=4 + seed % 3)
    expected = cheapest(problem)
    assert_agrees(wfcr.solve(problem, gap=1e-7), expected)
    assert (wfcr.solve(problem, "sectors").cost or math.inf) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(80))
def test_rules_in_combination(seed):
    problem = small_farm(seed, *np.random.default_rng(seed).choice(RULES, 3, replace=False), turbines=6)
    assert_agrees(wfcr.solve(problem, gap=1e-7), cheapest(problem))


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("seed", range(70))
def test_agrees_where_a_chain_of_links_is_cheaper_than_one(seed):
    problem = rough_farm(seed, ["wall", "notch"][seed % 2 :][:1] if seed < 10 else None)
    result, expected = wfcr.solve(problem, gap=1e-7), cheapest_on_rough_ground(problem)
    if expected < math.inf or result.links:
        assert_agrees(result, expected)
    assert all((step.bound or 0) <= expected * (1 + 1e-8) for step in result.trace)


@pytest.mark.parametrize("seed", range(60))
def test_branching_alone_reaches_the_optimum(seed, monkeypatch):
    """Cuts close nearly every small farm at the root, so without them the tree is put to work."""
    monkeypatch.setattr(Separator, "separate", lambda self, *_, **__: self._network.arc_rows([]))
    problem = small_farm(seed, *([RULES[seed % len(RULES)]] if seed % 5 else []), turbines=6)
    if (expected := cheapest(problem)) < math.inf:
        assert_agrees(search_alone(problem), expected)
    else:
        assert wfcr.solve(problem).status == "infeasible"


def test_refuses_a_crossing_that_would_pay():
    for problem in farms_where_crossing_pays(6):
        assert_agrees(wfcr.solve(problem, gap=1e-7), cheapest(problem))


def columns_of(network, successor, ties):
    loads = loads_of(np.array(successor), network.units)
    grades = [*np.searchsorted(network.grades.load, loads), *[0] * len(ties)]
    tails, heads = np.array([*enumerate(successor), *ties]).T
    return np.ravel_multi_index((grades, tails, heads), network.costs.shape)


def random_point(network, random):
    """Values that no LP would give, so that every family finds many cuts."""
    possible = np.flatnonzero(np.isfinite(network.costs))
    columns = random.choice(possible, min(len(possible), 3 * network.turbine_count), replace=False)
    return network.describe(columns), random.uniform(0.05, 0.75, len(columns))


def mixture(network, valid, random):
    """A few valid layouts mixed and then disturbed: close enough to the hull for the finest cuts."""
    columns = np.unique(np.concatenate([valid[k] for k in random.integers(len(valid), size=3)]))
    return network.describe(columns), random.uniform(0.2, 0.6, len(columns))


def feasible_networks(count):
    for seed in range(count):
        problem = small_farm(seed, *[[], ["radial"], ["ring"], ["obstacle"]][seed // 2 % 4], turbines=5)
        if valid := [(successor, ties) for _, successor, ties in layouts(problem)]:
            network = Network(problem)
            yield network, [columns_of(network, *layout) for layout in valid]


def test_no_cut_or_model_row_removes_a_valid_layout():
    random, cuts_seen, cliques_seen = np.random.default_rng(0), 0, 0
    for network, valid in feasible_networks(48):
        separator, alive = Separator(network, Templates(network.problem), random), np.isfinite(network.costs)
        points = [random_point(network, random) for _ in range(6)] + [
            mixture(network, valid, random) for _ in range(6)
        ]
        cuts = Rows.join([separator.separate(*point, alive, True) for point in points])
        cuts_seen, cliques_seen = cuts_seen + len(cuts), cliques_seen + (~cuts.members.any(axis=1)).sum()
        rows = Rows.join([cuts, network.model_rows()])
        for columns in valid:
            assert alive.take(columns).all()
            activity = rows.matrix(network.describe(columns)).sum(axis=1)
            assert (activity >= rows.lower - 1e-9).all() and (activity <= rows.upper + 1e-9).all()
    assert cuts_seen > 2000 and cliques_seen > 50


@pytest.mark.parametrize("dense_nodes", [1, 250])
def test_pricing_uses_the_same_coefficients_as_the_lp(dense_nodes, monkeypatch):
    monkeypatch.setattr("wfcr.solvers.branch_cut.model.rows._DENSE_NODES", dense_nodes)
    random = np.random.default_rng(1)
    for topology in ("branched", "ring"):
        network = Network(wfcr.instances.nedlin(4).replace(topology=topology, cables=[(3, 1, 4), (6, 2)]))
        alive = np.isfinite(network.costs)
        cuts = Separator(network, Templates(network.problem), random).separate(
            *random_point(network, random), alive, True
        )
        rows = Rows.join([network.model_rows(), cuts])
        duals, charged = random.normal(size=len(rows)), np.zeros(network.costs.shape)
        rows.charge(duals, network.grades.load, charged)
        columns = np.flatnonzero(alive)
        assert np.allclose(-charged.take(columns), duals @ rows.matrix(network.describe(columns)))


def test_learned_templates_and_star_cuts_hold_on_layouts_with_large_loads(monkeypatch):
    """They come into play on farms too large to enumerate, so here the layouts are random trees."""
    monkeypatch.setattr("wfcr.solvers.branch_cut.cuts.separation._QUICK_ROUNDS", 0)
    random = np.random.default_rng(3)
    power = random.integers(1, 3, 22).tolist()
    problem = wfcr.instances.cazzaro(22).replace(
        cables=[(5, 20), (11, 33)], power=power, crossing_price=0, max_feeders=None
    )
    search, blocks = Search.of(Network(problem), 1e-7, 0, lambda *_: None), []
    network, solver = search.bench().network, search.bench().solver
    search.on_round = lambda *_: blocks.append(solver.lp.rows.select(~solver.lp.kept))
    search.step(Budget(Progress(problem)))
    rows, fresh = Rows.join(blocks), Templates(problem)
    assert any(own.shape != fresh.of(power).shape for power, own in solver.templates.learned().items())
    assert (rows.profiles != rows.profiles.round()).any()
    trees = (from_pruefer(np.append(np.minimum(random.integers(28, size=21), 22), 22)) for _ in range(3000))
    valid = [tree for tree in trees if loads_of(tree, problem.units).max() <= problem.capacity]
    assert len(valid) > 300
    for tree in valid[:400]:
        activity = rows.matrix(network.describe(columns_of(network, tree, []))).sum(axis=1)
        assert (activity >= rows.lower - 1e-9).all() and (activity <= rows.upper + 1e-9).all()


def test_every_valid_layout_survives_on_one_side_of_every_split():
    random, kinds = np.random.default_rng(2), set()
    for network, valid in feasible_networks(16):
        for split in branching.candidates(network, *random_point(network, random), np.zeros(0)):
            kinds.add(split.kind)
            survives = np.zeros(len(valid), dtype=bool)
            for up in (False, True):
                alive = np.isfinite(network.costs)
                row = branching.apply(network, split, up, alive)
                for k, columns in enumerate(valid[:200]):
                    fits = (
                        row is None or row.lower <= row.matrix(network.describe(columns)).sum() <= row.upper
                    )
                    survives[k] |= bool(fits and alive.take(columns).all())
            assert survives[:200].all()
    assert kinds >= {"edge", "grade", "feeders"}


def test_finds_a_layout_where_sweep_finds_none():
    # Neighbours in angle can't share a cable: only a 3 with a 1 fits two feeders.
    turbines = [(1000, 0), (700, 700), (-1000, 100), (-700, -700)]
    problem = wfcr.Problem(turbines, [(0, 0)], [(5, 1)], power=[2, 4, 3, 1], max_feeders=2)
    assert wfcr.solve(problem, "sweep").status == "unknown"
    assert_agrees(wfcr.solve(problem), cheapest(problem))


def test_proves_infeasible_what_counting_cannot():
    problem = wfcr.Problem(
        [(1, 0), (0, 1), (1, 1), (2, 2)], [(0, 0)], [(6, 1)], power=[4, 4, 3, 1], max_feeders=2
    )
    result = wfcr.solve(problem)
    assert (result.status, result.bound, result.links) == ("infeasible", None, [])


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize("price", [1e-6, 1e6])
def test_the_optimum_does_not_depend_on_units(scale, price):
    farm = wfcr.instances.nedlin(1).replace(cables=[(3, 1), (5, 1.4)])
    moved = farm.replace(
        turbines=farm.turbines * scale,
        substations=farm.substations * scale,
        cables=[(3, price), (5, 1.4 * price)],
    )
    assert_agrees(wfcr.solve(moved, gap=1e-7), wfcr.solve(farm, gap=1e-7).cost * scale * price)


def test_free_cables_and_a_single_turbine():
    assert wfcr.solve(small_farm(2).replace(cables=[(9, 0)])).cost == 0
    assert_agrees(wfcr.solve(wfcr.Problem([(3, 4)], [(0, 0)], [(1, 2)])), 10)


def test_a_stopped_search_keeps_a_true_bound():
    problem = wfcr.instances.cazzaro(24, seed=3)
    optimum = wfcr.solve(problem, gap=1e-7).cost
    for limits in ({"iterations": 1}, {"gap": 0.02}, {"time_limit": 0.15}):
        result = wfcr.solve(problem, **limits)
        assert (result.bound or 0) <= optimum * (1 + 1e-9) <= (result.cost or math.inf) * (1 + 2e-9)
        assert all((step.bound or 0) <= optimum * (1 + 1e-9) for step in result.trace)


def test_noise_within_the_tolerance_of_highs_does_not_stall_a_node(monkeypatch):
    problem = wfcr.instances.cazzaro(14, seed=3)
    optimum, true_solution = wfcr.solve(problem, gap=1e-7).cost, highspy.Highs.getSolution

    def noisy(highs):
        solution = true_solution(highs)
        closed = np.array(highs.getLp().col_upper_) == 0
        solution.col_value = np.where(closed, 5e-8, solution.col_value)
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", noisy)
    monkeypatch.setattr(Separator, "separate", lambda *arguments: None)  # so that it must branch
    assert_agrees(wfcr.solve(problem, gap=1e-7, time_limit=60), optimum)


def test_an_lp_is_solved_in_pieces_between_which_ctrl_c_is_seen(monkeypatch):
    problem, run, pieces = wfcr.instances.cazzaro(14), highspy.Highs.run, []
    optimum = wfcr.solve(problem, gap=1e-7).cost
    monkeypatch.setattr("wfcr.solvers.branch_cut.model.effort.pivots_in_a_moment", lambda nonzeros: 7)
    monkeypatch.setattr(highspy.Highs, "run", lambda lp: (run(lp), pieces.append(lp.getModelStatus()))[0])
    assert_agrees(wfcr.solve(problem, gap=1e-7), optimum)
    assert highspy.HighsModelStatus.kIterationLimit in pieces
