from dataclasses import replace
from pathlib import Path

import pytest

import wfcr
from wfcr.studies import compare_topologies

OUTAGES = wfcr.Outages(0.008, 1440, capacity_factor=0.45, value_per_watt=5)
FARM = wfcr.instances.grid(2, 4).replace(cables=[(4, 400), (8, 600)], ratings=8, outages=OUTAGES)


def test_rings_begin_to_pay_at_the_stated_rate():
    study = compare_topologies(FARM)
    table = study.table
    assert (table.build + table.losses + table.lost_value).tolist() == pytest.approx(table.cost.tolist())
    assert table.lost_energy[0] > table.lost_energy[2] >= table.lost_energy[3] == 0
    at_that_rate = replace(OUTAGES, failure_rate=table.pays_from[3])
    costs = [wfcr.evaluate(own.problem.replace(outages=at_that_rate), own).cost for own in study.results]
    assert costs[3] == pytest.approx(min(costs[:2]))


def test_the_command(cli):
    wfcr.write_problem(FARM.replace(outages=None), "farm.json")
    Path("outages.yaml").write_text(
        "failure_rate: 0.1\nrepair_hours: 1440\ncapacity_factor: 0.45\nenergy_price: 0.08"
    )
    code, text, _ = cli(
        "what-if", "farm.json", "--rings", "--outages", "outages.yaml", "--plot", "p.png", "--out", "t.csv"
    )
    assert code == 0 and "fully rated rings" in text and "pays_from" in Path("t.csv").read_text()
    assert cli("what-if", "farm.json", "--rings")[0] == 2


@pytest.mark.long
def test_a_campaign_takes_outages(cli):
    Path("c.toml").write_text(
        'format = 1\ninstances = ["example"]\nmethods = ["sweep"]\n[problem.outages]\n'
        "failure_rate = 0.008\nrepair_hours = 1440\ncapacity_factor = 0.45\nvalue_per_watt = 5\n"
    )
    assert cli("bench", "c.toml")[0] == 0
    assert any('"lost_energy"' in path.read_text() for path in Path("c-results").rglob("*.json"))
