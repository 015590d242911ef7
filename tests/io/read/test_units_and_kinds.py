"""Engineers' files: units, kinds, GIS formats, and what is said of doubtful input."""

import json
import re
import shlex
import tomllib
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from farms import SHARED, needs_shared
from pyogrio.raw import write

import wfcr
from wfcr.io.read.text.units import parse_unit

CASES = SHARED / "cases/files"
NODES = "name,kind,x,y\nS,oss,0,0\nA,wtg,0,1000\nB,wtg,1000,900\n"


def listed_cases():
    return tomllib.loads((CASES / "cases.toml").read_text("utf-8"))["case"] if CASES.exists() else []


@needs_shared
@pytest.mark.parametrize("case", listed_cases(), ids=lambda case: case["solve"])
def test_the_shared_cases_hold(case, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)
    status, _, err = cli(
        "solve", "--gap", 1e-7, *shlex.split(case["solve"]), "--quiet", "--out", tmp_path / "r.json"
    )
    if said := case.get("refusal" if status else "warning"):
        assert status in (0, 2) and re.search(said, err, re.IGNORECASE)
    else:  # the costs are given to the cent
        assert wfcr.read_result(tmp_path / "r.json").cost == pytest.approx(
            case["cost"], rel=case.get("within", 1e-6), abs=0.005
        )


@pytest.mark.parametrize(
    ("text", "quantity", "factor"),
    [
        ("(kEUR/km)", "price", 1),
        ("[M£ per km]", "price", 1e3),
        ("(MXN/m)", "price", 1),
        ("_usd_per_km", "price", 1e-3),
        ("(US$/ft)", "price", 1 / 0.3048),
        ("(EUR k/km)", "price", 1),
        ("(million DKK/km)", "price", 1e3),
        ("(€)", "price", 1),
        ("(kEUR)", "price", None),
        ("(EUR/MW)", "price", None),
        ("(M€)", "money", 1e6),
        ("(US survey feet)", "length", 1200 / 3937),
        ("(m, WGS84 UTM 31N)", "length", 1),
        ("(deg)", "length", None),
        ("(mΩ/m)", "impedance", 1),
        ("at 90°C (ohm/km)", "impedance", 1),
        ("(µF/km)", "capacitance", 1e3),
    ],
)
def test_units_are_parsed(text, quantity, factor):
    unit = parse_unit(text, quantity)
    assert unit is None if factor is None else unit.factor == pytest.approx(factor)


def read(folder, farm=NODES, cables="capacity,price\n2,1", **arguments):
    (folder / "farm.csv").write_text(farm, "utf-8"), (folder / "cables.csv").write_text(cables, "utf-8")
    return wfcr.read(folder / "farm.csv", folder / "cables.csv", **arguments)


def test_amperes_become_megawatts_with_the_power_factor(tmp_path):
    cable = read(
        tmp_path, cables="Current (kA),Voltage (V),Cost\n0.5,66000,£ 3", ratings=8, power_factor=0.9
    ).cables[0]
    assert (cable.rating, cable.price) == pytest.approx((3**0.5 * 33 * 0.9, 3))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cables": "capacity,price (EUR/m),laying cost (USD/m)\n2,1,1"}, "in EUR and USD"),
        ({"cables": "ampacity,price\n500,1", "ratings": 8}, "line 2: .*needs its voltage"),
        ({"cables": "capacity,price (EUR/m)\n2,3 k€/m"}, "line 2: .*another unit"),
        ({"cables": "capacity,price\n2,#DIV/0!"}, "line 2: price is '#DIV/0!'"),
        ({"farm": NODES + "C,wtg,1000,9000000\n"}, "line 5: node C lies 8,999 km"),
        ({"farm": NODES + "M,turbnie,5,5\n"}, "line 5: the kind is 'turbnie'.*--kind"),
    ],
)
def test_what_makes_no_sense_is_refused(tmp_path, given, message):
    with pytest.raises(wfcr.InputError, match=message):
        read(tmp_path, **given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cables": "capacity,price,colour\n2,1,red"}, "ignored the column 'colour'"),
        ({"power_factor": 0.9}, "--power-factor has no effect"),
    ],
)
def test_what_is_doubtful_is_named(tmp_path, given, message):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(tmp_path, **given)
    assert any(message in str(warning.message) for warning in caught)


def test_feet_in_a_heading_and_in_the_system_are_not_counted_twice(tmp_path):
    farm = "kind,X (ftUS),Y (ftUS)\noss,1000000,150000\nwtg,1003937,150000"
    assert wfcr.solve(read(tmp_path, farm, crs="EPSG:2263")).cost == pytest.approx(1200, rel=1e-3)


def test_the_summary_says_what_was_understood(cli):
    Path("farm.csv").write_text(
        "Type,Easting (ETRS89 UTM32N),Northing (ETRS89 UTM32N)\nOSS,432000,6001000\nSG "
        "14-222,433000,6001000\nSG 14-222,434500,6001000"
    )
    _, out, err = cli("solve", "farm.csv", "--capacity", 2, "--topology", "radial", "--branch-price", 5)
    assert all(
        part in out for part in ("54.153°N 7.98", "2.5 by 0.0 km", "spacing 1,500 m", "radial; no crossings")
    )
    assert "--branch-price has no effect" in err


