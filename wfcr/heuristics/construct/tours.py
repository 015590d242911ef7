"""A ring or a string through each of many groups of turbines at once."""

from typing import NamedTuple

import numpy as np

from wfcr.core.geometry.segments import TOUCH
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.clock import check_time
from wfcr.heuristics.construct.trees import Trees

_BARRED = 10  # times the longest tour


class Tours(NamedTuple):
    """For each group: its turbines' successors, its cost, and the two ends of its tie."""

    successor: Ints
    cost: Floats
    tie: Ints


def cheapest_rings(problem: Problem, groups: Ints, substation: int) -> Tours:
    """``groups`` is (groups, size), each in order of angle. That order never crosses itself, and neither
    does a tour that no exchange of two edges shortens.
    """
    count, size = groups.shape
    every = np.arange(len(groups))[:, None]
    nodes = np.column_stack([np.full(count, substation), groups])
    length = _lengths(problem, nodes)
    tour = _untangled(length, np.tile(np.append(np.arange(size + 1), 0), (count, 1)))
    way = nodes[every, tour]
    edges = length[every, tour[:, :-1], tour[:, 1:]]
    before = np.cumsum(np.column_stack([np.zeros(count, dtype=int), problem.units[way[:, 1:-1]]]), axis=1)
    loads = np.abs(before[:, :, None] - before[:, None])  # by edge, and by the edge that is the tie
    costs = problem.route_prices.costs(edges, before[:, None] - before[:, :, None])
    costs[:, [0, -1]] = np.inf  # a feeder is no tie
    costs[loads.max(axis=1) > problem.capacity] = np.inf
    costs[np.minimum(loads[:, 0], loads[:, -1]) < problem.least_feeder_load] = np.inf
    if problem.balanced:
        costs[np.abs(loads[:, 0] - loads[:, -1]) > problem.units.max()] = np.inf
    tie = costs.argmin(axis=1)[:, None]
    successor = np.empty_like(groups)
    successor[every, tour[:, 1:-1] - 1] = np.where(np.arange(size) < tie, way[:, :-2], way[:, 2:])
    return Tours(successor, costs.min(axis=1), np.sort(way[every, tie + np.arange(2)], axis=1))


def untangled_strings(problem: Problem, groups: Ints, substation: int) -> Trees:
    """A string through each group that does not cross itself: a tour that ends nowhere."""
    count, size = groups.shape
    every = np.arange(len(groups))[:, None]
    nodes = np.column_stack([np.full(count, substation), groups])
    length = np.pad(_lengths(problem, nodes), ((0, 0), (0, 1), (0, 1)))
    outwards = 1 + np.argsort(length[:, 0, 1:-1], axis=1, kind="stable")
    tour = _untangled(length, np.pad(outwards, ((0, 0), (1, 1)), constant_values=(0, size + 1)))[:, :-1]
    loads = np.cumsum(problem.units[nodes[every, tour[:, :0:-1]]], axis=1)[:, ::-1]
    cost = problem.route_prices.costs(length[every, tour[:, :-1], tour[:, 1:]], loads[:, None])[:, 0]
    successor = np.empty_like(groups)
    successor[every, tour[:, 1:] - 1] = nodes[every, tour[:, :-1]]
    return Trees(np.where(loads[:, 0] <= problem.capacity, cost, np.inf), successor)


def _lengths(problem: Problem, nodes: Ints) -> Floats:
    """Between the nodes of each group. A link that is not allowed is very long."""
    first = nodes[:, :, None]
    second = nodes[:, None]
    lower = np.minimum(np.minimum(first, second), problem.turbine_count - 1)
    length = problem.links.length[lower, np.maximum(first, second)]
    return np.minimum(length, _BARRED * nodes.shape[1] * length.max(where=np.isfinite(length), initial=1))


def _untangled(length: Floats, tour: Ints) -> Ints:
    """2-opt on closed tours, of (groups, stops), whose first and last stop stay."""
    active = np.arange(len(tour))
    places = np.arange(tour.shape[1])
    later = np.triu(np.ones((len(places) - 1,) * 2, dtype=bool), 2)
    while len(active):
        check_time()
        tours = tour[active]
        apart = length[active[:, None, None], tours[:, :, None], tours[:, None]]
        edges = np.diagonal(apart, 1, 1, 2)
        gain = edges[:, :, None] + edges[:, None] - apart[:, :-1, :-1] - apart[:, 1:, 1:]
        gain = np.where(later, gain, 0).reshape(len(tours), -1)
        first, last = np.divmod(gain.argmax(axis=1)[:, None], len(places) - 1)
        improves = gain.max(axis=1) > TOUCH
        turned = np.where((places > first) & (places <= last), first + 1 + last - places, places)
        active = active[improves]
        tour[active] = np.take_along_axis(tours, turned, axis=1)[improves]
    return tour
