"""Layouts for the exact search, found in the pauses that it allows."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from wfcr.core.problem.cases import likely_substations
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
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
from wfcr.solvers.branch_cut.model.effort import of_moves
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

_ROUNDING_LIMIT = 250  # turbines; a move costs their square
_MOST_COMBINED = 50  # turbines
_SECTOR_SHARE, _ROUNDING_SHARE = 0.06, 0.04  # of the search's effort
_ROUTING_SHARE, _ROUTING_SHARE_WHILE_GAINING = 0.1, 0.5
_ROUTING_STEPS = 3  # of PyVRP, for each turbine
_SHAKES = 40
EFFORT_BEFORE_A_CASE = 0.3  # most are ruled out sooner
_NODES = 6  # of a sub-problem


class Supply:
    """Call it with the search's effort and its LP solution. It spends a share of that effort on sectors,
    more while they keep gaining, another on rounding the LP solution and searching from there, and a third
    on rebuilding and recombining branches.
    """

    def __init__(self, problem: Problem, budget: Budget, start: Layout | None, shelf: TemplateShelf) -> None:
        self._problem, self._budget, self._random = problem, budget, budget.random()
        self._solver, n = ExactSubSolver(problem, shelf), problem.turbine_count
        has_routes = problem.in_link_limit == 1 and n <= MOST_TURBINES
        self._router = Router(problem, budget, "routes") if has_routes else None
        first_layout(problem, self._solver, budget, start, whole=False, router=self._router)
        self._sectors = SectorSearch(problem, self._solver, budget, nodes=_NODES, largest=min(0.5 * n, 80))
        self._rounding_effort = self._effort_at_gain = 0.0
        self._turn, self._searched_from = 0, math.inf
        self._recombiner = Recombiner(problem, budget) if can_recombine(problem) else None

    def __call__(self, effort: float, link_use: Floats) -> None:
        sectors, budget, n = self._sectors, self._budget, self._problem.turbine_count
        self._solver.most_effort = max(0.15, 0.03 * effort) if effort < math.inf else math.inf
        has_solution = link_use.sum() > n - 0.5
        if self._recombiner and has_solution and effort < math.inf:
            self._recombiner.take_share(effort, link_use)
        if self._router is not None:
            self._route(self._router, effort, link_use if has_solution else None)
        elif (
            has_solution
            and n <= _ROUNDING_LIMIT
            and self._rounding_effort + of_moves(2 * n, n) <= _ROUNDING_SHARE * effort
        ):
            self._round(link_use)
        # Without a search to return to, the iteration limit counts sectors.
        for _ in budget.steps() if effort == math.inf else itertools.count():
            if budget.expired or budget.progress.settled:
                return
            while_gaining = min(1.3 * sectors.effort_at_gain + 0.002 * n, effort * min(1, (n / 160) ** 2)) * (
                self._router is None
            )
            if sectors.effort >= max(_SECTOR_SHARE * effort, while_gaining) or not sectors.step():
                return

    def seek(self, link_use: Floats) -> None:
        """One turn of each kind, whatever the shares."""
        n, self._solver.most_effort = self._problem.turbine_count, 0.25
        has_solution = link_use.sum() > n - 0.5
        if self._router is not None:
            self._route_once(self._router, link_use if has_solution else None)
        elif has_solution and n <= _ROUNDING_LIMIT:
            self._round(link_use)
        if self._recombiner and has_solution:
            self._recombiner.turn(link_use)
        self._sectors.step()

    def _route(self, router: Router, effort: float, link_use: Floats | None) -> None:
        progress, n = self._budget.progress, self._problem.turbine_count
        spent = router.effort + self._rounding_effort
        while_gaining = min(2.5 * self._effort_at_gain + 0.02 * n, _ROUTING_SHARE_WHILE_GAINING * effort)
        allowed = max(_ROUTING_SHARE * effort, while_gaining)
        while spent < allowed and not (self._budget.expired or progress.settled):
            before = progress.cost
            self._route_once(router, link_use)
            spent = router.effort + self._rounding_effort
            if progress.cost < before * (1 - 1e-4):
                self._effort_at_gain = spent

    def _route_once(self, router: Router, use: Floats | None) -> None:
        progress, n = self._budget.progress, self._problem.turbine_count
        best, self._turn = progress.layout, self._turn + 1
        start = best or progress.draft
        if start and (use is None or self._turn % 2 or progress.cost < self._searched_from):
            self._searched_from = progress.cost
            router.improve(start, _SHAKES)
            return
        if use is not None:
            use = use + np.pad(use[:, :n].T, ((0, 0), (0, use.shape[1] - n)))
        if (found := router.route(_ROUTING_STEPS * n, _SHAKES, use, noise=0.03)) and best:
            self._pool(found)
            self._combine(best, found)

    def _round(self, link_use: Floats) -> None:
        problem, budget, costs = self._problem, self._budget, Costs(self._problem)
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
