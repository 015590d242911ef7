"""Layouts near the LP's solution: ruin and recreate, drawn towards it, and the best of all their branches."""

from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import Rule, rules_in_use
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.rebuilt_trees import TreeRebuilder
from wfcr.heuristics.rebuild.route_search import MOST_AT_ONCE, RouteSearch
from wfcr.heuristics.state.codings import repair
from wfcr.matheuristics.primal.scheduled import ScaledHeuristic, costs_of
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.parts.heuristic import WorkShare
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.proof.workbench import Workbench

_PLAIN_RULES = {Rule.RADIAL, Rule.RING, Rule.MAX_IN_LINKS, Rule.BRANCH_PRICE}
_TREE_STEPS, _COOLING_STEPS, _COOLING_HEAT = 12, 4, 0.05  # steps for each turbine


class _Turn(NamedTuple):
    from_rounding: bool  # or from the best layout
    pull: float  # what a link that the LP leaves out costs more, in typical links
    heat: float


# No one of them suits all farms: a strong pull misleads where the LP's solution is far from any layout.
# Routes first set out from the best layout. A rounded one ends dearer on average, but leads elsewhere.
_TURNS_OF_ROUTES = (
    _Turn(False, 0.8, 0.5),
    _Turn(False, 0.5, 0.8),
    _Turn(False, 1.5, 0.2),
    _Turn(True, 1.0, 0.3),
    _Turn(False, 0.0, 0.4),
    _Turn(True, 3.0, 0.5),
    _Turn(False, 0.5, 0.2),
    _Turn(True, 0.4, 0.15),
    _Turn(False, 2.0, 1.0),
)
_TURNS_OF_TREES = (
    _Turn(True, 1.0, 0.3),
    _Turn(False, 0.0, 0.4),
    _Turn(True, 3.0, 0.5),
    _Turn(False, 0.4, 0.3),
    _Turn(True, 0.4, 0.15),
    _Turn(False, 1.0, 0.6),
)
_UNGUIDED = _Turn(False, 0.0, 0.16)


def pool_of(bench: Workbench) -> BranchPool:
    return BranchPool(bench.shared(costs_of))


def has_plain_rules(problem: Problem) -> bool:
    """Whether trees can be rebuilt, and branches combined."""
    limits = problem.load_limits < np.minimum(problem.feeder_limits * problem.capacity, problem.total_load)
    return (
        rules_in_use(problem) <= _PLAIN_RULES and not limits.any() and problem.turbine_count <= MOST_AT_ONCE
    )


class _Rebuilding(ScaledHeuristic):
    _kinds: ClassVar[tuple[_Turn, ...]]
    steps: float = option(1.0, "multiplies the steps of a turn", least=0.01)
    heat: float = option(1.0, "multiplies the first temperature", least=0.01)
    pull: float = option(1.0, "multiplies what a link costs more if the LP leaves it out")

    def prepare(self) -> None:
        self._turns = 0

    def is_due(self) -> bool:
        return self.context.guide is not None

    def _next_turn(self, point: Point, takes_whole_farm: bool = True) -> tuple[Layout, Floats | None, _Turn]:
        """Its start, its guide and its kind."""
        bench = self.context
        link_use = point.link_use if bench.guide is None else bench.guide
        turn = self._kinds[self._turns % len(self._kinds) if bench.guide is None else 0]
        bench.guide = None
        self._turns += link_use is not None
        start = point.best
        if link_use is None:
            turn = _UNGUIDED
        elif start is None or (turn.from_rounding and takes_whole_farm):
            rounded = (link_use * self.random.uniform(0.7, 1, link_use.shape)).argmax(axis=1)
            start = Layout(repair(bench.shared(costs_of), rounded))
        assert start is not None
        return start, link_use, turn._replace(pull=turn.pull * self.pull, heat=turn.heat * self.heat)


