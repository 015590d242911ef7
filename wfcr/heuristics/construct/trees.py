"""Small trees for many groups of turbines at once."""

from typing import NamedTuple

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats, Ints

_PULLS = (0.15, 0.4, 0.8)  # that are tried beside the shortest tree
_LAST_CHOICE = 1e300  # a turbine without a link still comes before those that are joined
_LONGEST = 1e30


class Trees(NamedTuple):
    """A tree for each of some groups of turbines.

    ``successor`` is (groups, size) and holds node numbers, in the order of each group's turbines.
    """

    cost: Floats
    successor: Ints


def grow_trees(
    problem: Problem, groups: Ints, substations: Ints | int, length: Floats | None = None, pull: float = 0.0
) -> Trees:
    """Prim's tree on each row of ``groups``, fed from the turbine nearest to its substation.

    ``pull`` from 0 to 1 favours short ways to the feeder, as Dijkstra's tree does. The cost is
    infinite where the group needs a forbidden link or overloads every cable. ``length`` stands in
    for the problem's table.
    """
    length = problem.links.length if length is None else length
    count, size = groups.shape
    every = np.arange(count)
    substations = np.broadcast_to(substations, count)
    between = length[groups[:, :, None], groups[:, None, :]]
    to_substation = length[groups, substations[:, None]]
    joined = np.zeros((count, size), dtype=bool)
    parent = np.full((count, size), size)
    order = np.empty((size, count), dtype=np.intp)
    link = np.empty((count, size))
    depth = np.zeros((count, size))
    in_links = np.zeros((count, size), dtype=np.intp)
    offers = np.full((count, size, size), np.inf) if problem.in_link_limit is not None else None
    best = np.full((count, size), np.inf)
    best_parent = np.zeros((count, size), dtype=np.intp)
    for step in range(size):
        if step == 0:
            new = to_substation.argmin(axis=1)
            link[every, new] = to_substation[every, new]
        else:
            new = np.where(joined, np.inf, np.minimum(best, _LAST_CHOICE)).argmin(axis=1)
            has_link = np.isfinite(best[every, new])
            above = np.where(has_link, best_parent[every, new], order[0])
            parent[every, new] = above
            link[every, new] = np.where(has_link, between[every, new, above], np.inf)
            depth[every, new] = depth[every, above] + np.minimum(link[every, new], _LONGEST)
            in_links[every, above] += 1
        order[step] = new
        joined[every, new] = True
        offer = between[every, :, new] + pull * depth[every, new, None]
        if offers is None:
            best_parent = np.where(offer < best, new[:, None], best_parent)
            best = np.minimum(best, offer)
        else:
            offers[every, :, new] = offer
            still_open = np.where((in_links >= (problem.in_link_limit or 0))[:, None, :], np.inf, offers)
            best = still_open.min(axis=2)
            best_parent = still_open.argmin(axis=2)

    loads = np.column_stack([problem.units[groups], np.zeros(count, dtype=np.intp)])
    for new in order[::-1]:
        loads[every, parent[every, new]] += loads[every, new]
    possible = np.isfinite(link).all(axis=1) & (loads[:, size] <= problem.capacity)
    prices = problem.prices[np.minimum(loads[:, :size], problem.capacity)]
    cost = (np.where(possible[:, None], link, 0) * prices).sum(axis=1)
    cost += problem.branch_price * np.maximum(in_links - 1, 0).sum(axis=1)
    successor = np.take_along_axis(np.column_stack([groups, substations]), parent, axis=1)
    return Trees(np.where(possible, cost, np.inf), successor)


def cheapest_trees(
    problem: Problem, groups: Ints, substations: Ints | int, length: Floats | None = None
) -> Trees:
    """The best of a few shapes. With one price the shortest tree is the cheapest."""
    best = grow_trees(problem, groups, substations, length)
    if np.ptp(problem.prices[1:]) > 0 and groups.shape[1] > 2:
        for pull in _PULLS:
            other = grow_trees(problem, groups, substations, length, pull)
            better = other.cost < best.cost
            best.cost[better] = other.cost[better]
            best.successor[better] = other.successor[better]
    return best
