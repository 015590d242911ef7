"""Heuristics that dive below the LP's point. A dive inherits the LP's cuts, which no sub-problem does."""

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.method import option
from wfcr.core.support.arrays import Bools, Floats
from wfcr.matheuristics.primal.scheduled import Scheduled
from wfcr.solvers.branch_cut.dive import Dive
from wfcr.solvers.branch_cut.parts.account import Terms
from wfcr.solvers.branch_cut.parts.point import Point

_WORTHWHILE_GAP = 1.5e-3  # no dive begins within twice this share of the best layout
_SURE = (0.8, 0.65, 0.9)  # the use of a link from which it is fixed, dive by dive
_DEEPEST_GUIDE = 0.7  # of the way from the LP to the best layout
_MOST_TURBINES = 400  # a dive on more would take minutes
_NOISE = 0.5  # in the choice of strings, after the first dive


class _Diving(Scheduled):
    def supports(self, problem: Problem) -> bool:
        return not problem.bends

    def prepare(self) -> None:
        self._dives = 0

    def _has_room(self, point: Point) -> bool:
        value = point.master.lp.objective
        return bool(
            point.master.is_feasible
            and point.solver.incumbent.cost - value >= 2 * _WORTHWHILE_GAP * abs(value)
        )

    def _new_dive(self, point: Point, unfixed: Bools, gap: float) -> Dive:
        self._dives += 1
        seed = int(self.random.integers(2**30))
        return Dive(point, unfixed, seed, gap, _NOISE * (self._dives > 1), self._offer)

    def _step(self, dive: Dive) -> None:
        before = dive.solver.masters.work
        try:
            dive.step(self.context.budget)
        finally:
            self.work += dive.solver.masters.work - before + 1e-6

    def _offer(self, layout: Layout) -> None:
        self.context.budget.progress.offer(layout, self.name)


class ArcDive(_Diving):
    """Fixes the links that the LP is nearly sure of, and goes depth first."""

    nodes: int = option(10, "that end a dive", least=1)
    first_round: int = option(12, "the search's rounds before the first")

    def prepare(self) -> None:
        super().prepare()
        self._dive: Dive | None = None

    def _terms(self) -> Terms:
        return Terms(0.05, 0.15, 3.0)

    def _is_ready(self, point: Point) -> bool:
        if point.solver is None or point.master.has_routes or self.context.rounds < self.first_round:
            return False
        return self._dive is not None or (point.link_use is not None and self._has_room(point))

    def search(self, point: Point) -> None:
        if self._dive is None:
            sure = point.y > _SURE[self._dives % len(_SURE)]
            unfixed = point.master.unfixed.copy()
            unfixed[point.network.grades.tie_count :] &= sure | ~sure.any(axis=1, keepdims=True)
            self._dive = self._new_dive(point, unfixed, _WORTHWHILE_GAP)
        self._step(self._dive)
        if not self._dive.waiting or self._dive.nodes >= self.nodes:
            self._dive = None


class RouteDive(_Diving):
    """Fixes the string that the LP is surest of, cuts once, and goes on."""

    dead_ends: int = option(3, "that end a dive", least=1)

    def supports(self, problem: Problem) -> bool:
        return super().supports(problem) and problem.turbine_count <= _MOST_TURBINES

    def _terms(self) -> Terms:
        if self.problem.shape is Shape.RINGS:
            return Terms(0.03, 0.3, 3.0, credit=-0.5)
        return Terms(0.03, 0.6, 3.0, reward=3.0)

    def _is_ready(self, point: Point) -> bool:
        if point.solver is None or not point.master.has_routes or not self._has_room(point):
            return False
        is_first_on_strings = (
            not self._dives and self.problem.shape is Shape.STRINGS and self.context.rounds >= 2
        )
        return is_first_on_strings or bool(point.master.lp.rows.rounded.any())

    def search(self, point: Point) -> None:
        budget, top = self.context.budget, point.master.lp.objective
        dive = self._new_dive(point, point.master.unfixed.copy(), budget.progress.gap)
        guides: list[Floats | None] = []

        def keep_guide(_: object, below: Point) -> None:
            if below.master.lp.objective < top + _DEEPEST_GUIDE * (point.solver.incumbent.cost - top):
                guides[:] = [below.link_use]

        dive.solver.on_round = keep_guide
        while dive.waiting and dive.dead_ends < self.dead_ends and not budget.expired:
            self._step(dive)
        if guides and self.problem.shape is not Shape.RINGS:  # dives on rings mislead
            self.context.guide = guides[0]
