"""The primal heuristics that improve a layout, or round the LP's solution."""

import math
from dataclasses import replace

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import new_seed
from wfcr.core.run.options import option
from wfcr.core.run.restriction import Restriction
from wfcr.heuristics.rebuild.searches import can_anneal_partition
from wfcr.heuristics.search.vns import Vns
from wfcr.heuristics.state.codings import rounded_at_random
from wfcr.heuristics.state.forest import Forest
from wfcr.heuristics.state.searching import BestSoFar
from wfcr.matheuristics.primal.scheduled import ScaledHeuristic, costs_of
from wfcr.matheuristics.primal.sectors import SectorSearch
from wfcr.solvers.branch_cut.model.effort import of_moves
from wfcr.solvers.branch_cut.parts.heuristic import WorkShare
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.proof.scheduler import has_candidates

_MOST_ROUNDED = 250  # turbines; a move costs their square
_MOST_COMBINED = 50  # turbines in which two layouts differ
_NODES_TO_COMBINE = 6
_SMALL_FARM = 160  # turbines; a smaller one is soon proved
_LEAST_SIZE = 0.06  # as a share of that one's square
_LARGEST_SECTOR = 80  # turbines
_PATIENCE = 0.6


class Rounding(ScaledHeuristic):
    """Rounds the LP's solution to a tree and improves it by local search, where rebuilding can't go."""

    def supports(self, problem: Problem) -> bool:
        is_needed = problem.shape is Shape.TREES and not can_anneal_partition(problem)
        return super().supports(problem) and is_needed and problem.turbine_count <= _MOST_ROUNDED

    def usual_share(self) -> WorkShare:
        turbine_count = self.problem.turbine_count
        first_turn = 100 / turbine_count * of_moves(2 * turbine_count, turbine_count)
        return WorkShare(least=0.02, most=0.04, patience=_PATIENCE, head_start=-first_turn)

    def is_ready(self, point: Point) -> bool:
        return point.link_use is not None

    def search(self, point: Point) -> None:
        budget = self.context.budget
        costs = self.context.shared(costs_of)
        assert point.link_use is not None
        self.work += of_moves(2 * costs.n, costs.n)
        forest = Forest(costs, rounded_at_random(costs, point.link_use, self.random))
        shakes = math.ceil(costs.n / 2)
        seed = new_seed(self.random)
        apart = replace(budget.apart(self.problem), iterations=shakes, seed=seed)
        forest.descend(costs.hard_penalty, apart)
        Vns().improve(forest, apart, BestSoFar(apart, self.name))
        if (found := apart.progress.layout or apart.progress.draft) is not None:
            budget.progress.offer(found, self.name)
            self._combine(point.best, found)

    def _combine(self, first: Layout | None, second: Layout) -> None:
        """RINS (Danna et al., 2005): keep the links on which two layouts agree, and search the rest."""
        bench = self.context
        progress = self.context.budget.progress
        if first is None or progress.layout is None:
            return
        free = first.successor != second.successor
        if 1 < free.sum() <= _MOST_COMBINED:
            restriction = Restriction(progress.layout, free, source="rins")
            bench.sub_solver.solve(
                restriction, progress.cost, bench.budget.part(iterations=_NODES_TO_COMBINE)
            )


class ExactSectors(ScaledHeuristic):
    """Solves a few neighbouring subtrees at a time exactly."""

    name = "sectors"
    nodes: int = option(6, "for one sector at first; fourfold on each later pass", least=1)

    def supports(self, problem: Problem) -> bool:
        return not (problem.bends or has_candidates(problem))

    def prepare(self) -> None:
        self._search: SectorSearch | None = None

    def usual_share(self) -> WorkShare:
        size = min(1, (self.problem.turbine_count / _SMALL_FARM) ** 2)
        if can_anneal_partition(self.problem):  # annealing gains faster, so they only add to it
            return WorkShare(least=0.02, most=0.1, patience=_PATIENCE / 2, head_start=-0.1, reward=0.1)
        if self.problem.shape is Shape.TREES:  # they gain fast at first, and then the LP is the better guide
            return WorkShare(
                least=0.03, most=0.1, patience=_PATIENCE / 2, head_start=0.3 * size, reward=0.25 * size
            )
        return WorkShare(
            least=0.03, most=0.2 * max(_LEAST_SIZE, size), patience=_PATIENCE, head_start=0, reward=0.5 * size
        )

    def is_ready(self, point: Point) -> bool:
        return self.context.budget.progress.layout is not None

    def search(self, point: Point) -> None:
        bench = self.context
        largest = min(0.5 * self.problem.turbine_count, _LARGEST_SECTOR)
        self._search = self._search or SectorSearch(
            self.problem, bench.sub_solver, bench.budget, self.nodes, largest
        )
        self._search.step()
