"""What it means for two cables to cross.

Two straight links cross if each has its ends strictly on both sides of the other. Sharing an end,
touching and running side by side are no crossings. Bent cables also cross if they meet on one
side of each other and part on the other.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.tolerances import TINY

TOUCH = 1e-6  # metres: a point this near a link's line lies on it
_SMALL_TABLE = 2_000_000
_FEW_PAIRS = 100  # of two paths' points; for more, numpy is the quicker

Point = tuple[float, float]
Path = Sequence[Point]
_CACHED_ROWS = 16  # of a large table of distances, which are worked out at once
_SPACING_SAMPLE = 200  # points


def distances(first: Floats, second: Floats) -> Floats:
    """The distance from each of the first points to each of the second."""
    if len(first) * len(second) <= _SMALL_TABLE:
        return np.hypot(first[:, None, 0] - second[None, :, 0], first[:, None, 1] - second[None, :, 1])
    table = np.empty((len(first), len(second)))
    for start in range(0, len(first), _CACHED_ROWS):
        rows = slice(start, start + _CACHED_ROWS)
        dx, dy = (first[rows, None, axis] - second[:, axis] for axis in (0, 1))
        np.sqrt(dx * dx + dy * dy, out=table[rows])
    return table


def sides(start: Floats, end: Floats, point: Floats, near: float = TOUCH) -> Ints:
    """1 where ``point`` is left of the line, -1 where right, 0 where on it. Broadcasts over (..., 2)."""
    dx = end[..., 0] - start[..., 0]
    dy = end[..., 1] - start[..., 1]
    area = dx * (point[..., 1] - start[..., 1]) - dy * (point[..., 0] - start[..., 0])
    margin = near * np.sqrt(dx * dx + dy * dy)
    return (area > margin).view(np.int8) - (area < -margin).view(np.int8)


def segments_cross(a: Floats, b: Floats, c: Floats, d: Floats) -> np.ndarray:
    """Whether segment ab crosses segment cd. Broadcasts over (..., 2)."""
    return (sides(a, b, c) * sides(a, b, d) < 0) & (sides(c, d, a) * sides(c, d, b) < 0)


def distance_to_segments(start: Floats, end: Floats, point: Floats) -> Floats:
    """How far ``point`` is from the segment. Broadcasts over (..., 2)."""
    along = end - start
    to_point = point - start
    share = (along * to_point).sum(-1) / np.maximum((along * along).sum(-1), TINY)
    away = to_point - np.clip(share, 0, 1)[..., None] * along
    return np.hypot(away[..., 0], away[..., 1])


def path_length(path: Path) -> float:
    """The metres along a path."""
    return sum(math.dist(a, b) for a, b in pairwise(path))


def paths_cross(first: Path, second: Path) -> bool:
    """Whether two cables cross, in the open or where they share points.

    >>> paths_cross([(0, 0), (1, 1), (0, 2)], [(2, 0), (1, 1), (2, 2)])
    False
    >>> paths_cross([(0, 0), (1, 1), (3, 2)], [(2, 0), (1, 1), (0, 2)])
    True
    """
    if len(first) * len(second) > _FEW_PAIRS:
        points = np.array(first)[:, None]
        other = np.array(second)[None]
        if segments_cross(points[:-1], points[1:], other[:, :-1], other[:, 1:]).any():
            return True
    else:
        for (a, b), (c, d) in product(pairwise(first), pairwise(second)):
            if _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0:
                return True
    if len(first) == len(second) == 2:
        return False
    return _swap_sides(with_contacts(first, second), with_contacts(second, first))


def _side(start: Point, end: Point, point: Point) -> int:
    area = (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])
    if abs(area) <= TOUCH * math.dist(start, end):
        return 0
    return 1 if area > 0 else -1


def with_contacts(path: Path, other: Path) -> list[Point]:
    """``path``, with a vertex wherever a vertex of ``other`` lies on it."""
    refined = [path[0]]
    near = [other] * (len(path) - 1)
    if len(path) * len(other) > _FEW_PAIRS:
        vertices = np.array(path)[:, None]
        touching = distance_to_segments(vertices[:-1], vertices[1:], np.array(other)[None]) <= 2 * TOUCH
        near = [[other[place] for place in np.flatnonzero(row).tolist()] for row in touching]
    for (start, end), points in zip(pairwise(path), near, strict=True):
        length = math.dist(start, end)
        on_line = sorted(
            (math.dist(start, point), math.dist(end, point), point)
            for point in points
            if _side(start, end, point) == 0
        )
        refined += [point for *apart, point in on_line if min(apart) > TOUCH and max(apart) < length]
        refined.append(end)
    return refined


def _swap_sides(first: list[Point], second: list[Point]) -> bool:
    """Whether ``second`` joins ``first`` from one side and leaves it on the other."""
    on_first, other = np.nonzero(distances(np.array(first), np.array(second)) <= TOUCH)
    shared: dict[int, int] = dict(zip(on_first.tolist(), other.tolist(), strict=True))
    while shared:
        begin = end = min(shared)
        step = 1 if shared.get(begin + 1) != shared[begin] - 1 else -1
        while shared.get(end + 1) == shared[end] + step:
            end += 1
        before = shared[begin] - step
        after = shared[end] + step
        inside = (
            begin > 0
            and end < len(first) - 1
            and min(before, after) >= 0
            and max(before, after) < len(second)
        )
        if inside and is_left(first, begin, second[before]) != is_left(first, end, second[after]):
            return True
        shared = {vertex: twin for vertex, twin in shared.items() if vertex > end}
    return False


def is_left(path: list[Point], vertex: int, point: Point) -> bool:
    """Whether a step from an inner vertex of the path to ``point`` goes to its left."""
    x, y = path[vertex]
    ahead, behind, other = (
        math.atan2(towards[1] - y, towards[0] - x) for towards in (path[vertex + 1], path[vertex - 1], point)
    )
    return (other - ahead) % math.tau < (behind - ahead) % math.tau


def spacing(points: Floats) -> float:
    """The typical distance from a point to the next."""
    apart = distances(points[:: 1 + len(points) // _SPACING_SAMPLE], points)
    return float(np.median(np.partition(apart, 1, axis=1)[:, 1]))