class RouteRebuilding(_Rebuilding):
    """Ruin and recreate for strings and rings, with many trials at once."""

    _kinds = _TURNS_OF_ROUTES

    def supports(self, problem: Problem) -> bool:
        return super().supports(problem) and problem.shape is not Shape.TREES

    def usual_share(self) -> WorkShare:
        early = min(1, (self.problem.turbine_count / 130) ** 2)  # a small farm is soon proved
        if self.problem.shape is Shape.RINGS:
            return WorkShare(
                least=0.15, most=1.0, patience=2.0, head_start=0.5 * early - 0.05, reward=0.6 * early
            )
        return WorkShare(
            least=0.05, most=0.4 + 0.6 * early, patience=1.5, head_start=0.25 * early - 0.1, reward=0.07
        )  # one turn, and then the dive

    def is_ready(self, point: Point) -> bool:
        return point.best is not None or (point.link_use is not None and self._search.takes_whole_farm)

    @cached_property
    def _search(self) -> RouteSearch:
        pool = self.context.shared(pool_of) if has_plain_rules(self.problem) else None
        return RouteSearch(self.context.shared(costs_of), self.random, pool)

    def search(self, point: Point) -> list[Layout]:
        search = self._search
        start, link_use, turn = self._next_turn(point, search.takes_whole_farm)
        free = search.next_part(start)
        layout = search.anneal(start, free, self.steps, turn.heat, self.context.budget, link_use, turn.pull)
        self.work = search.work
        return [layout]


class TreeRebuilding(_Rebuilding):
    """Ruin and recreate for trees."""

    _kinds = _TURNS_OF_TREES

    def supports(self, problem: Problem) -> bool:
        return super().supports(problem) and problem.shape is Shape.TREES and has_plain_rules(problem)

    def usual_share(self) -> WorkShare:
        size = min(1, (self.problem.turbine_count / 160) ** 2)
        return WorkShare(
            least=0.02, most=0.2, patience=3.0, head_start=-1.2, reward=size
        )  # it waits, since sectors and dives gain faster at first

    def is_ready(self, point: Point) -> bool:
        return point.link_use is not None

    @cached_property
    def _rebuilder(self) -> TreeRebuilder:
        bench = self.context
        return TreeRebuilder(bench.shared(costs_of), bench.shared(pool_of), int(self.random.integers(2**30)))

    def search(self, point: Point) -> list[Layout]:
        costs, budget, n = self.context.shared(costs_of), self.context.budget, self.problem.turbine_count
        layout, link_use, turn = self._next_turn(point)
        assert link_use is not None
        edge_use = link_use + np.pad(link_use[:, :n].T, ((0, 0), (0, costs.node_count - n)))
        typical_length = costs.typical_link / (costs.problem.prices[1:].mean() or 1)
        surcharge = turn.pull * typical_length * (1 - np.sqrt(edge_use.clip(0, 1)))
        steps, cooling = (round(self.steps * count * n) for count in (_TREE_STEPS, _COOLING_STEPS))
        layout = self._rebuilder.anneal(layout, steps, turn.heat, budget, surcharge)
        self.work += effort.of_rebuilding(steps + cooling)
        return [self._rebuilder.anneal(layout, cooling, _COOLING_HEAT, budget)]


class Partitioning(ScaledHeuristic):
    """The cheapest layout that can be made of the branches that rebuilding has met: set partitioning."""

    nodes: int = option(3000, "of its search", least=1)

    def supports(self, problem: Problem) -> bool:
        return super().supports(problem) and has_plain_rules(problem)

    def prepare(self) -> None:
        self._size = 0

    def usual_share(self) -> WorkShare:
        return WorkShare(least=0.03, most=0.1, patience=1.0, head_start=-0.1, reward=0.3)

    def is_ready(self, point: Point) -> bool:
        return point.best is not None and len(self.context.shared(pool_of)) > self._size

    def search(self, point: Point) -> list[Layout]:
        pool, budget = self.context.shared(pool_of), self.context.budget
        assert point.best is not None
        pool.add_layout(point.best)
        size = len(pool)
        pool.pivots = pool.nodes = 0
        layout = pool.cheapest(budget.progress.cost, self.nodes, budget)
        self.work += effort.of_partitioning(size, pool.pivots, pool.nodes)
        self._size = len(pool)
        return [layout] if layout else []
