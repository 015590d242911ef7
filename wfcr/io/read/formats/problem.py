"""Our own file for a whole problem. A result file holds one too."""

import dataclasses
from collections.abc import Mapping

from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages
from wfcr.core.problem import validation
from wfcr.core.problem.ground import outlines_of
from wfcr.core.problem.problem import ARGUMENTS, Problem
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError, one_of
from wfcr.io.conventions import PROBLEM_FORMAT
from wfcr.io.read.site.site import Outline, Place, Site

_FIRST_FORMAT_WITH_STEPS = 5
_WEIBULL = ("scale", "shape", "power_curve", "voltage", "power_factor")
_ANY_VOLTAGE = 66  # kV


def problem_from_dict(document: object) -> Problem:
    """The problem that a stored document holds."""
    return Problem(**problem_arguments(document))


def check_format(document: object, newest: int, what: str) -> None:
    """Refuse a document without a format, or with that of a newer release."""
    version = document.get("format") if isinstance(document, Mapping) else None
    if not str(version).isdecimal() or int(str(version)) < 1:
        raise InputError(f'this is no wfcr {what}: it lacks "format": {newest}')
    if int(str(version)) > newest:
        raise InputError(
            f"this {what} has format {version}, from a newer wfcr; this one reads up to {newest}"
        )


def losses_from_dict(document: object) -> Losses:
    """Losses from their scenarios, or from a Weibull wind."""
    if not isinstance(document, Mapping):
        raise InputError("losses must be a table of keys and values")
    fields = [field.name for field in dataclasses.fields(Losses)]
    for key in document:
        one_of(key, (*fields, *_WEIBULL), "key of losses")
    weibull = [key for key in _WEIBULL if key in document and key != "voltage"]
    if ("scenarios" in document) == bool(weibull) or (weibull and not set(_WEIBULL[:4]) <= set(document)):
        raise InputError(f"losses need either scenarios, or all of {', '.join(_WEIBULL[:4])}")
    return Losses.from_weibull(**document) if weibull else Losses(**document)


def outages_from_dict(document: object) -> Outages:
    """The wind may be a Weibull wind, as in a losses file."""
    if not isinstance(document, Mapping):
        raise InputError("outages must be a table of keys and values")
    for key in document:
        one_of(key, (*(field.name for field in dataclasses.fields(Outages)), *_WEIBULL), "key of outages")
    for key in ("failure_rate", "repair_hours"):
        if key not in document:
            raise InputError(f"the outages lack the key {key!r}")
    wind = {key: document[key] for key in (*_WEIBULL, "scenarios") if key in document}
    rest = {key: value for key, value in document.items() if key not in wind}
    if wind:  # only the shares of the currents matter
        known = {} if "scenarios" in wind else {"voltage": _ANY_VOLTAGE}
        rest["scenarios"] = losses_from_dict(known | wind | {"value_per_watt": 0}).scenarios
    return Outages(**rest)


def site_from_dict(document: object) -> Site:
    """The site of a problem file, whose coordinates are planar by definition."""
    arguments = problem_arguments(document, needs=("turbines",))
    site = Site(declared_planar=True, is_problem=True)
    for kind in ("turbine", "substation"):
        positions = arguments.pop(f"{kind}s", None)
        if isinstance(positions, list) and positions:
            validation.check_counts(*((len(positions), 1) if kind == "turbine" else (1, len(positions))))
        points = validation.points(positions, f"{kind}s").tolist()
        names = validation.names(arguments.pop(f"{kind}_names", None), len(site.turbines), len(points), kind)
        for name, (x, y) in zip(names, points, strict=True):
            site.add(Place(name, (x, y)), kind == "substation")
    shapes = validation.items(arguments.pop("obstacles", ()), "obstacles")
    titles = validation.names(arguments.pop("obstacle_names", [""] * len(shapes)), 0, len(shapes), "obstacle")
    for shape, title in zip(shapes, titles, strict=True):
        site.obstacles += [Outline(points.tolist(), title) for points in outlines_of(shape, "an obstacle")]
    if (border := arguments.pop("border", None)) is not None:
        site.borders = [Outline(points.tolist()) for points in outlines_of(border, "the border")]
    site.arguments = arguments
    return site


def problem_arguments(document: Json, needs: tuple[str, ...] = ARGUMENTS[:3]) -> Document:
    """A stored problem's arguments, brought up to today's format."""
    check_format(document, PROBLEM_FORMAT, "problem")
    arguments = {one_of(key, ARGUMENTS, "key"): value for key, value in document.items() if key != "format"}
    for key in needs:
        if key not in arguments:
            raise InputError(f"the problem lacks the key {key!r}")
    if int(document["format"]) < _FIRST_FORMAT_WITH_STEPS:
        arguments.setdefault("through_nodes", True)
    if arguments.get("losses") is not None:
        arguments["losses"] = losses_from_dict(arguments["losses"])
    if arguments.get("outages") is not None:
        arguments["outages"] = outages_from_dict(arguments["outages"])
    return {key: value for key, value in arguments.items() if value is not None or key in needs}
