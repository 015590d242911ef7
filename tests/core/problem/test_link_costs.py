import numpy as np
import pytest
import shapely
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
