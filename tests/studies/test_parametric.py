"""The values at which the best layout changes, against a solve at each of many values."""

import numpy as np
import pytest

import wfcr
from wfcr.studies import break_even
from wfcr.studies.questions.factors import varied

CABLES = [wfcr.Cable(2, 100, name="small", resistance=0.3), wfcr.Cable(5, 180, name="large", resistance=0.1)]
LOSSES = wfcr.Losses([(0.5, 0), (0.5, 70)], energy_price=0.06)


def farm(seed):
    points = np.random.default_rng(seed).uniform(0, 4000, (9, 2))
    return wfcr.Problem(points[:8], points[8:], CABLES, losses=LOSSES)


@pytest.mark.parametrize(
    ("factor", "low", "high"), [("cables.large.price", 60, 500), ("losses.energy_price", 0.001, 0.3)]
)
@pytest.mark.parametrize("seed", range(2))
def test_each_stretch_has_the_best_layout(seed, factor, low, high):
    table = break_even(farm(seed), factor, low, high).table
    assert table.proved.all() and len(table) > 1 and table.low[1:].tolist() == table.high[:-1].tolist()
    for row in table.itertuples():
        middle = wfcr.solve(varied(farm(seed), {factor: (row.low + row.high) / 2}), gap=1e-7)
        assert middle.cost == pytest.approx((row.cost_low + row.cost_high) / 2, rel=2e-6)


def test_a_factor_in_which_the_cost_is_not_linear_is_refused():
    with pytest.raises(wfcr.InputError, match="linear"):
        break_even(farm(0), "losses.discount_rate", 0.01, 0.1)


def test_the_command(cli):
    wfcr.write_problem(farm(0), "farm.json")
    status, out, _ = cli("what-if", "farm.json", "--break-even", "cables.large.price", "60", "500")
    assert status == 0 and "cost_low" in out
