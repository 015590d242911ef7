import contextlib
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas
import psutil
import pytest
from processes import children, has_ended, loopback_cluster, python, wait_until

import wfcr
from wfcr.studies.campaigns import profiles
from wfcr.studies.campaigns.campaign import read_campaign
from wfcr.studies.campaigns.isolated_run import run_isolated
from wfcr.studies.campaigns.markup import as_markdown
from wfcr.studies.campaigns.store import Record, Store
from wfcr.studies.campaigns.tables import tables_of
from wfcr.studies.campaigns.typesetting import overview


def campaign(text, farms=2):
    Path("farms").mkdir(exist_ok=True)
    for seed in range(farms):
        wfcr.write_problem(wfcr.instances.cazzaro(10, seed=seed), f"farms/f_{seed}.json")
    Path("c.toml").write_text(f'instances = ["farms"]\n{text}')


def stored():
    return {path.name: path.stat().st_mtime_ns for path in Path("c-results/runs").glob("[!.]*.json")}


def test_from_a_folder_to_a_table_and_only_changes_are_run_again(cli):
    campaign('methods = ["exact", {method = "vns", kmax = [2, 3], iterations = 5}]')
    status, out, err = cli("bench", "c.toml")
    assert status == 0 and "6 runs, 6 to do" in out and "6/6" in err and "left" in err
    table, first = pandas.read_csv("c-results/results.csv"), stored()
    assert (
        table[["cost", "seconds", "time_to_best", "primal_integral", "versions", "hardware"]]
        .notna()
        .all()
        .all()
    )
    assert (table[table.method == "exact"].status == "optimal").all() and cli(
        "check", f"c-results/{table.file[0]}"
    )[0] == 0

    assert "6 runs, 0 to do" in cli("bench", "c.toml")[1]
    wfcr.write_problem(wfcr.instances.cazzaro(11), "farms/f_1.json")
    assert "6 runs, 3 to do" in cli("bench", "c.toml")[1] and stored().items() >= first.items()

    status, out, _ = cli("profile", "c.toml", "--format", "svg")
    assert (
        status == 0
        and "| exact | vns kmax=2 iterations=5 |" in out
        and r"f\_0 &" in Path("c-results/table.tex").read_text()
    )
    assert all(
        Path(f"c-results/{name}.svg").exists() for name in ("profile-cost", "profile-time", "convergence")
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('method = ["exact"]', "did you mean 'methods'"),
        ('methods = [{method = "vns", kmx = 3}]', "did you mean 'kmax'"),
        ('methods = ["prim"]\n[problem]\ntopology = "ring"', "prim on f_0: the method prim can't honour"),
        ('methods = ["vns", "vns"]', "listed 2 times"),
        ("methods = [", "not valid TOML"),
    ],
)
def test_a_bad_campaign_is_refused_before_any_run(cli, text, message):
    campaign(text)
    status, _, err = cli("bench", "c.toml")
    assert status == 2 and message in err and not Path("c-results").exists()


@pytest.mark.parametrize(("blow", "error"), [(signal.SIGKILL, "crashed"), (signal.SIGSTOP, "hung")])
def test_a_crash_or_hang_is_that_runs_failure(cli, blow, error):
    campaign('methods = ["vns"]\ntime_limit = 3', farms=1)
    (run,), store, before = read_campaign("c.toml"), Store("c-results"), psutil.Process().children()
    with ThreadPoolExecutor() as pool:
        outcome = pool.submit(run_isolated, run.order, grace=1)
        child = wait_until(
            lambda: [
                p
                for p in psutil.Process().children()
                if p not in before and "isolated_run" in str(p.cmdline())
            ]
        )
        child[0].send_signal(blow)
    store.begin([run])
    store.save(run, outcome.result())
    (record,) = store.records()
    assert (record.status, record.cost, record.primal_integral) == (
        "failed",
        None,
        3,
    ) and error in record.error
    assert "0 to do" in cli("bench", "c.toml")[1]


