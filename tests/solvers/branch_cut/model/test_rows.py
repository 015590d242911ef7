import numpy as np
import pytest
from lp_points import random_point

import wfcr
from wfcr.solvers.branch_cut.cuts.separation import Separator
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows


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
