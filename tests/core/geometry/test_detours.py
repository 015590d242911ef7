import itertools
import math

import networkx as nx
import numpy as np
import pytest
import shapely

import wfcr
from wfcr.core.geometry.segments import path_length, paths_cross
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout

U_SHAPE = [(0, 0), (3000, 0), (3000, 3000), (2000, 3000), (2000, 1000), (1000, 1000), (1000, 3000), (0, 3000)]
BLOCK = [(-200, 800), (200, 800), (200, 1200), (-200, 1200)]


def cluttered(seed, **rules):
    """Boxes and nodes on one grid, so that routes share corners, touch and run along each other."""
    random = np.random.default_rng(seed)
    corners = random.integers(0, 9, (4, 2)) * 100
    boxes = [shapely.box(*corner, *(corner + random.integers(1, 4, 2) * 100)) for corner in corners]
    cells = np.indices((12, 12)).reshape(2, -1).T * 100.0 + (seed % 2) * random.uniform(-40, 40, (144, 2))
    free = cells[~shapely.intersects(shapely.union_all(boxes), shapely.points(cells))]
    points = random.permutation(free)[:11]
    return wfcr.Problem(
        points[:9], points[9:], [(9, 1)], obstacles=[b.exterior.coords for b in boxes], **rules
    )


def plain_shortest_ways(problem, corners):
    points, graph = [*map(tuple, problem.nodes.tolist()), *corners], nx.Graph()
    graph.add_nodes_from(points)
    for a, b in itertools.combinations(points, 2):
        if problem.seabed.holds(shapely.LineString([a, b])):
            graph.add_edge(a, b, weight=math.dist(a, b))
    found = [nx.single_source_dijkstra_path_length(graph, a) for a in points[: problem.turbine_count]]
    return np.array([[row.get(b, math.inf) for b in points[: len(problem.nodes)]] for row in found])


@pytest.mark.parametrize("seed", range(12))
def test_routes_are_the_shortest_and_their_crossings_are_the_checks(seed):
    problem = cluttered(seed)
    corners = {(x, y) for outline in problem.obstacles for x, y in outline.tolist()}
    assert problem.links.unrestricted_length == pytest.approx(plain_shortest_ways(problem, corners))
    links = np.argwhere(problem.links.allowed)
    paths = [problem.links.path(*link) for link in links]
    assert [path_length(path) for path in paths] == pytest.approx(problem.links.length[tuple(links.T)])
    expected = np.array([[paths_cross(a, b) for b in paths] for a in paths])
    assert (problem.links.crossing(links, links) == expected).all()
    for link, row in zip(links, expected, strict=True):
        assert (problem.links.crossed_by(*link)[tuple(links.T)] == row).all()
        is_straight = ~problem.links.goes_round[tuple(links.T)]
        assert (problem.links.crossed_among(*link, links[is_straight]) == row[is_straight]).all()


