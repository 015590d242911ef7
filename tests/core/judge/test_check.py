"""Each fault that the check can name, on a layout that has just that one."""

import math
import re

import numpy as np
import pytest
from farms import assert_agrees
from squares import SQUARE

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout

FARM = {
    "turbines": [(-800, 1000), (0, 1000), (800, 1000), (0, 2000)],
    "substations": [(0, 0), (3000, 0)],
    "cables": [(1, 100), (4, 150)],
}
STAR, TWO_HOMES, FORK = [4, 4, 4, 1], [4, 4, 5, 1], [1, 4, 1, 1]
WRECK = [(-100, 400), (100, 400), (100, 600), (-100, 600)]
NO_WRECKS = {"name": "none", "terms": [["link", 3, 1, 1]], "upper": 0}

FAULTS = [
    ({}, wfcr.Layout([4, 4, 4]), None, "one link from every turbine"),
    ({}, wfcr.Layout([1, 0, 4, 1]), None, "turbine 0 reaches no substation"),
    (
        {"turbines": [(-800, 1000), (0, 1000), (800, 1000), (900, 2000)]},
        wfcr.Layout([4, 2, 4, 4]),
        None,
        "crosses",
    ),
    ({"cables": [(1, 1)]}, wfcr.Layout(STAR), None, "no cable carries the load 2 on 1-4"),
    ({"cables": [(1, 1, 1), (2, 1, 1)]}, wfcr.Layout(STAR), None, "usage limits can't be kept"),
    ({}, wfcr.Layout(STAR), [0, 0, 0, 0], "1-4 states cable 0, which can't carry its load of 2"),
    ({"cables": [(1, 1), (4, 1, 1)]}, wfcr.Layout(STAR), [1, 1, 0, 0], "cable 1 is used 2 times"),
    ({"max_cable_types": 1}, wfcr.Layout(STAR), [0, 1, 0, 0], "2 cable types are used"),
    ({"max_feeders": 2}, wfcr.Layout(STAR), None, "3 feeders at substation 4"),
    ({"max_load": 3}, wfcr.Layout(STAR), None, "a load of 4 at substation 4"),
    ({"max_substations": 1}, wfcr.Layout(TWO_HOMES), None, "2 substations are used"),
    ({"max_feeders": "min+1"}, wfcr.Layout(TWO_HOMES), None, "3 feeders in all"),
    ({"balanced": True}, wfcr.Layout([4, 4, 1, 1]), None, "not balanced"),
    ({"max_in_links": 2}, wfcr.Layout(FORK), None, "3 links enter turbine 1"),
    ({"topology": "ring"}, wfcr.Layout(STAR, ((0, 3),)), None, "turbine 2 has 0 ties"),
    ({"forbidden_links": [(1, 3)]}, wfcr.Layout(STAR), None, "3-1 is forbidden"),
    ({"required_links": [(0, 1)]}, wfcr.Layout(STAR), None, "0-1 is required"),
    (
        {"link_lengths": [(0, 4, 1), (1, 4, 1), (2, 4, 1)]},
        wfcr.Layout(STAR),
        None,
        "not among the link lengths",
    ),
    ({"max_link_length": 1200}, wfcr.Layout([1, 4, 4, 1]), None, "2-4 is longer than 1200 m"),
    (
        {"bends": True},
        wfcr.Layout(STAR, bends={(3, 1): ((0, 1400), (100, 1600), (-100, 1600))}),
        None,
        "runs over itself",
    ),
    (
        {"obstacles": [WRECK], "obstacle_names": ["Hulk"], "bends": True},
        wfcr.Layout(STAR, bends={(1, 4): ()}),
        None,
        "runs through obstacle 'Hulk'",
    ),
    ({"clearance": 50}, wfcr.Layout([4, 4, 4, 4]), None, "3-4 passes within 50 m of turbine 1"),
    ({"bends": True}, wfcr.Layout([1, 2, 4, 4]), None, "crosses the cables that meet at turbine 1"),
    ({}, wfcr.Layout(STAR, bends={(3, 1): ((100, 1500),)}), None, "bends where the problem allows no bend"),
    ({"constraints": {"rows": [NO_WRECKS]}}, wfcr.Layout(STAR), None, "the constraint none is broken"),
]


@pytest.mark.parametrize(("rules", "layout", "cables", "cause"), FAULTS, ids=[own[-1] for own in FAULTS])
def test_each_fault_is_named(rules, layout, cables, cause):
    (fault,) = check(wfcr.Problem(**FARM | rules), layout, cables and np.array(cables)).faults
    assert re.search(cause, fault.message)


