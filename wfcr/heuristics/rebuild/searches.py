"""Annealing of routes or of subtrees on a farm of any size. On a large one it takes a part at a time."""

import math
from abc import ABC, abstractmethod

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import rules_in_use
from wfcr.core.rules.rule import Rule
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.cooling import Standing
from wfcr.heuristics.rebuild.partition_annealing import PartitionAnnealer
from wfcr.heuristics.rebuild.route_annealing import RouteAnnealer
from wfcr.heuristics.state.branches import branch_numbers, branches_round
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import Edges
from wfcr.heuristics.state.route_tables import RouteTables

PARTITION_RULES = Rule.freedoms() | {Rule.CROSSING_PRICE, Rule.BRANCH_PRICE, Rule.MAX_IN_LINKS}
MOST_AT_ONCE = 260  # turbines
_PART = 130  # turbines
_REACH = 9  # the neighbours to which a turbine may link
_GUIDING_USE = 0.01  # a link that the LP uses so much may be built, however long
_COOLING_SHARE = 0.25  # of the steps go without the guide,
_COOLING_HEAT = 0.05  # from this temperature in typical links
_PARTITION_STEPS = 300  # of one sweep
_WORK_OF_A_PAIR_OF_EDGES = 1e-8
_WORK_OF_A_ROUTE_STEP = 1.8e-3
_WORK_OF_A_TURBINE_IN_IT = 0.9e-5
_WORK_OF_A_PARTITION_STEP = 1.1e-3
_WORK_OF_A_PAIR_OF_SLOTS = 2.5e-8  # in one trial
_WORK_OF_A_TRIAL = 1e-6
_SPARE_SUBTREES = (0.01, 1.5)  # a guided run may have between so many more than the LP
_SWEEPS_OF_STRINGS = 1.25  # times the sweeps asked for, as strings,
_SWEEPS_AFTER_STRINGS = 0.5  # and then as trees
_HEAT_OF_STRINGS = 2  # times the heat asked for
_HEAT_AFTER_STRINGS = 0.07


class PartSearch(ABC):
    """Anneals whole branches of a layout.

    Attributes:
        work: A repeatable estimate of its seconds.
        standing: Of the part that it last annealed.
    """

    def __init__(self, costs: Costs, random: np.random.Generator, pool: BranchPool | None = None) -> None:
        self.costs = costs
        self.work = 0.0
        self.standing = Standing(violations=0.0, cost=0.0)
        self.takes_whole_farm = costs.n <= MOST_AT_ONCE
        self._random = random
        self._pool = pool if self.takes_whole_farm else None
        self._whole: Edges | None = None
        self._visits = np.zeros(costs.n)

    def next_part(self, layout: Layout) -> Bools:
        """The whole farm, or else the branches round a turbine that has had few turns."""
        if self.takes_whole_farm:
            return np.ones(self.costs.n, dtype=bool)
        centre = (self._visits + self._random.random(self.costs.n)).argmin()
        free = branches_round(self.costs.problem, branch_numbers(layout), [int(centre)], _PART)
        self._visits += free
        return free

    @abstractmethod
    def anneal(
        self,
        layout: Layout,
        free: Bools,
        sweeps: float,
        heat: float,
        budget: Budget,
        link_use: Floats | None = None,
        pull: float = 0.0,
    ) -> Layout:
        """Search the whole branches that are ``free``, for so many ``sweeps``. The answer may break rules.

        ``link_use`` is an LP's solution. A link that it leaves out costs ``pull`` typical links more.
        """

    def anneal_all(self, layout: Layout, sweeps: float, heat: float, budget: Budget) -> Layout:
        """Each turbine is in about one of the parts that are annealed. No part spoils a valid layout."""
        stays_valid = not self.takes_whole_farm and not check(self.costs.problem, layout).faults
        left = self.costs.n
        while left > 0 and not budget.expired:
            free = self.next_part(layout)
            part_size = int(free.sum())
            annealed = self.anneal(layout, free, sweeps, heat, budget.share(min(1, part_size / left)))
            if not (stays_valid and self.standing.violations):
                layout = annealed
            left -= part_size
        return layout

    def _edges(self, free: Bools) -> Edges:
        if free.all() and self._whole is not None:
            return self._whole
        edges = Edges(self.costs, np.flatnonzero(free), _REACH)
        self.work += _WORK_OF_A_PAIR_OF_EDGES * len(edges.ends) * (len(edges.ends) + self.costs.n)
        if free.all():
            self._whole = edges
        return edges

    def _surcharge(self, edges: Edges, link_use: Floats | None, pull: float) -> Floats | None:
        """In metres, as (turbines, nodes) of the table. The table takes up the LP's links."""
        if link_use is None or not pull:
            return None
        n = edges.void - self.costs.problem.substation_count
        edge_use = link_use[np.ix_(edges.nodes[:n], edges.nodes)]
        edge_use[:, :n] += edge_use[:, :n].T.copy()
        known = len(edges.ends)
        edges.add(np.argwhere(edge_use > _GUIDING_USE))
        self.work += _WORK_OF_A_PAIR_OF_EDGES * (len(edges.ends) - known) * len(edges.ends)
        return np.asarray(pull * self.costs.typical_length * (1 - np.sqrt(edge_use.clip(0, 1))))


