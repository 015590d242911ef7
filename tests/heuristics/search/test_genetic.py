import pytest
from swept_farms import FARM

from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.search.genetic import Population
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
