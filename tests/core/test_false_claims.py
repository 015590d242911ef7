"""Answers that were once wrong, each with others of its kind."""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
import plain_milp
import pyomo.environ as pyo
import pyproj
import pytest
from farms import SHARED, assert_agrees, cheapest, needs_shared, small_farm
from processes import python

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout

FAN = [(-800, 1000), (0, 1100), (800, 1000), (0, 2000)]
CROSS = [(0, 800), (0, 1600), (1600, 800), (-1600, 800), (0, 3200)]


@needs_shared
def test_the_shared_cases_hold():
    with python(
        SHARED / "run-cases", SHARED / "cases/answers", Path(sys.executable).with_name("wfcr")
    ) as run:
        lines = run.communicate()[0].splitlines()
    # Two cases are about time, which tests don't judge.
    assert [line for line in lines[:-1:2] if "--time-limit" not in line] == [] and "cases hold" in lines[-1]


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


@pytest.mark.parametrize(
    ("turbines", "successor", "crosses"),
    [
        (CROSS, [5, 4, 0, 0, 5], True),
        ([(0, 800), (0, 1600), (1600, 800), (-1600, 1600), (0, 3200)], [5, 0, 0, 1, 5], True),
        ([(0, 800), (0, 1600), (1600, 800), (1600, 1600), (0, 3200)], [5, 0, 0, 1, 5], False),
    ],
)
def test_with_bends_a_cable_may_not_part_the_cables_of_turbines_that_it_runs_through(
    turbines, successor, crosses
):
    problem = wfcr.Problem(turbines, [(0, 0)], [(4, 1)])
    assert not check(problem, Layout(successor)).faults
    assert bool(check(problem.replace(bends=True), Layout(successor)).faults) == crosses


def test_a_straight_cable_close_to_a_node_gets_a_warning():
    problem = wfcr.Problem([(0, 800), (3, 1600)], [(0, 0)], [(1, 1)])
    with pytest.warns(wfcr.InputWarning, match=r"1\.5 m from turbine 0; --clearance"):
        wfcr.solve(problem)
    with warnings.catch_warnings(action="error"):
        wfcr.solve(problem.replace(turbines=[(0, 800), (30, 1600)]))


def test_clearance_holds_for_substations():
    problem = wfcr.Problem([(-1000, 0), (1000, 20)], [(0, 0)], [(2, 1)], clearance=50)
    assert not problem.links.allowed[0, 1]
    assert "of substation 2" in check(problem, Layout([1, 2])).faults[0].message


@pytest.mark.parametrize("method", ["exact", "flow", "loads"])
@pytest.mark.parametrize(("limit", "cost"), [(2, 523_606.8), (3, 323_606.8)])
def test_ties_count_towards_a_usage_limit(method, limit, cost):
    problem = wfcr.Problem(
        [(-500, 1000), (500, 1000)], [(0, 0)], [(1, 100, limit), (1, 300)], topology="ring"
    )
    assert wfcr.solve(problem, method).cost == pytest.approx(cost)
    alone = wfcr.solve(problem.replace(cables=[(1, 100, limit)]), method)
    assert alone.status == ("optimal" if limit == 3 else "infeasible")


@pytest.mark.parametrize("x", [523_687.3, 0.1, 4_000_000.7])
def test_a_link_of_just_the_longest_length_is_allowed(x):
    problem = wfcr.Problem([(x + 800, 6e6), (x + 1600, 6e6)], [(x, 6e6)], [(2, 100)], max_link_length=800)
    assert_agrees(wfcr.solve(problem), 160_000.001)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32632", "EPSG:2263"])
def test_a_problem_is_solved_in_true_metres_whatever_its_system(crs):
    degrees = np.array([(8, 55), (8, 55.01), (8.02, 55.01)]) + ((-82, -14.3) if crs == "EPSG:2263" else 0)
    place = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    points = np.column_stack(place(*degrees.T))
    problem = wfcr.Problem(points[1:], points[:1], [(2, 1)], crs=crs)
    assert wfcr.solve(problem).cost == pytest.approx(
        pyproj.Geod(ellps="WGS84").line_length(*degrees.T), rel=1e-3
    )
    assert (problem.replace(name="again").nodes == problem.nodes).all()


def test_what_is_given_beside_a_file_in_degrees_is_projected(cli, tmp_path):
    (tmp_path / "f.csv").write_text("kind,lat,lon\nsubstation,55,8\nturbine,55.01,8")
    block = [(7.99, 55.004), (8.005, 55.004), (8.005, 55.006), (7.99, 55.006)]
    given = wfcr.read("f.csv", capacity=1, obstacles=[block])
    assert wfcr.solve(given).cost == pytest.approx(1319, abs=2)
    assert wfcr.read("f.csv", capacity=1).replace(obstacles=[block]).obstacles[0] == pytest.approx(
        given.obstacles[0]
    )
    assert (
        wfcr.read("f.csv", capacity=1, obstacles=given.obstacles).obstacles[0] == given.obstacles[0]
    ).all()
    cli("export", "f.csv", "--capacity", 1, "--steiner", "8.001,55.005", "--out", "p.json")
    assert np.hypot(*(wfcr.read("p.json").steiner_points[0] - given.nodes.mean(axis=0))) < 70


@pytest.mark.parametrize("method", ["flow", "loads"])
@pytest.mark.parametrize("domain", [[1, 4], [0, 1, 4], [0.5, 3.5]])
def test_a_variable_keeps_its_listed_values(method, domain):
    problem = wfcr.Problem(FAN, [(0, 0)], [(3, 1)], crossing_price=0)
    model = getattr(wfcr.models, f"{method}_model")(problem)
    model.count = pyo.Var(domain=pyo.Set(initialize=domain))
    model.counted = pyo.Constraint(expr=model.count + domain[0] % 1 == sum(model.y[i, 4] for i in range(4)))
    assert [link.target for link in wfcr.solve(problem, method, model=model).links] == ["4"] * 4


@pytest.mark.parametrize("price", [1e9, 1e12, 1e15, 1e30])
@pytest.mark.parametrize("seed", range(6))
def test_a_huge_branch_price_is_solved(price, seed):
    problem = small_farm(seed, turbines=6).replace(branch_price=price)
    assert_agrees(wfcr.solve(problem, gap=1e-7), cheapest(problem))


@pytest.mark.parametrize("price", [1e12, 1e30])
def test_a_huge_branch_price_that_must_be_paid(price):
    problem = wfcr.Problem(
        FAN, [(0, 0)], [(4, 1)], required_links=[(0, 1), (2, 1), (1, 4)], branch_price=price
    )
    assert_agrees(wfcr.solve(problem, gap=1e-7), cheapest(problem))
    radial = wfcr.solve(wfcr.instances.cazzaro(24).replace(topology="radial"), gap=1e-7)
    assert_agrees(wfcr.solve(wfcr.instances.cazzaro(24).replace(branch_price=price), gap=1e-7), radial.cost)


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
