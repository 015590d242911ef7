"""The sweep of Cazzaro, Fischetti and Fischetti (2019, section 5); a group may have several feeders."""

import math

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Ints
from wfcr.heuristics.construct.assignment import assign_substations, by_angle
from wfcr.heuristics.state.cost import Costs

_BATCH = 32  # sweeps that are priced together


def best_spanning_sweep(problem: Problem, budget: Budget) -> Layout:
    """Of every first turbine, direction and size of group, the one of least penalised cost."""
    costs = Costs(problem)
    home = problem.turbine_count + assign_substations(problem)
    successor = home.copy()
    for substation in np.unique(home).tolist():
        order = by_angle(problem, np.flatnonzero(home == substation), substation)
        best = successor
        least = math.inf
        for size in _group_sizes(problem, order, substation):
            for firsts in np.array_split(np.arange(len(order)), 1 + len(order) // _BATCH):
                # Sweeping the other way puts the short group first, which is the same as a later start.
                trials = _sweeps(costs, successor, order, substation, size, firsts)
                cost, violations = costs.evaluate(trials)
                penalised = cost + costs.hard_penalty * violations
                if penalised.min() < least:
                    best = trials[penalised.argmin()]
                    least = penalised.min()
                if budget.expired:
                    return Layout(best)
        successor = best
    return Layout(successor)


def random_spanning_sweep(costs: Costs, random: np.random.Generator) -> Ints:
    """The successors of a sweep from a random first turbine."""
    problem = costs.problem
    home = costs.n + assign_substations(problem)
    successor = home
    for substation in np.unique(home).tolist():
        order = by_angle(problem, np.flatnonzero(home == substation), substation)
        size = int(random.choice(_group_sizes(problem, order, substation)))
        successor = _sweeps(costs, successor, order, substation, size, random.integers(len(order), size=1))[0]
    return successor


def _group_sizes(problem: Problem, order: Ints, substation: int) -> range:
    largest = max(1, min(len(order), int(problem.capacity / problem.units[order].mean())))
    smallest = math.ceil(len(order) / problem.feeder_limits[substation - problem.turbine_count])
    return range(largest, min(smallest, largest) - 1, -1)


def _sweeps(costs: Costs, others: Ints, order: Ints, substation: int, size: int, firsts: Ints) -> Ints:
    """Successors, as (firsts, turbines). Turbines that are not in ``order`` keep those of ``others``."""
    turned = order[(firsts[:, None] + np.arange(len(order))) % len(order)]
    whole = len(order) // size * size
    successors = np.tile(others, (len(firsts), 1))
    for part, width in ((turned[:, :whole], size), (turned[:, whole:], len(order) - whole)):
        if part.size:
            trees = _spanning_trees(costs, part.reshape(-1, width), substation)
            np.put_along_axis(successors, part, trees.reshape(part.shape), axis=1)
    return successors


def _spanning_trees(costs: Costs, groups: Ints, substation: int) -> Ints:
    """Prim's tree on each row and the substation, as successors in the shape of ``groups``."""
    length = np.where(costs.allowed, costs.length, costs.beyond_any_link)
    every = np.arange(len(groups))
    nearest = length[groups, substation]
    successor = np.full(groups.shape, substation)
    waiting = np.ones(groups.shape, dtype=bool)
    for _ in range(groups.shape[1]):
        joins = np.where(waiting, nearest, np.inf).argmin(axis=1)
        waiting[every, joins] = False
        offer = length[groups, groups[every, joins, None]]
        closer = waiting & (offer < nearest)
        nearest = np.where(closer, offer, nearest)
        successor = np.where(closer, groups[every, joins, None], successor)
    return successor