@pytest.mark.parametrize("seed", range(6))
def test_thinning_the_corners_loses_no_shortest_way(seed, monkeypatch):
    random = np.random.default_rng(seed)
    turns = np.linspace(0, math.tau, 40, endpoint=False)
    border = 1500 + random.uniform(300, 1500, (40, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
    block = shapely.box(1400, 1400, 1550, 1600)
    points = random.uniform(0, 3000, (200, 2))
    points = points[shapely.contains(shapely.Polygon(border).difference(block), shapely.points(points))][:8]
    problem = wfcr.Problem(points[1:], points[:1], [(9, 1)], border=border, obstacles=[block.exterior.coords])
    monkeypatch.setattr("wfcr.core.geometry.corners._FEW", 5)
    expected = plain_shortest_ways(problem, {*map(tuple, border.tolist()), *block.exterior.coords})
    assert problem.links.unrestricted_length == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_every_allowed_route_keeps_the_clearance(seed):
    problem = cluttered(seed, clearance=60)
    for a, b in np.argwhere(problem.links.allowed):
        line = shapely.LineString(problem.links.path(a, b))
        assert line.distance(shapely.multipoints(np.delete(problem.nodes, [a, b], axis=0))) >= 60 - 1e-5


def test_a_border_of_20_000_corners_is_followed_closely():
    turns = np.linspace(0, math.pi, 19_996)
    bay = np.column_stack([1500 + 500 * np.cos(turns), 3000 - 2000 * np.sin(turns)])
    border = [(0, 0), (3000, 0), (3000, 3000), *bay.tolist(), (0, 3000)]
    problem = wfcr.Problem([(500, 2500)], [(2500, 2500)], [(1, 1)], border=border)
    hull = shapely.multipoints([(500, 2500), (2500, 2500), *bay[bay[:, 1] < 2500]]).convex_hull
    assert wfcr.solve(problem).cost == pytest.approx(hull.length - 2000, rel=1e-4)
    with pytest.raises(wfcr.InputError, match="the limit is 50,000"):
        problem.replace(obstacles=[border, border])


@pytest.mark.parametrize("substation", [(500, -1), (500, -4000), (-900, 2800), (1500, 2900)])
def test_only_the_way_to_a_node_outside_may_leave_the_border(substation):
    with pytest.warns(wfcr.InputWarning, match="outside the border"):
        problem = wfcr.Problem(
            [(500, 2500), (2500, 2500)], [substation], [(2, 100)], border=U_SHAPE, bends=True
        )
    assert problem.links.length[0, 1] == pytest.approx(2 * math.hypot(500, 1500) + 1000)
    for turbine in (0, 1):
        outside = shapely.LineString(problem.links.path(turbine, 2)).difference(shapely.Polygon(U_SHAPE))
        assert shapely.line_merge(outside).geom_type == "LineString"
    assert "over the border" in check(problem, Layout([2, 0], bends={(1, 0): ()})).faults[0].message
    assert wfcr.solve(problem).status == "optimal"


def test_the_way_from_outside_goes_round_an_obstacle_outside():
    wall = [(0, -600), (1000, -600), (1000, -400), (0, -400)]
    with pytest.warns(wfcr.InputWarning):
        problem = wfcr.Problem([(400, 500)], [(400, -1500)], [(1, 1)], border=U_SHAPE, obstacles=[wall])
    assert wfcr.solve(problem).cost == pytest.approx(2 * math.hypot(400, 900) + 200)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("shift", [0, -30])
def test_a_way_that_breaks_the_clearance_gives_place_to_another(side, shift):
    turbines = [(side * shift, 2000), (side * -230, 1000)]
    result = wfcr.solve(wfcr.Problem(turbines, [(0, 0)], [(1, 1)], obstacles=[BLOCK], clearance=50))
    assert result.status == "optimal" and result.links[0].path[1] == (side * 200, 1200)


def test_infeasible_is_not_claimed_for_want_of_a_way_that_was_not_tried():
    turbines, required = [(-10, 2000), (-150, 1300), (-600, 1300)], [(0, 3), (1, 2)]
    problem = wfcr.Problem(turbines, [(0, 0)], [(2, 1)], obstacles=[BLOCK], required_links=required)
    result = wfcr.solve(problem)
    assert (result.status, result.bound) == (
        "unknown",
        None,
    ) and "other ways were not tried" in result.message
    assert wfcr.solve(problem, "flow").status == "unknown"
    assert wfcr.solve(problem.replace(max_link_length=900)).status == "infeasible"


def test_a_stored_way_that_is_just_as_short_is_valid():
    problem = wfcr.Problem([(0, 2000)], [(0, 0)], [(1, 1)], obstacles=[BLOCK])
    for x, valid in ((-200, True), (200, True), (300, False)):
        assert (not check(problem, Layout([1], bends={(0, 1): ((x, 1200), (x, 800))})).faults) == valid


def test_with_bends_a_cable_from_outside_may_pass_a_tip_of_the_border():
    with pytest.warns(wfcr.InputWarning):
        problem = wfcr.Problem([(2500, 2500)], [(-900, 2800)], [(1, 1)], border=U_SHAPE, bends=True)
        straight = wfcr.solve(problem.replace(bends=False))
        result = wfcr.solve(problem)
    assert result.status == "optimal" and result.cost < 3600 < straight.cost


def test_free_crossings_add_no_detour_to_the_bound_with_bends():
    turbines, rules = [(1000, 0), (1000, 500), (1500, 0), (500, 500)], {"clearance": 120, "crossing_price": 0}
    problem = wfcr.Problem(
        turbines, [(0, 500)], [(2, 100)], required_links=[(0, 1), (2, 3)], bends=True, **rules
    )
    assert wfcr.solve(problem, iterations=5).bound <= 314_697.47
