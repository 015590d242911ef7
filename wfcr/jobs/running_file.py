"""The file that always holds a run's best layout."""

import warnings

from wfcr.core.judge.findings import Findings
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import OutputFile, ensure_writable
from wfcr.io.write.result import result_text
from wfcr.result import output_format


class RunningFile:
    """A result file that is written at each gain. ``is_current`` says whether the last write succeeded."""

    def __init__(self, path: FilePath) -> None:
        if output_format(path) != "json":
            raise InputError(f"{path}: the running result is a .json file; export other formats from it")
        ensure_writable(path)
        self._file = OutputFile(path)
        self.is_current = False

    def save(self, result: Findings) -> None:
        """A full disk must not end the run, nor keep its result from the caller."""
        self.is_current = False
        try:
            with self._file.replacing() as scratch:
                scratch.write_text(result_text(result), encoding="utf-8", errors="replace", newline="")
            self.is_current = True
        except InputError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=2)

    def finish(self, result: Findings) -> None:
        """Write the last result."""
        self.save(result)
        if self.is_current:
            self._file.settle()
