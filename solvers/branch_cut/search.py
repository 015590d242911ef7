"""The search tree: best bound first, and depth first while there is no layout or memory is short."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable

from wfcr.core.budget import Budget
from wfcr.core.clock import OutOfTime
from wfcr.core.findings import SMALLEST_GAP
from wfcr.core.layout import Layout
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.node import Incumbent, Node, NodeSolver
from wfcr.solvers.branch_cut.templates import Templates

_MEMORY = 200e6  # bytes of waiting nodes


class Search:
    """Looks for layouts cheaper than a cutoff. Costs given and returned are the problem's own.

    ``on_layout`` gets each better layout, and should lower the cutoff. Other threads may take nodes too.
    """

    def __init__(
        self,
        network: Network,
        gap: float,
        seed: int,
        on_layout: Callable[[Layout, float], None],
        templates: Templates | None = None,
        quick: bool = False,
    ) -> None:
        self.network, self.gap, self.on_layout = network, max(gap, SMALLEST_GAP), on_layout
        self.solver = NodeSolver(network, seed, templates, quick)
        self.cutoff = math.inf
        self.incumbent = Incumbent(network.ceiling, network.ceiling, self._found)
        self._closed_bound = math.inf  # the least bound of any node that was closed
        self._waiting: list[tuple[float, int, Node]] = []
        self._dive = [Node()]
        self._working: list[Node] = []
        self._order = itertools.count()
        self._bytes = 0
        self._changed = threading.Condition()

    def cut_off(self, cost: float) -> None:
        scaled = self.network.money.scaled(cost)
        with self._changed:
            if scaled < self.incumbent.cost or (
                cost < self.cutoff == math.inf and not self.network.ceiling_is_sure
            ):
                self.cutoff, self.incumbent.cost = cost, scaled
                self.incumbent.threshold = min(scaled, self.network.money.scaled(cost - self.gap * abs(cost)))

    @property
    def finished(self) -> bool:
        with self._changed:
            return not (self._waiting or self._dive or self._working)

    @property
    def bound(self) -> float:
        """No layout costs less. Infinite if there is none at all."""
        with self._changed:
            unfinished = self._dive + self._working + [node for _, _, node in self._waiting[:1]]
            least = min([self._closed_bound, self.incumbent.cost] + [node.bound for node in unfinished])
        return (
            math.inf
            if least >= self.network.ceiling and self.network.ceiling_is_sure
            else self.network.money.cost(least)
        )

    def step(self, budget: Budget) -> None:
        """Solve the next node. If time runs out it stays open, with the bound that it has reached."""
        with self._changed:
            while (node := self.take()) is None and self._working and not budget.expired:
                self._changed.wait(0.1)
        if node is not None:
            try:
                self.finish(node, self.solver.solve(node, self.incumbent, budget))
            except OutOfTime:
                self.finish(node, [node])

    def take(self, children_only: bool = False) -> Node | None:
        """The next node worth solving; it counts as open until `finish`."""
        with self._changed:
            while self._dive and self.cutoff < math.inf and self._bytes < _MEMORY and self._dive[-1].state:
                node = self._dive.pop()
                heapq.heappush(self._waiting, (node.bound, next(self._order), node))
                self._bytes += len(node.state or b"") // 2  # two children share it
            while (self._dive and (self._dive[-1].state or not children_only)) or self._waiting:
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
        with self._changed:
            if not children:
                self._closed_bound = min(self._closed_bound, node.bound)
            self._dive += children
            self._working = [other for other in self._working if other is not node]
            self._changed.notify_all()

    def _found(self, layout: Layout, scaled_cost: float) -> None:
        if scaled_cost < self.incumbent.cost:
            self.on_layout(layout, self.network.money.cost(scaled_cost))
