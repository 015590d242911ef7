"""The file that always holds a run's best layout, and what becomes of the result that it held before."""

import contextlib
import itertools
import math
import os
import warnings
from pathlib import Path

from wfcr.core.judge.findings import Findings
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.decoding import read_json
from wfcr.io.write.files import ensure_writable, replacing
from wfcr.io.write.result import result_text
from wfcr.result import output_format


class RunningFile:
    """A better layout in the file is copied to ``NAME.previous.json``, and stays unless this run beats it.

    That holds for the layout of an earlier run, and for one that another run writes meanwhile.
    """

    def __init__(self, path: FilePath) -> None:
        if output_format(path) != "json":
            raise InputError(f"{path}: the running result is a .json file; export other formats from it")
        ensure_writable(path)
        self._path, self._previous = Path(path), Path(path).with_suffix(".previous.json")
        self._stamp: object = None  # of the file as this run last wrote or read it
        self._copy: Path | None = None
        self._cost = math.inf  # of the layout in the copy
        self._problem: object = None
        self.is_current = False  # whether the last save succeeded

    def save(self, result: Findings) -> None:
        """A full disk must not end the run, nor keep its result from the caller."""
        self.is_current = False
        try:
            with replacing(self._path, at_last=lambda: self._keep_if_better_than(result)) as scratch:
                scratch.write_text(result_text(result), encoding="utf-8", errors="replace", newline="")
                written = _stamp_of(scratch)
            self._stamp = written
            self.is_current = True
        except InputError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=2)

    def finish(self, result: Findings) -> None:
        self.save(result)
        if self._copy is None or not self.is_current:
            return
        with contextlib.suppress(OSError):  # at worst, a copy too many stays
            if _is_no_worse(result, _stored(self._copy)[0]):  # another run may have put its own copy there
                self._copy.unlink()
                return
            self._take_first_place()
        message = f"{self._path} held a better result, of cost {self._cost:,.2f}; it is kept as {self._copy}"
        warnings.warn(message, InputWarning, stacklevel=4)

    def _keep_if_better_than(self, result: Findings) -> None:
        while (stamp := _stamp_of(self._path)) not in (None, self._stamp):
            cost, problem = _stored(self._path)
            has_better_copy = problem == self._problem and self._cost <= cost
            if cost < math.inf and not _is_no_worse(result, cost) and not has_better_copy:
                self._copy_aside(cost, problem)
            self._stamp = stamp

    def _copy_aside(self, cost: float, problem: object) -> None:
        copy = self._copy
        if copy is None or _stored(copy) != (self._cost, problem):
            copy = self._free_name() if self._previous.exists() else self._previous
        with replacing(copy) as scratch:
            scratch.write_bytes(self._path.read_bytes())
        self._copy = copy
        self._cost = cost
        self._problem = problem

    def _take_first_place(self) -> None:
        """Of two results for one problem only the cheaper is kept; one for another problem moves on."""
        assert self._copy is not None
        if self._copy != self._previous:
            cost, problem = _stored(self._previous)
            if problem == self._problem and cost <= self._cost:
                self._copy.unlink()
                self._cost = cost
            else:
                os.replace(self._previous, older := self._free_name())
                os.replace(self._copy, self._previous)
                if problem == self._problem:
                    older.unlink()
                else:
                    os.replace(older, self._copy)
            self._copy = self._previous

    def _free_name(self) -> Path:
        names = (self._path.with_suffix(f".previous-{k}.json") for k in itertools.count(2))
        return next(name for name in names if not name.exists())


def _is_no_worse(result: Findings, cost: float) -> bool:
    return result.cost is not None and result.cost <= cost + 1e-12 * abs(cost)


def _stamp_of(path: Path) -> tuple[int, int, int] | None:
    """What changes when the file is replaced; None if there is none."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _stored(path: Path) -> tuple[float, object]:
    """A result file's cost and problem; an infinite cost if it holds no layout."""
    try:
        document = read_json(path)
        return (float(document["cost"]) if document["links"] else math.inf), document["problem"]
    except (InputError, KeyError, TypeError, ValueError):
        return math.inf, None