class RouteSearch(PartSearch):
    """For strings and rings. A sweep is a step for each turbine."""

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
        edges = self._edges(free)
        turbine_count = int(free.sum())
        surcharge = self._surcharge(edges, link_use, pull)
        annealer = RouteAnnealer(RouteTables(self.costs, edges, layout), self._random, self._pool)
        steps = max(2, round(sweeps * turbine_count))
        if surcharge is None:
            annealer.anneal(steps, heat, budget, until_valid=until_valid)
        else:
            cooling = int(_COOLING_SHARE * steps)
            annealer.anneal(steps - cooling, heat, budget, surcharge)
            annealer.anneal(cooling, _COOLING_HEAT, budget)
        self.work += (annealer.steps + 2) * (_WORK_OF_A_ROUTE_STEP + _WORK_OF_A_TURBINE_IN_IT * turbine_count)
        self.standing = annealer.standing
        return annealer.layout()


class PartitionSearch(PartSearch):
    """For trees."""

    def anneal(
        self,
        layout: Layout,
        free: Bools,
        sweeps: float,
        heat: float,
        budget: Budget,
        link_use: Floats | None = None,
        pull: float = 0.0,
    ) -> Layout:
        edges = self._edges(free)
        surcharge = self._surcharge(edges, link_use, pull)
        # No small move opens or closes a subtree, so a guided run keeps to about the LP's number of them.
        most_subtrees = math.inf
        if link_use is not None and pull and self.takes_whole_farm:
            most_subtrees = link_use[:, self.costs.n :].sum() + self._random.uniform(*_SPARE_SUBTREES)
        annealer = PartitionAnnealer(self.costs, edges, layout, self._random, self._pool, most_subtrees)
        steps = max(2, round(sweeps * min(_PARTITION_STEPS, 4 * int(free.sum()))))
        if surcharge is None:
            annealer.anneal(steps, heat, budget)
        else:
            cooling = int(_COOLING_SHARE * steps)
            annealer.anneal(steps - cooling, heat, budget, surcharge)
            annealer.anneal(cooling, _COOLING_HEAT, budget)
        slot_pairs = annealer.trial_count * annealer.width**2
        of_trials = _WORK_OF_A_TRIAL * annealer.trial_count + _WORK_OF_A_PAIR_OF_SLOTS * slot_pairs
        self.work += (annealer.steps + 2) * (_WORK_OF_A_PARTITION_STEP + of_trials)
        self.standing = annealer.standing
        return annealer.layout()


class StringsFirstSearch(PartitionSearch):
    """For trees: anneals them as strings, and then lets those branch.

    Prim's algorithm sees neither the feeders that run through a large farm nor the rules on branching.
    """

    def __init__(self, costs: Costs, random: np.random.Generator, pool: BranchPool | None = None) -> None:
        super().__init__(costs, random, pool)
        self._routes = RouteSearch(costs, random, pool)

    def anneal(
        self,
        layout: Layout,
        free: Bools,
        sweeps: float,
        heat: float,
        budget: Budget,
        link_use: Floats | None = None,
        pull: float = 0.0,
    ) -> Layout:
        routes = self._routes
        routes.work = 0.0
        strings = routes.anneal(
            layout, free, _SWEEPS_OF_STRINGS * sweeps, _HEAT_OF_STRINGS * heat, budget, link_use, pull
        )
        self.work += routes.work
        trees = super().anneal(strings, free, _SWEEPS_AFTER_STRINGS * sweeps, _HEAT_AFTER_STRINGS, budget)
        if routes.standing < self.standing:
            self.standing = routes.standing
            return strings
        return trees


def can_anneal_partition(problem: Problem) -> bool:
    """Whether it asks for trees, under no rule that `PartitionSearch` is blind to."""
    return problem.shape is Shape.TREES and rules_in_use(problem) <= PARTITION_RULES


def search_for(costs: Costs, random: np.random.Generator, pool: BranchPool | None = None) -> PartSearch:
    """The one that suits the problem."""
    if costs.problem.shape is not Shape.TREES:
        return RouteSearch(costs, random, pool)
    if costs.n > MOST_AT_ONCE or rules_in_use(costs.problem) & {Rule.BRANCH_PRICE, Rule.MAX_IN_LINKS}:
        return StringsFirstSearch(costs, random, pool)
    return PartitionSearch(costs, random, pool)
