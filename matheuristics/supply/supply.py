"""Layouts for the exact search, found in the pauses that it allows."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfcr.core.judge.findings import relative_gap
from wfcr.core.problem.cases import likely_substations
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Restriction
from wfcr.core.run.stage import Stage
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.search.vns import Vns
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest
from wfcr.heuristics.state.searching import BestSoFar
from wfcr.matheuristics.supply.recombining import Recombiner, can_recombine
from wfcr.matheuristics.supply.repair import first_layout
from wfcr.matheuristics.supply.routes import MOST_TURBINES, Router
from wfcr.matheuristics.supply.sectors import SectorSearch
from wfcr.solvers.branch_cut.cuts.string_templates import TemplateShelf
from wfcr.solvers.branch_cut.model.account import Account
from wfcr.solvers.branch_cut.model.effort import of_moves
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

_ROUNDING_LIMIT = 250  # turbines; a move costs their square
_MOST_COMBINED = 50  # turbines
_ROUTING_STEPS = 3  # of PyVRP, for each turbine
_SHAKES, _SHAKES_OF_THE_BEST = 25, 8
EFFORT_BEFORE_A_CASE = 0.3  # most are ruled out sooner
_NODES = 6  # of a sub-problem


class Source(NamedTuple):
    """``turn`` gets the LP's solution, if there is one. It returns its effort, or None if it can't run."""

    turn: Callable[[Floats | None], float | None]
    account: Account


class Supply:
    """Call it with the search's effort and its LP solution. Each source then runs while it has credit."""

    def __init__(self, problem: Problem, budget: Budget, start: Layout | None, shelf: TemplateShelf) -> None:
        self._problem, self._budget, self._random = problem, budget, budget.random()
        self._solver, n = ExactSubSolver(problem, shelf), problem.turbine_count
        has_routes = problem.shape is not Shape.TREES and n <= MOST_TURBINES
        self._router = Router(problem, budget, "routes") if has_routes else None
        first_layout(problem, self._solver, budget, start, whole=False, router=self._router)
        self._sectors = SectorSearch(problem, self._solver, budget, nodes=_NODES, largest=min(0.5 * n, 80))
        self._recombiner = Recombiner(self._costs, budget) if can_recombine(problem) else None
        self._rounding_effort = 0.0
        # A small farm is soon proved, so only a large one pays for layouts before the bound.
        size, is_ring = min(1, (n / 160) ** 2), problem.shape is Shape.RINGS
        patience, lead, reward = 0.006 * n, 0.003 * n * size, 0.01 * n * size
        self._sources: list[Source] = []
        if has_routes and not is_ring:  # dives soon do better
            lead, reward = 0.6 * lead, 0.5 * reward
        if self._router is not None:
            account = Account(0.01, 0.05, patience / 2, lead / 20, reward * 0.1)
            self._sources.append(Source(self._shake, account))
        elif n <= _ROUNDING_LIMIT:
            self._sources.append(Source(self._round, Account(0.02, 0.04, patience, -of_moves(2 * n, n))))
        if self._router is not None and is_ring:
            self._sources.append(Source(self._route, Account(0.12, 0.3, 3 * patience, -0.006 * n, reward)))
        share = max(0.06, size) * (0.2 if is_ring else 0.1 if has_routes else 1)
        self._sources.append(
            Source(self._solve_sector, Account(0.03, share, patience, 0 if is_ring else lead, reward))
        )
        if self._recombiner is not None:
            credit = 3 * lead if is_ring else -2.0 if has_routes else -0.2
            least = 0.25 if is_ring else 0.02  # rings gain late and seldom, but much
            self._sources.append(Source(self._rebuild, Account(least, 0.6, 5 * patience, credit, reward)))

    @cached_property
    def _costs(self) -> Costs:
        return Costs(self._problem) if self._router is None else self._router.costs

    def __call__(self, effort: float, link_use: Floats) -> None:
        budget, progress = self._budget, self._budget.progress
        use = link_use if link_use.sum() > self._problem.turbine_count - 0.5 else None
        if effort == math.inf:  # without a search to return to, the iteration limit counts sectors
            self._solver.most_effort = math.inf
            for _ in budget.steps():
                turns = [source.turn(None) for source in self._sources]
                if progress.settled or not any(turns):
                    return
            return
        self._solver.most_effort = max(0.15, 0.03 * effort)
        for source in self._sources:
            source.account.earn(
                effort, relative_gap(progress.cost, progress.bound) if progress.layout else None
            )
        waiting = deque(self._sources)
        while waiting and not (budget.expired or progress.settled):
            source, cost = waiting.popleft(), progress.cost
            if source.account.credit > 0 and (spent := source.turn(use)):
                source.account.pay(spent, cost, progress.cost)
                waiting.append(source)

    def seek(self, link_use: Floats) -> None:
        """One turn of each source, whatever its credit."""
        self._solver.most_effort = 0.25
        for source in self._sources:
            source.turn(link_use if link_use.sum() > self._problem.turbine_count - 0.5 else None)

    def follow(self, link_use: Floats) -> None:
        if self._recombiner is not None and self._problem.shape is not Shape.RINGS:  # dives on rings mislead
            self._recombiner.turn(link_use, follows=True)

    def _solve_sector(self, _: Floats | None) -> float | None:
        before = self._sectors.effort
        return self._sectors.effort - before if self._sectors.step() else None

    def _rebuild(self, use: Floats | None) -> float | None:
        if self._recombiner is None or use is None:
            return None
        before = self._recombiner.effort
        self._recombiner.turn(use)
        return self._recombiner.effort - before

    def _shake(self, _: Floats | None) -> float | None:
        router, start = self._router, self._budget.progress.layout or self._budget.progress.draft
        if router is None or start is None:
            return None
        before = router.effort
        router.improve(start, _SHAKES_OF_THE_BEST)
        return router.effort - before

    def _route(self, use: Floats | None) -> float | None:
        if self._router is None or use is None:
            return None
        best, n = self._budget.progress.layout, self._problem.turbine_count
        before = self._router.effort + self._rounding_effort
        use = use + np.pad(use[:, :n].T, ((0, 0), (0, use.shape[1] - n)))
        if (found := self._router.route(_ROUTING_STEPS * n, _SHAKES, noise=0.03, use=use)) and best:
            self._pool(found)
            self._combine(best, found)
        return self._router.effort + self._rounding_effort - before

    def _round(self, link_use: Floats | None) -> float | None:
        if link_use is None:
            return None
        problem, budget, costs = self._problem, self._budget, self._costs
        before = self._rounding_effort
        self._rounding_effort += of_moves(2 * costs.n, costs.n)
        forest = Forest(
            costs, repair(costs, (link_use * self._random.uniform(0.7, 1, link_use.shape)).argmax(axis=1))
        )
        shakes, seed = math.ceil(costs.n / 2), int(self._random.integers(2**30))
        own = replace(budget, progress=Progress(problem), iterations=shakes, seed=seed)
        forest.descend(costs.hard_penalty, own)
        Vns().improve(forest, own, BestSoFar(own, "rounding"))
        if (found := own.progress.layout or own.progress.draft) is not None:
            best = budget.progress.layout
            budget.progress.offer(found, "rounding")
            self._pool(own.progress.layout)
            if best is not None:
                self._combine(best, found)
        return self._rounding_effort - before

    def _pool(self, layout: Layout | None) -> None:
        if self._recombiner and layout is not None:
            self._recombiner.pool.add_layout(layout)

    def _combine(self, first: Layout, second: Layout) -> None:
        """RINS: keep the links on which two layouts agree, and search the rest."""
        progress, free = self._budget.progress, first.successor != second.successor
        if progress.layout is not None and 1 < free.sum() <= _MOST_COMBINED:
            restriction = Restriction(progress.layout, free, source="rins")
            answer = self._solver.solve(restriction, progress.cost, self._budget.part(iterations=_NODES))
            self._rounding_effort += answer.effort


