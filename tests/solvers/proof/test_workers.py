import json
import math
import os
import signal

import pytest
from distributed import get_task_stream
from farms import assert_agrees
from processes import children, has_ended, loopback_cluster, python, wait_until
from proofs import CUTS

import wfcr
from wfcr import verify
from wfcr.core.support.child import Child
from wfcr.solvers.branch_cut.parts.node import SUSPENDED, Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof import workers
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.worker_process import LayoutQuestion, NodeQuestion, WorkerProcess

FARM = wfcr.instances.cazzaro(14, seed=1).replace(cables=[(2, 430), (4, 610)], max_feeders=5)


@pytest.fixture
def tree_for_workers(monkeypatch):
    """Below the root this process waits for a worker's first node."""
    optimum, asked, solve, step = wfcr.solve(FARM, gap=1e-7).cost, [], workers.Worker._solve, Search.step

    def spy(worker, node):
        asked.append(worker)
        spy.before_node(worker)
        return solve(worker, node)

    def patient_step(search, budget):
        step(search, budget)
        if search.stage_solver().network.turbine_count == FARM.turbine_count:
            wait_until(lambda: asked)

    spy.before_node = lambda worker: None
    monkeypatch.setattr(workers.Worker, "_solve", spy)
    monkeypatch.setattr(Search, "step", patient_step)
    return optimum, asked, spy


def test_two_processes_prove_the_same_optimum_and_certify_it(tree_for_workers, tmp_path):
    optimum, asked, _ = tree_for_workers
    files = tmp_path / "r.json", tmp_path / "proof"
    assert_agrees(
        wfcr.solve(FARM, threads=2, without=CUTS, gap=1e-7, out=files[0], certificate=files[1]), optimum
    )
    assert asked[0].connection.process.returncode is not None and verify.main(files) == 0


def test_a_killed_worker_loses_no_node(tree_for_workers):
    optimum, _, spy = tree_for_workers
    spy.before_node = lambda worker: os.kill(worker.connection.process.pid, signal.SIGKILL)
    with pytest.warns(RuntimeWarning, match="a worker was lost"):
        assert_agrees(wfcr.solve(FARM, threads=2, without=CUTS, gap=1e-7), optimum)


def test_a_worker_that_hangs_loses_its_node(tree_for_workers, monkeypatch):
    optimum, _, spy = tree_for_workers
    monkeypatch.setattr("wfcr.solvers.branch_cut.search._PATIENCE", 0.5)
    spy.before_node = lambda worker: os.kill(worker.connection.process.pid, signal.SIGSTOP)
    assert_agrees(wfcr.solve(FARM, threads=2, without=CUTS, gap=1e-7), optimum)


@pytest.mark.long
def test_a_clusters_workers_may_join_late_and_die(tree_for_workers, tmp_path):
    optimum, asked, spy = tree_for_workers
    with loopback_cluster(tmp_path) as (address, watcher, hire):
        first = hire()
        spy.before_node = lambda worker: (
            len(asked) == 1 and (first.kill(), hire(), watcher.wait_for_workers(1))
        )
        assert_agrees(wfcr.solve(FARM, scheduler=address, without=CUTS, gap=1e-7), optimum)
        spy.before_node = lambda worker: None
        asked.clear()
        with get_task_stream(watcher) as stream:
            assert_agrees(wfcr.solve(FARM, scheduler=address, without=CUTS, gap=1e-7), optimum)
    assert any(task["key"].startswith("wfcr-node") and task["status"] == "OK" for task in stream.data)


def test_a_worker_hands_back_a_long_node_and_seeks_layouts_meanwhile(monkeypatch):
    monkeypatch.setattr("wfcr.solvers.proof.worker_process._SLICE", 0)
    answerer, farm = WorkerProcess(), wfcr.instances.cazzaro(30)
    answerer((Plan(farm, wfcr.methods.Exact().configuration(), True, 1e-4, 0), None))
    first = answerer((None, NodeQuestion(Node(), math.inf, {}, None)))
    bound = first.node.bound
    assert first.outcome == SUSPENDED and first.counts["pivots"] > 0
    assert answerer((None, NodeQuestion(first.node, math.inf, {}, None))).node.bound > bound
    poor = wfcr.solve(farm, "sweep", breaks="multistart")
    link_use = answerer._search.stage_solver().solver.point(first.node).link_use
    assert (
        wfcr.evaluate(farm, answerer((None, LayoutQuestion(0, link_use, poor.layout))).layout).cost
        < poor.cost
    )


def test_a_banner_on_standard_output_does_not_reach_the_pipe(tmp_path, monkeypatch):
    (tmp_path / "noisy.py").write_text(
        "import os\nos.write(1, b'Welcome')\nclass Echo:\n    __call__ = staticmethod(abs)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    child = Child(type("Echo", (), {"__module__": "noisy"}))
    assert child.ask(-3) == 3
    child.close()


def test_a_killed_run_leaves_its_layout_and_no_worker(tmp_path):
    wfcr.write_problem(wfcr.instances.cazzaro(120), tmp_path / "farm.json")
    with python(
        "-m", "wfcr.exact", tmp_path / "farm.json", "--threads", 2, "--out", tmp_path / "r.json"
    ) as run:
        helpers = wait_until(lambda: children(run))
        run.kill()
    wait_until(lambda: all(map(has_ended, helpers)))
    assert len(json.loads((tmp_path / "r.json").read_text())["links"]) == 120
