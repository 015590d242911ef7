"""The waiting nodes: best bound first, and depth first while there is no layout or memory is short."""

import heapq
import itertools
import math

from wfcr.solvers.branch_cut.parts.node import Node

_MEGABYTE = 1e6


class OpenNodes:
    """The queue of a search's unsolved nodes.

    ``cutoff`` is the cost to beat, and ``closed_bound`` the least bound of any node that was closed.
    """

    def __init__(self, megabytes: float) -> None:
        self.cutoff = math.inf
        self.closed_bound = math.inf
        self.memory = _MEGABYTE * megabytes  # bytes of waiting nodes
        self.work = 0.0
        self.dive: list[Node] = []  # the last is taken first
        self._heap: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self.dive or self._heap)

    @property
    def bound(self) -> float:
        waiting = [node.least for node in self.dive] + [least for least, _, _ in self._heap[:1]]
        return min(self.cutoff, self.closed_bound, *waiting)

    def push(self, node: Node) -> None:
        """Add a node to the queue."""
        heapq.heappush(self._heap, (node.least, next(self._order), node))
        self._bytes += _size_of(node)

    def pop(self, for_worker: bool) -> Node | None:
        """The root that the search begins with is not for a worker."""
        has_layout = self.cutoff < math.inf
        while has_layout and self.dive and self._bytes < self.memory and self.dive[-1].state:
            self.push(self.dive.pop())
        if self.dive and (self.dive[-1].state or not for_worker):
            return self.dive.pop()
        if not self._heap:
            return None
        node = heapq.heappop(self._heap)[2]
        self._bytes -= _size_of(node)
        return node


def _size_of(node: Node) -> int:
    """In bytes. Two children share one state."""
    return len(node.state or b"") // 2
