"""The turbines that a ring goes round. As cables may not cross, they need rings of their own inside it.

The LP is fond of rings round a few turbines, which other routes then reach from outside, each crossing at
another place. No cut on links sees that.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfcr.core.geometry.segments import TOUCH, distance_to_segments, sides
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import permits
from wfcr.core.rules.rule import Inference
from wfcr.core.support.arrays import Bools, Floats, Ints, as_words
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import PARTING, Rows

_ON_A_CABLE = 10 * TOUCH
_BLOCK = 2000  # links
_COLUMNS_AT_ONCE = 50_000


class Regions(NamedTuple):
    """The turbines on some rings, and those inside them, as bits: (words, rings)."""

    held: np.ndarray
    inside: np.ndarray

    def select(self, which: Ints) -> "Regions":
        """The regions of some of the rings."""
        return Regions(self.held.take(which, 1), self.inside.take(which, 1))

    def counted(self, rows: Rows, turbine_count: int) -> Bools:
        """Which rings each row counts for what they go round, as (rows, rings)."""
        counts = np.zeros((len(rows), self.held.shape[1]), dtype=bool)
        is_enclosing = rows.trait > 0
        if is_enclosing.any():
            counts[is_enclosing] = self._enclosing(rows.select(is_enclosing), turbine_count)
        is_parting = rows.trait == PARTING
        if is_parting.any():
            counts[is_parting] = self._parting(rows.select(is_parting))
        return counts

    def _enclosing(self, rows: Rows, turbine_count: int) -> Bools:
        """Which rings go round 1 to ``trait`` turbines, all of them members, as (rows, rings)."""
        size = np.bitwise_count(self.inside).sum(axis=0, dtype=np.int16)
        counts = (size > 0) & (size <= rows.trait[:, None])
        for others, word in zip(as_words(~rows.members[:, :turbine_count]), self.inside, strict=True):
            counts &= others[:, None] & word == 0
        return np.asarray(counts)

    def _parting(self, rows: Rows) -> Bools:
        """Which rings hold one of a row's three members and go round one other, as (rows, rings)."""
        members = np.nonzero(rows.members)[1].reshape(-1, 3).T
        byte, bit = np.divmod(members, 8)
        mask = (1 << bit).astype(np.uint8)[..., None]

        def count_members(words: np.ndarray) -> np.ndarray:
            bytes_of_words = words.view(np.uint8).reshape(len(words), -1, 8).transpose(0, 2, 1)
            by_byte = np.ascontiguousarray(bytes_of_words).reshape(8 * len(words), -1)
            is_there = (by_byte[byte] & mask) > 0
            return np.asarray(is_there.view(np.uint8).sum(axis=0, dtype=np.uint8))

        return np.asarray((count_members(self.held) == 1) & (count_members(self.inside) == 1))


