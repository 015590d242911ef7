"""Seeking layouts below the present LP: fix the links that it is nearly sure of, and go depth first."""

import math

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.solvers.branch_cut.lp.packed import pack
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search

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
        self._dives = self._nodes = self._rounds = 0
        self._effort = 0.0

    def __call__(self) -> None:
        self._rounds += 1
        search, lp = self._search, self._search.solver.lp
        if self._rounds < _FIRST_ROUND or self._effort >= _SHARE * search.solver.effort:
            return
        if self._dive is None or self._dive.finished or self._nodes >= _NODES:
            if lp.artificial > 1e-7 or lp.objective > search.incumbent.cost - 2 * _WORTHWHILE_GAP * abs(
                lp.objective
            ):
                return
            self._dive, self._nodes = self._begin(), 0
        dive = self._dive
        while not (dive.finished or self._budget.expired) and self._nodes < _NODES:
            before = dive.solver.effort
            dive.cut_off(search.cutoff)
            dive.step(self._budget)
            self._nodes, self._effort = self._nodes + 1, self._effort + dive.solver.effort - before
            if self._effort >= 2 * _SHARE * search.solver.effort:
                return

    def _begin(self) -> Search:
        search, solver, self._dives = self._search, self._search.solver, self._dives + 1
        support, values = solver.support()
        network, is_link = search.network, support.load > 0
        use = np.bincount(support.arc[is_link], values[is_link], network.link_count)
        sure = use.reshape(network.turbine_count, -1) > _SURE[(self._dives - 1) % len(_SURE)]
        alive = solver.alive.copy()
        alive[network.grades.tie_count :] &= sure | ~sure.any(axis=1, keepdims=True)
        seed = self._budget.seed + self._dives
        dive = Search(network, _WORTHWHILE_GAP, seed, search.on_layout, solver.templates, quick=True)
        dive.resume([Node(patient=False, state=pack(solver.lp.snapshot(), alive))], math.inf)
        dive.memory = 0
        return dive
