"""Solving a neighbourhood of a layout whose cables may bend."""

import heapq
import itertools
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from wfcr.core.geometry.contacts import crossing_pairs, node_crossings
from wfcr.core.judge.bill import Link
from wfcr.core.judge.check import check
from wfcr.core.problem.free_crossings import without_crossing_rules
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.heuristics.bends.bending import Bender
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

_NODES = 8  # for one solve without no-cross rules
_THOROUGH = 100  # solves; a neighbourhood that has had more counts as searched


class BentSubSolver:
    """Solves a neighbourhood without no-cross rules and bends the answer; then again, without each of
    two links that crossed. An iteration of the budget is one such solve.
    """

    def __init__(self, problem: Problem, cache: CoefficientCache | None = None) -> None:
        self.relaxed = without_crossing_rules(problem)
        self._problem = problem
        self._bender = Bender(problem)
        self._solver = ExactSubSolver(self.relaxed, cache)

        self._describe = lru_cache(maxsize=1)(self._conflicts_and_links)

    def offer_bent(self, layout: Layout | None, budget: Budget, source: str, thorough: bool = True) -> None:
        """Bend a layout's crossings away, and offer it if that succeeds."""
        if layout is not None and (bent := self._bender.mend(layout, budget, thorough)) is not None:
            budget.progress.offer(bent, source)

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        """Offer the bent layouts that the neighbourhood gives."""
        progress = budget.progress
        order = itertools.count()
        elsewhere = self._detours_elsewhere(restriction)
        queue = [(0.0, next(order), frozenset[tuple[int, int]]())]
        seen = set()
        solves = 0
        effort = 0.0
        complete = True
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
            solves += 1
            effort += answer.effort
            complete = complete and answer.complete
            if answer.layout is not None:
                self.offer_bent(answer.layout, budget, restriction.source)
                for link in self._worst_conflict(answer.layout, restriction):
                    if (child := banned | {link}) not in seen:
                        seen.add(child)
                        heapq.heappush(queue, (answer.cost, next(order), child))
        was_thorough = (budget.iterations or 0) > _THOROUGH
        return Answer(complete=complete or was_thorough, effort=effort)

    def _conflicts_and_links(self, layout: Layout) -> tuple[list[tuple[int, ...]], list[Link]]:
        return self._conflicts(layout), check(self._problem, layout).links

    def _conflicts(self, layout: Layout) -> list[tuple[int, ...]]:
        """Links, by position, that can't all stay straight."""
        problem = self._problem
        ends = layout.pairs.tolist()
        too_close = [(place,) for place, (a, b) in enumerate(ends) if not problem.links.allowed[a, b]]
        if problem.crossings is not Crossings.FORBIDDEN or not ends:
            return [*too_close]
        paths = [problem.links.path(*link) for link in ends]
        at_nodes = []
        for passing, node in node_crossings(problem.nodes, ends, paths):
            links_at_node = [place for place, link in enumerate(ends) if node in link]
            at_nodes.append((passing, *links_at_node))
        return [*crossing_pairs(paths), *at_nodes, *too_close]

    def _worst_conflict(self, layout: Layout, restriction: Restriction) -> list[tuple[int, int]]:
        """The free links of the conflict whose shorter link is longest: it is likely the dearest to bend."""
        ends = layout.pairs
        length = self._problem.links.unrestricted_length
        involving = [
            conflict
            for conflict in self._conflicts(layout)
            if restriction.free[ends[list(conflict), 0]].any()
        ]

        def shortest_link(conflict: tuple[int, ...]) -> float:
            return float(min(length[tuple(ends[place])] for place in conflict))

        worst = max(involving, key=shortest_link, default=())
        loaded_links = ends[[place for place in worst if place < len(length)]]
        return [(a, b) for a, b in loaded_links.tolist() if restriction.free[a]]

    def _detours_elsewhere(self, restriction: Restriction) -> float:
        """What the bends cost that the free turbines have no part in."""
        layout = restriction.layout
        problem = self._problem
        ends = layout.pairs
        involved = restriction.free[ends[:, 0]]
        conflicts, links = self._describe(layout)
        touched = [conflict for conflict in conflicts if involved[list(conflict)].any()]
        for conflict in touched:
            involved[list(conflict)] = True
        extra = 0.0
        for (a, b), link, is_involved in zip(ends.tolist(), links, involved, strict=True):
            if not is_involved:
                extra += link.cost * (1 - problem.links.unrestricted_length[a, b] / link.length)
        return extra if math.isfinite(extra) else 0.0
