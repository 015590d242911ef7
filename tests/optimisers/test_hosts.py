"""Short optimisations in TopFarm and Ard. Both are heavy, so `.ci/optimisers` runs these."""

import importlib
import importlib.util
import json
import re
from pathlib import Path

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
    with pytest.raises(ImportError, match=f"pip install .{host}"):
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


def ard_study(capacity, **rules):
    """Built from the manual's input file."""
    pytest.importorskip("ard")
    from ard.api.interface import set_up_system_recursive
    from ard.utils.io import load_yaml

    manual = (Path(__file__).parents[2] / "docs/optimisers.md").read_text(encoding="utf-8")
    Path("ard.yaml").write_text(re.search(r"```yml\n(.*?)```", manual, re.DOTALL)[1])
    substation = {"electrical_substation": {"coordinates": {"x": [0.0], "y": [0.0]}}}
    Path("windio.yaml").write_text(json.dumps({"wind_farm": {"electrical_substations": [substation]}}))
    given = load_yaml("ard.yaml")
    options = given["system"]["systems"]["collection"]["kwargs"]["modeling_options"]
    options["collection"] = (
        {"max_turbines_per_string": capacity, "wfcr": rules} if rules else options["collection"]
    )
    return set_up_system_recursive(given["system"], modeling_options=options, analysis_options={})


def test_the_manuals_input_file_builds_in_ard():
    study = ard_study(8)
    study.run_model()
    assert study.get_val("collection.total_length_cables")[0] == pytest.approx(500 * 2 + 500 + 1000, rel=0.2)


def test_ard_is_told_of_no_layout_and_a_rings_lengths_hold_its_tie():
    with pytest.raises(wfcr.InputError, match="there is no layout"):
        ard_study(1, max_feeders=1).run_model()
    with pytest.warns(wfcr.InputWarning, match="there is no layout"):
        ard_study(4, max_link_length=10).run_model()
    (study := ard_study(4, topology="ring")).run_model()
    total = study.get_val("collection.total_length_cables")[0]
    assert study.get_val("collection.length_cables").sum() == pytest.approx(total)


def test_orbit_builds_its_array_from_our_table():
    pytest.importorskip("ORBIT")
    import pandas as pd
    from ORBIT.phases.design import CustomArraySystemDesign

    result = wfcr.solve(FARM.replace(topology="radial"))
    result.save("array.orbit.csv")
    array = {"location_data": pd.read_csv("array.orbit.csv"), "cables": ["XLPE_630mm_33kV"], "distance": True}
    plant = {"layout": "custom", "num_turbines": FARM.turbine_count}
    design = CustomArraySystemDesign(
        {
            "site": {"depth": 20},
            "plant": plant,
            "turbine": {"turbine_rating": 6},
            "array_system_design": array,
        }
    )
    design.run()
    assert 1000 * design.total_length == pytest.approx(sum(link.length for link in result.links))
