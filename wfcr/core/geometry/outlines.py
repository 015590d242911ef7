"""Polygons with holes as one array of corners: each ring is closed, and the holes follow the outer ring."""

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wfcr.core.support.arrays import Floats, read_only
from wfcr.core.support.errors import InputError

Shapes = shapely.Geometry | np.ndarray  # one of shapely's, or an array of them


def joined_rings(rings: Iterable[ArrayLike]) -> Floats:
    """One outline from an outer ring and its holes."""
    corners = [np.array(ring, dtype=float).reshape(-1, 2) for ring in rings]
    if len(corners) > 1:
        corners = [_closed(ring) for ring in corners if len(ring)]
    return read_only(np.concatenate([np.zeros((0, 2)), *corners]))


def _closed(ring: Floats) -> Floats:
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])


def rings_of(outline: Floats) -> list[Floats]:
    """The outer ring, and then the holes.

    >>> [len(ring) for ring in rings_of(joined_rings([[(0, 0), (9, 0), (0, 9)], [(1, 1), (2, 1), (1, 2)]]))]
    [4, 4]
    """
    rings = []
    rest = outline
    while len(rest):
        is_start = (rest == rest[0]).all(axis=1)
        returns = np.flatnonzero(is_start[1:] & ~is_start[:-1]) + 1
        end = int(returns[0]) + 1 if len(returns) and len(rest) - returns[0] > 4 else len(rest)
        rings.append(rest[:end])
        rest = rest[end:]
    return rings


def outline_of(polygon: shapely.Polygon) -> Floats:
    """The outline of a polygon of shapely's."""
    return joined_rings(shapely.get_coordinates(ring) for ring in (polygon.exterior, *polygon.interiors))


def polygon_of(outline: Floats, what: str = "a polygon") -> shapely.Polygon:
    """An outline as a polygon of shapely's. One that crosses itself or has no area is refused."""
    rings = rings_of(outline)
    if not rings or any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
        raise InputError(f"{what} needs three corners or more")
    polygon = shapely.Polygon(rings[0], rings[1:])
    if not polygon.is_valid:
        raise InputError(f"{what} is no simple polygon: {shapely.is_valid_reason(polygon).lower()}")
    return polygon


def oriented_rings(outline: Floats) -> list[Floats]:
    """The outer ring runs anticlockwise and the holes clockwise, as drawing programs ask."""
    return rings_of(outline_of(shapely.geometry.polygon.orient(polygon_of(outline))))


def one_border(parts: list[Floats], nodes: Floats) -> tuple[Floats, list[Floats], str]:
    """A border without holes, the holes as obstacles, and a remark if it came in several parts.

    Parts without a node are left out. Where several hold nodes, cables may cross the water between them.
    """
    if len(parts) == 1:
        polygon_of(parts[0], "the border")
        outer, *holes = rings_of(parts[0])
        return outer, holes, ""
    whole = shapely.union_all([polygon_of(part, "a part of the border") for part in parts])
    pieces = shapely.get_parts(whole)
    remark = ""
    nearest = shapely.STRtree(pieces).query_nearest(shapely.points(nodes), all_matches=False)[1]
    used = pieces[np.unique(nearest)]
    border = used[0]
    if len(used) > 1:
        border = _bridged(used)
        remark = (
            f"the nodes lie in {len(used)} parts of the border, so cables may cross the water between them"
        )
    elif len(pieces) > 1:
        remark = f"the border has {len(pieces)} parts; only the one that holds the nodes counts"
    outer, *holes = rings_of(outline_of(border))
    return outer, holes, remark


def _bridged(parts: np.ndarray) -> shapely.Polygon:
    """The parts' common hull, less those of their bays and holes that cut no part off."""
    together = shapely.union_all(parts)
    border = together.convex_hull
    for part in parts:
        for bay in shapely.get_parts(part.convex_hull.difference(part)):
            rest = border.difference(bay)
            if rest.geom_type == "Polygon" and not shapely.intersection(bay, together).area:
                border = rest
    return border
