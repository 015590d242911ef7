"""Non-robust cuts, which count whole routes. Only enumeration can price their duals."""

from dataclasses import replace

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, smallest, sums_by
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import PARTING, REPEATING, Rows
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN

_VIOLATION = 0.03
_CUTS_A_TURBINE = 4
_A_REPEAT = 0.25  # its dual falls on routes all over the farm, so it must count for more of the cap
_CONSIDERED = 30  # cuts, for each that may be taken
_SOMETIMES = 0.02  # the least use of the routes that bring two turbines together
_ALWAYS = 1 - 1e-3
_WEIGHT_OF_EXTENT = 0.1  # of the widest triple, beside its violation


def _held(network: Network, routes: Ints) -> Floats:
    """Which turbines each route holds, as (routes, turbines)."""
    route, place = np.nonzero(routes != NO_COLUMN)
    found = network.describe(routes[route, place])
    held = np.zeros((len(routes), network.turbine_count))
    held[route[found.load > 0], found.tail[found.load > 0]] = 1
    return held


def _spread(turbines: Ints, excess: Floats, count: int) -> list[int]:
    """The most violated cuts, with few on any one turbine. ``turbines`` is (cuts, 3)."""
    uses = [0] * (int(turbines.max(initial=0)) + 1)
    chosen: list[int] = []
    order = smallest(-excess, _CONSIDERED * count)
    for cut, cut_turbines in zip(order.tolist(), turbines[order].tolist(), strict=True):
        if len(chosen) < count and all(uses[turbine] < _CUTS_A_TURBINE for turbine in cut_turbines):
            chosen.append(cut)
            for turbine in cut_turbines:
                uses[turbine] += 1
    return chosen


def repeats(network: Network, routes: Ints) -> Floats:
    """The coefficients of `no_repeats`."""
    found = network.describe(routes)
    is_link = (routes != NO_COLUMN) & (found.load > 0)
    tails = np.sort(np.where(is_link, found.tail, -1 - np.arange(routes.shape[1])))
    return np.asarray(_A_REPEAT * (tails[:, 1:] == tails[:, :-1]).any(axis=1))


def no_repeats(network: Network, routes: Ints, values: Floats, slack: float) -> Rows:
    """No route meets a turbine twice. To bar such ng-paths outright can make enumerations far too long."""
    count = int(repeats(network, routes) @ values > slack + _VIOLATION)
    return replace(network.arc_rows([[]] * count, upper=0), trait=np.full(count, REPEATING, dtype=np.int32))


def subset_rows(
    network: Network, routes: Ints, values: Floats, count: int, limit: float, inside: Bools | None = None
) -> Rows:
    """Of the routes that hold two of three turbines, at most one is built (Jepsen et al., 2008).

    With the turbines ``inside`` each ring, so does a ring that holds one of them and parts the other two.
    """
    held = _held(network, routes).astype(np.float32)
    within = np.zeros_like(held) if inside is None else inside.astype(np.float32)
    weighted = values[:, None].astype(np.float32)
    together = held.T @ (held * weighted)
    round_it = held.T @ (within * weighted)
    is_open = (together + round_it + round_it.T > _SOMETIMES) & (together < _ALWAYS)
    triples = [np.zeros((0, 3), dtype=np.intp)]
    excess = [np.zeros(0)]
    for first in range(network.turbine_count):
        others = first + np.flatnonzero(is_open[first, first:])
        holds_first = held[:, first, None]
        on = held[:, others]
        inner = within[:, others]
        outer = 1 - on - inner
        parted = np.where(within[:, first, None] > 0, outer, inner)
        # A route through the first counts unless the other two lie on one side of it. Any other route counts
        # if it holds one of the two, and holds the other or parts it from the first.
        gains = np.where(holds_first > 0, 0, on + parted)
        losses = np.where(holds_first > 0, inner, parted)
        parts = np.vstack([gains, losses, holds_first * outer])
        signed_values = np.vstack([weighted, -weighted, -weighted])
        weight = (holds_first * weighted).sum() + parts.T @ (parts * signed_values)
        second, third = np.nonzero(np.triu(weight, 1) > limit + _VIOLATION)
        triples.append(np.column_stack([np.full(len(second), first), others[second], others[third]]))
        excess.append(weight[second, third])
    found = np.concatenate(triples)
    # Of equally violated cuts, those on close turbines also hold for most routes that are not yet in the LP.
    extent = np.ptp(network.points[network.nodes[found]], axis=1).sum(axis=1)
    scores = np.concatenate(excess) - _WEIGHT_OF_EXTENT * extent / extent.max(initial=1)
    found = found[_spread(found, scores, count)]
    members = np.zeros((len(found), network.node_count), dtype=bool)
    half = (network.grades.load > 0) / 2
    members[np.arange(len(found))[:, None], found] = True
    rows = _rounded(network.rows(members, leaving=half, inside=half, upper=1))
    if inside is None:
        return rows
    return replace(rows, trait=np.full(len(rows), PARTING, dtype=np.int32))


