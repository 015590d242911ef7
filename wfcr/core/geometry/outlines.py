"""Polygons with holes as one array of corners: each ring is closed, and the holes follow the outer ring."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

from wfcr.core.problem import validation as valid
from wfcr.core.support.arrays import Floats, read_only
from wfcr.core.support.errors import InputError, InputWarning


class Ground(NamedTuple):
    """The problem's arguments of these names, cleaned."""

    obstacles: tuple[Floats, ...]
    obstacle_names: tuple[str, ...] | None
    border: Floats | None

    @property
    def labels(self) -> list[str]:
        names = self.obstacle_names or [""] * len(self.obstacles)
        return [f"obstacle {name!r}" if name else f"obstacle {k + 1}" for k, name in enumerate(names)]


def ground_of(
    obstacles: Any, names: Any, border: Any, beside: Callable[[Floats], Floats], nodes: Floats
) -> Ground:
    """``beside`` puts points on the plane of the nodes."""
    shapes = valid.items(obstacles, "obstacles")
    names = [""] * len(shapes) if names is None else valid.names(names, 0, len(shapes), "obstacle")
    named = [
        (outline, name)
        for shape, name in zip(shapes, names, strict=True)
        for outline in outlines_of(shape, "an obstacle")
    ]
    parts = [] if border is None else outlines_of(border, "the border")
    valid.check_corners(sum(len(outline) for outline, _ in named) + sum(map(len, parts)))
    named, fence = [(beside(outline), name) for outline, name in named], None
    if parts:
        fence, holes, remark = one_border([beside(part) for part in parts], nodes)
        named += [(hole, "") for hole in holes]
        if remark:
            warnings.warn(remark, InputWarning, stacklevel=3)
    names = tuple(name for _, name in named)
    return Ground(tuple(outline for outline, _ in named), names if any(names) else None, fence)


def outlines_of(given: Any, what: str) -> list[Floats]:
    """One outline for each part of a shape: its corners, a list of rings, or a polygon of shapely's."""
    if isinstance(given, shapely.Geometry):
        parts = shapely.get_parts(given)
        if not len(parts) or any(part.geom_type != "Polygon" or part.is_empty for part in parts):
            raise InputError(f"{what} must be a polygon, not {given.wkt:.40}")
        return [valid.finite_points(outline_of(part), what) for part in parts]
    if (depth := _depth(given)) > 2:
        polygons = [valid.items(rings, what) for rings in (given if depth > 3 else [given])]
        return [joined_rings(valid.finite_points(ring, what) for ring in rings or [()]) for rings in polygons]
    return [valid.finite_points(given, what)]


def _depth(given: Any) -> int:
    """2 for corners, 3 for rings, and 4 for several polygons, as in GeoJSON."""
    depth = 0
    while depth < 4 and isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given):
        given, depth = given[0], depth + 1
    return depth


def joined_rings(rings: Iterable[Any]) -> Floats:
    listed = [np.array(ring, dtype=float).reshape(-1, 2) for ring in rings]
    if len(listed) > 1:
        listed = [
            ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])
            for ring in listed
            if len(ring)
        ]
    return read_only(np.concatenate([np.zeros((0, 2)), *listed]))


def rings_of(outline: Floats) -> list[Floats]:
    """The outer ring, and then the holes.

    >>> [len(ring) for ring in rings_of(joined_rings([[(0, 0), (9, 0), (0, 9)], [(1, 1), (2, 1), (1, 2)]]))]
    [4, 4]
    """
    rings, rest = [], outline
    while len(rest):
        is_start = (rest == rest[0]).all(axis=1)
        returns = np.flatnonzero(is_start[1:] & ~is_start[:-1]) + 1
        end = int(returns[0]) + 1 if len(returns) and len(rest) - returns[0] > 4 else len(rest)
        rings.append(rest[:end])
        rest = rest[end:]
    return rings


def outline_of(polygon: Any) -> Floats:
    return joined_rings(shapely.get_coordinates(ring) for ring in (polygon.exterior, *polygon.interiors))


def polygon_of(outline: Floats, what: str = "a polygon") -> Any:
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
    pieces, remark = shapely.get_parts(whole), ""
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


def _bridged(parts: Any) -> Any:
    """The parts' common hull, less those of their bays and holes that cut no part off."""
    together = shapely.union_all(parts)
    border = together.convex_hull
    for part in parts:
        for bay in shapely.get_parts(part.convex_hull.difference(part)):
            rest = border.difference(bay)
            if rest.geom_type == "Polygon" and not shapely.intersection(bay, together).area:
                border = rest
    return border
