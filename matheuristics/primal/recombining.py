"""Layouts near the LP's solution: ruin and recreate, drawn towards it, and the best of all their branches."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import Rule, rules_in_use
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.rebuilding import Rebuilder
from wfcr.heuristics.rebuild.rebuilt_strings import RouteRebuilder
from wfcr.heuristics.rebuild.rebuilt_trees import TreeRebuilder
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.cost import Costs
from wfcr.solvers.branch_cut.model import effort

_KNOWN_RULES = {Rule.RADIAL, Rule.RING, Rule.MAX_IN_LINKS, Rule.BRANCH_PRICE, Rule.BENDS}
_MOST_TURBINES = 300  # beyond it, the sets of edges that cross take too long
_STEPS, _COOLING_STEPS, _COOLING_HEAT = 12, 4, 0.05  # steps for each turbine
_COVER_NODES = 3000


class _Turn(NamedTuple):
    from_rounding: bool  # or from the best layout
    pull: float  # what a link that the LP leaves out costs more, in typical links
    heat: float


# No one of them suits all farms: a strong pull misleads where the LP's solution is far from any layout.
_TURNS = (
    _Turn(True, 1.0, 0.3),
    _Turn(False, 0.0, 0.4),
    _Turn(True, 3.0, 0.5),
    _Turn(False, 0.4, 0.3),
    _Turn(True, 0.4, 0.15),
    _Turn(False, 1.0, 0.6),
)


def can_recombine(problem: Problem) -> bool:
    has_load_limits = (
        problem.load_limits < np.minimum(problem.feeder_limits * problem.capacity, problem.total_load)
    ).any()
    return (
        rules_in_use(problem) <= _KNOWN_RULES
        and not has_load_limits
        and problem.turbine_count <= _MOST_TURBINES
    )


class Recombiner:
    """``effort`` counts all its work."""

    def __init__(self, costs: Costs, budget: Budget) -> None:
        self._budget, self._random, self._costs = budget, budget.random(), costs
        self.pool, self._turns, self.effort = BranchPool(self._costs), 0, 0.0

    @cached_property
    def _rebuilder(self) -> Rebuilder:
        kind = RouteRebuilder if self._costs.problem.shape is not Shape.TREES else TreeRebuilder
        return kind(self._costs, self.pool, int(self._random.integers(2**30)))

    def turn(self, link_use: Floats, follows: bool = False) -> None:
        """``link_use`` is (turbines, nodes): how much of each link the LP builds."""
        costs, budget, pool, n = self._costs, self._budget, self.pool, self._costs.n
        progress, turn = budget.progress, _TURNS[0 if follows else self._turns % len(_TURNS)]
        self._turns += 1
        layout = progress.layout
        if layout is None or turn.from_rounding:
            rounded = (link_use * self._random.uniform(0.7, 1, link_use.shape)).argmax(axis=1)
            layout = Layout(repair(costs, rounded))
        edge_use = link_use + np.pad(link_use[:, :n].T, ((0, 0), (0, costs.node_count - n)))
        typical_length = costs.typical_link / (costs.problem.prices[1:].mean() or 1)
        surcharge = turn.pull * typical_length * (1 - np.sqrt(edge_use.clip(0, 1)))
        layout = self._rebuilder.anneal(layout, _STEPS * n, turn.heat, budget, surcharge)
        layout = self._rebuilder.anneal(layout, _COOLING_STEPS * n, _COOLING_HEAT, budget)
        self.effort += effort.of_rebuilding((_STEPS + _COOLING_STEPS) * n)
        progress.offer(layout, "rebuilding")
        if progress.layout is not None and not budget.expired:
            pool.add_layout(progress.layout)
            size, pool.pivots, pool.nodes = len(pool), 0, 0
            if (layout := pool.cheapest(progress.cost, _COVER_NODES, budget)) is not None:
                progress.offer(layout, "partitioning")
            self.effort += effort.of_partitioning(size, pool.pivots, pool.nodes)
