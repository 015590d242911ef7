"""Layouts near the LP's solution: ruin and recreate, drawn towards it, and the best of all their branches."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import rules_in_use
from wfcr.core.rules.rule import Rule
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.searches import MOST_AT_ONCE, PartSearch, can_anneal_partition, search_for
from wfcr.heuristics.state.codings import rounded_at_random
from wfcr.matheuristics.primal.first import solve_round_faults
from wfcr.matheuristics.primal.scheduled import ScaledHeuristic, costs_of
from wfcr.matheuristics.primal.turns import (
    FIRST_TURNS_OF_TREES,
    TURNS_OF_ROUTES,
    TURNS_OF_TREES,
    UNGUIDED,
    TurnKind,
)
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.parts.heuristic import WorkShare
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.proof.workbench import Workbench

_PLAIN_RULES = {Rule.RADIAL, Rule.RING, Rule.MAX_IN_LINKS, Rule.BRANCH_PRICE}


_FIRST_SWEEPS = 0.4  # of a run on trees
_SWEEPS_A_SECOND = 0.05  # more, for the search's work so far,
_MOST_SWEEPS = 1.0  # up to these

_SMALL_FARM = 130  # turbines; a smaller one is soon proved


def pool_of(bench: Workbench) -> BranchPool:
    """The pool of branches that a bench's heuristics share."""
    return BranchPool(bench.shared(costs_of))


def has_plain_rules(problem: Problem) -> bool:
    """Whether trees can be rebuilt, and branches combined."""
    load_limit_binds = problem.load_limits < np.minimum(
        problem.feeder_limits * problem.capacity, problem.total_load
    )
    return (
        not problem.sizes_rings
        and rules_in_use(problem) <= _PLAIN_RULES
        and not load_limit_binds.any()
        and problem.turbine_count <= MOST_AT_ONCE
    )


class _Rebuilding(ScaledHeuristic):
    _kinds: ClassVar[tuple[TurnKind, ...]]
    _first_kinds: ClassVar[tuple[TurnKind, ...]] = ()
    steps: float = option(1.0, "multiplies the steps of a turn", least=0.01)
    heat: float = option(1.0, "multiplies the first temperature", least=0.01)
    pull: float = option(1.0, "multiplies what a link costs more if the LP leaves it out")

    def prepare(self) -> None:
        self._turns = 0
        self._opening = list(self._first_kinds)

    def is_due(self) -> bool:
        return self.context.guide is not None

    def _next_turn(
        self, point: Point, takes_whole_farm: bool = True
    ) -> tuple[Layout, Floats | None, TurnKind]:
        """Its start, its guide and its kind."""
        bench = self.context
        link_use = point.link_use
        turn = self._kinds[self._turns % len(self._kinds)]
        if bench.guide is not None:
            link_use = bench.guide
            turn = self._kinds[0]
            bench.guide = None
        start = point.best
        if self._opening and start is not None:
            turn = self._opening.pop() if takes_whole_farm else self._opening[0]  # each part is new
        elif link_use is None:
            turn = UNGUIDED
        else:
            self._turns += 1
            if start is None or (turn.from_rounding and takes_whole_farm):
                start = Layout(rounded_at_random(bench.shared(costs_of), link_use, self.random))
        assert start is not None
        return start, link_use, turn._replace(pull=turn.pull * self.pull, heat=turn.heat * self.heat)

    def is_ready(self, point: Point) -> bool:
        return point.best is not None or (point.link_use is not None and self._search.takes_whole_farm)

    def _usual_sweeps(self) -> float:
        return 1.0

    @cached_property
    def _search(self) -> PartSearch:
        pool = self.context.shared(pool_of) if has_plain_rules(self.problem) else None
        return search_for(self.context.shared(costs_of), self.random, pool)

    def search(self, point: Point) -> list[Layout]:
        search = self._search
        start, link_use, turn = self._next_turn(point, search.takes_whole_farm)
        free = search.next_part(start)
        sweeps = self.steps * self._usual_sweeps()
        layout = search.anneal(start, free, sweeps, turn.heat, self.context.budget, link_use, turn.pull)
        self.work = search.work
        return [layout]


class RouteRebuilding(_Rebuilding):
    """Ruin and recreate for strings and rings, with many trials at once."""

    _kinds = TURNS_OF_ROUTES

    def supports(self, problem: Problem) -> bool:
        return super().supports(problem) and problem.shape is not Shape.TREES

    def usual_share(self) -> WorkShare:
        size = min(1, (self.problem.turbine_count / _SMALL_FARM) ** 2)
        if self.problem.shape is Shape.RINGS:
            return WorkShare(
                least=0.15, most=1.0, patience=2.0, head_start=0.5 * size - 0.05, reward=0.6 * size
            )
        return WorkShare(
            least=0.05, most=0.4 + 0.6 * size, patience=1.5, head_start=0.25 * size - 0.1, reward=0.07
        )  # one turn, and then the dive


class TreeRebuilding(_Rebuilding):
    """Anneals the partition of the turbines into subtrees, as the method `partition-annealing` does."""

    _first_kinds = FIRST_TURNS_OF_TREES
    _kinds = TURNS_OF_TREES

    def supports(self, problem: Problem) -> bool:
        is_for_bends = self.context.serves_bends  # the annealing that bends its layouts gains more
        return super().supports(problem) and can_anneal_partition(problem) and not is_for_bends

    def usual_share(self) -> WorkShare:
        size = min(1, (self.problem.turbine_count / _SMALL_FARM) ** 2)
        return WorkShare(least=0.05, most=min(size, 0.6), patience=0.7, head_start=0.1, reward=0.5 * size)

    def _usual_sweeps(self) -> float:
        return min(_MOST_SWEEPS, _FIRST_SWEEPS + _SWEEPS_A_SECOND * self.context.search_work)

    def search(self, point: Point) -> list[Layout]:
        """A crossing or two are often left, and an exact search removes those."""
        (draft,) = super().search(point)
        verdict = check(self.problem, draft)
        is_cheaper = sum(verdict.cost_parts.values()) < self.context.budget.progress.cost
        if verdict.faults and verdict.links and is_cheaper:
            solve_round_faults(self.context, draft, self.name)
        return [draft]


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

    def is_due(self) -> bool:
        """Annealed subtrees are good far more often than their layouts, so each run is followed up."""
        return self.problem.shape is Shape.TREES

    def search(self, point: Point) -> list[Layout]:
        pool = self.context.shared(pool_of)
        budget = self.context.budget
        assert point.best is not None
        pool.add_layout(point.best)
        layout = pool.cheapest(budget.progress.cost, self.nodes, budget)
        self.work += effort.of_partitioning(*pool.last_search)
        self._size = len(pool)
        return [layout] if layout else []
