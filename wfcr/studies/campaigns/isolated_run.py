"""One run of a campaign, in a process of its own and on cores of its own."""

import contextlib
import importlib
import json
import os
import platform
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from wfcr.core.run.budget import usable_cores
from wfcr.core.support import own_code
from wfcr.core.support.child import Child
from wfcr.core.support.documents import Document
from wfcr.core.support.text import without_folders
from wfcr.io.read.formats.problem import problem_from_dict
from wfcr.jobs.job import FAILURE, Job
from wfcr.methods import make_method
from wfcr.solvers.milp.solver_choice import SolverChoice, TakesModel

GRACE_SECONDS = 20.0  # past the time limit and a tenth, a run counts as hung
_STOP_SIGNALS = {-getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)}
_IMPORTED_LATE = (
    "scipy.optimize",
    "scipy.spatial",
    "scipy.sparse.csgraph",
    "pyvrp",
    "wfcr.core.judge.completion",
)
_IMPORTED_FOR_MODELS = ("wfcr.models.translation", "wfcr.solvers.milp.reduced_search")
_running: set[Child] = set()
_stopping = threading.Event()
_TIME_MARGIN = 1.1  # times the limit
_LONGEST_ERROR = 300  # letters
_SECONDS_BETWEEN_LOOKS = 0.05  # for free cores


class RunLost(Exception):
    """The run was stopped from outside, which says nothing of its method."""


def run_isolated(order: Document, grace: float = GRACE_SECONDS) -> Document:
    """Return the result's dictionary, if there is one, the error, if any, and the hardware."""
    with tempfile.TemporaryDirectory() as folder, _reserved_cores(order["threads"]) as cores:
        out = Path(folder, "result.json")
        log = Path(folder, "log")
        with open(log, "wb") as sink:
            child = Child(Runner, sink)
        _running.add(child)
        hung = threading.Event()
        error = ""
        timer = threading.Timer(_TIME_MARGIN * order["time_limit"] + grace, _give_up, (child, hung))
        timer.daemon = True
        timer.start()
        try:
            answer = None if _stopping.is_set() else child.ask((order, folder, cores))
            if answer is None:
                raise RunLost("the run was interrupted")
            error = answer
        except RuntimeError as failure:
            error = f"the run crashed: {str(failure)[:_LONGEST_ERROR]}"
        except (EOFError, OSError):
            if (status := child.process.wait()) in _STOP_SIGNALS or _stopping.is_set():
                raise RunLost("the run was stopped by a signal") from None
            last_words = log.read_text(errors="replace").strip().rsplit("\n", 1)[-1]
            error = f"the run crashed with status {status}: {last_words[:_LONGEST_ERROR]}".removesuffix(": ")
        finally:
            timer.cancel()
            child.close()
            _running.discard(child)
        result = json.loads(out.read_text(encoding="utf-8")) if out.exists() else None
    return {
        "result": result,
        "error": "the run hung, and was stopped" if hung.is_set() else without_folders(error),
        "hardware": hardware(),
    }


@contextlib.contextmanager
def all_runs_stopped() -> Iterator[None]:
    """End the runs of this process, and start none while inside."""
    _stopping.set()
    try:
        for child in list(_running):
            child.kill()
        yield
    finally:
        _stopping.clear()


def _give_up(child: Child, hung: threading.Event) -> None:
    hung.set()
    child.kill()


class Runner:
    """The run's side. It answers with the method's failure, if any, and with None after Ctrl-C."""

    def __call__(self, question: tuple[Document, str, list[int]]) -> str | None:
        order, folder, cores = question
        if cores:
            os.sched_setaffinity(0, cores)
        own_code.unpack(order.pop("code", {}), Path(folder))
        os.chdir(folder)
        problem = problem_from_dict(order.pop("problem"))
        _import_what_it_needs(order)
        result = Job(problem, **order).run(Path(folder, "result.json"))
        if result.interrupted:
            return None
        return result.message if result.message.startswith(FAILURE) else ""


def _import_what_it_needs(order: Document) -> None:
    """Before the clock starts, so that no method pays for its libraries, nor for a user's own module."""
    methods = [make_method(order["method"], order["options"])]
    if order["warm_start"] not in (None, "none"):
        methods.append(make_method(order["warm_start"]))
    for module in _IMPORTED_LATE:
        importlib.import_module(module)
    for method in methods:
        if isinstance(method, SolverChoice):
            method.solver_setup().backend()
        if isinstance(method, TakesModel) and (isinstance(method, SolverChoice) or method.model is not None):
            for module in _IMPORTED_FOR_MODELS:
                importlib.import_module(module)


def hardware() -> Document:
    """What a run's record says of its machine."""
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line.split(":", 1)[1].strip() for line in lines if line.startswith("model name"))
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "system": platform.platform(),
    }


@contextlib.contextmanager
def _reserved_cores(threads: int | str) -> Iterator[list[int]]:
    """Wait for cores that no other run on this machine holds, whoever started it. Linux only."""
    if not hasattr(os, "sched_getaffinity"):
        yield []
        return
    import fcntl

    count = usable_cores() if threads == "all" else int(threads)
    if count > usable_cores():
        raise RunLost(f"the run needs {count} cores, and its worker has {usable_cores()}")
    locks = Path(tempfile.gettempdir(), f"wfcr-cores-{os.getuid()}-{platform.node()}")
    locks.mkdir(mode=0o700, exist_ok=True)
    while not _stopping.is_set():
        with contextlib.ExitStack() as held:
            cores: list[int] = []
            for core in sorted(os.sched_getaffinity(0)):
                if len(cores) < count:
                    with contextlib.suppress(BlockingIOError):
                        lock = held.enter_context(open(locks / str(core), "a"))
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        cores.append(core)
            if len(cores) == count:
                yield cores
                return
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    raise RunLost("the campaign was stopped")
