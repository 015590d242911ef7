"""Cuts that count whole routes. They are rounded rows, which only an LP on a list of routes can price."""

from dataclasses import replace

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN

_VIOLATION = 0.03
_CUTS_A_TURBINE = 4


def _held(network: Network, routes: Ints) -> Floats:
    """Which turbines each route holds, as (routes, turbines)."""
    route, place = np.nonzero(routes != NO_COLUMN)
    found, held = network.describe(routes[route, place]), np.zeros((len(routes), network.turbine_count))
    held[route[found.load > 0], found.tail[found.load > 0]] = 1
    return held


def _spread(turbines: Ints, excess: Floats, count: int) -> list[int]:
    """The most violated cuts, with few on any one turbine. ``turbines`` is (cuts, 3)."""
    uses = [0] * (int(turbines.max(initial=0)) + 1)
    chosen: list[int] = []
    order = smallest(-excess, 30 * count)
    for cut, own in zip(order.tolist(), turbines[order].tolist(), strict=True):
        if len(chosen) < count and all(uses[turbine] < _CUTS_A_TURBINE for turbine in own):
            chosen.append(cut)
            for turbine in own:
                uses[turbine] += 1
    return chosen


def subset_rows(network: Network, routes: Ints, values: Floats, count: int, limit: float) -> Rows:
    """Of the routes that hold two of three turbines, at most one is built (Jepsen et al., 2008)."""
    held = _held(network, routes)
    together = held.T @ (held * values[:, None])
    is_open = (together > 1e-3) & (together < 1 - 1e-3)
    triples, excess = [np.zeros((0, 3), dtype=np.intp)], [np.zeros(0)]
    for first in range(network.turbine_count):
        others, own = first + np.flatnonzero(is_open[first, first:]), held[:, first] > 0
        part = held[np.ix_(own, others)]
        weight = together[np.ix_(others, others)] - 2 * part.T @ (part * values[own, None])
        weight += np.add.outer(together[first, others], together[first, others])
        second, third = np.nonzero(np.triu(weight, 1) > limit + _VIOLATION)
        triples.append(np.column_stack([np.full(len(second), first), others[second], others[third]]))
        excess.append(weight[second, third])
    found = np.concatenate(triples)
    # Of equally violated cuts, those on close turbines also hold for most routes that are not yet in the LP.
    extent = np.ptp(network.problem.nodes[network.nodes[found]], axis=1).sum(axis=1)
    found = found[_spread(found, np.concatenate(excess) - 0.1 * extent / extent.max(initial=1), count)]
    members, half = np.zeros((len(found), network.node_count), dtype=bool), (network.grades.load > 0) / 2
    members[np.arange(len(found))[:, None], found] = True
    return _rounded(network.rows(members, leaving=half, inside=half, upper=1))


def crossing_routes(
    network: Network, routes: Ints, values: Floats, alive: Bools, count: int, limit: float
) -> Rows:
    """The routes that use an edge, and those that hold a turbine k and stand in that edge's way: at most one.

    In its way is a route that crosses it, or holds one of its ends without using it. Before rounding, the
    edge weighs 1, k nearly 1, and each arc in the way the little that k lacks.
    """
    n, held, (route, place) = network.turbine_count, _held(network, routes), np.nonzero(routes != NO_COLUMN)
    ends = np.sort(np.divmod(routes[route, place] % network.link_count, network.node_count), axis=0).T
    edges, edge_of = np.unique(ends, axis=0, return_inverse=True)
    uses, pairs = np.zeros((len(edges), len(routes))), network.nodes[edges]
    uses[edge_of, route] = 1
    holds_end = np.pad(held.T, ((0, network.node_count - n), (0, 0)))[edges].sum(axis=1)
    in_the_way = (network.problem.links.crossing(pairs, pairs) @ uses + holds_end > 0) & (uses == 0)
    weight = (uses @ values)[:, None] + (in_the_way * values) @ held
    third = weight.argmax(axis=1)
    violated = np.flatnonzero(weight.max(axis=1) > limit + _VIOLATION)
    triples = np.column_stack([edges[:, 0], np.where(edges[:, 1] < n, edges[:, 1], edges[:, 0]), third])
    chosen = violated[_spread(triples[violated], weight.max(axis=1)[violated], count)]

    is_tie, little = network.grades.load == 0, 0.5 / (routes.shape[1] + 2)
    usable = np.flatnonzero(np.concatenate([alive[~is_tie].any(axis=0), alive[is_tie].any(axis=0)]))
    tails, blocking = (
        usable // network.node_count,
        network.problem.links.crossing(pairs[chosen], network.pairs(usable)),
    )
    arcs, weights = [], []
    for (a, b), crossed in zip(edges[chosen].tolist(), blocking, strict=True):
        own, others = network.edge_arcs(a, b), usable[crossed | (tails == a) | ((tails == b) & (b < n))]
        arcs.append(np.append(own, others))
        weights.append(np.repeat([1 - little * (1 + (b < n)), little], [len(own), len(others)]))
    members = third[chosen, None] == np.arange(network.node_count)
    rows = network.rows(members, leaving=(1 - little) * ~is_tie, upper=1, arcs=arcs)
    return _rounded(replace(rows, entry_value=np.concatenate([[], *weights])))


def _rounded(rows: Rows) -> Rows:
    return replace(rows, rounded=np.ones(len(rows), dtype=bool))
