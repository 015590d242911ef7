import pytest
from farms import SHARED, needs_shared

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.construct.sweep import sweep_draft


def test_optimal_breaks_are_no_worse_than_equal_groups():
    problem = wfcr.instances.cazzaro(40)
    assert wfcr.solve(problem, "sweep").cost <= wfcr.solve(problem, "sweep", breaks="multistart").cost


@needs_shared
@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("name", ["hornsea-2", "cazzaro-2022g-210", "yunlin"])
def test_a_sweep_of_rings_is_valid_within_concave_borders(name):
    problem = wfcr.read(SHARED / f"data/real-farms/{name}.json", topology="ring", max_feeders="min+2")
    assert not check(problem, sweep_draft(problem, Budget(Progress(problem)))).faults
