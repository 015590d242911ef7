"""The arguments for obstacles, the border and zones, in any of their forms, as outlines."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from wfcr.core.geometry.outlines import joined_rings, one_border, outline_of
from wfcr.core.problem import validation as valid
from wfcr.core.support.arrays import Floats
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
    named = [(beside(outline), name) for outline, name in named]
    fence = None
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


def _depth(given: object) -> int:
    """2 for corners, 3 for rings, and 4 for several polygons, as in GeoJSON."""
    depth = 0
    while depth < 4 and isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given):
        given = given[0]
        depth = depth + 1
    return depth
