import warnings

import pytest

import wfcr


def test_a_straight_cable_close_to_a_node_gets_a_warning():
    problem = wfcr.Problem([(0, 800), (3, 1600)], [(0, 0)], [(1, 1)], through_nodes=True)
    with pytest.warns(wfcr.InputWarning, match=r"1\.5 m from turbine 0; .*--no-through-nodes"):
        wfcr.solve(problem)
    with warnings.catch_warnings(action="error"):
        wfcr.solve(problem.replace(turbines=[(0, 800), (30, 1600)]))


def test_a_run_without_a_layout_says_what_stood_in_its_way():
    full = wfcr.instances.grid(3, 4).replace(cables=[(4, 100)], max_feeders=3)
    assert wfcr.solve(full, "prim", paper=True).message.endswith("100% full, so a higher limit may help")
    raster = {"factors": [[1, 2], [3, 1]], "bounds": (-9e3, -9e3, 9e3, 9e3)}
    assert "were sought over 4 cells" in wfcr.solve(full.replace(raster=raster), time_limit=1e-4).message
