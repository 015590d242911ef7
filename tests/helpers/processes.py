"""Helpers for tests that watch real processes."""

import contextlib
import itertools
import json
import subprocess
import sys
import time

import psutil


def wait_until(condition, seconds=120):
    """Wait for an event; the limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the awaited event did not happen"
        time.sleep(0.02)
    return found


@contextlib.contextmanager
def python(*words, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    with subprocess.Popen([sys.executable, *map(str, words)], **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def children(process):
    return psutil.Process(process.pid).children(recursive=True)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def loopback_cluster(folder):
    """A scheduler's address, a client of it, and a function that starts a worker in an empty folder."""
    from distributed import Client

    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    quiet, file, count = {"stdout": None, "stderr": None}, folder / "scheduler.json", itertools.count()
    with contextlib.ExitStack() as stack:
        words = "-m", "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", file
        stack.enter_context(python(*words, **quiet))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]

        def hire():
            (home := folder / f"worker-{next(count)}").mkdir()
            words = "-m", "distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny"
            return stack.enter_context(python(*words, cwd=home, **quiet))

        yield address, stack.enter_context(Client(address, set_as_default=False)), hire
