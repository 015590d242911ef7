"""Solving nodes in other processes. A node carries all that it needs, so a lost one is just solved again."""

import contextlib
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.core.support.child import Child
from wfcr.core.support.errors import PluginError
from wfcr.solvers.branch_cut.parts.node import SUSPENDED, Fate, Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof import dask_workers
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.worker_process import (
    Answer,
    LayoutAnswer,
    LayoutQuestion,
    NodeAnswer,
    NodeQuestion,
    Question,
    WorkerProcess,
)

if TYPE_CHECKING:
    from distributed import Client

_UNWANTED_SECONDS = 0.1  # between two looks, while the cluster has no thread for a worker
_IDLE_SECONDS = 0.005  # and while there is nothing to do
_LONGEST_CAUSE = 200  # letters


class Connection(Protocol):
    """The way to one worker."""

    def ask(self, question: Question) -> Answer: ...

    def close(self) -> None: ...


class Workers:
    """The workers of one search. While there is no node for them, they run the primal heuristics.

    ``guide`` then holds a stage's number and its LP's solution.
    """

    def __init__(self, search: Search, budget: Budget, plan: Plan) -> None:
        self.search = search
        self.budget = budget
        self.guide: tuple[int, Floats | None] | None = None
        self.seeking = 0
        self.stopped = threading.Event()
        self.failure: PluginError | None = None
        self.workers: list[Worker] = []
        self._plan = plan

    @contextlib.contextmanager
    def running(self, client: "Client | None" = None) -> Iterator[None]:
        """While inside, ``budget.threads - 1`` processes take nodes, and so do a Dask client's workers."""
        try:
            for _ in range(min(self.budget.threads, max(2, os.cpu_count() or 1)) - 1):
                self.add(ChildConnection(self.next_plan()))
            with dask_workers.joined(client, self) if client else contextlib.nullcontext():
                yield
        finally:
            self.stop()

    def next_plan(self) -> Plan:
        """The plan for one more worker, with a seed of its own."""
        return replace(self._plan, seed=self._plan.seed + len(self.workers) + 1)

    def add(self, connection: Connection, is_wanted: Callable[[], bool] = lambda: True) -> None:
        """Start a worker on this connection."""
        self.workers.append(Worker(self, connection, is_wanted))

    def raise_failure(self) -> None:
        """A user's plug-in that fails on a worker ends the search, as it does here."""
        if self.failure is not None:
            raise self.failure

    def stop(self) -> None:
        """End all workers, and wait for them."""
        self.stopped.set()
        for worker in self.workers:
            worker.stop()


class ChildConnection:
    """The connection to one worker process on this machine."""

    def __init__(self, plan: Plan) -> None:
        self._child = Child(WorkerProcess)
        self._unsent: Plan | None = plan
        self.process = self._child.process

    def ask(self, question: Question) -> Answer:
        """Send a question, with the plan if it is the first, and wait for the answer."""
        plan = self._unsent
        self._unsent = None
        return self._child.ask((plan, question))

    def close(self) -> None:
        """End the process."""
        self._child.close()


class Worker:
    """A thread of this process that keeps one connection busy."""

    def __init__(self, workers: Workers, connection: Connection, is_wanted: Callable[[], bool]) -> None:
        self.connection = connection
        self._workers = workers
        self._progress = workers.budget.progress
        self._is_wanted = is_wanted
        self._knows_coefficients = False
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Close the connection, and wait for the thread."""
        self.connection.close()
        self._thread.join()

    def _feed(self) -> None:
        workers = self._workers
        try:
            self.connection.ask(None)  # it takes no node until it has started
            while not workers.stopped.is_set():
                if not self._is_wanted():
                    workers.stopped.wait(_UNWANTED_SECONDS)
                elif (node := workers.search.take(for_worker=True)) is not None:
                    self._solve(node)
                elif (guide := workers.guide) is not None:
                    self._seek(*guide)
                else:
                    workers.stopped.wait(_IDLE_SECONDS)
        except PluginError as error:
            workers.failure = error
        except Exception as error:
            if not workers.stopped.is_set():
                cause = f"{type(error).__name__} {error}".strip()[:_LONGEST_CAUSE]
                warnings.warn(
                    f"a worker was lost ({cause}); the search goes on", RuntimeWarning, stacklevel=1
                )

    def _solve(self, node: Node) -> None:
        search = self._workers.search
        solved = None
        outcome = SUSPENDED
        learned = {} if self._knows_coefficients else search.cache.learned()
        self._knows_coefficients = True
        try:
            question = NodeQuestion(node, search.queue(node.stage).cutoff, learned, self._progress.layout)
            answer = self.connection.ask(question)
            if isinstance(answer, NodeAnswer):
                for found in answer.layouts:  # they are checked before the node that they closed is let go
                    search.found(*found)
                solved = answer.node
                outcome = answer.outcome
                if outcome.fate is not Fate.SUSPENDED:
                    self._progress.iterations += 1
                search.tally.add(answer.counts)
        finally:
            search.finish(node, outcome, solved)

    def _seek(self, stage: int, link_use: Floats | None) -> None:
        self._workers.seeking += 1
        try:
            answer = self.connection.ask(LayoutQuestion(stage, link_use, self._progress.layout))
            if isinstance(answer, LayoutAnswer):
                if answer.layout is not None:
                    self._progress.offer(answer.layout, answer.source)
                self._workers.search.tally.add(answer.counts)
        finally:
            self._workers.seeking -= 1
