"""Where cables may lie: inside the border and outside the obstacles."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.geometry.segments import TOUCH
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputWarning, NodeError


class Seabed:
    """A cable may touch the edge of ``area``.

    From a node outside the border, a cable may run outside until it first enters, and no further.
    """

    def __init__(
        self,
        nodes: Floats,
        names: Sequence[str],
        obstacles: Sequence[Floats],
        labels: Sequence[str],
        border: Floats | None,
    ) -> None:
        self.nodes = nodes
        shapes = [polygon_of(corners, label) for corners, label in zip(obstacles, labels, strict=True)]
        self.obstacles, points = shapely.union_all(shapes), shapely.points(nodes)
        self._shapes, self._labels = shapely.STRtree(shapes), labels
        for node, k in self._shapes.query(points, predicate="intersects").T.tolist():
            if self.obstacles.boundary.distance(points[node]) > TOUCH:
                raise NodeError(f"node {names[node]} lies inside {labels[k]}", [names[node]])
        fence = [] if border is None else [polygon_of(border, "the border")]
        extent = shapely.envelope(shapely.GeometryCollection([*shapes, *fence, shapely.multipoints(nodes)]))
        self.frame = extent.buffer(1 + extent.length, join_style="mitre")
        self._border = fence[0] if fence else self.frame
        self.area = self._border.difference(self.obstacles)
        self._lenient_area, self._lenient_border = _widened(self.area), _widened(self._border)
        self.outside: Bools = self.is_outside(nodes)
        if len(away := np.flatnonzero(self.outside)):
            listed = ", ".join(names[node] for node in away[:8]) + (", ..." if len(away) > 8 else "")
            warnings.warn(f"outside the border, but still connected: {listed}", InputWarning, stacklevel=2)

    @property
    def blocks_nothing(self) -> bool:
        return bool(self.holds(shapely.multipoints(self.nodes).convex_hull))

    def is_outside(self, points: Floats) -> Bools:
        """Whether each point, of (..., 2), lies outside the border."""
        return ~shapely.intersects_xy(self._lenient_border, points[..., 0], points[..., 1])

    def holds(self, shape: Any) -> Any:
        return shapely.covers(self._lenient_area, shape)

    def allows(self, path: Floats) -> bool:
        """Whether a cable may take this path, of (points, 2)."""
        line = shapely.linestrings(path)
        if self.holds(line):
            return True
        outer_ends = int(self.is_outside(path[[0, -1]]).sum())
        passes = self.border_passes(path[:-1], path[1:]).sum()
        return bool(outer_ends and passes <= outer_ends and shapely.covers(self._off_obstacles, line))

    def hindrance(self, path: Floats) -> str:
        """In words, what a path that is not allowed runs into."""
        line = shapely.linestrings(path)
        if shapely.covers(self._off_obstacles, line):
            return "over the border"
        met = self._shapes.query(line, predicate="intersects")
        deepest = shapely.length(shapely.intersection(self._shapes.geometries[met], line)).argmax()
        return f"through {self._labels[met[deepest]]}"

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        """`allows` for straight segments. The arguments broadcast to (segments, 2)."""
        starts, ends = np.broadcast_arrays(starts, ends)
        if not len(starts):
            return np.ones(0, dtype=bool)
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        clear = self.holds(lines)
        if self.outside.any() and len(rest := np.flatnonzero(~clear)):
            outer_ends = self.is_outside(starts[rest]).astype(int) + self.is_outside(ends[rest])
            rest, outer_ends = rest[outer_ends > 0], outer_ends[outer_ends > 0]
            enters_once = self.border_passes(starts[rest], ends[rest]) <= outer_ends
            clear[rest] = enters_once & shapely.covers(self._off_obstacles, lines[rest])
        return clear

    def border_passes(self, starts: Floats, ends: Floats) -> Ints:
        """How often each segment goes over the border."""
        if not len(starts):
            return np.zeros(0, dtype=np.intp)
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return np.bincount(self._border_edges.query(lines, predicate="intersects")[0], minlength=len(lines))

    @cached_property
    def _border_edges(self) -> Any:
        ring = shapely.get_coordinates(self._lenient_border.exterior)
        return shapely.STRtree(shapely.linestrings(np.stack([ring[:-1], ring[1:]], axis=1)))

    @cached_property
    def _off_obstacles(self) -> Any:
        return _widened(self.frame.difference(self.obstacles))


def _widened(shape: Any) -> Any:
    wider = shape.buffer(2 * TOUCH, join_style="mitre")
    shapely.prepare(wider)
    return wider
