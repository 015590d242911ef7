"""Nedlin's other ways for an ant to build a tree. Each returns successors, and the trails that it used."""

from collections import deque

import numpy as np

from wfcr.core.support.arrays import Floats, Ints, divided_up
from wfcr.core.support.tolerances import TINY
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.cost import Costs

_MOST_CHILDREN = 3


class Walks:
    """Builds trees for many ants at once, by the pheromone on the links.

    ``candidates`` is (turbines, choices): the nodes that each turbine may link to.

    Weights have that shape too. An ant picks among the links open to it in proportion to them.
    """

    def __init__(self, costs: Costs, candidates: Ints, random: np.random.Generator, one_walk: bool) -> None:
        self._costs = costs
        self.candidates = candidates
        self._random = random
        self._one_walk = one_walk
        self._nearest_substation = costs.n + costs.length[:, costs.n :].argmin(axis=1)

    def _race(self, weights: Floats) -> Floats:
        """Keys whose ascending order is a draw without replacement, in proportion to the weights."""
        return self._random.exponential(size=weights.shape) / np.maximum(weights, TINY)

    def successor(self, weights: Floats) -> Ints:
        """Every turbine picks a successor on its own. Cycles are left to the penalty or to repair."""
        return self.candidates[np.arange(self._costs.n), self._race(weights).argmin(axis=1)]

    def salesman(self, weights: Floats, child_weights: Floats) -> Ints:
        """Walks out from the substations, which fork as often as each turbine's own trail suggests."""
        costs = self._costs
        n = self._costs.n
        keys = np.full((costs.node_count, n), np.inf)
        keys[self.candidates, np.arange(n)[:, None]] = self._race(weights)
        forks = self._race(child_weights).argmin(axis=1)
        share = 1
        if not self._one_walk:
            share += divided_up(costs.problem.fewest_feeders, costs.problem.substation_count)
        walks = np.minimum(costs.problem.feeder_limits, share)
        queue = deque(np.repeat(np.arange(n, costs.node_count), walks).tolist())
        successor = self._nearest_substation.copy()
        waiting = np.ones(n, dtype=bool)
        while waiting.any() and (queue or not self._one_walk):
            if not queue:  # every walk has ended early: go on from the best node reached
                reached = np.append(np.flatnonzero(~waiting), np.arange(n, costs.node_count))
                queue.append(int(reached[keys[reached].min(axis=1).argmin()]))
            node = queue.popleft()
            turbine = int(keys[node].argmin())
            if keys[node, turbine] < np.inf:
                successor[turbine] = node
                waiting[turbine] = False
                keys[:, turbine] = np.inf
                queue.extend([turbine] * int(forks[turbine]))
        return successor

    def turbines(self, weights: Floats) -> tuple[Ints, Ints]:
        """An ant from each turbine, with weights of its own, walks until it meets the tree.

        ``weights`` is (ants, turbines, choices). Also returns which ant laid each turbine's link.
        """
        n = self._costs.n
        successor = self._nearest_substation.copy()
        laid_by = np.full(self._costs.node_count, -1)
        for ant in self._random.permutation(n).tolist():
            node = ant
            while node < n and laid_by[node] < 0:
                laid_by[node] = ant
                keys = np.where(laid_by[self.candidates[node]] == ant, np.inf, self._race(weights[ant, node]))
                successor[node] = self.candidates[node, keys.argmin()]
                node = int(successor[node])
        return successor, laid_by[:n]

    def to_substations(self, weights: Floats) -> tuple[Ints, Ints]:
        """An ant from each turbine walks to a substation with room. A turbine links where most flow goes.

        ``weights`` is (ants, turbines, choices). Also returns every step, as (ant, from, to).
        """
        costs = self._costs
        n = self._costs.n
        room = costs.load_limit.copy()
        flow = np.zeros((costs.node_count,) * 2)
        steps = []
        for ant in range(n):
            node = ant
            closed = (np.arange(costs.node_count) >= n) & (room < costs.units[ant])
            while node < n:
                closed[node] = True
                keys = np.where(closed[self.candidates[node]], np.inf, self._race(weights[ant, node]))
                onward = self._nearest_substation[node]
                if keys.min() < np.inf:
                    onward = self.candidates[node, keys.argmin()]
                steps.append((ant, node, int(onward)))
                flow[node, onward] += costs.units[ant]
                node = int(onward)
            room[node] -= costs.units[ant]
        return repair(costs, (flow - flow.T)[:n].argmax(axis=1)), np.array(steps)


def child_preferences(spanning: Ints) -> Floats:
    """For each turbine, a liking for 0, 1, ... children: highest for as many as it has in ``spanning``."""
    children = np.bincount(spanning, minlength=len(spanning))[: len(spanning)]
    return 1 / (1 + np.abs(np.arange(_MOST_CHILDREN + 1) - children[:, None])) ** 2
