import json
import shutil
import subprocess
import time
import warnings
from pathlib import Path

import pytest
import shapely

import wfcr
from wfcr.jobs.job import Job

FARM = wfcr.instances.nedlin(turbines=12, seed=3).replace(cables=[(2, 20), (4, 27)])


def cost(path):
    return json.loads(Path(path).read_text())["cost"]


def test_a_better_result_is_kept_beside_a_worse_one(cli):
    best = wfcr.solve(FARM, out="r.json").cost
    for problem, method in ((FARM, "dijkstra"), (FARM.replace(max_feeders=1), "exact")):
        with pytest.warns(wfcr.InputWarning, match=r"(better|another) result.*r\.previous\.json"):
            result = wfcr.solve(problem, method, out="r.json")
        assert (cost("r.json"), cost("r.previous.json")) == (result.cost, best)
    assert sorted(path.name for path in Path().glob("*.json")) == ["r.json", "r.previous.json"]


def test_a_worse_result_leaves_no_copy_and_another_problems_copy_is_not_lost(cli):
    wfcr.solve(FARM, "dijkstra", out="r.json")
    best = wfcr.solve(FARM, out="r.json").cost
    assert not Path("r.previous.json").exists()
    for price in (100, 200):
        with pytest.warns(wfcr.InputWarning, match="another result"):
            wfcr.solve(FARM.replace(cables=[(4, price)]), out="r.json")
    assert cost("r.previous-2.json") == best < cost("r.previous.json") < cost("r.json")


def test_solving_a_result_starts_from_its_layout(cli):
    best = wfcr.solve(FARM, out="r.json").cost
    assert cli("solve", "r.json", "--method", "prim", "--out", "r.json")[0] == 0
    assert (cost("r.json"), wfcr.read_result("r.json").trace[0].source) == (best, "start")


def test_an_edited_result_is_not_passed_on_as_optimal(cli):
    wfcr.solve(FARM, out="r.json")
    stored = json.loads(Path("r.json").read_text())
    stored["links"][0]["to"] = stored["links"][5]["to"]
    Path("r.json").write_text(json.dumps(stored))
    for words in (("plot", "r.json", "r.svg"), ("export", "r.json", "--out", "r.html")):
        assert "r.json is invalid" in cli(*words)[2]
        text = Path(words[-1]).read_text()
        assert "invalid" in text and "optimal" not in text


def test_export_applies_or_refuses_its_flags(cli):
    farm = FARM.replace(turbines=FARM.turbines + [5e5, 6e6], substations=FARM.substations + [5e5, 6e6])  # noqa: RUF005
    wfcr.solve(farm, out="r.json")
    for flags in (
        ["--topology", "radial"],
        ["--losses", "l.yaml"],
        ["--crs", "EPSG:3857"],
        ["--allow-crossings"],
    ):
        status, _, err = cli("export", "r.json", *flags, "--out", "r.geojson")
        assert status == 2 and "would change" in err and not Path("r.geojson").exists()
    assert cli("export", "r.json", "--crs", "EPSG:25832", "--out", "r.geojson")[::2] == (0, "")
    assert json.loads(Path("r.geojson").read_text())["features"][-1]["geometry"]["coordinates"][1] < 90


def test_a_result_that_took_web_mercator_as_metres_opens_with_a_warning(cli):
    wfcr.solve(wfcr.Problem([(891_000, 7_362_000)], [(890_000, 7_362_000)], [(1, 1)]), out="r.json")
    Path("r.json").write_text(Path("r.json").read_text().replace('"crs": null', '"crs": "EPSG:3857"'))
    with pytest.warns(wfcr.InputWarning, match="its lengths are wrong"):
        assert wfcr.read_result("r.json").cost == 1000
    assert wfcr.solve(wfcr.read("r.json")).cost == pytest.approx(575, abs=1)


def test_geojson_is_cut_at_the_antimeridian(cli):
    border = [(179.9, -17.1), (-179.9, -17.1), (-179.9, -16.9), (179.9, -16.9)]
    wfcr.solve(
        wfcr.Problem([(179.99, -17)], [(-179.99, -17)], [(1, 1)], crs="EPSG:4326", border=border)
    ).save("r.geojson")
    shapes = [
        shapely.geometry.shape(f["geometry"]) for f in json.loads(Path("r.geojson").read_text())["features"]
    ]
    assert [shape.geom_type for shape in shapes[:2]] == ["MultiPolygon", "MultiLineString"]
    assert shapes[0].area == pytest.approx(0.04) and shapes[1].length == pytest.approx(0.02)
    assert wfcr.solve(wfcr.read("r.geojson", capacity=1)).status == "optimal"


def test_the_time_limit_covers_the_tables():
    problem = FARM.replace(clearance=5)
    result = Job(problem, "exact", {}, time_limit=1, started=time.monotonic() - 2).run()
    assert result.status == "unknown" and "time ran out" in result.message and "links" not in vars(problem)


@pytest.mark.parametrize(
    ("name", "text", "command", "message"),
    [
        ("f.yaml", "format: 1\nturbines:\n" + "- [1, 2]\n" * 200_000 + "]", "solve", "at most 5,000"),
        ("c.toml", "a = " + "[" * 5000 + "]" * 5000, "bench", "nested too deeply"),
        ("f.geojson", json.dumps({"type": "FeatureCollection", "features": [
            {"properties": {"kind": "border"},
             "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}}
        ]}), "solve", "does not close"),
    ],
    ids=["yaml", "toml", "geojson"],
)  # fmt: skip
def test_input_beyond_a_limit_is_refused(cli, name, text, command, message):
    Path(name).write_text(text)
    status, _, err = cli(command, name)
    assert status == 2 and message in err


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK")
def test_glpk_reads_our_mps(cli):
    wfcr.write_problem(farm := wfcr.instances.grid(2, 2), "f.json")
    cli("export", "f.json", "--out", "m.mps")
    subprocess.run(["glpsol", "--freemps", "m.mps", "-w", "m.sol"], check=True, capture_output=True)
    line = next(line for line in Path("m.sol").read_text().splitlines() if line.startswith("s mip"))
    assert float(line.split()[-1]) == pytest.approx(wfcr.solve(farm).cost)


@pytest.mark.parametrize("goes_on_to_beat_it", [False, True])
def test_of_two_runs_on_one_file_the_better_layout_survives(goes_on_to_beat_it, cli):
    poor, best = wfcr.solve(FARM, "dijkstra"), wfcr.solve(FARM)

    class Overtaken(wfcr.Method):
        def run(self, problem, start, handle):
            handle.offer(poor.layout)
            wfcr.solve(FARM, out="r.json")
            if goes_on_to_beat_it:
                handle.offer(best.layout)
                handle.raise_bound(best.bound)

    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        wfcr.solve(FARM, Overtaken(), out="r.json")
    kept = {path.name: cost(path) for path in Path().glob("*.json")}
    assert kept == (
        {"r.json": best.cost} if goes_on_to_beat_it else {"r.json": poor.cost, "r.previous.json": best.cost}
    )
    assert any("better result" in str(own.message) for own in said) != goes_on_to_beat_it
