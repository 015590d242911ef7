"""The edges of a layout under change, as the bits of one integer, so that crossings are counted at once."""

from collections.abc import Iterable, Sequence

import numpy as np

from wfcr.heuristics.cost import Costs

_BARRED = 2  # faults of a forbidden link


class BuiltEdges:
    """``faults`` counts crossings and forbidden links. The node after the last is the void: no edge ends
    there, and none joins two substations.
    """

    def __init__(self, costs: Costs) -> None:
        self._costs, size = costs, costs.node_count + 1
        a, b = np.nonzero(np.triu(np.ones(costs.allowed.shape, dtype=bool), 1))
        # Feeders and short links get the low bits, which keeps the integer of a layout short.
        order = np.argsort(np.where(b >= costs.n, 0, costs.length[a, b]), kind="stable")
        self._a, self._b = a, b = a[order], b[order]
        number, barred = np.full((size, size), -1), np.zeros((size, size), dtype=int)
        number[a, b] = number[b, a] = np.arange(len(a))
        barred[a, b] = barred[b, a] = _BARRED * ~costs.allowed[a, b]
        self._number: list[list[int]] = number.tolist()
        self._barred: list[list[int]] = barred.tolist()
        self._crossing: list[int | None] = [None if costs.counts_crossings else 0] * len(a)
        self._crossing.append(0)
        self._built = self._twice = self.faults = 0  # a ring of one turbine has its feeder twice

    def build(self, edges: Iterable[tuple[int, int]]) -> None:
        self.restore((0, 0, 0))
        for a, b in edges:
            self.add(a, b)

    def save(self) -> tuple[int, int, int]:
        return self._built, self._twice, self.faults

    def restore(self, saved: tuple[int, int, int]) -> None:
        self._built, self._twice, self.faults = saved

    def faults_of(self, a: int, b: int) -> int:
        if (crossing := self._crossing[self._number[a][b]]) is None:
            crossed = self._costs.problem.links.crossed_by(min(a, b), max(a, b))[self._a, self._b]
            crossing = int.from_bytes(np.packbits(crossed, bitorder="little").tobytes(), "little")
            self._crossing[self._number[a][b]] = crossing
        return (crossing & self._built).bit_count() + self._barred[a][b]

    def is_plain(self, links: Sequence[tuple[int, int, int]]) -> bool:
        """Whether some of the built links would be without faults on their own."""
        own = crossed = 0
        for a, b, _ in links:
            if self._barred[a][b]:
                return False
            own, crossed = own | 1 << self._number[a][b], crossed | (self._crossing[self._number[a][b]] or 0)
        return not own & crossed

    def add(self, a: int, b: int) -> None:
        if (number := self._number[a][b]) < 0:
            return
        if self._built & (bit := 1 << number):
            self._twice |= bit
        else:
            self._built |= bit
            self.faults += self.faults_of(a, b)

    def remove(self, a: int, b: int) -> None:
        if (number := self._number[a][b]) < 0:
            return
        if self._twice & (bit := 1 << number):
            self._twice ^= bit
        else:
            self._built ^= bit
            self.faults -= self.faults_of(a, b)
