"""Every string or ring of a small farm, by brute force."""

import itertools

import numpy as np
from farms import small_farm

from wfcr.solvers.branch_cut.model.network import Network


def route_network(seed):
    rules = ["radial", "ring"][seed // 2 % 2], *["obstacle"] * (seed % 3 == 0)
    return Network(small_farm(seed, *rules, turbines=6))


def all_routes(network, width, crossed=False):
    """As (routes, width), padded with -1. With ``crossed`` also those that cross themselves."""
    n, strings = network.turbine_count, []
    for size in range(1, n + 1):
        for order in itertools.permutations(range(n), size):
            loads = np.cumsum(network.units[list(order)])
            if np.isin(loads, network.grades.load).all():
                for root in range(n, network.node_count):
                    place = np.searchsorted(network.grades.load, loads), order, (*order[1:], root)
                    strings.append((order, np.ravel_multi_index(place, network.costs.shape).tolist()))
    strings = [own for own in strings if np.isfinite(network.costs.take(own[1])).all()]
    routes = [columns for _, columns in strings]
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
