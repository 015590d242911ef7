"""The tuned exact method, for a whole problem and as a sub-solver."""

import math
from collections.abc import Callable

import numpy as np

from wfcr.core.arrays import Floats
from wfcr.core.budget import Budget
from wfcr.core.findings import Findings
from wfcr.core.grades import grades_of
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem
from wfcr.core.restriction import Answer, Restriction
from wfcr.solvers.branch_cut.effort import NETWORK
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.branch_cut.templates import Templates
from wfcr.solvers.branch_cut.workers import helping

# Called with the effort spent so far and the LP's use of each link, as (turbines, nodes).
Improver = Callable[[float, Floats], None]
_MOST_COLUMNS = 32_000_000


def can_hold(problem: Problem) -> bool:
    """Whether the search's table of all columns fits in a few GB."""
    return len(grades_of(problem)) * problem.links.length.size <= _MOST_COLUMNS


def simple_bound(problem: Problem) -> float:
    """Each turbine needs a link; and its power must travel to a substation, at the best price per unit."""
    n, loads = problem.turbine_count, np.arange(1, problem.capacity + 1)
    links = problem.links.length.min(axis=1).sum() * problem.prices[1:].min()
    travel = problem.units @ problem.links.unrestricted_length[:, n:].min(axis=1)
    return float(max(links, travel * (problem.prices[1:] / loads).min()))


def prove(
    problem: Problem, budget: Budget, improve: Improver = lambda effort, use: None, cutoff: float = math.inf
) -> Findings:
    """Search the whole problem below ``cutoff``. ``improve`` may offer layouts meanwhile."""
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

    progress.raise_bound(simple_bound(problem))
    if budget.expired or progress.settled:
        return progress.findings()
    if not can_hold(problem):
        progress.message = "the farm is too large for the exact search: the bound is a simple one"
        improve(math.inf, np.zeros(0))
        return progress.findings()
    search = Search(Network(problem), progress.gap, budget.seed, found)
    search.solver.on_round = report
    search.cut_off(min(cutoff, progress.cost))
    with helping(search, budget):
        for _ in budget.steps():
            search.step(budget)
            finished = search.finished  # read first: a worker may close the last node at any moment
            progress.raise_bound(search.bound)
            if finished and not progress.settled and cutoff == math.inf:
                progress.message = "the search is complete, but the LP's precision leaves this gap"
            if finished or progress.settled:
                break
    return progress.findings()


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
        return Answer(*best, complete=search.finished, effort=search.solver.effort + NETWORK)
