"""Where cables cross each other, and how near they come to nodes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from wfcr.core.geometry.segments import TOUCH, Path, Point, is_left, paths_cross, with_contacts
from wfcr.core.support.arrays import Floats

Ends = Sequence[Sequence[int]]
Lines = np.ndarray  # of shapely's


def lines_of(paths: Sequence[Path]) -> Lines:
    """The paths as an array of shapely's lines."""
    owners = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return shapely.linestrings([point for path in paths for point in path], indices=owners)


def crossing_pairs(paths: Sequence[Path]) -> list[tuple[int, int]]:
    """The positions of every two paths that cross."""
    lines = lines_of(paths)
    boxes = shapely.box(*(shapely.bounds(lines) + 2 * TOUCH * np.array([-1, -1, 1, 1])).T)
    near_pairs = shapely.STRtree(lines).query(boxes)
    is_in_order = near_pairs[0] < near_pairs[1]  # the query gives each pair both ways round
    first, second = near_pairs[:, is_in_order]
    # Two straight links with a common end can't cross, and a substation has many such pairs.
    ends = np.array([(path[0], path[-1]) for path in paths])
    straight = np.array([len(path) == 2 for path in paths])
    joined = (ends[first][:, :, None] == ends[second][:, None]).all(axis=3).any(axis=(1, 2))
    open_pairs = np.column_stack([first, second])[~(joined & straight[first] & straight[second])]
    open_pairs = open_pairs[shapely.distance(*lines[open_pairs.T]) <= 2 * TOUCH]
    return sorted((one, other) for one, other in open_pairs.tolist() if paths_cross(paths[one], paths[other]))


def passes(nodes: Floats, ends: Ends, paths: Sequence[Path], within: float) -> list[tuple[float, int, int]]:
    """(distance, link, node) wherever a link comes so near to a node that it does not join, closest first."""
    lines = lines_of(paths)
    points = shapely.points(nodes)
    link, node = shapely.STRtree(points).query(lines, predicate="dwithin", distance=within)
    foreign = (np.array(ends)[link] != node[:, None]).all(axis=1)
    link = link[foreign]
    node = node[foreign]
    apart = shapely.distance(lines[link], points[node])
    return sorted(zip(apart.tolist(), link.tolist(), node.tolist(), strict=True))


def closest_pass(nodes: Floats, ends: Ends, paths: Sequence[Path]) -> tuple[float, int, int] | None:
    """The first of all `passes`; None if no link has a node that it does not join."""
    extent = math.hypot(*np.ptp(nodes, axis=0))
    within = extent / len(nodes)
    found = passes(nodes, ends, paths, within)
    while not found and within < extent:
        within *= 4
        found = passes(nodes, ends, paths, within)
    return found[0] if found else None


def node_crossings(nodes: Floats, ends: Ends, paths: Sequence[Path]) -> Iterator[tuple[int, int]]:
    """(link, node) wherever a link runs through a node and has that node's cables on both sides."""
    on_path: dict[int, list[int]] = defaultdict(list)
    for _, link, node in passes(nodes, ends, paths, TOUCH):
        on_path[link].append(node)
    arms: dict[int, list[tuple[int, Path]]] = defaultdict(list)
    if on_path:
        for (start, end), path in zip(ends, paths, strict=True):
            arms[start].append((end, path))
            arms[end].append((start, path[::-1]))
    for link, passed in on_path.items():
        group = {node: node for node in passed}  # nodes that are joined along the path count as one
        found = []
        for node in passed:
            for other, arm in arms[node]:
                if (left := _leaves_to_the_left(paths[link], arm)) is not None:
                    found.append((node, left))
                elif other in group:
                    old = group[other]
                    new = group[node]
                    group = {member: new if head == old else head for member, head in group.items()}
        sides = {(group[node], left) for node, left in found}
        yield from ((link, node) for node, left in sorted(sides) if left and (node, False) in sides)


def _leaves_to_the_left(path: Path, arm: Path) -> bool | None:
    """For an arm that starts on the path; None if it runs along it to an end of either."""
    refined = with_contacts(path, arm)
    other = with_contacts(arm, path)

    def position(point: Point) -> int | None:
        return next(
            (place for place, vertex in enumerate(refined) if math.dist(vertex, point) <= TOUCH), None
        )

    here = position(other[0])
    for point in other[1:]:
        if here is None or not 0 < here < len(refined) - 1:
            break
        if position(point) not in (here - 1, here + 1):
            return is_left(refined, here, point)
        here = position(point)
    return None
