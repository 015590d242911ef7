"""The master on arcs: a column says that one turbine sends one load to one node."""

from collections.abc import Callable

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.core.support.tolerances import LP_TOLERANCE
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.masters.context import Context
from wfcr.solvers.branch_cut.masters.evidence import Recorder
from wfcr.solvers.branch_cut.masters.master import WIDEST_GAP, Master, Pace
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node
from wfcr.solvers.branch_cut.parts.plugin import Pricer

_CONSIDERED = 200  # attractive columns, for each turbine
_SPARE_COLUMNS = 50  # that may enter beside each turbine's share
_WHILE_UNDECIDED = Pace(rounds=1, share=0.1)
_BEFORE_SUBTREES = Pace(rounds=2, share=0.15)
_TURBINES_A_FURTHER_COLUMN = 300  # pricing a large farm takes long, so more columns enter at once


class Arcs(Pricer):
    """Prices every arc and load of the complete graph."""

    optional = False
    neighbours: int = option(4, "each turbine's shortest links, which the first LP holds", least=1)
    columns: int = option(2, "the most that enter at once, for each turbine", least=1)
    lag: float = option(0.4, "pricing comes before cutting while the bound trails by this share of the gap")

    def price(self, lp: Relaxation, unfixed: Bools) -> tuple[Floats, Floats, float]:
        """The reduced costs, each turbine's least, and the Lagrangian bound.

        Each turbine takes exactly one link. So for any duals the sum of those least costs gives a bound on
        the complete graph, whatever the LP holds and however it was solved.
        """
        ties = lp.network.grades.tie_count
        reduced = lp.reduced_costs(lp.duals)
        reduced[~unfixed] = np.inf
        least = reduced[ties:].min(axis=(0, 2))
        least_of_columns = float(least.sum() + np.minimum(reduced[:ties], 0).sum())
        return reduced, least, lp.dual_value(lp.duals) + least_of_columns

    def entering(self, lp: Relaxation, reduced: Floats, unfixed: Bools) -> Ints:
        """A few for each turbine: the most negative ones tend to crowd on a handful of them."""
        n = lp.network.turbine_count
        is_attractive = (reduced < -LP_TOLERANCE) & unfixed
        is_attractive.ravel()[lp.columns] = False
        attractive = np.flatnonzero(is_attractive)
        attractive = attractive[smallest(reduced.take(attractive), _CONSIDERED * n)]
        tails = lp.network.describe(attractive).tail
        order = np.argsort(tails, kind="stable")
        rank = np.empty(len(order), dtype=np.intp)
        rank[order] = np.arange(len(order)) - np.searchsorted(tails[order], tails[order])
        columns_a_turbine = self.columns + n // _TURBINES_A_FURTHER_COLUMN
        return attractive[np.argsort(rank, kind="stable")[: columns_a_turbine * n + _SPARE_COLUMNS]]


class ArcMaster(Master):
    """The master on arcs. New columns and cuts enter together.

    Attributes:
        yields_to_subtrees: Says whether another master waits.
        only_prices: It seeks no cuts, since it serves to give the master on routes its first duals.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.lp = Relaxation(context.network)
        (self.pricer,) = context.make(Arcs)
        self.recorder = Recorder(context.network) if context.configuration.is_certified else None
        self.yields_to_subtrees: Callable[[], bool] = lambda: False
        self.only_prices = False

    def load(self, snapshot: Snapshot, unfixed: Bools, incumbent: Incumbent) -> None:
        super().load(snapshot, unfixed, incumbent)
        self._is_cutting = True

    def go_on_cutting(self) -> None:
        """Take up separation again, after a failed try of subtrees."""
        self._is_cutting = True

    def optimise(self, node: Node, incumbent: Incumbent, budget: Budget) -> None:
        lp = self.lp
        lp.set_artificial_cost(incumbent.artificial_cost)
        lp.solve(budget)
        bound = self._price(node, incumbent)
        lags = lp.objective - bound > self.pricer.lag * incumbent.gap_above(lp.objective, WIDEST_GAP / 2)
        if len(self._entering) and (lags or not self.is_feasible):
            lp.add_columns(self._entering)
            lp.solve(budget, primal=True)
            self._price(node, incumbent)
        if node.bound < incumbent.threshold and not self.is_feasible and not len(self._entering):
            raise RuntimeError("the LP's duals are too inexact to close an infeasible node")

    def fix_by_reduced_cost(self, node: Node, incumbent: Incumbent) -> None:
        """Pricing has done that, while it had the table of reduced costs at hand."""

    def wants_cuts(self, node: Node, incumbent: Incumbent) -> bool:
        is_plain_lp = not (node.path or node.history or self._context.configuration.is_quick)
        if is_plain_lp and len(self._entering):
            return False  # the root's LP is first priced out, which gives a bound soonest
        if self.only_prices or not self._is_cutting or self.lp.objective >= incumbent.threshold:
            return False
        node.history += (self.lp.objective,)
        self._is_cutting = not self._tails_off(node, incumbent)
        return self._is_cutting

    def update(self, cuts: Rows | None) -> bool:
        lp = self.lp
        if not cuts and not len(self._entering) and self.unfixed.take(lp.solution()[0]).all():
            return False
        if cuts:
            lp.drop_idle(self._context.settings.row_patience)
        lp.close(self.unfixed)
        if len(self._entering):
            lp.add_columns(self._entering)
        if cuts:
            lp.add_rows(cuts)
        return True

    def _price(self, node: Node, incumbent: Incumbent) -> float:
        """Raise the node's bound, fix arcs, and pick the columns to enter. Return these duals' bound."""
        lp = self.lp
        counts = self.pricer.counts
        with self._context.tally.timing(counts):
            reduced, least, bound = self.pricer.price(lp, self.unfixed)
            if self.recorder:
                self.recorder.saw(node, bound, lp.rows, lp.duals)
            node.bound = max(node.bound, bound)
            self._entering: Ints = np.zeros(0, dtype=np.intp)
            if node.bound < incumbent.threshold:
                ties = lp.network.grades.tie_count
                slack = incumbent.cost - bound + LP_TOLERANCE
                ties_left = reduced[:ties] <= slack
                links_left = reduced[ties:] <= (least + slack)[:, None]
                left = np.concatenate([ties_left, links_left])
                if not self.recorder or self.recorder.may_fix(node, self.unfixed, left):
                    self.unfixed &= left
                self._entering = self.pricer.entering(lp, reduced, self.unfixed)
        counts["calls"] += 1
        counts["columns"] += len(self._entering)
        return bound

    def _tails_off(self, node: Node, incumbent: Incumbent) -> bool:
        """Whether the last rounds each closed too small a share of the gap."""
        history = node.history
        rounds, share = self._pace(node)
        if len(history) <= rounds:
            return False
        gap = incumbent.gap_above(history[-1], WIDEST_GAP)
        gain = history[-1] - min(history[-rounds - 1 : -1])
        return gain <= rounds * share * gap and history[-1] - node.bound < gap

    def _pace(self, node: Node) -> Pace:
        settings = self._context.settings
        if self.is_undecided:
            return _WHILE_UNDECIDED
        if self.yields_to_subtrees():
            return _BEFORE_SUBTREES
        if node.patient and not self._context.configuration.is_quick:
            return Pace(settings.root_rounds, settings.root_gain)
        return Pace(settings.node_rounds, settings.node_gain)
