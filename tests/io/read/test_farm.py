import json

import numpy as np
import openpyxl
import pyproj
import pytest
from farms import SHARED, needs_shared

import wfcr

NODES = [("Süd", "substation", 0.5, 0), ("007", "turbine", 1200.5, 0), ("=A1", "turbine", 1200.5, 900.25)]
CLEAN = "name,kind,x,y\n" + "".join(",".join(map(str, row)) + "\n" for row in NODES)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, content, **arguments):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return wfcr.read(tmp_path / name, **({} if "cables" in arguments else {"capacity": 2}), **arguments)

    return write_and_read


def assert_is_the_sample(problem):
    assert problem.names == ("007", "=A1", "Süd")
    assert problem.nodes.tolist() == [[1200.5, 0], [1200.5, 900.25], [0.5, 0]]


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        EUROPEAN,
        EUROPEAN.replace("1200,5", "1.200,5"),
        "sep=;\n" + EUROPEAN,
        "Farm, revision 2\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("name,kind,x,y", "WTG ID,Type,Easting (m),NORTHING_M").replace("substation", "OSS"),
        "y [km],note,x [km],role,label\n0,a,0.0005,S,Süd\n0,b,1.2005,T,007\n0.90025,c,1.2005,T,=A1",
    ],
)
def test_a_table_as_people_save_it(read, content):
    problem = read("farm.csv", content)
    assert problem.names == ("007", "=A1", "Süd")
    assert problem.nodes == pytest.approx(np.array([[1200.5, 0], [1200.5, 900.25], [0.5, 0]]))


def test_another_code_page_can_be_named(read):
    content = CLEAN.replace("Süd", "Юг").encode("cp1251")
    assert read("farm.csv", content, encoding="cp1251").substation_names == ("Юг",)


