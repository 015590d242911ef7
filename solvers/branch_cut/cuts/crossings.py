"""Rows that make links pay for crossing: a price for each crossing, or the detour that avoids it.

Each turbine's link, and its tie, has an auxiliary variable for what it pays. These rows are exact at integral
points, so a layout's cost in the LP is never more than its true one.
"""

import numpy as np

from wfcr.core.geometry.segments import distances
from wfcr.core.support.arrays import Bools, Floats, Ints, sums_by
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.branch_cut.cuts.cliques import CliqueFinder
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Rows

_VIOLATION = 1e-5


def crossing_rows(
    network: Network, cliques: CliqueFinder, support: Columns, values: Floats, paid: Floats, unfixed: Bools
) -> Rows:
    """The violated ones. ``paid`` holds the values of all auxiliary variables."""
    arcs, arc_of = np.unique(support.arc, return_inverse=True)
    use = sums_by(arc_of, values, len(arcs))
    paid_by_links = paid[network.first_payer :]
    crossing = network.links.crossing(network.pairs(arcs), network.pairs(arcs))
    if network.detour is not None:
        rows = _detour_rows(network, arcs, use, crossing)
    else:
        shared = cliques.separate(support, values, unfixed)
        row, payer = np.unique([shared.entry_row, shared.entry_arc // network.node_count], axis=1)
        # Of a clique, all but one cross another. Each crossing is counted at both of its links.
        shared = shared.with_auxiliaries(row, network.first_payer + payer, -0.5)
        rows = Rows.join([_count_rows(network, arcs, use, crossing, paid_by_links), shared])
    activity = rows.matrix(support) @ values + rows.auxiliary_activity(paid)
    return rows.select(activity > rows.upper + _VIOLATION)


def _crossed_arcs(network: Network, arc: int, payers: Ints) -> Ints:
    """The arcs of these payers that cross one."""
    crossed = network.links.crossed_by(*network.pairs(np.array([arc]))[0].tolist())
    tails = network.turbines[payers % network.turbine_count]
    position, head = np.nonzero(crossed[np.ix_(tails, network.nodes)])
    return payers[position] * network.node_count + head


def _count_rows(network: Network, arcs: Ints, use: Floats, crossing: Bools, paid: Floats) -> Rows:
    """If an arc is built, it pays for each of some other payers whose arc crosses it."""
    payer = arcs // network.node_count
    arcs_of_rows = []
    counts = []
    for place in np.flatnonzero(crossing.any(axis=1)).tolist():
        excess = sums_by(payer, use * crossing[place], len(paid)) + use[place] - 1
        excess[payer[place]] = 0
        others = np.flatnonzero(excess > _VIOLATION)
        if excess[others].sum() > paid[payer[place]] + _VIOLATION:
            arcs_of_rows.append(np.append(arcs[place], _crossed_arcs(network, arcs[place], others)))
            counts.append(len(others))
    weights = np.column_stack([counts, np.ones(len(counts))])[:, :, None]
    rows = network.arc_rows(arcs_of_rows, arc_weights=weights, upper=counts)
    payers = np.array([payer_arcs[0] // network.node_count for payer_arcs in arcs_of_rows], dtype=np.intp)
    return rows.with_auxiliaries(np.arange(len(arcs_of_rows)), network.first_payer + payers, -1.0)


def _detour_rows(network: Network, arcs: Ints, use: Floats, crossing: Bools) -> Rows:
    """Where two straight links cross, one of their cables goes round an end of the other."""
    assert network.detour is not None
    problem = network.problem
    ends = network.pairs(arcs)
    payer = arcs // network.node_count
    straight = ~network.links.goes_round[ends[:, 0], ends[:, 1]]
    both = crossing & (use[:, None] + use > 1 + _VIOLATION) & straight & straight[:, None]
    pairs = np.argwhere(both & (payer[:, None] < payer))
    prices = []
    for pair in pairs:
        points = problem.nodes[ends[pair].ravel()]
        apart = distances(points, points)
        first_round_second = apart[:2, 2:].sum(axis=0) - apart[0, 1]
        second_round_first = apart[2:, :2].sum(axis=0) - apart[2, 3]
        least_detour = max(0.0, min(first_round_second.min(), second_round_first.min()))
        cost = min(network.detour.per_metre * least_detour * (1 - ROUNDING), network.detour.most)
        prices.append(cost / network.money.scale)
    rows = network.arc_rows(list(arcs[pairs]), arc_weights=np.array(prices)[:, None, None], upper=prices)
    payers = network.first_payer + payer[pairs].ravel()
    return rows.with_auxiliaries(np.repeat(np.arange(len(pairs)), 2), payers, -1.0)