@pytest.mark.parametrize(
    ("rules", "cost"),
    [
        ({"cables": [wfcr.Cable(1, 100, 1, "small"), wfcr.Cable(2, 150, name="large")]}, 200_000),
        (
            {
                "cables": [wfcr.Cable(1, 100, name="small"), wfcr.Cable(2, 150, name="large")],
                "max_cable_types": 1,
            },
            225_000,
        ),
        (
            {
                "cables": [wfcr.Cable(1, 100, name="small"), wfcr.Cable(2, 150, name="large")],
                "constraints": {
                    "rows": [{"name": "stock", "terms": [["link", None, None, 1, 0]], "upper": 1}]
                },
            },
            200_000,
        ),
    ],
)
def test_links_that_name_no_cable_take_the_cheapest_that_keep_the_rules(rules, cost):
    problem = wfcr.Problem([(0, 500), (0, 1000), (500, 0)], [(0, 0)], **rules)
    result = wfcr.evaluate(problem, [(0, 3, "large"), (1, 0), (2, 3)])
    assert (result.faults, result.cost) == ((), pytest.approx(cost))


CROSS = [(0, 800), (0, 1600), (1600, 800), (-1600, 800), (0, 3200)]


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
    problem = wfcr.Problem(turbines, [(0, 0)], [(4, 1)], through_nodes=True)
    assert bool(check(problem.replace(through_nodes=False), Layout(successor)).faults) == crosses
    assert not check(problem, Layout(successor)).faults
    assert bool(check(problem.replace(bends=True), Layout(successor)).faults) == crosses


def test_clearance_holds_for_substations():
    problem = wfcr.Problem([(-1000, 0), (1000, 20)], [(0, 0)], [(2, 1)], clearance=50)
    assert not problem.links.allowed[0, 1]
    assert "of substation 2" in check(problem, Layout([1, 2])).faults[0].message


@pytest.mark.parametrize("x", [523_687.3, 0.1, 4_000_000.7])
def test_a_link_of_just_the_longest_length_is_allowed(x):
    problem = wfcr.Problem([(x + 800, 6e6), (x + 1600, 6e6)], [(x, 6e6)], [(2, 100)], max_link_length=800)
    assert_agrees(wfcr.solve(problem), 160_000.001)


@pytest.mark.parametrize(
    ("change", "successor", "fault"),
    [
        ({}, [1, 0, 3], "turbine 0 reaches no substation"),
        ({}, [3, 0, 1], "no cable carries the load 3 on 0-3"),
        ({}, [2, 3, 3], "0-2 crosses 1-3"),
        ({"max_feeders": 2}, [3, 3, 3], "3 feeders at substation 3"),
        ({"max_load": 2}, [3, 3, 3], "a load of 3 at substation 3"),
        ({"forbidden_links": [(0, 1)]}, [3, 0, 3], "1-0 is forbidden"),
        ({"required_links": [(0, 1)]}, [3, 3, 3], "0-1 is required"),
        ({"topology": "radial", "cables": [(3, 1)]}, [1, 3, 1], "2 links enter turbine 1"),
        ({"topology": "ring"}, [3, 0, 3], "has 0 ties, but needs 1"),
        ({"max_link_length": 120}, [3, 3, 3], "1-3 is longer than 120"),
        ({"clearance": 80}, [3, 3, 3], "1-3 passes within 80 m"),
        ({"cables": [(1, 1), (2, 1, 0)]}, [3, 0, 3], "no cable carries the load 2"),
        ({"cables": [(2, 1, 2)]}, [3, 0, 3], "usage limits"),
    ],
)
def test_the_check_finds_each_fault(change, successor, fault):
    verdict = check(wfcr.Problem(**(SQUARE | change)), Layout(successor))
    assert any(fault in found.message for found in verdict.faults) and verdict.cost == math.inf


def test_a_bend_on_a_turbine_must_not_part_its_cables():
    problem = wfcr.Problem([(0, 100), (0, 200), (-100, 100)], [(0, 0), (100, 110)], [(2, 1)], bends=True)
    verdict = check(problem, Layout([3, 0, 4], bends={(2, 4): ((0, 100),)}))
    assert [fault.message for fault in verdict.faults] == ["2-4 crosses the cables that meet at turbine 0"]
    assert not check(problem, Layout([3, 0, 4], bends={(2, 4): ((0, 200),)})).faults
    assert (
        "allows no bend"
        in check(problem.replace(bends=False), Layout([3, 0, 4], bends={(2, 4): ((0, 201),)}))
        .faults[0]
        .message
    )
