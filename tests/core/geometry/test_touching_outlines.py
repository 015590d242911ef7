"""The search, the check and the verifier agree on ways, where outlines touch and nodes lie outside."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
import shapely

import wfcr
from wfcr import verify
from wfcr.io.write.problem import problem_to_dict
from wfcr.solvers.branch_cut.masters.evidence import ways_text

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
BOX = [(0, 0), (2000, 0), (2000, 1000), (0, 1000)]


def coarse_farm(seed):
    """All corners lie on one coarse grid, so they often meet. A third of the farms is turned, far away."""
    random = np.random.default_rng(seed)

    def polygon():
        while True:
            corners = random.integers(0, 7, 2) + random.integers(-2, 3, (random.integers(3, 5), 2))
            if (shape := shapely.Polygon(corners * 300.0)).is_valid and shape.area:
                return shape

    obstacles = [polygon() for _ in range(random.integers(2, 5))]
    border = shapely.box(0, 0, 1800, 1800).difference(polygon())
    if border.geom_type != "Polygon" or border.interiors or seed % 4 == 1:
        border = None
    nodes = random.permutation(np.unique(random.integers(-2, 15, (12, 2)) * 150.0, axis=0))
    nodes = nodes[~shapely.contains(shapely.union_all(obstacles), shapely.points(nodes))][:5]
    if seed % 3 == 0:
        turn = np.array([[math.cos(0.37), math.sin(0.37)], [-math.sin(0.37), math.cos(0.37)]])
        *obstacles, border = shapely.transform([*obstacles, border], lambda own: own @ turn + (4e5, 6e6))
        nodes = nodes @ turn + (4e5, 6e6)
    return wfcr.Problem(nodes[:-1], nodes[-1:], [(3, 1)], obstacles=obstacles, border=border)


def sea_of(problem):
    return verify.Farm(json.loads(json.dumps(problem_to_dict(problem)), parse_float=Fraction)).sea


@pytest.mark.parametrize("seed", range(60))
def test_all_three_agree_on_every_way(seed):
    problem = coarse_farm(seed)
    sea, seabed = sea_of(problem), problem.seabed
    bent = problem.replace(bends=True)
    corners = np.concatenate([*problem.obstacles, *([] if problem.border is None else [problem.border])])
    for a, b in itertools.combinations(range(len(problem.nodes)), 2):
        distance = sea.distance(a, b)
        length = problem.links.length[a, b]
        assert length == pytest.approx(math.inf if distance is None else distance / sea.unit, abs=1e-4)
        assert length == math.inf or seabed.allows(np.array(problem.links.path(a, b)))
        for corner in np.unique(corners, axis=0):  # no way that the check allows is shorter
            path = np.array([problem.nodes[a], corner, problem.nodes[b]])
            if np.hypot(*np.diff(path, axis=0).T).sum() < bent.links.length[a, b] - 1e-3:
                assert not seabed.allows(path)


@pytest.mark.parametrize("clearance", [0, 110])
@pytest.mark.parametrize("seed", range(20))
def test_the_verifier_accepts_every_way_of_the_search(seed, clearance):
    problem = coarse_farm(seed).replace(clearance=clearance)
    sea = sea_of(problem)
    for a, b, *corners in ways_text(problem):
        assert sea.is_way((a, *(sea.number[sea.places[len(sea.nodes) + k]] for k in corners), b))


@pytest.mark.parametrize("bends", [False, True])
@pytest.mark.parametrize(
    "ground",
    [
        {"border": BOX, "obstacles": [[(900, -100), (1100, -100), (1000, 1000)]]},
        {
            "obstacles": [
                [(900, -9000), (1100, -9000), (1000, 1000)],
                [(900, 9000), (1100, 9000), (1000, 1000)],
            ]
        },
        {
            "obstacles": [
                [[(-99, -99), (1000, -99), (1000, 1500), (-99, 1500)], [(0, 0), (1000, 1000), (0, 900)]]
            ]
        },
    ],
    ids=["obstacle and border", "two obstacles", "a hole and its shell"],
)
def test_a_cable_passes_where_outlines_meet_in_a_point(ground, bends):
    problem = wfcr.Problem([(200, 500)], [(1800, 500)], [(1, 1.0)], bends=bends, **ground)
    result = wfcr.solve(problem)
    assert (result.status, result.cost) == ("optimal", pytest.approx(2 * math.hypot(800, 500)))
    sea = sea_of(problem.replace(bends=False))
    assert sea.distance(0, 1) / sea.unit == pytest.approx(result.cost)


def test_a_pinch_is_kept_when_long_outlines_are_thinned():
    saw = [(x, 1000 + 5 * (k % 2)) for k, x in enumerate(np.linspace(900, 0, 700))]
    border = [(0, 0), (2000, 0), (2000, 1000), *saw]
    wedge = [(900, -100), (1100, -100), (1000, 1000)]
    problem = wfcr.Problem([(200, 500)], [(1800, 500)], [(1, 1.0)], border=border, obstacles=[wedge])
    assert wfcr.solve(problem).cost == pytest.approx(2 * math.hypot(800, 500))
