import math

import numpy as np
import pytest
import shapely
from farms import assert_agrees, layouts, small_farm
from rough_ground import box

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore:zone . has no effect")
LEFT, RIGHT = box(-500, -100, 0, 1100), box(0, -100, 500, 1100)


@pytest.mark.parametrize("angle", [0, 0.3, 1.1])
@pytest.mark.parametrize(
    ("zones", "metres"),
    [
        ([(LEFT, 2), (RIGHT, 2)], 2000),
        ([(LEFT, 0.4), (RIGHT, 0.4)], 400),
        ([(LEFT, 0.4), (RIGHT, 3)], 3000),
        ([(box(-500, -100, 500, 1100), 2), (box(0, 200, 100, 500), 3)], 2300),
        ([(box(-500, -100, 500, 1100), 0.2), (box(0, 200, 100, 500), 0.4)], 260),
        ([([box(-500, -100, 500, 1100), box(-100, 200, 100, 700)], 2)], 1500),
    ],
)
def test_a_metre_counts_once_at_the_highest_factor(zones, metres, angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def placed(points):
        return np.array(points) @ turn + (431_000, 6_262_000)

    turned = [(placed(points), factor) for points, factor in zones]
    problem = wfcr.Problem(placed([(0, 1000)]), placed([(0, 0)]), [(1, 1)], zones=turned)
    assert wfcr.solve(problem).cost == pytest.approx(metres)


def test_a_zone_within_dearer_ones_is_named():
    with pytest.warns(wfcr.InputWarning, match="zone 2 has no effect"):
        wfcr.Problem([(0, 1000)], [(0, 0)], [(1, 1)], zones=[(LEFT, 2), (box(-200, 0, -100, 100), 0.5)])


@pytest.mark.parametrize("ending", ["json", "geojson", "gpkg"])
def test_holes_and_names_of_obstacles_survive_each_file(ending, tmp_path):
    reef = shapely.box(-900, -900, 900, 1900).difference(shapely.box(-500, -500, 500, 1500))
    problem = wfcr.Problem(
        np.array([(0, 1000)]) + (shift := (431_000, 6_262_000)),
        [shift],
        [(1, 1)],
        obstacles=[shapely.affinity.translate(reef, *shift)],
        obstacle_names=["Reef <1>"],
        crs="EPSG:25832",
    )
    (result := wfcr.solve(problem)).save(path := tmp_path / f"r.{ending}")
    again = wfcr.read(path, capacity=1)
    assert again.obstacle_names == ("Reef <1>",) and wfcr.solve(again).cost == pytest.approx(1000)
    assert "Reef <1>" in [text.get_text() for text in result.plot().texts]
    assert problem.replace(obstacles=[box(0, 0, 1, 1), *problem.obstacles]).obstacle_names == ("", "Reef <1>")
    with pytest.raises(wfcr.InputError, match="inside obstacle 'Reef <1>'"):
        problem.replace(turbines=[(431_700, 6_262_000)])


pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


def with_link_costs(seed):
    random = np.random.default_rng(seed)
    farm = small_farm(seed, *[(), ("ring",), ("obstacle",), ("radial",)][seed % 4], turbines=5)
    lengths = np.triu(
        random.integers(100, 2000, (len(farm.nodes),) * 2) / (random.random((len(farm.nodes),) * 2) > 0.15), 1
    )
    return farm.replace(
        cables=[(farm.capacity, 100)],
        depths=random.uniform(10, 60, len(farm.nodes)),
        slack=0.04,
        termination_price=9000,
        zones=[(shapely.box(310, 290, 1230, 870).exterior.coords, 2.5)],
        priced_lines=[([(-100, 730), (900, 610), (2100, 1290)], 70_000)],
        link_lengths=lengths + lengths.T if seed % 3 == 2 else None,
    )


def plain_price(problem, a, b):
    route = shapely.LineString(problem.links.path(a, b))
    laid = 1.04 * (route.length if problem.link_lengths is None else problem.link_lengths[a, b])
    hard = route.intersection(shapely.Polygon(problem.zones[0][0])).length / route.length
    meetings = route.intersection(shapely.LineString(problem.priced_lines[0][0]))
    crossings = 0 if meetings.is_empty else shapely.get_num_geometries(meetings)
    return 100 * (laid * (1 + 1.5 * hard) + problem.depths[a] + problem.depths[b]) + 9000 + 70_000 * crossings


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("seed", range(18))
def test_true_link_costs_agree_with_enumeration(seed, tmp_path):
    problem = with_link_costs(seed)
    every = ([*enumerate(successor), *ties] for _, successor, ties in layouts(problem))
    prices = {
        (a, b): plain_price(problem, a, b) for a in range(5) for b in range(len(problem.nodes)) if a != b
    }
    expected = min((sum(map(prices.get, links)) for links in every), default=math.inf)
    for method in ("exact", ("flow", "loads")[seed % 2]):
        assert_agrees(result := wfcr.solve(problem, method, gap=1e-7, out=tmp_path / "r.json"), expected)
    assert not wfcr.read_result(tmp_path / "r.json").faults
    assert (wfcr.solve(problem, "vns", iterations=20).cost or math.inf) >= expected * (1 - 1e-9)
    assert not result.links or result.cost_parts["terminations"] == 9000 * len(result.links)


def test_link_lengths_as_a_matrix_as_pairs_and_as_files(cli):
    farm = wfcr.Problem(
        [(0, 100), (100, 100), (200, 0)],
        [(0, 0)],
        [(3, 1)],
        turbine_names=["a", "b", "c"],
        substation_names=["s"],
    )
    pairs = [("a", "b", 5), ("c", "b", 7), ("s", "c", 1), ("a", "s", 90)]
    matrix = [[0, 5, None, 90], [5, 0, 7, math.inf], [None, None, 0, 1], [90, math.nan, 1, 0]]
    assert {wfcr.solve(farm.replace(link_lengths=given)).cost for given in (pairs, matrix)} == {13}
    wfcr.write_problem(farm, "farm.json")
    for text in (
        "From;To;Length (km)\na;b;0,005\nc;b;0,007\ns;c;0,001",
        ",s,c,b,a\ns,0,1,,\nc,1,0,7,\nb,,7,0,5\na,,,5,0",
    ):
        unit = () if "km" in text else ("--length-unit", "m")
        with open("lengths.csv", "w") as file:
            file.write(text)
        assert "13.0000" in cli("solve", "farm.json", "--link-lengths", "lengths.csv", *unit)[1]
    assert wfcr.evaluate(farm.replace(link_lengths=pairs), [("a", "c"), ("b", "c"), ("c", "s")]).faults == (
        "a → c is not among the link lengths",
    )
    with pytest.raises(wfcr.InputError, match="between a and b is 5 one way and 6 the other"):
        farm.replace(link_lengths=[*pairs, ("b", "a", 6)])
