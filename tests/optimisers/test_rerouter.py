import numpy as np
import pytest

import wfcr
from wfcr.optimisers import Rerouter

FARM = wfcr.instances.cazzaro(14).replace(cables=[(2, 100), (4, 160)], max_feeders=None)


def rerouter():
    return Rerouter(FARM, time_limit=60, first_time_limit=60, iterations=30)


def test_it_follows_moves_and_stays_near_the_optimum():
    route, random, turbines = rerouter(), np.random.default_rng(0), FARM.turbines
    for _ in range(3):
        routing = route(turbines := turbines + random.uniform(-150, 150, turbines.shape))
        moved = FARM.replace(turbines=turbines)
        assert wfcr.evaluate(moved, routing.layout).cost == pytest.approx(routing.cost)
        assert routing.cost <= 1.005 * wfcr.solve(moved).cost
    assert routing.result.trace[0].source == "start" and route(turbines.copy()) is routing


def test_the_gradient_is_that_of_differences_and_a_tiny_move_keeps_the_links():
    route, step = rerouter(), np.random.default_rng(1).normal(0, 1e-4, FARM.nodes.shape)
    here, there = route(FARM.turbines), route(*np.split(FARM.nodes + step, [14]))
    gradient = np.vstack([here.turbine_gradient, here.substation_gradient])
    assert there.cost - here.cost == pytest.approx((gradient * step).sum(), rel=1e-4)
    assert there.result.iterations == 0


@pytest.mark.parametrize("place", [FARM.turbines[1], (np.nan, 0), (9e4, 9e4)])
def test_a_step_without_a_layout_gets_the_penalty(place):
    route = Rerouter(FARM.replace(max_link_length=20_000), time_limit=5)
    valid, turbines = route(FARM.turbines), FARM.turbines.copy()
    turbines[0] = place
    routing = route(turbines)
    metres = np.hypot(*(np.where(np.isnan(turbines), FARM.turbines, turbines) - FARM.substations).T).sum()
    assert routing.layout is None and routing.message
    assert routing.cost == pytest.approx(2 * 160 * metres + valid.cost)
    assert np.hypot(*routing.turbine_gradient.T) == pytest.approx(320)
    assert route(FARM.turbines + 1).cost == pytest.approx(valid.cost, rel=0.01)


def test_a_wrong_shape_is_a_mistake_and_no_trial_step():
    with pytest.raises(wfcr.InputError, match=r"shape \(14, 2\)"):
        rerouter()(FARM.turbines[:5])


def test_ctrl_c_reaches_the_optimisers_loop(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    route = rerouter()
    route(FARM.turbines)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("wfcr.jobs.job.Job._run_methods", interrupted)
        route(FARM.turbines + 50)
    assert route(FARM.turbines + 50).layout is not None
