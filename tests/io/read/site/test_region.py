"""Obstacles and borders from tables and from a region's layers."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import shapely

import wfcr
from wfcr.core.geometry.outlines import polygon_of

pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("ignore::wfcr.InputWarning")]
ORIGIN = np.array([431_000, 6_261_000])
TRIANGLES = [[(300, 300), (400, 300), (300, 400)], [(600, 600), (700, 600), (600, 700)]]


def read(**settings):
    """A turbine 2 km east of its substation."""
    Path("farm.csv").write_text("kind,x,y\nturbine,2000,0\nsubstation,0,0\n")
    return wfcr.read("farm.csv", [(1, 1)], **settings)


def table(text):
    Path("o.csv").write_text(text)
    return "o.csv"


def layer(*shapes, name="layer.geojson"):
    features = [
        {"type": "Feature", "properties": {}, "geometry": shapely.geometry.mapping(own)} for own in shapes
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    text = json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    Path(name).write_text(text)
    return name


def placed(shape):
    return shapely.transform(shape, lambda points: points + ORIGIN)


def read_placed(*shapes, kind="obstacles", **settings):
    x, y = ORIGIN
    Path("utm.csv").write_text(f"kind,x,y\nturbine,{x + 2000},{y}\nsubstation,{x},{y}\n")
    return wfcr.read("utm.csv", [(1, 1)], crs="EPSG:32632", **{kind: layer(*map(placed, shapes))}, **settings)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n300,300\n400,300\n300,400\n\n600,600\n700,600\n600,700\n",
        "x,y\n300,300\n400,300\n300,400\n300,300\n600,600\n700,600\n600,700\n600,600\n600,600\n",
        "polygon,corner,x,y\n1,1,300,300\n1,2,400,300\n1,3,300,400\n2,1,600,600\n2,2,700,600\n2,3,600,700\n",
        "name,x,y\na,300,300\n,400,300\n,300,400\nb,600,600\n,700,600\n,600,700\n",
        "name,x,y\na,300,300\n\na,400,300\n\na,300,400\n\nb,600,600\n\nb,700,600\n\nb,600,700\n",
        "corner,x,y\n1,300,300\n2,400,300\n3,300,400\n\n1,600,600\n2,700,600\n3,600,700\n",
    ],
)
def test_each_way_to_tell_two_outlines_apart(text):
    found = [polygon_of(own) for own in read(obstacles=table(text)).obstacles]
    assert shapely.equals(found, shapely.polygons(TRIANGLES)).all()


def test_corner_numbers_that_begin_again_are_refused():
    text = "Gebiet,corner,x,y\n1,1,300,300\n1,2,400,300\n1,3,300,400\n2,1,600,600\n2,2,700,600\n2,3,600,700\n"
    with pytest.raises(wfcr.InputError, match=r"o\.csv, line 5.*'polygon'"):
        read(obstacles=table(text))


def test_wrecks_are_points_that_a_buffer_makes_obstacles():
    wrecks = table("name,type,x,y\nAlma,wreck,1000,0\nBerta,wreck,500,400\nCarla,wreck,1500,400\n")
    with pytest.raises(wfcr.InputError, match="--buffer"):
        read(obstacles=wrecks)
    problem = read(obstacles=wrecks, buffer=100)
    assert problem.obstacle_names == ("Alma", "Berta", "Carla")
    way = shapely.LineString(wfcr.solve(problem).links[0].path)
    assert 100 <= way.distance(shapely.Point(1000, 0)) < 102


@pytest.mark.parametrize(
    "shape", [shapely.LineString([(1000, -300), (1100, 200)]), shapely.box(900, -50, 1000, 90)]
)
def test_a_buffer_widens_lines_and_polygons(shape):
    way = shapely.LineString(wfcr.solve(read_placed(shape, buffer=60)).links[0].path)
    assert 60 <= way.distance(placed(shape)) < 62


def test_a_buffer_is_in_metres_on_a_farm_in_degrees_and_widens_a_problem_files_obstacles():
    Path("degrees.csv").write_text(
        "kind,latitude,longitude\nturbine,55,8.03\nsubstation,55,8\nwreck,55,8.015\n"
    )
    problem = wfcr.read("degrees.csv", [(1, 1)], buffer=100)
    assert polygon_of(problem.obstacles[0]).area == pytest.approx(np.pi * 100**2, rel=0.03)
    wfcr.write_problem(problem, "p.json")
    assert polygon_of(wfcr.read("p.json", buffer=50).obstacles[0]).area == pytest.approx(
        np.pi * 150**2, rel=0.04
    )


BOW_TIE = shapely.Polygon([(900, -100), (1100, 100), (1100, -100), (900, 100)])
STRAY_HOLE = shapely.Polygon(shapely.box(900, 50, 1000, 90).exterior, [shapely.box(0, 200, 50, 250).exterior])


def test_distant_outlines_are_left_out_and_counted_even_if_invalid():
    far = [shapely.affinity.translate(own, 0, 9000) for own in (BOW_TIE, STRAY_HOLE)]
    with pytest.warns(wfcr.InputWarning, match="left out 2 obstacles, too far"):
        assert len(read_placed(shapely.box(900, -50, 1000, 90), *far).obstacles) == 1
    with pytest.warns(wfcr.InputWarning, match="left out 2 parts of the border"):
        assert read_placed(shapely.box(-99, -99, 2099, 99), *far, kind="border").border is not None


def test_a_near_invalid_polygon_is_repaired_only_where_its_meaning_is_plain():
    with pytest.warns(wfcr.InputWarning, match="was repaired"):
        assert sum(polygon_of(own).area for own in read_placed(BOW_TIE).obstacles) == pytest.approx(20_000)
    with pytest.raises(wfcr.InputError, match="no simple polygon"):
        read_placed(STRAY_HOLE)
    with pytest.raises(wfcr.InputError, match="no simple polygon"):
        read(obstacles=table("x,y\n900,-100\n1100,100\n1100,-100\n900,100\n"))


def test_what_a_long_way_round_could_meet_is_kept():
    walls = [shapely.box(990, -9000, 1010, 5000), shapely.box(900, 4900, 1100, 6000)]
    way = shapely.LineString(wfcr.solve(read_placed(*walls)).links[0].path)
    assert not way.crosses(placed(walls[1]))


def test_a_layer_that_must_be_cut_gives_the_true_way_or_is_refused():
    coast = shapely.segmentize(shapely.box(990, -400_000, 1010, 300), 10)
    problem = read_placed(coast)
    assert problem.surveyed and sum(map(len, problem.obstacles)) < 1000
    assert not shapely.LineString(wfcr.solve(problem).links[0].path).crosses(placed(coast))
    wall = shapely.segmentize(shapely.box(990, -400_000, 1010, 400_000), 20)
    with pytest.raises(wfcr.InputError, match=r"so far round the outlines.*too many corners"):
        read_placed(wall)


BAY, BEHIND_IT = shapely.box(990, -9000, 1010, 2500), shapely.box(900, 2400, 1100, 3500)


@pytest.mark.parametrize(
    "steering",
    [
        {"border": placed(shapely.box(-2e4, -2e4, 2e4, 2e4) - BAY)},
        {"zones": [(placed(BAY), 1000)], "cheapest_ways": True},
        {"priced_lines": [(ORIGIN + [(1000, -9000), (1000, 2500)], 1e6)], "cheapest_ways": True},  # noqa: RUF005
    ],
    ids=["border", "zone", "line"],
)
def test_whatever_sends_a_way_far_out_the_obstacles_there_are_read(steering):
    result = wfcr.solve(read_placed(BEHIND_IT, **steering))
    assert result.cost == pytest.approx(2 * np.hypot(900, 3500) + 200, rel=1e-3)


def test_a_problem_refuses_to_go_where_obstacles_were_left_out_also_from_its_file():
    wfcr.write_problem(read_placed(BEHIND_IT), "p.json")
    problem = wfcr.read("p.json")
    assert not problem.obstacles and wfcr.solve(problem.replace(substations=[ORIGIN - 30_000])).links
    with pytest.raises(wfcr.InputError, match="--margin"):
        problem.replace(substations=[ORIGIN + np.array([1000, 4000])])
    with pytest.raises(wfcr.InputError, match="--margin"):
        wfcr.solve(problem.replace(obstacles=[placed(BAY)]))
    far_round = wfcr.Layout([1], bends={(0, 1): (tuple(ORIGIN + np.array([1000, 3000])),)})
    assert "left out" in wfcr.evaluate(problem.replace(bends=True), far_round).faults[0]
    moved = read_placed(BEHIND_IT, margin=5000).replace(substations=[ORIGIN + np.array([0, 5000])])
    assert not shapely.LineString(wfcr.solve(moved).links[0].path).crosses(placed(BEHIND_IT))


def test_a_border_of_very_many_corners_is_cut_but_keeps_the_way_round_a_bay():
    border = shapely.segmentize(shapely.box(-9e4, -9e4, 9e4, 9e4) - shapely.box(990, -9e4, 1010, 4000), 20)
    result = wfcr.solve(read_placed(border, kind="border"))
    assert result.cost == pytest.approx(2 * np.hypot(990, 4000) + 20)


def test_a_picture_frames_the_farm():
    problem = read().replace(obstacles=[shapely.box(30_000, 0, 31_000, 900)], obstacle_names=["far"])
    with warnings.catch_warnings(action="ignore"):
        left, right = wfcr.solve(problem).plot().get_xlim()
    assert right - left < 3000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n300,300\n\n400,300\n300,400\n\n600,600\n700,600\n600,700\n", "line 3: this blank row"),
        (
            "polygon,x,y\n1,300,300\n1,400,300\n1,300,400\n2,600,600\n",
            "line 5: this obstacle has under three",
        ),
    ],
)
def test_corners_that_make_no_outline_are_refused(text, cause):
    with pytest.raises(wfcr.InputError, match=cause):
        read(obstacles=table(text))
