"""The job's deadline, for slow work that is started from places which have no budget at hand."""

import contextlib
import math
import time
from collections.abc import Iterator
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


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


def seconds_left() -> float:
    return _deadline.get() - time.monotonic()


def check_time() -> None:
    if seconds_left() <= 0:
        raise OutOfTime
