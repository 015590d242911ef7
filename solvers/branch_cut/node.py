"""Work on one node of the search: price, cut, fix columns, and split it if it stays open."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest, sums_by
from wfcr.solvers.branch_cut import branching
from wfcr.solvers.branch_cut.branching import FRACTIONAL, Split
from wfcr.solvers.branch_cut.cuts.crossings import crossing_rows
from wfcr.solvers.branch_cut.cuts.separation import Separator
from wfcr.solvers.branch_cut.cuts.string_templates import templates_of
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.evidence import Evidence, evidence
from wfcr.solvers.branch_cut.lp.packed import pack, unpack
from wfcr.solvers.branch_cut.lp.pool import Pool
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Rows

_PRICE_TOLERANCE = 1e-6
_WORTH_A_STEP = 0.3  # the share of its columns that a node must lose for a certificate to say why
_LAG = 0.4  # of the gap; while the bound trails the LP by more, pricing comes before cutting


@dataclass
class Node:
    """``state`` is the parent's LP and living columns, packed; both children share it.

    ``bound`` is in the units of its stage's network, and ``least`` the same in money. A ``patient`` node
    goes on cutting for longer. ``path`` has a 0 or a 1 for each decision from the root, ``history`` the LP's
    value after each round of cuts, and ``steps`` what a certificate needs of this node.
    """

    bound: float = -math.inf
    patient: bool = True
    state: bytes | None = None
    decision: tuple[Split, bool] | None = None
    path: str = ""
    history: tuple[float, ...] = ()
    steps: tuple[Evidence, ...] = ()
    stage: int = 0
    least: float = -math.inf

    @property
    def key(self) -> tuple[int, str]:
        return self.stage, self.path


@dataclass
class Incumbent:
    """The cost to beat, in the network's units, and what a node must reach to be pruned."""

    cost: float
    threshold: float
    offer: Callable[[Layout, float], None] = field(repr=False)


