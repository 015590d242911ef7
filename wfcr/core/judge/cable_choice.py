"""The cheapest cables for the links of one layout."""

import itertools
import math
from collections import Counter

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.highs import SmallMilp

_MOST_LISTED = 12  # cable types; of more, the sets are too many to try


def choose_cables(problem: Problem, loads: Ints, lengths: Floats, stated: Ints | None = None) -> Ints | None:
    """For links of these loads, 0 for a tie; None if the limits on cables leave no choice.

    A link whose ``stated`` cable is not -1 keeps that one.
    """
    prices = problem.cable_prices[:, loads]
    if stated is not None and (stated >= 0).any():
        if (stated >= 0).all():
            return stated
        prices = np.where(stated < 0, prices, np.where(np.arange(len(prices))[:, None] == stated, 0, np.inf))
    costs = np.where(np.isfinite(prices), prices * np.where(np.isfinite(prices), lengths, 1), np.inf).T
    chosen = _of_best_types(problem, costs) if problem.chooses_cables else prices.argmin(axis=0)
    used = Counter(() if chosen is None else chosen.tolist())
    if chosen is not None and all(used[cable] <= limit for cable, limit in problem.limited_cables.items()):
        return chosen
    return _by_program(problem, costs)


def _of_best_types(problem: Problem, costs: Floats) -> Ints | None:
    count, fixed = len(problem.cables), np.array([cable.fixed_price or 0 for cable in problem.cables])
    if count > _MOST_LISTED:
        return None
    sizes = range(1 if fixed.any() else problem.cable_type_limit, problem.cable_type_limit + 1)
    sets = [list(types) for size in sizes for types in itertools.combinations(range(count), size)]
    totals = [costs[:, types].min(axis=1).sum() + fixed[types].sum() for types in sets]
    best = np.array(sets[int(np.argmin(totals))])
    return best[costs[:, best].argmin(axis=1)] if min(totals) < math.inf else None


def _by_program(problem: Problem, costs: Floats) -> Ints | None:
    program, possible = SmallMilp(), np.argwhere(np.isfinite(costs)).tolist()
    taken = {(link, cable): program.variable(costs[link, cable], upper=1) for link, cable in possible}
    used = [program.variable(cable.fixed_price or 0, upper=1) for cable in problem.cables]
    program.row(((variable, 1) for variable in used), upper=problem.cable_type_limit)
    for link in range(len(costs)):
        program.row(((taken[link, cable], 1) for cable in range(len(used)) if (link, cable) in taken), 1, 1)
    for cable, variable in enumerate(used):
        links = [(own, 1) for (_, kind), own in taken.items() if kind == cable]
        program.row([*links, (variable, -problem.limited_cables.get(cable, len(costs)))], upper=0)
    if (values := program.solve()) is None:
        return None
    return np.array([cable for (_, cable), variable in taken.items() if values[variable] > 0.5])
