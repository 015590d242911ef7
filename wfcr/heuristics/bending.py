"""Bending cables round turbines and other cables, so that a layout with crossings has none."""

import heapq
import math
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import shapely

from wfcr.core.arrays import Bools, Floats
from wfcr.core.budget import Budget
from wfcr.core.check import crossing_pairs
from wfcr.core.geometry import TOUCH, Point, distance_to_segments, distances, path_length, segments_cross
from wfcr.core.layout import Layout, loads_of
from wfcr.core.problem import Problem

_ORBIT = np.exp(1j * np.pi / 6 * np.arange(12)).view(float).reshape(-1, 2) * 1.001 / math.cos(math.pi / 12)


class Bender:
    """A bend lies a hair's breadth beside what it goes round, so cables side by side keep their order."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        apart = distances(problem.turbines[:300], problem.nodes)
        self._spacing = float(np.median(np.partition(apart, 1, axis=1)[:, 1]))
        self._hair = max(1e-4 * self._spacing, 30 * TOUCH)
        rings = shapely.get_rings(shapely.get_parts(problem.seabed.area)) if problem.seabed else []
        self._walls = [[(x, y) for x, y in ring.coords] for ring in rings]

    def bend(self, layout: Layout, budget: Budget, allowance: float = math.inf) -> Layout | None:
        """The layout with the cheapest detours found, or None if they cost more than ``allowance``."""
        problem, ends = self._problem, [(a, b) for a, b in layout.pairs.tolist()]
        paths = [problem.links.path(*link) for link in ends]
        loads = np.minimum(loads_of(layout.successor, problem.units), problem.capacity)
        prices = problem.prices[np.append(loads, np.zeros(len(layout.ties), dtype=int))] + 1e-300
        crossings = crossing_pairs(paths) if problem.crossing_price is None else []
        too_close = [k for k, link in enumerate(ends) if not problem.links.allowed[link]]
        lengths, best = [path_length(path) for path in paths], None

        def detour_alone(k: int) -> float:
            longest = lengths[k] + min(allowance / prices[k], 2 * self._spacing)
            way = (
                None
                if budget.expired
                else self._shortest(ends[k], paths[:k] + paths[k + 1 :], lengths[k], longest)
            )
            return ((path_length(way) if way else longest) - lengths[k]) * prices[k]

        crossed = sorted({k for pair in crossings for k in pair})
        feeders_first = {k: (1 if ends[k][1] >= problem.turbine_count else 100) / lengths[k] for k in crossed}
        covers = [
            _cover(crossings, too_close, price)
            for price in (feeders_first, {k: detour_alone(k) for k in crossed})
        ]
        orders = (
            sorted(cover, key=lengths.__getitem__, reverse=back) for cover in covers for back in (False, True)
        )
        for order in dict.fromkeys(map(tuple, orders)):
            # A cable on an obstacle's corner is laid again a hair off it, so that others can pass inside.
            corners = {corner for k in order for corner in paths[k][1:-1]}
            lifted = [k for k, path in enumerate(paths) if k not in order and corners & set(path[1:-1])]
            lifted += order
            laid, spent = {k: path for k, path in enumerate(paths) if k not in lifted}, 0.0
            for k in lifted:
                direct = path_length(paths[k])
                longest = min(direct + (allowance - spent) / prices[k], problem.max_link_length or math.inf)
                if (
                    budget.expired
                    or (way := self._shortest(ends[k], list(laid.values()), direct, longest)) is None
                ):
                    break
                laid[k], spent = way, spent + (path_length(way) - direct) * prices[k]
            else:
                best = Layout(layout.successor, layout.ties, {ends[k]: tuple(laid[k][1:-1]) for k in lifted})
                allowance = spent * (1 - 1e-6)
        return best

    def _shortest(
        self, link: tuple[int, int], laid: list[list[Point]], direct: float, longest: float
    ) -> list[Point] | None:
        """The shortest way that crosses nothing laid. Most are short, so a narrow search comes first."""
        for detour in (0.3 * self._spacing, 2 * self._spacing, math.inf):
            if way := self._search(link, laid, min(direct + detour, longest)):
                return way
            if direct + detour >= longest:
                break
        return None

    def _search(self, link: tuple[int, int], laid: list[list[Point]], longest: float) -> list[Point] | None:
        """A* over the places where a taut cable can bend."""
        problem = self._problem
        start, end = problem.nodes[list(link)]
        laid = laid if problem.crossing_price is None else []
        segments = np.array([segment for path in laid for segment in pairwise(path)]).reshape(-1, 2, 2)
        reach = sum(distance_to_segments(segments[:, 0], segments[:, 1], point) for point in (start, end))
        segments = segments[reach <= longest]
        others = np.delete(problem.turbines, [node for node in link if node < problem.turbine_count], axis=0)
        others = others[
            distances(others, np.array([start, end])).sum(axis=1) <= longest + 4 * problem.clearance
        ]
        points = self._bend_points(laid, others, np.array([start, end]), longest)
        # From a point on a cable, the way could go on to either side of it.
        off_cables = (distance_to_segments(segments[:, 0], segments[:, 1], points[:, None]) > 2 * TOUCH).all(
            axis=1
        )
        points = np.concatenate([[start, end], points[off_cables]])
        to_end = distances(points, end[None])[:, 0]
        shortest, before = np.full(len(points), np.inf), np.zeros(len(points), dtype=np.intp)
        shortest[0], queue = 0, [(to_end[0], 0)]
        while queue:
            estimate, here = heapq.heappop(queue)
            if here == 1:
                way = [1]
                while way[-1]:
                    way.append(before[way[-1]])
                return [(x, y) for x, y in points[way[::-1]].tolist()]
            if estimate <= shortest[here] + to_end[here]:
                through = shortest[here] + distances(points[[here]], points)[0]
                onward = np.flatnonzero((through < shortest - TOUCH) & (through + to_end <= longest))
                for there in onward[self._visible(points[here], points[onward], segments, others)].tolist():
                    shortest[there], before[there] = through[there], here
                    heapq.heappush(queue, (through[there] + to_end[there], there))
        return None

    def _visible(self, here: Floats, targets: Floats, segments: Floats, turbines: Floats) -> Bools:
        problem = self._problem
        crossed = segments_cross(here, targets[:, None], segments[None, :, 0], segments[None, :, 1])
        free = np.logical_not(crossed.any(axis=1))
        if problem.clearance:
            free &= (distance_to_segments(here, targets[:, None], turbines[None]) >= problem.clearance).all(
                axis=1
            )
        if problem.seabed is not None:
            free[free] = problem.seabed.clear(here, targets[free])
        return free

    def _bend_points(self, laid: list[list[Point]], turbines: Floats, ends: Floats, longest: float) -> Floats:
        """A point in each gap of over 180 degrees between the cables and walls that meet at a vertex."""
        arms = defaultdict(list)
        for path in laid + self._walls:
            for a, b in pairwise(path):
                arms[a].append(b)
                arms[b].append(a)
        vertices = np.array(list(arms)).reshape(-1, 2)
        vertices = vertices[distances(vertices, ends).sum(axis=1) <= longest + 4 * self._hair]
        apart = distances(vertices, vertices)
        # Half the way to the next vertex leaves room on either side of a cable that bends here already.
        offsets = np.minimum(np.where(apart > 0, apart, np.inf).min(axis=1, initial=np.inf) / 2, self._hair)
        points = []
        for (x, y), offset in zip(vertices.tolist(), offsets.tolist(), strict=True):
            angles = sorted(math.atan2(v - y, u - x) for u, v in arms[x, y])
            gap, first = max((b - a, a) for a, b in pairwise([*angles, angles[0] + math.tau]))
            if gap > math.pi and offset > 2 * TOUCH:
                points.append(
                    (x + offset * math.cos(first + gap / 2), y + offset * math.sin(first + gap / 2))
                )
        orbits = turbines[:, None] + self._problem.clearance * _ORBIT if self._problem.clearance else []
        return np.concatenate([np.reshape(points, (-1, 2)), np.reshape(orbits, (-1, 2))])


def _cover(crossings: list[tuple[int, int]], certain: list[int], price: dict[int, float]) -> list[int]:
    """Links whose removal leaves no crossing, chosen greedily by what bending each is thought to cost."""
    lifted = list(certain)
    while left := [pair for pair in crossings if not set(pair) & set(lifted)]:
        counts = Counter(link for pair in left for link in pair)
        lifted.append(min(counts, key=lambda link: price[link] / counts[link]))
    return lifted
