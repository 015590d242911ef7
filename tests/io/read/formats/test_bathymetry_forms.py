"""A bathymetry's own units, signs and coordinate system."""

from pathlib import Path

import pytest

import wfcr

netCDF4 = pytest.importorskip("netCDF4")
pytestmark = pytest.mark.usefixtures("cli")
FARM = """wind_farm:
  layouts: [{coordinates: {x: [501000, 503000], y: [6101000, 6101000], crs: "EPSG:32632"}}]
  electrical_substations: [{electrical_substation: {coordinates: {x: [499000], y: [6100000]}}}]
site:
  bathymetry: %s
"""


def depths(bathymetry):
    Path("farm.yaml").write_text(FARM % bathymetry)
    return wfcr.read("farm.yaml", [(3, 1)]).depths


def grid(depth, **attributes):
    with netCDF4.Dataset("b.nc", "w") as data:
        for name, values in (("x", [499e3, 501e3, 503e3]), ("y", [6099e3, 6103e3])):
            data.createDimension(name, len(values))
            data.createVariable(name, "f8", (name,))[:] = values
        data.createVariable("depth", "f8", ("y", "x"))[:] = depth
        data["depth"].setncatts(attributes)
    return "!include b.nc"


def test_feet_and_a_system_of_its_own():
    assert depths(grid(100, units="feet")) == (30.48,) * 3
    corners = '{x: [8.9, 9.2, 8.9, 9.2], y: [54.9, 54.9, 55.2, 55.2], crs: "EPSG:4326"}'
    assert depths(f"{{coordinates: {corners}, depth: [30, 30, 30, 30]}}") == (30,) * 3


@pytest.mark.parametrize(
    ("row", "about"), [([50, -20, -30], {}), ([-50, 20, 30], {}), ([50, -20, -30], {"positive": "up"})]
)
def test_land_is_no_water(row, about):
    with pytest.warns(wfcr.InputWarning, match="1 node.s. stand on land"):
        assert depths(grid([row, row], **about)) == (20, 30, 0)


@pytest.mark.parametrize("form", ["depths.nc", "30", "[1, 2]", "{depth: 3}", "{coordinates: 1, depth: {}}"])
def test_any_other_form_is_refused(form):
    with pytest.raises(wfcr.InputError, match="the bathymetry can't be used"):
        depths(form)
