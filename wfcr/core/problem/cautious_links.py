"""Crossings for the heuristics, which weigh links only in pairs."""

import numpy as np

from wfcr.core.geometry.segments import TOUCH, sides
from wfcr.core.problem.links import LinkTable
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.clock import check_time

_BLOCK = 2_000_000  # pairs that are looked at together
_OFF_CENTRE = np.array([0.012345, 0.0054321])  # of the farm's extent, so that no row runs through the centre
_ASKEW = 1e-7  # radians, so that no line lies on the seam between 0 and π
_DIGITS = 6  # of an angle
_NODES_AT_ONCE = 64


class CautiousLinks:
    """A link table's crossings, if each cable steps to a fixed side of the nodes that its line runs through.

    Links that cross nothing here can be laid together. The check also accepts those that need another side.
    """

    def __init__(self, links: LinkTable, nodes: Floats, steps_inwards: bool) -> None:
        """An outer row has no cables on its outside, but there may be a border."""
        self._links = links
        self._nodes = nodes
        self._centre = nodes.mean(axis=0) + _OFF_CENTRE * np.ptp(nodes, axis=0).max()
        self._towards_centre = 1 if steps_inwards else -1

    def crossing(self, first: Ints, second: Ints) -> Bools:
        """As `LinkTable.crossing`."""
        crossed = self._links.crossing(first, second)
        self._mark_steps_across(first, second, crossed)
        self._mark_steps_across(second, first, crossed.T)
        return crossed

    def crossed_by(self, start: int, end: int) -> Bools:
        """As `LinkTable.crossed_by`."""
        nodes = self._nodes
        crossed = np.zeros((len(nodes), len(nodes)), dtype=bool)
        link = np.array([[start, end]])
        if self._is_straight(link)[0]:
            side_of, is_passed, is_beyond = (table[0] for table in self._surroundings(link))
            crossed[is_passed] = (side_of == self._step_sides(link)[0]) | is_beyond
            for node, other_end in ((start, end), (end, start)):
                through = self._links_through(node)
                is_on_step = self._sides_of(through, nodes[other_end]) == self._step_sides(through)
                crossed[tuple(through[is_on_step].T)] = True
        crossed |= crossed.T
        turbine_count = len(self._links.length)
        return self._links.crossed_by(start, end) | (crossed[:turbine_count] & ~self._links.goes_round)

    def _mark_steps_across(self, links: Ints, others: Ints, crossed: Bools) -> None:
        """Mark the others that end at a node which a link passes, and leave it on the side of the step."""
        straight = np.flatnonzero(self._is_straight(links))
        is_other_straight = self._is_straight(others)
        block_count = 1 + len(straight) * max(len(self._nodes), len(others)) // _BLOCK
        for block in np.array_split(straight, block_count):
            side_of, is_passed, is_beyond = self._surroundings(links[block])
            passes = is_passed.any(axis=1)
            is_in_the_way = (side_of == self._step_sides(links[block])[:, None]) | is_beyond
            is_passed = is_passed[passes]
            is_in_the_way = is_in_the_way[passes]
            for near_end, far_end in (others.T, others.T[::-1]):
                is_crossed = is_passed[:, near_end] & is_in_the_way[:, far_end]
                crossed[block[passes]] |= is_crossed & is_other_straight

    def _surroundings(self, links: Ints) -> tuple[Ints, Bools, Bools]:
        """As (links, nodes): each node's side, and whether the link runs through it or points at it."""
        starts, ends = self._nodes[links.T]
        side_of = sides(starts[:, None], ends[:, None], self._nodes[None])
        link, node = np.nonzero(side_of == 0)
        points = self._nodes[node]
        between = ((starts[link] - points) * (ends[link] - points)).sum(axis=1)
        is_passed = np.zeros(side_of.shape, dtype=bool)
        is_beyond = is_passed.copy()
        is_passed[link, node] = between < 0
        is_beyond[link, node] = between > 0
        return side_of, is_passed, is_beyond

    def _links_through(self, node: int) -> Ints:
        offsets = self._nodes - self._nodes[node]
        others = np.flatnonzero(offsets.any(axis=1))
        angles = np.arctan2(offsets[others, 1], offsets[others, 0])
        lines = np.round(np.mod(angles + _ASKEW, np.pi), _DIGITS)
        order = np.argsort(lines)
        is_repeated = np.diff(lines[order]) == 0
        in_line = others[order[np.append(is_repeated, False) | np.append(False, is_repeated)]]
        first, second = np.nonzero(offsets[in_line] @ offsets[in_line].T < 0)
        links = np.column_stack([in_line[first], in_line[second]])
        return links[self._sides_of(links, self._nodes[node]) == 0]

    def _step_sides(self, links: Ints) -> Ints:
        """1 for a link that steps to its left, and -1 to its right."""
        return self._towards_centre * self._sides_of(links, self._centre)

    def _sides_of(self, links: Ints, point: Floats) -> Ints:
        return sides(self._nodes[links[:, 0]], self._nodes[links[:, 1]], point)

    def _is_straight(self, links: Ints) -> Bools:
        return ~self._links.goes_round[links.min(axis=1), links.max(axis=1)]


def has_nodes_in_line(nodes: Floats) -> bool:
    """Whether the straight line between some two nodes may run through a third."""
    for start in range(0, len(nodes), _NODES_AT_ONCE):
        check_time()
        offsets = nodes[None] - nodes[start : start + _NODES_AT_ONCE, None]
        angles = np.arctan2(offsets[..., 1], offsets[..., 0])
        radii = np.hypot(offsets[..., 0], offsets[..., 1])
        order = np.argsort(np.where(radii > 0, angles, np.inf), axis=1)[:, :-1]
        turns = np.diff(np.take_along_axis(angles, order, axis=1))
        radii = np.take_along_axis(radii, order, axis=1)
        if (turns * np.minimum(radii[:, 1:], radii[:, :-1]) <= TOUCH).any():
            return True
    return False
