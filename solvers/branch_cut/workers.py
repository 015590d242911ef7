"""Solving nodes in other processes. A node carries all that it needs, so a lost one is just solved again."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.progress import Progress
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.search import Search

# A plain subprocess: multiprocessing would run the user's script again, and can't start under Dask.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from wfcr.solvers.branch_cut.workers import serve; serve()"
)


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
        self.process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self.process.kill()
        self._thread.join()
        with contextlib.suppress(OSError), self.process:
            pass  # closes the pipes, and waits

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
        assert self.process.stdin and self.process.stdout
        pickle.dump(message, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


def serve() -> None:
    """The worker's side. It ends the moment its input closes, as it does when the parent dies."""
    inbox: queue.Queue[Any] = queue.Queue()
    out, sys.stdout = sys.stdout.buffer, sys.stderr

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def answer(message: Any) -> None:
        pickle.dump(message, out)
        out.flush()

    def found(layout: Layout, cost: float) -> None:
        layouts.append((layout, cost))
        search.cut_off(cost)

    threading.Thread(target=listen, daemon=True).start()
    try:
        problem, gap, seed = inbox.get()
        search, budget = Search(Network(problem), gap, seed, found), Budget(Progress(problem))
        answer(None)
        while True:
            layouts: list[tuple[Layout, float]] = []
            node, cutoff, learned = inbox.get()
            search.solver.templates.adopt(learned or {})
            search.cut_off(cutoff)
            children = search.solver.solve(node, search.incumbent, budget)
            answer((node.bound, children, layouts))
    finally:
        os._exit(1)
