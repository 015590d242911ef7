"""Short optimisations in TopFarm and Ard. Both are heavy, so `.ci/optimisers` runs these."""

import importlib
import importlib.util

import numpy as np
import pytest

import wfcr

FARM = wfcr.instances.cazzaro(10).replace(cables=[(2, 100), (4, 160)], max_feeders=None)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENMDAO_REPORTS", "0")


def assert_gradient(study, of, inputs):
    totals = study.compute_totals([of], inputs)
    for name in inputs:
        values, cost = study.get_val(name).copy(), study.get_val(of)[0]
        for k in range(len(values)):
            study.set_val(name, values + 1e-3 * (np.arange(len(values)) == k))
            study.run_model()
            assert (study.get_val(of)[0] - cost) / 1e-3 == pytest.approx(totals[of, name][0, k], abs=0.01)
        study.set_val(name, values)
        study.run_model()


@pytest.mark.parametrize("host", ["topfarm", "ard"])
def test_without_the_host_the_message_has_the_install_command(host):
    if importlib.util.find_spec(host):
        pytest.skip("it is installed")
    with pytest.raises(ImportError, match=rf"wfcr\[{host}\]"):
        importlib.import_module(f"wfcr.optimisers.{host}")


def test_in_topfarm():
    topfarm = pytest.importorskip("topfarm")
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.easy_drivers import EasyScipyOptimizeDriver

    from wfcr.optimisers.topfarm import CableCost

    cables = CableCost(FARM, objective=True)
    study = topfarm.TopFarmProblem(
        dict(zip("xy", np.array(FARM.turbines.T), strict=True)),
        cables,
        driver=EasyScipyOptimizeDriver(maxiter=12, disp=False),
        constraints=[SpacingConstraint(300)],
        expected_cost=1e-1,
    )
    first = study.evaluate()[0]
    assert first == pytest.approx(wfcr.solve(FARM).cost, rel=1e-4)
    assert_gradient(study, "cabling_cost", ["x", "y"])
    cost, state, _ = study.optimize()
    moved = FARM.replace(turbines=np.column_stack([state["x"], state["y"]]))
    assert cost < 0.9 * first and cost == pytest.approx(wfcr.solve(moved).cost, rel=0.02)


def test_in_ard():
    pytest.importorskip("ard")
    import openmdao.api as om
    from ard.cost.orbit_wrap import generate_orbit_location_from_graph
    from optiwindnet.plotting import gplot

    from wfcr.optimisers.ard import Collection

    (x, y), ((xs, ys),) = np.array(FARM.turbines.T), FARM.substations
    substation = {"electrical_substation": {"coordinates": {"x": [xs], "y": [ys]}}}
    options = {
        "windIO_plant": {"wind_farm": {"electrical_substations": [substation]}},
        "layout": {"N_turbines": 10, "N_substations": 1, "x_turbines": x, "y_turbines": y},
        "collection": {"max_turbines_per_string": 4, "wfcr": {"time_limit": 0.5}},
    }
    study = om.Problem()
    cables = study.model.add_subsystem("collection", Collection(modeling_options=options), promotes=["*"])
    for name, values in (("x_turbines", x), ("y_turbines", y)):
        study.model.add_design_var(name, lower=values - 200, upper=values + 200, ref=1000)
    study.model.add_objective("total_length_cables", ref=1000)
    study.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=8, disp=False)
    study.setup()
    study.run_model()
    first = study.get_val("total_length_cables")[0]
    assert first == pytest.approx(wfcr.solve(FARM.replace(cables=[(4, 1)], topology="radial")).cost, rel=1e-4)
    assert_gradient(study, "total_length_cables", ["x_turbines", "y_turbines"])
    study.run_driver()
    assert study.get_val("length_cables").sum() == pytest.approx(study.get_val("total_length_cables")[0])
    assert study.get_val("total_length_cables")[0] < 0.95 * first
    assert len(generate_orbit_location_from_graph(cables.graph, x, y, [xs], [ys])) == 11
    assert gplot(cables.graph).collections
    study.set_val("x_turbines", 0 * x)
    study.set_val("y_turbines", 0 * y)
    study.run_model()
    assert study.get_val("total_length_cables")[0] > first
