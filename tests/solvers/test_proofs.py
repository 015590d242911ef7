"""Certificates and checkpoints."""

import json
import math
import zipfile
from fractions import Fraction

import pytest
from farms import assert_agrees, cheapest, small_farm
from processes import python, wait_until

import wfcr
from wfcr import verify
from wfcr.solvers.branch_cut.cuts.separation import Separator
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.checkpoint import read_checkpoint

FARM = wfcr.instances.cazzaro(16, seed=1).replace(cables=[(2, 430), (4, 610)], max_feeders=5)
COVERED = ((), ("radial",), ("in-links",), ("required",), ("longest", "radial"), ("crossings allowed",))


def certified(problem, folder, **settings):
    files = folder / "result.json", folder / "proof.json"
    result = wfcr.solve(problem, gap=1e-7, out=files[0], certificate=files[1], **settings)
    return result, files


def without_cuts(monkeypatch):
    """So that there is a tree."""
    monkeypatch.setattr(Separator, "separate", lambda self, *_: self._network.arc_rows([]))


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("has_cuts", [True, False])
@pytest.mark.parametrize("seed", range(24))
def test_a_certificate_proves_what_exhaustive_search_finds(seed, has_cuts, tmp_path, monkeypatch):
    problem = small_farm(seed, *COVERED[seed // 2 % len(COVERED)], turbines=6)
    has_cuts or without_cuts(monkeypatch)
    result, files = certified(problem, tmp_path)
    assert_agrees(result, optimum := cheapest(problem))
    if files[1].exists():
        farm = verify.Farm(verify.load(files[0], Fraction)["problem"])
        assert optimum * (1 - 3e-7) <= verify.Proof(farm, verify.load(files[1], int)).bound() <= optimum
        assert verify.main(files) == 0
    else:
        assert optimum == math.inf and result.message


@pytest.mark.parametrize(
    ("rule", "name"), [("ring", "ring topology"), ("obstacle", "obstacles"), ("usage", "usage limits")]
)
def test_other_rules_are_refused_by_name_before_solving(rule, name, tmp_path):
    with pytest.raises(wfcr.InputError, match=f"can't cover: {name}"):
        certified(small_farm(2, rule), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_proof_goes_on_from_its_checkpoint_node_by_node(tmp_path, monkeypatch):
    optimum = wfcr.solve(FARM, gap=1e-7).cost
    without_cuts(monkeypatch)
    bounds, file = [], tmp_path / "tree"
    result = None
    while result is None or result.status != "optimal":
        result, files = certified(FARM, tmp_path, checkpoint=file, iterations=4)
        bounds.append(result.bound)
        assert len(bounds) < 100 and (len(bounds) > 2 or verify.main(files) == 0)
    assert len(bounds) > 2 and bounds == sorted(bounds) and verify.main(files) == 0
    assert_agrees(result, optimum)
    assert wfcr.solve(FARM, checkpoint=file).iterations <= 1


def test_ctrl_c_between_the_queue_and_the_solver_loses_no_node(tmp_path, monkeypatch):
    optimum, lease, file = wfcr.solve(FARM, gap=1e-7).cost, Search._lease, tmp_path / "tree"

    def interrupted(search, node):
        if node.path == "1" and search.on_done.__name__ == "note":
            raise KeyboardInterrupt
        return lease(search, node)

    without_cuts(monkeypatch)
    monkeypatch.setattr(Search, "_lease", interrupted)
    assert certified(FARM, tmp_path, checkpoint=file)[0].interrupted
    monkeypatch.setattr(Search, "_lease", lease)
    result, files = certified(FARM, tmp_path, checkpoint=file)
    assert_agrees(result, optimum)
    assert verify.main(files) == 0


def test_a_killed_proof_keeps_its_layout_and_its_cuts(tmp_path):
    farm, file = wfcr.instances.cazzaro(100), tmp_path / "tree"
    program = (
        "import sys, wfcr, wfcr.solvers.proof.keeper as keeper; keeper.SAVE_SECONDS = 0.2\n"
        "wfcr.solve(wfcr.instances.cazzaro(100), checkpoint=sys.argv[1], time_limit=None)"
    )
    with python("-c", program, file):
        saved = wait_until(lambda: (found := read_checkpoint(file, farm)) and found.nodes[0].state and found)
    result = wfcr.solve(farm, checkpoint=file, time_limit=4)
    assert result.trace[0].source == "checkpoint" and result.cost <= wfcr.evaluate(farm, saved.layout).cost
    assert (
        read_checkpoint(file, farm).nodes[0].history[: len(saved.nodes[0].history)] == saved.nodes[0].history
    )


def test_a_checkpoint_is_refused_for_another_problem_and_nothing_is_overwritten(tmp_path):
    file = tmp_path / "tree"
    wfcr.solve(FARM, checkpoint=file, gap=0.5)
    with zipfile.ZipFile(file) as archive:
        assert json.loads(archive.read("checkpoint.json"))["format"] == 2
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