@pytest.mark.long
def test_no_finished_run_is_lost_when_a_worker_and_then_the_client_die(cli, tmp_path):
    campaign('methods = ["vns"]\ntime_limit = 0.7\nseeds = [0, 1, 2, 3]')
    with loopback_cluster(tmp_path) as (address, watcher, hire):
        workers = [hire(), hire()]
        watcher.wait_for_workers(2)
        with python("-m", "wfcr", "bench", "c.toml", "--scheduler", address) as client:
            orphans = wait_until(lambda: children(workers[0]))
            workers[0].kill()
            wait_until(lambda: all(map(has_ended, orphans)) and len(stored()) >= 2)
            client.kill()
        before = stored()
        assert len(before) < 8
        wait_until(lambda: len(watcher.who_has()) == 8 and all(watcher.who_has().values()))
        ended = watcher.gather(watcher.get_dataset(watcher.list_datasets()[0]))
        assert cli("bench", "c.toml", "--scheduler", address)[0] == 0 and not watcher.list_datasets()
    table = pandas.read_csv("c-results/results.csv")
    assert (table.status == "feasible").all() and stored().items() >= before.items()
    assert sorted(table.seconds) == pytest.approx(sorted(run["result"]["seconds"] for run in ended), abs=1e-9)


OWN = """
import wfcr

class Star(wfcr.Method):
    depth: int = wfcr.option(1, "unused")

    def run(self, problem, start, handle):
        handle.offer([problem.turbine_count] * problem.turbine_count)

def first_three(turn):
    return [0, 1, 2]
"""


@pytest.mark.long
def test_a_users_code_reaches_workers_without_its_file_and_a_change_makes_its_runs_missing(cli, tmp_path):
    Path("mine.py").write_text(OWN)
    own = '{method = "mine:Star", depth = 2}, {method = "hard-fixing", rule = "mine:first_three"}'
    warmed = '{method = "vns", paper = true, warm_start = {method = "sweep", breaks = "multistart"}}'
    campaign(f"methods = [{own}, {warmed}]\niterations = 1\n[problem]\nmax_feeders = 10", farms=1)
    with loopback_cluster(tmp_path) as (address, _, hire):
        hire()
        assert "3 feasible" in cli("bench", "c.toml", "--scheduler", address)[1]
    assert "0 to do" in cli("bench", "c.toml")[1]
    Path("mine.py").write_text(OWN.replace("[0, 1, 2]", "[0, 1, 3]"))
    with python(
        "-c",
        "from wfcr.studies.campaigns.campaign import *; print(*(r.key for r in read_campaign('c.toml')))",
    ) as run:
        assert [f"{key}.json" in stored() for key in run.communicate()[0].split()] == [False, False, True]
    assert (
        "star"
        in cli("solve", "farms/f_0.json", "--method", "mine:Star", "--depth", 3, "--max-feeders", 10)[1]
    )


def test_faults_of_the_cluster_stay_missing(cli, monkeypatch):
    def interrupted(order):
        raise ModuleNotFoundError("No module named 'wfcr'")

    campaign('methods = ["sweep"]', farms=1)
    monkeypatch.setattr("wfcr.studies.campaigns.dispatch.run_isolated", interrupted)
    status, out, err = cli("bench", "c.toml")
    assert status == 1 and "1 missing" in out and "need this version of wfcr" in err and not stored()
    monkeypatch.setattr("wfcr.studies.campaigns.dispatch.run_isolated", run_isolated)
    Path("c-results/results.csv").unlink()
    Path("c-results/results.csv").mkdir()  # it can't be written
    status, out, err = cli("bench", "c.toml")
    assert status == 0 and "1 to do" in out and "the runs are stored" in err and stored()


@pytest.mark.parametrize("victim", ["bench", "run"])
def test_a_stop_from_outside_leaves_the_run_missing_and_no_traceback(cli, victim):
    campaign('methods = ["vns"]\ntime_limit = 600', farms=1)
    with python("-m", "wfcr", "bench", "c.toml") as bench:
        (run,) = wait_until(lambda: [p for p in children(bench) if "isolated_run" in str(p.cmdline())])
        wait_until(lambda: sum(run.cpu_times()[:2]) > 2)
        bench.terminate() if victim == "bench" else run.send_signal(signal.SIGINT)
        assert "Traceback" not in bench.communicate()[1] and bench.returncode == (
            130 if victim == "bench" else 1
        )
    assert has_ended(run) and [record.status for record in Store("c-results").records()] == ["missing"]


