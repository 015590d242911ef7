"""The master on routes: a column is a whole string, ring or subtree."""

import sys
from typing import NamedTuple

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats
from wfcr.solvers.branch_cut.lp.relaxation import Snapshot
from wfcr.solvers.branch_cut.masters.context import Context
from wfcr.solvers.branch_cut.masters.master import UNUSED, WIDEST_GAP, Master, Pace
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node
from wfcr.solvers.branch_cut.parts.splits import FRACTIONAL
from wfcr.solvers.branch_cut.routes.enumeration import Enumeration, TooManyRoutes
from wfcr.solvers.branch_cut.routes.generation import Generator
from wfcr.solvers.branch_cut.routes.pricers import NgPricer, NgRoutes
from wfcr.solvers.branch_cut.routes.pricing import NgSets
from wfcr.solvers.branch_cut.routes.route_lp import Phase, RouteLp, not_implied

_WORK_BEFORE_A_PAUSE = 0.8  # then the bound is reported, and the heuristics get their turn
_GAIN_OF_A_TRIAL = 0.1  # of the gap
_BOX_SOLVED = 0.005  # the share by which the bound then trails the LP
_ON_ALL_ROUTES = Pace(rounds=2, share=0.04)  # once the enumeration is complete
_USUAL_TURBINES = 100  # the pricer's patience grows beyond so many
_NEARLY_WHOLE = 10 * FRACTIONAL
_LONG_ROUTE = 21  # links; a farm has so few longer ones that cuts on arcs may be the stronger
_PATIENCE_WITH_A_POOL = 0.4  # of the pricer's


class _Trial(NamedTuple):
    """The bound that a node must have reached, once the master has done so much work."""

    node: Node
    bound: float
    work: float


