"""Every string, ring or branch of a small farm, by brute force."""

import itertools

import numpy as np
from farms import small_farm

import wfcr
from wfcr.core.problem.layout import loads_of
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.routes.pricing import RouteBounds
from wfcr.solvers.branch_cut.routes.subtree_bounds import SubtreeBounds


def route_network(seed):
    rules = ["radial", "ring"][seed // 2 % 2], *["obstacle"] * (seed % 3 == 0)
    return Network(small_farm(seed, *rules, turbines=6))


def tree_network(seed):
    return Network(small_farm(seed, *["obstacle"] * (seed % 3 == 0), turbines=5))


def nesting_network(seed):
    """Rings of up to four turbines, with room to nest. On the grids, cables pass over nodes."""
    random = np.random.default_rng(seed)
    grid = np.indices((3, 3)).reshape(2, -1).T[random.permutation(9)[:8]] * 500.0
    points = grid if seed % 2 else random.uniform(0, 1000, (8, 2)).round()
    if seed % 4 < 2:
        points = np.array(
            [(1000, 500), (1000, 0), (500, 1000), (500, 0), (0, 500), (-500, -500), (2000, 500), (-1500, 500)]
        )
        points = points + (0 if seed % 2 else random.uniform(-150, 150, (8, 2)))
    n, wreck = 7 - (seed % 5 == 4), [[(640, 210), (730, 210), (730, 330), (640, 330)]] * (seed % 3 == 0)
    return Network(wfcr.Problem(points[:n], points[n:], [(2, 100)], topology="ring", obstacles=wreck))


def tables_of(ng_sets, costs, rows=None, duals=()):
    rows = ng_sets.network.arc_rows([]) if rows is None else rows
    return (SubtreeBounds if ng_sets.forks else RouteBounds)(ng_sets, costs, rows, np.array(duals))


def _branches(network):
    n, found = network.turbine_count, []
    for successor in map(np.array, itertools.product(range(-1, network.node_count), repeat=n)):
        held = np.flatnonzero(successor >= 0)
        if (successor >= n).sum() != 1 or not np.isin(
            successor[(successor >= 0) & (successor < n)], held
        ).all():
            continue
        ends = np.append(np.where(successor < 0, n, successor), np.full(network.node_count - n, n))
        if (np.linalg.matrix_power(np.eye(len(ends))[ends], n)[:, n] == 1).all():
            loads = loads_of(ends[:n], network.units)[held]
            if np.isin(loads, network.grades.load).all():
                place = np.searchsorted(network.grades.load, loads), held, successor[held]
                found.append(np.ravel_multi_index(place, network.costs.shape).tolist())
    return [columns for columns in found if np.isfinite(network.costs.take(columns)).all()]


def all_routes(network, width, crossed=False):
    """As (routes, width), padded with -1. With ``crossed`` also those that cross themselves."""
    n, strings = network.turbine_count, []
    for size in range(1, min(n, network.problem.capacity) + 1):
        for order in itertools.permutations(range(n), size):
            loads = np.cumsum(network.units[list(order)])
            if np.isin(loads, network.grades.load).all():
                for root in range(n, network.node_count):
                    place = np.searchsorted(network.grades.load, loads), order, (*order[1:], root)
                    strings.append((order, np.ravel_multi_index(place, network.costs.shape).tolist()))
    strings = [own for own in strings if np.isfinite(network.costs.take(own[1])).all()]
    routes = [columns for _, columns in strings] if network.problem.in_link_limit == 1 else _branches(network)
    if network.problem.topology == "ring":
        routes = [
            [*first, *second, one[0] * network.node_count + other[0]]
            for (one, first), (other, second) in itertools.product(strings, repeat=2)
            if one[0] < other[0]
            and set(one).isdisjoint(other)
            and np.isfinite(network.costs[0, one[0], other[0]])
        ]

    def crosses_itself(route):
        pairs = network.pairs(np.array(route) % network.link_count)
        return network.problem.links.crossing(pairs, pairs).any()

    routes = [route + [-1] * (width - len(route)) for route in routes if crossed or not crosses_itself(route)]
    return np.array(routes, dtype=np.int32).reshape(-1, width)


def random_costs(network, random):
    return np.where(np.isfinite(network.costs), random.normal(20, 60, network.costs.shape), np.inf)


def along(routes, costs):
    return np.append(costs, 0)[routes].sum(axis=1)
