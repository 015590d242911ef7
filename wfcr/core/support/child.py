"""A helper process that answers questions, and ends the moment its parent does.

It is a plain subprocess: multiprocessing would run the user's script again, and can't start under Dask.
"""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, BinaryIO, NoReturn

from wfcr.core.support.errors import PluginError

# The pipes leave standard input and output before any library loads: some print a banner, and on
# Windows some can't load while a thread waits on standard input.
_PROGRAM = """\
import os, sys
questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
place, sys.path[:] = sys.argv[1], sys.argv[2:]
from wfcr.core.support.child import serve
serve(place, questions, answers)
"""


class Child:
    """A process of our own that answers pickled questions.

    ``server`` is a class of a module. The child makes one, and calls it with each question.
    """

    def __init__(self, server: type, log: BinaryIO | int = subprocess.DEVNULL, **environment: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, f"{server.__module__}:{server.__name__}", *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
            **_separate_group(),
        )

    def ask(self, question: object) -> Any:
        """Raises what the server raised, and `EOFError` or `OSError` if the child is gone."""
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(question, self.process.stdin)
            self.process.stdin.flush()
            answer = pickle.load(self.process.stdout)
        except (ValueError, pickle.UnpicklingError):  # the pipe was closed, or cut off
            raise EOFError from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def signal(self, number: int) -> None:
        """Signal the child and every program that it has started."""
        if self.process.returncode is None and hasattr(os, "setsid"):
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, number)

    def kill(self) -> None:
        """End the process and all that it has started."""
        if hasattr(os, "setsid"):
            self.signal(signal.SIGKILL)
        elif self.process.poll() is None:
            with contextlib.suppress(OSError):  # it ends the child's own children too
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(self.process.pid)], capture_output=True)
            self.process.kill()
        self.process.wait()

    def close(self) -> None:
        """End the process, and release its pipes."""
        self.kill()
        with contextlib.suppress(OSError), self.process:
            pass  # closes the pipes


def _separate_group() -> dict[str, Any]:
    """Ctrl-C is the parent's to handle, so the child leaves the terminal's group of processes."""
    if hasattr(os, "setsid"):
        return {"start_new_session": True}
    return {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


def serve(place: str, questions: BinaryIO, answers: BinaryIO) -> NoReturn:
    """The child's loop: answer each question until the parent is gone."""
    module, name = place.split(":")
    server: Callable[[object], object] = getattr(importlib.import_module(module), name)()
    inbox: queue.Queue[object] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(questions))
        finally:
            if hasattr(os, "getpgrp") and os.getpgrp() == os.getpid():  # never the parent's group
                os.killpg(0, signal.SIGKILL)
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            answer = server(inbox.get())
        except PluginError as error:
            answer = error
        except Exception as error:
            answer = RuntimeError(f"{type(error).__name__}: {error}")
        pickle.dump(answer, answers)
        answers.flush()