class RouteMaster(Master):
    """It prices until the bound is near the LP's value, and only then cuts."""

    has_routes = True
    lp: RouteLp

    def __init__(
        self,
        context: Context,
        pricer: NgPricer,
        enumeration: Enumeration | None,
        parent: "RouteMaster | None",
    ) -> None:
        """A dive's master has a ``parent``."""
        self._context = context
        self.pricer = pricer
        self._trial: _Trial | None = None
        self._has_converged = parent is not None
        self.enumeration = enumeration
        context.ng_sets = context.ng_sets or NgSets(context.network, pricer.neighbours)
        self.lp = RouteLp(context.ng_sets)
        if enumeration is not None:
            enumeration.begin(context.ng_sets, parent.enumeration if parent else None)
        self._generator = Generator(self.lp, pricer, enumeration, context.tally)

    @property
    def is_feasible(self) -> bool:
        return bool(self.lp.artificial_use < UNUSED)

    @property
    def allows_nonrobust_cuts(self) -> bool:
        return self.lp.phase is not Phase.NG

    def load(self, snapshot: Snapshot, unfixed: Bools, incumbent: Incumbent) -> None:
        ng_sets = self.lp.ng_sets
        self._generator.centre = None
        if ng_sets.enclosures is not None and snapshot.rows.trait.any():
            ng_sets.enclosures.allow(unfixed)
        if snapshot.columns.ndim == 1:  # from a master on arcs
            stays = not_implied(ng_sets.network, snapshot.rows)
            no_routes = np.zeros((0, ng_sets.width), dtype=np.int32)
            snapshot = Snapshot(no_routes, snapshot.rows.select(stays), snapshot.kept[stays])
        super().load(snapshot, unfixed, incumbent)
        if not len(snapshot.columns):
            self._generator.centre = self.lp.guessed_duals

    def load_with_duals(self, of_arcs: Snapshot, duals: Floats, unfixed: Bools, incumbent: Incumbent) -> None:
        """Take up an LP on arcs, and price round its duals, at which no route is attractive.

        A row that every route through a turbine keeps is dropped, and that turbine's dual takes its part.
        """
        network = self.lp.network
        n = network.turbine_count
        rows = of_arcs.rows
        stays = not_implied(network, rows)
        centre = duals.copy()
        centre[:n] += (duals * rows.limit)[~stays] @ rows.members[~stays, :n]
        self.lp.guessed_duals = centre[:n].copy()
        self.load(of_arcs, unfixed, incumbent)
        self._generator.centre = centre[stays]

    def drop_idle(self, row_patience: int) -> None:
        stays = self.lp.drop_idle(row_patience)
        if self._generator.centre is not None:
            self._generator.centre = self._generator.centre[stays]

    def optimise(self, node: Node, incumbent: Incumbent, budget: Budget) -> None:
        lp = self.lp
        generator = self._generator
        lp.set_artificial_cost(incumbent.artificial_cost)
        generator.begin(self.unfixed, incumbent.cost)
        lp.solve(budget)
        self._is_paused = False
        pause = lp.work + self.pricer.work + _WORK_BEFORE_A_PAUSE
        while True:
            is_real = lp.artificial_use < UNUSED
            node.bound = max(node.bound, generator.bound)
            self._leave_if_trial_failed(node)
            lag = self.pricer.lag * incumbent.gap_above(lp.objective, WIDEST_GAP)
            if lp.objective - generator.bound < lag and is_real and not self._is_integral():
                return
            if lp.phase is Phase.NG and lp.work + self.pricer.work > pause and lp.artificial < UNUSED:
                self._is_paused = True
                self._leave_if_too_slow()
                return
            is_box_solved = lp.is_boxed and lp.objective - generator.bound < _BOX_SOLVED * abs(lp.objective)
            if is_box_solved and not is_real:
                lp.raise_artificial_prices()
                lp.solve(budget, primal=True)
                continue
            entering = generator.entering()
            node.bound = max(node.bound, generator.bound)
            if node.bound >= incumbent.threshold:
                return
            if entering is not None and len(entering):
                if lp.is_crowded:
                    self.drop_idle(row_patience=sys.maxsize)
                lp.add_columns(entering)
            elif entering is not None and is_real:
                return
            elif entering is not None and not lp.raise_artificial_prices():
                raise RuntimeError("the LP's duals are too inexact to close an infeasible node")
            lp.solve(budget, primal=True)

    def fix_by_reduced_cost(self, node: Node, incumbent: Incumbent) -> None:
        self._has_changed = True
        if not node.path and not self._context.configuration.is_dive:
            self._generator.rule_out_designs()
        if self._is_paused:
            return
        self.unfixed = self._generator.unfixed_below(incumbent.cost)
        self._has_changed = not self.unfixed.take(self.lp.solution()[0]).all()

    def wants_cuts(self, node: Node, incumbent: Incumbent) -> bool:
        """When cuts stop paying in one phase, the next may begin."""
        lp = self.lp
        generator = self._generator
        if self._is_paused:
            return False
        self._has_converged = True
        node.history += (lp.objective,)
        if lp.phase is Phase.NG and self.enumeration is not None and self._tails_off(node, incumbent):
            generator.begin_pool(incumbent.cost)
            if lp.ng_sets.width > _LONG_ROUTE and not lp.ng_sets.forks and lp.network.ring_costs is None:
                self.put_on_trial(node, incumbent, _PATIENCE_WITH_A_POOL)
            node.history = node.history[-1:]
        if lp.phase is Phase.POOL and generator.enumerate_all(incumbent.cost):
            assert lp.enumerated is not None
            self.unfixed = lp.enumerated.unfixed()
            node.history = node.history[-1:]
            self._has_changed = True
        if self._tails_off(node, incumbent):
            return False
        self._has_changed |= lp.phase is Phase.NG  # even without a cut, so that the next phase is reached
        return True

    def update(self, cuts: Rows | None) -> bool:
        if not cuts and not self._has_changed:
            return False
        self._generator.fit_cap()
        if cuts:
            self.drop_idle(self._context.settings.row_patience)
            self.lp.add_rows(cuts)
        self.lp.close(self.unfixed)
        return True

    def put_on_trial(self, node: Node, incumbent: Incumbent, share_of_patience: float = 1.0) -> None:
        """It must soon better the node's bound, or else give way to arcs."""
        bound = node.bound + _GAIN_OF_A_TRIAL * incumbent.gap_above(node.bound, WIDEST_GAP)
        self._trial = _Trial(node, bound, self._work + share_of_patience * self._patience)

    @property
    def _patience(self) -> float:
        """The work within which routes must have paid."""
        return self.pricer.patience * max(1.0, self.lp.network.turbine_count / _USUAL_TURBINES)

    @property
    def _work(self) -> float:
        return self.lp.work + self.pricer.work + (self.enumeration.work if self.enumeration else 0.0)

    def _leave_if_trial_failed(self, node: Node) -> None:
        trial = self._trial
        if trial is not None and trial.node is node and node.bound < trial.bound and self._work > trial.work:
            raise TooManyRoutes

    def _leave_if_too_slow(self) -> None:
        """Long routes can take more iterations than they are worth."""
        only_routes_see_the_cost = self.lp.network.ring_costs is not None
        if self._has_converged or only_routes_see_the_cost or not isinstance(self.pricer, NgRoutes):
            return
        if self._work > self._patience:
            raise TooManyRoutes

    def _is_integral(self) -> bool:
        values = self.lp.solution()[1]
        return bool((np.abs(values - values.round()) < _NEARLY_WHOLE).all())

    def _tails_off(self, node: Node, incumbent: Incumbent) -> bool:
        history = node.history
        if self._context.configuration.is_dive:
            return len(history) > 1
        rounds, share = self._pace(node)
        if len(history) <= rounds:
            return False
        gain = history[-1] - max(history[:-rounds])
        return gain <= rounds * share * incumbent.gap_above(history[-1], WIDEST_GAP)

    def _pace(self, node: Node) -> Pace:
        if self.enumeration is None or self.lp.phase is Phase.NG:
            assert isinstance(self.pricer, NgRoutes)
            return Pace(rounds=1, share=self.pricer.gain)
        if self.lp.phase is Phase.COMPLETE:
            return _ON_ALL_ROUTES
        if node.patient and not self._context.configuration.is_quick:
            return Pace(rounds=2, share=self.enumeration.root_gain)
        return Pace(rounds=1, share=self.enumeration.node_gain)
