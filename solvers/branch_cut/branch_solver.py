"""One node of trees: on links while their cuts pay, and then with whole branches as columns."""

import os

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, smallest
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST
from wfcr.solvers.branch_cut.node import Incumbent, Node, NodeSolver
from wfcr.solvers.branch_cut.route_solver import RouteSolver
from wfcr.solvers.branch_cut.routes.branch_listing import BranchLister
from wfcr.solvers.branch_cut.routes.branch_pricing import BranchPrices
from wfcr.solvers.branch_cut.routes.route_lp import not_implied


class BranchSolver(RouteSolver):
    def __init__(self, *a, **k) -> None:
        super().__init__(*a, **k)
        self._on_branches, self._on_links = self.lp, Relaxation(self.network)

    @property
    def effort(self) -> float:
        return self._on_links.effort + self._on_branches.effort + self.separator.effort

    def _state_of(self, node: Node) -> tuple[Snapshot, Bools]:
        snapshot, alive = NodeSolver._state_of(self, node)
        self.generator.centre = None
        self.lp = self._on_links if snapshot.columns.ndim == 1 else self._on_branches
        return snapshot, alive

    def _drop_idle(self, row_patience: int) -> None:
        (NodeSolver if self.lp is self._on_links else RouteSolver)._drop_idle(self, row_patience)

    def _tails_off(self, node: Node, incumbent: Incumbent) -> bool:
        if self.lp is self._on_branches:
            return super()._tails_off(node, incumbent)
        history, rounds = node.history, 2
        if len(history) <= rounds:
            return False
        gap = min(incumbent.threshold - history[-1], 0.02 * abs(history[-1]))
        return (
            history[-1] - min(history[-rounds - 1 : -1]) <= rounds * float(os.environ.get("TO", 0.05)) * gap
            and history[-1] - node.bound < gap
        )

    def tighten(self, node: Node, incumbent: Incumbent, budget: Budget) -> bool:
        if self.lp is self._on_links:
            if not NodeSolver.tighten(self, node, incumbent, budget):
                return False
            links, lp = self._on_links, self._on_branches
            plain = np.where(self.alive, links.reduced_costs(links.duals), np.inf)
            found = BranchLister(
                BranchPrices(lp.hoods, plain, links.rows, links.duals), 0.6 * TYPICAL_COST
            ).routes(int(os.environ.get("PO", 30000)), 100_000)
            rows = links.rows
            is_set = rows.members.sum(axis=1) > int(os.environ.get("MI", 1))
            is_clique = (rows.members.sum(axis=1) == 0) & (rows.upper == 1)
            stays = (links.kept | ((links.duals != 0) & (is_set | is_clique))) & not_implied(
                self.network, rows
            )
            first = found.routes[smallest(found.costs, 1500)]
            lp.load(
                Snapshot(first, rows.select(stays), links.kept[stays], None, found.routes),
                self.alive,
                self._artificial_cost(incumbent),
            )
            self.lp, node.history = lp, ()
        return super().tighten(node, incumbent, budget)
