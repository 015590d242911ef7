"""One node of trees: on links at first, and with whole branches as columns if few are cheap enough."""

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, smallest
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.node import Incumbent, Node, NodeSolver
from wfcr.solvers.branch_cut.route_solver import RouteSolver
from wfcr.solvers.branch_cut.routes.affording import TooManyRoutes
from wfcr.solvers.branch_cut.routes.branch_pricing import BranchPrices

_EFFORT_ON_LINKS = 0.5  # a small farm is proved sooner
_FIRST_BRANCHES = 1500


class BranchSolver(RouteSolver):
    """``lp`` is the LP in use. The one on links is quicker to find duals at which branches can be listed."""

    def __init__(
        self, network: Network, seed: int, templates: Templates | None = None, quick: bool = False
    ) -> None:
        super().__init__(network, seed, templates, quick)
        self.lp = self._link_lp = Relaxation(network)
        self._may_list = True

    @property
    def effort(self) -> float:
        return self._link_lp.effort + super().effort

    def tighten(self, node: Node, incumbent: Incumbent, budget: Budget) -> bool:
        while True:
            if self.lp is self.route_lp:
                try:
                    return super().tighten(node, incumbent, budget)
                except TooManyRoutes:
                    self._back_to_links(node, incumbent)
            elif not NodeSolver.tighten(self, node, incumbent, budget):
                return False
            elif self._wants_branches:
                self._on_to_branches(node, incumbent)
            else:
                return True

    @property
    def _wants_branches(self) -> bool:
        return self._may_list and self.effort >= _EFFORT_ON_LINKS and not self._is_undecided

    def _on_to_branches(self, node: Node, incumbent: Incumbent) -> None:
        links, rows, n = self._link_lp, self._link_lp.rows, self.network.turbine_count
        reduced = np.where(self.alive, links.reduced_costs(links.duals), np.inf)
        found = self.generator.listings.first_branches(
            BranchPrices(self.route_lp.hoods, reduced, rows, links.duals)
        )
        if found is None:
            self._may_list = False
            return
        # Branches keep the cuts on one turbine by themselves, and its balance of loads.
        sizes = rows.members.sum(axis=1)
        stays = links.kept | ((links.duals != 0) & (sizes != 1))
        stays[n : 2 * n] = False
        first = found.routes[smallest(found.costs, _FIRST_BRANCHES)]
        snapshot = Snapshot(first, rows.select(stays), links.kept[stays], listed=found.routes)
        self._switch(self.route_lp, snapshot, node, incumbent)

    def _back_to_links(self, node: Node, incumbent: Incumbent) -> None:
        lp, self._may_list, model = self.route_lp, False, self.network.model_rows()
        rows = Rows.join([model, lp.rows.select(~lp.rows.tolled)])
        kept = np.append(np.ones(len(model), dtype=bool), lp.kept[~lp.rows.tolled])
        self._switch(self._link_lp, Snapshot(self.network.first_columns(), rows, kept), node, incumbent)

    def _switch(self, lp: Relaxation, snapshot: Snapshot, node: Node, incumbent: Incumbent) -> None:
        self.lp, self.generator.centre, node.history = lp, None, ()
        lp.load(snapshot, self.alive, self._artificial_cost(incumbent))

    def _state_of(self, node: Node) -> tuple[Snapshot, Bools]:
        snapshot, alive = NodeSolver._state_of(self, node)
        self.lp = self._link_lp if snapshot.columns.ndim == 1 else self.route_lp
        self.generator.centre = None
        return snapshot, alive

    def _drop_idle(self, row_patience: int) -> None:
        (RouteSolver if self.lp is self.route_lp else NodeSolver)._drop_idle(self, row_patience)

    def _tails_off(self, node: Node, incumbent: Incumbent) -> bool:
        return (RouteSolver if self.lp is self.route_lp else NodeSolver)._tails_off(self, node, incumbent)

    def _patience(self, node: Node) -> tuple[int, float]:
        return (2, 0.15) if self._wants_branches else super()._patience(node)
