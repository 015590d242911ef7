"""Solving nodes in other processes. A node carries all that it needs, so a lost one is just solved again."""

import contextlib
import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.support.arrays import Floats
from wfcr.core.support.child import Child
from wfcr.core.support.clock import OutOfTime
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.branch_cut.workbench import Workbench
from wfcr.solvers.proof.plan import Plan

_SLICE = 3.0  # seconds; then a worker hands back what it has, which also shows that it lives


class Brief(NamedTuple):
    plan: type[Plan]
    problem: Problem
    by_cases: bool
    gap: float
    seed: int
    records: bool


class Line(Protocol):
    """The way to one worker."""

    def ask(self, question: Any) -> Any: ...

    def close(self) -> None: ...


class Crew:
    """The workers of one search. While there is no node for them, they seek layouts.

    ``wish`` then holds a stage's number and its LP's solution.
    """

    def __init__(self, search: Search, budget: Budget, plan: Plan) -> None:
        self.search, self.budget, self.plan = search, budget, plan
        self.wish: tuple[int, Floats] | None = None
        self.seeking = 0
        self.stopped = threading.Event()
        self.workers: list[Worker] = []

    def brief(self) -> Brief:
        search, seed = self.search, self.budget.seed + len(self.workers) + 1
        return Brief(type(self.plan), self.plan.problem, self.plan.by_cases, search.gap, seed, search.records)

    def hire(self, line: Line, is_wanted: Callable[[], bool] = lambda: True) -> None:
        self.workers.append(Worker(self, line, is_wanted))

    def stop(self) -> None:
        self.stopped.set()
        for worker in self.workers:
            worker.stop()


class ChildLine:
    def __init__(self, brief: Brief) -> None:
        self._child, self._brief, self._briefed = Child(NodeAnswerer), brief, False
        self.process = self._child.process

    def ask(self, question: Any) -> Any:
        brief, self._briefed = None if self._briefed else self._brief, True
        return self._child.ask((brief, question))

    def close(self) -> None:
        self._child.close()


@contextlib.contextmanager
def helping(search: Search, budget: Budget, plan: Plan) -> Iterator[Crew]:
    """While inside, ``budget.threads - 1`` processes take nodes from the search."""
    crew = Crew(search, budget, plan)
    try:
        for _ in range(min(budget.threads, max(2, os.cpu_count() or 1)) - 1):
            crew.hire(ChildLine(crew.brief()))
        yield crew
    finally:
        crew.stop()


class Worker:
    """A thread of this process that keeps one line busy."""

    def __init__(self, crew: Crew, line: Line, is_wanted: Callable[[], bool]) -> None:
        self._crew, self.line, self._is_wanted = crew, line, is_wanted
        self._knows_templates = False
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self.line.close()
        self._thread.join()

    def _feed(self) -> None:
        crew = self._crew
        try:
            self.line.ask(None)  # it takes no node until it has started
            while not crew.stopped.is_set():
                if not self._is_wanted():
                    crew.stopped.wait(0.1)
                elif (node := crew.search.take(for_worker=True)) is not None:
                    self._solve(node)
                elif (wish := crew.wish) is not None:
                    self._seek(wish)
                else:
                    crew.stopped.wait(0.005)
        except Exception as error:
            if not crew.stopped.is_set():
                cause = f"{type(error).__name__} {error}".strip()[:200]
                warnings.warn(
                    f"a worker was lost ({cause}); the search goes on", RuntimeWarning, stacklevel=1
                )

    def _solve(self, node: Node) -> None:
        search, solved, children = self._crew.search, None, [node]
        learned = None if self._knows_templates else search.shelf.learned()
        self._knows_templates = True
        try:
            if (answer := self.line.ask((node, search.frontier(node.stage).cutoff, learned))) is not None:
                for found in answer[2]:  # they are checked before the node that they closed is let go
                    search.found(*found)
                solved, children = answer[:2]
                self._crew.budget.progress.iterations += len(children) != 1
        finally:
            search.finish(node, children, solved)

    def _seek(self, wish: tuple[int, Floats]) -> None:
        crew, progress = self._crew, self._crew.budget.progress
        crew.seeking += 1
        try:
            if found := self.line.ask((*wish, progress.layout)):
                progress.offer(*found)
        finally:
            crew.seeking -= 1


class NodeAnswerer:
    """The worker's side. The first question brings the brief."""

    def __init__(self) -> None:
        self._search: Search | None = None
        self._layouts: list[tuple[int, Layout, float]] = []
        self._slice_ends, self._has_begun = math.inf, False

    def __call__(self, message: tuple[Brief | None, Any]) -> Any:
        brief, question = message
        if self._search is None and brief is not None:
            self._plan = plan = brief.plan(brief.problem, brief.by_cases)
            self._budget = Budget(Progress(brief.problem), seed=brief.seed)
            self._search = Search(plan.stages, brief.gap, brief.seed, self._found, plan.shelf)
            self._search.records, self._search.on_round = brief.records, self._end_slice
            self._search.resume([])
            self._search.bench()
        if question is None:
            return None
        return self._solve(*question) if isinstance(question[0], Node) else self._improve(*question)

    def _solve(self, node: Node, cutoff: float, learned: Any) -> Any:
        assert self._search is not None
        search, self._layouts, self._slice_ends = self._search, [], time.monotonic() + _SLICE
        search.shelf.adopt(search.stages[node.stage].problem, learned or {})
        search.forget_cutoff()  # a layout from a lost answer never reached the search, so it must not prune
        search.cut_off(cutoff)
        if len(children := search.solve(node, self._budget)) != 1:
            node.state = None
        return node, children, self._layouts

    def _end_slice(self, node: Node, bench: Workbench) -> None:
        if time.monotonic() > self._slice_ends and bench.solver.rounds > 2:
            bench.solver.suspend(node)
            raise OutOfTime

    def _improve(self, stage: int, link_use: Floats, best: Layout | None) -> tuple[Layout, str] | None:
        progress = self._budget.progress
        before = progress.offer(best, "start") if best else math.inf
        if not self._has_begun:
            self._has_begun = True
            self._plan.begin(self._budget, best)
        self._plan.seek(stage, link_use)
        if progress.layout is None or progress.cost >= before:
            return None
        return progress.layout, next(step.source for step in progress.trace[::-1] if step.source)

    def _found(self, stage: int, layout: Layout, cost: float) -> None:
        self._layouts.append((stage, layout, cost))
