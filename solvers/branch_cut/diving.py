"""Seeking layouts below the present LP: fix the links that it is nearly sure of, and go depth first."""

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.solvers.branch_cut.lp.packed import pack
from wfcr.solvers.branch_cut.node import Node, NodeSolver
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.branch_cut.workbench import Workbench

_SHARE = 0.15  # of the search's effort
_SURE = (0.8, 0.65, 0.9)  # the use of a link from which it is fixed, dive by dive
_NODES = 10
_FIRST_ROUND = 12
_WORTHWHILE_GAP = 1.5e-3  # a dive seeks only layouts that are better by so much


class Diver:
    """Call it between the search's rounds. A dive inherits the LP's cuts, which no sub-problem does."""

    def __init__(self, search: Search, budget: Budget) -> None:
        self._search, self._budget = search, budget
        self._dive: Search | None = None
        self._stage = self._dives = self._nodes = self._rounds = 0
        self._effort = 0.0

    def __call__(self, stage: int, bench: Workbench) -> None:
        self._rounds += 1
        search, lp, share = self._search, bench.solver.lp, _SHARE * sum(self._search.efforts)
        if self._rounds < _FIRST_ROUND or self._effort >= share:
            return
        if self._dive is None or self._dive.finished or self._nodes >= _NODES:
            if lp.artificial > 1e-7 or lp.objective > bench.incumbent.cost - 2 * _WORTHWHILE_GAP * abs(
                lp.objective
            ):
                return
            self._dive, self._stage, self._nodes = self._begin(stage, bench.solver), stage, 0
        dive = self._dive
        while (
            not (dive.finished or self._budget.expired) and self._nodes < _NODES and self._effort < 2 * share
        ):
            before = dive.efforts[0]
            dive.cut_off(search.frontier(self._stage).cutoff - search.stages[self._stage].price)
            dive.step(self._budget)
            self._nodes, self._effort = self._nodes + 1, self._effort + dive.efforts[0] - before

    def _begin(self, stage: int, solver: NodeSolver) -> Search:
        search, network, self._dives = self._search, solver.network, self._dives + 1
        support, values = solver.support()
        is_link = support.load > 0
        use = np.bincount(support.arc[is_link], values[is_link], network.link_count)
        sure = use.reshape(network.turbine_count, -1) > _SURE[(self._dives - 1) % len(_SURE)]
        alive = solver.alive.copy()
        alive[network.grades.tie_count :] &= sure | ~sure.any(axis=1, keepdims=True)

        def found(layout: Layout, cost: float) -> None:
            search.found(stage, layout, cost + search.stages[stage].price)

        dive = Search.of(
            network, _WORTHWHILE_GAP, self._budget.seed + self._dives, found, search.shelf, quick=True
        )
        dive.resume([Node(patient=False, state=pack(solver.lp.snapshot(), alive))])
        dive.bounding.memory = 0
        return dive
