import pytest
from farms import SHARED, needs_shared

import wfcr


@needs_shared
@pytest.mark.parametrize(("capacity", "optimum"), [(4, 47_643), (5, 43_421), (6, 41_419)])
def test_esau_williams_and_multi_exchange_on_walney(capacity, optimum):
    problem = wfcr.read(SHARED / "data/sites/Walney 1.yaml", capacity=capacity)
    assert wfcr.solve(problem, "multi-exchange", iterations=64).cost <= 1.03 * optimum
