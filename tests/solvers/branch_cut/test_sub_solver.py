import numpy as np
import pytest
from farms import layouts, small_farm

import wfcr
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Restriction
from wfcr.heuristics.state.branches import branch_numbers
from wfcr.matheuristics.fixing.refiner import Matheuristic, make_engine


@pytest.mark.parametrize("engine", ["exact", "flow"])
@pytest.mark.parametrize("seed", range(24))
def test_a_sub_solver_finds_the_best_of_its_neighbourhood(engine, seed):
    problem = small_farm(seed, *[[], ["balanced"], ["branch price"], ["radial"]][seed // 6], turbines=5)
    if not (valid := list(layouts(problem))):
        assert wfcr.solve(problem, "hard-fixing", engine=engine).cost is None
        return
    random, (cost, successor, _) = np.random.default_rng(seed), max(valid)
    layout, budget = Layout(successor), Budget(Progress(problem))
    solver = make_engine(problem, budget, Matheuristic(engine=engine))
    for restriction in (
        Restriction(layout, random.random(5) < 0.6),
        Restriction(layout, np.ones(5, dtype=bool), most_changes=2),
        Restriction(layout, branch_numbers(layout) < 2, isolated=True),
    ):
        mask = restriction.link_mask(len(problem.nodes))
        inside = [
            c
            for c, s, _ in valid
            if mask[range(5), s].all() and sum(layout.successor != s) <= (restriction.most_changes or 5)
        ]
        answer = solver.solve(restriction, cost, budget)
        assert answer.complete and min(answer.cost, cost) == pytest.approx(min(inside), rel=1e-6)
    assert budget.progress.bound is None
