"""The search tree: best bound first, and depth first while there is no layout or memory is short."""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from wfcr.core.judge.findings import SMALLEST_GAP
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.clock import OutOfTime
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.node import Incumbent, Node, NodeSolver

_PATIENCE = 6.0  # seconds, or a few times the slowest answer yet, before a worker counts as hung


@dataclass
class Lease:
    """A node that someone is solving. ``kept`` is a copy to go on from, should they never finish."""

    node: Node
    kept: Node
    since: float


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
        self.closed_bound = math.inf  # the least bound of any node that was closed
        self.on_done: Callable[[Node, list[Node]], None] = lambda node, children: None
        self.memory = 200e6  # bytes of waiting nodes; beyond them the search goes depth first
        self.lock = threading.Condition()
        self._waiting: list[tuple[float, int, Node]] = []
        self._dive = [Node()]
        # Ctrl-C can catch a node between the lists. It leaves this table only when it is done.
        self._open = {"": self._dive[0]}
        self._leases: dict[str, Lease] = {}
        self._order = itertools.count()
        self._bytes = 0
        self._patience = _PATIENCE

    def cut_off(self, cost: float) -> None:
        scaled = self.network.money.scaled(cost)
        with self.lock:
            is_first = cost < self.cutoff == math.inf and not self.network.ceiling_is_sure
            if scaled < self.incumbent.cost or is_first:
                self.cutoff, self.incumbent.cost = cost, scaled
                enough = cost - self.gap * abs(cost)
                enough = math.ceil(enough) - 1 + 2 * _dust(enough) if self._rounds_up(enough) else enough
                self.incumbent.threshold = min(scaled, self.network.money.scaled(enough))

    def _rounds_up(self, cost: float) -> bool:
        """Where every layout costs a whole number, so does the bound. A certificate does not say that."""
        return self.network.costs_are_whole and not self.solver.records and _dust(cost) < 0.1

    @property
    def finished(self) -> bool:
        with self.lock:
            return not (self._waiting or self._dive or self._leases)

    @property
    def bound(self) -> float:
        """No layout costs less. Infinite if there is none at all."""
        with self.lock:
            unfinished = self._dive + [lease.node for lease in self._leases.values()]
            unfinished += [node for _, _, node in self._waiting[:1]]
            least = min([self.closed_bound, self.incumbent.cost] + [node.bound for node in unfinished])
        if least >= self.network.ceiling and self.network.ceiling_is_sure:
            return math.inf
        cost = self.network.money.cost(least)
        return max(cost, math.ceil(cost - _dust(cost))) if self._rounds_up(cost) else cost

    def open_nodes(self) -> list[Node]:
        with self.lock:
            nodes = self._open | {path: lease.kept for path, lease in self._leases.items()}
            return [replace(node) for path, node in nodes.items() if path + "0" not in nodes]

    def resume(self, nodes: list[Node], closed_bound: float) -> None:
        self._dive, self.closed_bound = nodes, closed_bound
        self._open = {node.path: node for node in nodes}

    def step(self, budget: Budget) -> None:
        """Solve the next node. If it is cut short it stays open, with the bound that it has reached."""
        with self.lock:
            while (node := self._overdue() or self.take()) is None and self._leases and not budget.expired:
                self.lock.wait(0.1)
        if node is not None:
            children = [node]
            try:
                children = self.solver.solve(node, self.incumbent, budget)
            except OutOfTime:
                pass
            finally:
                self.finish(node, children)

    def take(self, children_only: bool = False) -> Node | None:
        """The next node worth solving; it counts as open until `finish`."""
        with self.lock:
            while (
                self._dive and self.cutoff < math.inf and self._bytes < self.memory and self._dive[-1].state
            ):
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
                    return self._lease(node)
                self.closed_bound = min(self.closed_bound, node.bound)
                self.on_done(node, [])
                del self._open[node.path]
        return None

    def keep(self, node: Node) -> None:
        """Remember how far this process has come with its node."""
        self.solver.suspend(node)
        with self.lock:
            self._leases[node.path].kept = replace(node)

    def finish(self, node: Node, children: list[Node], solved: Node | None = None) -> None:
        """``solved`` is a worker's copy of the node. A child with the node's own path is unfinished work."""
        with self.lock:
            if (lease := self._leases.get(node.path)) is None or lease.node is not node:
                return  # it was overdue, and has been given to another
            if solved is not None:
                node, self._patience = solved, max(self._patience, 3 * (time.monotonic() - lease.since))
            if not children:
                self.closed_bound = min(self.closed_bound, node.bound)
            if len(children) != 1:
                self.on_done(node, children)
            self._open |= {child.path: child for child in children}
            if len(children) != 1:
                del self._open[node.path]
            self._dive += children
            del self._leases[node.path]
            self.lock.notify_all()

    def _lease(self, node: Node) -> Node:
        self._leases[node.path] = Lease(node, replace(node), time.monotonic())
        return node

    def _overdue(self) -> Node | None:
        late = (lease for lease in self._leases.values() if time.monotonic() > lease.since + self._patience)
        return next((self._lease(replace(lease.kept)) for lease in late), None)

    def _found(self, layout: Layout, scaled_cost: float) -> None:
        if scaled_cost < self.incumbent.cost:
            self.on_layout(layout, self.network.money.cost(scaled_cost))


def _dust(cost: float) -> float:
    """More than rounding can add to a bound."""
    return 1e-4 + 1e-8 * abs(cost)
