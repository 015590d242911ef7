"""Programs and files from every release keep working."""

import hashlib
import json
import shutil
import warnings
from pathlib import Path

import pyomo.environ as pyo
import pytest

import wfcr
from wfcr.solvers.proof.checkpoint import read_checkpoint
from wfcr.studies.campaigns.campaign import read_campaign

TESTS = Path(__file__).parents[1]


def test_a_seed_generates_the_same_farm_in_every_release():
    make = wfcr.instances
    farms = [make.cazzaro(30, seed=3), make.nedlin(3, seed=3), make.grid(3, 4), make.example()]
    digests = [hashlib.sha256(farm.nodes.round(6).tobytes()).hexdigest()[:16] for farm in farms]
    assert digests == ["f625808e64cff58c", "6adef54c7db9fd14", "bbf27c20b56cbde2", "cb2b12bdb1e2e8e8"]


def test_a_program_that_uses_every_released_name_and_format(cli):
    stored = wfcr.read_result(TESTS / "released/e92fba3/result.json")
    assert not stored.faults and wfcr.read(TESTS / "released/e92fba3/problem.json").turbine_count
    assert cli("profile", TESTS / "released/e92fba3/campaign.toml", "--out", ".", "--format", "svg")[0] == 0

    losses = wfcr.Losses.from_weibull(10, 2, [(3, 0), (12, 8)], 66, energy_price=0.05)
    cables = [wfcr.Cable(2, 100, name="a", resistance=0.2), wfcr.Cable(4, 150, None, "b", None, 5, 0.1, 9)]
    problem = wfcr.instances.grid(2, 3).replace(cables=cables, max_feeders=3, losses=losses)
    wfcr.write_problem(problem, "farm.json")
    assert json.loads(Path("farm.json").read_text())["format"] == 5
    limits = {"time_limit": None, "gap": 1e-4, "iterations": 5, "threads": 1, "seed": 2, "verbose": False}
    first = wfcr.solve(wfcr.read("farm.json"), "vns", **limits, warm_start="sweep", out="r.json", kmax=3)
    result = wfcr.solve(problem, start="r.json")
    assert result.status == "optimal" and result.bound <= result.cost <= first.cost and result.gap <= 1e-4
    assert sum(result.cost_parts.values()) == pytest.approx(sum(link.cost for link in result.links))
    assert all(k.source and k.target and k.load and k.cable and k.length and k.path for k in result.links)
    assert all(step.seconds >= 0 and (step.source or step.bound) and step.cost for step in result.trace)
    assert (first.method, first.options["kmax"], first.seed, first.iterations) == ("vns", 3, 2, 5)
    assert first.versions and first.seconds and not first.interrupted and not first.message
    assert (
        "optimal" in result.summary() and result.plot(None).get_title() and result.to_networkx().size() == 6
    )
    result.save("r.csv")

    def rule(turn: wfcr.matheuristics.Turn):
        assert turn.problem.turbine_count == len(turn.layout.successor) == len(turn.other().successor)
        return turn.random.permutation(6)[: turn.size + turn.number]

    assert wfcr.solve(problem, "hard-fixing", rule=rule, iterations=1, start=result).cost == result.cost
    for model in (wfcr.models.flow_model(problem), wfcr.models.loads_model(problem)):
        model.three = pyo.Constraint(expr=sum(model.y[i, 6] for i in model.turbines) >= 3)
        assert wfcr.models.add_no_cross_rows(model) == len(model.no_cross)
        assert wfcr.solve(problem, model.name, model=model).status == "optimal"
    study = wfcr.studies.what_if(problem, {"max_feeders": [2, 3]})
    assert (
        isinstance(study, wfcr.studies.Study) and len(study.table) == len(study.results) == 2 and study.plot()
    )
    assert len(wfcr.studies.build_against_lifetime(problem).table) == len(wfcr.studies.cost_gradient(result))
    with pytest.raises(wfcr.InputError):
        wfcr.instances.load("nowhere")
    with pytest.warns(wfcr.InputWarning):
        wfcr.solve(problem.replace(max_feeders=6, cables=[(1, 1)], losses=None), "sweep", start=result)


SECOND = TESTS / "released/8daea6b"


def test_results_problems_certificates_and_campaigns_of_8daea6b_open_whole(cli):
    stored = wfcr.read_result(SECOND / "result.json")
    assert (
        not stored.faults and stored.variables and stored.problem.same_as(wfcr.read(SECOND / "problem.json"))
    )
    assert wfcr.solve(stored.problem).cost == pytest.approx(stored.cost, rel=1e-4)
    assert cli("verify", SECOND / "proved.json", SECOND / "proved.certificate")[0] == 0
    keys = {run.key for run in read_campaign(SECOND / "campaign.toml")}
    assert keys == {path.stem for path in SECOND.glob("campaign-results/runs/*.json")}


