"""Fixing rules: each picks the turbines whose links may change."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.documents import Given
from wfcr.heuristics.state.branches import branch_numbers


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


FixingRule = Callable[[Turn], Given]
SWEEP_STEP = 5  # turbines, by which the paper's sector moves on
_GOLDEN = (math.sqrt(5) - 1) / 2
_BEARING_NOISE = 0.7  # of the usual angle between two branches


def random(turn: Turn) -> Ints:
    """Any turbines, all equally likely."""
    return turn.random.choice(turn.problem.turbine_count, turn.size, replace=False)


def distance(turn: Turn) -> Ints:
    """Turbines near their substation are likelier; on every second turn, those far from it."""
    away = np.linalg.norm(turn.problem.turbines - turn.problem.nodes[_homes(turn)], axis=1)
    weight = away ** (2 if turn.number % 2 else -2)
    return turn.random.choice(len(away), turn.size, replace=False, p=weight / weight.sum())


def sweep(turn: Turn) -> Ints:
    """A sector of turbines. Each begins in the widest stretch that earlier ones have left."""
    return _sector(turn, round(turn.number * _GOLDEN * turn.problem.turbine_count))


def _sector(turn: Turn, first: int) -> Ints:
    """It begins within two places of the ``first``."""
    order = np.lexsort((_angles(turn), _homes(turn)))
    return np.roll(order, -first + int(turn.random.integers(-2, 3)))[: turn.size]


def strings(turn: Turn) -> Ints:
    """Whole branches that follow each other round a substation, at least two.

    In the first round they follow by their feeders. Later ones go by the bearing of all their turbines, with
    some noise, so that branches which lie one behind the other meet too.
    """
    branch = branch_numbers(turn.layout)
    home = np.zeros(branch.max() + 1)
    home[branch] = _homes(turn)
    angle = _angles(turn)
    counted = np.ones(len(branch))
    if turn.number < len(home):
        counted *= turn.layout.successor >= len(branch)
    north = np.bincount(branch, counted * np.sin(angle))
    east = np.bincount(branch, counted * np.cos(angle))
    bearing = np.arctan2(north, east)
    if turn.number >= 2 * len(bearing) > 2:
        bearing += turn.random.normal(0, _BEARING_NOISE * np.median(np.diff(np.sort(bearing))), len(bearing))
    order = np.roll(np.lexsort((bearing, home)), -turn.number)
    count = 1 + np.abs(np.cumsum(np.bincount(branch)[order]) - turn.size).argmin()
    return np.flatnonzero(np.isin(branch, order[: max(2, count)]))


def rins(turn: Turn) -> Ints:
    """The turbines on which a second layout disagrees, nearest to one of them first; then those round it."""
    agrees = turn.other().successor == turn.layout.successor
    points = turn.problem.turbines
    centre = points[turn.random.choice(np.flatnonzero(~agrees | agrees.all()))]
    return np.lexsort((np.linalg.norm(points - centre, axis=1), agrees))[: turn.size]


def _by_chance(turn: Turn) -> Bools:
    return turn.random.random(turn.problem.turbine_count) < turn.size / turn.problem.turbine_count


def _by_rank(turn: Turn) -> Bools:
    """The further from a substation, the likelier to be freed."""
    n = turn.problem.turbine_count
    rank = turn.problem.links.unrestricted_length[:, n:].min(axis=1).argsort().argsort()
    return turn.random.random(n) < (2 * rank + 1) * turn.size / n**2


def _sector_and_its_links(turn: Turn) -> Bools:
    """It stays after a gain, and else moves on by five. The links into the sector are freed too."""
    sector = _sector(turn, SWEEP_STEP * turn.number)
    return np.isin(np.arange(turn.problem.turbine_count), sector) | np.isin(turn.layout.successor, sector)


def _next_feeders(turn: Turn) -> Bools:
    """The branches of feeders that follow each other, and whatever hangs on none."""
    successor = turn.layout.successor
    roots = np.flatnonzero(successor >= turn.problem.turbine_count)
    roots = np.roll(roots[np.lexsort((_angles(turn)[roots], successor[roots]))], -turn.number)
    return ~np.isin(branch_roots(successor), roots[math.ceil(turn.size / turn.problem.capacity) :])


def _disagreeing_or_by_chance(turn: Turn) -> Bools:
    return (turn.other().successor != turn.layout.successor) | _by_chance(turn)


def _homes(turn: Turn) -> Ints:
    """Each turbine's substation; for an empty site, the nearest."""
    n = turn.problem.turbine_count
    successor = turn.layout.successor
    nearest = n + turn.problem.links.unrestricted_length[:, n:].argmin(axis=1)
    return np.where(turn.layout.is_built, successor[branch_roots(successor)], nearest)


def _angles(turn: Turn) -> Floats:
    offset = turn.problem.turbines - turn.problem.nodes[_homes(turn)]
    return np.arctan2(offset[:, 1], offset[:, 0])


RULES: dict[str, FixingRule] = {rule.__name__: rule for rule in (random, distance, strings, sweep, rins)}
# The same rules to the letter of Fischetti and Pisinger (2018, section 3.3) and Piona and Benini (2018).
PUBLISHED_RULES: dict[str, FixingRule] = {
    "random": _by_chance,
    "distance": _by_rank,
    "strings": _next_feeders,
    "sweep": _sector_and_its_links,
    "rins": _disagreeing_or_by_chance,
}
_SHARES = {"random": 0.5, "distance": 0.5, "rins": 0.5}
_OTHER_SHARE = 0.3
_STRINGS = 4
_MOST_AT_FIRST = 60  # turbines
_SCATTERED_ON_FLOW = 0.9  # of the papers' share
_TOGETHER_ON_FLOW = 2 / 3  # turbines that lie together have more arcs among them


def published_size(name: str, problem: Problem) -> float:
    """How many turbines the papers free."""
    if name == "strings":
        return _STRINGS * problem.capacity
    return problem.turbine_count * _SHARES.get(name, _OTHER_SHARE)


def first_size(name: str, problem: Problem, engine: str) -> float:
    """Where a size that adapts begins. The flow model gets slow sooner than the exact search."""
    share = _SHARES.get(name, _OTHER_SHARE)
    if engine == "flow":
        share *= _SCATTERED_ON_FLOW if name in _SHARES else _TOGETHER_ON_FLOW
    return min(_MOST_AT_FIRST, max(2, problem.turbine_count * share))


def rule_name(rule: str | FixingRule) -> str:
    """What the statistics call a fixing rule."""
    return rule if isinstance(rule, str) else getattr(rule, "__name__", "own rule")
