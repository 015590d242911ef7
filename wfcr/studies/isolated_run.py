"""One run of a campaign, in a process of its own and on cores of its own."""

import contextlib
import json
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from wfcr.studies.isolated_run import serve; serve()"
GRACE_SECONDS = 20.0  # past the time limit and a tenth, a run counts as hung


def run_isolated(order: dict[str, Any], grace: float = GRACE_SECONDS) -> dict[str, Any]:
    """Return the result's dictionary, if there is one, the error, if any, and the hardware."""
    with tempfile.TemporaryDirectory() as folder, _own_cores(int(order["threads"])) as cores:
        out, log, error = Path(folder, "result.json"), Path(folder, "log"), ""
        Path(folder, "order").write_text(json.dumps(order))
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-c", _PROGRAM, *sys.path]
        with (
            open(log, "wb") as sink,
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=sink, stderr=sink, env=environment
            ) as child,
        ):
            assert child.stdin is not None
            try:
                os.write(child.stdin.fileno(), json.dumps([folder, cores]).encode() + b"\n")
                if status := child.wait(1.1 * order["time_limit"] + grace):
                    last_words = log.read_text(errors="replace").strip().rsplit("\n", 1)[-1]
                    error = f"the run crashed with status {status}: {last_words[:300]}".removesuffix(": ")
            except subprocess.TimeoutExpired:
                error = "the run hung, and was stopped"
            except BrokenPipeError:
                error = "the run crashed as it started"
            finally:
                child.kill()
        result = json.loads(out.read_text()) if out.exists() else None
    return {"result": result, "error": error, "hardware": hardware()}


def serve() -> None:
    """The run's side. It ends the moment its input closes, as it does when its worker dies."""
    folder, cores = json.loads(sys.stdin.readline())
    threading.Thread(target=lambda: os.read(0, 1) or os._exit(1), daemon=True).start()
    if cores:
        os.sched_setaffinity(0, cores)

    from wfcr.api import FAILURE, Job
    from wfcr.io.problem_file import problem_from_dict

    order = json.loads(Path(folder, "order").read_text())
    result = Job(problem_from_dict(order.pop("problem")), **order).run(Path(folder, "result.json"))
    failed = result.interrupted or result.message.startswith(FAILURE)
    print(result.message or "interrupted", flush=True)
    os._exit(int(failed))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> dict[str, Any]:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line.split(":", 1)[1].strip() for line in lines if line.startswith("model name"))
    return {
        "host": platform.node(),
        "processor": processor,
        "cores": os.cpu_count(),
        "system": platform.platform(),
    }


@contextlib.contextmanager
def _own_cores(count: int) -> Iterator[list[int]]:
    """Wait for cores that no other run on this machine holds, whoever started it. Linux only."""
    if not hasattr(os, "sched_getaffinity"):
        yield []
        return
    import fcntl

    if count > usable_cores():
        raise RuntimeError(f"the run needs {count} cores, and its worker has {usable_cores()}")
    locks = Path(tempfile.gettempdir(), f"wfcr-cores-{os.getuid()}-{platform.node()}")
    locks.mkdir(mode=0o700, exist_ok=True)
    while True:
        with contextlib.ExitStack() as held:
            cores: list[int] = []
            for core in sorted(os.sched_getaffinity(0)):
                if len(cores) < count:
                    with contextlib.suppress(BlockingIOError):
                        fcntl.flock(
                            held.enter_context(open(locks / str(core), "a")), fcntl.LOCK_EX | fcntl.LOCK_NB
                        )
                        cores.append(core)
            if len(cores) == count:
                yield cores
                return
        time.sleep(0.05)
