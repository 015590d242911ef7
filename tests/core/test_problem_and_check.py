import math
import pickle

import numpy as np
import pytest
from farms import SHARED, needs_shared

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout

SQUARE = {"turbines": [(0, 100), (100, 100), (100, 0)], "substations": [(0, 0)], "cables": [(2, 1)]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"turbines": []}, "no turbines"),
        ({"substations": []}, "no substation"),
        ({"substations": [(100, 0)]}, "nodes 2 and 3 are at the same place"),
        ({"turbines": [(0, math.nan)]}, "node 0 has a coordinate that is not finite"),
        ({"turbines": np.arange(10002).reshape(-1, 2)}, "the limit is 5,000"),
        ({"cables": [(2, -1)]}, "price must not be negative"),
        ({"cables": [(2.5, 1)]}, "capacity must be a whole number"),
        ({"cables": []}, "no cable type"),
        ({"cables": [wfcr.Cable(rating=30)]}, "turbines need ratings"),
        ({"cables": [wfcr.Cable(rating=30)], "ratings": [8, 8.001, 9]}, "at most 500 whole units"),
        ({"max_feeders": 0}, "at least 1"),
        ({"max_feeders": "few"}, "'min' or 'min\\+K'"),
        ({"max_feeders": [1, 2]}, "2 values for 1 substation"),
        ({"turbine_names": ["a", "a", "b"]}, "2 nodes are named 'a'"),
        ({"forbidden_links": [(0, 9)]}, "unknown node"),
        ({"forbidden_links": [(0, 1)], "required_links": [(1, 0)]}, "both required and forbidden"),
        ({"topology": "radail"}, "did you mean 'radial'"),
        ({"obstacles": [[(5, 5), (9, 9), (5, 9), (9, 5)]]}, "no simple polygon"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(wfcr.InputError, match=message):
        wfcr.Problem(**(SQUARE | change))


def test_a_problem_is_immutable_and_can_be_sent():
    problem = wfcr.Problem(**SQUARE)
    with pytest.raises(AttributeError, match="replace"):
        problem.max_feeders = 3
    with pytest.raises(ValueError, match="read-only"):
        problem.turbines[0] = 1
    assert pickle.loads(pickle.dumps(problem.replace(max_feeders=2))).feeder_limits.tolist() == [2]


def test_ratings_in_megawatts_become_whole_units():
    problem = wfcr.Problem(
        **SQUARE | {"cables": [wfcr.Cable(rating=24.9)]}, ratings=[10, 15, 10], max_load=37
    )
    assert (problem.units.tolist(), problem.capacity, problem.load_limits.tolist()) == ([2, 3, 2], 4, [7])


def test_a_farm_that_cannot_fit_says_why():
    result = wfcr.solve(wfcr.instances.grid(8, 10).replace(cables=[(8, 1)], max_feeders=9))
    assert (result.status, result.message) == (
        "infeasible",
        "80 turbines need 10 feeders of 8; the limit is 9",
    )


@pytest.mark.parametrize(
    ("change", "successor", "fault"),
    [
        ({}, [1, 0, 3], "turbine 0 reaches no substation"),
        ({}, [3, 0, 1], "no cable carries the load 3 on 0-3"),
        ({}, [2, 3, 3], "0-2 crosses 1-3"),
        ({"max_feeders": 2}, [3, 3, 3], "3 feeders at substation 3"),
        ({"max_load": 2}, [3, 3, 3], "a load of 3 at substation 3"),
        ({"forbidden_links": [(0, 1)]}, [3, 0, 3], "1-0 is forbidden"),
        ({"required_links": [(0, 1)]}, [3, 3, 3], "0-1 is required"),
        ({"topology": "radial", "cables": [(3, 1)]}, [1, 3, 1], "2 links enter turbine 1"),
        ({"topology": "ring"}, [3, 0, 3], "has 0 ties, but needs 1"),
        ({"max_link_length": 120}, [3, 3, 3], "1-3 is longer than 120"),
        ({"clearance": 80}, [3, 3, 3], "1-3 passes within 80 m"),
        ({"cables": [(1, 1), (2, 1, 0)]}, [3, 0, 3], "no cable carries the load 2"),
        ({"cables": [(2, 1, 2)]}, [3, 0, 3], "usage limits"),
    ],
)
def test_the_check_finds_each_fault(change, successor, fault):
    verdict = check(wfcr.Problem(**(SQUARE | change)), Layout(successor))
    assert any(fault in found.message for found in verdict.faults) and verdict.cost == math.inf


def test_a_bend_on_a_turbine_must_not_part_its_cables():
    problem = wfcr.Problem([(0, 100), (0, 200), (-100, 100)], [(0, 0), (100, 110)], [(2, 1)], bends=True)
    verdict = check(problem, Layout([3, 0, 4], bends={(2, 4): ((0, 100),)}))
    assert [fault.message for fault in verdict.faults] == ["2-4 crosses the cables that meet at turbine 0"]
    assert not check(problem, Layout([3, 0, 4], bends={(2, 4): ((0, 200),)})).faults
    assert (
        "allows no bend"
        in check(problem.replace(bends=False), Layout([3, 0, 4], bends={(2, 4): ((0, 201),)}))
        .faults[0]
        .message
    )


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
