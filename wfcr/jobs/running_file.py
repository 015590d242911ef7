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
from wfcr.io.write.result import write_result
from wfcr.result import output_format


class RunningFile:
    """An earlier layout is first copied to ``NAME.previous.json``, and stays unless this run beats it."""

    def __init__(self, path: FilePath) -> None:
        if output_format(path) != "json":
            raise InputError(f"{path}: the running result is a .json file; export other formats from it")
        ensure_writable(path)
        self._path, self._previous = Path(path), Path(path).with_suffix(".previous.json")
        self._cost, self._problem = _stored(self._path)
        self._copy: Path | None = None
        self.is_current = False  # whether the last save succeeded

    def save(self, result: Findings) -> None:
        """A full disk must not end the run, nor keep its result from the caller."""
        self.is_current = False
        try:
            if self._cost < math.inf and self._copy is None:
                self._copy = self._copy_aside()
            write_result(result, self._path)
            self.is_current = True
        except InputError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=2)

    def finish(self, result: Findings) -> None:
        self.save(result)
        if self._copy is None or not self.is_current:
            return
        with contextlib.suppress(OSError):  # at worst, a copy too many stays
            if result.cost is not None and result.cost <= self._cost * (1 + 1e-12):
                self._copy.unlink()
                return
            self._take_first_place()
        message = f"{self._path} held a better result, of cost {self._cost:,.2f}; it is kept as {self._copy}"
        warnings.warn(message, InputWarning, stacklevel=4)

    def _copy_aside(self) -> Path:
        copy = self._free_name() if self._previous.exists() else self._previous
        with replacing(copy) as scratch:
            scratch.write_bytes(self._path.read_bytes())
        return copy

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


def _stored(path: Path) -> tuple[float, object]:
    """A result file's cost and problem; an infinite cost if it holds no layout."""
    try:
        document = read_json(path)
        return (float(document["cost"]) if document["links"] else math.inf), document["problem"]
    except (InputError, KeyError, TypeError, ValueError):
        return math.inf, None
