"""Our own file for a whole problem. A result file holds one too."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wfcr.core.cables import LATER_FIELDS
from wfcr.core.errors import InputError
from wfcr.core.linear import Statement
from wfcr.core.own_rows import to_data
from wfcr.core.problem import ARGUMENTS, Problem
from wfcr.io.formats import FIRST_FORMAT_ENDS_WITH, PROBLEM_FORMAT, FilePath
from wfcr.io.write.files import write_text


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write the whole problem as JSON, which `wfcr.read` opens again.

    Args:
        problem: With all its rules.
        path: Ends in .json.
    """
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: a problem file is written as .json")
    write_text(path, dump(problem_to_dict(problem)))


def dump(document: Mapping[str, Any], indent: str = "") -> str:
    """JSON with one line for each key, and for each record in a list."""
    inner, lines = indent + " ", []
    for key, value in document.items():
        if isinstance(value, Mapping) and "format" in value:
            text = dump(value, inner).rstrip()
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            text = "[\n" + ",\n".join(f"{inner} {json.dumps(row, allow_nan=False)}" for row in value) + "]"
        else:
            text = json.dumps(value, allow_nan=False)
        lines.append(f"{inner}{json.dumps(key)}: {text}")
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}\n"


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """Later arguments are left out while they have their defaults, so that stored runs keep their keys."""
    first = ARGUMENTS[: ARGUMENTS.index(FIRST_FORMAT_ENDS_WITH) + 1]
    stored = {name: _plain(value) for name, value in problem.arguments().items()}
    later = {name: value for name, value in stored.items() if name not in first and value not in (None, [])}
    is_later = later or any(field in cable for cable in stored["cables"] for field in LATER_FIELDS)
    return {"format": PROBLEM_FORMAT if is_later else 1} | {name: stored[name] for name in first} | later


def _plain(value: Any) -> Any:
    if isinstance(value, Statement):
        return to_data(value)
    if dataclasses.is_dataclass(value):
        return {key: _plain(item) for key, item in vars(value).items() if item is not None}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return (
        np.where(np.isfinite(value), value, np.array(None)).tolist()
        if isinstance(value, np.ndarray)
        else value
    )
