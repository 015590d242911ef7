"""The shortest ways round obstacles and a concave border, on the graph of tangent sight lines."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wfcr.core.geometry.corners import Corners, corners_of
from wfcr.core.geometry.paths import PathTable
from wfcr.core.geometry.seabed import Seabed
from wfcr.core.geometry.segments import TOUCH, distances
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.clock import check_time

_BLOCK = 400_000  # pairs that are looked at together
_TREE_BLOCK = 20 * _BLOCK  # vertices and arcs, times the sources whose trees are held at once
_OUTLINE_ROUNDING = 20 * TOUCH


class Ways(NamedTuple):
    """For some links, their lengths and their points: those of link k are ``points[owner == k]``."""

    length: Floats
    owner: Ints
    points: Ints


def steps_back(before: Ints, link: Ints, row: Ints, at: Ints, count: int) -> Iterator[Ints]:
    """Links and their points, from the vertices ``at`` back to the sources of Dijkstra's trees ``before``."""
    going = before[row, at] >= 0
    while going.any():
        link = link[going]
        row = row[going]
        at = at[going]
        yield np.stack([link, at % count])
        at = before[row, at]
        going = at >= 0


def ways_from(length: Floats, steps: list[Ints]) -> Ways:
    """Ways from their lengths and their steps, each of which holds owners and points."""
    owner, points = np.concatenate([np.zeros((2, 0), dtype=np.intp), *steps], axis=1)[:, ::-1]
    order = np.argsort(owner, kind="stable")
    return Ways(length, owner[order], points[order])


