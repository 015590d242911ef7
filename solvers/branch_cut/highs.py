"""Solving an LP so that Ctrl-C can stop it."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy

from wfcr.core.highs import release_thread, run

_QUICK_ENTRIES = 20_000  # an LP with fewer is solved before anyone waits for Ctrl-C
_ITERATION_CALLBACKS = (
    highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt,
    highspy.cb.HighsCallbackType.kCallbackIpmInterrupt,
)


def run_interruptibly(highs: highspy.Highs) -> None:
    """Python sees Ctrl-C only while it runs, so a large LP is solved in a thread."""
    if highs.getNumNz() < _QUICK_ENTRIES:
        run(highs)
        return
    stop = threading.Event()

    def on_iteration(kind: Any, message: str, data_out: Any, data_in: Any, user_data: Any) -> None:
        data_in.user_interrupt = stop.is_set()

    def work() -> None:
        highs.setCallback(on_iteration, None)
        for kind in _ITERATION_CALLBACKS:
            highs.startCallback(kind)
        run(highs)
        for kind in _ITERATION_CALLBACKS:  # in the main thread, Ctrl-C in a callback would crash HiGHS
            highs.stopCallback(kind)
        release_thread()

    with ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(work).result()
        finally:
            stop.set()
