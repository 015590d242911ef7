"""The paths of the links that go round something, and which of them cross."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from wfcr.core.geometry.segments import Point, paths_cross, sides
from wfcr.core.support.arrays import Bools, Floats, Ints, ranges

_SAME_DIRECTION = 1e-6  # radians
_BEYOND_AN_END = 1e-2  # m²: up to this product of its distances, a point counts as between two others


class Pieces(NamedTuple):
    """Some links, cut into their distinct straight segments and their bends."""

    links: Ints  # (links, 2)
    used: Ints  # the points on any segment
    segments: Ints  # (segments, 2), as positions in ``used``
    segment_of: Ints  # the segments of one link after another
    starts: Ints  # where each link begins in ``segment_of``
    bend_link: Ints  # from here on one entry for each bend, in order of its corner
    bend_corner: Ints
    bend_arms: Ints  # (bends, 2): the points before and after
    bend_angles: Floats  # (bends, 2): the directions to those


class PathTable:
    """The bent paths of a farm's links, with tests of their crossings.

    ``points`` holds the nodes, then the corners. A link without a path is straight.
    """

    def __init__(self, points: Floats, node_count: int, links: Ints, owner: Ints, on_way: Ints) -> None:
        self.points = points
        self._node_count = node_count
        self._on_way = on_way
        counts = np.bincount(owner, minlength=len(links))
        self.links: Ints = links[counts > 0]
        self._counts = counts[counts > 0]
        self._starts = np.cumsum(self._counts) - self._counts
        self._number = np.full((node_count, node_count), -1, dtype=np.int32)
        self._number[self.links[:, 0], self.links[:, 1]] = np.arange(len(self.links))
        self._number[self.links[:, 1], self.links[:, 0]] = np.arange(len(self.links))
        # A corner may stand on a node. A path that ends there crosses nothing there.
        node_at = {point: node for node, point in enumerate(map(tuple, points[:node_count].tolist()))}
        self._place = np.array(
            [node_at.get(point, place) for place, point in enumerate(map(tuple, points.tolist()))]
        )
        self._cross_exactly = lru_cache(maxsize=200_000)(self._compare)

    def path(self, start: int, end: int) -> list[Point]:
        """The points of a link, its ends included."""
        way = [start, end]
        number = self._number[start, end]
        if number >= 0:  # both directions take the same way
            first = self._starts[number]
            way = self._on_way[first : first + self._counts[number]].tolist()
            way = way if start < end else way[::-1]
        return [(x, y) for x, y in self.points[way].tolist()]

    def points_on(self, is_chosen: Bools) -> Floats:
        """The points of the paths of some of ``links``."""
        return self.points[np.unique(self._on_way[np.repeat(is_chosen, self._counts)])]

    @cached_property
    def every_path(self) -> Pieces:
        return self.pieces(self.links)

    def pieces(self, links: Ints) -> Pieces:
        """The segments and the bends of these links' paths."""
        number = self._number[links[:, 0], links[:, 1]]
        bent = number >= 0
        counts = np.full(len(links), 2)
        counts[bent] = self._counts[number[bent]]
        first = np.cumsum(counts) - counts
        way = np.empty(counts.sum(), dtype=np.intp)
        way[first] = links.min(axis=1)
        way[first + 1] = links.max(axis=1)
        way[ranges(first[bent], counts[bent])] = self._on_way[
            ranges(self._starts[number[bent]], counts[bent])
        ]
        used, position = np.unique(way, return_inverse=True)
        step = ranges(first, counts - 1)
        keys, segment_of = np.unique(position[step] * len(used) + position[step + 1], return_inverse=True)
        bends = np.flatnonzero(way >= self._node_count)
        bends = bends[np.argsort(self._place[way[bends]], kind="stable")]
        arms = way[bends[:, None] + np.array([-1, 1])]
        offset = self.points[arms] - self.points[way[bends], None]
        return Pieces(
            links,
            used,
            np.column_stack(np.divmod(keys, max(1, len(used)))),
            segment_of,
            first - np.arange(len(links)),
            np.searchsorted(first, bends, side="right") - 1,
            self._place[way[bends]],
            self._place[arms],
            np.arctan2(offset[..., 1], offset[..., 0]),
        )

    def crossing(self, mine: Pieces, theirs: Pieces) -> Bools:
        """Which of my links cross which of theirs."""
        proper, grazing = self._segment_contacts(mine, theirs)
        crossed = _by_link(proper, mine, theirs)
        doubtful = _by_link(grazing, mine, theirs)
        if len(mine.bend_link) and len(theirs.bend_link):
            self._at_shared_corners(mine, theirs, crossed, doubtful)
        for my_link, their_link in np.argwhere(doubtful & ~crossed).tolist():
            crossed[my_link, their_link] = self._cross_exactly(
                *mine.links[my_link].tolist(), *theirs.links[their_link].tolist()
            )
        return crossed

    def _segment_contacts(self, mine: Pieces, theirs: Pieces) -> tuple[Bools, Bools]:
        """The segments that cross in the open, and those where a corner lies on the other segment.

        Mine run from a to b, and theirs from c to d.
        """
        a, b = mine.used[mine.segments].T
        c, d = theirs.used[theirs.segments].T
        points = self.points
        place = self._place
        is_corner = np.arange(len(self.points)) >= self._node_count
        side = sides(points[a, None], points[b, None], points[None, theirs.used])
        at_c = side[:, theirs.segments[:, 0]]
        at_d = side[:, theirs.segments[:, 1]]
        my_segment, their_segment = np.nonzero(at_c * at_d <= 0)
        a = a[my_segment]
        b = b[my_segment]
        c = c[their_segment]
        d = d[their_segment]
        at_c = at_c[my_segment, their_segment]
        at_d = at_d[my_segment, their_segment]
        at_a = sides(points[c], points[d], points[a])
        at_b = sides(points[c], points[d], points[b])
        proper = np.zeros((len(mine.segments), len(theirs.segments)), dtype=bool)
        grazing = proper.copy()
        proper[my_segment, their_segment] = (at_a * at_b < 0) & (at_c * at_d < 0)
        for point, level, start, end in ((a, at_a, c, d), (b, at_b, c, d), (c, at_c, a, b), (d, at_d, a, b)):
            pair = np.flatnonzero((level == 0) & is_corner[point])
            corner = place[point[pair]]
            pair = pair[(corner != place[start[pair]]) & (corner != place[end[pair]])]
            to_start = points[start[pair]] - points[point[pair]]
            to_end = points[end[pair]] - points[point[pair]]
            pair = pair[(to_start * to_end).sum(axis=1) <= _BEYOND_AN_END]
            grazing[my_segment[pair], their_segment[pair]] = True
        return proper, grazing

    @staticmethod
    def _at_shared_corners(mine: Pieces, theirs: Pieces, crossed: Bools, doubtful: Bools) -> None:
        """Two paths that run together cross if one comes from the left and leaves to the right."""
        first = np.searchsorted(theirs.bend_corner, mine.bend_corner)
        counts = np.searchsorted(theirs.bend_corner, mine.bend_corner, side="right") - first
        my_bend = np.repeat(np.arange(len(counts)), counts)
        other = ranges(first, counts)
        pair = mine.bend_link[my_bend] * crossed.shape[1] + theirs.bend_link[other]
        behind = mine.bend_angles[my_bend, :1]
        ahead = mine.bend_angles[my_bend, 1:]
        turn = (theirs.bend_angles[other] - ahead) % math.tau
        opening = (behind - ahead) % math.tau
        arms = theirs.bend_arms[other]
        parts = (arms != mine.bend_arms[my_bend, :1]) & (arms != mine.bend_arms[my_bend, 1:])
        along = np.minimum(np.minimum(turn, math.tau - turn), abs(turn - opening)) < _SAME_DIRECTION
        left = np.bincount(pair, (parts & (turn < opening)).sum(axis=1), crossed.size).reshape(crossed.shape)
        right = np.bincount(pair, (parts & (turn > opening)).sum(axis=1), crossed.size).reshape(crossed.shape)
        doubtful.flat[pair[(parts & along).any(axis=1)]] = True
        doubtful |= left * right > 1
        crossed |= (left * right == 1) & ~doubtful

    def _compare(self, start: int, end: int, other_start: int, other_end: int) -> bool:
        return paths_cross(self.path(start, end), self.path(other_start, other_end))


def _by_link(by_segment: Bools, mine: Pieces, theirs: Pieces) -> Bools:
    if not by_segment.any():
        return np.zeros((len(mine.links), len(theirs.links)), dtype=bool)
    rows = np.logical_or.reduceat(by_segment[mine.segment_of], mine.starts, axis=0)
    return np.logical_or.reduceat(rows[:, theirs.segment_of], theirs.starts, axis=1)
