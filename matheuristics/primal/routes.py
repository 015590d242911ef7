"""Layouts of strings and rings: PyVRP's routes, finished by our own search."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method, option
from wfcr.core.run.progress import Progress
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.construct.vehicle_routing import find_routes, plain_weights
from wfcr.heuristics.search.vns import Vns
from wfcr.heuristics.state.cost import Costs, PenalisedSearch
from wfcr.heuristics.state.searching import BestSoFar
from wfcr.heuristics.state.strings import Strings
from wfcr.solvers.branch_cut.model import effort

MOST_TURBINES = 1200  # beyond it, the table of edges that cross takes too long
_PULL, _SURCHARGE = 0.4, 0.1  # typical links


class Routes(Method):
    """PyVRP's vehicle routes as strings or rings, finished by a search that knows crossings and cables.

    On a branched problem it finds strings.
    """

    rules = PenalisedSearch.rules
    iteration = "a run of PyVRP, and the search after it"

    steps: int = option(1000, "of PyVRP's search in each run", least=1)
    shakes: int = option(30, "of the neighbourhood search after it")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        router = Router(problem, handle.budget, self.name)
        if start is not None:
            router.improve(start, self.shakes)
        for turn, _ in enumerate(handle.steps()):
            router.route(self.steps if turn else self.steps // 4, self.shakes, noise=0.05 * (turn > 1))


class Router:
    """Each run makes the links that crossed in the last ones dearer. ``effort`` counts all its work."""

    def __init__(self, problem: Problem, budget: Budget, source: str, will_bend: bool = False) -> None:
        self._budget, self._source, self._random = budget, source, budget.random()
        self.costs = costs = Costs(problem, will_bend)
        self._weights, self._surcharge = plain_weights(costs), np.zeros(costs.length.shape)
        self._state: Strings | None = None
        self.effort = 0.0
        self.on_routes: Callable[[Strings], None] = lambda state: None  # sees them as PyVRP gave them

    def route(
        self,
        steps: int,
        shakes: int | None,
        noise: float = 0.0,
        share: float = 1.0,
        use: Floats | None = None,
    ) -> Layout | None:
        """One run of PyVRP, on weights that are off by the share ``noise``.

        ``use`` is (turbines, nodes): how much of each edge the LP builds, which makes it cheaper.
        """
        costs, n = self.costs, self.costs.n
        factor = 1 + noise * self._random.standard_normal(self._weights.shape)
        factor[:, :n] = (factor[:, :n] + factor[:, :n].T) / 2
        weights = self._weights * factor + self._surcharge
        if use is not None:
            is_feeder = np.arange(costs.node_count) >= n
            weights += _PULL * costs.typical_link * (1 - np.minimum(use, 1)) * (1 + is_feeder)
        routes = find_routes(costs, weights, self._reseeded(self._budget.share(share)), steps)
        self.effort += effort.of_routing(steps, n)
        if self._state is None:
            self._state = Strings(costs, routes)
        else:
            self._state.become_routes(routes)
        for a, b in self._state.crossed_links().tolist():
            self._surcharge[a, b] += _SURCHARGE * costs.typical_link
            self._surcharge[min(b, n - 1), a] += _SURCHARGE * costs.typical_link * (b < n)
        self.on_routes(self._state)
        return self._finish(shakes)

    def improve(
        self, layout: Layout, shakes: int | None, until_valid: bool = False, share: float = 1.0
    ) -> Layout | None:
        if self._state is None:
            self._state = Strings(self.costs, layout)
        else:
            self._state.become(layout)
        return self._finish(shakes, until_valid, share)

    def _finish(self, shakes: int | None, until_valid: bool = False, share: float = 1.0) -> Layout | None:
        """The best valid layout that the search reaches from its state, if any."""
        state, budget = self._state, self._budget
        assert state is not None
        state.moves_priced = 0
        state.settle(self.costs.typical_link, budget)
        own = replace(
            self._reseeded(budget.share(share)), progress=Progress(self.costs.problem), iterations=shakes
        )
        best = Vns().improve(state, own, BestSoFar(budget, self._source), until_valid)
        self.effort += effort.of_route_moves(best.moves_priced)
        return None if best.score()[1] else best.layout()

    def _reseeded(self, budget: Budget) -> Budget:
        return replace(budget, seed=int(self._random.integers(2**30)))
