"""The running counts of a job, from which its statistics are made."""

import threading
import time
from collections.abc import Mapping

from wfcr.core.support.documents import Json
from wfcr.core.support.statistics import Statistics

Counts = dict[str, Json]


class Tally:
    """Counts and times what the parts of a job do.

    ``figures`` has single figures, and tables of counts by name.

    Time goes to the innermost `timing` alone, so that the seconds add up to the whole.
    """

    def __init__(self) -> None:
        self.figures: Counts = {}
        self._timers: list[tuple[Counts, str]] = []
        self._since = 0.0
        self._setup_seconds = 0.0
        self._lock = threading.Lock()

    def entry(self, table: str, name: str, **first: Json) -> Counts:
        """The counts under this name; ``first`` if they are new."""
        entries: dict[str, Counts] = self.figures.setdefault(table, {})
        return entries.setdefault(name, first)

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a single figure."""
        self.figures[name] = self.figures.get(name, 0) + amount

    def timing(self, counts: Counts | None = None, name: str = "seconds") -> "Tally":
        """For a ``with`` statement. Without ``counts``, the seconds are a single figure."""
        self._charge()
        self._timers.append((self.figures if counts is None else counts, name))
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._charge()
        self._timers.pop()

    def _charge(self) -> None:
        now = time.perf_counter()
        if self._timers:
            counts, name = self._timers[-1]
            counts[name] = counts.get(name, 0.0) + now - self._since
        self._since = now

    def begin_search(self, seconds: float) -> None:
        """The job's main method begins, after so many seconds of building and of a warm start."""
        self._setup_seconds = seconds

    def statistics(self, seconds: float = 0.0) -> Statistics:
        """Where a method has timed its work, the rest of the job's ``seconds`` is entered too."""
        figures = _copied(self.figures)
        timed = [value for name, value in figures.items() if name.endswith("_seconds") and _is_count(value)]
        timed += [counts["seconds"] for counts in figures.get("plugins", {}).values()]
        if timed:
            figures["setup_seconds"] = self._setup_seconds
            figures["other_seconds"] = max(0.0, seconds - self._setup_seconds - sum(timed))
        return Statistics(figures)

    def hand_over(self) -> Counts:
        """A worker's counts since the last call."""
        figures = _copied(self.figures)
        _zero(self.figures)
        return figures

    def add(self, figures: Counts) -> None:
        """Take in a worker's counts, from any thread."""
        with self._lock:
            _add(self.figures, figures)


def _is_count(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _copied(figures: Mapping[str, Json]) -> Counts:
    """Another thread may add to the figures meanwhile."""
    return {name: _copied_value(value) for name, value in list(figures.items())}


def _copied_value(value: Json) -> Json:
    if isinstance(value, dict):
        return _copied(value)
    return value.copy() if isinstance(value, list) else value


def _zero(figures: Counts) -> None:
    for name, value in figures.items():
        if isinstance(value, dict):
            _zero(value)
        elif _is_count(value):
            figures[name] = type(value)(0)


def _add(figures: Counts, more: Mapping[str, Json]) -> None:
    for name, value in more.items():
        if isinstance(value, dict):
            _add(figures.setdefault(name, {}), value)
        elif _is_count(value):
            figures[name] = figures.get(name, 0) + value
        else:
            figures.setdefault(name, value)
