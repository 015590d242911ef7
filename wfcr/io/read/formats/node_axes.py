"""The coordinates in a table of nodes: which columns hold them, and whether they are degrees."""

import re

import numpy as np

from wfcr.core.geometry.projection import WGS84, system, transform
from wfcr.core.geometry.segments import Point
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError
from wfcr.io.read.site.coordinates import looks_like_degrees, metres_apart
from wfcr.io.read.site.site import Reading
from wfcr.io.read.text.angles import angle
from wfcr.io.read.text.columns import Column, squeezed
from wfcr.io.read.text.decoding import is_figure
from wfcr.io.read.text.tables import Row, Table
from wfcr.io.read.text.units import hemisphere_of

Axes = tuple[str, str]
PLANAR: Axes = ("x", "y")
DEGREES: Axes = ("longitude", "latitude")
_HEMISPHERE = re.compile(r"°|^[NSEW]\s*\d|\d\s*[NSEW]$")
_PART_HEADING = re.compile(r"(lat\w*?|lon\w*?)?(min(utes?)?|sec(onds?)?)|")
_DISAGREEMENT = 0.02  # of a distance
_LEAST_DISAGREEMENT = 20  # metres
_BEYOND_ITS_AREA = 6  # degrees by which a map is used outside what it is meant for
_ROWS_LOOKED_AT = 5


def axes_of(table: Table, how: Reading) -> tuple[Axes, bool]:
    """The pair of columns that counts, and whether it holds degrees."""
    _join_parts(table)
    has_planar = set(PLANAR) <= table.columns.keys()
    has_degrees = set(DEGREES) <= table.columns.keys()
    is_projected = how.crs is not None and not system(how.crs).is_geographic
    is_geographic = how.crs is not None and not is_projected
    if not has_degrees:
        cells = [str(table.cell(row, "x")) for _, row in table.rows[:_ROWS_LOOKED_AT]]
        has_direction = is_geographic and any(hemisphere_of(table.heading(axis)) for axis in PLANAR)
        is_angle = any(_HEMISPHERE.search(cell) and _is_angle(cell) for cell in cells)
        return PLANAR, has_direction or "°" in table.heading("x") or is_angle
    if how.planar or how.unit or (is_projected and has_planar):
        return PLANAR if has_planar else DEGREES, False
    if is_projected:
        points = _points(table, DEGREES, False)
        return DEGREES, points is None or looks_like_degrees(points)
    if has_planar and not is_geographic:
        _compare_pairs(table)
    return DEGREES, True


def point_in(table: Table, row: Row, axes: Axes, degrees: bool) -> Point:
    """A row's position, in metres or as longitude and latitude."""
    if not degrees:
        return table.number(row, axes[0], "length"), table.number(row, axes[1], "length")
    longitude = angle(table.cell(row, axes[0]), "longitude", table.heading(axes[0]))
    return longitude, angle(table.cell(row, axes[1]), "latitude", table.heading(axes[1]))


def settle_order(table: Table, how: Reading) -> None:
    """Without a header, x comes before y only if nothing depends on that, or the place on Earth shows it."""
    axes, degrees = axes_of(table, how)
    points = _points(table, axes, degrees)
    crs = how.crs or (WGS84 if degrees else None)
    if crs is None:
        return
    first, second = (table.columns[axis].position + 1 for axis in PLANAR)
    if points is None or not _lies_in(points, crs) or _is_as_likely_swapped(table, points, crs):
        raise InputError(
            f"{table.place}: there is no header to say which coordinate comes first; if east is first, give "
            f"--column x={first} --column y={second}, and otherwise --column x={second} --column y={first}"
        )


def _is_as_likely_swapped(table: Table, points: Floats, crs: str) -> bool:
    names_direction = re.search("[EW]", str(table.cell(table.rows[0][1], "x")))
    return _lies_in(points[:, ::-1], crs) and not names_direction


def _lies_in(points: Floats, crs: str) -> bool:
    longitude, latitude = transform(crs, WGS84)(np.median(points, axis=0)[None])[0]
    area = system(crs).area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    width = (east - west) % 360 or 360
    is_east_enough = (longitude - west + _BEYOND_ITS_AREA) % 360 <= width + 2 * _BEYOND_ITS_AREA
    return bool(
        is_east_enough and max(-90, south - _BEYOND_ITS_AREA) <= latitude <= min(90, north + _BEYOND_ITS_AREA)
    )


def _is_angle(cell: str) -> bool:
    """An easting such as 500123E is none."""
    return not re.search(r"(?<![\d.,])\d{4}", cell)


def _join_parts(table: Table) -> None:
    """Minutes, seconds and the hemisphere's letter may have cells of their own, after an angle's degrees."""
    taken = {column.position for column in table.columns.values()}
    for axis in table.columns.keys() & {*PLANAR, *DEGREES}:
        position = table.columns[axis].position
        if not all(_is_angle(cell) for cell in table.cells_at(position)):
            continue
        end = position + 1
        while end not in taken and _is_part(table, end, may_be_figure=axis in DEGREES):
            table.columns[f"{axis} part {end}"] = Column(end, "text")
            end += 1
        if end > position + 1:
            for _, row in table.rows:
                parts = [
                    f"{cell:.12f}" if isinstance(cell, float) else str(cell) for cell in row[position:end]
                ]
                row[position] = " ".join(parts).strip()
    taken = {column.position for column in table.columns.values()}
    if set(DEGREES) <= table.columns.keys():
        for position in set(range(len(table.headings))) - taken:
            letters = set(table.cells_at(position))
            is_direction = re.search(r"^$|hemi|^ns$|^ew$|dir$", squeezed(table.headings[position]))
            if is_direction and _are_directions(letters) and letters & {"S", "W"}:
                raise InputError(
                    f"{table.place}: column {position + 1} holds hemispheres; "
                    "put it just after its coordinate"
                )


def _is_part(table: Table, position: int, may_be_figure: bool) -> bool:
    cells = table.cells_at(position)
    if not cells:
        return False
    heading = squeezed(table.headings[position]) if position < len(table.headings) else ""
    if _are_directions(set(cells)):
        return not heading or bool(re.search("hemi|^ns$|^ew$|dir|lat|lon", heading))
    return may_be_figure and all(map(is_figure, cells)) and _PART_HEADING.fullmatch(heading) is not None


def _are_directions(letters: set[str]) -> bool:
    return letters <= {"N", "S"} or letters <= {"E", "W"}


def _compare_pairs(table: Table) -> None:
    planar = _points(table, PLANAR, False)
    degrees = _points(table, DEGREES, True)
    if planar is None or degrees is None:
        return
    true = metres_apart(degrees[1:], degrees[:-1], True)
    stated = metres_apart(planar[1:], planar[:-1], False)
    for row in np.flatnonzero(np.abs(stated - true) > _DISAGREEMENT * true + _LEAST_DISAGREEMENT):
        x, y = map(table.heading, PLANAR)
        raise InputError(
            f"{table.place}: the two pairs of coordinates disagree: lines {table.rows[row][0]} and "
            f"{table.rows[row + 1][0]} are {true[row]:,.0f} m apart in degrees, but {stated[row]:,.0f} m "
            f"by {x} and {y}; --crs EPSG:4326 takes the degrees, and --planar or another --crs the latter"
        )


def _points(table: Table, axes: Axes, degrees: bool) -> Floats | None:
    try:
        return np.array([point_in(table, row, axes, degrees) for _, row in table.rows]).reshape(-1, 2)
    except InputError:
        return None
