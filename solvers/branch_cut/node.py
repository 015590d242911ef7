"""Work on one node of the search: price, cut, fix columns, and split it if it stays open."""

import math
import pickle
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from wfcr.core.arrays import Bools, Floats, Ints, smallest
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.solvers.branch_cut import branching
from wfcr.solvers.branch_cut.branching import FRACTIONAL, Chooser, Split
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.rows import Columns
from wfcr.solvers.branch_cut.separation import Separator
from wfcr.solvers.branch_cut.templates import Templates

_PRICE_TOLERANCE = 1e-6
P = dict(rr=5, nr=3, extra=0, root_tail=0.004, tail=0.03, rowp=2, colp=3, cols=2, log=0, inner=1, primal=1)


@dataclass
class Node:
    """``state`` is the parent's LP and living columns, packed; both children share it.

    Bounds are in the network's units. ``estimate`` only orders the search.
    """

    bound: float = -math.inf
    estimate: float = -math.inf
    depth: int = 0
    state: bytes | None = None
    decision: tuple[Split, bool] | None = None


@dataclass
class Incumbent:
    """The cost to beat, in the network's units, and what a node must reach to be pruned."""

    cost: float
    threshold: float
    offer: Callable[[Layout, float], None] = field(repr=False)


class NodeSolver:
    def __init__(self, network: Network, seed: int, templates: Templates | None = None) -> None:
        self.network = network
        self.lp = Relaxation(network)
        self.templates = templates or Templates(network.problem)
        self.separator = Separator(network, self.templates, np.random.default_rng(seed))
        self.chooser = Chooser()
        self.on_round: Callable[[Node], None] = lambda node: None
        self.alive: Bools

    @property
    def effort(self) -> float:
        return self.lp.effort + self.separator.effort

    def solve(self, node: Node, incumbent: Incumbent, budget: Budget) -> list[Node]:
        """Raise ``node.bound`` as far as is worthwhile. Return its children, or none if it is closed."""
        self.load(node, incumbent)
        split = None
        if not self.tighten(node, incumbent, budget):
            return []
        support, values = self.support()
        gains, lp = [0.0, 0.0], self.lp
        lp.drop_idle(row_patience=1, column_patience=P["colp"])
        snapshot = lp.snapshot()
        if (split := branching.imbalance(self.network, support)) is None:
            splits = branching.candidates(self.network, support, values, lp.rows.members[lp.rows.members.sum(axis=1) > 2])
            if not splits:
                return []  # a layout, within the LP's tolerance; node.bound says what is proved
            if P["extra"]:
                reduced = lp.reduced_costs(); reduced[~self.alive] = np.inf; reduced.ravel()[lp.columns] = np.inf
                more = smallest(reduced.ravel(), P["extra"]); more = more[np.isfinite(reduced.take(more))]
                lp.add_columns(more)
            room = max(incumbent.threshold - node.bound, 1e-6)
            split, gains = self.chooser.choose(splits, lp, self.alive, room, budget, support, values)
        state = zlib.compress(pickle.dumps((snapshot, np.packbits(self.alive))), 1)
        return [
            Node(node.bound, node.bound + gains[up], node.depth + (split[:3] != ("feeders", -1, 0)), state, (split, up))
            for up in (True, False)
        ]

    def support(self) -> tuple[Columns, Floats]:
        used = self.lp.values > FRACTIONAL / 100
        return self.network.describe(self.lp.columns[used]), self.lp.values[used]

    def link_use(self) -> Floats:
        """How much of each link the LP builds, as (turbines, nodes)."""
        support, values = self.support()
        network = self.network
        return np.bincount(support.arc, values, 2 * network.link_count).reshape(2, network.turbine_count, -1)[
            0
        ]

    def tighten(self, node: Node, incumbent: Incumbent, budget: Budget) -> bool:
        """Add columns and cuts until they stop paying. Return whether the node is still open."""
        lp, network, history = self.lp, self.network, []
        cutting = True
        while True:
            lp.set_artificial_cost(self._artificial_cost(incumbent))
            lp.solve(budget)
            entering = self._price(node, incumbent)
            for _ in range(P["inner"]):
                if not len(entering):
                    break
                lp.add_columns(entering)
                lp.solve(budget, primal=P["primal"])
                entering = self._price(node, incumbent)
            if P["log"]:
                print(
                    f"  {lp.objective * network.scale + network.offset:.0f} {node.bound * network.scale + network.offset:.0f} rows {len(lp.rows)} cols {len(lp.columns)} nz {lp._highs.getNumNz()} it {lp._highs.getInfo().simplex_iteration_count} new {len(entering)} alive {self.alive.sum()} t {budget.progress.seconds:.2f} eff {self.effort:.2f}"
                )
            if node.bound >= incumbent.threshold:
                return False
            if lp.artificial > 1e-7 and not len(entering):
                raise RuntimeError("the LP's duals are too inexact to close an infeasible node")
            support, values = self.support()
            whole = lp.artificial < 1e-7 and bool((np.minimum(values, 1 - values) < 10 * FRACTIONAL).all())
            cuts = None
            if whole:
                cuts = self._judge(support, values, incumbent)
            elif cutting and lp.artificial < 1e-7 and lp.objective < incumbent.threshold:
                history.append(lp.objective)
                cutting = not self._tails_off(history, node, incumbent)
                if cutting:
                    cuts = self.separator.separate(support, values, self.alive, network.forbids_crossings)
            self.on_round(node)
            if node.bound >= incumbent.threshold:
                return False
            if not len(entering) and not cuts:
                if self.alive.take(lp.columns[lp.values > FRACTIONAL / 100]).all():
                    return True
            if lp.artificial < 1e-7 and cuts:
                lp.drop_idle(P["rowp"], P["colp"])
            lp.close(self.alive)
            if len(entering):
                lp.add_columns(entering)
            if cuts:
                lp.add_rows(cuts)

    def load(self, node: Node, incumbent: Incumbent) -> None:
        network = self.network
        if node.state is None:
            rows = network.model_rows()
            snapshot = Snapshot(network.first_columns(), rows, np.ones(len(rows), dtype=bool))
            self.alive = np.isfinite(network.costs)
        else:
            snapshot, bits = pickle.loads(zlib.decompress(node.state))
            self.alive = np.unpackbits(bits, count=network.costs.size).view(bool).reshape(network.costs.shape)
        row = branching.apply(network, *node.decision, self.alive) if node.decision else None
        self.lp.load(snapshot, self.alive, self._artificial_cost(incumbent))
        if row is not None:
            self.lp.add_rows(row, keep=True)

    def _artificial_cost(self, incumbent: Incumbent) -> float:
        return incumbent.cost + 0.02 * abs(incumbent.cost) + 1

    def _price(self, node: Node, incumbent: Incumbent) -> Ints:
        """Raise the bound, strike out columns that can't be in a better layout, and pick new ones.

        Each turbine takes exactly one link, so for any duals the sum of each turbine's least reduced
        cost gives a bound on the complete graph, whatever the LP holds and however it was solved.
        """
        lp, is_tie = self.lp, int(self.network.grades.load[0] == 0)
        reduced = lp.reduced_costs()
        reduced[~self.alive] = np.inf
        least = reduced[is_tie:].min(axis=(0, 2))
        bound = float(lp.duals @ lp.rows.side + least.sum() + np.minimum(reduced[:is_tie], 0).sum())
        node.bound = max(node.bound, bound)
        if node.bound >= incumbent.threshold:
            return np.zeros(0, dtype=np.intp)
        slack = incumbent.cost - bound + _PRICE_TOLERANCE
        self.alive[is_tie:] &= reduced[is_tie:] <= (least + slack)[:, None]
        self.alive[:is_tie] &= reduced[:is_tie] <= slack
        reduced.ravel()[lp.columns] = np.inf
        attractive = np.flatnonzero((reduced < -_PRICE_TOLERANCE) & self.alive)
        attractive = attractive[smallest(reduced.take(attractive), 200 * len(least))]
        # A few for each turbine: the most negative ones tend to crowd on a handful of them.
        tails = self.network.describe(attractive).tail
        order = np.argsort(tails, kind="stable")
        rank = np.empty(len(order), dtype=np.intp)
        rank[order] = np.arange(len(order)) - np.searchsorted(tails[order], tails[order])
        return attractive[np.argsort(rank, kind="stable")[: P["cols"] * len(least) + 50]]

    def _judge(self, support: Columns, values: Floats, incumbent: Incumbent):
        """Offer a whole LP solution as a layout, or return the cliques that it violates."""
        network = self.network
        if network.forbids_crossings and (
            cuts := self.separator.cliques.separate(support, values, self.alive)
        ):
            return cuts
        if branching.imbalance(network, support) is None:
            chosen = self.lp.columns[self.lp.values > 0.5]
            incumbent.offer(network.layout(chosen), float(network.costs.take(chosen).sum()))
        return None

    def _tails_off(self, history: list[float], node: Node, incumbent: Incumbent) -> bool:
        rounds, share = (P["rr"], P["root_tail"]) if node.depth == 0 else (P["nr"], P["tail"])
        if len(history) <= rounds:
            return False
        gap = min(incumbent.threshold - history[-1], 0.02 * abs(history[-1]))
        return (
            history[-1] - min(history[-rounds - 1 : -1]) <= rounds * share * gap
            and history[-1] - node.bound < gap
        )
