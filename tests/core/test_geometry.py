import itertools
import math

import numpy as np
import pytest
import shapely
from farms import small_farm
from hypothesis import given
from hypothesis import strategies as st

import wfcr
from wfcr.core.geometry.segments import paths_cross

points = st.tuples(st.integers(0, 4), st.integers(0, 4))
segments = st.lists(points, min_size=2, max_size=2, unique=True)


@given(segments, segments)
def test_straight_links_cross_as_shapely_says(first, second):
    assert paths_cross(first, second) == shapely.LineString(first).crosses(shapely.LineString(second))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ([(0, 0), (2, 0)], [(1, 5e-7), (1, -1)], False),  # within the tolerance: touching
        ([(0, 0), (2, 0)], [(1, 5e-6), (1, -1)], True),
        ([(0, 0), (4, 0)], [(1, 1), (2, 0), (3, 1)], False),
        ([(0, 0), (4, 0)], [(1, 1), (2, 0), (3, -1)], True),
        ([(0, 1), (1, 0), (3, 0), (4, 1)], [(0, -1), (1, 0), (3, 0), (4, -1)], False),  # side by side
        ([(0, 1), (1, 0), (3, 0), (4, -1)], [(0, -1), (1, 0), (3, 0), (4, 1)], True),
        ([(0, 1), (1, 0), (3, 0)], [(0, -1), (1, 0), (3, 0)], False),  # together to their end
    ],
)
def test_cables_that_share_points(first, second, expected):
    for one, other in itertools.product((first, first[::-1]), (second, second[::-1])):
        assert paths_cross(one, other) == paths_cross(other, one) == expected


def grid_round_a_block():
    cells = [
        (x, y)
        for x in range(0, 600, 100)
        for y in range(0, 400, 100)
        if not (200 <= x <= 300 and 100 <= y <= 200)
    ]
    return wfcr.Problem(
        cells[1:], cells[:1], [(4, 1)], obstacles=[[(200, 100), (300, 100), (300, 200), (200, 200)]]
    )


@pytest.mark.parametrize(
    "problem", [small_farm(1, turbines=7), small_farm(2), small_farm(3, "obstacle"), grid_round_a_block()]
)
def test_the_crossing_table_matches_the_definition(problem):
    table, links = problem.links, np.argwhere(problem.links.allowed)
    some = links[:: 1 + len(links) // 60]
    expected = np.array([[paths_cross(table.path(*a), table.path(*b)) for b in links] for a in some])
    assert expected.any() and (table.crossing(some, links) == expected).all()
    assert all(
        (table.crossed_by(*link)[table.allowed] == row).all()
        for link, row in zip(some, expected, strict=True)
    )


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


@pytest.mark.parametrize("clearance", [1, 250, 900])
def test_the_clearance_table_matches_shapely(clearance):
    problem = wfcr.instances.grid(3, 4).replace(clearance=clearance)
    for a, b in itertools.product(range(12), range(13)):
        if a != b:
            others = shapely.multipoints([p for k, p in enumerate(problem.turbines) if k not in (a, b)])
            assert problem.links.allowed[a, b] == (
                shapely.LineString(problem.nodes[[a, b]]).distance(others) >= clearance
            )
