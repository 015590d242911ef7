"""Layouts for the exact search, found in the pauses that it allows."""

from wfcr.core.arrays import Floats
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem
from wfcr.matheuristics.repair import first_layout
from wfcr.matheuristics.sectors import Sectors
from wfcr.solvers.exact import ExactSubSolver

P = dict(share=0.25, gain=1.5, base=0.01)


class Supply:
    """Call it with the search's effort. It spends a share of that, and more while it keeps gaining."""

    def __init__(self, problem: Problem, budget: Budget, start: Layout | None) -> None:
        self._problem, self._budget = problem, budget
        solver = ExactSubSolver(problem)
        first_layout(problem, solver, budget, start, whole=False)
        self._sectors = Sectors(problem, solver, budget, largest=0.6 * problem.turbine_count)

    def __call__(self, effort: float, link_use: Floats) -> None:
        sectors, budget = self._sectors, self._budget
        while not budget.expired and not budget.progress.settled:
            allowance = P["share"] * effort + min(
                P["gain"] * sectors.effort_at_gain + P["base"] * self._problem.turbine_count, 8 * effort
            )
            if sectors.effort >= allowance or not sectors.step():
                return
