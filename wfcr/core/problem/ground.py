"""The arguments for obstacles, the border and zones, in any of their forms, as outlines."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from wfcr.core.geometry.outlines import joined_rings, one_border, outline_of
from wfcr.core.problem import validation as valid
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning

_CORNERS = 2  # the depth of the lists, as in GeoJSON
_POLYGONS = 4


class Ground(NamedTuple):
    """The problem's arguments of these names, cleaned."""

    obstacles: tuple[Floats, ...]
    obstacle_names: tuple[str, ...] | None
    border: Floats | None

    @property
    def labels(self) -> list[str]:
        names = self.obstacle_names or [""] * len(self.obstacles)
        return [f"obstacle {name!r}" if name else f"obstacle {place}" for place, name in enumerate(names, 1)]


def ground_of(
    obstacles: Given, names: Given, border: Given, beside: Callable[[Floats], Floats], nodes: Floats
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
    named = [(beside(outline), name) for outline, name in named]
    fence = None
    if parts:
        fence, holes, remark = one_border([beside(part) for part in parts], nodes)
        named += [(hole, "") for hole in holes]
        if remark:
            warnings.warn(remark, InputWarning, stacklevel=3)
    names = tuple(name for _, name in named)
    return Ground(tuple(outline for outline, _ in named), names if any(names) else None, fence)


def outlines_of(given: Given, what: str) -> list[Floats]:
    """One outline for each part of a shape: its corners, a list of rings, or a polygon of shapely's."""
    if isinstance(given, shapely.Geometry):
        parts = shapely.get_parts(given)
        if not len(parts) or any(part.geom_type != "Polygon" or part.is_empty for part in parts):
            raise InputError(f"{what} must be a polygon, not {given.wkt:.40}")
        return [valid.finite_points(outline_of(part), what) for part in parts]
    depth = _depth(given)
    if depth > _CORNERS:
        shapes = given if depth == _POLYGONS else [given]
        polygons = [valid.items(rings, what) for rings in shapes]
        return [joined_rings(valid.finite_points(ring, what) for ring in rings or [()]) for rings in polygons]
    return [valid.finite_points(given, what)]


def _depth(given: Given) -> int:
    depth = 0
    while depth < _POLYGONS and _has_items(given):
        given = given[0]
        depth += 1
    return depth


def _has_items(given: object) -> bool:
    return isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given) > 0