def test_other_softwares_runs_join_the_profile(cli):
    Path("other.csv").write_text("Instance;Solver;Cost;Time (min)\nf_0;peer;1,5;2\nf_9;peer;;1\n")
    status, out, _ = cli(
        "profile",
        Path(__file__).parents[1] / "released/e92fba3/campaign-results",
        "other.csv",
        "--out",
        "o",
        "--format",
        "svg",
    )
    assert status == 0 and r"| f\_0 | 1.5000 | missing | 0.00% |" in " ".join(out.split())
    Path("other.csv").write_text("instance,method,cost\na,peer,much\n")
    assert "other.csv, line 2: cost is 'much'" in cli("profile", "other.csv")[2]


def record(label, *costs, instance="a"):
    return Record(
        instance,
        label,
        0,
        "",
        "feasible" if costs else "failed",
        10,
        100,
        costs[-1][1] if costs else None,
        costs=costs,
    )


def test_failures_count_in_profiles_and_tables():
    records = [
        record("x|y", (1, 200), (4, 100)),
        record("z", (2, 100)),
        record("x|y", instance="b"),
        record("z", (1, 110), instance="b"),
    ]
    assert records[0].primal_integral == 1 + 3 * 0.5
    assert profiles.cost_ratios(records) == {"x|y": [1, math.inf], "z": [1, pytest.approx(1.1)]}
    assert profiles.time_ratios(records, 0.01) == {"x|y": [2, math.inf], "z": [1, math.inf]}
    text = as_markdown(overview(tables_of(records), {"a": 100, "b": 100}))
    assert r"x\|y" in text and "| mean | | 0.00% | 5.00% |" in " ".join(text.split())


def test_a_campaign_of_format_1_opens_whole():
    folder = Path(__file__).parents[1] / "released/e92fba3"
    (run,), (stored_run,) = (
        read_campaign(folder / "campaign.toml"),
        Store(folder / "campaign-results").records(),
    )
    assert stored_run.status == "optimal" and run.key in stored_run.file


def test_a_campaign_on_this_machine_opens_no_port_and_names_no_host(cli):
    campaign('methods = ["vns"]\ntime_limit = 60', farms=1)
    with python("-m", "wfcr", "bench", "c.toml") as bench:
        wait_until(lambda: children(bench))
        assert not any(process.net_connections() for process in (psutil.Process(bench.pid), *children(bench)))
    Path("c.toml").write_text('instances = ["farms"]\nmethods = ["sweep"]')
    assert cli("bench", "c.toml")[0] == 0
    assert not any("host" in path.read_text() for path in Path("c-results").rglob("*.*"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
@pytest.mark.long
def test_the_manuals_slurm_script_lets_only_its_own_keys_in(cli):
    manual = (Path(__file__).parents[2] / "docs/studies.md").read_text(encoding="utf-8")
    script = re.search(r"```sh\n(#!/bin/bash.*?)```", manual, re.DOTALL)[1]
    on_loopback = 'hostname() { echo 127.0.0.1; }\nsrun() { exec "$@" --host 127.0.0.1 --no-nanny; }\n'
    Path("stranger.py").write_text(
        "import sys, distributed\n"
        "try:\n"
        "    security = distributed.Security(tls_client_cert='other.pem', tls_client_key='other.key')\n"
        "    distributed.Client(sys.argv[1], timeout=1, security=security)\n"
        "except (OSError, RuntimeError):\n"
        "    print('the stranger is refused')\n"
    )
    other_keys = "req -x509 -newkey rsa:2048 -nodes -subj /CN=wfcr -keyout other.key -out other.pem"
    subprocess.run(["openssl", *other_keys.split()], check=True, capture_output=True)
    campaign('methods = ["sweep"]', farms=1)
    Path("campaign.toml").write_text(Path("c.toml").read_text())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-c", f'{on_loopback}{script}python stranger.py "$address"']
    with open("job.log", "w") as log:
        environment = os.environ | {"PATH": path}
        job = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        job.wait(60)
    finally:  # as SLURM ends what is left of a job
        with contextlib.suppress(ProcessLookupError):
            os.killpg(job.pid, signal.SIGKILL)
    output = Path("job.log").read_text()
    assert "1 feasible" in output and "the stranger is refused" in output, output
    assert not list(Path().glob("keys*"))
    assert "needs its keys" in cli("bench", "c.toml", "--scheduler", "tls://127.0.0.1:9")[2]
