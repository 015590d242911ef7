"""The edges of a layout under change, as the bits of one integer, so that crossings are counted at once."""

from collections.abc import Sequence

import numpy as np

from wfcr.core.support.arrays import as_bits
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import NOTHING, edges_of

_BARRED = 2  # faults of a forbidden link


class BuiltEdges:
    """The edges that a local search has built, and their faults.

    ``faults`` counts crossings and forbidden links. The node after the last is the void: no edge ends
    there, and none joins two substations.

    An edge that is not in the search's table of edges is long, and counts as forbidden.
    """

    def __init__(self, costs: Costs) -> None:
        self._edges = edges_of(costs)
        self._known = 0
        self._built = self._twice = self.faults = 0  # a ring of one turbine has its feeder twice

    def build(self, pairs: Sequence[tuple[int, int]]) -> None:
        """Begin again with just these edges."""
        edges = self._edges
        edges.add(np.array(pairs, dtype=np.intp).reshape(-1, 2))
        if self._known != len(edges.length):
            self._known = len(edges.length)
            faults = np.append(1, edges.faults[1:] > 0)
            self._number: list[list[int]] = edges.number.tolist()
            self._barred: list[int] = (_BARRED * faults).tolist()
            self._crossing = [as_bits(row > 0) for row in edges.crosses]
        self.restore((0, 0, 0))
        for a, b in pairs:
            self.add(a, b)

    def save(self) -> tuple[int, int, int]:
        """The state, for `restore`."""
        return self._built, self._twice, self.faults

    def restore(self, saved: tuple[int, int, int]) -> None:
        """Go back to a saved state."""
        self._built, self._twice, self.faults = saved

    def faults_of(self, a: int, b: int) -> int:
        """The built edges that this one crosses, and 1 if it is forbidden."""
        number = self._number[a][b]
        return (self._crossing[number] & self._built).bit_count() + self._barred[number]

    def is_plain(self, links: Sequence[tuple[int, int, int]]) -> bool:
        """Whether some of the built links would be without faults on their own."""
        used = crossed = 0
        for a, b, _ in links:
            if self._barred[number := self._number[a][b]]:
                return False
            used = used | 1 << number
            crossed = crossed | self._crossing[number]
        return not used & crossed

    def add(self, a: int, b: int) -> None:
        """Build an edge, and count its faults."""
        if (number := self._number[a][b]) <= NOTHING:
            self.faults += self._barred[number]
        elif self._built & (bit := 1 << number):
            self._twice |= bit
        else:
            self._built |= bit
            self.faults += self.faults_of(a, b)

    def remove(self, a: int, b: int) -> None:
        """Take an edge away, with its faults."""
        if (number := self._number[a][b]) <= NOTHING:
            self.faults -= self._barred[number]
        elif self._twice & (bit := 1 << number):
            self._twice ^= bit
        else:
            self._built ^= bit
            self.faults -= self.faults_of(a, b)
