"""Fixing rules: each picks the turbines whose links may change."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats, Ints
from wfcr.matheuristics.supply.branches import branch_numbers


@dataclass(frozen=True)
class Turn:
    """What a rule sees. It should free about ``size`` turbines, and return their numbers or a mask.

    Attributes:
        problem: The one being solved.
        layout: The present one; ``layout.successor[i]`` is the node that turbine i links to.
        size: How many turbines to free.
        number: The rule's turns without a gain so far.
        random: Random numbers from the job's seed.
        other: Makes a second good layout.
    """

    problem: Problem
    layout: Layout
    size: int
    number: int
    random: np.random.Generator
    other: Callable[[], Layout]


FixingRule = Callable[[Turn], Any]


def random(turn: Turn) -> Ints:
    """Any turbines, all equally likely."""
    return turn.random.choice(turn.problem.turbine_count, turn.size, replace=False)


def distance(turn: Turn) -> Ints:
    """Turbines near their substation are likelier; on every second turn, those far from it."""
    away = np.linalg.norm(turn.problem.turbines - turn.problem.nodes[_homes(turn.layout)], axis=1)
    weight = away ** (2 if turn.number % 2 else -2)
    return turn.random.choice(len(away), turn.size, replace=False, p=weight / weight.sum())


def sweep(turn: Turn) -> Ints:
    """A sector of turbines. It stays within two places after a gain, and else moves on by five."""
    order = np.lexsort((_angles(turn), _homes(turn.layout)))
    return np.roll(order, -5 * turn.number + int(turn.random.integers(-2, 3)))[: turn.size]


def strings(turn: Turn) -> Ints:
    """Whole branches that follow each other round a substation, at least two."""
    branch = branch_numbers(turn.layout)
    home = np.zeros(branch.max() + 1)
    home[branch] = _homes(turn.layout)
    # A branch's bearing is that of all its turbines: its feeder's alone can be far off.
    angle = _angles(turn)
    bearing = np.arctan2(np.bincount(branch, np.sin(angle)), np.bincount(branch, np.cos(angle)))
    order = np.roll(np.lexsort((bearing, home)), -turn.number)
    count = 1 + np.abs(np.cumsum(np.bincount(branch)[order]) - turn.size).argmin()
    return np.flatnonzero(np.isin(branch, order[: max(2, count)]))


def rins(turn: Turn) -> Ints:
    """The turbines on which a second layout disagrees, nearest to one of them first; then those round it."""
    agrees = turn.other().successor == turn.layout.successor
    points = turn.problem.turbines
    centre = points[turn.random.choice(np.flatnonzero(~agrees | agrees.all()))]
    return np.lexsort((np.linalg.norm(points - centre, axis=1), agrees))[: turn.size]


def _homes(layout: Layout) -> Ints:
    return layout.successor[branch_roots(layout.successor)]


def _angles(turn: Turn) -> Floats:
    offset = turn.problem.turbines - turn.problem.nodes[_homes(turn.layout)]
    return np.arctan2(offset[:, 1], offset[:, 0])


RULES: dict[str, FixingRule] = {rule.__name__: rule for rule in (random, distance, strings, sweep, rins)}
# The share of the turbines that a rule frees at first: the papers' figures.
FIRST_SHARES = {"random": 0.5, "distance": 0.5, "rins": 0.5}
OTHER_SHARE = 0.3
