"""Layouts for the exact search, found in the pauses that it allows."""

import itertools
import math
from dataclasses import replace

from wfcr.core.arrays import Floats
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem
from wfcr.core.progress import Progress
from wfcr.core.restriction import Restriction
from wfcr.core.rules import rules_in_use
from wfcr.heuristics.codings import repair
from wfcr.heuristics.cost import Costs
from wfcr.heuristics.vns import VnsOptions, vns
from wfcr.matheuristics.repair import first_layout
from wfcr.matheuristics.sectors import Sectors
from wfcr.solvers.exact import ExactSubSolver

_ROUNDING_LIMIT = 250  # turbines; a move costs their square
_MOST_COMBINED = 50  # turbines
_SECTOR_SHARE, _ROUNDING_SHARE = 0.06, 0.08  # of the search's effort


class Supply:
    """Call it with the search's effort and its LP solution. It spends a share of that effort on sectors,
    more while they keep gaining, and another on rounding the LP solution and searching from there.
    """

    def __init__(self, problem: Problem, budget: Budget, start: Layout | None) -> None:
        self._problem, self._budget, self._random = problem, budget, budget.random()
        self._solver, n = ExactSubSolver(problem), problem.turbine_count
        first_layout(problem, self._solver, budget, start, whole=False)
        self._sectors = Sectors(problem, self._solver, budget, nodes=3, largest=min(0.5 * n, 80))
        can_round = n <= _ROUNDING_LIMIT and rules_in_use(problem) <= {
            "max in-links",
            "radial topology",
            "branch price",
        }
        self._rounding_effort = 0.0 if can_round else math.inf

    def __call__(self, effort: float, link_use: Floats) -> None:
        sectors, budget, n = self._sectors, self._budget, self._problem.turbine_count
        cost_of_rounding = n / 2 * (4e-4 + 1e-7 * n * n)
        if self._rounding_effort + cost_of_rounding <= _ROUNDING_SHARE * effort and link_use.sum() > n - 0.5:
            self._rounding_effort += cost_of_rounding
            self._round(link_use)
        # Without a search to return to, the iteration limit counts sectors.
        for _ in budget.steps() if effort == math.inf else itertools.count():
            if budget.expired or budget.progress.settled:
                return
            while_gaining = min(1.3 * sectors.effort_at_gain + 0.004 * n, effort)
            if sectors.effort >= max(_SECTOR_SHARE * effort, while_gaining) or not sectors.step():
                return

    def _round(self, link_use: Floats) -> None:
        problem, budget = self._problem, self._budget
        successor = repair(
            Costs(problem), (link_use * self._random.uniform(0.7, 1, link_use.shape)).argmax(axis=1)
        )
        shakes, seed = math.ceil(problem.turbine_count / 2), int(self._random.integers(2**30))
        own = replace(budget, progress=Progress(problem), iterations=shakes, seed=seed)
        if (found := vns(problem, own, Layout(successor), VnsOptions()).layout) is not None:
            best = budget.progress.layout
            budget.progress.offer(found, "rounding")
            if best is not None:
                self._combine(best, found)

    def _combine(self, first: Layout, second: Layout) -> None:
        """RINS: keep the links on which two layouts agree, and search the rest."""
        progress, free = self._budget.progress, first.successor != second.successor
        if progress.layout is not None and 1 < free.sum() <= _MOST_COMBINED:
            restriction = Restriction(progress.layout, free, source="rins")
            answer = self._solver.solve(restriction, progress.cost, self._budget.part(iterations=3))
            self._rounding_effort += answer.effort