@pytest.fixture(scope="module")
def solved():
    turbines, fence = (
        [(7, 55.01), (7.02, 55.01), (7.04, 55.0)],
        [(6.99, 54.99), (7.05, 54.99), (7.05, 55.02), (6.99, 55.02)],
    )
    rock, names = [(7.009, 55.008), (7.011, 55.008), (7.01, 55.013)], ["<A&B>", "=1", "007"]
    outlines = {
        "border": fence,
        "obstacles": [rock],
        "zones": [(fence[:3], 1.5)],
        "priced_lines": [(fence[1::2], 10)],
    }
    return wfcr.solve(
        wfcr.Problem(turbines, [(7, 55)], [(3, 1)], crs="EPSG:4326", turbine_names=names, **outlines)
    )


@pytest.mark.parametrize("ending", ["kml", "kmz", "gpkg", "geojson"])
def test_gis_files_read_back_as_a_farm_and_as_a_layout(solved, ending, tmp_path):
    solved.save(path := tmp_path / f"farm.{ending.replace('kmz', 'kml')}")
    if ending == "kmz":
        with zipfile.ZipFile(path := tmp_path / "farm.kmz", "w") as archive:
            archive.write(tmp_path / "farm.kml", "doc.kml")
    again = wfcr.read(path, capacity=3)
    assert again.names == solved.problem.names and again.nodes == pytest.approx(
        solved.problem.nodes, abs=1e-3
    )
    priced = wfcr.evaluate(again, path)
    assert not priced.faults and priced.cost == pytest.approx(solved.cost, abs=0.01)


def test_shapefiles_of_turbines_and_substations_in_two_systems(solved, tmp_path):
    for name, points, crs in (
        ("turbines", solved.problem.turbines, solved.problem.crs),
        ("oss", [(7, 55)], "EPSG:4326"),
    ):
        labels = np.array([f"{name}{k}" for k in range(len(points))], dtype=object)
        write(
            tmp_path / f"{name}.shp",
            shapely.to_wkb(shapely.points(points)),
            [labels],
            ["NAME"],
            geometry_type="Point",
            crs=crs,
        )
    problem = wfcr.read(tmp_path / "turbines.shp", capacity=3, substations=tmp_path / "oss.shp")
    assert problem.nodes == pytest.approx(solved.problem.nodes, abs=1e-3) and problem.substation_names == (
        "oss0",
    )
    (tmp_path / "oss.shx").unlink()
    with pytest.raises(wfcr.InputError, match=r"needs its \.shx"):
        wfcr.read(tmp_path / "oss.shp", capacity=3)


@pytest.mark.parametrize("name", ["f.kml", "f.kmz", "f.gpkg", "f.shp", "f.osm.pbf"])
def test_a_file_that_is_not_what_it_says_is_refused(name, tmp_path):
    (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": []}))
    with pytest.raises(wfcr.InputError, match="that GDAL can read"):
        wfcr.read(tmp_path / name, capacity=3)


@pytest.mark.parametrize("negative", [False, True])
def test_our_windio_reads_back_whole_in_both_numberings(negative, tmp_path):
    cables = [
        wfcr.Cable(rating=17, price=3, installation=1, name="007"),
        wfcr.Cable(rating=30, price=5, max_usage=2),
    ]
    problem = wfcr.instances.nedlin(turbines=7, substations=2).replace(
        cables=cables, ratings=8, max_load=None, max_feeders=3
    )
    (result := wfcr.solve(problem)).save(path := tmp_path / "farm.yaml", negative_substations=negative)
    assert wfcr.read(path).same_as(problem) and (", -1, " in path.read_text()) == negative
    assert wfcr.evaluate(problem, path).cost == pytest.approx(result.cost)


@needs_shared
@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
def test_public_files_as_their_owners_have_them():
    data = SHARED / "data"
    for name, counts in (("Kaskasi", (38, 1)), ("Beatrice", (84, 2))):
        problem = wfcr.read(data / f"osm/{name}.osm.pbf", capacity=5)
        assert (problem.turbine_count, problem.substation_count) == counts and problem.border is not None
    for name, length in (("Regular", 139_479.9), ("Irregular", 134_904.7)):
        priced = wfcr.evaluate(wfcr.read(path := data / f"iea-740/ROWP_{name}.yaml"), path)
        assert priced.cost == pytest.approx(length, abs=0.05) and not priced.faults
        assert (
            f"{length:,}"
            in wfcr.evaluate(wfcr.read(data / f"iea-740/ROWP_{name}_System.yaml", depths=0), path).message
        )
    cables, costs = sorted(data.glob("orbit/*33kV.yaml")), []
    for name, unit in (("dudgeon_array", None), ("dudgeon_distance_based", "km")):
        problem = wfcr.read(path := data / f"orbit/{name}.csv", cables, ratings=6, unit=unit)
        costs.append(wfcr.evaluate(problem, path).cost)
    assert problem.cables[0].rating == pytest.approx(3**0.5 * 33 * 0.6) and costs[0] == pytest.approx(
        costs[1], rel=0.01
    )
