"""The search as a solver of neighbourhoods."""

import math

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.model.effort import NETWORK
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.search import Search, TurnIsOver

_GAP = 1e-7  # a layout must be better by this share


class ExactSubSolver:
    """An iteration of the budget is a node of the search. With ``most_work``, a solve is a quick try."""

    def __init__(self, problem: Problem, cache: CoefficientCache | None = None) -> None:
        self.problem = problem
        self.most_work = math.inf
        self._cache = cache or CoefficientCache()
        self.work = 0.0

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        """The best layout of a neighbourhood below the cutoff, as far as the budget allows."""
        best: tuple[Layout | None, float] = None, math.inf

        def found(layout: Layout, cost: float) -> None:
            nonlocal best
            best = layout, cost
            if restriction.source:  # at once: Ctrl-C may come before the end
                budget.progress.offer(layout, restriction.source)

        def watch_work(*_: object) -> None:
            if search.stage_work[0] > self.most_work:
                raise TurnIsOver

        configuration = configuration_of(budget).for_sub_problems()
        if self.most_work < math.inf:
            configuration = configuration.quick()
        network = Network(self.problem, restriction)
        search = Search.of(network, configuration, _GAP, budget.seed, found, self._cache, watch_work)
        nodes = 0
        search.cut_off(search.enough(cutoff))
        while not (search.finished or budget.expired or nodes == budget.iterations):
            if search.stage_work[0] > self.most_work:
                break
            search.step(budget)
            nodes += 1
        work = search.stage_work[0] + NETWORK
        self.work += work
        return Answer(*best, complete=search.finished, effort=work, nodes=nodes)
