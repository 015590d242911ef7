import numpy as np
import pytest
from budgets import budget_for
from farms import small_farm

import wfcr
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.primal.recombining import Recombiner, can_recombine


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
def test_a_turn_is_drawn_to_the_layout_that_the_lp_favours(topology):
    problem = wfcr.instances.cazzaro(24, substation="centre")
    problem = problem.replace(cables=[(3, 2), (5, 3)], max_feeders=None, topology=topology)
    best, use = wfcr.solve(problem), np.zeros((24, 25))
    use[tuple(best.layout.pairs.T)] = 1
    Recombiner(Costs(problem), budget := budget_for(problem)).turn(use)
    assert budget.progress.cost == pytest.approx(best.cost, rel=1e-4)


def test_rules_that_rebuilding_does_not_know_keep_it_out():
    assert can_recombine(small_farm(0, "radial")) and not can_recombine(small_farm(0).replace(balanced=True))
