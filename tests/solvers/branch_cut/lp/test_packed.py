import io
import zlib

import numpy as np
import pytest
from farms import middling_farm
from proofs import configuration

from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.solvers.branch_cut.lp.packed import pack, unpack
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.search import Search


@pytest.mark.parametrize("has_traits", [True, False])
def test_a_node_with_listed_routes_opens_with_or_without_traits(has_traits):
    search = Search.of(Network(problem := middling_farm(2)), configuration(), 1e-7, 0, lambda *_: None)
    search.step(Budget(Progress(problem)))
    solver = search.stage_solver().solver.master
    snapshot = solver.lp.snapshot()
    data = io.BytesIO(zlib.decompress(pack(snapshot, solver.unfixed)))
    arrays, stored = [], io.BytesIO()
    while data.tell() < len(data.getvalue()):
        arrays.append(np.load(data))
    for array in arrays if has_traits else arrays[:-4] + arrays[-2:]:
        np.save(stored, array)
    opened, unfixed = unpack(zlib.compress(stored.getvalue()), solver.unfixed.shape)
    assert snapshot.rows.trait.any() and (opened.rows.trait == snapshot.rows.trait * has_traits).all()
    assert (opened.rows.rounded == snapshot.rows.rounded).all() and (unfixed == solver.unfixed).all()
    assert (opened.enumerated == snapshot.enumerated).all()
