import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import highspy
import pytest
from farms import SHARED, cheapest, farms_where_crossing_pays, needs_shared
from processes import python, wait_until

import wfcr
from wfcr.methods import METHODS


def test_solve_check_plot_and_restart(cli):
    assert cli("generate", "grid", "--rows", 3, "--columns", 4, "--out", "g.turb")[0] == 0
    status, out, err = cli("solve", "g.turb", "--out", "r.json", "--out", "r.csv", "--plot", "r.svg")
    assert status == 0 and "optimal" in out and "metres" in out and "closest pass" in out
    assert all(word in err for word in (" s ", "cost", "bound", "gap", "nodes")) and "\x1b" not in err
    stored = json.loads(Path("r.json").read_text())
    assert {
        "format",
        "method",
        "status",
        "cost",
        "bound",
        "gap",
        "seconds",
        "options",
        "seed",
        "versions",
    } < set(stored)
    assert set(stored["links"][0]) == {"from", "to", "load", "cable", "length", "cost", "path"}
    assert cli("check", "r.json")[:2] == (0, f"valid, cost {stored['cost']:,.2f}\n")
    assert cli("plot", "r.json")[0] == cli("export", "r.json", "--out", "r.html")[0] == 0
    assert all(Path(f"r.{ending}").stat().st_size for ending in ("png", "svg", "csv", "html"))
    assert cli("solve", "r.json", "--start", "r.json", "--method", "tabu", "--iterations", 2, "--quiet")[
        ::2
    ] == (0, "")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda r: r.update(cost=1.0), "states a cost of 1.00"),
        (lambda r: r.update(bound=2 * r["cost"]), "is above the cost"),
        (lambda r: r.update(bound=None), "the bound does not show it"),
        (lambda r: r["links"][0].update(load=9), "states a load of 9"),
        (lambda r: r["links"][0].update(cable="x"), "states cable x"),
        (lambda r: r["links"][0]["path"].insert(1, [5, 5]), "path"),
        (lambda r: r["links"][0].update(to="0"), "reaches no substation"),
    ],
)
def test_check_catches_a_changed_result(cli, damage, message):
    wfcr.solve(wfcr.instances.grid(2, 2), out="r.json")
    damage(stored := json.loads(Path("r.json").read_text()))
    Path("r.json").write_text(json.dumps(stored))
    status, out, _ = cli("check", "r.json")
    assert status == 1 and message in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve missing.turb", "missing.turb: can't be read"),
        ("solve fp20", "run: wfcr instances get"),
        ("solve fp99", "no such file"),
        ("solve --out nowhere/r.json", "can't be written"),
        ("solve --plot r.gif", "must end in .png"),
        ("solve --method vsn", "did you mean 'vns'"),
        ("solve --method vns --kmax 0", "kmax must be at least 1"),
        ("solve --kmax 3", "unrecognized arguments"),
        ("solve --time-limit nan", "finite"),
        ("solve --gap 5", "a fraction below 1"),
        ("solve --capacity 3 --cables c.cbl", "not both"),
        ("solve --method prim --topology ring", "can't honour: ring topology"),
        ("generate grid --seed 3", "--seed does not apply"),
        ("what-if", "--vary"),
        ("profile .", "no campaign"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, words, message):
    status, out, err = cli(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_no_layout_is_status_1(cli):
    status, out, _ = cli("solve", "--max-feeders", 6, "--out", "r.json")
    assert status == 1 and "50 turbines need 7 feeders of 8; the limit is 6" in out
    assert wfcr.read_result("r.json").status == "infeasible"


def test_an_input_is_never_overwritten(cli):
    cli("export", "--out", "farm.json")
    assert (
        cli("solve", "farm.json", "--out", "farm.json")[0] == 2 and wfcr.read("farm.json").turbine_count == 50
    )


def test_from_coordinates_to_gis_in_one_command(cli):
    Path("farm.csv").write_text("name,lat,lon\nA,54.01,-3.50\nB,54.02,-3.50")
    assert cli("solve", "farm.csv", "--substation", "-3.5,54", "--capacity", 2, "--out", "r.geojson")[0] == 0
    feeder = json.loads(Path("r.geojson").read_text())["features"][0]
    assert feeder["geometry"]["coordinates"][-1] == pytest.approx([-3.5, 54])


def test_methods_are_listed_with_their_options(cli):
    assert all(name in cli("methods")[1] and cli("methods", name)[0] == 0 for name in METHODS)
    assert "--kmax" in cli("methods", "vns")[1]


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("model", [["--model", "flow"], ["--model", "loads", "--root-cuts"]])
@pytest.mark.parametrize(("crossings", "says"), [("static", "all "), ("none", "no no-cross rows")])
def test_an_exported_model_solves_to_the_optimum(cli, ending, model, crossings, says):
    wfcr.write_problem(problem := farms_where_crossing_pays(3)[0], "f.json")
    status, out, _ = cli("export", "f.json", *model, "--crossings", crossings, "--out", f"m.{ending}")
    assert status == 0 and says in out and says in Path(f"m.{ending}").read_text().splitlines()[0]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(f"m.{ending}")
    highs.run()
    expected = cheapest(problem if crossings == "static" else problem.replace(crossing_price=0))
    assert highs.getObjectiveValue() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("method", ["exact", "flow", "vns"])
def test_ctrl_c_keeps_the_best_layout(tmp_path, method):
    wfcr.write_problem(wfcr.instances.cazzaro(80), farm := tmp_path / "farm.json")
    out = tmp_path / "r.json"
    with python("-m", "wfcr", "solve", farm, "--method", method, "--time-limit", 600, "--out", out) as run:
        wait_until(out.exists)
        run.stderr.readline()
        run.send_signal(signal.SIGINT)
        summary, errors = run.communicate(timeout=60)
    assert run.returncode == 130 and "interrupted" in summary and "Traceback" not in errors
    assert len(wfcr.read_result(out).links) == 80


def test_a_terminal_gets_a_live_line():
    ours, theirs = pty.openpty()
    with python("-m", "wfcr.exact", stderr=theirs, env=os.environ | {"TERM": "xterm"}) as run:
        assert run.wait() == 0
        shown = os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    assert b"\x1b[" in shown and b"nodes" in shown


@needs_shared
@pytest.mark.parametrize(
    ("name", "feeders", "optimum"), [("20", 10, 38977593.84), ("16", 4, 8054844.90), ("10", 0, 10303320.45)]
)
def test_the_main_job(tmp_path, name, feeders, optimum):
    farm, out = SHARED / f"data/fischetti-pisinger/data_{name}.turb", tmp_path / "r.json"
    limit = ["--max-feeders", str(feeders)] * bool(feeders)
    command = [
        sys.executable,
        "-m",
        "wfcr.exact",
        farm,
        *limit,
        "--gap",
        "1e-6",
        "--time-limit",
        "600",
        "--out",
        out,
    ]
    summary = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert "optimal" in summary and f"{optimum:,.2f}" in summary
    subprocess.run(
        [sys.executable, SHARED / "check-layout", farm, farm.with_suffix(".cbl"), str(feeders), out],
        check=True,
    )


def test_every_repeated_output_is_written_and_any_other_repeated_flag_is_named(cli):
    wfcr.solve(wfcr.instances.grid(2, 2), out="r.json")
    for command in (
        "export r.json --out a.csv --out b.xlsx --out c.lp",
        "plot r.json d.png --out e.svg --out f.pdf",
        "compare r.json r.json --plot g.png --plot h.svg",
    ):
        assert cli(*command.split())[0] == 0
    assert len(list(Path().glob("[a-h].*"))) == 8
    status, _, err = cli(
        "solve", "r.json", "--seed", "1", "--seed", "2", "--crossing-price", "5", "--allow-crossings"
    )
    assert status == 0 and "--seed 1 has no effect" in err and "--crossing-price 5.0 has no effect" in err
