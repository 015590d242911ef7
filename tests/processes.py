"""Helpers for tests that watch real processes."""

import contextlib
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
