import math

import numpy as np
import pytest
from farms import SHARED, needs_shared

import wfcr


@needs_shared
def test_losses_give_the_prices_of_instance_06():
    published = wfcr.read(SHARED / "data/fischetti-pisinger/data_06.turb")
    cables = [
        wfcr.Cable(10, 180, installation=260, resistance=0.13, insulation_loss=111),
        wfcr.Cable(14, 360, installation=260, resistance=0.04, insulation_loss=109),
    ]
    ours = published.replace(
        cables=cables, losses=wfcr.Losses([(1, math.sqrt(223.53))], value_per_watt=5.895)
    )
    assert ours.prices[1:] == pytest.approx(published.prices[1:], abs=0.002)


def test_weibull_wind_and_a_price_schedule():
    curve = [(3, 0), (12, 8), (25, 8)]
    losses = wfcr.Losses.from_weibull(
        10, 2, curve, voltage=66, energy_price=[0.1, 0.1, 0.02], lifetime=4, discount_rate=0.1
    )
    wind = 10 * np.random.default_rng(0).weibull(2, 400_000)
    amperes = np.interp(wind, *np.transpose(curve), left=0, right=0) * 1000 / (math.sqrt(3) * 66)
    assert losses.mean_square_current == pytest.approx((amperes**2).mean(), rel=0.01)
    assert losses.present_value == pytest.approx(
        8.76 * (0.1 / 1.1 + 0.1 / 1.1**2 + 0.02 / 1.1**3 + 0.02 / 1.1**4)
    )


@pytest.mark.parametrize("method", ["exact", "flow", "loads", "tabu"])
def test_every_kind_of_method_minimises_lifetime_cost(method):
    cables = [wfcr.Cable(2, 100, installation=50, resistance=1, insulation_loss=10)]
    problem = wfcr.Problem(
        [(0, 1000), (300, 1000)], [(0, 0)], cables, losses=wfcr.Losses([(1, 100)], value_per_watt=5)
    )
    result, metres = wfcr.solve(problem, method, iterations=20), 1000 + math.hypot(300, 1000)
    assert [link.load for link in result.links] == [1, 1]  # one string would be cheaper to build
    assert result.cost_parts == pytest.approx(
        {"cable": 100 * metres, "installation": 50 * metres, "losses": 150.05 * metres}
    )
