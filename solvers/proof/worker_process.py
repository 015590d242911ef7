"""A worker's side: it solves the nodes that it is sent, or seeks layouts."""

import math
import time
from typing import NamedTuple

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.tally import Counts
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.cuts.string_coefficients import Learned
from wfcr.solvers.branch_cut.parts.node import Fate, Node, NodeOutcome
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.search import Search, TurnIsOver
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.scheduler import Scheduler
from wfcr.solvers.proof.stages import stages_of

_SLICE = 3.0  # seconds; then a worker hands back what it has, which also shows that it lives


class NodeQuestion(NamedTuple):
    """Asks a worker to solve a node. A user's cuts are held against ``best``."""

    node: Node
    cutoff: float
    learned: Learned
    best: Layout | None


class NodeAnswer(NamedTuple):
    """A worker's reply to a node: what became of it, and the layouts that it found."""

    node: Node
    outcome: NodeOutcome
    layouts: list[tuple[int, Layout, float]]
    counts: Counts


class LayoutQuestion(NamedTuple):
    """Asks an idle worker to seek a better layout near an LP's solution."""

    stage: int
    link_use: Floats | None
    best: Layout | None


class LayoutAnswer(NamedTuple):
    """A worker's reply to a `LayoutQuestion`."""

    layout: Layout | None
    source: str
    counts: Counts


Question = NodeQuestion | LayoutQuestion | None  # None only waits until the worker has started
Answer = NodeAnswer | LayoutAnswer | None


class WorkerProcess:
    """Answers questions in another process. The first message brings the plan."""

    def __init__(self) -> None:
        self._search: Search | None = None
        self._layouts: list[tuple[int, Layout, float]] = []
        self._slice_ends = math.inf

    def __call__(self, message: tuple[Plan | None, Question]) -> Answer:
        plan, question = message
        if self._search is None and plan is not None:
            self._search = self._set_up(plan)
        if question is None:
            return None
        if isinstance(question, NodeQuestion):
            return self._solve(*question)
        return self._seek(*question)

    def _set_up(self, plan: Plan) -> Search:
        configuration = plan.configuration
        stages = stages_of(plan.problem, plan.by_cases)
        self._budget = Budget(Progress(plan.problem), seed=plan.seed, engine=configuration.for_sub_problems())
        tally = self._budget.progress.tally
        search = Search(
            stages, configuration, plan.gap, plan.seed, self._found, tally=tally, on_round=self._end_slice
        )
        search.resume([])
        search.stage_solver()
        if configuration.debug_layout is not None:
            search.meet(configuration.debug_layout)
        self._scheduler = Scheduler(plan.problem, stages, self._budget, search.cache)
        return search

    def _solve(self, node: Node, cutoff: float, learned: Learned, best: Layout | None) -> NodeAnswer:
        assert self._search is not None
        search = self._search
        self._layouts = []
        self._slice_ends = time.monotonic() + _SLICE
        search.cache.adopt(search.stages[node.stage].problem, learned)
        search.forget_cutoff()  # a layout from a lost answer never reached the search, so it must not prune
        search.cut_off(cutoff)
        if best is not None:
            search.meet(best)
        outcome = search.solve(node, self._budget)
        search.hold_cuts()
        if outcome.fate is not Fate.SUSPENDED:
            node.state = None
        return NodeAnswer(node, outcome, self._layouts, search.tally.hand_over())

    def _end_slice(self, node: Node, point: Point) -> None:
        if time.monotonic() > self._slice_ends and point.round > 2:
            raise TurnIsOver

    def _seek(self, stage: int, link_use: Floats | None, best: Layout | None) -> LayoutAnswer:
        progress = self._budget.progress
        before = progress.offer(best, "start") if best else math.inf
        self._scheduler.while_idle(stage, link_use)
        source = next((step.source for step in reversed(progress.trace) if step.source), "")
        better = progress.layout if progress.cost < before else None
        return LayoutAnswer(better, source, progress.tally.hand_over())

    def _found(self, stage: int, layout: Layout, cost: float) -> None:
        assert self._search is not None
        self._layouts.append((stage, layout, cost))
        self._search.meet(self._search.stages[stage].lift(layout))
