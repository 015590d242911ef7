"""The quick form of benchmarks/agreement.py."""

import plain_milp
import pytest
from farms import assert_agrees

import wfcr


@pytest.mark.parametrize("seed", range(16))
def test_exact_agrees_with_a_plain_milp(seed):
    arguments = plain_milp.farm(seed, 9 + seed % 8)
    assert_agrees(wfcr.solve(wfcr.Problem(**arguments), gap=1e-7), plain_milp.optimum(arguments))


@pytest.mark.parametrize("rule", ["usage", "power", "min", "balanced", "required", "load limit"])
@pytest.mark.parametrize("seed", range(1))
def test_rings_agree_with_a_plain_milp(rule, seed):
    arguments = plain_milp.farm(100 + seed, 10, "ring", rule)
    assert_agrees(wfcr.solve(wfcr.Problem(**arguments), gap=1e-7), plain_milp.optimum(arguments))
