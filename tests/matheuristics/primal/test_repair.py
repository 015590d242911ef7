import pytest
from budgets import budget_for
from farms import SHARED, needs_shared

import wfcr
from wfcr.core.judge.check import check
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.matheuristics.primal.repair import Mender, first_layout


@pytest.mark.parametrize(
    "rules", [{"topology": "ring", "max_feeders": None}, {"required_links": [(0, 9)]}, {"clearance": 300}]
)
def test_a_draft_is_repaired_on_a_farm_too_large_to_enumerate(rules):
    problem = wfcr.instances.example().replace(**rules)
    assert wfcr.solve(problem, "sectors", iterations=1).status == "feasible"


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
def test_a_draft_of_a_large_farm_is_mended_only_where_it_is_broken(topology):
    problem = wfcr.instances.grid(18, 20, substation="centre")
    problem = problem.replace(cables=[(8, 100)], max_feeders=None, topology=topology)
    draft = sweep_draft(problem, budget_for(problem))
    assert not check(problem, draft).faults
    problem = problem.replace(forbidden_links=[[problem.names[node] for node in draft.pairs[7]]])
    mender = Mender(problem, budget := budget_for(problem), draft)
    for _ in range(5):
        if budget.progress.layout is None:
            mender.step()
    assert 0 < (budget.progress.layout.successor != draft.successor).sum() < 100


def test_a_start_that_is_just_broken_is_solved_again_round_its_fault():
    problem = wfcr.instances.cazzaro(30).replace(cables=[(3, 100), (5, 140)], max_feeders=None)
    best = wfcr.solve(problem)
    changed = problem.replace(forbidden_links=[(best.links[0].source, best.links[0].target)])
    with pytest.warns(wfcr.InputWarning, match="serves as a draft"):
        result = wfcr.solve(changed, start=best, iterations=1)
    assert result.statistics["plugins"]["repair"]["layouts"]


@needs_shared
@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("name", ["load_limit", "load_limit_805", "rings_567", "grid_clearance"])
def test_the_hard_jobs_get_a_layout_before_any_search(name):
    problem = wfcr.read(SHARED / "cases" / "hard" / f"{name}.json")
    first_layout(problem, budget := budget_for(problem), None, whole=False)
    assert budget.progress.layout is not None
