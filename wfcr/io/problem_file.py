"""Our own file for a whole problem. A result file holds one too."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wfcr.core import validation
from wfcr.core.errors import InputError, one_of
from wfcr.core.losses import Losses
from wfcr.core.problem import ARGUMENTS, Problem
from wfcr.io.site import Node, Site
from wfcr.io.text import located, read_json
from wfcr.io.writing import FilePath, write_text

FORMAT = 1
_WEIBULL = ("scale", "shape", "power_curve", "voltage", "power_factor")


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
    return {"format": FORMAT} | {name: _plain(value) for name, value in problem.arguments().items()}


def problem_from_dict(document: Any) -> Problem:
    return Problem(**_arguments(document))


def check_format(document: Any, newest: int, what: str) -> None:
    version = document.get("format") if isinstance(document, Mapping) else None
    if not str(version).isdecimal() or int(str(version)) < 1:
        raise InputError(f'this is no wfcr {what}: it lacks "format": {newest}')
    if int(str(version)) > newest:
        raise InputError(
            f"this {what} has format {version}, from a newer wfcr; this one reads up to {newest}"
        )


def losses_from_dict(document: Any) -> Losses:
    if not isinstance(document, Mapping):
        raise InputError("losses must be a table of keys and values")
    fields = [field.name for field in dataclasses.fields(Losses)]
    for key in document:
        one_of(key, (*fields, *_WEIBULL), "key of losses")
    weibull = [key for key in _WEIBULL if key in document]
    if ("scenarios" in document) == bool(weibull) or (weibull and not set(_WEIBULL[:4]) <= set(weibull)):
        raise InputError(f"losses need either scenarios, or all of {', '.join(_WEIBULL[:4])}")
    return Losses.from_weibull(**document) if weibull else Losses(**document)


def read_json_site(path: FilePath, encoding: str | None = None) -> Site:
    document = read_json(path, encoding)
    with located(path):
        if isinstance(document, Mapping) and "type" in document:
            from wfcr.io.geojson_files import site_from_geojson

            return site_from_geojson(document)
        if isinstance(document, Mapping) and "problem" in document:
            return site_from_dict(document["problem"])
        return site_from_dict(document)


def site_from_dict(document: Any) -> Site:
    """The site of a problem file, whose coordinates are planar by definition."""
    arguments, site = _arguments(document, needs=("turbines",)), Site(declared_planar=True)
    for kind in ("turbine", "substation"):
        points = validation.points(arguments.pop(f"{kind}s", None), f"{kind}s").tolist()
        names = validation.names(arguments.pop(f"{kind}_names", None), len(site.turbines), len(points), kind)
        for name, (x, y) in zip(names, points, strict=True):
            site.add(Node(name, (x, y)), kind == "substation")
    site.obstacles = validation.items(arguments.pop("obstacles", ()), "obstacles")
    site.border, site.arguments = arguments.pop("border", None), arguments
    return site


def _arguments(document: Any, needs: tuple[str, ...] = ARGUMENTS[:3]) -> dict[str, Any]:
    check_format(document, FORMAT, "problem")
    arguments = {one_of(key, ARGUMENTS, "key"): value for key, value in document.items() if key != "format"}
    for key in needs:
        if key not in arguments:
            raise InputError(f"the problem lacks the key {key!r}")
    if arguments.get("losses") is not None:
        arguments["losses"] = losses_from_dict(arguments["losses"])
    return {key: value for key, value in arguments.items() if value is not None or key in needs}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {key: _plain(item) for key, item in vars(value).items() if item is not None}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
