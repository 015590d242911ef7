"""The search tree: best bound first, and depth first while there is no layout or memory is short."""

import heapq
import itertools
import math
from collections.abc import Callable

from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.result import SMALLEST_GAP
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.node import Incumbent, Node, NodeSolver
from wfcr.solvers.branch_cut.relaxation import OutOfTime

_MEMORY = 300e6  # bytes of waiting nodes


class Search:
    """Looks for layouts cheaper than a cutoff. Costs given and returned are the problem's own."""

    def __init__(
        self, network: Network, gap: float, seed: int, on_layout: Callable[[Layout, float], None]
    ) -> None:
        self.network = network
        self.solver = NodeSolver(network, seed)
        self._gap = max(gap, SMALLEST_GAP)
        self._on_layout = on_layout
        self.incumbent = Incumbent(network.ceiling, network.ceiling, self._found)
        self._has_cutoff = False
        self._closed_bound = math.inf  # the least bound of any node that was closed
        self._waiting: list[tuple[float, int, Node]] = []
        self._dive = [Node()]
        self._working: list[Node] = []
        self._order = itertools.count()
        self._bytes = 0

    def cut_off(self, cost: float) -> None:
        scaled = (cost - self.network.offset) / self.network.scale
        if scaled < self.incumbent.cost:
            self._has_cutoff = True
            self.incumbent.cost = scaled
            self.incumbent.threshold = scaled - self._gap * cost / self.network.scale

    @property
    def finished(self) -> bool:
        return not (self._waiting or self._dive or self._working)

    @property
    def bound(self) -> float:
        """No layout costs less. Infinite if there is none at all."""
        unfinished = self._dive + self._working + [node for _, _, node in self._waiting[:1]]
        least = min([self._closed_bound, self.incumbent.cost] + [node.bound for node in unfinished])
        if least >= self.network.ceiling:
            return math.inf
        return self.network.offset + self.network.scale * least

    def step(self, budget: Budget) -> None:
        """Solve the next node. If time runs out it stays open, with the bound it has reached."""
        if (node := self.take()) is not None:
            try:
                self.finish(node, self.solver.solve(node, self.incumbent, budget))
            except OutOfTime:
                self.finish(node, [node])

    def take(self) -> Node | None:
        """The next node worth solving; it counts as open until `finish`."""
        if self._has_cutoff and self._bytes < _MEMORY:
            while self._dive:
                node = self._dive.pop()
                heapq.heappush(self._waiting, (node.bound, next(self._order), node))
                self._bytes += len(node.state or b"") // 2
        while self._dive or self._waiting:
            if self._dive:
                node = self._dive.pop()
            else:
                node = heapq.heappop(self._waiting)[2]
                self._bytes -= len(node.state or b"") // 2
            if node.bound < self.incumbent.threshold:
                self._working.append(node)
                return node
            self._closed_bound = min(self._closed_bound, node.bound)
        return None

    def finish(self, node: Node, children: list[Node]) -> None:
        if not children:
            self._closed_bound = min(self._closed_bound, node.bound)
        self._dive += sorted(children, key=lambda child: -child.estimate)
        self._working = [other for other in self._working if other is not node]

    def _found(self, layout: Layout, scaled_cost: float) -> None:
        if scaled_cost < self.incumbent.cost:
            self._on_layout(layout, self.network.offset + self.network.scale * scaled_cost)
