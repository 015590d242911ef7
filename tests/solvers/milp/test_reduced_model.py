"""`loads --root-cuts`, and its export."""

import math
import re
from pathlib import Path

import highspy
import pytest
from budgets import budget_for
from farms import assert_agrees, cheapest, farms_where_crossing_pays, layouts, small_farm, some_rules

import wfcr
from wfcr.core.problem.layout import loads_of
from wfcr.solvers.milp.root_cuts import Root

FARM = wfcr.instances.cazzaro(16, seed=1).replace(cables=[(2, 430), (5, 610)], max_feeders=4)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
def test_it_agrees_with_exhaustive_search(seed, monkeypatch):
    monkeypatch.setattr("wfcr.solvers.milp.reduced_search._FIRST_CORE", 1)
    problem = (
        small_farm(seed, *some_rules(seed, seed % 3))
        if seed < 13
        else farms_where_crossing_pays(4)[seed - 13]
    )
    result = wfcr.solve(
        problem,
        "loads",
        root_cuts=True,
        gap=1e-7,
        warm_start=["sweep", "none"][seed % 2] if seed % 3 == 0 else None,
    )
    assert_agrees(result, cheapest(problem))


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5])
def test_it_holds_every_layout_up_to_the_cost_and_lacks_none_below_its_bound(seed):
    problem = small_farm(seed, turbines=6).replace(max_feeders=None, max_load=None)
    every = sorted(layouts(problem))
    budget = budget_for(problem)
    budget.progress.offer(wfcr.Layout(every[12][1]), "start")
    root = Root(problem, budget)
    model, left_out = root.model(every[6][0] + 1e-3)
    columns = {(i, j, load) for i, j, load, _ in model.x}
    assert len(columns) < len(root.model()[0].x)
    for place, (cost, successor, _) in enumerate(every[:200]):
        loads = loads_of(wfcr.Layout(successor).successor, problem.units).tolist()
        is_held = all((i, j, loads[i]) in columns for i, j in enumerate(successor))
        assert is_held or (place > 6 and cost >= left_out - 1e-3)


def test_the_exported_model_says_what_it_holds_and_has_the_optimum(cli):
    best = wfcr.solve(FARM, gap=1e-7)
    wfcr.solve(FARM, "sweep", out="start.json")
    status, out, _ = cli("export", "start.json", "--model", "loads", "--root-cuts", "--out", "m.lp")
    text = Path("m.lp").read_text()
    assert (
        status == 0 and "it holds only layouts up to a cost of" in text.splitlines()[0] and "capacity" in out
    )
    assert re.search(r"root_cuts\(capacity_1\)", text)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("m.lp")
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    assert math.isclose(highs.getObjectiveValue(), best.cost, rel_tol=1e-6)
