"""The shortest way for one cable that crosses none of those already laid."""

import heapq
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from wfcr.core.geometry.corners import corners_of
from wfcr.core.geometry.segments import TOUCH, Path, Point, distance_to_segments, distances, spacing
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.support.arrays import Bools, Floats, Ints

_ORBIT_POINTS = 12
_ORBIT = np.exp(1j * math.tau / _ORBIT_POINTS * np.arange(_ORBIT_POINTS)).view(float).reshape(-1, 2)
_ORBIT *= 1.001 / math.cos(math.pi / _ORBIT_POINTS)
_TANGENT = math.sin(math.pi / _ORBIT_POINTS) + 0.02  # the most that a taut cable's step points outwards
_SCREEN = 32  # segments; the nearest hide most of what a point can't see
_GRAZE = 3 * TOUCH  # a way keeps this far from any vertex, so that it is plain on which side it passes
_HAIR = 1e-4  # spacings
_DETOURS = (0.15, 1, 4, math.inf)  # spacings, within which a way is sought in turn
_HALF_A_TURN = math.pi - 1e-7
_WIDE_GAP = 1.4 * math.pi


class Detourer:
    """A bend lies a hair's breadth beside what it goes round, so cables side by side keep their order."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.spacing = spacing(problem.nodes)
        self._hair = max(_HAIR * self.spacing, 100 * TOUCH)

    @cached_property
    def _walls(self) -> Floats:
        """Short arms on each corner of the seabed, as (arms, 2, 2), to bend round as round a cable."""
        if self._problem.seabed is None:
            return np.zeros((0, 2, 2))
        corners = corners_of(self._problem.seabed)
        points = np.tile(corners.points, (2, 1))
        arms = np.concatenate([corners.before, corners.after]) - points
        return np.stack([points, points + arms / np.hypot(*arms.T)[:, None] * self._hair], axis=1)

    def shortest(
        self, link: tuple[int, int], laid: Sequence[Path], direct: float, longest: float
    ) -> list[Point] | None:
        """Most ways are little longer than ``direct``, so a narrow search comes first."""
        laid = laid if self._problem.crossings is Crossings.FORBIDDEN else []
        segments = np.array([segment for path in laid for segment in pairwise(path)]).reshape(-1, 2, 2)
        for spacings in _DETOURS:
            detour = spacings * self.spacing
            if way := self._search(link, segments, min(direct + detour, longest)):
                return way
            if direct + detour >= longest:
                break
        return None

    def _search(self, link: tuple[int, int], segments: Floats, longest: float) -> list[Point] | None:
        """A* over the places where a taut cable can bend."""
        problem = self._problem
        ends = self._problem.nodes[list(link)]
        reach = longest + 4 * self._hair
        nearness = sum(distance_to_segments(segments[:, 0], segments[:, 1], end) for end in ends)
        others = np.delete(problem.nodes, link, axis=0)
        others = others[distances(others, ends).sum(axis=1) <= reach + 4 * problem.clearance]
        scene = Scene(segments[nearness <= reach], others, ends)
        points, outwards = self._bend_points(scene, others, link, reach)
        points = np.concatenate([ends, points])
        outwards = np.pad(outwards, ((2, 0), (0, 0)))
        to_end = np.hypot(*(points - ends[1]).T)
        shortest = np.full(len(points), np.inf)
        before = np.zeros(len(points), dtype=np.intp)
        shortest[0] = 0
        queue = [(to_end[0], 0)]
        while queue:
            estimate, here = heapq.heappop(queue)
            if here == 1:
                way = [1]
                while way[-1]:
                    way.append(before[way[-1]])
                return [(x, y) for x, y in points[way[::-1]].tolist()]
            if estimate <= shortest[here] + to_end[here]:
                steps = points - points[here]
                lengths = np.hypot(*steps.T)
                through = shortest[here] + lengths
                onward = np.flatnonzero((through < shortest - TOUCH) & (through + to_end <= longest))
                steps = steps[onward]
                outwards_here = abs(steps @ outwards[here])
                outwards_there = abs((steps * outwards[onward]).sum(axis=1))
                steepest = np.maximum(outwards_here, outwards_there)
                onward = onward[steepest <= _TANGENT * lengths[onward]]
                onward = onward[~scene.screened(points[here], points[onward])]
                onward = onward[scene.visible(points[here], points[onward], problem.clearance)]
                if problem.seabed is not None and len(onward):
                    onward = onward[problem.seabed.clear(points[here], points[onward])]
                shortest[onward] = through[onward]
                before[onward] = here
                for there in onward.tolist():
                    heapq.heappush(queue, (through[there] + to_end[there], there))
        return None

    def _bend_points(
        self, scene: "Scene", others: Floats, link: tuple[int, int], reach: float
    ) -> tuple[Floats, Floats]:
        """The points; and for those on a node's orbit, the direction away from that node."""
        problem = self._problem
        ends = self._problem.nodes[list(link)]
        arms = np.concatenate([scene.segments, scene.segments[:, ::-1], self._walls])
        to_ends = distances(arms[:, 0], ends)
        is_in_reach = (to_ends.sum(axis=1) <= reach) & (to_ends.min(axis=1) > 0)
        vertices, directions = _open_sides(arms[is_in_reach], others)
        # Half the way to the next cable leaves room on either side.
        offsets = np.minimum(scene.room(vertices, directions) / 2, self._hair)
        points = (vertices + directions * offsets[:, None])[offsets > 2 * _GRAZE]
        outwards = np.zeros(points.shape)
        if problem.clearance:
            points = np.concatenate([points, (others[:, None] + problem.clearance * _ORBIT).reshape(-1, 2)])
            outwards = np.concatenate([outwards, np.tile(_ORBIT / _ORBIT[0, 0], (len(others), 1))])
        usable = distances(points, ends).sum(axis=1) <= reach
        if problem.clearance:
            usable &= distances(points, others).min(axis=1, initial=np.inf) >= problem.clearance
            # On a cable, a way could change sides.
            cables = shapely.STRtree(shapely.linestrings(scene.segments))
            usable[cables.query(shapely.points(points), "dwithin", _GRAZE)[0]] = False
        if problem.seabed is not None and not problem.seabed.outside[list(link)].any():
            usable &= ~problem.seabed.is_outside(points)
        return points[usable], outwards[usable]


