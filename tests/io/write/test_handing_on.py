import math
from pathlib import Path

import ezdxf
import openpyxl
import pytest
import shapely
from matplotlib.collections import LineCollection

import wfcr
from wfcr.plotting.style import file_axes

CABLES = [
    wfcr.Cable(rating=20, price=100, name="=a/b", voltage=66),
    wfcr.Cable(rating=40, price=150, name="=A:B", voltage=66),
]
FARM = wfcr.instances.grid(2, 4).replace(cables=CABLES, ratings=10, topology="ring", clearance=20)


@pytest.fixture(scope="module")
def result():
    return wfcr.solve(FARM)


def test_the_workbook_has_its_four_sheets(result, tmp_path):
    result.save(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["Schedule", "Summary", "Bill", "Inputs"]
    headings, first, *_ = book["Schedule"].values
    row = dict(zip(headings, first, strict=True))
    assert row["power (MW)"] == 10 * row["load (turbines)"] == 0.4 * row["loading (%)"]
    assert row["current (A)"] == pytest.approx(1000 * row["power (MW)"] / math.sqrt(3) / 66, abs=0.01)
    assert dict(book["Summary"].values)["cost"] == list(book["Bill"].values)[-1][-1] == round(result.cost, 2)
    assert {*FARM.names, "=a/b"} <= {row[0] for row in book["Inputs"].values}
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert wfcr.evaluate(FARM, tmp_path / "r.xlsx").cost == pytest.approx(result.cost)


def test_the_drawing_has_a_layer_for_each_cable_type(result, tmp_path):
    result.save(tmp_path / "r.dxf")
    drawing = ezdxf.readfile(tmp_path / "r.dxf")
    for layer, cable in zip(("cable _a_b", "cable _A_B (2)"), CABLES, strict=True):
        lines = [own for own in drawing.modelspace().query("LWPOLYLINE") if own.dxf.layer == layer]
        drawn = sum(shapely.LineString(own.get_points("xy")).length for own in lines)
        assert (
            drawn == pytest.approx(sum(link.length for link in result.links if link.cable == cable.name)) != 0
        )
    assert {text.dxf.text for text in drawing.modelspace().query("TEXT")} == set(FARM.names)
    assert drawing.units == ezdxf.units.M and not drawing.audit().has_errors


def test_the_picture_of_an_invalid_layout_marks_its_faults(tmp_path):
    problem = wfcr.Problem([(0, 100), (100, 100), (100, 0)], [(0, 0)], [(3, 1)])
    crossed = wfcr.evaluate(problem, [(0, 2), (1, 3), (2, 3)])
    marks = {own.get_label(): own for own in crossed.plot(file_axes()).collections}
    assert len(marks["cable at fault"].get_segments()) == 2 and marks["fault"].get_offsets().tolist() == [
        [50, 50]
    ]
    crossed.save(tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count('class="fault"') == 3
    loose = wfcr.evaluate(problem, [(0, 3), (2, 3)]).plot(file_axes())
    assert [own.get_offsets().tolist() for own in loose.collections if own.get_label() == "fault"] == [
        [[100, 100]]
    ]


@pytest.mark.parametrize("topology", ["branched", "ring"])
def test_names_lie_over_no_cable(topology):
    farm = wfcr.instances.cazzaro(40).replace(topology=topology, max_feeders=None)
    ax = wfcr.solve(farm, "descent").plot(file_axes((8, 6)))
    ax.figure.draw_without_rendering()
    drawn = (path for own in ax.collections if isinstance(own, LineCollection) for path in own.get_segments())
    cables = shapely.MultiLineString([ax.transData.transform(path) for path in drawn])
    boxes = [
        shapely.box(*text.get_window_extent().extents)
        for text in ax.texts
        if text.get_text() in farm.turbine_names
    ]
    assert len(boxes) >= 36 and not shapely.intersects(cables, boxes).any()


def test_pictures_show_the_raster_under_the_cables(tmp_path):
    raster = {"factors": [[1, 2], [3, 1]], "bounds": (-900, -900, 900, 900)}
    result = wfcr.solve(wfcr.Problem([(100, 500)], [(0, 0)], [(1, 1)], raster=raster))
    (image,) = (ax := result.plot(file_axes())).images
    assert image.get_array().tolist() == raster["factors"] and image.zorder < min(
        own.zorder for own in ax.collections
    )
    result.save(tmp_path / "r.html")
    assert "<image " in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_any_space_in_a_name_reaches_the_workbook_and_the_drawing(tmp_path):
    names = ["WTG\u00a001", "風車\u30002"]
    result = wfcr.solve(wfcr.Problem([(0, 500), (400, 900)], [(0, 0)], [(3, 1)], turbine_names=names))
    for name in ("r.xlsx", "r.dxf"):
        result.save(tmp_path / name)
    assert wfcr.evaluate(result.problem, tmp_path / "r.xlsx").cost == result.cost
    texts = pytest.importorskip("ezdxf").readfile(tmp_path / "r.dxf").modelspace().query("TEXT")
    assert set(names) <= {text.plain_text() for text in texts}


def test_the_summary_and_the_schedule_use_the_power_factor(cli):
    Path("f.csv").write_text("kind,x,y\nsubstation,0,0\nturbine,0,900\n")
    Path("c.csv").write_text("rating (MVA),price,voltage\n45,400,66\n")
    words = "solve", "f.csv", "--cables", "c.csv", "--rating", 15
    assert "a power factor of 1" in cli(*words)[1]
    assert "a power factor of 0.9" in cli(*words, "--power-factor", 0.9, "--out", "s.csv")[1]
    assert f"{15_000 / (3**0.5 * 66 * 0.9):.1f}" in Path("s.csv").read_text()
