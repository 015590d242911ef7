"""Turning a draft that breaks rules into a layout, by searching again where it is broken."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.judge.faults import Fault
from wfcr.core.problem.built_farm import BuiltFarm, likely_sites, net_values
from wfcr.core.problem.cases import likely_substations
from wfcr.core.problem.layout import Layout, has_cycle
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Restriction
from wfcr.core.run.stage import Stage
from wfcr.core.support.arrays import Bools
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.rebuild.searches import MOST_AT_ONCE, RouteSearch
from wfcr.heuristics.state.branches import branch_numbers, branches_round, turbines_a_branch
from wfcr.heuristics.state.cost import Costs
from wfcr.solvers.branch_cut.model.network import can_hold
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

_NODES = 40
_FEW = 16  # turbines; so few are solved exactly sooner than annealed
_MOST_SOLVED = 60  # turbines
_FIRST_SIZE = 3  # full branches
_GROWTH = 1.5
_MOST_FAILURES = 8  # in a row, if nothing else waits for its turn
_HEATS = (0.3, 0.8)
_SOLVING = 0.1  # work, for each time that a fault has resisted
_CHECK = 4e-5  # work, for each turbine
_MOST_GROWTHS = 20
_MOST_FURTHER_SWEEPS = 6  # in thirds


class Mender:
    """Each step frees the branches round one fault, and more of them each time that the fault resists.

    They are annealed as strings or rings, which suit trees too; and where that fails, solved exactly.
    """

    def __init__(self, problem: Problem, budget: Budget, draft: Layout) -> None:
        self._problem = problem
        self._solver = ExactSubSolver(problem)
        self._budget = budget
        self._random = budget.random()
        self._resisted = Counter[int]()  # by turbine
        self._work_of_the_step = 0.0
        self.failures = 0
        self._draft = Layout(draft.successor, draft.ties)
        self._faults = self._check(self._draft)

    @cached_property
    def _routes(self) -> RouteSearch:
        return RouteSearch(Costs(self._problem), self._random)

    def step(self) -> float:
        """Return its work."""
        problem = self._problem
        n = problem.turbine_count
        placed = [[turbine for turbine in fault.turbines if turbine < n] for fault in self._faults]
        # A broken limit names all its feeders. It is mended from any one of them.
        turbines = min(filter(None, placed), key=self._resistance, default=list(range(n)))
        resistance = self._resistance(turbines)
        self._resisted.update(turbines)
        if len(turbines) > 2:
            turbines = [int(self._random.choice(turbines))]
        growth = _GROWTH ** min(resistance, _MOST_GROWTHS)
        size = min(_FIRST_SIZE * turbines_a_branch(problem) * growth, MOST_AT_ONCE)
        free = branches_round(problem, branch_numbers(self._draft), turbines, size)
        self._work_of_the_step = 0.0
        faults_before = len(self._faults)
        if free.sum() > _FEW:
            self._anneal(free, resistance)
        if len(self._faults) >= faults_before and free.sum() <= (_MOST_SOLVED if resistance else _FEW):
            self._solve(free, resistance)
        self.failures = 0 if len(self._faults) < faults_before else self.failures + 1
        return self._work_of_the_step + _CHECK * n

    def _resistance(self, turbines: list[int]) -> int:
        return min(self._resisted[turbine] for turbine in turbines)

    def _anneal(self, free: Bools, resistance: int) -> None:
        before = self._routes.work
        heat = _HEATS[resistance % len(_HEATS)]
        sweeps = 1 + min(resistance, _MOST_FURTHER_SWEEPS) / 3
        self._consider(self._routes.anneal(self._draft, free, sweeps, heat, self._budget, until_valid=True))
        self._work_of_the_step += self._routes.work - before

    def _solve(self, free: Bools, resistance: int) -> None:
        self._solver.most_work = _SOLVING * (1 + resistance)
        restriction = Restriction(self._draft, free, isolated=True)
        answer = self._solver.solve(restriction, math.inf, self._budget.part(iterations=_NODES))
        self._work_of_the_step += answer.effort
        if answer.layout is not None:
            self._consider(answer.layout)

    def _consider(self, draft: Layout) -> None:
        faults = self._check(draft)
        if len(faults) <= len(self._faults):
            self._draft = draft
            self._faults = faults
            self._budget.progress.draft = draft

    def _check(self, draft: Layout) -> list[Fault]:
        faults = check(self._problem, draft).faults
        if not faults:
            self._budget.progress.offer(draft, "repair")
        return faults


def first_draft(problem: Problem, budget: Budget) -> Layout | None:
    """From sweep; with candidates, on the likeliest of them."""
    if problem.chooses_substations and problem.substation_count > 1:
        case = Stage(problem, (tuple(likely_substations(problem)), None))
        if (draft := sweep_draft(case.problem, budget)) is not None:
            return case.lift(draft)
    return sweep_draft(problem, budget)


def best_draft(problem: Problem, drafts: Iterable[Layout | None]) -> Layout | None:
    """The one with the fewest faults. A cycle belongs to no branch, so it can't be mended."""
    distinct = {id(draft): draft for draft in drafts if draft is not None}
    usable = [draft for draft in distinct.values() if not has_cycle(draft.successor)]
    if len(usable) < 2:
        return next(iter(usable), None)
    return min(usable, key=lambda draft: len(check(problem, draft).faults))


def first_layout(problem: Problem, budget: Budget, draft: Layout | None, whole: bool) -> None:
    """Offer a layout from sweep, or mend one. With ``whole``, go on to search the whole farm for one."""
    progress = budget.progress
    if problem.chooses_turbines:
        _first_on_likely_sites(problem, budget)
        if whole:
            _search_whole_farm(problem, budget, Layout(np.full(problem.turbine_count, Layout.UNBUILT)))
        return
    if problem.chooses_substations and problem.substation_count > 1:
        case = Stage(problem, (tuple(likely_substations(problem)), None))
        first_layout(case.problem, case.budget(budget), case.lower(draft), whole=False)
    if (swept := first_draft(problem, budget)) is not None:
        progress.offer(swept, "sweep")
    if progress.layout is None and (broken := best_draft(problem, (draft, swept))) is not None:
        mender = Mender(problem, budget, broken)
        most_failures = _MOST_FAILURES if can_hold(problem) else math.inf
        while progress.layout is None and not budget.expired and mender.failures < most_failures:
            mender.step()
    if whole and swept is not None:
        _search_whole_farm(problem, budget, swept)


def _first_on_likely_sites(problem: Problem, budget: Budget) -> None:
    if (is_built := likely_sites(problem, net_values(problem))) is not None:
        farm = BuiltFarm(problem, is_built)
        trial = budget.apart(farm.problem)
        first_layout(farm.problem, trial, None, whole=False)
        if trial.progress.layout is not None:
            budget.progress.offer(farm.lift(trial.progress.layout), "sweep")


def _search_whole_farm(problem: Problem, budget: Budget, draft: Layout) -> None:
    """Until there is a layout, or it is plain that there is none."""
    progress = budget.progress
    nodes = _NODES
    while can_hold(problem) and progress.layout is None and not budget.expired:
        everything = Restriction(draft, np.ones(problem.turbine_count, dtype=bool))
        answer = ExactSubSolver(problem).solve(everything, math.inf, budget.part(iterations=nodes))
        if answer.layout is not None:
            progress.offer(answer.layout, "repair")
        if answer.complete:
            break
        nodes *= 4
