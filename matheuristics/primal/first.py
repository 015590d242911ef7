"""The primal heuristics that give a first layout."""

from wfcr.core.problem.problem import Problem
from wfcr.matheuristics.primal.repair import first_draft, mend
from wfcr.solvers.branch_cut.parts.account import Account
from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver


class Sweep(PrimalHeuristic):
    """Cuts the turbines into sectors round each substation, before the search."""

    def supports(self, problem: Problem) -> bool:
        return not problem.bends

    def _begin(self) -> None:
        self.work += 1e-3
        if (draft := first_draft(self.problem, self.context.budget)) is not None:
            self.context.budget.progress.offer(draft, self.name)

    def _is_ready(self, point: Point) -> bool:
        return False


class Repair(PrimalHeuristic):
    """Mends a draft where it is broken, while there is no layout."""

    def supports(self, problem: Problem) -> bool:
        return not problem.bends

    def prepare(self) -> None:
        self._has_run = False

    def _account(self) -> Account:
        return Account(1, 1, 1, credit=1)

    def _is_ready(self, point: Point) -> bool:
        return self.context.budget.progress.layout is None and not self._has_run

    def search(self, point: Point) -> None:
        team = self.context
        self._has_run = True
        self.work += 1e-3
        mend(
            self.problem,
            ExactSubSolver(self.problem, team.cache),
            team.budget,
            [team.start, team.budget.progress.draft],
        )
