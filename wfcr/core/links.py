"""The tables that every method reads: which links are allowed, how long they are, which cross."""

import math
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.arrays import Bools, Floats, Ints, ranges, read_only
from wfcr.core.geometry import TOUCH, Point, distance_to_segments, distances, paths_cross, sides

if TYPE_CHECKING:
    from wfcr.core.problem import Problem

_BLOCK = 2_000_000  # pairs of segments tested at once


class LinkTable:
    """A link is a pair (turbine, node). Nodes are numbered turbines first, then substations.

    ``length`` is (turbines, nodes), and infinite where the link is not allowed. ``routed`` marks the
    links that go round an obstacle.
    """

    def __init__(self, problem: "Problem") -> None:
        self._turbine_count = n = problem.turbine_count
        self._points = problem.nodes  # grows by the corners that routes bend at
        length = distances(problem.turbines, problem.nodes)
        self.routed: Bools = np.zeros(length.shape, dtype=bool)
        self._vertices: dict[tuple[int, int], list[int]] = {}
        self._routes_cross = lru_cache(maxsize=200_000)(self._compare_routes)
        if problem.seabed is not None:
            self._route(problem, length)
        self.unrestricted_length: Floats = length
        length = length.copy()
        np.fill_diagonal(length, np.inf)
        if problem.max_link_length is not None:
            length[length > problem.max_link_length] = np.inf
        if problem.clearance:
            length[self._too_close(problem.clearance)] = np.inf
        for a, b in problem.forbidden_pairs:
            length[a, b] = np.inf
            if b < n:
                length[b, a] = np.inf
        self.length: Floats = read_only(length)

    @cached_property
    def allowed(self) -> Bools:
        return read_only(np.isfinite(self.length))

    def path(self, start: int, end: int) -> list[Point]:
        """The points that the link runs through, its ends included."""
        return [(x, y) for x, y in self._points[self._route_of(start, end)].tolist()]

    def crossing(self, first: Ints, second: Ints) -> Bools:
        """Which of the first links cross which of the second. Each argument is (links, 2)."""
        crossed = np.zeros((len(first), len(second)), dtype=bool)
        theirs = self._segments(second)
        step = max(1, _BLOCK // max(len(theirs[0]), len(self._points)))
        for begin in range(0, len(first), step):
            self._mark(crossed[begin : begin + step], first[begin : begin + step], second, theirs)
        return crossed

    def crossed_by(self, start: int, end: int) -> Bools:
        """The links that cross this one, as (turbines, nodes)."""
        if self.routed.any():
            crossed = np.zeros((1, self.routed.size), dtype=bool)
            self._mark(crossed, np.array([[start, end]]), self._every_link, self._every_segment)
            return crossed.reshape(self.routed.shape)
        points, n = self._points[: self.routed.shape[1]], self._turbine_count
        side = sides(points[start], points[end], points)
        left, right = np.flatnonzero(side > 0), np.flatnonzero(side < 0)
        a, b = points[left, None], points[None, right]
        crossed = np.zeros((len(points), len(points)), dtype=bool)
        crossed[left[:, None], right] = sides(a, b, points[start]) * sides(a, b, points[end]) < 0
        return (crossed | crossed.T)[:n]

    def _mark(self, crossed: Bools, first: Ints, second: Ints, theirs: tuple[Ints, Ints, Ints]) -> None:
        points, node_count = self._points, self.routed.shape[1]
        (owner, a, b), (their_owner, c, d) = self._segments(first), theirs
        side = sides(points[a, None], points[b, None], points[None])
        straddle = side[:, c] * side[:, d]
        bent = len(a) > len(first) or len(c) > len(second)
        mine, other = np.nonzero(straddle <= 0 if bent else straddle < 0)
        start, end = points[c[other]], points[d[other]]
        at_a, at_b = sides(start, end, points[a[mine]]), sides(start, end, points[b[mine]])
        hit = (at_a * at_b < 0) & (straddle[mine, other] < 0)
        crossed[owner[mine[hit]], their_owner[other[hit]]] = True
        if bent:  # where a bend touches the other cable, only the whole paths can tell
            touch = ((at_a == 0) & (a[mine] >= node_count)) | (
                (side[mine, c[other]] == 0) & (c[other] >= node_count)
            )
            touch &= at_a * at_b <= 0
            for i, j in set(
                zip(owner[mine[touch]].tolist(), their_owner[other[touch]].tolist(), strict=True)
            ):
                crossed[i, j] = crossed[i, j] or self._routes_cross(*first[i].tolist(), *second[j].tolist())

    def _compare_routes(self, a: int, b: int, c: int, d: int) -> bool:
        return paths_cross(self.path(a, b), self.path(c, d))

    def _segments(self, links: Ints) -> tuple[Ints, Ints, Ints]:
        """Each straight piece of the links: the link it belongs to, and its two points."""
        routed = self.routed[links[:, 0], links[:, 1]]
        if not routed.any():
            return np.arange(len(links)), links[:, 0], links[:, 1]
        straight = np.flatnonzero(~routed)
        pieces = []
        for k, (start, end) in zip(np.flatnonzero(routed).tolist(), links[routed].tolist(), strict=True):
            route = self._route_of(start, end)
            pieces += [(k, route[step], route[step + 1]) for step in range(len(route) - 1)]
        owner, start, end = np.concatenate([np.column_stack([straight, links[straight]]), pieces]).T
        return owner, start, end

    @cached_property
    def _every_link(self) -> Ints:
        return np.indices(self.routed.shape).reshape(2, -1).T

    @cached_property
    def _every_segment(self) -> tuple[Ints, Ints, Ints]:
        return self._segments(self._every_link)

    def _route_of(self, start: int, end: int) -> list[int]:
        if start > end:  # both directions take the same way, even where two are equally short
            return self._route_of(end, start)[::-1]
        if not self.routed[start, end]:
            return [start, end]
        if (start, end) not in self._vertices:
            corners = self._detours.corners_between(start, end)
            self._vertices[start, end] = [start, *(corner + self.routed.shape[1] for corner in corners), end]
        return self._vertices[start, end]

    def _route(self, problem: "Problem", length: Floats) -> None:
        import shapely

        from wfcr.core.seabed import Detours

        seabed, nodes, n = problem.seabed, problem.nodes, self._turbine_count
        assert seabed is not None
        if seabed.allows(shapely.multipoints(nodes).convex_hull):
            return
        if len(seabed.corners):
            self._detours = Detours(seabed, nodes)
            self._points = np.concatenate([nodes, seabed.corners])
        for start in range(n):
            blocked = start + 1 + np.flatnonzero(~seabed.clear(nodes[start], nodes[start + 1 :]))
            if len(blocked):
                way = self._detours.lengths_from(start)[blocked] if len(seabed.corners) else np.inf
                length[start, blocked] = way
                self.routed[start, blocked] = np.isfinite(way)
            length[start + 1 :, start] = length[start, start + 1 : n]
        self.routed[:, :n] |= self.routed[:, :n].T

    def _too_close(self, clearance: float) -> Bools:
        """The links that pass within ``clearance`` of a turbine that they do not join."""
        points, (n, node_count) = self._points, self.routed.shape
        near = np.zeros((n, node_count), dtype=bool)
        for start in range(n):
            offset = points[:node_count] - points[start]
            angle, radius = np.arctan2(offset[:, 1], offset[:, 0]), np.hypot(*offset[:n].T)
            order = np.argsort(angle)
            circle = np.concatenate([angle[order] + turn for turn in (-math.tau, 0, math.tau)])
            # A turbine can only be close to the links that start within the angle it shades.
            shade = np.where(
                radius > clearance, np.arcsin(clearance / np.maximum(radius, clearance)), math.pi
            )
            low = np.searchsorted(circle, angle[:n] - shade - 1e-9)
            counts = np.searchsorted(circle, angle[:n] + shade + 1e-9) - low
            turbine, end = np.repeat(np.arange(n), counts), order[ranges(low, counts) % node_count]
            close = distance_to_segments(points[start], points[end], points[turbine]) < clearance - TOUCH
            near[start, end[close & (turbine != end) & (turbine != start)]] = True
        for start, end in np.argwhere(self.routed).tolist():
            way = points[self._route_of(start, end)]
            passes = distance_to_segments(way[:-1, None], way[1:, None], points[None, :n]).min(axis=0)
            passes[[node for node in (start, end) if node < n]] = np.inf
            near[start, end] = passes.min() < clearance - TOUCH
        return near
