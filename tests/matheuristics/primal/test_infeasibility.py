import pytest
from shapes import FAN

import wfcr


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"required_links": [(0, 2), (3, 4), (0, 3)]}, ["link 0 to 2", "link 3 to 4", "may not cross"]),
        ({"max_link_length": 1000}, ["no allowed links lead", "longest link of 1000 m"]),
        ({"required_links": [(0, 4), (2, 4)], "max_feeders": 1}, ["1 feeder", "link 0 to 4", "link 2 to 4"]),
    ],
)
def test_an_infeasible_problem_names_a_small_conflict(rules, named):
    problem = wfcr.Problem(FAN, [(0, 0)], [(4, 1)], **{"max_feeders": 3, "max_in_links": 2} | rules)
    result = wfcr.solve(problem)
    assert result.status == "infeasible" and all(text in result.message for text in named)
    assert not any(text in result.message for text in ("3 feeders", "into a turbine", "0 to 3"))
