"""Links from the lines of a drawing: pieces are joined, and lines are cut at the nodes that they serve."""

import warnings
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from wfcr.core.geometry.contacts import passes
from wfcr.core.geometry.segments import distance_to_segments, distances, spacing
from wfcr.core.geometry.stepping import is_step_off
from wfcr.core.judge.given_layout import GivenLink
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError, InputWarning

_END_WITHIN = 0.25  # of the spacing: so near, a line's end meets a node,
_STOP_WITHIN = 0.02  # and so does a corner
_MOST_NAMED = 5  # lines in a warning
_STRAIGHT_WITHIN = 1e-3  # of the spacing; where cables may bend, a bend can be finer than this
_SAME_POINT = 0.02  # metres, after a trip through degrees


class Drawn(NamedTuple):
    """A line on the problem's plane. ``label`` says where it is in the file."""

    label: str
    points: Floats
    cable: str | None
    is_tie: bool


def links_of(problem: Problem, lines: list[Drawn], named: list[GivenLink]) -> list[GivenLink]:
    """``named`` are the links whose features say which nodes they join."""
    apart = spacing(problem.nodes)
    lines = _joined(problem, lines, apart)
    loose = [line for line in lines if _miss(problem, line) > _END_WITHIN * apart]
    for line in loose:
        at_turbine = distances(line.points, problem.turbines).min() <= _STOP_WITHIN * apart
        if at_turbine or (len(loose) == len(lines) and not named):
            advice = "" if problem.crs else "; if the line is in degrees, give the farm's --crs"
            cause = f"an end of this line lies {_miss(problem, line):,.0f} m from the nearest node"
            raise InputError(f"{line.label}: {cause}{advice}")
    parts = []
    others = list(loose)
    for line in (line for line in lines if not any(line is loose_line for loose_line in loose)):
        cut = _cut_at_corners(problem, line, apart)
        is_link = [min(link.start, link.end) < problem.turbine_count for link, _ in cut]
        parts += [part for part, is_kept in zip(cut, is_link, strict=True) if is_kept]
        if not all(is_link):
            others.append(line)
    if others:
        labels = "; ".join(line.label for line in others[:_MOST_NAMED])
        message = f"left out {len(others)} line(s) that join no turbine, as an export cable does: {labels}"
        warnings.warn(message, InputWarning, stacklevel=6)
    return named + [along(problem, *part) for part in _cut_in_passing(problem, parts, named, apart)]


def along(problem: Problem, link: GivenLink, line: Floats) -> GivenLink:
    """The link with the line's bends, unless those only follow its own path."""
    within = _SAME_POINT if problem.bends else max(_SAME_POINT, _STRAIGHT_WITHIN * spacing(problem.nodes))
    if len(line) < 3 or len(shapely.simplify(shapely.LineString(line), within).coords) < 3:
        return link
    if distances(line[:1], problem.nodes[[link.start, link.end]]).argmin():
        line = line[::-1]
    usual_line = shapely.LineString(problem.links.path(link.start, link.end))
    drawn = shapely.LineString([usual_line.coords[0], *line[1:-1], usual_line.coords[-1]])
    if usual_line.hausdorff_distance(drawn) <= within:
        return link
    passes_a_node = passes(problem.nodes, [link[:2]], [usual_line.coords], problem.step)
    if passes_a_node and is_step_off(drawn.coords, usual_line.coords, problem.step):
        return link
    return link._replace(bends=tuple((x, y) for x, y in line[1:-1].tolist()))


def _miss(problem: Problem, line: Drawn) -> float:
    return float(distances(line.points[[0, -1]], problem.nodes).min(axis=1).max())


