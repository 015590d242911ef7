from pathlib import Path

import numpy as np
import pytest

import wfcr

pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("ignore::wfcr.InputWarning")]
FARM = wfcr.instances.nedlin(turbines=9, substations=2, seed=1).replace(cables=[(3, 1)], topology="radial")


@pytest.mark.parametrize("is_placed", [False, True])
def test_the_table_of_strings_reads_back_as_farm_and_as_layout(is_placed):
    place = {
        "turbines": FARM.turbines + np.array([5e5, 6e6]),
        "substations": FARM.substations + np.array([5e5, 6e6]),
        "crs": "EPSG:32632",
    }
    result = wfcr.solve(FARM.replace(**place) if is_placed else FARM)
    result.save("a.orbit.csv")
    assert (
        Path("a.orbit.csv").read_text().startswith("id,substation_id,name,longitude,latitude,string,order,")
    )
    assert wfcr.evaluate(result.problem, "a.orbit.csv").links == result.links
    again = wfcr.read("a.orbit.csv", [(3, 1)], unit=None if is_placed else "km")
    assert wfcr.evaluate(again, "a.orbit.csv").cost == pytest.approx(result.cost)


def test_forks_and_rings_are_refused_with_the_reason():
    fork = wfcr.Problem([(0, 2000), (-300, 2400), (300, 2400)], [(0, 0)], [(3, 1)])
    for problem, reason in ((fork, "fork at turbine 0"), (FARM.replace(topology="ring"), "ties of rings")):
        with pytest.raises(wfcr.InputError, match=reason):
            wfcr.solve(problem).save("a.orbit.csv")
    assert not Path("a.orbit.csv").exists()