def small_enclosures(network: Network, routes: Ints, values: Floats, slack: float, inside: Bools) -> Rows:
    """A ring round a few turbines of a set has a small ring inside, and so light feeders from that set."""
    n = network.turbine_count
    load = network.grades.load
    unit = int(network.units.max())
    size = inside.sum(axis=1)
    route, place = np.nonzero(routes != NO_COLUMN)
    found = network.describe(routes[route, place])
    blocks = [network.arc_rows([])]
    for most in range(1, 2 * int(load.max()) // unit, 2):
        counted = (size > 0) & (size <= most)
        tries = []
        profiles = _light_feeders(load, most * unit) if most > 1 else [np.zeros(len(load))]
        for weights in profiles:
            supply = sums_by(found.tail, values[route] * weights[found.grade] * (found.head >= n), n)
            tries.append((*_most_exceeded(inside[counted], values[counted], supply), weights))
        excess, members, weights = max(tries, key=lambda scored: scored[0])
        round_members = counted & ~(inside & ~members).any(axis=1)
        needs_this_size = (size[round_members] > most - 2).any()
        if excess > slack + _VIOLATION and needs_this_size:
            feeders = np.flatnonzero(members[:, None] & (np.arange(network.node_count) >= n))
            members = np.pad(members, (0, network.node_count - n))
            row = network.rows(members[None], upper=0, arcs=[feeders], arc_weights=-weights)
            blocks.append(replace(row, trait=np.array([most], dtype=np.int32)))
    return Rows.join(blocks)


def _light_feeders(load: Ints, power: int) -> list[Floats]:
    """Weights by grade that sum to 1 or more over the two feeders of any ring of at most this power."""
    spare = power / 2 - load
    is_link = load > 0
    sloping = 0.5 + spare / max(1, 2 * min(power, load.max()) - power)
    return [is_link * profile for profile in (1.0 * (spare >= 0), sloping.clip(0, 1), 0.5 * (load < power))]


def _most_exceeded(inside: Bools, values: Floats, supply: Floats) -> tuple[float, Bools]:
    """A set whose ``supply`` falls far short of the rings round turbines of it alone, and by how much."""
    members = np.ones(len(supply), dtype=bool)
    best = (0.0, np.zeros(len(supply), dtype=bool))
    while True:
        within = values * ~(inside & ~members).any(axis=1)
        excess = float(within.sum() - supply @ members)
        if excess > best[0]:
            best = excess, members.copy()
        supplying = np.flatnonzero(members & (supply > 0))
        if not len(supplying):
            return best
        gain_without = (supply - within @ inside)[supplying]
        members[supplying[gain_without.argmax()]] = False


def crossing_routes(
    network: Network, routes: Ints, values: Floats, unfixed: Bools, count: int, limit: float
) -> Rows:
    """The routes that use an edge, and those that hold a turbine k and stand in that edge's way: at most one.

    In its way is a route that crosses it, or holds one of its ends without using it. Before rounding, the
    edge weighs 1, k nearly 1, and each arc in the way the little that k lacks.
    """
    n = network.turbine_count
    held = _held(network, routes)
    route, place = np.nonzero(routes != NO_COLUMN)
    ends = np.sort(np.divmod(routes[route, place] % network.link_count, network.node_count), axis=0).T
    edges, edge_of = np.unique(ends, axis=0, return_inverse=True)
    uses = np.zeros((len(edges), len(routes)))
    pairs = network.nodes[edges]
    uses[edge_of, route] = 1
    holds_end = np.pad(held.T, ((0, network.node_count - n), (0, 0)))[edges].sum(axis=1)
    in_the_way = (network.links.crossing(pairs, pairs) @ uses + holds_end > 0) & (uses == 0)
    weight = (uses @ values)[:, None] + (in_the_way * values) @ held
    third = weight.argmax(axis=1)
    violated = np.flatnonzero(weight.max(axis=1) > limit + _VIOLATION)
    triples = np.column_stack([edges[:, 0], np.where(edges[:, 1] < n, edges[:, 1], edges[:, 0]), third])
    chosen = violated[_spread(triples[violated], weight.max(axis=1)[violated], count)]

    is_tie = network.grades.load == 0
    little = 0.5 / (routes.shape[1] + 2)
    usable = np.flatnonzero(network.unfixed_arcs(unfixed))
    tails = usable // network.node_count
    blocking = network.links.crossing(pairs[chosen], network.pairs(usable))
    arcs = []
    weights = []
    for (a, b), crossed in zip(edges[chosen].tolist(), blocking, strict=True):
        edge_arcs = network.edge_arcs(a, b)
        others = usable[crossed | (tails == a) | ((tails == b) & (b < n))]
        arcs.append(np.append(edge_arcs, others))
        turbine_ends = 2 if b < n else 1
        weights.append(np.repeat([1 - little * turbine_ends, little], [len(edge_arcs), len(others)]))
    members = third[chosen, None] == np.arange(network.node_count)
    rows = network.rows(members, leaving=(1 - little) * ~is_tie, upper=1, arcs=arcs)
    return _rounded(replace(rows, entry_value=np.concatenate([[], *weights])))


def _rounded(rows: Rows) -> Rows:
    return replace(rows, rounded=np.ones(len(rows), dtype=bool))