class NodeSolver:
    def __init__(
        self, network: Network, seed: int, templates: Templates | None = None, quick: bool = False
    ) -> None:
        """A ``quick`` solver learns no cuts, and branches early."""
        self.network, self._quick = network, quick
        self.lp = Relaxation(network)
        self.templates = templates or templates_of(network.problem)
        self.separator = Separator(network, self.templates, np.random.default_rng(seed), learns=not quick)
        self.on_round: Callable[[Node], None] = lambda node: None
        self.alive: Bools
        self.pool: Pool | None = None
        self.records = False  # the steps of a certificate
        self.rounds = 0  # since the node was loaded
        self._unrecorded: tuple[Rows, Floats] | None = None  # what gave the node its bound

    @property
    def effort(self) -> float:
        return self.lp.effort + self.separator.effort

    def solve(self, node: Node, incumbent: Incumbent, budget: Budget) -> list[Node]:
        """Raise ``node.bound``. Return its children, the likelier last; none if it is closed."""
        self.load(node, incumbent)
        try:
            if not self.tighten(node, incumbent, budget):
                return []
        finally:
            self._record(node)
        return self._children(node)

    def _children(self, node: Node) -> list[Node]:
        (support, values), part = self.support(), 1.0
        self._drop_idle(1)
        if (split := branching.imbalance(self.network, support)) is None:
            if not (splits := branching.candidates(self.network, support, values, self.lp.side_values)):
                return []  # a layout, within the LP's tolerance; node.bound says what is proved
            split = max(splits, key=splits.__getitem__)
            part = splits[split][1]
        state = pack(self.lp.snapshot(), self.alive)
        # Fixing the number of feeders opens the way to many more cuts, which all later nodes inherit.
        patient = node.patient and (split[:2] == ("feeders", branching.ALL_SUBSTATIONS) or self._is_undecided)
        sides = (part < 0.4, part >= 0.4)
        return [
            Node(node.bound, patient, state, (split, up), node.path + "01"[up], stage=node.stage)
            for up in sides
        ]

    def _drop_idle(self, row_patience: int) -> None:
        self.lp.drop_idle(row_patience)

    def suspend(self, node: Node) -> None:
        """Between rounds: put the LP into the node, so that any solver can go on with it."""
        self._record(node)
        node.state, node.decision = pack(self.lp.snapshot(), self.alive), None

    def _record(self, node: Node) -> None:
        if self._unrecorded is not None:
            node.steps += (evidence(self.network, *self._unrecorded),)
            self._unrecorded = None

    def support(self) -> tuple[Columns, Floats]:
        columns, values = self.lp.solution()
        return self.network.describe(columns), values

    def link_use(self) -> Floats:
        """How much of each link or tie the LP builds, as (turbines, nodes)."""
        support, values = self.support()
        network = self.network
        use = sums_by(support.arc % network.link_count, values, network.link_count)
        return use.reshape(network.turbine_count, -1)

    def tighten(self, node: Node, incumbent: Incumbent, budget: Budget) -> bool:
        """Add columns and cuts until they stop paying. Return whether the node is still open."""
        lp, network, cutting, self.rounds = self.lp, self.network, True, 0
        while True:
            self.rounds += 1
            lp.set_artificial_cost(self._artificial_cost(incumbent))
            lp.solve(budget)
            entering = self._price(node, incumbent)
            gap = min(incumbent.threshold - lp.objective, 0.01 * abs(lp.objective))
            if len(entering) and (lp.objective - self._last_bound > _LAG * gap or lp.artificial > 1e-7):
                lp.add_columns(entering)
                lp.solve(budget, primal=True)
                entering = self._price(node, incumbent)
            if node.bound >= incumbent.threshold:
                return False
            if lp.artificial > 1e-7 and not len(entering):
                raise RuntimeError("the LP's duals are too inexact to close an infeasible node")
            support, values = self.support()
            whole = lp.artificial < 1e-7 and bool((np.minimum(values, 1 - values) < 10 * FRACTIONAL).all())
            cuts = None if lp.artificial > 1e-7 else network.violated_rules(support, values, lp.side_values)
            if cuts is not None:
                pass  # the problem's own rules come before any cut
            elif whole:
                cuts = self._judge(support, values, incumbent)
            elif cutting and lp.artificial < 1e-7 and lp.objective < incumbent.threshold:
                node.history += (lp.objective,)
                cutting = not self._tails_off(node, incumbent)
                if cutting:
                    cuts = self.separator.separate(support, values, self.alive, network.forbids_crossings)
                    cuts = Rows.join([cuts, unpaid]) if (unpaid := self._unpaid(support, values)) else cuts
            self.on_round(node)
            if node.bound >= incumbent.threshold:
                return False
            if not len(entering) and not cuts and self.alive.take(lp.solution()[0]).all():
                return True
            if lp.artificial < 1e-7 and cuts:
                lp.drop_idle(row_patience=2)
            lp.close(self.alive)
            if len(entering):
                lp.add_columns(entering)
            if cuts:
                lp.add_rows(cuts)

    def load(self, node: Node, incumbent: Incumbent) -> None:
        network = self.network
        snapshot, self.alive = self._state_of(node)
        row = branching.apply(network, *node.decision, self.alive) if node.decision else None
        self.lp.load(snapshot, self.alive, self._artificial_cost(incumbent))
        if row is not None:
            self.lp.add_rows(row, keep=True)

    def _state_of(self, node: Node) -> tuple[Snapshot, Bools]:
        network = self.network
        if node.state is not None:
            return unpack(node.state, network.costs.shape)
        rows = network.model_rows(by_counting=self.records)
        snapshot = Snapshot(network.first_columns(), rows, np.ones(len(rows), dtype=bool))
        return self.pool.enrich(network, snapshot) if self.pool else snapshot, np.isfinite(network.costs)

    def _artificial_cost(self, incumbent: Incumbent) -> float:
        return incumbent.cost + 0.02 * abs(incumbent.cost) + 1

    def _price(self, node: Node, incumbent: Incumbent) -> Ints:
        """Raise the bound, strike out columns that can't be in a better layout, and pick new ones.

        Each turbine takes exactly one link, so for any duals the sum of each turbine's least reduced
        cost gives a bound on the complete graph, whatever the LP holds and however it was solved.
        """
        lp, ties = self.lp, self.network.grades.tie_count
        reduced = lp.reduced_costs(lp.duals)
        reduced[~self.alive] = np.inf
        least = reduced[ties:].min(axis=(0, 2))
        bound = lp.dual_value(lp.duals) + float(least.sum() + np.minimum(reduced[:ties], 0).sum())
        if self.records and bound > node.bound:
            self._unrecorded = lp.rows, lp.duals
        node.bound, self._last_bound = max(node.bound, bound), bound
        if node.bound >= incumbent.threshold:
            return np.zeros(0, dtype=np.intp)
        slack = incumbent.cost - bound + _PRICE_TOLERANCE
        left = np.concatenate([reduced[:ties] <= slack, reduced[ties:] <= (least + slack)[:, None]])
        if not self.records:
            self.alive &= left
        elif np.count_nonzero(left) < (1 - _WORTH_A_STEP) * np.count_nonzero(self.alive):
            if bound < node.bound:
                node.steps += (evidence(self.network, lp.rows, lp.duals),)
            else:
                self._unrecorded = lp.rows, lp.duals
                self._record(node)
            self.alive &= left
        reduced.ravel()[lp.columns] = np.inf
        attractive = np.flatnonzero((reduced < -_PRICE_TOLERANCE) & self.alive)
        attractive = attractive[smallest(reduced.take(attractive), 200 * len(least))]
        # A few for each turbine: the most negative ones tend to crowd on a handful of them.
        tails = self.network.describe(attractive).tail
        order = np.argsort(tails, kind="stable")
        rank = np.empty(len(order), dtype=np.intp)
        rank[order] = np.arange(len(order)) - np.searchsorted(tails[order], tails[order])
        return attractive[np.argsort(rank, kind="stable")[: 2 * len(least) + 50]]

    def _judge(self, support: Columns, values: Floats, incumbent: Incumbent) -> Rows | None:
        """Offer a whole LP solution as a layout, or return the cliques that it violates."""
        network = self.network
        if network.forbids_crossings and (
            cuts := self.separator.cliques.separate(support, values, self.alive)
        ):
            return cuts
        if unpaid := self._unpaid(support, values):
            return unpaid
        sides = np.where(network.sides.whole, self.lp.side_values.round(), self.lp.side_values)
        if branching.imbalance(network, support) is None and np.allclose(sides, self.lp.side_values, 0, 1e-5):
            chosen = self.lp.solution()[0][values > 0.5]
            cost = network.costs.take(chosen).sum() + network.sides.price @ sides
            incumbent.offer(network.layout(chosen), float(cost))
        return None

    def _unpaid(self, support: Columns, values: Floats) -> Rows | None:
        if not self.network.charges_crossings:
            return None
        return crossing_rows(
            self.network, self.separator.cliques, support, values, self.lp.side_values, self.alive
        )

    @property
    def _is_undecided(self) -> bool:
        """Cuts gain little while the LP takes a bit of several substations or cable types."""
        values = self.lp.side_values[self.network.sides.decides]
        return bool((np.minimum(values, 1 - values) > 0.02).any())

    def _patience(self, node: Node) -> tuple[int, float]:
        """How many rounds to look back, and the share of the gap that each must close."""
        if self._is_undecided:
            return 1, 0.1
        return (3, 0.012) if node.patient and not self._quick else (2, 0.06)

    def _tails_off(self, node: Node, incumbent: Incumbent) -> bool:
        """Whether the last rounds each closed too small a share of the gap."""
        rounds, share = self._patience(node)
        if len(history := node.history) <= rounds:
            return False
        gap = min(incumbent.threshold - history[-1], 0.02 * abs(history[-1]))
        return (
            history[-1] - min(history[-rounds - 1 : -1]) <= rounds * share * gap
            and history[-1] - node.bound < gap
        )
