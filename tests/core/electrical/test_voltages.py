import warnings

import pytest
from farms import SHARED, needs_shared

import wfcr

FARM = {"turbines": [(0, 800), (0, 1600)], "substations": [(0, 0)], "ratings": 6}


def cable(voltage, rating=20, price=1):
    return wfcr.Cable(rating=rating, price=price, resistance=0.1, voltage=voltage)


def wind(voltage=33, megawatts=6):
    return wfcr.Losses.from_weibull(10, 2, [(3, 0), (12, megawatts)], voltage, energy_price=0.05)


@pytest.mark.parametrize(
    ("given", "doubt"),
    [
        ({"cables": [cable(33), cable(66)]}, "33 kV and 66 kV"),
        ({"cables": [cable(33)], "voltage": 66}, "rated 33 kV are run at 66 kV"),
        ({"cables": [cable(33)], "losses": wind(66)}, "66 kV, but the cables are for 33 kV.* 0.25 times"),
        ({"cables": [cable(None)], "losses": wind(66), "voltage": 33}, "66 kV, but the farm has 33 kV"),
        ({"cables": [cable(33)], "losses": wind(33, 10)}, "10 MW, but the largest turbine is rated 6 MW"),
    ],
)
def test_figures_that_disagree_are_both_named_once(given, doubt):
    with pytest.warns(wfcr.InputWarning, match=doubt):
        problem = wfcr.Problem(**FARM | given)
    with warnings.catch_warnings(action="error"):
        problem.replace(max_feeders=1)
        wfcr.Problem(**FARM, cables=[cable(33)], losses=wind(), voltage=33)


@pytest.mark.parametrize("given", [{"voltage": 33}, {"losses": wind(33)}])
def test_a_stored_result_remembers_its_voltage(given, tmp_path):
    wfcr.solve(wfcr.Problem(**FARM, cables=[cable(None)], **given), out=tmp_path / "r.json")
    assert set(wfcr.read_result(tmp_path / "r.json").to_pandapower().bus.vn_kv) == {33}


@needs_shared
def test_dudgeon_with_both_of_orbits_voltages():
    orbit = SHARED / "data/orbit"
    with pytest.raises(wfcr.InputError, match="33 kV and 66 kV"):
        wfcr.read(orbit / "dudgeon_array.csv", sorted(orbit.glob("*.yaml")), ratings=6)
    problem = wfcr.read(orbit / "dudgeon_array.csv", sorted(orbit.glob("*.yaml")), ratings=6, voltage=33)
    assert all("33kV" in cable.name for cable in problem.cables)