@pytest.mark.parametrize(
    ("name", "rules", "optimum"),
    [
        ("trees", {}, 7_461_032.317),
        ("rings", {"topology": "ring"}, 9_163_538.905),
        ("choice", {"max_cable_types": 1}, 8_755_916.486),
    ],
)
def test_a_checkpoint_of_8daea6b_goes_on_to_its_proof(name, rules, optimum, cli):
    farm = wfcr.instances.cazzaro(12, seed=1).replace(cables=[(2, 430), (4, 610)], max_feeders=4, **rules)
    shutil.copyfile(SECOND / f"{name}.checkpoint", "tree")
    assert all(node.path for node in read_checkpoint("tree", farm).nodes)
    certificate = {} if rules else {"certificate": "proof"}
    with warnings.catch_warnings(action="error"):  # such as that the search begins again
        result = wfcr.solve(farm, checkpoint="tree", gap=1e-7, out="r.json", **certificate)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
    assert rules or cli("verify", "r.json", "proof")[0] == 0


THIRD = TESTS / "released/84a18cd"


def test_results_problems_certificates_and_campaigns_of_84a18cd_open_whole(cli):
    stored = wfcr.read_result(THIRD / "result.json")
    assert (
        not stored.faults and stored.lost_energy and stored.problem.same_as(wfcr.read(THIRD / "problem.json"))
    )
    assert cli("verify", THIRD / "proved.json", THIRD / "proved.certificate")[0] == 0
    keys = {run.key for run in read_campaign(THIRD / "campaign.toml")}
    assert keys == {path.stem for path in THIRD.glob("campaign-results/runs/*.json")}


@pytest.mark.parametrize(
    ("name", "turbines", "seed", "rules", "optimum"),
    [
        ("trees", 24, 16, {}, 16_371_050.377),
        ("strings", 24, 16, {"topology": "radial"}, 16_448_179.866),
        ("rings", 20, 5, {"topology": "ring", "cables": [(3, 430)]}, 17_430_462.749),
    ],
)
def test_a_checkpoint_of_84a18cd_with_cuts_on_routes_goes_on_to_its_proof(
    name, turbines, seed, rules, optimum, cli
):
    rules = {"cables": [(2, 430), (5, 610)], "max_feeders": None} | rules
    farm = wfcr.instances.cazzaro(turbines, seed=seed).replace(**rules)
    shutil.copyfile(THIRD / f"{name}.checkpoint", "tree")
    assert all(node.state for node in read_checkpoint("tree", farm).nodes)
    with warnings.catch_warnings(action="error"):
        result = wfcr.solve(farm, checkpoint="tree", gap=1e-7)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


FOURTH = TESTS / "released/dc4b3e0"


def test_results_problems_certificates_and_campaigns_of_dc4b3e0_open_whole(cli):
    stored = wfcr.read_result(FOURTH / "result.json")
    assert not stored.faults and stored.problem.same_as(wfcr.read(FOURTH / "problem.json"))
    assert stored.problem.through_nodes and stored.problem.min_feeders == 3
    assert wfcr.solve(stored.problem).cost == pytest.approx(stored.cost, rel=1e-4)
    assert cli("verify", FOURTH / "proved.json", FOURTH / "proved.certificate")[0] == 0
    keys = {run.key for run in read_campaign(FOURTH / "campaign.toml")}
    assert keys == {path.stem for path in FOURTH.glob("campaign-results/runs/*.json")}


@pytest.mark.parametrize("name", ["equal", "unequal"])
def test_a_checkpoint_of_dc4b3e0_for_a_table_goes_on_to_its_proof(name, cli):
    farm = wfcr.read(
        FOURTH / f"{name}.csv", [wfcr.Cable(rating=46, price=430), wfcr.Cable(rating=76, price=610)]
    )
    shutil.copyfile(FOURTH / f"{name}.checkpoint", "tree")
    assert all(node.state for node in read_checkpoint("tree", farm).nodes)
    with warnings.catch_warnings(action="error"):
        result = wfcr.solve(farm, checkpoint="tree", gap=1e-7)
    assert (result.status, result.cost) == ("optimal", pytest.approx(wfcr.solve(farm, gap=1e-7).cost))
