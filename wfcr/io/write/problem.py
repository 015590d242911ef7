"""Our own file for a whole problem. A result file holds one too."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wfcr.core.errors import InputError
from wfcr.core.problem import Problem
from wfcr.io.formats import PROBLEM_FORMAT, FilePath
from wfcr.io.write.files import write_text


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write the whole problem as JSON, which `wfcr.read` opens again."""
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
    return {"format": PROBLEM_FORMAT} | {name: _plain(value) for name, value in problem.arguments().items()}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {key: _plain(item) for key, item in vars(value).items() if item is not None}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
