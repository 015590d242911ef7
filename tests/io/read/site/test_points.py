"""Which points are turbines, and what a user can say where guessing fails."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import shapely
from farms import SHARED, needs_shared

import wfcr
from wfcr.core.support import child

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
NODES = "name,kind,x,y\nS,oss,0,0\nA,wtg,0,1000\nB,wtg,1000,1000\n"
REGISTER = """Nr;Park;Art;Ost;Nordlig
1;Ene;Mølle;0;1000
2;Ene;Mølle;1000;1000
3;Ene;Station;0;0
4;To;Mølle;9e5;0
"""


def geojson(path, *features):
    listed = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": own}
        for shape, own in features
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path


def kml(path, **folders):
    def mark(name, x, y):
        return f"<Placemark><name>{name}</name><Point><coordinates>{x},{y}</coordinates></Point></Placemark>"

    body = "".join(
        f"<Folder><name>{name}</name>{''.join(mark(*own) for own in points)}</Folder>"
        for name, points in folders.items()
    )
    Path(path).write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>')
    return path


def test_a_register_is_read_as_the_user_says(cli):
    Path("r.csv").write_text(REGISTER, encoding="utf-8")
    words = ["solve", "r.csv", "--capacity", 2, "--out", "r.json"]
    for advice, flags in (
        ("--column x=", "--column x=Ost --column y=5 --column name=Nr --column kind=Art"),
        ("--kind VALUE=KIND", "--kind Mølle=turbine --kind station=substation"),
        ("km from the rest", "--where Park=Ene"),
    ):
        status, _, said = cli(*words)
        assert status == 2 and advice in said
        words += flags.split()
    assert cli(*words)[0] == 0 and wfcr.read_result("r.json").cost == 2000
    assert "the file has 'Ene', 'To'" in cli(*words, "--where", "Park=Tre")[2]


@pytest.mark.parametrize(
    "text",
    [
        "S 0 0\nA 0 1000\nB 1000 1000".replace("S", "OSS"),
        "0,0,substation\n0,1000,turbine\n1000,1000,turbine",
        "name,kind,x,y\n,,km,[km]\nS,oss,0,0\nA,wtg,0,1\nB,wtg,1,1",
        NODES + "M,met mast,500,500\nH,borehole,20,700\nX,,400,300",
        "name,x,y\nOSS,0,0\nA,0,1000\nB,1000,1000\nMet mast 1,500,500",
    ],
)
def test_tables_without_a_header_with_units_or_with_other_things(text, tmp_path):
    (tmp_path / "f.txt").write_text(text)
    assert wfcr.solve(wfcr.read(tmp_path / "f.txt", capacity=2)).cost == 2000


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.cbl", "95 2 210"),
        ("c.csv", "95,2,210"),
        ("c.csv", "capacity,price\nturbines,EUR/km\n2.9,210000"),
        ("c.csv", "ampacity (A),voltage (V),cost (USD per linear foot)\n230,33,64.008"),
    ],
)
def test_cables_as_others_write_them(name, text, tmp_path):
    (tmp_path / "f.csv").write_text(NODES)
    (tmp_path / name).write_text(text)
    problem = wfcr.read(tmp_path / "f.csv", tmp_path / name, ratings=6)
    assert (problem.capacity, problem.prices[2]) == (2, pytest.approx(210))


def test_layers_that_are_not_the_farms_are_left_out_and_named(tmp_path):
    layers = {
        "Turbines": [("A", 8, 55.01)],
        "Substation": [("S", 8, 55)],
        "Trees": [("Oak", 8.01, 55.01)],
        "Neighbouring_turbines": [("N", 8.02, 55.01)],
    }
    path = kml(tmp_path / "f.kml", **layers)
    with pytest.warns(wfcr.InputWarning) as said:
        assert wfcr.read(path, capacity=1).names == ("A", "S")
    assert all(any(name in str(own.message) for own in said) for name in ("Trees", "Neighbouring_turbines"))
    assert wfcr.read(path, capacity=1, layers=["Trees", "Substation"]).names == ("Oak", "S")
    with pytest.raises(wfcr.InputError, match="no layer or sheet 'Shrubs'; the file has 'Turbines'"):
        wfcr.read(path, capacity=1, layers="Shrubs")


def test_the_border_and_obstacles_come_from_files_of_their_own(cli):
    Path("f.csv").write_text("name,kind,lon,lat\nS,oss,8,55\nA,wtg,8,55.01")
    Path("edge.csv").write_text("lon,lat\n7.999,54.99\n8.1,54.99\n8.1,55.02\n7.999,55.02")
    geojson("wrecks.geojson", (shapely.box(7.99, 55.004, 8.005, 55.006), {"name": "Site of the Hulk"}))
    words = "solve f.csv --capacity 1 --border edge.csv --obstacles wrecks.geojson --out r.json"
    assert cli(*words.split())[0] == 0
    result = wfcr.read_result("r.json")
    assert result.cost == pytest.approx(1319, abs=2) and result.problem.obstacle_names == (
        "Site of the Hulk",
    )
    assert wfcr.read("f.csv", capacity=1, border="edge.csv", obstacles="wrecks.geojson").same_as(
        result.problem
    )


def test_a_drawn_feeder_does_not_serve_turbines_that_have_a_string(tmp_path):
    problem = wfcr.Problem([(0, 800), (0, 1600), (0, 2400)], [(0, 0)], [(2, 1)])
    lines = [shapely.LineString([(0, 0), (0, end)]) for end in (2400, 1600)]
    result = wfcr.evaluate(problem, geojson(tmp_path / "l.geojson", *((line, {}) for line in lines)))
    assert not result.faults and result.layout.successor.tolist() == [3, 0, 3]


def test_a_windio_grid_gives_the_depths_or_a_warning(tmp_path):
    farm = {
        "layouts": [{"coordinates": {"x": [0], "y": [1000]}}],
        "electrical_substations": [{"coordinates": {"x": [0], "y": [0]}}],
    }
    grid = {"x": [-10, 10], "y": [0, 500, 2000], "depth": [[20, 20], [30, 30], [60, 60]]}
    (path := tmp_path / "f.yaml").write_text(json.dumps({"wind_farm": farm, "site": {"bathymetry": grid}}))
    assert wfcr.read(path, capacity=1).depths == (40, 20)
    path.write_text(path.read_text().replace("2000", "900"))
    with pytest.warns(wfcr.InputWarning, match="bathymetry is not used: it has no depth at 1 of"):
        assert wfcr.read(path, capacity=1).depths is None


@needs_shared
def test_the_grid_of_the_iea_plant_gives_depths_once_it_is_the_right_way_up(tmp_path):
    folder = shutil.copytree(SHARED / "data/iea-740", tmp_path / "iea", copy_function=shutil.copyfile)
    with pytest.warns(wfcr.InputWarning, match="not used: .* filled with 70 m .*upside down"):
        assert wfcr.read(folder / "ROWP_Regular_System.yaml").depths is None
    with netCDF4.Dataset(folder / "Bathymetry.nc", "a") as grid:
        grid["y"][:] = grid["y"][::-1]
    depths = np.array(wfcr.read(folder / "ROWP_Regular_System.yaml").depths)
    assert len(depths) == 75 and 15 < depths.min() < depths.max() < 45


@pytest.mark.parametrize("name", ["f.kml", "f.kmz", "f.gpkg", "f.osm"])
def test_no_other_driver_opens_a_file_whatever_it_begins_with(name, tmp_path):
    other = geojson(tmp_path / "other.geojson", (shapely.Point(8, 55), {}), (shapely.Point(8, 55.01), {}))
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    for text in (f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", "<?a?><!---->" * 300, other.read_text()):
        if name.endswith("kmz"):
            with zipfile.ZipFile(tmp_path / name, "w") as archive:
                archive.writestr("doc.kml", text)
        else:
            (tmp_path / name).write_text(text)
        with pytest.raises(wfcr.InputError, match="GDAL says: "):
            wfcr.read(tmp_path / name, capacity=1, substations=[(8, 54.99)])


@pytest.mark.parametrize("name", ["new!site.gpkg", "a;b.kml"])
def test_a_path_is_only_a_path(name, tmp_path, monkeypatch):
    (folder := tmp_path / "urgent!").mkdir()
    monkeypatch.chdir(tmp_path)
    problem = wfcr.Problem([(8, 55.01)], [(8, 55)], [(1, 1)], crs="EPSG:4326")
    wfcr.solve(problem).save(folder / name)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [folder / name]
    assert wfcr.read(folder / name, capacity=1).turbine_count == 1


def test_a_child_asks_for_no_session_where_there_are_none(monkeypatch):
    asked, start = [], subprocess.Popen
    monkeypatch.delattr(os, "setsid")
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: (asked.append(k), start(*a, **k))[1])
    helper = child.Child(dict)
    helper.close()
    assert "start_new_session" not in asked[0] and helper.process.returncode is not None


@needs_shared
@pytest.mark.parametrize("folder", ["claims", "gis"])
def test_the_shared_cases_hold(folder):
    command = [
        sys.executable,
        SHARED / "run-cases",
        SHARED / "cases" / folder,
        Path(sys.executable).with_name("wfcr"),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
