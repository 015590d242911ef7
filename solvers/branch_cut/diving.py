"""Seeking layouts below the present LP: fix what it is nearly sure of, and go depth first."""

import math

import numpy as np

from wfcr.core.judge.findings import relative_gap
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.lp.packed import pack
from wfcr.solvers.branch_cut.model.account import Account
from wfcr.solvers.branch_cut.node import Node, NodeSolver
from wfcr.solvers.branch_cut.route_dive import RouteDive
from wfcr.solvers.branch_cut.route_solver import RouteSolver
from wfcr.solvers.branch_cut.routes.route_lp import RouteLp
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.branch_cut.workbench import Workbench

_SURE = (0.8, 0.65, 0.9)  # the use of a link from which it is fixed, dive by dive
_NODES, _DEAD_ENDS = 10, 3  # that end a dive on links, and one on routes
_FIRST_ROUND, _FIRST_ROUND_OF_STRINGS = 12, 2
_DEEPEST_GUIDE = 0.7  # of the way from the LP to the best layout
_WORTHWHILE_GAP = 1.5e-3  # a dive on links seeks only layouts that are better by so much


class Diver:
    """Call it between the search's rounds. A dive inherits the LP's cuts, which no sub-problem does.

    It returns the LP's solution from the depths of a dive on routes that has ended: a guide to layouts.
    """

    def __init__(self, search: Search, budget: Budget) -> None:
        self._search, self._budget = search, budget
        self._dive: Search | None = None
        self._account: Account | None = None
        self._guide: Floats | None = None
        self._is_on_routes = False
        self._stage = self._dives = self._lives = self._rounds = 0

    def __call__(self, stage: int, bench: Workbench) -> Floats | None:
        search, solver = self._search, bench.solver
        if (on_routes := isinstance(solver.lp, RouteLp)) and not self._is_on_routes:
            self._account, self._dive, self._is_on_routes = None, None, True
        self._rounds += 1
        if not self._is_ripe(solver):
            return None
        account = self._account = self._account or _account_for(solver)
        frontier = search.frontier(stage)
        open_gap = relative_gap(frontier.cutoff, search.bound) if frontier.cutoff < math.inf else None
        account.earn(sum(search.efforts), open_gap)
        if account.credit <= 0:
            return None
        if self._dive is None:
            lp, gap = solver.lp, search.gap if on_routes else _WORTHWHILE_GAP
            room = bench.incumbent.cost - lp.objective
            if lp.artificial > 1e-7 or room < 2 * _WORTHWHILE_GAP * abs(lp.objective):
                return None
            self._dive, self._stage = self._begin(stage, solver, gap), stage
            self._lives = _DEAD_ENDS if on_routes else _NODES
        dive, frontier = self._dive, search.frontier(self._stage)
        while (
            not (dive.finished or self._budget.expired) and self._lives and (account.credit > 0 or on_routes)
        ):
            effort, cost, waiting = dive.efforts[0], frontier.cutoff, len(dive.bounding.dive)
            dive.cut_off(cost - search.stages[self._stage].price)
            dive.step(self._budget)
            self._lives -= not on_routes or len(dive.bounding.dive) < waiting
            account.pay(dive.efforts[0] - effort, cost, frontier.cutoff)
        if not dive.finished and self._lives:
            return None
        self._dive, guide, self._guide = None, self._guide, None
        return guide

    def _is_ripe(self, solver: NodeSolver) -> bool:
        if not isinstance(solver.lp, RouteLp):
            return self._rounds >= _FIRST_ROUND
        is_first_on_strings = not self._dives and solver.network.problem.shape is Shape.STRINGS
        return bool(solver.lp.rows.rounded.any()) or (
            is_first_on_strings and self._rounds >= _FIRST_ROUND_OF_STRINGS
        )

    def _begin(self, stage: int, solver: NodeSolver, gap: float) -> Search:
        search, network, self._dives = self._search, solver.network, self._dives + 1
        seed, alive, start = self._budget.seed + self._dives, solver.alive.copy(), solver.lp.objective
        own = None

        def found(layout: Layout, cost: float) -> None:
            search.found(stage, layout, cost + search.stages[stage].price)

        def keep_guide(_: Node, bench: Workbench) -> None:
            if bench.solver.lp.objective < start + _DEEPEST_GUIDE * (bench.incumbent.cost - start):
                self._guide = bench.solver.link_use()

        if isinstance(solver, RouteSolver) and solver.lp is solver.route_lp:
            own = RouteDive(solver, seed, noise=0.5 * (self._dives > 1))
        else:
            support, values = solver.support()
            is_link = support.load > 0
            use = np.bincount(support.arc[is_link], values[is_link], network.link_count)
            sure = use.reshape(network.turbine_count, -1) > _SURE[(self._dives - 1) % len(_SURE)]
            alive[network.grades.tie_count :] &= sure | ~sure.any(axis=1, keepdims=True)
        dive = Search.of(network, gap, seed, found, search.shelf, quick=True, solver=own)
        dive.resume([Node(patient=False, state=pack(solver.lp.snapshot(), alive))])
        dive.bounding.memory = 0
        if own is not None:
            dive.on_round = keep_guide
        return dive


def _account_for(solver: NodeSolver) -> Account:
    n = solver.network.turbine_count
    if not isinstance(solver.lp, RouteLp):
        return Account(0.05, 0.15, 0.03 * n)
    if solver.network.problem.shape is Shape.RINGS:
        return Account(0.03, 0.3, 0.03 * n, credit=-0.005 * n)
    return Account(0.03, 0.6, 0.03 * n, reward=0.03 * n)
