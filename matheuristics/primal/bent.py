"""The primal heuristics of a problem with bends."""

from wfcr.core.problem.problem import Problem
from wfcr.matheuristics.primal.bent_sectors import BentSubSolver
from wfcr.matheuristics.primal.bent_start import BentStart
from wfcr.matheuristics.primal.sectors import SectorSearch
from wfcr.solvers.branch_cut.parts.account import Account, Terms
from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic
from wfcr.solvers.branch_cut.parts.point import Point


class BentRoutes(PrimalHeuristic):
    def supports(self, problem: Problem) -> bool:
        return problem.bends

    def _begin(self) -> None:
        BentStart(self.problem, self.context.budget, self.context.cache).begin(self.context.start)

    def _is_ready(self, point: Point) -> bool:
        return False


class BentSectors(PrimalHeuristic):
    """Solves a few neighbouring subtrees with free crossings, and bends the answer."""

    def supports(self, problem: Problem) -> bool:
        return problem.bends

    def prepare(self) -> None:
        self._search: SectorSearch | None = None

    def _account(self) -> Account:
        return Account(Terms(0.3, 0.3, 1.0))

    def _is_ready(self, point: Point) -> bool:
        return self.context.budget.progress.layout is not None

    def search(self, point: Point) -> None:
        team = self.context
        if self._search is None:
            self._search = SectorSearch(
                self.problem, BentSubSolver(self.problem, team.cache), team.budget, nodes=6
            )
        if self._search.step():
            self.work = self._search.effort + 1e-6
