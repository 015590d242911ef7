import numpy as np
from lp_points import columns_of, feasible_networks, random_point

import wfcr
from wfcr.core.problem.layout import loads_of
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.state.codings import from_pruefer
from wfcr.solvers.branch_cut.cuts.separation import Separator
from wfcr.solvers.branch_cut.cuts.string_templates import templates_of
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.search import Search


def mixture(network, valid, random):
    """A few valid layouts mixed and then disturbed: close enough to the hull for the finest cuts."""
    columns = np.unique(np.concatenate([valid[k] for k in random.integers(len(valid), size=3)]))
    return network.describe(columns), random.uniform(0.2, 0.6, len(columns))


def test_no_cut_or_model_row_removes_a_valid_layout():
    random, cuts_seen, cliques_seen = np.random.default_rng(0), 0, 0
    for network, valid in feasible_networks(48):
        separator, alive = (
            Separator(network, templates_of(network.problem), random),
            np.isfinite(network.costs),
        )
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
