"""Sharing the turbines out among the substations, and their order round one."""

import numpy as np

from wfcr.core.geometry.segments import TOUCH
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.tolerances import ROUNDING

_NO_WAY = 1e12  # metres
_DIGITS = 9  # of an angle


def assign_substations(problem: Problem) -> Ints:
    """Each turbine's substation, from 0: the nearest, unless that one is full.

    Overloads are moved along the cheapest chain of substations, which for equal turbines gives the
    least total distance, and so regions that feeders need not leave.
    """
    n = problem.turbine_count
    count = problem.substation_count
    units = packed_units(problem)
    distance = np.nan_to_num(problem.links.unrestricted_length[:, n:], posinf=_NO_WAY)
    home = distance.argmin(axis=1)
    load_limits = np.where(problem.load_limits < problem.total_load, problem.load_limits, np.inf)
    room = np.minimum(load_limits, _feeders_each(problem, home, units) * problem.capacity)
    if count == 1:
        return home
    for _ in range(2 * n):
        excess = np.bincount(home, units, count) - room
        if excess.max() <= ROUNDING:
            break
        detour = distance - distance[np.arange(n), home, None]
        step = np.full((count, count), np.inf)
        np.minimum.at(step, home, detour)
        reach = np.where(excess > 0, 0.0, np.inf)
        before = np.full(count, -1)
        for _ in range(count):
            through = reach[:, None] + step
            shorter = (through.min(axis=0) < reach - TOUCH) & (excess <= 0)
            if not shorter.any():
                break
            reach[shorter] = through.min(axis=0)[shorter]
            before[shorter] = through.argmin(axis=0)[shorter]
        target = int(np.where(excess <= -units.min(), reach, np.inf).argmin())
        for _ in range(count):
            if before[target] < 0:
                break
            home[np.where(home == before[target], detour[:, target], np.inf).argmin()] = target
            target = before[target]
    return home


def packed_units(problem: Problem) -> Floats:
    """What each turbine takes of a feeder that it shares with its like, as far as the feeders leave room."""
    units = problem.units.astype(float)
    capacity = problem.capacity
    waste = capacity / np.maximum(capacity // units, 1) - units
    if not waste.any() or (problem.load_limits < problem.total_load).any():
        return units
    room = (problem.total_feeder_limit - problem.shape.feeders_a_branch / 2) * capacity - problem.total_load
    return units + waste * np.clip(room / waste.sum(), 0, 1)


def _feeders_each(problem: Problem, home: Ints, units: Floats) -> Ints:
    """The feeders that each substation may use, once a limit on their total is shared out."""
    step = problem.shape.feeders_a_branch
    limits = problem.feeder_limits // step * step
    if limits.sum() <= problem.total_feeder_limit:
        return limits
    wanted = np.minimum(np.bincount(home, units, len(limits)), problem.load_limits)
    shares = np.zeros(len(limits), dtype=np.intp)
    for _ in range(problem.total_feeder_limit // step):
        full = shares * problem.capacity >= problem.load_limits
        is_closed = full | (shares >= limits)
        unmet = wanted - shares * problem.capacity - np.where(is_closed, problem.total_load, 0)
        shares[unmet.argmax()] += step

    def room(feeders: Ints) -> Ints:
        return np.minimum(problem.load_limits, np.clip(feeders, 0, limits) * problem.capacity)

    # A feeder for a substation's last few units is wasted, if the others then can't take the rest.
    while room(shares).sum() < units.sum():
        loss = np.where(shares > 0, room(shares) - room(shares - step), problem.total_load)
        gain = room(shares + step) - room(shares)
        if gain.max() <= loss.min():
            break
        shares[loss.argmin()] -= step
        shares[gain.argmax()] += step
    return shares


def by_angle(problem: Problem, turbines: Ints, substation: int) -> Ints:
    """In the order in which their ways reach the substation. Ways round one corner part by how they turn."""
    offset = problem.turbines[turbines] - problem.nodes[substation]
    angle = np.arctan2(offset[:, 1], offset[:, 0])
    turn = np.zeros(len(turbines))
    for place in np.flatnonzero(problem.links.goes_round[turbines, substation]).tolist():
        steps = np.diff(problem.links.path(substation, int(turbines[place])), axis=0)
        bearings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
        angle[place] = bearings[0]
        turn[place] = bearings[-1] - bearings[0]
    return turbines[np.lexsort((np.hypot(*offset.T), turn.round(_DIGITS), angle.round(_DIGITS)))]
