import pytest
from farms import assert_agrees, cheapest, small_farm
from shapes import FAN

import wfcr


@pytest.mark.parametrize("price", [1e9, 1e12, 1e15, 1e30])
@pytest.mark.parametrize("seed", range(6))
def test_a_huge_branch_price_is_solved(price, seed):
    problem = small_farm(seed, turbines=6).replace(branch_price=price)
    assert_agrees(wfcr.solve(problem, gap=1e-7), cheapest(problem))


@pytest.mark.parametrize("price", [1e12, 1e30])
def test_a_huge_branch_price_that_must_be_paid(price):
    problem = wfcr.Problem(
        FAN, [(0, 0)], [(4, 1)], required_links=[(0, 1), (2, 1), (1, 4)], branch_price=price
    )
    assert_agrees(wfcr.solve(problem, gap=1e-7), cheapest(problem))
    radial = wfcr.solve(wfcr.instances.cazzaro(24).replace(topology="radial"), gap=1e-7)
    assert_agrees(wfcr.solve(wfcr.instances.cazzaro(24).replace(branch_price=price), gap=1e-7), radial.cost)
