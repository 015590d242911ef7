"""Where cables may lie: inside the border and outside the obstacles."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from wfcr.core.geometry.outlines import Shapes, polygon_of
from wfcr.core.geometry.segments import TOUCH, distance_to_segments, sides
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputWarning, NodeError
from wfcr.core.support.text import first_few

_SLIVER = 0.05 * TOUCH
_GRAZE = 1e-3  # metres; a cable that meets an edge for no longer only touches it
_ON_A_LINE = 10 * TOUCH
_MOST_NAMED = 8  # nodes in a warning


class Seabed:
    """The ground on which cables may lie.

    A cable may touch the edge of ``area``, and so pass where two outlines meet in a point.

    From a node outside the border, a cable may run outside until it first reaches it, and no further.
    """

    doubt = ""  # names the nodes outside the border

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
        self.obstacles = shapely.union_all(shapes)
        points = shapely.points(nodes)
        self._shapes = shapely.STRtree(shapes)
        self._labels = labels
        for node, obstacle in self._shapes.query(points, predicate="intersects").T.tolist():
            if self.obstacles.boundary.distance(points[node]) > TOUCH:
                raise NodeError(f"node {names[node]} lies inside {labels[obstacle]}", [names[node]])
        fence = [] if border is None else [polygon_of(border, "the border")]
        extent = shapely.envelope(shapely.GeometryCollection([*shapes, *fence, shapely.multipoints(nodes)]))
        self.frame = extent.buffer(1 + extent.length, join_style="mitre")
        self._border = fence[0] if fence else self.frame
        self.barred_shapes = [*shapes, *(self.frame.difference(border) for border in fence)]
        self.area = self._border.difference(self.obstacles)
        self._lenient_area = _widened(self.area)
        self._lenient_border = _widened(self._border)
        self.outside: Bools = self.is_outside(nodes)
        away = [names[node] for node in np.flatnonzero(self.outside).tolist()]
        if away:
            self.doubt = f"outside the border, but still connected: {first_few(away, _MOST_NAMED)}"
            warnings.warn(self.doubt, InputWarning, stacklevel=2)

    @property
    def blocks_nothing(self) -> bool:
        return bool(self.holds(shapely.multipoints(self.nodes).convex_hull))

    def is_outside(self, points: Floats) -> Bools:
        """Whether each point, of (..., 2), lies outside the border."""
        return ~shapely.intersects_xy(self._lenient_border, points[..., 0], points[..., 1])

    def holds(self, shape: Shapes) -> Bools:
        """Whether shapes lie wholly where cables may."""
        return shapely.covers(self._lenient_area, shape)

    def allows(self, path: Floats) -> bool:
        """Whether a cable may take this path, of (points, 2)."""
        segments = shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1))
        doubtful = segments[~self.holds(segments)]
        if not len(doubtful):
            return True
        outer_ends = int(self.is_outside(path[[0, -1]]).sum())
        passes = self.border_passes(path[:-1], path[1:]).sum()
        return bool(outer_ends and passes <= outer_ends and self._avoid_obstacles(doubtful).all())

    def needs_bend(self, path: Floats, place: int, clearance: float) -> bool:
        """Whether this inner point of a path is no bend, or one on an outline that can't be left out."""
        before, bend, after = path[place - 1 : place + 2]
        if distance_to_segments(before, after, bend) <= _ON_A_LINE:
            return True
        outlines = shapely.boundary(self.barred_shapes)
        if not shapely.dwithin(outlines, shapely.points(bend), _ON_A_LINE).any():
            return False
        passes_a_node = (distance_to_segments(before, after, self.nodes) < clearance).any()
        return bool(passes_a_node) or not self.allows(np.delete(path, place, axis=0))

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
        if self.outside.any() and not clear.all():
            rest = np.flatnonzero(~clear)
            outer_ends = self.is_outside(starts[rest]).astype(int) + self.is_outside(ends[rest])
            rest = rest[outer_ends > 0]
            outer_ends = outer_ends[outer_ends > 0]
            enters_once = self.border_passes(starts[rest], ends[rest]) <= outer_ends
            clear[rest] = enters_once & self._avoid_obstacles(lines[rest])
        return clear

    def border_passes(self, starts: Floats, ends: Floats) -> Ints:
        """How often each segment goes over the border."""
        if not len(starts):
            return np.zeros(0, dtype=np.intp)
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        line, edge = self._border_edges.query(lines, predicate="intersects")
        # A line through a corner meets two edges, so each edge counts for one of its ends only.
        edge_ends = shapely.get_coordinates(self._border_edges.geometries[edge]).reshape(-1, 2, 2)
        is_left = sides(starts[line, None], ends[line, None], edge_ends, near=0) > 0
        return np.bincount(line[is_left[:, 0] != is_left[:, 1]], minlength=len(lines))

    def is_usable(self, points: Floats) -> Bools:
        """Whether some cable may run through each point."""
        ground = self._off_obstacles if self.outside.any() else self._lenient_area
        return shapely.intersects_xy(ground, points[:, 0], points[:, 1])

    @cached_property
    def _border_edges(self) -> shapely.STRtree:
        ring = shapely.get_coordinates(self._lenient_border.exterior)
        return shapely.STRtree(shapely.linestrings(np.stack([ring[:-1], ring[1:]], axis=1)))

    @cached_property
    def _off_obstacles(self) -> shapely.Geometry:
        return _widened(self.frame.difference(self.obstacles))

    @cached_property
    def _covered(self) -> shapely.Geometry:
        """The ground within the border, its edge included, that obstacles take."""
        covered = self._border.buffer(TOUCH, join_style="mitre").difference(self._lenient_area)
        shapely.prepare(covered)
        return covered

    def _avoid_obstacles(self, lines: np.ndarray) -> Bools:
        """No cable fits between an obstacle and a stretch of the border that it lies against."""
        avoid = shapely.covers(self._off_obstacles, lines)
        doubtful = np.flatnonzero(avoid & shapely.intersects(self._covered, lines))
        avoid[doubtful] = shapely.length(shapely.intersection(self._covered, lines[doubtful])) < _GRAZE
        return avoid


def _widened(shape: shapely.Geometry) -> shapely.Geometry:
    """It loses the slivers that rounding leaves between two outlines with a common edge."""
    origin = shapely.get_coordinates(shape)[:1].sum(axis=0)  # such fine work fails far from the origin
    local = shapely.transform(shape, lambda points: points - origin)
    local = local.buffer(-_SLIVER, join_style="mitre").buffer(2 * TOUCH + _SLIVER, join_style="mitre")
    wider = shapely.transform(local, lambda points: points + origin)
    shapely.prepare(wider)
    return wider
