"""The one owner of a job's open sub-problems, and so of its bound.

Each stage is the root of a tree. The nodes of all trees wait together, so a case of a decision, a relaxation
for bends and an ordinary node are all saved, sent to workers and bounded in the same way.
"""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from wfcr.core.judge.check import check
from wfcr.core.judge.findings import SMALLEST_GAP
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.stage import Stage
from wfcr.core.run.tally import Tally
from wfcr.core.support.clock import OutOfTime
from wfcr.solvers.branch_cut.cuts.cliques import CliqueFinder
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.lp.pool import Pools
from wfcr.solvers.branch_cut.masters.context import Context
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.node_solver import NodeSolver, OnRound
from wfcr.solvers.branch_cut.open_nodes import OpenNodes
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.node import CLOSED, SUSPENDED, Fate, Node, NodeOutcome
from wfcr.solvers.branch_cut.parts.plugin import SearchSettings, Separator
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.stage_solver import StageSolver, network_of

_PATIENCE = 6.0  # seconds at least, before a worker counts as hung
_KEPT_SOLVERS = 4  # stages whose solvers are kept
_FIRST_ROUNDS = 4  # rounds that every case gets, before any gets more
_CASE_TURN = 3.0  # work; then the other cases get their turn
_QUEUE_LEAD = 0.3  # the share by which one queue's work may run ahead of the other's
_PATIENCE_FACTOR = 3  # times the slowest answer yet
_WAIT = 0.1  # seconds, for a worker's answer


class TurnIsOver(Exception):
    """Raised between two rounds: the node is packed, so that any solver can go on with it later."""


@dataclass
class Lease:
    """A node that someone is solving. ``kept`` is a copy to go on from, should they never finish."""

    node: Node
    kept: Node
    since: float


