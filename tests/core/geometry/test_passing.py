"""Cables step beside the nodes in their way, and may not pass between a node's own."""

import itertools
import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely
from farms import assert_agrees, can_pass_nodes, cheapest

import wfcr
from wfcr import verify
from wfcr.core.geometry.contacts import passes
from wfcr.core.judge.check import check
from wfcr.core.judge.node_passes import conflicts_at_nodes

HEURISTICS = ["sweep", "repair", "route-rebuilding", "rounding", "sectors", "tree-rebuilding"]
pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect on this problem")


def grid(rows, columns, substation, cables, **rules):
    turbines = [(1000 * column, 900 * row) for row in range(rows) for column in range(columns)]
    return wfcr.Problem(turbines, [substation], cables, **rules)


def assert_clear_and_uncrossed(result, metres=2.0):
    paths = [link.path for link in result.links]
    assert not passes(result.problem.nodes, result.layout.pairs.tolist(), paths, metres)
    lines = [shapely.LineString(path) for path in paths]
    assert not any(first.crosses(second) for first, second in itertools.combinations(lines, 2))


def uncrossed_links(seed):
    """Links of a narrow grid that cross nowhere in the open, many of them along one row."""
    random = np.random.default_rng(seed)
    problem = grid(2 + seed % 2, 5, (-1000, 900), [(20, 1)])
    pairs = [(a, b) for a in range(problem.turbine_count) for b in range(a + 1, len(problem.nodes))]
    weights = np.array([6.0 if problem.nodes[a, 1] == problem.nodes[b, 1] == 900 else 1 for a, b in pairs])
    links = []
    for place in random.choice(len(pairs), 8, replace=False, p=weights / weights.sum()):
        if not problem.links.crossing(
            np.array([pairs[place]]), np.array(links, dtype=int).reshape(-1, 2)
        ).any():
            links.append(pairs[place])
    return problem, links


@pytest.mark.long
def test_conflicts_are_those_of_a_search_through_all_sides_and_the_verifier_agrees():
    outcomes = set()
    for seed in range(150):
        problem, links = uncrossed_links(seed)
        conflicts = conflicts_at_nodes(problem, links)
        assert can_pass_nodes(problem, links) == (not conflicts), seed
        stored = {"format": 5, "cables": [[20, 1]], "turbines": problem.turbines.astype(int).tolist()}
        farm = verify.Farm(stored | {"substations": [[-1000, 900]]})
        assert farm.can_pass(links) == (not conflicts), seed
        for conflict in conflicts:
            members = [links[place] for place in conflict]
            assert not can_pass_nodes(problem, members) and not farm.can_pass(members)
            assert can_pass_nodes(problem, members[1:])
        outcomes |= {len(conflict) for conflict in conflicts} or {0}
    assert outcomes >= {0, 3, 4}


def test_what_the_heuristics_see_as_uncrossed_can_be_laid():
    uncrossed = 0
    for seed in range(200):
        problem, links = uncrossed_links(seed)
        pairs = np.array(links[:5])
        crossed = problem.cautious_links.crossing(pairs, pairs)
        for link, row in zip(pairs.tolist(), crossed, strict=True):
            assert problem.cautious_links.crossed_by(*link)[tuple(pairs.T)].tolist() == row.tolist()
        if not crossed.any():
            uncrossed += 1
            assert not conflicts_at_nodes(problem, links[:5])
    assert uncrossed > 20


BINDING_SEEDS = {"branched": [33, 51, 136], "radial": [225, 291, 507], "ring": [3, 18, 25]}


@cache
def farms_where_the_rule_binds(topology):
    found = []
    for seed in BINDING_SEEDS[topology]:
        random = np.random.default_rng(seed)
        cells = np.indices((5, 3)).reshape(2, -1).T * 500.0
        weights = np.where(cells[:, 1] == 500, 6.0, 1.0)
        points = cells[random.choice(len(cells), 7, replace=False, p=weights / weights.sum())]
        rules = {"topology": topology, "required_links": [(0, 6)], "max_feeders": 4}
        problem = wfcr.Problem(points[:6], points[6:], [(1, 100), (3, 130)], **rules)
        optimum = cheapest(problem)
        assert cheapest(problem.replace(through_nodes=True)) < optimum - 1
        found.append((problem, optimum))
    return found


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
@pytest.mark.parametrize("method", ["exact", "flow", "loads"])
def test_exact_methods_agree_with_exhaustive_search_where_the_rule_binds(topology, method):
    options = {"without": HEURISTICS} if method == "exact" else {}
    for problem, optimum in farms_where_the_rule_binds(topology):
        result = wfcr.solve(problem, method, gap=1e-7, **options)
        assert_agrees(result, optimum)
        if result.links:
            assert_clear_and_uncrossed(result)


