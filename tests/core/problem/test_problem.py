import math
import pickle
import warnings

import numpy as np
import pytest
from squares import SQUARE

import wfcr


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
        ({"cables": [wfcr.Cable(rating=30)], "ratings": [8, 8.000001, 9]}, "at most 1,000,000 whole units"),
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


NAMED_FROM_ONE = wfcr.Problem(
    [(0, 500), (0, 1000), (500, 500)],
    [(0, 0)],
    [(3, 1)],
    turbine_names=["1", "2", "3"],
    substation_names=["4"],
)


@pytest.mark.parametrize(
    "use",
    [
        lambda a, b: NAMED_FROM_ONE.replace(forbidden_links=[(a, b)]),
        lambda a, b: NAMED_FROM_ONE.replace(required_links=[(a, b)]),
        lambda a, b: NAMED_FROM_ONE.replace(link_lengths={(a, b): 700}),
        lambda a, b: wfcr.evaluate(NAMED_FROM_ONE, [(b, a), (a, "4"), ("3", "4")]),
    ],
)
def test_an_integer_is_a_name_with_a_warning_where_it_is_another_nodes_number(use):
    with pytest.warns(wfcr.InputWarning, match="read as the name of node number"):
        use(1, 2)
    with warnings.catch_warnings(action="error"):
        use("1", "2")
        wfcr.instances.grid(2, 2).replace(forbidden_links=[(1, 2)])
