"""A table of nodes, from a CSV file or the sheets of a workbook."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from wfcr.core.errors import InputError
from wfcr.core.geometry import Point
from wfcr.core.projection import system
from wfcr.io.formats import FilePath
from wfcr.io.read.angles import angle
from wfcr.io.read.cables import cables_of, is_cable_header
from wfcr.io.read.columns import CABLE_FIELDS, NODE_FIELDS
from wfcr.io.read.coordinates import looks_like_degrees, metres_apart
from wfcr.io.read.kinds import kind_in, kind_of
from wfcr.io.read.site import NODE_FIGURES, Place, Reading, Site, warn, warn_ignored
from wfcr.io.read.tables import Sheets, Table, only_one
from wfcr.io.read.text import located
from wfcr.io.read.units import system_named

PLANAR, DEGREES = ("x", "y"), ("longitude", "latitude")
_HEMISPHERE = re.compile(r"°|^[NSEW]\s*\d|\d\s*[NSEW]$")
_DISAGREEMENT = 0.02


def is_node_header(found: set[str]) -> bool:
    return found.issuperset(PLANAR) or found.issuperset(DEGREES)


def read_nodes(path: FilePath, how: Reading) -> Site:
    sheets, site = Sheets(path, how.encoding), Site()
    tables = sheets.tables(NODE_FIELDS, is_node_header, "the columns x and y, or latitude and longitude")
    if len(tables) > 1:
        only_one(path, [table for table in tables if not kind_in(table.title)])
    for table in tables:
        _add_table(site, table, how, is_first=table is tables[0])
    if sheets.is_workbook:
        used = [table.title for table in tables]
        if of_cables := sheets.tables(CABLE_FIELDS, is_cable_header, None, used):
            site.cables = lambda: cables_of(only_one(path, of_cables), how)
        used += [table.title for table in of_cables]
        warn_ignored(path, "sheet", [title for title in sheets.titles if title not in used])
    return site


def _add_table(site: Site, table: Table, how: Reading, is_first: bool) -> None:
    axes, degrees = _axes(table, how)
    if not is_first and degrees != site.degrees:
        raise InputError(f"{table.place}: one sheet has degrees, and another has planar coordinates")
    site.degrees, site.in_metres = degrees, not degrees and table.columns[axes[0]].unit is not None
    if not degrees and (crs := system_named(str(table.headings[table.columns[axes[0]].position]))):
        site.arguments["crs"] = crs
    table.warn_of_others(set(table.columns) - {*PLANAR, *DEGREES, "string", "order"} | set(axes))
    outlines: dict[tuple[str, str], list[Point]] = defaultdict(list)
    first, sheet_kind = len(site.nodes), kind_in(table.title)
    for position, (line, row) in enumerate(table.rows, first):
        with located(table.place, line):
            point, name = _point(table, row, axes, degrees), table.text(row, "name")
            kind = _kind(table, row) or sheet_kind
            if kind in ("border", "obstacle"):
                outlines[kind, name if kind == "obstacle" else ""].append(point)
            elif kind in ("zone", "line"):
                raise InputError(
                    "zones and priced lines come from GIS files and problem files, not from tables"
                )
            else:
                figures: dict[str, Any] = {field: table.optional(row, field) for field in NODE_FIGURES}
                node = Place(name or str(position), point, line, **figures, kind_is_stated=kind is not None)
                site.add(node, kind == "substation")
    site.border = outlines.pop(("border", ""), site.border)
    if len(outlines) > 2 and all(
        len(corners) == 1 for corners in outlines.values()
    ):  # the corners are numbered
        outlines = {("obstacle", ""): [corners[0] for corners in outlines.values()]}
    site.obstacles += outlines.values()


def _kind(table: Table, row: list[Any]) -> str | None:
    if "kind" in table.columns and table.cell(row, "kind") != "":
        return kind_of(table.cell(row, "kind"))
    if home := table.text(row, "home"):  # in ORBIT's tables a substation is its own
        is_own = sum(str(cell).strip() == home for cell in row) > 1
        return "substation" if is_own else "turbine"
    return None


def _axes(table: Table, how: Reading) -> tuple[tuple[str, str], bool]:
    """The pair of columns that counts, and whether it holds degrees."""
    has_planar, has_degrees = (set(pair) <= table.columns.keys() for pair in (PLANAR, DEGREES))
    is_projected = how.crs is not None and not system(how.crs).is_geographic
    if not has_degrees:
        cells = [str(table.cell(row, "x")) for _, row in table.rows[:5]]
        return PLANAR, any(map(_HEMISPHERE.search, cells))
    if how.planar or how.unit or (is_projected and has_planar):
        return PLANAR if has_planar else DEGREES, False
    if is_projected:
        return DEGREES, (points := _points(table, DEGREES, False)) is None or looks_like_degrees(points)
    if has_planar:
        _compare_pairs(table)
    return DEGREES, True


def _compare_pairs(table: Table) -> None:
    planar, degrees = _points(table, PLANAR, False), _points(table, DEGREES, True)
    if planar is None or degrees is None:
        return
    true, stated = metres_apart(degrees[1:], degrees[:-1], True), metres_apart(planar[1:], planar[:-1], False)
    if len(off := np.flatnonzero(np.abs(stated - true) > _DISAGREEMENT * true + 20)):
        x, y = (table.headings[table.columns[axis].position] for axis in PLANAR)
        lines = f"lines {table.rows[off[0]][0]} and {table.rows[off[0] + 1][0]}"
        apart = f"{true[off[0]]:,.0f} m apart in degrees, but {stated[off[0]]:,.0f} m by {x} and {y}"
        warn(
            table.place,
            f"the two pairs of coordinates disagree: {lines} are {apart}; --planar takes the latter",
        )


def _points(table: Table, axes: tuple[str, str], degrees: bool) -> np.ndarray | None:
    try:
        return np.array([_point(table, row, axes, degrees) for _, row in table.rows]).reshape(-1, 2)
    except InputError:
        return None


def _point(table: Table, row: list[Any], axes: tuple[str, str], degrees: bool) -> Point:
    if not degrees:
        return table.number(row, axes[0], "length"), table.number(row, axes[1], "length")
    return angle(table.cell(row, axes[0]), "longitude"), angle(table.cell(row, axes[1]), "latitude")
