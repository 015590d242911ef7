"""The literature's formats: ``.turb`` (x y kind) and ``.cbl`` or ``.cable`` (capacity price max_usage)."""

import re
from collections.abc import Iterator

from wfcr.core.electrical.cables import Cable, begins_with_cross_sections
from wfcr.core.problem.validation import MAX_SUBSTATIONS, MAX_TURBINES
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import NO_USAGE_LIMIT, FilePath
from wfcr.io.read.site.cable_ratings import make_cable
from wfcr.io.read.site.site import Place, Reading, Site
from wfcr.io.read.text.decoding import Numbers, at, located, plain, read_text, warn

_MOST_ROWS = MAX_TURBINES + MAX_SUBSTATIONS


def read_turb(path: FilePath, how: Reading) -> Site:
    """The farm in a ``.turb`` file, under the published rule for passing nodes."""
    site = Site(arguments={"through_nodes": True})
    for position, (line, (x, y, kind)) in enumerate(_rows(path, how.encoding, ("x", "y", "kind"), 3)):
        with located(path, line):
            if kind != 1 and not (kind < 0 and kind.is_integer()):
                raise InputError(
                    f"the kind is {kind:g}; it must be 1 (turbine) or negative and whole (substation)"
                )
            site.add(Place(str(position), (x, y), line, max_feeders=-kind if kind < -1 else None), kind < 0)
    return site


def read_cbl(path: FilePath, encoding: str | None = None) -> list[Cable]:
    """The cables of a ``.cbl`` or ``.cable`` file."""
    cables = []
    rows = list(_rows(path, encoding, ("capacity", "price", "max_usage"), 2))
    figures = [row for _, row in rows]
    if begins_with_cross_sections(figures) and not all(row[2] in NO_USAGE_LIMIT for row in figures):
        warn(path, "the columns are read as TopFarm's: cross-section (mm²), turbines and price")
        return [Cable(int(turbines), price, name=f"{size:g} mm²") for size, turbines, price in figures]
    for line, (capacity, price, *usage) in rows:
        with located(path, line):
            limit = usage[0] if usage and usage[0] not in NO_USAGE_LIMIT else None
            cables.append(
                make_cable("", {"capacity": capacity, "price": price, "max_usage": limit}, Reading())
            )
    return cables


def _rows(
    path: FilePath, encoding: str | None, columns: tuple[str, ...], required: int
) -> Iterator[tuple[int, list[float]]]:
    rows = []
    for line, text in enumerate(read_text(path, encoding).split("\n"), start=1):
        if fields := plain(re.split("//|#", text)[0]).split():
            rows.append((line, fields))
        if len(rows) > _MOST_ROWS:
            raise InputError(f"{at(path, line)}: too many rows; the limit is {MAX_TURBINES:,} turbines")
    number = Numbers(field for _, fields in rows for field in fields)
    for line, fields in rows:
        with located(path, line):
            if not required <= len(fields) <= len(columns):
                raise InputError(
                    f"expected {' '.join(columns)}, parted by blanks, but found {' '.join(fields)!r:.60}"
                )
            values = [number(field, column) for field, column in zip(fields, columns, strict=False)]
        yield line, values
