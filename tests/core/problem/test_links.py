import itertools

import numpy as np
import pytest
import shapely
from farms import small_farm

import wfcr
from wfcr.core.geometry.segments import paths_cross, segments_cross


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


@pytest.mark.parametrize("clearance", [1, 250, 900])
def test_the_clearance_table_matches_shapely(clearance):
    problem = wfcr.instances.grid(3, 4).replace(clearance=clearance)
    for a, b in itertools.product(range(12), range(13)):
        if a != b:
            others = shapely.multipoints([p for k, p in enumerate(problem.turbines) if k not in (a, b)])
            assert problem.links.allowed[a, b] == (
                shapely.LineString(problem.nodes[[a, b]]).distance(others) >= clearance
            )


@pytest.mark.parametrize("counts", [(3, 200), (200, 3), (150, 200)])
def test_few_links_and_many_cross_as_their_segments_do_on_a_grid(counts):
    problem = wfcr.Problem([(100 * (k % 6), 100 * (k // 6)) for k in range(1, 36)], [(0, 0)], [(5, 1)])
    random = np.random.default_rng(0)
    first, second = (np.sort([random.choice(36, 2, replace=False) for _ in range(k)]) for k in counts)
    expected = segments_cross(*problem.nodes[first.T][:, :, None], *problem.nodes[second.T][:, None])
    assert expected.any() and (problem.links.crossing(first, second) == expected).all()
