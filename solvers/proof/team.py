"""The primal heuristics of one stage, and their turns."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from wfcr.core.judge.findings import relative_gap
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.stage import Stage
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.parts.guard import guarded
from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic, SearchSettings
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

T = TypeVar("T")
_LEAST_SUB_SEARCH = 0.15  # the work that one may take at first
_SUB_SEARCH_SHARE = 0.03  # of the search's work so far, later
_WORK_OF_A_USERS_TURN = 0.02  # in a run that must repeat, and so can't ask the clock
_WITHOUT_A_LAYOUT = 3  # times the allowance
_LARGE = 300  # turbines; on more, the bound comes first
_TOLERATED_FACTOR = 4  # by which a turn may be slower than its work says,
_TOLERATED_SECONDS = 0.3  # and by so much more


class Team:
    """It is each heuristic's ``context``. ``budget`` is for the stage's problem, and passes layouts on."""

    def __init__(self, stage: Stage, job: Budget, cache: CoefficientCache) -> None:
        self.problem = stage.problem
        self.budget = stage.budget(job)
        self.cache = cache
        self.sub_solver = ExactSubSolver(self.problem, cache)
        self.search_work = 0.0
        self.rounds = 0
        self.guide: Floats | None = None  # an LP's solution from the depths of a dive, for another to finish
        self.start: Layout | None = None
        self._job = job.progress
        self._shared: dict[object, Any] = {}
        tally = self._job.tally
        self._heuristics = configuration_of(job).make(PrimalHeuristic, self.problem, job.seed, self, tally)
        self._settings = configuration_of(job).settings(SearchSettings)
        self._order = list(self._heuristics)  # the one that has waited longest is first
        self._work = 0.0
        self._accounts = {heuristic: heuristic._account() for heuristic in self._heuristics}

    def shared(self, make: Callable[["Team"], T]) -> T:
        """What several heuristics use, made once."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: T = self._shared[make]
        return made

    def begin(self, start: Layout | None = None) -> None:
        """Before the search. ``start`` may break rules."""
        self.start = start
        for heuristic in self._heuristics:
            if type(heuristic)._begin is not PrimalHeuristic._begin:
                self._run(heuristic, heuristic._begin)

    def share(self, work: float, point: Point, only_outside: bool = False) -> None:
        """The search has done ``work`` more. Each heuristic earns its share, and runs while it has credit."""
        progress = self.budget.progress
        self.search_work += work
        self.rounds += work > 0
        self.sub_solver.most_work = max(_LEAST_SUB_SEARCH, _SUB_SEARCH_SHARE * self.search_work)
        gap = relative_gap(progress.cost, progress.bound) if progress.layout else None
        waiting = deque(own for own in self._order if own.is_outside or not only_outside)
        for heuristic in waiting:
            self._accounts[heuristic].earn(heuristic.effort * work, gap)
        while waiting and not self._is_over() and self._work < self._allowance():
            heuristic = waiting.popleft()
            account = self._accounts[heuristic]
            cost = progress.cost
            if account.credit > 0 and (spent := self._turn(heuristic, point)):
                account.pay(spent, cost, progress.cost)
                self._work += spent
                self._order.remove(heuristic)
                self._order.append(heuristic)
                waiting += [] if heuristic.is_outside else [heuristic]  # a user's sees each point once
        for heuristic in self._heuristics:
            if heuristic._is_due() and not self._is_over():
                self._turn(heuristic, point)

    def take_turns(self, point: Point, sub_search_work: float = math.inf) -> bool:
        """One turn for each, whatever its credit. Return whether any had something to do."""
        self.sub_solver.most_work = sub_search_work
        spent = [self._turn(heuristic, point) for heuristic in self._heuristics if not self._is_over()]
        return any(spent)

    def _allowance(self) -> float:
        """The most work for all heuristics together, whatever they gain, so that the bound never starves."""
        settings = self._settings
        if self.budget.progress.layout is None:
            return _WITHOUT_A_LAYOUT * (settings.lead + settings.heuristics * self.search_work)
        is_large = self.problem.turbine_count > _LARGE
        return settings.heuristics * self.search_work / (1 + is_large) + settings.lead * (not is_large) + 1e-9

    def _is_over(self) -> bool:
        return self.budget.expired or self._job.settled

    def _turn(self, heuristic: PrimalHeuristic, point: Point) -> float:
        point.best = self.budget.progress.layout
        if not heuristic._is_ready(point):
            return 0.0
        handle = Handle(self.budget, heuristic.name)

        def search() -> None:
            for layout in heuristic.search(point) or ():
                handle.offer(layout)

        return self._run(heuristic, search)

    def _run(self, heuristic: PrimalHeuristic, task: Callable[[], None]) -> float:
        """Count what it does, and return the work that it must pay for."""
        job, counts = self._job, heuristic.counts
        cost = job.cost
        layouts = job.improvements
        work_before = heuristic.work + self.sub_solver.work
        began = time.monotonic()
        try:
            with job.tally.timing(counts), guarded(heuristic.name, heuristic.is_outside):
                task()
        finally:
            work = heuristic.work + self.sub_solver.work - work_before
            counts["calls"] += bool(work) or heuristic.is_outside or job.improvements > layouts
            counts["work"] += work
            counts["layouts"] += job.improvements - layouts
            counts["gain"] += cost - job.cost if cost < math.inf else 0.0
        return self._charge(heuristic, work, time.monotonic() - began)

    def _charge(self, heuristic: PrimalHeuristic, work: float, seconds: float) -> float:
        """Work is an estimate. Where it is far too low the clock corrects it, so that nothing starves."""
        if self.budget.iterations is not None:
            return work or _WORK_OF_A_USERS_TURN * heuristic.is_outside
        if heuristic.is_outside:
            return seconds
        return seconds if work and seconds > _TOLERATED_FACTOR * work + _TOLERATED_SECONDS else work