class Search:
    """Looks for layouts cheaper than a cutoff. Other threads may take nodes too.

    ``on_layout`` gets each better layout with its stage's number and its cost there, in the job's money.
    The cases of a decision share their cuts and columns; with ``pools``, all stages do, with other jobs.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        configuration: Configuration,
        gap: float,
        seed: int,
        on_layout: Callable[[int, Layout, float], object],
        cache: CoefficientCache | None = None,
        tally: Tally | None = None,
        pools: Pools | None = None,
        on_round: OnRound = lambda node, point: None,
    ) -> None:
        assert not configuration.is_dive, "only exact pricing may give a bound"
        self.stages = stages
        self.configuration = configuration
        self.gap = max(gap, SMALLEST_GAP)
        self.cache = cache or CoefficientCache()
        self.tally = tally or Tally()
        self._seed = seed
        self._on_layout = on_layout
        self.on_round = on_round
        self.on_done: list[Callable[[Node, NodeOutcome], None]] = []
        self.lock = threading.Condition()
        memory = configuration.settings(SearchSettings).memory
        self.bounding = OpenNodes(memory)
        self.seeking = OpenNodes(memory)
        self.stage_work = [0.0] * len(stages)
        self._solvers: dict[int, StageSolver] = {}
        self._inherited_pools = pools
        self._pools = Pools()
        self._leases: dict[tuple[int, str], Lease] = {}
        self._patience = _PATIENCE
        self._holds_cuts = bool(configuration.outside_names(Separator))
        self._known: list[Layout] = []
        self.resume([Node()])

    @classmethod
    def of(
        cls,
        network: Network,
        configuration: Configuration,
        gap: float,
        seed: int,
        on_layout: Callable[[Layout, float], object],
        cache: CoefficientCache | None = None,
        on_round: OnRound = lambda node, point: None,
    ) -> "Search":
        """A search of one network."""
        search = cls(
            [Stage(network.problem)],
            configuration,
            gap,
            seed,
            lambda _, *found: on_layout(*found),
            cache,
            on_round=on_round,
        )
        search.stage_solver(0, network)
        return search

    def resume(self, first: list[Node], others: Sequence[Node] = (), closed_bound: float = math.inf) -> None:
        """Begin with these open nodes, and no others."""
        self.bounding.dive = []
        self.seeking.dive = []
        self.bounding.closed_bound = closed_bound
        for node in first:
            self.queue(node.stage).dive.append(node)
        for node in others:
            self.queue(node.stage).push(node)
        # Ctrl-C can catch a node between the lists. It leaves this table only when it is done.
        self._open = {node.key: node for node in (*first, *others)}

    def queue(self, stage: int) -> OpenNodes:
        """The queue that a stage's nodes wait in."""
        return self.bounding if self.stages[stage].bounding else self.seeking

    def stage_solver(self, number: int = 0, network: Network | None = None) -> StageSolver:
        """Only for the thread that runs the search."""
        if (stage_solver := self._solvers.pop(number, None)) is None:
            with self.tally.timing(name="lp_seconds"):
                stage_solver = self._new_solver(number, network)
        with self.lock:
            most_recent = list(self._solvers.items())[1 - _KEPT_SOLVERS :]
            self._solvers = dict(most_recent) | {number: stage_solver}
            self._tell_cutoff(number)
        return stage_solver

    def _tell_cutoff(self, number: int) -> None:
        cutoff = self.queue(number).cutoff
        self._solvers[number].cut_off(cutoff, self.enough(cutoff))

    def _new_solver(self, number: int, network: Network | None) -> StageSolver:
        stage = self.stages[number]
        network = network or network_of(stage, true_prices=self.configuration.is_certified)
        coefficients = self.cache.of(network.problem)
        context = Context(
            network, self.configuration, self._seed, coefficients, CliqueFinder(network), self.tally
        )
        solver = NodeSolver(context)
        if stage.choice:
            solver.pool = self._pools.of(network, stage.bounding)
        elif self._inherited_pools is not None:
            solver.pool = self._inherited_pools.of(network, stage.bounding)
            solver.masters.inherited_work = solver.pool.work
        return StageSolver(solver, stage.price, partial(self.found, number))

    def enough(self, cutoff: float) -> float:
        """The bound at which a node is closed."""
        return cutoff - self.gap * abs(cutoff) if cutoff < math.inf else cutoff

    def cut_off(self, cost: float, only: OpenNodes | None = None) -> None:
        """Tell the stages of a layout of this cost; or ``only`` those of one queue."""
        queues = (self.bounding, self.seeking) if only is None else (only,)
        with self.lock:
            for queue in queues:
                queue.cutoff = min(queue.cutoff, cost)
            for number in self._solvers:
                self._tell_cutoff(number)

    def forget_cutoff(self) -> None:
        """Search as if no layout were known."""
        self.bounding.cutoff = math.inf
        self.seeking.cutoff = math.inf
        for stage_solver in self._solvers.values():
            stage_solver.reset()

    def found(self, stage: int, layout: Layout, cost: float) -> None:
        """With bends the job may pay more for it than ``cost``, but its bound can't pass that."""
        self._on_layout(stage, layout, cost)
        is_relaxed = self.stages[stage].bounding and self.stages[stage].bent
        self.cut_off(cost, only=self.bounding if is_relaxed else None)

    def meet(self, layout: Layout) -> None:
        """A layout of the job, from any thread, for the user's cuts to be held against."""
        if self._holds_cuts:
            self._known.append(layout)

    def hold_cuts(self) -> None:
        """Raise `PluginError` if a user's cut removes a known layout. Only for the thread of the search."""
        for number, stage_solver in self._solvers.items():
            stage = self.stages[number]
            for layout in self._known[stage_solver.layouts_met :]:
                stage_solver.layouts_met += 1
                stage_layout = stage.lower(layout)
                if stage_layout is None or (stage.bent and check(stage.problem, stage_layout).faults):
                    continue
                stage_solver.solver.context.guard.meet(stage_layout)

    @property
    def finished(self) -> bool:
        with self.lock:
            return not (self.bounding or self.seeking or self._leases)

    @property
    def bound(self) -> float:
        """No layout costs less. Infinite if there is none at all."""
        with self.lock:
            leased = [
                lease.node.least for lease in self._leases.values() if self.stages[lease.node.stage].bounding
            ]
            return min([self.bounding.bound, *leased])

    @property
    def open_count(self) -> int:
        return len(self._open)

    def open_nodes(self) -> list[Node]:
        """Copies of the nodes that are not done, those that workers hold included."""
        with self.lock:
            nodes = self._open | {key: lease.kept for key, lease in self._leases.items()}
            return [
                replace(node) for (stage, path), node in nodes.items() if (stage, path + "0") not in nodes
            ]

    def step(self, budget: Budget) -> None:
        """Solve the next node. If it is cut short it stays open, with the bound that it has reached."""
        with self.lock:
            node = self._overdue() or self.take()
            while node is None and self._leases and not budget.expired:
                self.lock.wait(_WAIT)
                node = self._overdue() or self.take()
        if node is not None:
            outcome = SUSPENDED
            try:
                outcome = self.solve(node, budget)
            finally:
                self.finish(node, outcome)

    def solve(self, node: Node, budget: Budget) -> NodeOutcome:
        """Work on one node until it is closed, split or interrupted."""
        stage_solver = self.stage_solver(node.stage)
        queue = self.queue(node.stage)
        solver = stage_solver.solver
        began = self.stage_work[node.stage]
        counted = solver.masters.work
        is_first_visit = node.state is None and bool(solver.pool and self.stages[node.stage].choice)

        def count_work() -> None:
            nonlocal counted
            spent = solver.masters.work - counted
            counted += spent
            self.stage_work[node.stage] += spent
            queue.work += spent

        def after_round(_: Node, point: Point) -> None:
            count_work()
            stage_solver.update(node)
            if solver.pool is not None and not node.path and not solver.masters.are_on_subtrees:
                solver.pool.note(solver.master.lp, solver.masters.work)
            self.on_round(node, point)
            self.hold_cuts()
            if (is_first_visit and solver.rounds >= _FIRST_ROUNDS) or self._has_had_its_turn(node, began):
                raise TurnIsOver

        self.hold_cuts()
        try:
            return stage_solver.solve(node, budget, after_round)
        except TurnIsOver:
            solver.suspend(node)
            return SUSPENDED
        except OutOfTime:
            return SUSPENDED
        finally:
            count_work()

    def _has_had_its_turn(self, node: Node, began: float) -> bool:
        served = self.queue(node.stage)
        spent = self.stage_work[node.stage] - began
        other = self.seeking if served is self.bounding else self.bounding
        if other and spent > _QUEUE_LEAD and served.work > (1 + _QUEUE_LEAD) * other.work:
            return True
        return bool(self.stages[node.stage].choice and served) and spent > max(_CASE_TURN, began)

    def take(self, for_worker: bool = False) -> Node | None:
        """The next node worth solving; it counts as open until `finish`."""
        with self.lock:
            busy = [self.queue(stage) for stage, _ in self._leases]
            queues = sorted((self.seeking, self.bounding), key=lambda queue: (busy.count(queue), queue.work))
            for queue in queues:
                while (node := queue.pop(for_worker)) is not None:
                    if node.least < self.enough(queue.cutoff):
                        return self._lease(node)
                    queue.closed_bound = min(queue.closed_bound, node.least)
                    self._report(node, CLOSED)
                    del self._open[node.key]
        return None

    def keep(self, node: Node) -> None:
        """Remember how far this process has come with its node."""
        self.stage_solver(node.stage).solver.suspend(node)
        with self.lock:
            self._leases[node.key].kept = replace(node)

    def finish(self, node: Node, outcome: NodeOutcome, solved: Node | None = None) -> None:
        """``solved`` is a worker's copy of the node."""
        with self.lock:
            if (lease := self._leases.get(node.key)) is None or lease.node is not node:
                return  # it was overdue, and has been given to another
            queue = self.queue(node.stage)
            if solved is not None:
                node = solved
                self._patience = max(self._patience, _PATIENCE_FACTOR * (time.monotonic() - lease.since))
            if outcome.fate is Fate.SUSPENDED:
                self._open[node.key] = node
                queue.dive.append(node)
            else:
                if outcome.fate is Fate.CLOSED:
                    queue.closed_bound = min(queue.closed_bound, node.least)
                self.tally.count("nodes")
                self._report(node, outcome)
                self._open |= {child.key: child for child in outcome.children}
                del self._open[node.key]
                queue.dive += outcome.children
            del self._leases[node.key]
            self.lock.notify_all()

    def _report(self, node: Node, outcome: NodeOutcome) -> None:
        for watcher in self.on_done:
            watcher(node, outcome)

    def _lease(self, node: Node) -> Node:
        self._leases[node.key] = Lease(node, replace(node), time.monotonic())
        return node

    def _overdue(self) -> Node | None:
        late = (lease for lease in self._leases.values() if time.monotonic() > lease.since + self._patience)
        return next((self._lease(replace(lease.kept)) for lease in late), None)
