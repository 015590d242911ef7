"""The primal heuristics of a problem with bends."""

from wfcr.core.problem.problem import Problem
from wfcr.matheuristics.primal.bent_sectors import BentSubSolver
from wfcr.matheuristics.primal.bent_start import BentRouter, first_bent_layout, has_bent_routes
from wfcr.matheuristics.primal.scheduled import StageHeuristic
from wfcr.matheuristics.primal.sectors import SectorSearch
from wfcr.solvers.branch_cut.model.effort import LEAST_WORK
from wfcr.solvers.branch_cut.parts.heuristic import WorkShare
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.proof.scheduler import has_candidates

_MOST_IDLE_TURNS = 20  # in a row
_NODES_OF_A_SECTOR = 6


class BentSweep(StageHeuristic):
    """A first layout with bends: the sweep's, mended or bent."""

    def supports(self, problem: Problem) -> bool:
        return problem.bends and not problem.chooses_turbines

    def begin(self) -> None:
        first_bent_layout(self.problem, self.context.budget, self.context.start)


class BentRoutes(StageHeuristic):
    """Anneals routes that may cross at a price, and bends them."""

    def supports(self, problem: Problem) -> bool:
        return has_bent_routes(problem) and not (has_candidates(problem) or problem.chooses_turbines)

    def prepare(self) -> None:
        self._router: BentRouter | None = None

    def work_share(self) -> WorkShare:
        size = self.problem.turbine_count / 100
        return WorkShare(least=0.5, most=2.0, patience=size, head_start=2 * size, reward=size)

    def is_ready(self, point: Point) -> bool:
        return self._router is None or self._router.idle_turns < _MOST_IDLE_TURNS

    def search(self, point: Point) -> None:
        self._router = self._router or BentRouter(self.problem, self.context.budget)
        self._router.turn(point.link_use)
        self.work = self._router.work


class BentSectors(StageHeuristic):
    """Solves a few neighbouring subtrees with free crossings, and bends the answer."""

    def supports(self, problem: Problem) -> bool:
        return problem.bends and not problem.chooses_turbines

    def prepare(self) -> None:
        self._search: SectorSearch | None = None

    def work_share(self) -> WorkShare:
        return WorkShare(least=0.3, most=0.3, patience=1.0)

    def is_ready(self, point: Point) -> bool:
        return self.context.budget.progress.layout is not None

    def search(self, point: Point) -> None:
        bench = self.context
        if self._search is None:
            solver = BentSubSolver(self.problem, bench.cache)
            self._search = SectorSearch(self.problem, solver, bench.budget, _NODES_OF_A_SECTOR)
        if self._search.step():
            self.work = self._search.effort + LEAST_WORK
