"""The tables of a campaign, on runs whose figures are known."""

import contextlib
import math
from pathlib import Path

import pytest
from scipy.stats import wilcoxon

import wfcr
from wfcr.studies import campaign_tables
from wfcr.studies.campaigns.markup import as_latex, as_markdown
from wfcr.studies.campaigns.store import Record
from wfcr.studies.campaigns.tables import tables_of
from wfcr.studies.campaigns.typesetting import texts_of

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


def run(instance, method, seed=0, cost=100.0, bound=100.0, seconds=1.0, nodes=0):
    status = "optimal" if cost == bound else "feasible"
    costs = ((0.5, 2 * cost), (seconds, cost))
    figures = {"nodes": nodes, "root_bound": 0.9 * bound}
    return Record(
        instance,
        method,
        seed,
        "",
        status,
        10,
        100.0,
        cost,
        bound,
        1 - bound / cost,
        seconds,
        costs,
        statistics=figures,
    )


def test_means_and_spreads():
    runs = [run("a", "x", 0, seconds=1, nodes=0), run("a", "x", 1, seconds=7, nodes=300)]
    runs += [run("a", "y", seed, cost=110, bound=55, seconds=10) for seed in (0, 1)]
    tables = tables_of(runs, times=[0.1, 2, 10])
    x, y = tables["instances"].to_dict("records")
    assert (x["seconds"], x["seconds_sd"], x["nodes"], y["gap"]) == pytest.approx(
        (3, math.sqrt(18), 100, 0.5)
    )
    x, y = tables["methods"].to_dict("records")
    assert (x["proved"], x["seconds"], x["nodes"], x["root_gap"]) == pytest.approx((2, 3, 100, 0.1))
    assert tables["excess"].iloc[0, 2:].tolist() == pytest.approx([math.inf, 0.5, 0])
    assert "50.00%" in as_markdown(texts_of(tables)["methods"]) and r"50.00\%" in as_latex(
        texts_of(tables)["methods"]
    )


def test_pairs_are_tested_by_instance_with_holms_correction():
    costs = {
        "x": [100] * 7,
        "y": [101, 102, 103, 104, 105, 106, 107],
        "z": [100, 103, 101, 108, 100, 100, 109],
    }
    runs = [run(f"i{k}", name, cost=cost) for name, own in costs.items() for k, cost in enumerate(own)]
    tests = tables_of(runs)["tests"].query("measure == 'cost'").set_index(["first", "second"])
    assert tests.p["x", "y"] == pytest.approx(wilcoxon(costs["x"], costs["y"]).pvalue)
    assert (
        tests.p_holm["x", "y"] == pytest.approx(3 * tests.p["x", "y"]) and tests.first_better["x", "z"] == 4
    )


def test_a_campaign_with_a_model_a_missing_run_and_many_methods(cli):
    Path("three_feeders.py").write_text(
        "import wfcr, pyomo.environ as pyo\n"
        "def build(problem):\n"
        "    model = wfcr.models.flow_model(problem)\n"
        "    model.direct = pyo.Constraint(expr=sum(model.y[i, 6] for i in range(6)) >= 3)\n"
        "    return model\n"
    )
    for seed in range(2):
        wfcr.write_problem(wfcr.instances.cazzaro(6, seed=seed).replace(max_feeders=None), f"f{seed}.json")
    methods = '["exact", {method = "exact", model = "three_feeders:build", name = "mine"}]'
    Path("c.toml").write_text(f'instances = ["f0.json", "f1.json"]\nmethods = {methods}')
    assert cli("bench", "c.toml")[0] == 0
    costs = campaign_tables("c.toml")["instances"].set_index(["instance", "method"]).cost
    assert costs["f0", "mine"] > costs["f0", "exact"]

    next(Path("c-results/runs").glob("[!.]*.json")).unlink()
    with pytest.warns(wfcr.InputWarning, match="1 .*missing"):
        tables = campaign_tables("c.toml")
    assert tables["instances"].missing.sum() == 1 and not tables["instances"].failed.any()
    assert tables["methods"].instances.tolist() == [1, 1]

    rows = [f"f{k},other {m},{4e6 + 1e5 * m},{1 + m}" for k in range(2) for m in range(9)]
    Path("others.csv").write_text("\n".join(["instance,method,cost,seconds", *rows]))
    status, out, _ = cli("profile", "c.toml", "others.csv", "--format", "png", "--times", "1,10")
    assert status == 0 and "root gap" in out and " 10 s |" in Path("c-results/excess.md").read_text()
    assert all(Path(f"c-results/{name}.tex").exists() for name in ("instances", "methods", "excess", "tests"))


def test_the_help_has_the_method_and_the_budget_first(capsys):
    from wfcr.cli import main

    with contextlib.suppress(SystemExit):
        main(["solve", "--help"])
    text = capsys.readouterr().out
    assert text.index("method and budget:") < text.index("\nfarm:") < text.index("\nrules:")
