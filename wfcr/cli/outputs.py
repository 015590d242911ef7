"""Checking output files before any work is done for them."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from wfcr.core.errors import InputError
from wfcr.io.write.files import ensure_writable


def check_output(path: str, endings: Sequence[str], inputs: Iterable[str] = ()) -> None:
    if not os.path.isdir(path) and Path(path).suffix.lower()[1:] not in endings:
        raise InputError(f"{path}: the file must end in {', '.join(f'.{ending}' for ending in endings)}")
    ensure_writable(path)
    if os.path.exists(path) and any(
        os.path.exists(other) and os.path.samefile(path, other) for other in inputs
    ):
        raise InputError(f"{path}: this is an input of the command, and would be overwritten")