@pytest.mark.parametrize("topology", ["branched", "ring"])
def test_a_certificate_states_the_rule_and_does_not_hold_for_the_published_one(topology, cli):
    for problem, _ in farms_where_the_rule_binds(topology):
        wfcr.solve(problem, gap=1e-7, certificate="proof", out="r.json")
        assert '["passing"' in Path("proof").read_text()
        assert cli("verify", "r.json", "proof")[0] == 0
        stored = json.loads(Path("r.json").read_text())
        stored["problem"]["through_nodes"] = True
        Path("forged.json").write_text(json.dumps(stored))
        assert cli("verify", "forged.json", "proof")[0] == 1
        for path in Path().iterdir():
            path.unlink()


def test_cables_side_by_side_cost_what_their_lines_do_and_read_back(cli):
    turbines = [(500_000 + 1000 * k, 6e6) for k in range(1, 5)]
    problem = wfcr.Problem(turbines, [(500_000, 6e6)], [(1, 1)], crs="EPSG:25832")
    result = wfcr.solve(problem, out="r.json", certificate="proof")
    assert (result.status, result.cost) == ("optimal", 10_000)
    assert_clear_and_uncrossed(result)
    assert max(shapely.LineString(link.path).length - link.length for link in result.links) < 0.1
    stored = wfcr.read_result("r.json")
    assert not stored.faults and stored.links == result.links and cli("verify", "r.json", "proof")[0] == 0
    for name in ("r.geojson", "r.gpkg", "r.kml", "r.csv"):
        result.save(name)
        again = wfcr.evaluate(problem, name)
        assert (again.faults, again.cost) == ((), 10_000)


def test_a_pass_between_two_of_a_turbines_cables_is_a_crossing():
    problem = wfcr.Problem([(1000, 0), (2000, 0), (1000, 900), (1000, -900)], [(0, 0)], [(3, 1)])
    layout = wfcr.Layout([2, 4, 4, 0])
    assert "can't all pass or reach turbine 0" in check(problem, layout).faults[0].message
    assert check(problem.replace(crossing_price=5), layout).faults
    assert not check(problem.replace(through_nodes=True), layout).faults
    assert not check(problem.replace(crossing_price=0), layout).faults


def test_a_step_stays_within_the_border():
    turbines = [(1000, 0), (2000, 0), (1000, 900)]
    problem = wfcr.Problem(turbines, [(0, 0)], [(2, 1)], border=shapely.box(0, 0, 2000, 900))
    stepping = check(problem, wfcr.Layout([3, 3, 3])).links[1]
    assert stepping.path[1] == (1000, 5)
    assert check(problem, wfcr.Layout([2, 3, 3])).faults
    assert not check(problem.replace(border=None), wfcr.Layout([2, 3, 3])).faults


@pytest.mark.parametrize("noise", [0.0, 0.01, 3.0])
@pytest.mark.parametrize("method", ["exact", "vns", "esau-williams"])
def test_no_cable_touches_a_foundation_on_a_turned_and_rounded_grid(method, noise):
    points = np.array([(1000 * column, 900 * row) for row in (0, 1, -1) for column in range(6)], dtype=float)
    turn = np.array([[math.cos(0.4), math.sin(0.4)], [-math.sin(0.4), math.cos(0.4)]])
    points = points @ turn + np.random.default_rng(0).uniform(-noise, noise, points.shape)
    result = wfcr.solve(wfcr.Problem(points[1:], points[:1], [(2, 1)]), method, iterations=20)
    assert_clear_and_uncrossed(result)


def test_a_bent_cable_goes_round_the_foundation():
    problem = grid(3, 4, (-1000, 900), [(2, 1)], bends=True)
    result = wfcr.solve(problem, iterations=5)
    assert_clear_and_uncrossed(result)


def test_the_published_rule_stays_for_the_testbed_generated_farms_and_earlier_files(cli):
    Path("f.turb").write_text("0 0 -1\n1000 0 1\n2000 0 1\n")
    assert wfcr.read("f.turb", capacity=1).through_nodes and wfcr.instances.grid(2, 2).through_nodes
    stored = {"turbines": [[1000, 0], [2000, 0]], "substations": [[0, 0]], "cables": [[1, 1]]}
    for number in (4, 5):
        Path("f.json").write_text(json.dumps(stored | {"format": number}))
        assert wfcr.read("f.json").through_nodes == (number == 4)
    assert "through turbine" in cli("solve", "f.json", "--through-nodes", "--quiet")[2]
    assert (
        "closest pass 4.9999 m" in cli("solve", "f.turb", "--capacity", 1, "--no-through-nodes", "--quiet")[1]
    )


def test_a_cable_that_grazes_another_ones_corner_takes_the_inner_lane():
    walls = [shapely.box(-5000, 900, -60, 1100), shapely.box(60, 900, 5000, 1100)]
    obstacles = [list(wall.exterior.coords) for wall in walls]
    problem = wfcr.Problem(
        [(0, 1000), (300, 1500), (600, 1500)], [(-900, 400)], [(1, 1)], obstacles=obstacles
    )
    result = wfcr.solve(problem)
    assert all(
        shapely.LineString(link.path).distance(shapely.Point(0, 1000)) > 1 for link in result.links[1:]
    )
