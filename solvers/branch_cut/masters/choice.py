"""Which master a node is solved in.

Trees begin on arcs, may go on to subtrees, and may have to return. Strings and rings are solved on routes,
but a large farm first takes its duals from the LP on arcs.
"""

import numpy as np

from wfcr.core.support.arrays import Bools, smallest
from wfcr.solvers.branch_cut.lp.relaxation import Snapshot
from wfcr.solvers.branch_cut.masters.arcs import ArcMaster
from wfcr.solvers.branch_cut.masters.context import Context
from wfcr.solvers.branch_cut.masters.master import Master
from wfcr.solvers.branch_cut.masters.routes import RouteMaster
from wfcr.solvers.branch_cut.model.first_columns import first_columns
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node
from wfcr.solvers.branch_cut.routes.enumeration import Enumeration
from wfcr.solvers.branch_cut.routes.pricers import NgPricer, NgRoutes, NgSubtrees

_FIRST_SUBTREES = 1500  # columns
_LATER = 4  # times the work so far, after a try of subtrees has failed


class Masters:
    """The master LPs of one node solver, and the choice among them.

    ``current`` is the one in use.
    """

    def __init__(self, context: Context, parent: Master | None = None) -> None:
        """A dive has the master that it sets out from as its ``parent``, and keeps to that kind."""
        self._context = context
        self.on_arcs = ArcMaster(context)
        self.on_routes: RouteMaster | None = None
        pricer = None
        enumeration = None
        if parent is None or parent.has_routes:
            pricer = next(iter(context.make(NgPricer)), None)
        if pricer is not None:
            enumeration = next(iter(context.make(Enumeration)), None)
        self._subtrees = pricer if isinstance(pricer, NgSubtrees) else None
        gives_no_columns = self._subtrees is not None and enumeration is None  # ng-subtrees only bound
        if pricer is not None and not gives_no_columns:
            route_parent = parent if isinstance(parent, RouteMaster) else None
            self.on_routes = RouteMaster(context, pricer, enumeration, route_parent)
        self._begins_on_routes = self._subtrees is None
        self._wants_duals_of_arcs = (
            self.on_routes is not None
            and isinstance(pricer, NgRoutes)
            and parent is None
            and context.network.turbine_count >= pricer.arcs_first
        )
        self._may_switch = self.on_routes is not None and self._subtrees is not None and parent is None
        self.on_arcs.yields_to_subtrees = self._is_time_for_subtrees
        self.current: Master = self.on_arcs
        self._next_try = 0.0  # the work after which subtrees are tried again
        self.inherited_work = 0.0  # on arcs, of the search whose cuts this one begins with

    @property
    def every(self) -> list[Master]:
        return [self.on_arcs, *filter(None, [self.on_routes])]

    @property
    def are_on_subtrees(self) -> bool:
        """That master has dropped the cuts that subtrees keep by themselves."""
        return self.current.has_routes and self._subtrees is not None

    @property
    def work(self) -> float:
        work_of_lps = sum(master.lp.work for master in self.every)
        return work_of_lps + sum(plugin.work for plugin in self._context.plugins)

    def first_snapshot(self) -> Snapshot:
        """The root's LP: the model's rows, and a few columns for each turbine."""
        network = self._context.network
        rows = network.model_rows(by_counting=self._context.configuration.is_certified)
        columns = first_columns(network, self.on_arcs.pricer.neighbours)
        return Snapshot(columns, rows, kept=np.ones(len(rows), bool))

    def load(self, snapshot: Snapshot, unfixed: Bools, incumbent: Incumbent) -> None:
        """A checkpoint may hold an LP of a master or a pricer that has since been switched off."""
        has_routes = snapshot.columns.ndim == 2
        can_take_routes = self.on_routes is not None and (
            snapshot.enumerated is None or self.on_routes.enumeration is not None
        )
        if has_routes and not can_take_routes:
            snapshot = self._without_routes(snapshot.rows, snapshot.kept)
            has_routes = False
        self.current = self.on_arcs
        is_fresh = not has_routes and snapshot.basis is None
        self.on_arcs.only_prices = self._wants_duals_of_arcs and self._begins_on_routes and is_fresh
        if (
            self.on_routes is not None
            and (has_routes or self._begins_on_routes)
            and not self.on_arcs.only_prices
        ):
            self.current = self.on_routes
        self.current.load(snapshot, unfixed, incumbent)

    def try_routes(self, node: Node, incumbent: Incumbent) -> bool:
        """Once a master has nothing to add. Return whether the node's LP goes on, in either master."""
        if self.current is not self.on_arcs:
            return False
        if self.on_arcs.only_prices:
            self._go_on_from_duals_of_arcs(incumbent)
        elif self._is_time_for_subtrees():
            self._try_subtrees(node, incumbent)
        else:
            return False
        return True

    def _go_on_from_duals_of_arcs(self, incumbent: Incumbent) -> None:
        assert self.on_routes is not None
        self.on_arcs.only_prices = False
        self.current = self.on_routes
        arcs = self.on_arcs.lp
        self.on_routes.load_with_duals(arcs.snapshot(), arcs.duals, self.on_arcs.unfixed, incumbent)

    def _try_subtrees(self, node: Node, incumbent: Incumbent) -> None:
        assert self.on_routes is not None and self.on_routes.enumeration is not None
        arcs = self.on_arcs.lp
        unfixed = self.on_arcs.unfixed
        n = self._context.network.turbine_count
        with self._context.tally.timing(self.on_routes.enumeration.counts):
            reduced = np.where(unfixed, arcs.reduced_costs(arcs.duals), np.inf)
            ng_sets = self.on_routes.lp.ng_sets
            completion = self.on_routes.pricer.completion(ng_sets, reduced, arcs.rows, arcs.duals)
            found = self.on_routes.enumeration.first_subtrees(completion)
        self._next_try = _LATER * self._work_so_far
        if found is None:
            self.on_arcs.go_on_cutting()
            return
        # Subtrees keep the cuts on one turbine by themselves, and its balance of loads.
        stays = arcs.kept | ((arcs.duals != 0) & (arcs.rows.members.sum(axis=1) != 1))
        stays[n : 2 * n] = False
        first = found.routes[smallest(found.costs, _FIRST_SUBTREES)]
        snapshot = Snapshot(first, arcs.rows.select(stays), arcs.kept[stays], enumerated=found.routes)
        self.load(snapshot, unfixed, incumbent)
        self._next_try = 0.0
        self.on_routes.put_on_trial(node, incumbent)

    def return_to_arcs(self, incumbent: Incumbent) -> None:
        """Pricing routes has grown too long. Subtrees get another try, after much more work on arcs."""
        self._begins_on_routes = False
        self._next_try = _LATER * self._work_so_far
        snapshot = self._without_routes(self.current.lp.rows, self.current.lp.kept)
        self.load(snapshot, self.current.unfixed, incumbent)

    def _without_routes(self, rows: Rows, kept: Bools) -> Snapshot:
        first = self.first_snapshot()
        is_robust = ~rows.nonrobust
        return Snapshot(
            first.columns,
            Rows.join([first.rows, rows.select(is_robust)]),
            np.append(first.kept, kept[is_robust]),
        )

    def _is_time_for_subtrees(self) -> bool:
        if not self._may_switch or self._subtrees is None:
            return False
        is_due = self._work_so_far >= max(self._subtrees.first_try, self._next_try)
        return is_due and not self.on_arcs.is_undecided

    @property
    def _work_so_far(self) -> float:
        return self.work + self.inherited_work
