"""The job's deadline, for slow work that is started from places which have no budget at hand."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class OutOfTime(Exception):
    """The work was given up at its deadline."""


@contextlib.contextmanager
def until(deadline: float) -> Iterator[None]:
    """While inside, `check_time` raises once the monotonic clock has passed ``deadline``."""
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


def stop_on(event: threading.Event) -> None:
    """For this thread, all time is up once the event is set."""
    _stop.set(event)


def seconds_until(deadline: float) -> float:
    """The seconds until a deadline; none once the job is told to stop."""
    stop = _stop.get()
    return 0.0 if stop is not None and stop.is_set() else deadline - time.monotonic()


def seconds_left() -> float:
    """The seconds until the running job's deadline."""
    return seconds_until(_deadline.get())


def check_time() -> None:
    """Raise `OutOfTime` if the running job's time is up."""
    if seconds_left() <= 0:
        raise OutOfTime
