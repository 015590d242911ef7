"""The primal heuristics that give a first layout."""

from wfcr.core.problem.problem import Problem
from wfcr.matheuristics.primal.repair import Mender, best_draft, first_draft
from wfcr.matheuristics.primal.scheduled import Scheduled
from wfcr.solvers.branch_cut.parts.account import Terms
from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic
from wfcr.solvers.branch_cut.parts.point import Point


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


class Repair(Scheduled):
    """Mends a draft where it is broken, while there is no layout."""

    def prepare(self) -> None:
        self._mender: Mender | None = None

    def _terms(self) -> Terms:
        n = self.problem.turbine_count
        return Terms(0.1, 3.0, 2.0, min(n / 100, 1) ** 2 - 0.05)  # the search finds a small farm's at once

    def _is_ready(self, point: Point) -> bool:
        return point.best is None

    def search(self, point: Point) -> None:
        team = self.context
        if self._mender is None:
            if (draft := best_draft(self.problem, (team.start, team.budget.progress.draft))) is None:
                return
            self._mender = Mender(self.problem, team.budget, draft)
        if team.budget.progress.layout is None:
            self.work += self._mender.step()
