import numpy as np
from lp_points import feasible_networks, random_point

from wfcr.solvers.branch_cut import branching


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
