"""The nodes of one proof on a Dask cluster, whose workers may come and go."""

import contextlib
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Protocol

from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.worker_process import Answer, Question, WorkerProcess

if TYPE_CHECKING:
    from distributed import Client

_COUNT_SECONDS = 0.5  # between two counts of the cluster's threads
_POLL_SECONDS = 0.1
_SECONDS_TO_FETCH = 30
_SECONDS_TO_STOP = 2
_last = threading.local()  # on a worker: its thread's last proof


class Crew(Protocol):
    """The workers of a search, as a cluster that joins them sees them."""

    stopped: threading.Event

    def next_plan(self) -> Plan: ...

    def add(self, connection: "ClusterConnection", is_wanted: Callable[[], bool]) -> None: ...


def answer(proof: str, plan: Plan, question: Question) -> Answer:
    """Runs on a worker."""
    if getattr(_last, "proof", None) != proof:
        _last.proof = proof
        _last.worker = WorkerProcess()
    return _last.worker((plan, question))


class Cluster:
    """Keeps as many questions under way as the cluster has threads."""

    def __init__(self, client: "Client", workers: Crew) -> None:
        self.client = client
        self.proof = uuid.uuid4().hex
        self._workers = workers
        self.threads = 0

    def follow(self) -> None:
        """Add a connection for each thread that the cluster gains, until the search ends."""
        workers = self._workers
        connection_count = 0
        try:
            while not workers.stopped.is_set():
                self.threads = sum(self.client.nthreads().values())
                for number in range(connection_count, self.threads):
                    connection = ClusterConnection(self, workers.next_plan(), number)
                    workers.add(connection, connection.is_wanted)
                connection_count = max(connection_count, self.threads)
                workers.stopped.wait(_COUNT_SECONDS)
        except Exception:
            if not workers.stopped.is_set():
                warnings.warn("the scheduler was lost; the search goes on", RuntimeWarning, stacklevel=1)
        finally:
            self.threads = 0


class ClusterConnection:
    """The connection to one worker of a Dask cluster."""

    def __init__(self, cluster: Cluster, plan: Plan, number: int) -> None:
        self._cluster = cluster
        self._plan = plan
        self._number = number
        self._closed = False

    def is_wanted(self) -> bool:
        """Whether the cluster still has a thread for this connection."""
        return self._number < self._cluster.threads and not self._closed

    def ask(self, question: Question) -> Answer:
        """None if the cluster has shrunk, so that nobody may answer. Dask repeats a dead worker's task."""
        from distributed import KilledWorker

        cluster = self._cluster
        done = threading.Event()
        key = f"wfcr-node-{uuid.uuid4().hex}"
        future = cluster.client.submit(answer, cluster.proof, self._plan, question, key=key)
        future.add_done_callback(lambda _: done.set())
        while not done.wait(_POLL_SECONDS):
            if not self.is_wanted():
                future.release()
                return None
        try:
            return future.result(timeout=_SECONDS_TO_FETCH)
        except (KilledWorker, CancelledError, TimeoutError):
            return None

    def close(self) -> None:
        """Send no more questions."""
        self._closed = True


@contextlib.contextmanager
def joined(client: "Client", workers: Crew) -> Iterator[None]:
    """While inside, the cluster's workers take nodes too."""
    thread = threading.Thread(target=Cluster(client, workers).follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        workers.stopped.set()
        thread.join(_SECONDS_TO_STOP)
