"""The heuristic that dives below the LP's point. It inherits the LP's cuts, which no sub-problem does."""

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import new_seed
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats
from wfcr.matheuristics.primal.scheduled import ScaledHeuristic
from wfcr.solvers.branch_cut.dive import Dive
from wfcr.solvers.branch_cut.model.effort import LEAST_WORK
from wfcr.solvers.branch_cut.parts.heuristic import WorkShare
from wfcr.solvers.branch_cut.parts.point import Point

_WORTHWHILE_GAP = 3e-3  # no dive begins within this share of the best layout
_DEEPEST_GUIDE = 0.7  # of the way from the LP to the best layout
_MOST_TURBINES = 400  # a dive on more would take minutes
_NOISE = 0.5  # in the choice of strings, after the first dive
_LARGE = 250  # turbines; a dive on more takes many seconds, which it must first earn


class RouteDive(ScaledHeuristic):
    """Fixes the string or subtree that the LP is surest of, cuts once, and goes on."""

    dead_ends: int = option(3, "that end a dive", least=1)

    def supports(self, problem: Problem) -> bool:
        prices_many_designs = problem.sizes_rings  # a dive would take longer than the search
        is_beyond = problem.bends or problem.chooses_turbines or prices_many_designs
        return not is_beyond and problem.turbine_count <= _MOST_TURBINES

    def prepare(self) -> None:
        self._dives = 0

    @property
    def _is_large(self) -> bool:
        return self.problem.turbine_count > _LARGE

    def usual_share(self) -> WorkShare:
        if self.problem.shape is Shape.RINGS:
            return WorkShare(least=0.03, most=0.3, patience=3.0, head_start=-0.5)
        return WorkShare(
            least=0.03, most=0.8, patience=3.0, head_start=-1.0 if self._is_large else 0.0, reward=3.0
        )

    def is_due(self) -> bool:
        """On strings a dive gains most, so the first does not wait for its turn."""
        is_first_on_strings = not self._dives and self.problem.shape is Shape.STRINGS
        return is_first_on_strings and self.context.rounds >= 2 and not self._is_large

    def is_ready(self, point: Point) -> bool:
        if point.solver is None or not point.master.has_routes or not self._has_room(point):
            return False
        return self.is_due() or bool(point.master.lp.rows.rounded.any())

    def search(self, point: Point) -> None:
        budget = self.context.budget
        first_value = point.master.lp.objective
        noise = _NOISE if self._dives else 0.0
        self._dives += 1
        dive = Dive(point, new_seed(self.random), budget.progress.gap, noise, self._offer)
        guides: list[Floats | None] = []

        def keep_guide(_: object, below: Point) -> None:
            room = _cost_to_beat(point) - first_value
            if below.master.lp.objective < first_value + _DEEPEST_GUIDE * room:
                guides[:] = [below.link_use]

        while dive.waiting and dive.dead_ends < self.dead_ends and not budget.expired:
            work_before = dive.solver.masters.work
            try:
                dive.step(budget, keep_guide)
            finally:
                self.work += dive.solver.masters.work - work_before + LEAST_WORK
        if guides and self.problem.shape is not Shape.RINGS:  # dives on rings mislead
            self.context.guide = guides[0]

    def _has_room(self, point: Point) -> bool:
        value = point.master.lp.objective
        return bool(point.master.is_feasible and _cost_to_beat(point) - value >= _WORTHWHILE_GAP * abs(value))

    def _offer(self, layout: Layout) -> None:
        self.context.budget.progress.offer(layout, self.name)


def _cost_to_beat(point: Point) -> float:
    assert point.solver is not None
    return point.solver.incumbent.cost
