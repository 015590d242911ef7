"""The primal heuristics of one stage, and the tools that they share."""

import math
import time
from collections.abc import Callable
from typing import TypeVar, cast

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.stage import Stage
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.parts.heuristic import ScheduledHeuristic, WorkCredit
from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

T = TypeVar("T")
_TOLERATED_FACTOR = 4  # by which a turn may be slower than its work says,
_TOLERATED_SECONDS = 0.3  # and by so much more


class Workbench:
    """Runs a stage's heuristics and counts their work. It is their ``context``; the scheduler picks turns.

    Attributes:
        budget: For the stage's problem. It passes better layouts on to the job.
        credits: Of each heuristic, in the order of the parts.
        queue: The heuristics; the one that has waited longest is first.
        guide: An LP's solution from the depths of a dive, for another heuristic to finish.
        start: The job's start, which may break rules.
    """

    def __init__(self, stage: Stage, job: Budget, cache: CoefficientCache) -> None:
        self.problem = stage.problem
        self.budget = stage.budget(job)
        self.cache = cache
        self.serves_bends = stage.bent is not None
        self.sub_solver = ExactSubSolver(self.problem, cache)
        self.search_work = 0.0
        self.heuristics_work = 0.0
        self.rounds = 0
        self.guide: Floats | None = None
        self.start: Layout | None = None
        self._job = job.progress
        self._shared: dict[object, object] = {}
        parts = configuration_of(job).make(PrimalHeuristic, self.problem, job.seed, self, self._job.tally)
        self.queue = cast(list[ScheduledHeuristic], parts)
        self.credits = {heuristic: WorkCredit(heuristic.work_share()) for heuristic in self.queue}

    def shared(self, make: Callable[["Workbench"], T]) -> T:
        """What several heuristics use, made once."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return cast(T, self._shared[make])

    def begin(self, start: Layout | None = None) -> None:
        """Each heuristic's turn before the search."""
        self.start = start
        for heuristic in self.credits:
            self._counted(heuristic, heuristic.begin)

    def run(self, heuristic: ScheduledHeuristic, point: Point) -> float:
        """One turn, if it has anything to do. Return the work that it must pay for."""
        point.best = self.budget.progress.layout
        if not heuristic.is_ready(point):
            return 0.0
        handle = Handle(self.budget, heuristic.name)

        def search() -> None:
            for layout in heuristic.search(point) or ():
                handle.offer(layout)

        return self._counted(heuristic, search)

    def _counted(self, heuristic: ScheduledHeuristic, task: Callable[[], None]) -> float:
        job = self._job
        counts = heuristic.counts
        cost_before = job.cost
        layouts_before = job.improvements
        work_before = heuristic.work + self.sub_solver.work
        began = time.monotonic()
        try:
            with job.tally.timing(counts):
                task()
        finally:
            work = heuristic.work + self.sub_solver.work - work_before
            if work or job.improvements > layouts_before:
                counts["calls"] += 1
            counts["work"] += work
            counts["layouts"] += job.improvements - layouts_before
            if cost_before < math.inf:
                counts["gain"] += cost_before - job.cost
        # Work is an estimate. Where it is far too low the clock corrects it, so that nothing starves.
        seconds = time.monotonic() - began
        is_far_too_low = seconds > _TOLERATED_FACTOR * work + _TOLERATED_SECONDS
        if work and is_far_too_low and self.budget.iterations is None:
            return seconds
        return work
