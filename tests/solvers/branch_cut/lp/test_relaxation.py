import highspy
import numpy as np
from farms import assert_agrees
from proofs import CUTS

import wfcr


def test_noise_within_the_tolerance_of_highs_does_not_stall_a_node(monkeypatch):
    problem = wfcr.instances.cazzaro(14, seed=3)
    optimum, true_solution = wfcr.solve(problem, gap=1e-7).cost, highspy.Highs.getSolution

    def noisy(highs):
        solution = true_solution(highs)
        closed = np.array(highs.getLp().col_upper_) == 0
        solution.col_value = np.where(closed, 5e-8, solution.col_value)
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", noisy)
    assert_agrees(wfcr.solve(problem, gap=1e-7, time_limit=60, without=CUTS), optimum)


def test_an_lp_is_solved_in_pieces_between_which_ctrl_c_is_seen(monkeypatch):
    problem, run, pieces = wfcr.instances.cazzaro(14), highspy.Highs.run, []
    optimum = wfcr.solve(problem, gap=1e-7).cost
    monkeypatch.setattr("wfcr.solvers.branch_cut.model.effort.pivots_in_a_moment", lambda nonzeros: 7)
    monkeypatch.setattr(highspy.Highs, "run", lambda lp: (run(lp), pieces.append(lp.getModelStatus()))[0])
    assert_agrees(wfcr.solve(problem, gap=1e-7), optimum)
    assert highspy.HighsModelStatus.kIterationLimit in pieces
