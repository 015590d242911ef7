import numpy as np
import pytest
from swept_farms import FARM, SWEPT

from wfcr.core.problem.layout import branch_roots, has_cycle
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.search.genetic import Population
from wfcr.heuristics.state.codings import repair_all
from wfcr.heuristics.state.cost import Costs
from wfcr.methods import Genetic


@pytest.mark.parametrize("coding", ["successor", "pruefer"])
def test_crossover_alone_makes_children_that_no_parent_is(coding):
    population = Population(
        Costs(FARM), Budget(Progress(FARM)), Genetic(population=20, mutation=0, polish=0, coding=coding)
    )
    population.found()
    parents = {tree.tobytes() for tree in population.members}
    assert sum(child.tobytes() not in parents for child in population.breed()) >= 5


def test_a_generation_is_repaired_at_once_and_keeps_what_was_sound():
    broken = np.random.default_rng(1).integers(41, size=(50, 40))
    broken[0] = SWEPT.successor
    repaired = repair_all(Costs(FARM), broken)
    assert not any(map(has_cycle, repaired)) and (repaired[0] == SWEPT.successor).all()
    for before, after in zip(broken, repaired, strict=True):
        is_fed = before[branch_roots(before)] == 40
        assert (after[is_fed] == before[is_fed]).all()
