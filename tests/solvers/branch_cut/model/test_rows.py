import numpy as np
import pytest
from lp_points import cuts_at, random_point, solver_of

import wfcr
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows


@pytest.mark.parametrize("dense_nodes", [1, 250])
def test_pricing_uses_the_same_coefficients_as_the_lp(dense_nodes, monkeypatch):
    monkeypatch.setattr("wfcr.solvers.branch_cut.model.rows._DENSE_NODES", dense_nodes)
    random = np.random.default_rng(1)
    for topology in ("branched", "ring"):
        network = Network(wfcr.instances.nedlin(4).replace(topology=topology, cables=[(3, 1, 4), (6, 2)]))
        unfixed = np.isfinite(network.costs)
        cuts = cuts_at(solver_of(network), *random_point(network, random))
        rows = Rows.join([network.model_rows(), cuts])
        duals, charged = random.normal(size=len(rows)), np.zeros(network.costs.shape)
        rows.charge(duals, network.grades.load, charged)
        columns = np.flatnonzero(unfixed)
        assert np.allclose(-charged.take(columns), duals @ rows.matrix(network.describe(columns)))
