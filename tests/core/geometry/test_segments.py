import itertools

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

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
