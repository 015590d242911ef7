"""Which rows of a table are the corners of one outline, and which stand alone as points."""

import re
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from wfcr.core.geometry.outlines import rings_of
from wfcr.core.geometry.segments import Point
from wfcr.core.support.errors import InputError
from wfcr.io.read.site.site import Outline, Reading, Site
from wfcr.io.read.text.decoding import at, warn

_CORNER_LABEL = re.compile(r"[^\W\d]*[\W_]*\d+|[a-z]|[ns][ew]|(north|south)\W?(east|west)", re.IGNORECASE)
_TWO_TRIANGLES = 6  # corners; fewer are one outline anyway


class Corner(NamedTuple):
    """A row of a table that is a corner of some outline.

    ``name`` may be the corner's own or its outline's. ``polygon`` is surely the outline's.
    """

    point: Point
    line: int
    name: str
    polygon: str


def add_outlines(
    site: Site, kind: str, corners: list[Corner], place: str, how: Reading, names_corners: bool
) -> None:
    """With ``names_corners``, the heading says that a name is a corner's own."""
    groups = _by_name(kind, corners, place, how, names_corners)
    are_nameless = not any(corner.name or corner.polygon for corner in corners)
    if how.buffer and kind == "obstacle" and len(corners) > 2 and are_nameless:
        warn(place, "rows without a name are taken for corners; to make each an obstacle, give each a name")
    for name, group in groups:
        for part in _parted_by_blank_rows(group, place):
            points = np.array([corner.point for corner in part])
            if kind == "obstacle" and len(np.unique(points, axis=0)) < 3:
                if how.buffer is None and any(len(group) > 2 for _, group in groups):
                    advice = "if it is a point or a line, --buffer M gives it a width"
                    raise InputError(
                        f"{at(place, part[0].line)}: this obstacle has under three corners; {advice}"
                    )
                site.marks.append(Outline(points, name))
            else:
                outlines = [Outline(ring, name, is_typed=True) for ring in _parted_where_closed(points)]
                (site.borders if kind == "border" else site.obstacles).extend(outlines)


def _by_name(
    kind: str, corners: list[Corner], place: str, how: Reading, names_corners: bool
) -> list[tuple[str, list[Corner]]]:
    has_polygons = any(corner.polygon for corner in corners)
    runs: list[tuple[str, list[Corner]]] = []
    for name, run in groupby(corners, lambda corner: corner.polygon if has_polygons else corner.name):
        if name or not runs or names_corners:
            runs.append((name, list(run)))
        else:  # only an outline's first row may bear its name
            runs[-1][1].extend(run)
    names = [name for name, _ in runs]
    if has_polygons or len(runs) < 3 or any(len(run) > 1 for _, run in runs):
        if kind == "border" and not has_polygons and any(len(run) < 3 for _, run in runs):
            return [("", corners)]
        return _gathered(runs)
    inner_names = names[:-1] if corners[0].point == corners[-1].point else names
    are_labels = names_corners or all(map(_CORNER_LABEL.fullmatch, names))
    if are_labels and len(set(inner_names)) < len(inner_names) and not _has_blank_rows(corners):
        again = next(corners[row] for row, name in enumerate(names) if name in names[:row])
        advice = "if these are corners' numbers, head the column that tells the outlines apart 'polygon'"
        raise InputError(f"{at(place, again.line)}: the name {again.name!r} comes again; {advice}")
    if kind == "border" or names_corners:
        return [("", corners)]
    if are_labels and how.buffer is None:
        advice = "if they are separate objects, --buffer M gives each a size"
        warn(
            place,
            f"each row has a name of its own, and all are taken for the corners of one obstacle; {advice}",
        )
        return [("", corners)]
    if are_labels:
        advice = "if they are the corners of one, give them one name"
        warn(place, f"each row has a name of its own, so each is taken for an obstacle; {advice}")
    return runs


def _gathered(runs: list[tuple[str, list[Corner]]]) -> list[tuple[str, list[Corner]]]:
    """A name that comes again goes on with its outline, unless each of its runs is one already."""
    by_name: dict[str, list[list[Corner]]] = {}
    for name, run in runs:
        by_name.setdefault(name, []).append(run)
    groups = []
    for name, named_runs in by_name.items():
        if all(len(run) > 2 for run in named_runs):
            groups += [(name, run) for run in named_runs]
        else:
            groups.append((name, [corner for run in named_runs for corner in run]))
    return groups


def _has_blank_rows(corners: list[Corner]) -> bool:
    return any(after.line > before.line + 1 for before, after in pairwise(corners))


def _parted_by_blank_rows(corners: list[Corner], place: str) -> list[list[Corner]]:
    """Some programs put a blank row after every row, and that parts nothing."""
    parts = [[corners[0]]]
    for before, after in pairwise(corners):
        if after.line > before.line + 1:
            parts.append([])
        parts[-1].append(after)
    sizes = [len(part) for part in parts]
    if min(sizes) > 2:
        return parts
    if len(parts) > 1 and max(sizes) > 2 and len(corners) >= _TWO_TRIANGLES:
        line = parts[max(1, sizes.index(min(sizes)))][0].line - 1
        message = "this blank row leaves too few corners on one side to part two outlines"
        if sum(size > 2 for size in sizes) > 1 or len(parts) > 2:
            raise InputError(f"{at(place, line)}: {message}; remove it")
        warn(at(place, line), message)
    return [corners]


def _parted_where_closed(points: np.ndarray) -> list[np.ndarray]:
    """A ring that follows a closed one is its hole only if it lies inside."""
    outlines: list[list[np.ndarray]] = []
    for ring in rings_of(points):
        is_hole = outlines and len(outlines[-1][0]) > 3
        if is_hole and shapely.intersects_xy(shapely.Polygon(outlines[-1][0]), *ring.T).all():
            outlines[-1].append(ring)
        else:
            outlines.append([ring])
    return [np.concatenate(rings) for rings in outlines]
