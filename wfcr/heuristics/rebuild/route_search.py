"""Annealing of strings and rings on a farm of any size. On a large one it takes a part at a time."""

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.route_annealing import RouteAnnealer
from wfcr.heuristics.rebuild.route_tables import RouteTables
from wfcr.heuristics.state.branches import branch_numbers, branches_round
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import Edges

MOST_AT_ONCE = 240  # turbines
_PART = 130  # turbines
_REACH = 9  # the neighbours to which a turbine may link
_COOLING_SHARE, _COOLING_HEAT = 0.25, 0.05  # of the steps, without the guide
_STEP, _STEP_AND_TURBINE, _PAIR_OF_EDGES = 1.8e-3, 0.9e-5, 1e-8  # work


class RouteSearch:
    """``work`` is a repeatable estimate of its seconds, and ``violations`` those of its last answer."""

    def __init__(self, costs: Costs, random: np.random.Generator, pool: BranchPool | None = None) -> None:
        self.costs = costs
        self.work = 0.0
        self.violations = 0.0
        self.takes_whole_farm = costs.n <= MOST_AT_ONCE
        self._random = random
        self._pool = pool if self.takes_whole_farm else None
        self._whole: Edges | None = None
        self._visits = np.zeros(costs.n)

    def next_part(self, layout: Layout) -> Bools:
        """The whole farm, or else the routes round a turbine that has had few turns."""
        if self.takes_whole_farm:
            return np.ones(self.costs.n, dtype=bool)
        centre = (self._visits + self._random.random(self.costs.n)).argmin()
        free = branches_round(self.costs.problem, branch_numbers(layout), [int(centre)], _PART)
        self._visits += free
        return free

    def anneal(
        self,
        layout: Layout,
        free: Bools,
        sweeps: float,
        heat: float,
        budget: Budget,
        link_use: Floats | None = None,
        pull: float = 0.0,
        until_valid: bool = False,
    ) -> Layout:
        """Search the whole branches that are ``free``, with ``sweeps`` steps for each of their turbines.

        ``link_use`` is an LP's solution. A link that it leaves out costs ``pull`` typical links more.
        """
        edges = self._edges(free)
        n, known = int(free.sum()), len(edges.ends)
        edge_use = None
        if link_use is not None and pull:
            edge_use = link_use[np.ix_(edges.nodes[:n], edges.nodes)]
            edge_use[:, :n] += edge_use[:, :n].T.copy()
        wanted = None if edge_use is None else np.argwhere(edge_use > 0.01)
        annealer = RouteAnnealer(RouteTables(self.costs, edges, layout, wanted), self._random, self._pool)
        steps = max(2, round(sweeps * n))
        if edge_use is None:
            annealer.anneal(steps, heat, budget, until_valid=until_valid)
        else:
            typical_length = self.costs.typical_link / (self.costs.problem.prices[1:].mean() or 1)
            surcharge = pull * typical_length * (1 - np.sqrt(edge_use.clip(0, 1)))
            cooling = int(_COOLING_SHARE * steps)
            annealer.anneal(steps - cooling, heat, budget, surcharge)
            annealer.anneal(cooling, _COOLING_HEAT, budget)
        self.work += (annealer.steps + 2) * (_STEP + _STEP_AND_TURBINE * n)
        self.work += _PAIR_OF_EDGES * (len(edges.ends) - known) * len(edges.ends)
        self.violations = annealer.violations
        return annealer.layout()

    def _edges(self, free: Bools) -> Edges:
        if free.all() and self._whole is not None:
            return self._whole
        edges = Edges(self.costs, np.flatnonzero(free), _REACH)
        self.work += _PAIR_OF_EDGES * len(edges.ends) * (len(edges.ends) + self.costs.n)
        if free.all():
            self._whole = edges
        return edges
