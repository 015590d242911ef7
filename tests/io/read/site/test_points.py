from pathlib import Path

import pytest
import shapely
from gis_files import NODES, geojson

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")

REGISTER = """Nr;Park;Art;Ost;Nordlig
1;Ene;Mølle;0;1000
2;Ene;Mølle;1000;1000
3;Ene;Station;0;0
4;To;Mølle;9e5;0
"""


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
        NODES + "M,met mast,500,500\nH,borehole,20,700",
        "name,x,y\nOSS,0,0\nA,0,1000\nB,1000,1000\nMet mast 1,500,500",
    ],
)
def test_tables_without_a_header_with_units_or_with_other_things(text, tmp_path):
    (tmp_path / "f.txt").write_text(text)
    assert wfcr.solve(wfcr.read(tmp_path / "f.txt", capacity=2)).cost == 2000


def test_layers_that_are_not_the_farms_are_left_out_and_named(tmp_path):
    layers = {
        "Turbines": [("A", 8, 55.01)],
        "Substation": [("S", 8, 55)],
        "Trees": [("Oak", 8.01, 55.01)],
        "Neighbouring_turbines": [("N", 8.02, 55.01)],
    }
    path = kml(tmp_path / "f.kml", **layers)
    with pytest.raises(wfcr.InputError, match=r"Oak has no kind.*Trees=turbine"):
        wfcr.read(path, capacity=1)
    with pytest.warns(wfcr.InputWarning) as said:
        assert wfcr.read(path, capacity=1, kinds={"Trees": "ignore"}).names == ("A", "S")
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
