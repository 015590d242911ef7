"""No write loses an input or stored work, and shared files say nothing of the machine."""

import json
import shutil
import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import pytest

import wfcr
from wfcr.solvers.proof import checkpoint

FARM = wfcr.instances.nedlin(turbines=10, seed=3).replace(cables=[(2, 20), (4, 27)])


@pytest.mark.parametrize(
    "words",
    [
        "solve f.json --start best.json --certificate best.json",
        "solve f.json --statistics best.json",
        "check f.json --layout best.json --capacity 9 --cheapest-cables --out other.json",
        "export f.json --out best.json",
        "generate grid --out best.json",
        "solve f.json --capacity 5 --out best.json",
        "solve best.json --method vns --iterations 1 --out best.json",
    ],
)
def test_no_command_loses_a_proved_result(words, cli):
    wfcr.write_problem(FARM, "f.json")
    wfcr.solve(FARM, out="best.json")
    shutil.copy("best.json", "other.json")
    proved = Path("best.json").read_bytes()
    cli(*words.split())
    for stem in ("best", "other"):
        assert proved in [path.read_bytes() for path in Path().glob(f"{stem}*")]


def test_an_input_that_no_flag_names_is_kept_too(cli):
    wfcr.solve(FARM).save("farm.yaml")
    Path("system.yaml").write_text("wind_farm: !include farm.yaml\n")
    before = Path("farm.yaml").read_text()
    assert "held an input" in cli("solve", "system.yaml", "--capacity", 3, "--out", "farm.yaml")[2]
    assert Path("farm.previous.yaml").read_text() == before


def test_the_same_run_again_leaves_no_copy_but_another_problems_certificate_does(cli):
    for _ in range(2):
        wfcr.solve(FARM, out="r.json", certificate="proof")
    assert not list(Path().glob("*previous*"))
    with pytest.warns(wfcr.InputWarning, match="held another"):
        wfcr.solve(FARM.replace(topology="radial"), out="r.json", certificate="proof")
    assert cli("verify", "r.previous.json", "proof.previous")[0] == 0


def test_a_resumed_run_never_leaves_its_file_behind_its_checkpoint(cli, monkeypatch):
    farm = wfcr.instances.cazzaro(20, seed=4).replace(cables=[(2, 430), (5, 610)], max_feeders=None)
    weak = {"checkpoint": "tree", "without": ["capacity", "learned-capacity", "stars", "ng-subtrees"]}
    first = wfcr.solve(farm, iterations=2, **weak)
    seen = []

    def write(*arguments):
        checkpoint.write_checkpoint(*arguments)
        seen.append(
            (json.loads(Path("r.json").read_text())["bound"], checkpoint.read_checkpoint("tree", farm))
        )

    monkeypatch.setattr("wfcr.solvers.proof.persistence.write_checkpoint", write)
    result = wfcr.solve(farm, iterations=3, out="r.json", **weak)
    assert result.trace[0].bound == pytest.approx(first.bound) and len(seen) > 1
    assert all(bound >= saved.bound for bound, saved in seen)


def test_a_run_that_ends_before_its_search_says_so_of_the_certificate_too(cli):
    start = wfcr.solve(FARM)
    with pytest.warns(wfcr.InputWarning, match="no certificate is written: time ran out"):
        assert "no certificate" in wfcr.solve(FARM, start=start, time_limit=1e-4, certificate="proof").message
    assert "time ran out" in wfcr.solve(FARM, time_limit=1e-4).message


def test_a_result_names_no_folder(cli):
    (folder := Path("jane doe").resolve()).mkdir()
    wfcr.solve(FARM, checkpoint=folder / "tree", certificate=str(folder / "proof"), out="r.json")
    assert "jane" not in Path("r.json").read_text()
    assert wfcr.read_result("r.json").options["checkpoint"] == "tree"


@pytest.mark.parametrize("where", ["document", "node"])
def test_a_checkpoint_that_unpacks_without_measure_is_refused(where, cli, monkeypatch):
    monkeypatch.setattr(checkpoint, "_FREE_BYTES", 10**6)
    wfcr.solve(FARM, checkpoint="tree")
    blanks = b" " * 10**7
    with zipfile.ZipFile(
        "tree", "a", zipfile.ZIP_DEFLATED if where == "document" else zipfile.ZIP_STORED
    ) as file:
        file.writestr("9.lp", blanks if where == "document" else zlib.compress(blanks))
    with pytest.raises(wfcr.InputError, match="unpacks to far more"):
        wfcr.solve(FARM, checkpoint="tree")


def test_odd_names_stay_text_in_kml_and_dxf(cli):
    names = ["a]]>b", "<![CDATA[&x", "A^J1", "\\U+0041"]
    turbines = [(500_000 + 800 * k, 6_000_900 + 50 * k * k) for k in range(4)]
    problem = wfcr.Problem(turbines, [(500_000, 6e6)], [(4, 1)], turbine_names=names, crs="EPSG:25832")
    for name in ("o.kml", "o.dxf"):
        wfcr.solve(problem).save(name)
    assert set(names) <= {element.text for element in ElementTree.parse("o.kml").iter()}
    texts = [text.plain_text() for text in ezdxf.readfile("o.dxf").modelspace().query("TEXT")]
    assert texts[:3] == names[:3] and texts[3] == "\\U+005CU+0041"
