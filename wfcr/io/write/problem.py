"""Our own file for a whole problem. A result file holds one too."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wfcr.core.electrical.cables import LATER_FIELDS
from wfcr.core.geometry.outlines import rings_of
from wfcr.core.geometry.raster import Raster
from wfcr.core.problem.linear import Statement
from wfcr.core.problem.problem import ARGUMENTS, Problem
from wfcr.core.problem.stored_rows import to_data
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import (
    FIRST_FORMAT_ENDS_WITH,
    SECOND_FORMAT_ENDS_WITH,
    THIRD_FORMAT_ENDS_WITH,
    FilePath,
)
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
    stored = {name: _plain(value) for name, value in problem.arguments().items()}
    stored["obstacles"] = [_rings(outline) for outline in problem.obstacles]
    stored["zones"] = [[_rings(outline), factor] for outline, factor in problem.zones]
    first = {name: stored[name] for name in _up_to(FIRST_FORMAT_ENDS_WITH)}
    later = {name: value for name, value in stored.items() if name not in first and value not in (None, [])}
    outlines, own = [*problem.obstacles, *(zone.points for zone in problem.zones)], problem.constraints
    is_third = (
        later.keys() - _up_to(SECOND_FORMAT_ENDS_WITH)
        or any(len(rings_of(outline)) > 1 for outline in outlines)
        or any(cable.failure_rate is not None for cable in problem.cables)
        or (own is not None and own.tells_cables_apart and not own.choices)
    )
    is_second = later or any(field in cable for cable in stored["cables"] for field in LATER_FIELDS)
    is_fourth = later.keys() - _up_to(THIRD_FORMAT_ENDS_WITH) or (own is not None and own.counts_metres)
    return {"format": 4 if is_fourth else 3 if is_third else 2 if is_second else 1} | first | later


def without_labels(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A stored problem, less what only describes it. Runs and checkpoints are known by this."""
    kept = {name: value for name, value in stored.items() if name not in ("obstacle_names", "voltage")}
    is_second = kept.keys() - {"format", *_up_to(FIRST_FORMAT_ENDS_WITH)} or any(
        field in cable for cable in kept["cables"] for field in LATER_FIELDS
    )
    return kept | {"name": "", "format": 2 if is_second else 1}


def _up_to(last: str) -> tuple[str, ...]:
    return ARGUMENTS[: ARGUMENTS.index(last) + 1]


def _rings(outline: Floats) -> list[Any]:
    rings = [ring.tolist() for ring in rings_of(outline)]
    return rings if len(rings) > 1 else outline.tolist()


def _plain(value: Any) -> Any:
    if isinstance(value, Statement):
        return to_data(value)
    if isinstance(value, Raster):
        return value.stored
    if dataclasses.is_dataclass(value):
        given = {own.name: getattr(value, own.name) for own in dataclasses.fields(value) if own.compare}
        return {key: _plain(item) for key, item in given.items() if item is not None}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return (
        np.where(np.isfinite(value), value, np.array(None)).tolist()
        if isinstance(value, np.ndarray)
        else value
    )
