"""The edges of a layout under change, as the bits of one integer, so that crossings are counted at once."""

from collections.abc import Iterable, Sequence

import numpy as np

from wfcr.core.support.arrays import Bools, as_bits
from wfcr.heuristics.state.cost import Costs

_BARRED = 2  # faults of a forbidden link
_NEAR = 24  # turbines


class BuiltEdges:
    """``faults`` counts crossings and forbidden links. The node after the last is the void: no edge ends
    there, and none joins two substations.

    The crossings of links that go round something are slow to find. So on a farm that has any, only feeders
    and the edges between near turbines are usable, and the others count as forbidden.
    """

    def __init__(self, costs: Costs) -> None:
        self._costs, size = costs, costs.node_count + 1
        a, b = np.nonzero(np.triu(np.ones(costs.allowed.shape, dtype=bool), 1))
        # Feeders and short links get the low bits, which keeps the integer of a layout short.
        order = np.argsort(np.where(b >= costs.n, 0, costs.length[a, b]), kind="stable")
        self._a, self._b = a, b = a[order], b[order]
        self._ends = np.column_stack([a, b])
        self._has_bent_links = bool(costs.problem.links.goes_round.any())
        self._usable = (costs.allowed & _near(costs) if self._has_bent_links else costs.allowed)[a, b]
        number, barred = np.full((size, size), -1), np.zeros((size, size), dtype=int)
        number[a, b] = number[b, a] = np.arange(len(a))
        barred[a, b] = barred[b, a] = _BARRED * ~self._usable
        self._number: list[list[int]] = number.tolist()
        self._barred: list[list[int]] = barred.tolist()
        counted = (self._usable & costs.counts_crossings).tolist()
        self._crossing: list[int | None] = [None if is_counted else 0 for is_counted in counted]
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
            crossing = self._find_crossings(min(a, b), max(a, b))
        return (crossing & self._built).bit_count() + self._barred[a][b]

    def _find_crossings(self, a: int, b: int) -> int:
        links, n, number = self._costs.problem.links, self._costs.n, self._number[a][b]
        if self._has_bent_links:
            # A turbine's edges cost little more together than one alone; its feeders are rarely needed.
            together = self._usable & (self._a == a) & (self._b < n)
            numbers = np.flatnonzero(together).tolist() if b < n else [number]
            crossed = np.zeros((len(numbers), len(self._ends)), dtype=bool)
            crossed[:, self._usable] = links.crossing(self._ends[numbers], self._ends[self._usable])
        else:
            numbers, crossed = [number], links.crossed_by(a, b)[None, self._a, self._b] & self._usable
        for k, row in zip(numbers, crossed, strict=True):
            self._crossing[k] = as_bits(row)
        return self._crossing[number] or 0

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


def _near(costs: Costs) -> Bools:
    """The feeders, and the links to a turbine that is among the nearest of either end."""
    n, near = costs.n, np.ones(costs.allowed.shape, dtype=bool)
    near[:, :n] = False
    near[np.arange(n)[:, None], costs.problem.links.nearest(_NEAR)] = True
    near[:, :n] |= near[:, :n].T
    return near
