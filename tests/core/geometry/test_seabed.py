import math

import pytest
import shapely

import wfcr


def test_a_blocked_link_takes_the_shortest_way_round_a_concave_obstacle():
    cup = [(-2, 1), (-2, 5), (-1, 5), (-1, 2), (1, 2), (1, 4), (2, 4), (2, 1)]
    result = wfcr.solve(wfcr.Problem([(0, 3)], [(0, 0)], [(1, 1)], obstacles=[cup]))
    assert result.links[0].path == ((0, 3), (1, 4), (2, 4), (2, 1), (0, 0))
    assert result.cost == pytest.approx(math.sqrt(2) + 1 + 3 + math.sqrt(5))


def test_a_concave_border_and_a_node_outside_it():
    border = [(0, 0), (10, 0), (10, 2), (2, 2), (2, 10), (0, 10)]
    assert wfcr.solve(wfcr.Problem([(1, 9)], [(9, 1)], [(1, 1)], border=border)).links[0].path[1] == (2, 2)
    with pytest.warns(wfcr.InputWarning, match="outside the border, but still connected: 1"):
        problem = wfcr.Problem([(1, 9), (1, 14)], [(9, 1)], [(2, 1)], border=border)
    assert wfcr.solve(problem).status == "optimal"


def test_a_node_inside_an_obstacle_is_named_and_a_walled_in_one_is_infeasible():
    with pytest.raises(wfcr.InputError, match="node T lies inside obstacle 1"):
        wfcr.Problem([(1, 1)], [(5, 5)], [(1, 1)], turbine_names=["T"], obstacles=[[(0, 0), (3, 0), (0, 3)]])
    walls = [
        shapely.box(*b).exterior.coords
        for b in ((-2, -2, 2, -1), (-2, 1, 2, 2), (-2, -2, -1, 2), (1, -2, 2, 2))
    ]
    result = wfcr.solve(wfcr.Problem([(0, 0)], [(5, 5)], [(1, 1)], obstacles=walls))
    assert result.status == "infeasible" and result.message.startswith("no allowed link leaves turbine 0")
