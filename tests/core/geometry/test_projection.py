import numpy as np
import pyproj
import pytest

import wfcr


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32632", "EPSG:2263"])
def test_a_problem_is_solved_in_true_metres_whatever_its_system(crs):
    degrees = np.array([(8, 55), (8, 55.01), (8.02, 55.01)]) + ((-82, -14.3) if crs == "EPSG:2263" else 0)
    place = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    points = np.column_stack(place(*degrees.T))
    problem = wfcr.Problem(points[1:], points[:1], [(2, 1)], crs=crs)
    assert wfcr.solve(problem).cost == pytest.approx(
        pyproj.Geod(ellps="WGS84").line_length(*degrees.T), rel=1e-3
    )
    assert (problem.replace(name="again").nodes == problem.nodes).all()


def test_what_is_given_beside_a_file_in_degrees_is_projected(cli, tmp_path):
    (tmp_path / "f.csv").write_text("kind,lat,lon\nsubstation,55,8\nturbine,55.01,8")
    block = [(7.99, 55.004), (8.005, 55.004), (8.005, 55.006), (7.99, 55.006)]
    given = wfcr.read("f.csv", capacity=1, obstacles=[block])
    assert wfcr.solve(given).cost == pytest.approx(1319, abs=2)
    assert wfcr.read("f.csv", capacity=1).replace(obstacles=[block]).obstacles[0] == pytest.approx(
        given.obstacles[0]
    )
    assert (
        wfcr.read("f.csv", capacity=1, obstacles=given.obstacles).obstacles[0] == given.obstacles[0]
    ).all()
    cli("export", "f.csv", "--capacity", 1, "--steiner", "8.001,55.005", "--out", "p.json")
    assert np.hypot(*(wfcr.read("p.json").steiner_points[0] - given.nodes.mean(axis=0))) < 70