class Detours:
    """The ways of a farm's blocked links.

    ``links`` is (blocked links, 2), with the lower node first; ``shortest`` holds a way for each.

    A point is a node or a corner. The graph has two vertices for a point outside the border, one for
    ways that set out and one for ways that arrive, so that a way enters the border only once. Nodes
    have two as well, so that no way leads through one.
    """

    def __init__(self, seabed: Seabed, turbine_count: int, round_the_border: bool = False) -> None:
        self._seabed = seabed
        nodes = seabed.nodes
        self.tolerance = 0.0  # metres by which the corners may lie off a long outline
        blocked = [np.zeros((0, 2), dtype=np.intp)]
        for start in range(turbine_count):
            check_time()
            ends = start + 1 + np.flatnonzero(~seabed.clear(nodes[start], nodes[start + 1 :]))
            blocked.append(np.column_stack([np.full(len(ends), start), ends]))
        self.links: Ints = np.concatenate(blocked)
        self.points = nodes
        self._edges = np.zeros((0, 2), dtype=np.intp)
        if len(self.links):
            self._find_edges(corners_of(seabed, round_the_border))
        self.shortest = self._ways(self.links, np.ones(len(self._edges), dtype=bool))

    def ways(self, clearance: float) -> Ways:
        """For each blocked link, the shortest way that keeps the clearance."""
        if clearance and len(self._edges):
            return self._clear_ways(clearance)
        return self.shortest

    def paths(self, clearance: float) -> tuple[Floats, PathTable]:
        """The lengths of those `ways`, and their table."""
        ways = self.ways(clearance)
        node_count = len(self._seabed.nodes)
        return ways.length, PathTable(self.points, node_count, self.links, ways.owner, ways.points)

    def least_lengths(self) -> Floats | None:
        """For every two nodes, what no path of any shape is shorter than; None if that is their plain link.

        It takes ways ``round_the_border``, and allows for a long outline being followed only roughly.
        """
        seabed = self._seabed
        start, end = self.links.T
        if not self.tolerance and not seabed.outside[self.links].any():
            return None
        table = distances(seabed.nodes, seabed.nodes)
        slack = math.tau * (self.tolerance + _OUTLINE_ROUNDING)
        table[start, end] = table[end, start] = np.maximum(table[start, end], self.shortest.length - slack)
        return table

    def _find_edges(self, corners: Corners) -> None:
        seabed = self._seabed
        nodes = self._seabed.nodes
        self.tolerance = corners.tolerance
        count = len(corners.points)
        outer = seabed.is_outside(corners.points)
        # From outside the border, or from between a simplified outline and the true one, any line will do.
        any_line = seabed.outside.copy()
        if corners.tolerance:
            any_line |= shapely.dwithin(seabed.area.boundary, shapely.points(nodes), corners.tolerance)
        places, place_of = np.unique(corners.points, axis=0, return_inverse=True)
        self.points = np.concatenate([nodes, places])
        point_of = len(nodes) + place_of.ravel()
        pairs = [np.zeros((0, 2), dtype=np.intp)]
        step = max(1, _BLOCK // max(count, len(nodes)))
        for first in range(0, count, step):
            check_time()
            block = np.arange(first, min(first + step, count))
            corner, node = np.nonzero(corners.tangent(block[:, None], nodes[None]) | any_line)
            seen = np.column_stack([node, point_of[block[corner]]])
            tangent = corners.tangent(block[:, None], corners.points[None, first:]) | outer[first:]
            corner, other = np.nonzero(tangent | outer[block, None])
            corner = block[corner]
            other = other + first
            both = (corner < other) & (
                corners.tangent(other, corners.points[corner]) | outer[corner] | outer[other]
            )
            seen = np.concatenate([seen, np.column_stack([point_of[corner[both]], point_of[other[both]]])])
            seen = seen[np.hypot(*(self.points[seen[:, 0]] - self.points[seen[:, 1]]).T) > TOUCH]
            pairs.append(seen[seabed.clear(self.points[seen[:, 0]], self.points[seen[:, 1]])])
        self._edges = np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints, Ints]:
        """The graph's arcs: their tails, their heads, and the edges that they run along."""
        seabed = self._seabed
        count = len(self.points)
        node_count = len(self._seabed.nodes)
        edge = np.tile(np.arange(len(self._edges)), 2)
        tail, head = np.concatenate([self._edges, self._edges[:, ::-1]]).T
        outer = seabed.is_outside(self.points)
        stays_out = outer[tail] & outer[head]
        stays_out[stays_out] = (
            seabed.border_passes(self.points[tail[stays_out]], self.points[head[stays_out]]) == 0
        )
        arrives = outer[head] | (head < node_count)
        arcs = [np.stack([tail, head + count * arrives, edge])]
        arcs.append(np.stack([tail, head, edge])[:, stays_out & (head >= node_count)])
        arcs.append(np.stack([tail + count, head + count, edge])[:, stays_out & (tail >= node_count)])
        tails, heads, edges = np.concatenate(arcs, axis=1)
        return tails, heads, edges

    def _ways(self, links: Ints, usable: Bools) -> Ways:
        length = np.full(len(links), np.inf)
        found = list[Ints]()
        if usable.any():
            count = len(self.points)
            tails, heads, edges = self._arcs
            keep = usable[edges]
            steps = np.hypot(*(self.points[tails[keep] % count] - self.points[heads[keep] % count]).T)
            graph = sparse.csr_matrix((steps, (tails[keep], heads[keep])), shape=(2 * count, 2 * count))
            sources = np.unique(links[:, 0])
            for part in np.array_split(sources, 1 + len(sources) * (count + len(steps)) // _TREE_BLOCK):
                check_time()
                distance, before = dijkstra(graph, indices=part, return_predecessors=True)
                link = np.flatnonzero(np.isin(links[:, 0], part))
                row = np.searchsorted(part, links[link, 0])
                at = links[link, 1] + count
                length[link] = distance[row, at]
                found += steps_back(before, link, row, at, count)
        return ways_from(length, found)

    def _clear_ways(self, clearance: float) -> Ways:
        seabed = self._seabed
        links = self.links
        lines = shapely.linestrings(self.points[self._edges])
        nodes = shapely.points(seabed.nodes)
        edge, node = shapely.STRtree(nodes).query(lines, predicate="dwithin", distance=clearance - TOUCH)
        is_foreign = self._edges[edge, 0] != node
        edge = edge[is_foreign]
        node = node[is_foreign]

        def usable(passable_ends: Sequence[int]) -> Bools:
            return np.bincount(edge[~np.isin(node, passable_ends)], minlength=len(lines)) == 0

        best = self._ways(links, usable([]))
        # Only beside an outline can a way have to pass its own end, which it may.
        beside = shapely.dwithin(seabed.area.boundary, nodes, clearance) | seabed.outside
        groups = defaultdict(list)
        longer = best.length > self.shortest.length + TOUCH
        for link in np.flatnonzero(longer & beside[links].any(axis=1)).tolist():
            ends = links[link]
            groups[tuple(ends[beside[ends]].tolist())].append(link)
        again = np.isin(best.owner, [link for group in groups.values() for link in group])
        owners = [best.owner[~again]]
        points = [best.points[~again]]
        for passable_ends, group in groups.items():
            ways = self._ways(links[group], usable(passable_ends))
            best.length[group] = ways.length
            owners.append(np.array(group)[ways.owner])
            points.append(ways.points)
        order = np.argsort(np.concatenate(owners), kind="stable")
        owner = np.concatenate(owners)[order]
        point = np.concatenate(points)[order]
        if len(owner):  # a way that is not the shortest can run over itself
            bent, number = np.unique(owner, return_inverse=True)
            tangled = ~shapely.is_simple(shapely.linestrings(self.points[point], indices=number))
            best.length[bent[tangled]] = np.inf
        return Ways(best.length, owner, point)
