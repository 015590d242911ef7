"""The subtrees that a restriction leaves out of a search: what they use of each rule, and what they cost."""

from typing import NamedTuple

import numpy as np

from wfcr.core.judge.cable_choice import choose_cables
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout, link_loads
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.route_prices import rings_of
from wfcr.core.rules.grades import grades_of
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.solvers.branch_cut.model.rows import Columns


class Outside(NamedTuple):
    """The links that stay as they are. ``columns`` are in the numbers of the whole problem."""

    columns: Columns
    feeder_loads: Ints
    cost: float


def outside_of(problem: Problem, layout: Layout, is_searched: Bools) -> Outside:
    """The links and ties of the turbines that are not searched."""
    n = problem.turbine_count
    # A draft that is being repaired may be overloaded elsewhere.
    loads = np.minimum(link_loads(layout, problem.units), problem.capacity)
    tails, heads = layout.pairs.T
    lengths = problem.links.unrestricted_length[tails, heads]
    cables = _cables(problem, layout, loads, lengths)
    stays = ~is_searched[tails]
    surcharge = _surcharge_of_rings(problem, layout, loads, lengths, stays)
    loads, tails, heads, lengths, cables = (each[stays] for each in (loads, tails, heads, lengths, cables))
    feeder_loads = loads[heads >= n]
    is_tie = loads == 0
    tails, heads = np.where(is_tie & (heads < tails), (heads, tails), (tails, heads))
    arcs = np.where(is_tie, n + tails, tails) * len(problem.nodes) + heads
    columns = Columns(grades_of(problem).nearest(loads, cables), tails, heads, loads, arcs)
    fixed_cost = 0.0 if problem.links.fixed is None else problem.links.fixed[tails, heads].sum()
    cost = lengths @ problem.cable_prices[cables, loads] + fixed_cost + surcharge
    return Outside(columns, feeder_loads, float(cost))


def _cables(problem: Problem, layout: Layout, loads: Ints, lengths: Floats) -> Ints:
    if problem.constraints is not None and (links := check(problem, layout).links):
        names = [cable.name for cable in problem.cables]
        return np.array([names.index(link.cable) for link in links])
    cables = choose_cables(problem, loads, lengths)
    return problem.cable_prices[:, loads].argmin(axis=0) if cables is None else cables


def _surcharge_of_rings(
    problem: Problem, layout: Layout, loads: Ints, lengths: Floats, among: Bools
) -> float:
    """What the rings ``among`` a layout's links cost beyond their cheapest cables."""
    surcharge = 0.0
    if problem.sizes_rings:
        for places, signed_loads in rings_of(layout, loads):
            if among[places[0]]:
                cost = problem.route_prices.costs(lengths[None, places], signed_loads[None, None])[0, 0]
                surcharge += cost - lengths[places] @ problem.prices[loads[places]]
    return surcharge