class Enclosures:
    """A turbine is inside a ring if a ray from it meets the ring's cables an odd number of times.

    A ring between two substations has no inside. Nor has one that a cable could slip out of: to pass over a
    node is no crossing.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        n = network.turbine_count
        self._points = network.problem.nodes[network.nodes]
        # The last place of each table is for what pads a route.
        self._tails = as_words(np.eye(n + 1, n, dtype=bool))
        self._rays = np.zeros((len(self._tails), network.link_count + 1), dtype=np.uint64)
        self._passes_a_node = np.zeros(network.link_count + 1, dtype=bool)
        self._is_passed = np.zeros(network.node_count, dtype=bool)
        self._is_known = np.arange(network.link_count + 1) == network.link_count

    @staticmethod
    def matter(network: Network) -> bool:
        """Whether the problem has closed rings that may not cross."""
        problem = network.problem
        are_closed = problem.shape is Shape.RINGS and permits(problem, Inference.CLOSED_RINGS)
        return are_closed and network.forbids_crossings and problem.links.knows_every_way

    def allow(self, unfixed: Bools) -> None:
        """Call it before any ring's inside is asked for, with all the columns that a layout may use."""
        self._learn(np.flatnonzero(unfixed.any(axis=0)))

    def _homes(self, columns: Ints) -> Ints:
        """Each column's substation, or 0. Summed over a closed ring by exclusive or, they give 0."""
        head = columns % self._network.node_count
        is_feeder = (columns >= 0) & (head >= self._network.turbine_count)
        return np.where(is_feeder, head, 0)

    def leak(self, columns: Ints) -> Bools:
        """Whether a cable could slip past each column at a node."""
        links = columns % self._network.link_count
        tail, head = np.divmod(links, self._network.node_count)
        leaks = self._passes_a_node.take(links) | self._is_passed[tail] | self._is_passed[head]
        return np.asarray(leaks & (columns >= 0))

    def rays(self, columns: Ints) -> np.ndarray:
        """The turbines whose rays each column meets an odd number of times, as (words, *columns)."""
        links = np.where(columns < 0, -1, columns % self._network.link_count)
        self._learn(links)
        return self._rays.take(links, 1)

    def regions(self, routes: Ints) -> Regions:
        """The turbines on each ring and inside it."""
        network = self._network
        held, odd = np.zeros((2, len(self._rays), len(routes)), dtype=np.uint64)
        homes = np.zeros(len(routes), dtype=np.intp)
        leaks = np.zeros(len(routes), dtype=bool)
        part_count = min(routes.shape[1], 1 + routes.size // _COLUMNS_AT_ONCE)
        for part in np.array_split(np.ascontiguousarray(routes.T), part_count):
            tails = np.where(part < 0, -1, part % network.link_count // network.node_count)
            held |= np.bitwise_or.reduce(self._tails.take(tails, 1), axis=1)
            odd ^= np.bitwise_xor.reduce(self.rays(part), axis=1)
            homes ^= np.bitwise_xor.reduce(self._homes(part), axis=0)
            if self._is_passed.any():
                leaks |= self.leak(part).any(axis=0)
        has_inside = (homes == 0) & ~leaks
        return Regions(held, np.where(has_inside, odd & ~held, np.uint64(0)))

    def _learn(self, links: Ints) -> None:
        network = self._network
        n = self._network.turbine_count
        points = self._points
        if self._is_known.take(links).all():
            return
        new = np.unique(links[~self._is_known[links]])
        for part in np.array_split(new, 1 + len(new) // _BLOCK):
            owner, (start, end) = self._segments(part)
            x, y = points[:n].T
            dx, dy = np.moveaxis(end - start, -1, 0)
            ahead = ((start[..., 0] - x) * dy + (y - start[..., 1]) * dx) * dy > 0
            meets = ahead & ((start[..., 1] > y) != (end[..., 1] > y))
            self._rays[:, part] = np.bitwise_xor.reduceat(as_words(meets), owner, axis=1)
            segment, node = np.nonzero(sides(start, end, points, _ON_A_CABLE) == 0)
            is_on = distance_to_segments(start[segment, 0], end[segment, 0], points[node]) < _ON_A_CABLE
            link = part[np.searchsorted(owner, segment, side="right") - 1]
            is_on &= (node != link // network.node_count) & (node != link % network.node_count)
            self._passes_a_node[link[is_on]] = True
            self._is_passed[node[is_on]] = True
        self._is_known[new] = True

    def _segments(self, links: Ints) -> tuple[Ints, Floats]:
        """Where each link's segments begin, and all of them as (2, segments, 1, 2)."""
        table = self._network.problem.links
        pairs = self._network.pairs(links)
        bent = np.flatnonzero(table.goes_round[pairs[:, 0], pairs[:, 1]])
        ways = [list(pairwise(table.path(*pair))) for pair in pairs[bent].tolist()]
        counts = np.ones(len(links), dtype=np.intp)
        counts[bent] = [len(way) for way in ways]
        segments = np.repeat(self._network.problem.nodes[pairs], counts, 0)
        starts = np.cumsum(counts) - counts
        for start, way in zip(starts[bent].tolist(), ways, strict=True):
            segments[start : start + len(way)] = way
        return starts, segments.transpose(1, 0, 2)[:, :, None]
