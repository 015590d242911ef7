import functools
import http.server
import shutil
import threading

import numpy as np
import pytest
from farms import SHARED, needs_shared

import wfcr
from wfcr.core.geometry.segments import distances
from wfcr.instances import cazzaro, grid, nedlin
from wfcr.instances.synthetic import NEDLIN_SIZES

TESTBED = SHARED / "data/fischetti-pisinger"


@pytest.mark.parametrize(("turbines", "rating", "feeders"), [(50, 8, 6), (80, 7, 7), (120, 8.4, 12)])
@pytest.mark.parametrize("place", ["top", "left", "centre"])
def test_cazzaro_farms(turbines, rating, feeders, place):
    farm = cazzaro(turbines, rating=rating, substation=place, seed=4)
    assert (farm.turbine_count, farm.max_feeders) == (turbines, (feeders,)) and "synthetic" in farm.name
    assert np.sort(distances(farm.turbines, farm.turbines))[:, 1].min() > 799
    (x, y), (left, _), (_, top) = farm.substations[0], farm.turbines.min(axis=0), farm.turbines.max(axis=0)
    assert (y > top, x < left) == (place == "top", place == "left")


@pytest.mark.parametrize("size", range(1, 9))
def test_nedlins_sizes_are_solvable(size):
    farm = nedlin(size)
    assert (farm.turbine_count, farm.substation_count) == NEDLIN_SIZES[size - 1]
    assert wfcr.solve(farm, "sectors", iterations=1).status == "feasible"


def test_seeds_repeat_and_differ():
    assert (cazzaro(seed=1).nodes == cazzaro(seed=1).nodes).all() and (
        cazzaro(seed=1).nodes != cazzaro().nodes
    ).any()
    assert grid(3, 3, substation="centre").turbine_count == 9


@pytest.fixture
def mirror(tmp_path):
    folder = shutil.copytree(TESTBED, tmp_path / "mirror", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@needs_shared
def test_download_then_solve_by_name(cli, mirror, monkeypatch):
    monkeypatch.setattr("wfcr.instances.testbed.URL", mirror[1])
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    assert cli("instances", "list")[1].count(" no\n") == 29
    assert cli("instances", "get", "fischetti-pisinger")[0] == 0
    assert cli("instances", "list")[1].count(" yes\n") == 30
    assert wfcr.instances.load("fp20").max_feeders == (10,)
    rebuilt = wfcr.solve(wfcr.instances.load("fp11"), gap=0)
    assert rebuilt.cost == pytest.approx(9_200_184.65, abs=1.5)  # as published
    assert "published cost 8,054,844.90" in cli("solve", "fp16")[1]
    assert "published" not in cli("solve", "fp16", "--max-feeders", 9, "--method", "sweep")[1]


@needs_shared
def test_a_changed_or_missing_file_is_refused(cli, mirror, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (mirror[0] / "data_02.cbl").write_text("1 1 1")
    for source in mirror:
        status, _, err = cli("instances", "get", "fischetti-pisinger", "--from", source)
        assert status == 2 and "data_02.cbl: this is not the published file" in err
    (mirror[0] / "data_02.cbl").unlink()
    assert "can't be fetched" in cli("instances", "get", "fischetti-pisinger", "--from", mirror[1])[2]
    assert cli("instances", "get", "fischetti-pisinger", "--from", TESTBED)[0] == 0
