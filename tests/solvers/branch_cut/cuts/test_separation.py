from collections import Counter

import numpy as np
import pytest
from lp_points import columns_of, cuts_at, feasible_networks, random_point, solver_of
from proofs import configuration

import wfcr
from wfcr.core.problem.layout import loads_of
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.state.codings import from_pruefer
from wfcr.solvers.branch_cut.cuts.capacity_coefficients import CapacityCoefficients
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.search import Search

NO_DELAY = {"stars.delay": 0, "learned-capacity.delay": 0}


def mixture(network, valid, random):
    """A few valid layouts mixed and then disturbed: close enough to the hull for the finest cuts."""
    columns = np.unique(np.concatenate([valid[k] for k in random.integers(len(valid), size=3)]))
    return columns, random.uniform(0.2, 0.6, len(columns))


def test_no_cut_or_model_row_removes_a_valid_layout():
    random, seen = np.random.default_rng(0), Counter()
    for network, valid in feasible_networks(48):
        solver = solver_of(network, params=NO_DELAY)
        points = [random_point(network, random) for _ in range(6)]
        points += [mixture(network, valid, random) for _ in range(6)]
        cuts = Rows.join([cuts_at(solver, *point) for point in points])
        seen.update(map(Family, cuts.family.tolist()))
        rows = Rows.join([cuts, network.model_rows()])
        for columns in valid:
            assert np.isfinite(network.costs.take(columns)).all()
            assert_kept(rows, network, columns)
    families = "CAPACITY LOAD_ORDER STAR STRING_FLOW TURN_BACK BLOSSOM CLIQUE"
    assert all(seen[Family[name]] > 10 for name in families.split()), seen


def assert_kept(rows, network, columns):
    activity = rows.matrix(network.describe(columns)).sum(axis=1)
    assert (activity >= rows.lower - 1e-9).all() and (activity <= rows.upper + 1e-9).all()


def test_learned_coefficients_and_star_cuts_hold_on_layouts_with_large_loads():
    """They come into play on farms too large to enumerate, so here the layouts are random trees."""
    random = np.random.default_rng(3)
    power = random.integers(1, 3, 22).tolist()
    problem = wfcr.instances.cazzaro(22).replace(
        cables=[(5, 20), (11, 33)], power=power, crossing_price=0, max_feeders=None
    )
    search, blocks = Search.of(Network(problem), configuration(params=NO_DELAY), 1e-7, 0, lambda *_: None), []
    network, solver = search.stage_solver().network, search.stage_solver().solver
    search.on_round = lambda *_: blocks.append(solver.master.lp.rows.select(~solver.master.lp.kept))
    search.step(Budget(Progress(problem)))
    rows, fresh = Rows.join(blocks), CapacityCoefficients(problem)
    assert any(
        own.shape != fresh.of(power).shape for power, own in solver.context.coefficients.learned().items()
    )
    assert (rows.profiles != rows.profiles.round()).any()
    trees = (from_pruefer(np.append(np.minimum(random.integers(28, size=21), 22), 22)) for _ in range(3000))
    valid = [tree for tree in trees if loads_of(tree, problem.units).max() <= problem.capacity]
    assert len(valid) > 300
    for tree in valid[:400]:
        assert_kept(rows, network, columns_of(network, tree, []))


@pytest.mark.parametrize("topology", ["radial", "ring"])
def test_learned_coefficients_hold_on_strings_and_rings(topology):
    """Random layouts again: any order of the turbines, cut into strings, and those paired into rings."""
    random = np.random.default_rng(4)
    problem = wfcr.instances.cazzaro(24, seed=1).replace(
        cables=[(3, 20), (7, 33)], crossing_price=0, max_feeders=None, topology=topology
    )
    search = Search.of(Network(problem), configuration(params=NO_DELAY).on_arcs(), 1e-7, 0, lambda *_: None)
    network, lp, blocks = search.stage_solver().network, search.stage_solver().solver.master.lp, []
    search.on_round = lambda *_: blocks.append(lp.rows.select(~lp.kept))
    search.step(Budget(Progress(problem)))
    rows = Rows.join(blocks)
    assert (rows.family == Family.LEARNED_CAPACITY).any()
    near = np.argsort(np.arctan2(*(problem.turbines - problem.substations[0]).T))
    for trial in range(600):
        order = near[np.argsort(np.arange(24) + random.normal(0, 1 + trial % 7, 24))]
        strings = np.split(
            order, np.sort(random.choice(np.arange(1, 24), 2 * random.integers(2, 5) - 1, False))
        )
        if max(map(len, strings)) <= 7:
            successor = np.full(24, 24)
            for string in strings:
                successor[string[:-1]] = string[1:]
            ties = [sorted((a[0], b[0])) for a, b in zip(strings[::2], strings[1::2], strict=True)]
            assert_kept(rows, network, columns_of(network, successor, ties * (topology == "ring")))
