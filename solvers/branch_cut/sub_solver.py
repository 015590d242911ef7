"""The search as a solver of neighbourhoods."""

import math

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.core.support.clock import OutOfTime
from wfcr.solvers.branch_cut.cuts.string_templates import TemplateShelf
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.model.effort import NETWORK
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.search import Search


class ExactSubSolver:
    """An iteration of the budget is a node of the search. With ``most_effort``, a solve is a quick try."""

    def __init__(self, problem: Problem, shelf: TemplateShelf | None = None) -> None:
        self.problem, self.most_effort, self._shelf = problem, math.inf, shelf or TemplateShelf()
        self.work = 0.0

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        best: tuple[Layout | None, float] = None, math.inf

        def found(layout: Layout, cost: float) -> None:
            nonlocal best
            best = layout, cost
            if restriction.source:  # at once: Ctrl-C may come before the end
                budget.progress.offer(layout, restriction.source)

        def watch_effort(*_: object) -> None:
            if search.efforts[0] > self.most_effort:
                raise OutOfTime

        configuration = configuration_of(budget).for_sub_problems()
        if self.most_effort < math.inf:
            configuration = configuration.quick()
        network = Network(self.problem, restriction)
        search = Search.of(network, configuration, 1e-7, budget.seed, found, self._shelf)
        nodes = 0
        search.on_round = watch_effort
        search.cut_off(cutoff - 1e-7 * abs(cutoff) if cutoff < math.inf else cutoff)
        while not (search.finished or budget.expired or nodes == budget.iterations):
            if search.efforts[0] > self.most_effort:
                break
            search.step(budget)
            nodes += 1
        self.work += search.efforts[0] + NETWORK
        return Answer(*best, complete=search.finished, effort=search.efforts[0] + NETWORK)
