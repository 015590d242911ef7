"""A table of nodes, from a CSV file or the sheets of a workbook."""

import re
from collections.abc import Mapping
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from wfcr.core.geometry.projection import system
from wfcr.core.geometry.segments import Point
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.cables import cables_of, is_cable_header
from wfcr.io.read.site.coordinates import looks_like_degrees, metres_apart
from wfcr.io.read.site.corner_rows import Corner, add_outlines
from wfcr.io.read.site.kinds import kind_in
from wfcr.io.read.site.points import PointSorter, check_layers, in_megawatts, is_obstacle_by_file, picked
from wfcr.io.read.site.site import NODE_FIGURES, Place, Reading, Site
from wfcr.io.read.text.angles import angle
from wfcr.io.read.text.columns import CABLE_FIELDS, NODE_FIELDS, squeezed
from wfcr.io.read.text.decoding import is_figure, located, warn, warn_ignored
from wfcr.io.read.text.tables import Sheets, Table, only_one
from wfcr.io.read.text.units import hemisphere_of, system_named

PLANAR, DEGREES = ("x", "y"), ("longitude", "latitude")
_HEMISPHERE = re.compile(r"°|^[NSEW]\s*\d|\d\s*[NSEW]$")
_DISAGREEMENT = 0.02


def is_node_header(found: set[str]) -> bool:
    return found.issuperset(PLANAR) or found.issuperset(DEGREES)


def read_nodes(path: FilePath, how: Reading) -> Site:
    sheets, site = Sheets(path, how.encoding), Site()
    points, tables = PointSorter(path, site, how), _node_tables(path, sheets, how)
    if len(tables) > 1 and not any(kind_in(table.title, how.kinds) == "turbine" for table in tables):
        unnamed = [t for t in tables if not kind_in(t.title, how.kinds) and t.title not in how.layers]
        advice = "--layer SHEET picks one, and --kind SHEET=KIND says what each holds"
        only_one(path, unnamed, "keep one" if how.takes else advice)
    records = [
        dict(zip_longest(map(str, t.headings), row[: len(t.headings)])) for t in tables for _, row in t.rows
    ]
    with located(path):
        keep = iter(picked(records, how))
    for table in tables:
        table.rows = [row for row in table.rows if next(keep)]
        _add_table(site, points, table, how, is_first=table is tables[0])
    points.finish()
    if sheets.is_workbook:
        used = [table.title for table in tables]
        if of_cables := sheets.tables(CABLE_FIELDS, is_cable_header, None, used):
            site.cables = lambda: cables_of(only_one(path, of_cables), how)
        used += [table.title for table in of_cables]
        warn_ignored(
            path, "sheet", [title for title in sheets.titles if title not in used and not how.layers]
        )
    return site


def _node_tables(path: FilePath, sheets: Sheets, how: Reading) -> list[Table]:
    how.used.update(f"column {field}" for field in how.columns)
    with located(path):
        check_layers(how, sheets.titles)
    others = [title for title in sheets.titles if how.layers and title not in how.layers]
    wanted = (
        "the columns x and y, or latitude and longitude; "
        "name them with --column x=HEADING --column y=HEADING, or by their numbers"
    )
    try:
        return sheets.tables(NODE_FIELDS, is_node_header, wanted, others, how.columns)
    except InputError:
        if (table := sheets.bare(NODE_FIELDS, partial(_guess_columns, how.columns))) is None:
            raise
    if not how.columns:
        read = ", ".join(sorted(table.columns, key=lambda field: table.columns[field].position))
        warn(
            path,
            f"there is no header, so the columns are read as {read}; --column x=2 and the like overrule that",
        )
    return [table]


