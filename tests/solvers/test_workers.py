import json
import os
import signal

import pytest
from farms import assert_agrees
from processes import children, has_ended, python, wait_until

import wfcr
from wfcr.solvers.branch_cut import workers
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.branch_cut.separation import Separator

FARM = wfcr.instances.cazzaro(14, seed=1).replace(cables=[(2, 430), (4, 610)], max_feeders=5)


@pytest.fixture
def tree_for_workers(monkeypatch):
    """No cuts, so that there is a tree; below the root this process waits for a worker's first node."""
    optimum, asked, ask, step = wfcr.solve(FARM, gap=1e-7).cost, [], workers.Worker._ask, Search.step
    monkeypatch.setattr(Separator, "separate", lambda self, *_, **__: self._network.arc_rows([]))

    def spy(worker, message):
        if hasattr(message[0], "bound"):
            asked.append(worker)
            spy.before_node(worker)
        return ask(worker, message)

    def patient_step(search, budget):
        step(search, budget)
        if search.network.turbine_count == FARM.turbine_count:
            wait_until(lambda: asked)

    spy.before_node = lambda worker: None
    monkeypatch.setattr(workers.Worker, "_ask", spy)
    monkeypatch.setattr(Search, "step", patient_step)
    return optimum, asked, spy


def test_two_processes_prove_the_same_optimum(tree_for_workers):
    optimum, asked, _ = tree_for_workers
    assert_agrees(wfcr.solve(FARM, threads=2, gap=1e-7), optimum)
    assert asked[0].process.returncode is not None


def test_a_killed_worker_loses_no_node(tree_for_workers):
    optimum, _, spy = tree_for_workers
    spy.before_node = lambda worker: os.kill(worker.process.pid, signal.SIGKILL)
    with pytest.warns(RuntimeWarning, match="a worker was lost"):
        assert_agrees(wfcr.solve(FARM, threads=2, gap=1e-7), optimum)


def test_a_killed_run_leaves_its_layout_and_no_worker(tmp_path):
    wfcr.write_problem(wfcr.instances.cazzaro(120), tmp_path / "farm.json")
    with python(
        "-m", "wfcr.exact", tmp_path / "farm.json", "--threads", 2, "--out", tmp_path / "r.json"
    ) as run:
        helpers = wait_until(lambda: children(run))
        run.kill()
    wait_until(lambda: all(map(has_ended, helpers)))
    assert len(json.loads((tmp_path / "r.json").read_text())["links"]) == 120
