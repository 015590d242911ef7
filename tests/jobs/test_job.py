import warnings

import pytest

import wfcr


def test_a_straight_cable_close_to_a_node_gets_a_warning():
    problem = wfcr.Problem([(0, 800), (3, 1600)], [(0, 0)], [(1, 1)])
    with pytest.warns(wfcr.InputWarning, match=r"1\.5 m from turbine 0; --clearance"):
        wfcr.solve(problem)
    with warnings.catch_warnings(action="error"):
        wfcr.solve(problem.replace(turbines=[(0, 800), (30, 1600)]))
