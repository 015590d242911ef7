"""The cheapest cables for the links of one layout."""

import itertools
import math
from collections import Counter

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.highs import minimum_of, small_milp

_MOST_TRIED = 12  # cable types; of more, the sets are too many to try


def choose_cables(problem: Problem, loads: Ints, lengths: Floats, stated: Ints | None = None) -> Ints | None:
    """For links of these loads, 0 for a tie; None if the limits on cables leave no choice.

    A link whose ``stated`` cable is not -1 keeps that one.
    """
    prices = problem.cable_prices[:, loads]
    if stated is not None and (stated >= 0).any():
        if (stated >= 0).all():
            return stated
        is_the_stated = np.arange(len(prices))[:, None] == stated
        prices = np.where(stated < 0, prices, np.where(is_the_stated, 0, np.inf))
    fits = np.isfinite(prices)
    costs = np.where(fits, prices * np.where(fits, lengths, 1), np.inf).T
    chosen = _of_best_types(problem, costs) if problem.chooses_cables else prices.argmin(axis=0)
    used = Counter(() if chosen is None else chosen.tolist())
    if chosen is not None and all(used[cable] <= limit for cable, limit in problem.limited_cables.items()):
        return chosen
    return _by_program(problem, costs)


def _of_best_types(problem: Problem, costs: Floats) -> Ints | None:
    count = len(problem.cables)
    fixed = np.array([cable.fixed_price or 0 for cable in problem.cables])
    if count > _MOST_TRIED:
        return None
    sizes = range(1 if fixed.any() else problem.cable_type_limit, problem.cable_type_limit + 1)
    sets = [list(types) for size in sizes for types in itertools.combinations(range(count), size)]
    totals = [costs[:, types].min(axis=1).sum() + fixed[types].sum() for types in sets]
    best = np.array(sets[int(np.argmin(totals))])
    return best[costs[:, best].argmin(axis=1)] if min(totals) < math.inf else None


def _by_program(problem: Problem, costs: Floats) -> Ints | None:
    """``costs`` is (links, cables), and infinite where a cable can't carry the load."""
    program = small_milp()
    links, cables = np.nonzero(np.isfinite(costs))
    is_taken = program.addBinaries(len(links), obj=costs[links, cables].tolist())
    is_used = program.addBinaries(
        len(problem.cables), obj=[cable.fixed_price or 0 for cable in problem.cables]
    )
    program.addConstr(program.qsum(is_used) <= problem.cable_type_limit)
    for link in range(len(costs)):
        program.addConstr(program.qsum(is_taken[links == link]) == 1)
    for cable in range(len(problem.cables)):
        most_links = problem.limited_cables.get(cable, len(costs))
        program.addConstr(program.qsum(is_taken[cables == cable]) <= most_links * is_used[cable])
    if (values := minimum_of(program)) is None:
        return None
    return cables[values[: len(links)] > 0.5]
