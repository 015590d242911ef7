"""The node loop: optimise, prune, enforce, seek layouts, fix by reduced cost, separate, branch."""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.solvers.branch_cut.cuts.selection import deepest
from wfcr.solvers.branch_cut.lp.packed import pack, unpack
from wfcr.solvers.branch_cut.lp.pool import Pool
from wfcr.solvers.branch_cut.masters.choice import Masters
from wfcr.solvers.branch_cut.masters.context import Context
from wfcr.solvers.branch_cut.masters.master import Master
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts import splits
from wfcr.solvers.branch_cut.parts.node import CLOSED, Fate, Incumbent, Node, NodeOutcome
from wfcr.solvers.branch_cut.parts.plugin import BranchingRule, Constraint, Separator
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.parts.splits import Candidate
from wfcr.solvers.branch_cut.routes.enumeration import TooManyRoutes

OnRound = Callable[[Node, Point], None]  # sees each round's point, and may lower the incumbent
_BINDING = 1e-9  # the least dual
_LIKELY = 0.4  # from this fractional part on, the upper child is taken first
_WHOLE = 1e-5  # an auxiliary variable so near to an integer is one


class NodeSolver:
    """Solves one node at a time. ``rounds`` counts those of the node in hand."""

    def __init__(self, context: Context, parent: Master | None = None) -> None:
        """``parent`` is for a dive; see `Masters`."""
        self.context = context
        self.network = context.network
        self.masters = Masters(context, parent)
        self._separators = context.make(Separator)
        self._constraints = [separator for separator in self._separators if isinstance(separator, Constraint)]
        self._rules = sorted(context.make(BranchingRule), key=lambda rule: rule.rank)
        self.pool: Pool | None = None
        self.rounds = 0
        self._counted_pivots = 0
        self._counted_binding: dict[str, int] = {}
        self._counted_work = [0.0] * len(context.plugins)

    @property
    def master(self) -> Master:
        return self.masters.current

    def solve(self, node: Node, incumbent: Incumbent, budget: Budget, on_round: OnRound) -> NodeOutcome:
        """Raise ``node.bound``, and split the node if it stays open."""
        try:
            with self.context.tally.timing(name="lp_seconds"):  # the parts take their own time out of it
                self.load(node, incumbent)
                is_open = self.tighten(node, incumbent, budget, on_round)
                return self.branch(node) if is_open else CLOSED
        finally:
            self._record(node)
            self._count_work()

    def load(self, node: Node, incumbent: Incumbent) -> None:
        """Set up a node's LP from its parent's, with its split applied."""
        network = self.network
        if node.state is not None:
            snapshot, unfixed = unpack(node.state, network.costs.shape)
        else:
            snapshot = self.masters.first_snapshot()
            unfixed = np.isfinite(network.costs)
            if self.pool:
                snapshot = self.pool.enrich(network, snapshot)
        row = splits.apply(network, *node.decision, unfixed) if node.decision else None
        self.masters.load(snapshot, unfixed, incumbent)
        if row is not None:
            self.master.lp.add_rows(row, keep=True)

    def tighten(self, node: Node, incumbent: Incumbent, budget: Budget, on_round: OnRound) -> bool:
        """Add columns and cuts until they stop paying. Return whether the node is still open."""
        self.incumbent = incumbent
        self.rounds = 0
        while True:
            self.rounds += 1
            master = self.master
            try:
                master.optimise(node, incumbent, budget)
            except TooManyRoutes:
                self.masters.return_to_arcs(incumbent)
                node.history = ()
                continue
            if not node.path:
                self._count_binding_cuts()
            if node.bound >= incumbent.threshold:
                return False
            point = self.point(node)
            cuts = self._enforce(point) if master.is_feasible else None
            if point.is_integral and not cuts:
                self._offer(point, incumbent)
            on_round(node, point)
            if node.bound >= incumbent.threshold:
                return False
            master.fix_by_reduced_cost(node, incumbent)
            is_fractional = master.is_feasible and not point.is_integral
            if not cuts and is_fractional and master.wants_cuts(node, incumbent):
                cuts = self._separate(point)
            if master.update(cuts):
                continue
            if not self.masters.try_routes(node, incumbent):
                return True
            node.history = ()

    def branch(self, node: Node) -> NodeOutcome:
        """Split the node in two; or close it, if nothing is fractional."""
        if (chosen := self._choose_split(self.point(node))) is None:
            return CLOSED  # a layout, within the LP's tolerance; node.bound says what is proved
        # Fixing the number of feeders opens the way to many more cuts, which all later nodes inherit.
        fixes_feeders = chosen.split[:2] == ("feeders", splits.ALL_SUBSTATIONS)
        patient = node.patient and (fixes_feeders or self.master.is_undecided)
        self.master.drop_idle(1)
        state = self.packed()

        def child(is_up: bool) -> Node:
            path = node.path + ("1" if is_up else "0")
            return Node(node.bound, patient, state, (chosen.split, is_up), path, stage=node.stage)

        up_is_likelier = bool(chosen.part >= _LIKELY)
        return NodeOutcome(Fate.BRANCHED, (child(not up_is_likelier), child(up_is_likelier)))

    def point(self, node: Node) -> Point:
        """The LP's present solution, as the parts see it."""
        return Point(self.network.problem, self, len(node.path), self.rounds)

    def packed(self) -> bytes:
        """The present LP and the unfixed columns, as a node's state."""
        return pack(self.master.lp.snapshot(), self.master.unfixed)

    def suspend(self, node: Node) -> None:
        """Between rounds: put the LP into the node, so that any solver can go on with it."""
        self._record(node)
        node.state = self.packed()
        node.decision = None

    def _count_work(self) -> None:
        pivots = sum(master.lp.pivots for master in self.masters.every)
        self.context.tally.count("pivots", pivots - self._counted_pivots)
        self._counted_pivots = pivots
        for place, plugin in enumerate(self.context.plugins):
            plugin.counts["work"] += plugin.work - self._counted_work[place]
            self._counted_work[place] = plugin.work

    def _count_binding_cuts(self) -> None:
        """The statistics hold the last round's count of each root."""
        lp = self.master.lp
        families = lp.rows.family[np.abs(lp.duals) > _BINDING]
        for separator in self._separators:
            binding = int((families == separator.family).sum())
            separator.counts["binding"] += binding - self._counted_binding.get(separator.name, 0)
            self._counted_binding[separator.name] = binding

    def _record(self, node: Node) -> None:
        if (recorder := self.masters.on_arcs.recorder) is not None:
            recorder.flush(node)

    def _enforce(self, point: Point) -> Rows | None:
        """The rows of the first constraint that the point violates."""
        for constraint in self._constraints:
            constraint.counts["calls"] += 1
            with self.context.tally.timing(constraint.counts):
                rows = constraint.enforce(point)
            if rows:
                constraint.counts["found"] += len(rows)
                constraint.counts["added"] += len(rows)
                if constraint.family == Family.RULE:
                    return rows
                return rows.of_family(constraint.family)
        return None

    def _offer(self, point: Point, incumbent: Incumbent) -> None:
        network = self.network
        values = point.master.lp.auxiliary_values
        rounded = np.where(network.auxiliaries.is_integer, values.round(), values)
        is_whole = np.allclose(rounded, values, rtol=0, atol=_WHOLE)
        if splits.imbalance(network, point.support) is None and is_whole:
            chosen = point.columns[point.values > 0.5]
            cost = network.cost_of(chosen) + network.auxiliaries.price @ rounded
            incumbent.offer(network.layout(chosen), float(cost))

    def _separate(self, point: Point) -> Rows | None:
        blocks = []
        for separator in self._separators:
            with self.context.tally.timing(separator.counts):
                if cuts := self._cuts_of(separator, point):
                    blocks.append(cuts)
        return Rows.join(blocks) if blocks else None

    def _cuts_of(self, separator: Separator, point: Point) -> Rows | None:
        blocks = list(separator.separate(point))
        if blocks:  # one that rests yields nothing
            separator.counts["calls"] += 1
        if not any(blocks):
            return None
        cuts = Rows.join(blocks).of_family(separator.family)
        separator.counts["found"] += len(cuts)
        if (most := separator.most_cuts(point)) is not None:
            cuts = deepest(cuts, point, most, self.context.settings.parallel)
        separator.counts["added"] += len(cuts)
        return cuts

    def _choose_split(self, point: Point) -> Candidate | None:
        """The rules of one rank compete. The next rank is asked if none of them has a split."""
        for _, rules in groupby(self._rules, lambda rule: rule.rank):
            offers: list[tuple[Candidate, BranchingRule]] = []
            for rule in rules:
                rule.counts["calls"] += 1
                with self.context.tally.timing(rule.counts):
                    if candidate := rule.branch(point):
                        offers.append((candidate, rule))
            if offers:
                candidate, rule = max(offers, key=lambda offer: offer[0].score)
                rule.counts["splits"] += 1
                return candidate
        return None
