"""Our own file for a whole problem. A result file holds one too."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from wfcr.core.electrical.cables import LATER_FIELDS
from wfcr.core.geometry.outlines import rings_of
from wfcr.core.geometry.raster import Raster
from wfcr.core.problem.linear import Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.stored_rows import to_data
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import PROBLEM_FORMAT, FilePath
from wfcr.io.write.files import write_text

# The keys of stored runs and checkpoints rest on these two lists, and on the order of the first.
_ALWAYS_STORED = (
    "turbines", "substations", "cables", "max_feeders", "max_load", "power", "ratings", "turbine_names",
    "substation_names", "forbidden_links", "required_links", "max_in_links", "topology", "balanced",
    "branch_price", "crossing_price", "max_link_length", "clearance", "bends", "obstacles", "border",
    "steiner_points", "losses", "crs", "name",
)  # fmt: skip
_NOT_IN_KEYS = ("obstacle_names", "voltage", "power_factor", "surveyed", "through_nodes")


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write the whole problem as JSON, which `wfcr.read` opens again.

    Args:
        problem: With all its rules.
        path: Ends in .json.
    """
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: a problem file is written as .json")
    write_text(path, dump(problem_to_dict(problem)))


def dump(document: Mapping[str, Json], indent: str = "") -> str:
    """JSON with one line for each key, and for each record in a list."""
    inner = indent + " "
    lines = []
    for key, value in document.items():
        if isinstance(value, Mapping) and "format" in value:
            text = dump(value, inner).rstrip()
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            text = "[\n" + ",\n".join(f"{inner} {json.dumps(row, allow_nan=False)}" for row in value) + "]"
        else:
            text = json.dumps(value, allow_nan=False)
        lines.append(f"{inner}{json.dumps(key)}: {text}")
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}\n"


def problem_to_dict(problem: Problem) -> Document:
    """An argument that is not in use is left out, but for those that the first format had."""
    stored = {name: _plain(value) for name, value in problem.arguments().items()}
    stored["obstacles"] = [_rings(outline) for outline in problem.obstacles]
    stored["zones"] = [[_rings(outline), factor] for outline, factor in problem.zones]
    later = {name: value for name, value in stored.items() if value not in (None, [])}
    return {"format": PROBLEM_FORMAT} | {name: stored[name] for name in _ALWAYS_STORED} | later


def without_labels(stored: Mapping[str, Json]) -> Document:
    """What stored runs and checkpoints know a problem by, which must stay the same in every release."""
    kept = {name: value for name, value in stored.items() if name not in _NOT_IN_KEYS}
    has_later_fields = any(field in cable for cable in kept["cables"] for field in LATER_FIELDS)
    has_later_arguments = bool(kept.keys() - {"format", *_ALWAYS_STORED})
    return kept | {"name": "", "format": 2 if has_later_fields or has_later_arguments else 1}


def fingerprint(problem: Problem) -> str:
    """A hash of all in a problem that its layouts depend on."""
    return hashlib.sha256(json.dumps(without_labels(problem_to_dict(problem))).encode()).hexdigest()


def _rings(outline: Floats) -> list[Json]:
    rings = [ring.tolist() for ring in rings_of(outline)]
    return rings if len(rings) > 1 else outline.tolist()


def _plain(value: object) -> Json:
    if isinstance(value, Statement):
        return to_data(value)
    if isinstance(value, Raster):
        return value.stored
    if dataclasses.is_dataclass(value):
        given = {
            field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare
        }
        return {key: _plain(item) for key, item in given.items() if item is not None}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    return value
