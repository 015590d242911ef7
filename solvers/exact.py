"""The tuned exact method, for a whole problem and as a sub-solver."""

import math
from collections.abc import Callable

from wfcr.core.arrays import Floats
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem
from wfcr.core.restriction import Answer, Restriction
from wfcr.core.result import Result
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.branch_cut.templates import Templates
from wfcr.solvers.branch_cut.workers import helping

# Called with the effort spent so far and the LP's use of each link, as (turbines, nodes).
Improver = Callable[[float, Floats], None]


def prove(problem: Problem, budget: Budget, improve: Improver = lambda effort, use: None, cutoff: float = math.inf) -> Result:
    """Search the whole problem below ``cutoff``. ``improve`` may offer layouts to ``budget.progress`` meanwhile."""
    progress = budget.progress
    progress.unit = "nodes"

    def found(layout: Layout, cost: float) -> None:
        if progress.offer(layout, "exact") > cost + 1e-7 * abs(cost) + 1e-9:
            raise RuntimeError("the search built a layout that the check rejects")
        search.cut_off(progress.cost)

    def report(node: Node) -> None:
        progress.raise_bound(search.bound)
        if not progress.settled:
            improve(search.solver.effort, search.solver.link_use())
        search.cut_off(progress.cost)

    search = Search(Network(problem), progress.gap, budget.seed, found)
    search.solver.on_round = report
    search.cut_off(min(cutoff, progress.cost))
    with helping(search, budget):
        for _ in budget.steps():
            search.step(budget)
            finished = search.finished  # read first: a worker may close the last node at any moment
            progress.raise_bound(search.bound)
            if finished or progress.settled:
                break
    return progress.result()


class ExactSubSolver:
    """An iteration of the budget is a node of the search."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._templates: Templates | None = None  # what one neighbourhood teaches serves the next

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        best: tuple[Layout | None, float] = None, math.inf

        def found(layout: Layout, cost: float) -> None:
            nonlocal best
            best = layout, cost
            if restriction.source:  # at once: Ctrl-C may come before the end
                budget.progress.offer(layout, restriction.source)
            search.cut_off(cost)

        search = Search(Network(self.problem, restriction), 1e-7, budget.seed, found, self._templates)
        self._templates = search.solver.templates
        search.cut_off(cutoff * (1 - 1e-7))
        nodes = 0
        while not search.finished and not budget.expired and nodes != budget.iterations:
            search.step(budget)
            nodes += 1
        return Answer(*best, complete=search.finished, effort=search.solver.effort + 2e-3)
