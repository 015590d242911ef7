"""The files that the running command has read, which it must not lose."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar

from wfcr.io.conventions import FilePath

_read: ContextVar[set[str] | None] = ContextVar("read", default=None)


@contextlib.contextmanager
def noting_inputs() -> Iterator[None]:
    """While it lasts, every file that is read counts as an input."""
    token = _read.set(set())
    try:
        yield
    finally:
        _read.reset(token)


def note_input(path: FilePath) -> None:
    """Record that a file has been read."""
    if (paths := _read.get()) is not None:
        paths.add(os.path.realpath(path))


def is_input(path: FilePath) -> bool:
    """Whether the running command has read this file, by any name."""
    return any(os.path.exists(read) and os.path.samefile(path, read) for read in _read.get() or ())
