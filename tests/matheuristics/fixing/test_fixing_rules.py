from dataclasses import replace

import numpy as np
from swept_farms import FARM, OFFSET, SWEPT

from wfcr.heuristics.state.branches import branch_numbers
from wfcr.matheuristics import Turn
from wfcr.matheuristics.fixing.fixing_rules import RULES


def freed(rule, number=0, other=SWEPT, seed=0):
    return np.asarray(RULES[rule](Turn(FARM, SWEPT, 10, number, np.random.default_rng(seed), lambda: other)))


def test_sweep_frees_a_sector_that_moves_on():
    rank = np.arctan2(*OFFSET.T[::-1]).argsort().argsort()
    sectors = [rank[freed("sweep", number)] for number in range(8)]
    assert all((np.diff(sector) % 40 == 1).all() for sector in sectors) and len(np.unique(sectors)) == 40


def test_strings_frees_whole_branches_in_turn():
    branch, chosen = branch_numbers(SWEPT), [freed("strings", number) for number in range(12)]
    assert all(np.isin(branch, branch[own]).sum() == len(own) < 20 for own in chosen)
    assert len(set(np.concatenate(chosen))) == 40


def test_distance_frees_the_near_and_then_the_far():
    away = np.hypot(*OFFSET.T)
    near, far = (
        np.mean([away[freed("distance", number, seed=seed)] for seed in range(30)]) for number in (0, 1)
    )
    assert near < 0.85 * away.mean() and far > 1.1 * away.mean()


def test_rins_frees_where_two_layouts_differ():
    differ = np.flatnonzero(SWEPT.successor < 40)[::5]
    other = replace(SWEPT, successor=np.where(np.isin(np.arange(40), differ), 40, SWEPT.successor))
    assert set(differ) <= set(freed("rins", other=other))
