"""The search with bent cables.

A bent cable is never shorter than its link, so the problem without no-cross rules gives the bound.
Its layouts, with their crossings bent away, give the candidates.
"""

import heapq
import itertools
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from wfcr.core.budget import Budget
from wfcr.core.check import check
from wfcr.core.contacts import crossing_pairs
from wfcr.core.findings import Findings, Step
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem
from wfcr.core.progress import Progress
from wfcr.core.restriction import Answer, Restriction
from wfcr.heuristics.bending import Bender
from wfcr.matheuristics.repair import first_layout
from wfcr.matheuristics.sectors import SectorSearch
from wfcr.matheuristics.supply import prove_supplied
from wfcr.solvers.exact import ExactSubSolver, prove

_NODES = 8  # for one solve without no-cross rules


def solve_bent(problem: Problem, budget: Budget, start: Layout | None, with_bound: bool = True) -> Findings:
    progress, solver = budget.progress, BentSubSolver(problem)
    straight = problem.replace(bends=False)
    first_layout(straight, ExactSubSolver(straight), budget.share(0.1), start, whole=False)

    relaxed = Progress(solver.relaxed, progress.gap, progress.started)
    if progress.layout is not None:
        relaxed.offer(Layout(progress.layout.successor, progress.layout.ties), "start")

    def pass_on(step: Step) -> None:
        if step.source and relaxed.layout is not None:
            solver.offer_bent(relaxed.layout, relaxed.cost, budget, step.source)
        if with_bound and relaxed.bound is not None:
            progress.raise_bound(relaxed.bound)

    relaxed.on_change = pass_on
    part = replace(budget.share(0.45), progress=relaxed)
    if with_bound:
        prove_supplied(solver.relaxed, part, None)
    else:
        first_layout(solver.relaxed, ExactSubSolver(solver.relaxed), part, None, whole=True)
    progress.iterations = relaxed.iterations

    # The straight problem must hold nothing cheaper. With a good cutoff that is soon shown.
    sectors = SectorSearch(problem, solver, budget, nodes=6)
    for stage in (budget.share(0.8), budget):
        for _ in stage.steps():
            if progress.settled or not sectors.step(stage):
                break
        if stage is not budget and not progress.settled:
            _try_straight(straight, budget)
    if (
        progress.layout is not None
        and not progress.settled
        and not budget.expired
        and budget.iterations is None
    ):
        progress.message = (
            "no sector gains any more" + with_bound * "; the bound ignores crossings, so a gap can remain"
        )
    return progress.findings()


def _try_straight(straight: Problem, budget: Budget) -> None:
    own = Progress(straight, budget.progress.gap)

    def pass_on(step: Step) -> None:
        if step.source and own.layout is not None:
            budget.progress.offer(own.layout, step.source)

    own.on_change = pass_on
    prove(straight, replace(budget, progress=own), cutoff=budget.progress.cost)


class BentSubSolver:
    """Solves a neighbourhood without no-cross rules and bends the answer; then again, without each of
    two links that crossed. An iteration of the budget is one such solve.
    """

    def __init__(self, problem: Problem) -> None:
        self.relaxed = problem.replace(bends=False, crossing_price=0, clearance=0)
        self._problem, self._bender, self._solver = problem, Bender(problem), ExactSubSolver(self.relaxed)

        self._describe = lru_cache(maxsize=1)(
            lambda layout: (self._conflicts(layout), check(problem, layout).links)
        )

    def offer_bent(self, layout: Layout, relaxed_cost: float, budget: Budget, source: str) -> None:
        if (bent := self._bender.bend(layout, budget, budget.progress.cost - relaxed_cost)) is not None:
            budget.progress.offer(bent, source)

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        progress, order = budget.progress, itertools.count()
        elsewhere = self._detours_elsewhere(restriction)
        queue, seen = [(0.0, next(order), frozenset[tuple[int, int]]())], set()
        solves, effort, complete = 0, 0.0, True
        while queue and queue[0][0] < progress.cost - elsewhere:
            if solves == budget.iterations or budget.expired:
                return Answer(complete=False, effort=effort)
            banned = heapq.heappop(queue)[2]
            allowed = np.ones(self._problem.links.length.shape, dtype=bool)
            for a, b in banned:
                allowed[a, b] = False
                if b < len(allowed):
                    allowed[b, a] = False
            narrowed = replace(restriction, allowed=allowed, source="")
            answer = self._solver.solve(narrowed, progress.cost - elsewhere, budget.part(iterations=_NODES))
            solves, effort, complete = solves + 1, effort + answer.effort, complete and answer.complete
            if answer.layout is not None:
                self.offer_bent(answer.layout, answer.cost, budget, restriction.source)
                for link in self._worst_conflict(answer.layout, restriction):
                    if (child := banned | {link}) not in seen:
                        seen.add(child)
                        heapq.heappush(queue, (answer.cost, next(order), child))
        return Answer(complete=complete or (budget.iterations or 0) > 100, effort=effort)

    def _conflicts(self, layout: Layout) -> list[tuple[int, ...]]:
        """Links, by position, that can't all stay straight."""
        problem, ends = self._problem, layout.pairs.tolist()
        paths = [problem.links.path(*link) for link in ends] if problem.crossing_price is None else []
        too_close = [(k,) for k, (a, b) in enumerate(ends) if not problem.links.allowed[a, b]]
        return [*(crossing_pairs(paths) if paths else ()), *too_close]

    def _worst_conflict(self, layout: Layout, restriction: Restriction) -> list[tuple[int, int]]:
        """The free links of the conflict whose shorter link is longest: it is likely the dearest to bend."""
        ends, length = layout.pairs, self._problem.links.unrestricted_length
        own = [
            conflict
            for conflict in self._conflicts(layout)
            if restriction.free[ends[list(conflict), 0]].any()
        ]
        worst = max(own, key=lambda conflict: min(length[tuple(ends[k])] for k in conflict), default=())
        return [
            (a, b) for a, b in ends[[k for k in worst if k < len(length)]].tolist() if restriction.free[a]
        ]

    def _detours_elsewhere(self, restriction: Restriction) -> float:
        """What the bends cost that the free turbines have no part in."""
        layout, problem = restriction.layout, self._problem
        ends = layout.pairs
        involved = restriction.free[ends[:, 0]]
        conflicts, links = self._describe(layout)
        for conflict in [c for c in conflicts if involved[list(c)].any()]:
            involved[list(conflict)] = True
        extra = 0.0
        for (a, b), link, own in zip(ends.tolist(), links, involved, strict=True):
            extra += 0 if own else link.cost * (1 - problem.links.unrestricted_length[a, b] / link.length)
        return extra if math.isfinite(extra) else 0.0
