"""The search's own bounds, before any layout can hide a false one."""

import math

from proofs import configuration

from wfcr.core.problem.counting import why_infeasible
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.stage import Stage
from wfcr.solvers.branch_cut.search import Search

NODES = 6


class SearchWithoutIncumbent(Search):
    def found(self, stage, layout, cost):
        pass


def raw_bounds(problem, **settings):
    """The bound after each round of the first nodes."""
    search = SearchWithoutIncumbent([Stage(problem)], configuration(**settings), 0.0, 0, lambda *_: None)
    bounds = []
    search.on_round = lambda *_: bounds.append(search.bound)
    for _ in range(NODES):
        if not search.finished:
            search.step(Budget(Progress(problem)))
            bounds.append(search.bound)
    return bounds


def assert_raw_bounds_hold(problem, optimum, **settings):
    if optimum < math.inf:
        assert why_infeasible(problem) is None
        bounds = raw_bounds(problem, **settings)
        assert -math.inf < max(bounds) <= optimum + 1e-7 * abs(optimum) + 1e-9, bounds