def _guess_columns(named: Mapping[str, Any], rows: list[list[Any]]) -> Mapping[str, Any] | None:
    """For rows without a header: two columns of figures, perhaps with a name and a kind."""
    if named:
        return (
            named
            if is_node_header(set(named)) and all(str(own).isdecimal() for own in named.values())
            else None
        )
    if len({len(row) for row in rows}) > 1:
        return None
    cells = dict(enumerate(zip(*rows, strict=True), start=1))
    figures = [k for k, own in cells.items() if all(map(is_figure, own))]
    texts = [k for k in cells if k not in figures]
    kinds = [k for k in texts if all(kind_in(cell) for cell in cells[k]) and len(set(cells[k])) < len(rows)]
    names = [k for k in texts if k not in kinds]
    is_count = figures[:1] == [1] and all(str(cell).isdecimal() and int(cell) < 10**4 for cell in cells[1])
    if len(figures) == 3 and not names and is_count and len(set(cells[1])) == len(rows):
        names, figures = figures[:1], figures[1:]
        if {str(cell) for cell in cells[figures[1]]} <= {"1", "-1"}:  # the testbed's x, y and kind
            return None
    if len(figures) != 2 or figures[1] != figures[0] + 1:
        return None
    fields = zip(("x", "y", "name", "kind"), (figures[:1], figures[1:], names[:1], kinds[:1]), strict=True)
    return {field: own[0] for field, own in fields if own}


def _add_table(site: Site, points: PointSorter, table: Table, how: Reading, is_first: bool) -> None:
    axes, degrees = _axes(table, how)
    if not is_first and degrees != site.degrees:
        raise InputError(f"{table.place}: one sheet has degrees, and another has planar coordinates")
    site.degrees, site.in_metres = degrees, not degrees and table.columns[axes[0]].unit is not None
    if not degrees and (crs := system_named(str(table.headings[table.columns[axes[0]].position]))):
        site.arguments["crs"] = crs
    corners: dict[str, list[Corner]] = {"border": [], "obstacle": []}
    first, sheet_kind = len(site.nodes), kind_in(table.title, how.kinds, of_area=True)
    sheet_kind = how.takes if how.takes in ("border", "obstacle") else sheet_kind
    for position, (line, row) in enumerate(table.rows, first):
        with located(table.place, line):
            point, name, stated = (
                _point(table, row, axes, degrees),
                table.text(row, "name"),
                _kind(table, row),
            )
            kind = sheet_kind if stated is None else kind_in(stated, how.kinds)
            if is_obstacle_by_file(kind, stated, how):
                kind = "obstacle"
            if kind in corners:
                corners[kind].append(Corner(point, line, name, table.text(row, "polygon")))
            elif kind in ("zone", "line"):
                raise InputError(
                    "zones and priced lines come from GIS files and problem files, not from tables"
                )
            else:
                figures: dict[str, Any] = {field: table.optional(row, field) for field in NODE_FIGURES}
                figures = in_megawatts(figures, table.columns, partial(table.cell, row), how)
                points.add(Place(name or str(position), point, line, **figures, layer=table.title), stated)
    unread = {*PLANAR, *DEGREES, "string", "order", *["polygon"] * (not any(corners.values()))} - set(axes)
    table.warn_of_others(set(table.columns) - unread, how.where)
    names_corners = squeezed(_heading(table, "name")) == "corner"
    for kind, listed in corners.items():
        add_outlines(site, kind, listed, table.place, how, names_corners)


def _kind(table: Table, row: list[Any]) -> Any:
    if table.cell(row, "kind") != "":
        return table.cell(row, "kind")
    if home := table.text(row, "home"):  # in ORBIT's tables a substation is its own
        return "substation" if home in (table.own_id(row), table.text(row, "name")) else "turbine"
    return None


def _axes(table: Table, how: Reading) -> tuple[tuple[str, str], bool]:
    """The pair of columns that counts, and whether it holds degrees."""
    has_planar, has_degrees = (set(pair) <= table.columns.keys() for pair in (PLANAR, DEGREES))
    is_projected = how.crs is not None and not system(how.crs).is_geographic
    if not has_degrees:
        cells = [str(table.cell(row, "x")) for _, row in table.rows[:5]]
        is_geographic = how.crs is not None and not is_projected
        has_direction = is_geographic and any(hemisphere_of(_heading(table, axis)) for axis in PLANAR)
        return PLANAR, has_direction or "°" in _heading(table, "x") or any(map(_HEMISPHERE.search, cells))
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
    longitude = angle(table.cell(row, axes[0]), "longitude", _heading(table, axes[0]))
    return longitude, angle(table.cell(row, axes[1]), "latitude", _heading(table, axes[1]))


def _heading(table: Table, field: str) -> str:
    return str(table.cell(table.headings, field))
