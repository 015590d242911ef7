import math

import plain_milp
import pytest
from shapes import FAN

import wfcr


@pytest.mark.parametrize(
    ("rules", "fewest"),
    [
        ({"cables": [(5, 1)], "power": [3, 3, 3, 1]}, 3),
        ({"cables": [(1, 1), (2, 1, 1)]}, 3),
        ({"cables": [(1, 1), (4, 1, 1)]}, 1),
        ({"cables": [(1, 1), (4, 1, 1)], "topology": "radial"}, 3),
        ({"cables": [(4, 1)], "substations": [(0, 0), (0, 3000)], "max_load": 2}, 2),
        ({"cables": [(4, 1)], "max_in_links": 0}, 4),
    ],
)
def test_min_is_the_least_number_that_the_loads_and_limits_allow(rules, fewest):
    result = wfcr.solve(
        wfcr.Problem(**{"turbines": FAN, "substations": [(0, 0)], "max_feeders": "min"} | rules)
    )
    assert result.status == "optimal" and f"loads and limits allow: {fewest})" in result.summary()
    assert result.problem.replace(max_feeders="min+1").total_feeder_limit == min(4, fewest + 1)


@pytest.mark.parametrize("seed", range(24))
def test_the_least_number_of_feeders_agrees_with_a_plain_milp(seed):
    other = ["usage", "load limit", "ring", "balanced", "in-links", "radial"]
    arguments = plain_milp.farm(seed, 7, "power", "usage", other[seed % 6], other[seed // 4]) | {
        "max_feeders": "min"
    }
    arguments["cables"] = [(2, 1, None), (4, 1, 2), (7, 1, 1)] if seed % 2 else arguments["cables"]
    expected, problem = plain_milp._Model(arguments, geometry=False).cheapest(), wfcr.Problem(**arguments)
    assert problem.fewest_feeders == round(expected) if expected < math.inf else not wfcr.solve(problem).links


@pytest.mark.parametrize("method", ["exact", "flow", "loads"])
@pytest.mark.parametrize(("limit", "cost"), [(2, 523_606.8), (3, 323_606.8)])
def test_ties_count_towards_a_usage_limit(method, limit, cost):
    problem = wfcr.Problem(
        [(-500, 1000), (500, 1000)], [(0, 0)], [(1, 100, limit), (1, 300)], topology="ring"
    )
    assert wfcr.solve(problem, method).cost == pytest.approx(cost)
    alone = wfcr.solve(problem.replace(cables=[(1, 100, limit)]), method)
    assert alone.status == ("optimal" if limit == 3 else "infeasible")
