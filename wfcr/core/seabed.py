"""Where cables may lie, and the shortest ways round obstacles and a concave border."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from wfcr.core.arrays import Bools, Floats
from wfcr.core.errors import InputError, InputWarning, NodeError
from wfcr.core.geometry import TOUCH, distances, sides


class Seabed:
    """The area inside the border and outside the obstacles. A cable may touch its edge."""

    def __init__(
        self, nodes: Floats, names: Sequence[str], obstacles: Sequence[Floats], border: Floats | None
    ) -> None:
        shapes = [_polygon(corners, f"obstacle {k + 1}") for k, corners in enumerate(obstacles)]
        points = shapely.points(nodes)
        for k, shape in enumerate(shapes):
            for node in np.flatnonzero(shapely.contains(shape.buffer(-TOUCH), points)).tolist():
                raise NodeError(f"node {names[node]} lies inside obstacle {k + 1}", [names[node]])
        if border is None:
            extent = shapely.envelope(shapely.GeometryCollection([*shapes, shapely.multipoints(nodes)]))
            outline = extent.buffer(1 + extent.length, join_style="mitre")
        else:
            outline = _reaching(_polygon(border, "the border"), nodes, names)
        self.area = outline.difference(shapely.union_all(shapes))
        self._lenient = self.area.buffer(2 * TOUCH, join_style="mitre")
        shapely.prepare(self._lenient)

    def allows(self, shape: Any) -> Any:
        return shapely.covers(self._lenient, shape)

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        """Whether each straight segment stays in the area. Broadcasts over (..., 2)."""
        segments = np.stack(np.broadcast_arrays(starts, ends), axis=-2)
        if not segments.size:
            return np.ones(segments.shape[:-2], dtype=bool)
        return self.allows(shapely.linestrings(segments))

    @cached_property
    def corners(self) -> Floats:
        """The vertices that jut into the area: the only places where a shortest way bends."""
        found = [np.empty((0, 2))]
        for part in shapely.get_parts(self.area):
            oriented = shapely.geometry.polygon.orient(part)
            for ring in (oriented.exterior, *oriented.interiors):
                points = np.array(ring.coords)[:-1]
                found.append(points[sides(np.roll(points, 1, 0), points, np.roll(points, -1, 0)) < 0])
        return np.unique(np.concatenate(found), axis=0)


class Detours:
    """The shortest way between two nodes by way of corners."""

    def __init__(self, seabed: Seabed, nodes: Floats) -> None:
        import networkx as nx

        corners = seabed.corners
        self._reach = _visible_distances(seabed, nodes, corners)  # (nodes, corners)
        steps = _visible_distances(seabed, corners, corners)
        graph = nx.from_numpy_array(np.where(np.isfinite(steps), steps, 0))
        self._between = np.full(steps.shape, np.inf)
        self._ways = {}
        for first, (lengths, ways) in nx.all_pairs_dijkstra(graph):
            self._between[first, list(lengths)] = list(lengths.values())
            self._ways[first] = ways
        totals = [row[:, None] + self._between for row in self._reach]
        self._first = np.array([total.argmin(axis=0) for total in totals])  # by node and last corner
        self._to_corner = np.array([total.min(axis=0) for total in totals])

    def lengths_from(self, node: int) -> Floats:
        return (self._to_corner[node] + self._reach).min(axis=1)

    def corners_between(self, start: int, end: int) -> list[int]:
        last = int((self._to_corner[start] + self._reach[end]).argmin())
        return list(self._ways[int(self._first[start, last])][last])


def _visible_distances(seabed: Seabed, first: Floats, second: Floats) -> Floats:
    apart = distances(first, second)
    return np.where(seabed.clear(first[:, None], second[None]) & (apart > TOUCH), apart, np.inf)


def _polygon(corners: Floats, what: str) -> Any:
    if len(np.unique(corners, axis=0)) < 3:
        raise InputError(f"{what} needs three corners or more")
    polygon = shapely.Polygon(corners)
    if not polygon.is_valid:
        raise InputError(f"{what} is no simple polygon: {shapely.is_valid_reason(polygon).lower()}")
    return polygon


def _reaching(border: Any, nodes: Floats, names: Sequence[str]) -> Any:
    """The border, widened by a funnel to each node outside it."""
    points = shapely.points(nodes)
    away = shapely.distance(border, points)
    outside = np.flatnonzero(away > TOUCH)
    if not len(outside):
        return border
    listed = ", ".join(names[node] for node in outside[:8]) + (", ..." if len(outside) > 8 else "")
    warnings.warn(f"outside the border, but still connected: {listed}", InputWarning, stacklevel=2)
    parts = [border]
    for node in outside:
        neighbour = np.partition(distances(nodes[[node]], nodes)[0], 1)[1]
        near = border.intersection(points[node].buffer(2 * (away[node] + neighbour), quad_segs=4))
        parts.append(near.union(points[node].buffer(1e-3 * neighbour, cap_style="square")).convex_hull)
    return shapely.union_all(parts)
