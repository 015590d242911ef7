"""Solving nodes in other processes. A node carries all that it needs, so a lost one is just solved again."""

import contextlib
import os
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from wfcr.core.budget import Budget
from wfcr.core.child import Child
from wfcr.core.layout import Layout
from wfcr.core.progress import Progress
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.search import Search


@contextlib.contextmanager
def helping(search: Search, budget: Budget) -> Iterator[None]:
    """While inside, ``budget.threads - 1`` workers take nodes from the search."""
    count = min(budget.threads, max(2, os.cpu_count() or 1)) - 1
    workers = [Worker(search, budget, budget.seed + k + 1) for k in range(count)]
    try:
        yield
    finally:
        for worker in workers:
            worker.stop()


class Worker:
    def __init__(self, search: Search, budget: Budget, seed: int) -> None:
        self._search, self._budget, self._seed = search, budget, seed
        self._stopped = threading.Event()
        self._child = Child(NodeAnswerer)
        self.process = self._child.process
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._child.kill()
        self._thread.join()
        self._child.close()

    def _feed(self) -> None:
        search, node, briefed = self._search, None, False
        try:
            self._ask((search.network.problem, search.gap, self._seed))
            while not self._stopped.is_set():
                if (node := search.take(children_only=True)) is None:
                    self._stopped.wait(0.005)
                    continue
                learned, briefed = None if briefed else search.solver.templates.learned(), True
                bound, children, layouts = self._ask((node, search.cutoff, learned))
                for layout, cost in layouts:  # they are checked before the node that they closed is let go
                    search.on_layout(layout, cost)
                node.bound = bound
                search.finish(node, children)
                self._budget.progress.iterations += 1
                node = None
        except Exception as error:
            if node is not None:
                search.finish(node, [node])
            if not self._stopped.is_set():
                warnings.warn(
                    f"a worker was lost ({type(error).__name__}); the search goes on",
                    RuntimeWarning,
                    stacklevel=1,
                )

    def _ask(self, message: Any) -> Any:
        return self._child.ask(message)


class NodeAnswerer:
    """The worker's side. The first question brings the problem."""

    def __init__(self) -> None:
        self._search: Search | None = None
        self._layouts: list[tuple[Layout, float]] = []

    def __call__(self, question: Any) -> Any:
        if self._search is None:
            problem, gap, seed = question
            self._search = Search(Network(problem), gap, seed, self._found)
            return None
        (node, cutoff, learned), search, self._layouts = question, self._search, []
        search.solver.templates.adopt(learned or {})
        search.cut_off(cutoff)
        children = search.solver.solve(node, search.incumbent, Budget(Progress(search.network.problem)))
        return node.bound, children, self._layouts

    def _found(self, layout: Layout, cost: float) -> None:
        assert self._search is not None
        self._layouts.append((layout, cost))
        self._search.cut_off(cost)
