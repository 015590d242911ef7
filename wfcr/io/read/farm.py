"""`read`: from a farm file, a cable file and the caller's rules to a `Problem`."""

import importlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wfcr.core import validation
from wfcr.core.cables import Cable, catalogue
from wfcr.core.errors import InputError, NodeError, one_of
from wfcr.core.problem import ARGUMENTS, Problem
from wfcr.core.projection import circle
from wfcr.io.formats import FilePath
from wfcr.io.read.coordinates import system_of
from wfcr.io.read.site import Place, Site
from wfcr.io.read.text import located, read_bytes

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
# By ending: the module and the function that read it. They are imported when asked for.
_SITE_READERS = {
    ".turb": "testbed.read_turb",
    **dict.fromkeys((".json", ".geojson", ".yaml", ".yml"), "documents.read_site"),
    **dict.fromkeys(_TABLES, "table.read_nodes"),
}
_CABLE_READERS = {
    **dict.fromkeys((".cbl", ".cable"), "testbed.read_cbl"),
    **dict.fromkeys(_TABLES, "table.read_cables"),
}


def read(
    path: FilePath,
    cables: FilePath | Iterable[Cable | Sequence[float]] | None = None,
    *,
    capacity: int | None = None,
    substations: Iterable[Sequence[float]] | None = None,
    planar: bool = False,
    encoding: str | None = None,
    **arguments: Any,
) -> Problem:
    """Read a farm file into a `wfcr.Problem`.

    Args:
        path: A table (.csv, .tsv, .txt, .xlsx), GeoJSON, windIO or OptiWindNet YAML, the testbed's .turb,
            or a problem or result file of wfcr.
        cables: A file (a table, .cbl or .cable) or a list as for `wfcr.Problem`. By default the farm file's
            own, or the .cbl or .cable file beside it.
        capacity: Instead of cables: one for so many turbines at price 1, so that cost is length.
        substations: Positions to add to the file's, in its coordinates.
        planar: Affirms that coordinates which look like degrees are none.
        encoding: Of text files that are neither UTF-8 nor UTF-16.
        **arguments: Those of `wfcr.Problem`; they override the file. Points are in the file's coordinates.

    Raises:
        InputError: With the file, the line and the cause.
    """
    return read_farm(path, cables, capacity, substations, planar, encoding, arguments)


def read_farm(
    path: FilePath,
    cables: Any,
    capacity: int | None,
    substations: Any,
    planar: bool,
    encoding: str | None,
    arguments: dict[str, Any],
    added: dict[str, list[Any]] | None = None,
) -> Problem:
    """`read`. The lists in ``added`` lengthen those of the file."""
    for name in arguments:
        one_of(name, ARGUMENTS, "argument")
    site: Site = _reader(path, _SITE_READERS, "farm")(path, encoding)
    given = given_cables(cables, capacity, encoding)
    try:
        _add_substations(site, substations)
        validation.check_counts(len(site.turbines), len(site.substations))
    except InputError as error:
        advice = "; add one with --substation X,Y" if site.turbines and not site.substations else ""
        raise InputError(f"{path}: {error}{advice}") from None
    found = site.arguments.pop("cables", None)
    chosen = given if given is not None else found if found is not None else _cables_beside(path, encoding)
    with located(path):
        crs = system_of(site, planar, arguments.get("crs"))
        for is_border, centre, radius in site.circles:
            outline = [(x, y) for x, y in circle(centre, radius, crs).tolist()]
            site.border, site.obstacles = (
                (outline, site.obstacles) if is_border else (site.border, [*site.obstacles, outline])
            )
        try:
            whole: dict[str, Any] = {"name": Path(path).stem, **_arguments(site), **arguments, "crs": crs}
            whole |= {name: [*whole.get(name, ()), *more] for name, more in (added or {}).items()}
            whole["cables"] = catalogue(chosen)
            if "max_load" not in arguments and any(node.max_megawatts for node in site.substations):
                whole["max_load"] = _megawatt_limits(site, whole)
            return Problem(**whole)
        except NodeError as error:
            lines = sorted(
                n.line for n in site.turbines + site.substations if n.name in error.names and n.line
            )
            place = f", line{'s' * (len(lines) > 1)} {' and '.join(map(str, lines))}" if lines else ""
            raise InputError(f"{path}{place}: {error}") from None


def given_cables(cables: Any, capacity: int | None, encoding: str | None = None) -> Any:
    """The catalogue that the caller asks for, as a file, a list or a capacity; None if none."""
    if capacity is not None:
        if cables is not None:
            raise InputError("give either cables or a capacity, not both")
        return [Cable(capacity, 1.0)]
    if isinstance(cables, str | os.PathLike):
        listed = _reader(cables, _CABLE_READERS, "cable")(cables, encoding)
        with located(cables):
            return catalogue(listed)
    return cables


def _reader(path: FilePath, readers: dict[str, str], what: str) -> Any:
    suffix = Path(path).suffix.lower()
    if suffix not in readers:
        read_bytes(path)  # a missing file is the likelier cause
        raise InputError(f"{path}: a {what} file must end in one of {', '.join(readers)}")
    module, function = readers[suffix].split(".")
    return getattr(importlib.import_module(f"wfcr.io.read.{module}"), function)


def _cables_beside(path: FilePath, encoding: str | None) -> Any:
    for suffix in (".cbl", ".cable", ".CBL", ".CABLE"):
        if Path(path).with_suffix(suffix).is_file():
            return given_cables(Path(path).with_suffix(suffix), None, encoding)
    raise InputError(
        f"{path}: no cables: give --cables FILE or --capacity K, or put a .cbl file beside the farm"
    )


def _add_substations(site: Site, positions: Iterable[Sequence[float]] | None) -> None:
    taken = {node.name for node in site.turbines + site.substations}
    for x, y in validation.points(positions, "substations").tolist():
        name = next(f"S{k}" for k in range(1, len(taken) + 2) if f"S{k}" not in taken)
        taken.add(name)
        site.add(Place(name, (x, y)), is_substation=True)


def _megawatt_limits(site: Site, arguments: dict[str, Any]) -> list[float | None]:
    """The substations' limits in the cables' unit."""
    ratings = np.unique(np.array(arguments.get("ratings", []), dtype=float))
    if arguments["cables"][0].rating is None and len(ratings) != 1:
        raise InputError(
            "the substations' capacity is in MW: rate the cables in MW, or give --rating or --max-load"
        )
    unit = 1.0 if arguments["cables"][0].rating else ratings[0]
    return [node.max_megawatts and node.max_megawatts / unit for node in site.substations]


def _arguments(site: Site) -> dict[str, Any]:
    arguments: dict[str, Any] = {"obstacles": site.obstacles, "border": site.border}
    for kind, nodes in (("turbine", site.turbines), ("substation", site.substations)):
        arguments[f"{kind}s"] = [node.position for node in nodes]
        arguments[f"{kind}_names"] = [node.name for node in nodes]
    for argument, field in (("ratings", "rating"), ("power", "power")):
        values = [getattr(node, field) for node in site.turbines]
        if any(value is not None for value in values):
            if None in values:
                node = site.turbines[values.index(None)]
                raise NodeError(f"turbine {node.name} has no {field}, but others do", [node.name])
            arguments[argument] = values
    for limit in ("max_feeders", "max_load"):
        arguments[limit] = [getattr(node, limit) for node in site.substations]
    return arguments | site.arguments
