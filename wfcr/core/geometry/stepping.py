"""The paths of cables that step beside the nodes in their way."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from wfcr.core.geometry.contacts import lines_of
from wfcr.core.geometry.passing import Passing, Sides, Stop, unit_normal
from wfcr.core.geometry.segments import Path, Point
from wfcr.core.support.arrays import Floats

_PINNED_WITHIN = 3  # steps; beside anything so near, a cable stays on its line
_SHARES = (1.0, 0.7, 0.5, 0.25, 0.1, 0.01)  # of the full step, as less and less room is found


def stepped_paths(
    passing: Passing,
    lines: Sequence[Path],
    width: float,
    landmarks: Floats,
    is_sound: Callable[[list[list[Point]]], bool],
) -> list[list[Point]]:
    """Each link's path. ``landmarks`` are the nodes and corners that a step must not sweep over."""
    sides = passing.sides()
    stepping = sorted({link for link, _ in sides})
    moves = {link: _moves(passing, sides, link, lines[link], width, landmarks) for link in stepping}
    for share in _SHARES:
        paths = [list(line) for line in lines]
        for link, (on_line, beside) in moves.items():
            inner = on_line + share * (beside - on_line)
            paths[link] = [lines[link][0], *((x, y) for x, y in inner.tolist()), lines[link][-1]]
        if is_sound(paths):
            return paths
    return [list(line) for line in lines]


def is_step_off(path: Path, line: Path, width: float) -> bool:
    """Whether a path is no further from a line than steps can take it."""
    return bool(shapely.hausdorff_distance(*lines_of([path, line])) <= _PINNED_WITHIN * width)


def _moves(
    passing: Passing, sides: Sides, link: int, line: Path, width: float, landmarks: Floats
) -> tuple[Floats, Floats]:
    """The inner points of a link's path: where each lies on the line, and where after the full step."""
    geometry = shapely.LineString(line)
    stops = passing.stops[link]
    moves: list[tuple[float, Floats, Floats]] = []
    for before, stop, after in zip(stops, stops[1:], stops[2:], strict=False):
        along = geometry.project(shapely.Point(stop.point))
        if stop.node is None:
            moves.append((along, np.array(stop.point), np.array(stop.point)))
            continue
        foot = shapely.get_coordinates(geometry.interpolate(along))[0]
        radius = _lane_radius(passing, sides, link, stop.node, width)
        offset = -radius if sides[link, stop.node] else radius
        moves += [(along, foot, point) for point in _way_round(before, stop, after, offset)]

    near = landmarks[shapely.dwithin(geometry, shapely.points(landmarks), _PINNED_WITHIN * width)]
    for landmark in near.tolist():
        if all(math.dist(landmark, stop.point) > _PINNED_WITHIN * width for stop in stops):
            along = geometry.project(shapely.Point(landmark))
            foot = shapely.get_coordinates(geometry.interpolate(along))[0]
            moves.append((along, foot, foot))
    moves.sort(key=lambda move: move[0])
    return np.array([move[1] for move in moves]), np.array([move[2] for move in moves])


def _lane_radius(passing: Passing, sides: Sides, link: int, node: int, width: float) -> float:
    """Cables on one side of a node share the outer half of the step."""
    others = [other for other, passed in sides if passed == node and other != link]
    inner_count = sum(passing.lies_between(other, link, node, sides) for other in others)
    outer_count = sum(passing.lies_between(link, other, node, sides) for other in others)
    lane_count = inner_count + 1 + outer_count
    return width * (lane_count + inner_count + 1) / (2 * lane_count)


def _way_round(before: Stop, stop: Stop, after: Stop, offset: float) -> list[Floats]:
    """The points by which a path passes a node, ``offset`` metres to the left."""
    centre = np.array(stop.point)
    normal_in = unit_normal(before.point, stop.point)
    normal_out = unit_normal(stop.point, after.point)
    cosine = float(normal_in @ normal_out)
    if cosine >= 0:
        return [centre + offset * (normal_in + normal_out) / (1 + cosine)]
    # One corner would lie far out at a sharp turn.
    ahead_in = np.array([normal_in[1], -normal_in[0]])
    ahead_out = np.array([normal_out[1], -normal_out[0]])
    return [
        centre + offset * normal_in + abs(offset) * ahead_in,
        centre + offset * normal_out - abs(offset) * ahead_out,
    ]
