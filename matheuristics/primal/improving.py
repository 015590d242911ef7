"""The primal heuristics that improve a layout, or round the LP's solution."""

import math
from dataclasses import replace

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.method import option
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Restriction
from wfcr.heuristics.search.vns import Vns
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.forest import Forest
from wfcr.heuristics.state.searching import BestSoFar
from wfcr.matheuristics.primal.rebuilding import has_plain_rules, pool_of
from wfcr.matheuristics.primal.scheduled import Scheduled, costs_of
from wfcr.matheuristics.primal.sectors import SectorSearch
from wfcr.solvers.branch_cut.model.effort import of_moves
from wfcr.solvers.branch_cut.parts.account import Terms
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.proof.scheduler import has_candidates


class _Improving(Scheduled):
    def supports(self, problem: Problem) -> bool:
        return not (problem.bends or has_candidates(problem))

    def prepare(self) -> None:
        n = self.problem.turbine_count
        self._size = size = min(1, (n / 160) ** 2)
        self._is_ring = self.problem.shape is Shape.RINGS
        self._patience, self._lead, self._reward = 0.6, 0.3 * size, size
        if self.problem.shape is Shape.STRINGS:
            self._lead, self._reward = 0.6 * self._lead, 0.5 * self._reward

    def _is_ready(self, point: Point) -> bool:
        return point.link_use is not None

    def _combine(self, first: Layout | None, second: Layout) -> None:
        """RINS: keep the links on which two layouts agree, and search the rest."""
        team = self.context
        progress = team.budget.progress
        if first is not None and progress.layout is not None:
            free = first.successor != second.successor
            if 1 < free.sum() <= 50:
                team.sub_solver.solve(
                    Restriction(progress.layout, free, source="rins"),
                    progress.cost,
                    team.budget.part(iterations=6),
                )

    def _pool(self, layout: Layout | None) -> None:
        if layout is not None and has_plain_rules(self.problem):
            self.context.shared(pool_of).add_layout(layout)


class Rounding(_Improving):
    """Rounds the LP's solution to a tree, and improves it by local search."""

    def supports(self, problem: Problem) -> bool:
        return super().supports(problem) and problem.shape is Shape.TREES and problem.turbine_count <= 250

    def _terms(self) -> Terms:
        n = self.problem.turbine_count
        return Terms(0.02, 0.04, self._patience, -100 / n * of_moves(2 * n, n))

    def search(self, point: Point) -> None:
        budget, costs, use = self.context.budget, self.context.shared(costs_of), point.link_use
        assert use is not None
        self.work += of_moves(2 * costs.n, costs.n)
        forest = Forest(costs, repair(costs, (use * self.random.uniform(0.7, 1, use.shape)).argmax(axis=1)))
        shakes, seed = math.ceil(costs.n / 2), int(self.random.integers(2**30))
        own = replace(budget, progress=Progress(self.problem), iterations=shakes, seed=seed)
        forest.descend(costs.hard_penalty, own)
        Vns().improve(forest, own, BestSoFar(own, "rounding"))
        if (found := own.progress.layout or own.progress.draft) is not None:
            budget.progress.offer(found, "rounding")
            self._pool(own.progress.layout)
            self._combine(point.best, found)


class Sectors(_Improving):
    """Solves a few neighbouring subtrees at a time exactly."""

    nodes: int = option(6, "for one sector at first; fourfold on each later pass", least=1)

    def prepare(self) -> None:
        super().prepare()
        self._search: SectorSearch | None = None

    def _terms(self) -> Terms:
        share = max(0.06, self._size) * (
            0.2 if self._is_ring else 0.1 if self.problem.shape is Shape.STRINGS else 1
        )
        return Terms(0.03, share, self._patience, 0 if self._is_ring else self._lead, self._reward)

    def _is_ready(self, point: Point) -> bool:
        return self.context.budget.progress.layout is not None

    def search(self, point: Point) -> None:
        team, largest = self.context, min(0.5 * self.problem.turbine_count, 80)
        self._search = self._search or SectorSearch(
            self.problem, team.sub_solver, team.budget, self.nodes, largest
        )
        self._search.step()