def test_a_workbook_with_a_title_and_a_sheet_of_cables(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Farm"], [], ["Name", "Kind", "X", "Y"], NODES[0], (7, *NODES[1][1:]), NODES[2]]:
        book.active.append(row)
    book.active["A5"].number_format = "000"
    cables = book.create_sheet("cables")
    for row in [["Cable", "Capacity (MW)", "Cost (EUR/km)", "Resistance (Ω/km)"], ["thin", 17, 250_000, 0.1]]:
        cables.append(row)
    book.save(path := tmp_path / "farm.xlsx")
    assert_is_the_sample(problem := wfcr.read(path, cables=path, ratings=8))
    assert problem.cables == (wfcr.Cable(name="thin", rating=17, price=250, resistance=0.1),)


def test_turb_and_cbl_with_their_quirks(read, tmp_path):
    (tmp_path / "f.cable").write_text("  5\t430 999 \r\n7 400 2 // two at most\r\n   ")
    problem = read("f.turb", "// a farm\r\n10 0 1\r\n0\t0 -6\r\n\r\n20 0 1", cables=None)
    assert (problem.names, problem.max_feeders) == (("0", "2", "1"), (6,))
    assert [(c.capacity, c.price, c.max_usage) for c in problem.cables] == [(5, 430, None), (7, 400, 2)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.turb", "0 0 -1\n5 nan 1", r"f.turb, line 2: y is 'nan'"),
        ("f.turb", "0 0 -1\n5 5", r"line 2: expected x y kind"),
        ("f.turb", "0 0 -1\n5 5 2", r"line 2: the kind is 2"),
        ("f.turb", "0 0 -1\n50 5 1\n\n50 5 1", r"lines 2 and 4: nodes 1 and 2 are at the same place"),
        ("f.turb", "5 5 1", r"no substation; add one with --substation"),
        ("f.turb", "", r"there are no turbines"),
        ("f.turb", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", r"text"),
        pytest.param("f.turb", "1 1 1\n" * 5001, r"line 5001: too many turbines", id="many"),
        pytest.param("f.csv", " " * 20_000_001, r"larger than the limit of 20 MB", id="large"),
        ("f.csv", "a,b\n3,4", r"no header row.*--column x="),
        ("f.csv", "x,y,kind\n0,0,oss\n1,5,2,5,turbine", r"line 3: more cells than headings"),
        ("f.csv", "x;y;kind\n0;0;oss\n1.200;5;turbine", r"line 3: x is '1.200', which may mean 1.2 or 1200"),
        ("f.csv", "x (rods),y (rods)\n1,2", r"the unit of the column 'x \(rods\)'.*m, km, ft"),
        ("f.csv", "x,y,kind\n0,0,buoy", r"line 2: the kind is 'buoy'"),
        ("f.csv", "x,y,kind\n7.1,55.1,oss\n7.11,55.1,wtg", r"look like degrees"),
        ("f.csv", "lat,lon,kind\n7°E,55°N,oss", r"line 2: .*swapped"),
        ("f.xlsx", "x,y", r"no xlsx workbook"),
        ("f.json", '{"format": 9}', r"format 9, from a newer wfcr"),
        ("f.json", '{\n"format": 1,}', r"line 2: not valid JSON"),
        ("f.yaml", "a: !!python/object/apply:os.getcwd []", r"line 1: the YAML tag .* is not allowed"),
        ("f.yaml", "layouts: !include f.yaml", r"includes itself"),
        ("f.yaml", "a: &a [*a]", r"too large or too deep"),
        ("f.yaml", "TURBINES: |-\n  A 55°N 7°E\n  B 55°N", r"line 3: the (lat|long)itude"),
        ("f.yaml", "format: 1\nturbines: [[1, 1]]\nmax_feeder: 3", r"did you mean 'max_feeders'"),
    ],
)
def test_one_clear_message(read, name, content, message):
    with pytest.raises(wfcr.InputError, match=message) as error:
        read(name, content)
    assert name in str(error.value) and "\n" not in str(error.value)


@pytest.mark.parametrize(("longitude", "latitude"), [(7.2, 55.1), (179.99, -40), (-3.0, 0.001), (20, 85)])
def test_degrees_give_true_lengths(read, longitude, latitude):
    places = [(longitude, latitude), ((longitude + 180.03) % 360 - 180, latitude - 0.02)]
    text = "kind,lon,lat\noss,{},{}\nwtg,{},{}".format(*places[0], *places[1])
    true = pyproj.Geod(ellps="WGS84").inv(*places[0], *places[1])[2]
    assert wfcr.solve(read("f.csv", text)).cost == pytest.approx(true, rel=1e-3)
    plain = read("g.csv", text.replace("lon,lat", "x,y"), crs="EPSG:4326")
    assert wfcr.solve(plain).cost == pytest.approx(true, rel=1e-3)


def test_web_mercator_is_not_taken_at_face_value(read):
    problem = read("f.csv", "kind,x,y\noss,800000,8399738\nwtg,802000,8399738", crs="EPSG:3857")
    assert wfcr.solve(problem).cost == pytest.approx(1002.5, rel=2e-3)  # at 60 degrees north


def test_minutes_decimal_degrees_geojson_and_an_added_substation_agree(read):
    minutes = read("a.csv", "Latitude;Longitude\n54°30,0'N;3°15'W", substations=[(-3.26, 54.5)])
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": {"Type": kind}}
        for point, kind in (([-3.25, 54.5, 0], "WTG"), ([-3.26, 54.5], "OSS"))
    ]
    geojson = read("b.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    assert minutes.nodes == pytest.approx(geojson.nodes) and minutes.crs == geojson.crs == "EPSG:32630"


def test_our_problem_file_by_hand_in_yaml(read):
    text = """
format: 1
turbines: [[0, 1e3], [0, 2000]]
turbine_names: [007, no]
substations: [[0, 0]]
cables: [{capacity: 2, price: 100, resistance: 0.1}]
max_feeders: min+1
balanced: true
required_links: [[007, no]]
losses: {scale: 10, shape: 2, power_curve: [[3, 0], [12, 8]], voltage: 66, energy_price: 0.05}
"""
    problem = read("f.yaml", text, cables=None)
    assert problem.names == ("007", "no", "2") and problem.total_feeder_limit == 2
    assert wfcr.solve(problem).cost_parts["losses"] > 0


def test_a_windio_system_with_its_site(read, tmp_path):
    (tmp_path / "site.yaml").write_text(
        "boundaries: {circle: {center: {x: 0, y: 0}, radius: 5000}}\nenergy_resource: !include wind.nc\n"
        "exclusions: {polygons: [{x: [400, 600, 500], y: [-50, -50, 90]}]}"
    )
    text = """
site: !include site.yaml
wind_farm:
  layouts: {coordinates: {x: [1000, 2000], y: [0, 0]}}
  turbines: {performance: {rated_power: 1.0e7}}
  electrical_substations: [{electrical_substation: {coordinates: {x: [0], y: [0]}, capacity: 15}}]
"""
    problem = read("f.yaml", text)
    assert (problem.ratings, problem.load_limits.tolist(), len(problem.obstacles)) == ((10, 10), [1], 1)


@needs_shared
@pytest.mark.filterwarnings("ignore:outside the border")
def test_every_public_file_is_read():
    sizes = {
        path.stem: wfcr.read(path, capacity=5).turbine_count for path in SHARED.glob("data/sites/*.yaml")
    }
    assert (len(sizes), sizes["London Array"], sizes["Cazzaro-2022"]) == (11, 175, 50)
    farms = sorted(SHARED.glob("data/windio/plant_wind_farm/*.yaml"))
    assert [wfcr.read(f, capacity=5, substations=[(1, 1)]).turbine_count for f in farms] == [16, 25, 81, 25]
    assert sum(wfcr.read(path).turbine_count for path in SHARED.glob("data/*/*.turb")) == 1650


def test_a_row_of_totals_is_not_taken_for_a_cable(read, tmp_path):
    (tmp_path / "cables.csv").write_text("name,capacity,price\nsmall,2,370\nlarge,3,435\nTotal,5,805\n")
    with pytest.raises(wfcr.InputError, match="line 4: 'Total' looks like a row of totals"):
        read("farm.csv", CLEAN, cables=tmp_path / "cables.csv")
