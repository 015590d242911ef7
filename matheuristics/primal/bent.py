"""The primal heuristics of a problem with bends."""

from wfcr.core.problem.problem import Problem
from wfcr.matheuristics.primal.bent_sectors import BentSubSolver
from wfcr.matheuristics.primal.bent_start import BentRouter, first_bent_layout, has_bent_routes
from wfcr.matheuristics.primal.sectors import SectorSearch
from wfcr.solvers.branch_cut.parts.account import Account, Terms
from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.proof.scheduler import has_candidates

_MOST_IDLE_TURNS = 12  # in a row


class BentSweep(PrimalHeuristic):
    """A first layout with bends: the sweep's, mended or bent."""

    def supports(self, problem: Problem) -> bool:
        return problem.bends

    def _begin(self) -> None:
        first_bent_layout(self.problem, self.context.budget, self.context.start)

    def _is_ready(self, point: Point) -> bool:
        return False


class BentRoutes(PrimalHeuristic):
    """Anneals strings or rings that may cross at a price, and bends them."""

    def supports(self, problem: Problem) -> bool:
        return has_bent_routes(problem) and not has_candidates(problem)

    def prepare(self) -> None:
        self._router: BentRouter | None = None

    def _account(self) -> Account:
        size = self.problem.turbine_count / 100
        return Account(Terms(0.2, 2.0, size, credit=2 * size, reward=size))

    def _is_ready(self, point: Point) -> bool:
        return self._router is None or self._router.idle_turns < _MOST_IDLE_TURNS

    def search(self, point: Point) -> None:
        self._router = self._router or BentRouter(self.problem, self.context.budget)
        self._router.turn()
        self.work = self._router.work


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