def _joined(problem: Problem, lines: list[Drawn], apart: float) -> list[Drawn]:
    """Two pieces that end together in open water are one cable."""
    if not lines:
        return lines
    ends = np.concatenate([line.points[[0, -1]] for line in lines])  # of line k: 2k and 2k + 1
    nodes = shapely.points(problem.nodes)
    points = shapely.points(ends)
    nearest = shapely.STRtree(nodes).query_nearest(points, all_matches=False)[1]
    away = shapely.distance(points, nodes[nearest])
    corners = shapely.multipoints(np.concatenate([line.points for line in lines]))
    is_served = shapely.distance(nodes[nearest], corners) < away / 2  # by a line that comes nearer
    is_open = (away > _END_WITHIN * apart) | ((away > _STOP_WITHIN * apart) & is_served)
    first, second = shapely.STRtree(points).query(points, "dwithin", _STOP_WITHIN * apart / 2)
    meets = is_open[first] & is_open[second] & (first // 2 != second // 2)
    alone = np.bincount(first[meets], minlength=len(ends)) == 1
    meets &= alone[first] & alone[second]
    partner = dict(zip(first[meets].tolist(), second[meets].tolist(), strict=True))
    joined = []
    done = set()
    for end in (end for end in range(len(ends)) if end not in partner):
        pieces = []
        at = end if end // 2 not in done else None
        while at is not None:
            done.add(at // 2)
            pieces.append(lines[at // 2]._replace(points=lines[at // 2].points[:: -1 if at % 2 else 1]))
            at = partner.get(at ^ 1)
        if pieces:
            whole = np.concatenate([piece.points[min(number, 1) :] for number, piece in enumerate(pieces)])
            cable = next((piece.cable for piece in pieces if piece.cable), None)
            joined.append(pieces[0]._replace(points=whole, cable=cable))
    return joined + [line for number, line in enumerate(lines) if number not in done]


def _cut_at_corners(problem: Problem, line: Drawn, apart: float) -> list[tuple[GivenLink, Floats]]:
    """One line may be a whole string."""
    to_nodes = distances(line.points, problem.nodes)
    nearest = to_nodes.argmin(axis=1)
    within = np.full(len(line.points), _STOP_WITHIN * apart)
    within[[0, -1]] = _END_WITHIN * apart
    stops = np.flatnonzero(to_nodes.min(axis=1) <= within).tolist()
    return [
        (
            GivenLink(int(nearest[first]), int(nearest[last]), line.cable, line.is_tie),
            line.points[first : last + 1],
        )
        for first, last in pairwise(stops)
        if nearest[first] != nearest[last]
    ]


def _cut_in_passing(
    problem: Problem, parts: list[tuple[GivenLink, Floats]], named: list[GivenLink], apart: float
) -> list[tuple[GivenLink, Floats]]:
    """A line also serves the nodes that it runs through, unless they are connected without it."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and seldom needed

    groups = DisjointSet(range(len(problem.nodes)))
    near_nodes = []
    for start_node, end_node in (
        *(link[:2] for link in named),
        *(link[:2] for link, _ in parts),
        *combinations(range(problem.turbine_count, len(problem.nodes)), 2),
    ):
        groups.merge(start_node, end_node)
    for part, (_, line) in enumerate(parts):
        away = distance_to_segments(line[:-1, None], line[1:, None], problem.nodes[None])
        length = shapely.LineString(line).length  # of two lines through a node, the shorter is its string
        for node in np.flatnonzero(away.min(axis=0) <= _STOP_WITHIN * apart).tolist():
            near_nodes.append((round(away[:, node].min()), length, part, int(away[:, node].argmin()), node))
    stops: list[list[tuple[int, float, int]]] = [[] for _ in parts]
    for _, _, part, segment, node in sorted(near_nodes):
        if groups.merge(node, parts[part][0].start):
            stops[part].append(
                (segment, float(np.hypot(*(problem.nodes[node] - parts[part][1][segment]))), node)
            )
    cut = []
    for (link, line), part_stops in zip(parts, stops, strict=True):
        start = link.start
        points = line[:1]
        first = 1
        for segment, _, node in sorted(part_stops):
            here = problem.nodes[[node]]
            cut.append(
                (link._replace(start=start, end=node), np.vstack([points, line[first : segment + 1], here]))
            )
            start = node
            points = here
            first = segment + 1
        cut.append((link._replace(start=start), np.vstack([points, line[first:]])))
    return cut
