import numpy as np
from lp_points import feasible_networks, point_at, random_point, solver_of

from wfcr.solvers.branch_cut.branching import Edge, Fallback, Feeders, Load
from wfcr.solvers.branch_cut.parts import splits


def test_every_valid_layout_survives_on_one_side_of_every_split():
    random, kinds = np.random.default_rng(2), set()
    for network, valid in feasible_networks(16):
        solver = solver_of(network)
        points = [point_at(solver, *random_point(network, random)) for _ in range(4)]
        for split in {
            rule().branch(point).split for rule in (Edge, Fallback, Feeders, Load) for point in points
        }:
            kinds.add(split.kind)
            survives = np.zeros(len(valid), dtype=bool)
            for up in (False, True):
                unfixed = np.isfinite(network.costs)
                row = splits.apply(network, split, up, unfixed)
                for k, columns in enumerate(valid[:200]):
                    fits = (
                        row is None or row.lower <= row.matrix(network.describe(columns)).sum() <= row.upper
                    )
                    survives[k] |= bool(fits and unfixed.take(columns).all())
            assert survives[:200].all()
    assert kinds == {"edge", "grade", "feeders", "arc"}