class CandidateSupply:
    """Supplies the case that the LP favours, with the effort that the search has spent on it."""

    def __init__(self, problem: Problem, budget: Budget, start: Layout | None, shelf: TemplateShelf) -> None:
        self._problem, self._budget, self._shelf, self._effort = problem, budget, shelf, 0.0
        self._cases: dict[tuple[int, ...], Supply] = {}
        self._spent: dict[tuple[int, ...], float] = defaultdict(float)
        first_layout(problem, ExactSubSolver(problem, shelf), budget, start, whole=False)

    def seek(self, link_use: Floats) -> None:
        self(self._effort + 1, link_use)

    def __call__(self, effort: float, link_use: Floats) -> None:
        n, since, self._effort = self._problem.turbine_count, effort - self._effort, effort
        feeders = link_use[:, n:].sum(axis=0) if link_use.size else None
        chosen = tuple(likely_substations(self._problem, feeders))
        if feeders is not None and feeders[list(chosen)].sum() < 0.99 * feeders.sum():
            return
        self._spent[chosen] += since
        if self._spent[chosen] > EFFORT_BEFORE_A_CASE:
            if chosen not in self._cases:
                case = Stage(self._problem, (chosen, None))
                self._cases[chosen] = Supply(case.problem, case.budget(self._budget), None, self._shelf)
            nodes = [*range(n), *(n + k for k in chosen)]
            self._cases[chosen](self._spent[chosen], link_use[:, nodes] if link_use.size else link_use)
