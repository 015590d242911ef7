"""What routes cost. A route is a row of nodes: an end, its turbines, an end, and padding.

A ring has a substation at both ends, and its tie where that is cheapest. A string has the void at one end.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats, Ints
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import Edges


class Priced(NamedTuple):
    """For each route. ``tie`` is the position of the edge without load; ``uses`` is (routes, limits)."""

    cost: Floats
    violations: Ints
    tie: Ints
    uses: Ints


class RouteCosts:
    """Prices many routes at once, with their overloads.

    ``limits`` are shared by all routes: feeders in all, at each substation, loads, and heavy links.

    A least number of feeders is a limit on their negative.
    """

    def __init__(self, costs: Costs, edges: Edges, window: tuple[int, int]) -> None:
        self._costs = costs
        self._edges = edges
        problem = costs.problem
        self.is_ring = problem.shape is Shape.RINGS
        self.units: Ints = np.append(costs.units, 0)
        loads = np.arange(2 * problem.total_load + 1)
        self.misfit: Ints = np.maximum(loads - window[1], 0) + np.maximum(window[0] - loads, 0) * (loads > 0)
        several = problem.substation_count > 1
        self._few_feeders = np.flatnonzero(several & (problem.feeder_limits < problem.total_feeder_limit))
        self._little_room = np.flatnonzero(problem.load_limits < problem.total_load)
        self._has_floor = np.flatnonzero(costs.degree_floor[costs.n :])
        self.limits: Ints = np.concatenate(
            [
                [problem.total_feeder_limit],
                problem.feeder_limits[self._few_feeders],
                problem.load_limits[self._little_room],
                costs.heavy_limits,
                -problem.feeder_floors[self._has_floor],
                np.full(min(1, costs.total_floor), -costs.total_floor),
            ]
        )

    def price(self, routes: Ints, sizes: Ints) -> Priced:
        """``sizes`` counts the turbines. A route's padding repeats its last end."""
        costs = self._costs
        every = np.arange(len(routes))
        width = routes.shape[1] - 1
        lengths = self._edges.length[self._edges.number[routes[:, :-1], routes[:, 1:]]]
        power = np.cumsum(self.units[routes[:, :-1]], axis=1)  # of the turbines before each edge
        total = power[:, -1]
        if self.is_ring:
            steps = np.arange(width)
            by_tie = costs.of_routes(lengths, power[:, None] - power[:, :, None])
            misfit = self.misfit[power] + self.misfit[total[:, None] - power]
            misfit += len(self.misfit) * ((steps == 0) | (steps >= sizes[:, None]))
            tie = np.where(misfit == misfit.min(axis=1, keepdims=True), by_tie, np.inf).argmin(axis=1)
            cost = by_tie[every, tie]
            violations = np.where(sizes > 1, misfit[every, tie], 2 * sizes)
        else:
            tie = np.where(routes[:, 0] == self._edges.void, 0, sizes)
            cost = costs.of_routes(lengths, (power - power[every, tie, None])[:, None])[:, 0]
            violations = self.misfit[total]
        uses = [(1 + self.is_ring) * (sizes > 0)]
        if len(self.limits) > 1:
            first = routes[:, 0] - costs.n
            last = routes[:, -1] - costs.n
            before = power[every, tie]
            uses += [((first == k).astype(int) + (last == k)) * (sizes > 0) for k in self._few_feeders]
            uses += [(first == k) * before + (last == k) * (total - before) for k in self._little_room]
            loads = np.abs(power - before[:, None]) * (np.arange(width) <= sizes[:, None])
            uses += [(loads >= least).sum(axis=1) for least in costs.heavy_loads]
            uses += [-((first == k).astype(int) + (last == k)) * (sizes > 0) for k in self._has_floor]
            uses += [-uses[0]] if costs.total_floor else []
        return Priced(cost, violations, tie, np.column_stack(uses))
