import json
import zipfile

import pytest
from farms import assert_agrees
from processes import python, wait_until
from proofs import CUTS, certified

import wfcr
from wfcr import verify
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.checkpoint import read_checkpoint

FARM = wfcr.instances.cazzaro(16, seed=1).replace(cables=[(2, 430), (4, 610)], max_feeders=5)


def test_a_proof_goes_on_from_its_checkpoint_node_by_node(tmp_path):
    optimum = wfcr.solve(FARM, gap=1e-7).cost
    bounds, file = [], tmp_path / "tree"
    result = None
    while result is None or result.status != "optimal":
        result, files = certified(FARM, tmp_path, without=CUTS, checkpoint=file, iterations=4)
        bounds.append(result.bound)
        assert len(bounds) < 100 and (len(bounds) > 2 or verify.main(files) == 0)
    assert len(bounds) > 2 and bounds == sorted(bounds) and verify.main(files) == 0
    assert_agrees(result, optimum)
    assert wfcr.solve(FARM, checkpoint=file).iterations <= 1


def test_ctrl_c_between_the_queue_and_the_solver_loses_no_node(tmp_path, monkeypatch):
    optimum, lease, file = wfcr.solve(FARM, gap=1e-7).cost, Search._lease, tmp_path / "tree"

    def interrupted(search, node):
        if node.path == "1" and search.configuration.is_certified:
            raise KeyboardInterrupt
        return lease(search, node)

    monkeypatch.setattr(Search, "_lease", interrupted)
    assert certified(FARM, tmp_path, without=CUTS, checkpoint=file)[0].interrupted
    monkeypatch.setattr(Search, "_lease", lease)
    result, files = certified(FARM, tmp_path, without=CUTS, checkpoint=file)
    assert_agrees(result, optimum)
    assert verify.main(files) == 0


@pytest.mark.long
def test_a_killed_proof_keeps_its_layout_and_its_cuts(tmp_path):
    farm, file = wfcr.instances.cazzaro(100), tmp_path / "tree"
    program = (
        "import sys, wfcr, wfcr.solvers.proof.persistence as files; files.SAVE_SECONDS = 0.2\n"
        "wfcr.solve(wfcr.instances.cazzaro(100), checkpoint=sys.argv[1], time_limit=None)"
    )
    with python("-c", program, file):
        saved = wait_until(lambda: (found := read_checkpoint(file, farm)) and found.nodes[0].state and found)
    stays_at_the_root = {"search.root_rounds": 1000}  # a child would have a history of its own
    result = wfcr.solve(farm, checkpoint=file, time_limit=4, params=stays_at_the_root)
    assert result.trace[1].source == "checkpoint" and result.cost <= wfcr.evaluate(farm, saved.layout).cost
    assert (
        read_checkpoint(file, farm).nodes[0].history[: len(saved.nodes[0].history)] == saved.nodes[0].history
    )


def test_a_checkpoint_is_refused_for_another_problem_and_nothing_is_overwritten(tmp_path):
    file = tmp_path / "tree"
    wfcr.solve(FARM, checkpoint=file, gap=0.5)
    with zipfile.ZipFile(file) as archive:
        assert json.loads(archive.read("checkpoint.json"))["format"] == 5
    with pytest.raises(wfcr.InputError, match="of another problem"):
        wfcr.solve(FARM.replace(max_feeders=6), checkpoint=file)
    with pytest.raises(wfcr.InputError, match="began without a certificate"):
        wfcr.solve(FARM, checkpoint=file, certificate=tmp_path / "proof")
    with pytest.warns(wfcr.InputWarning, match="wider gap"):
        assert wfcr.solve(FARM, checkpoint=file).status == "optimal"
    for content in (b"my notes", file.read_bytes()[:-40]):
        file.write_bytes(content)
        with pytest.raises(wfcr.InputError, match="no wfcr checkpoint"):
            wfcr.solve(FARM, checkpoint=file)
        assert file.read_bytes() == content


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "rules", [{"bends": True}, {"max_cable_types": 1}, {"bends": True, "max_cable_types": 1}]
)
def test_bends_and_cases_go_on_from_a_checkpoint(rules, threads, tmp_path):
    farm, file = FARM.replace(**rules), tmp_path / "tree"
    whole = wfcr.solve(farm, gap=1e-7)
    wfcr.solve(farm, gap=1e-7, checkpoint=file, iterations=1)
    assert read_checkpoint(file, farm).nodes and read_checkpoint(file, farm).by_cases
    result = wfcr.solve(farm, gap=1e-7, checkpoint=file, threads=threads)
    assert result.trace[1].source == "checkpoint" and not read_checkpoint(file, farm).nodes[3:]
    assert (result.cost, result.bound) == pytest.approx((whole.cost, whole.bound), rel=1e-6)