class Scene:
    """The laid segments and the nodes near one link."""

    def __init__(self, segments: Floats, nodes: Floats, link_ends: Floats) -> None:
        self.segments = segments
        self._nodes = nodes
        points = np.concatenate([segments.reshape(-1, 2), nodes]).view(complex).ravel()
        vertices, number = np.unique(points, return_inverse=True)
        self._vertices: Floats = vertices.view(float).reshape(-1, 2)
        self._ends: Ints = number[: 2 * len(segments)].reshape(-1, 2)
        self._foreign = ~np.isin(vertices, link_ends.copy().view(complex))

    def screened(self, here: Floats, targets: Floats) -> Bools:
        """Whether one of the nearest segments plainly lies across the step to each target."""
        if len(self.segments) < 2 * _SCREEN or len(targets) < _SCREEN:
            return np.zeros(len(targets), dtype=bool)
        a, b = (self.segments - here).view(complex)[..., 0].T
        apart = abs(a) + abs(b)
        near = np.argpartition(abs(a - b) / -apart, _SCREEN)[:_SCREEN]
        a = a[near]
        b = b[near]
        step = (targets - here).view(complex)
        turn = np.sign((a.conj() * b).imag)
        left = (a.conj() * step).imag
        right = (step.conj() * b).imag
        beyond = ((step - a).conj() * (b - a)).imag
        margin = _GRAZE * abs(step)
        is_hidden = (left * turn > margin) & (right * turn > margin) & (beyond * turn > _GRAZE * abs(b - a))
        return np.asarray(is_hidden.any(axis=1))

    def visible(self, here: Floats, targets: Floats, clearance: float) -> Bools:
        """Whether the step to each target crosses no segment, and grazes no vertex but the link's ends."""
        step = targets - here
        offset = self._vertices - here
        length = np.hypot(step[:, :1], step[:, 1:])
        along = step / length @ offset.T
        aside = step[:, ::-1] * (-1, 1) / length @ offset.T
        grazes = (np.abs(aside) < _GRAZE) & (along > -_GRAZE) & (along < length + _GRAZE)
        blocked: Bools = np.asarray((grazes & self._foreign).any(axis=1))
        first, second = self._ends.T
        target, segment = np.nonzero(aside[:, first] * aside[:, second] < 0)
        a = aside[target, first[segment]]
        b = aside[target, second[segment]]
        meets = (along[target, first[segment]] * b - along[target, second[segment]] * a) / (b - a)
        is_open = np.minimum(np.abs(a), np.abs(b)) > TOUCH
        blocked[target[is_open & (meets > 0) & (meets < length[target, 0])]] = True
        if clearance:
            free = np.flatnonzero(~blocked)
            apart = distance_to_segments(here, targets[free, None], self._nodes[None])
            blocked[free] = (apart < clearance).any(axis=1)
        return ~blocked

    def room(self, points: Floats, directions: Floats) -> Floats:
        """How far it is from each point, in its direction, to a segment that does not end there."""
        first, second = (self.segments[None, :, k] - points[:, None] for k in (0, 1))
        dx = directions[:, :1]
        dy = directions[:, 1:]
        a = dx * first[..., 1] - dy * first[..., 0]
        b = dx * second[..., 1] - dy * second[..., 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            meets = (first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]) / (b - a)
        return np.where((a * b <= 0) & (meets > TOUCH), meets, np.inf).min(axis=1, initial=np.inf)


def _open_sides(arms: Floats, nodes: Floats) -> tuple[Floats, Floats]:
    """Vertices, and directions from them into each gap of half a turn or more between their arms.

    A wide gap gets two, so that a way can pass on either side. So does a node without arms.
    """
    lone = nodes[~np.isin(nodes.copy().view(complex).ravel(), arms[:, 0].copy().view(complex))]
    starts = np.concatenate([arms[:, 0], lone])
    angle = np.append(np.arctan2(*(arms[:, 1] - arms[:, 0]).T[::-1]), np.ones(len(lone)))
    order = np.lexsort((angle, starts[:, 1], starts[:, 0]))
    starts = starts[order]
    angle = angle[order]
    is_first = np.append(True, (starts[1:] != starts[:-1]).any(axis=1))[: len(starts)]
    following = np.roll(angle, -1)
    following[np.roll(is_first, -1)] = angle[is_first] + math.tau
    gap = following - angle
    narrow = (gap > _HALF_A_TURN) & (gap <= _WIDE_GAP)
    wide = gap > _WIDE_GAP
    turns = np.concatenate([(angle + gap / 2)[narrow], (angle + gap / 3)[wide], (angle + 2 * gap / 3)[wide]])
    vertices = np.concatenate([starts[narrow], starts[wide], starts[wide]])
    return vertices, np.column_stack([np.cos(turns), np.sin(turns)])
