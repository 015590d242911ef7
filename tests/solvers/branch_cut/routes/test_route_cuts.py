import networkx as nx
import numpy as np
import pytest
import shapely
from all_routes import all_routes, nesting_network, route_network, tree_network
from farms import layouts
from lp_points import columns_of

import wfcr
from wfcr.core.support.arrays import as_masks
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.routes.pricing import NgSets
from wfcr.solvers.branch_cut.routes.route_cuts import (
    crossing_routes,
    no_repeats,
    small_enclosures,
    subset_rows,
)
from wfcr.solvers.branch_cut.routes.route_list import route_coefficients


def routes_of(ng_sets, successor, ties):
    """The columns of each string, ring or branch of a layout."""
    columns, n = columns_of(ng_sets.network, successor, ties), ng_sets.network.turbine_count
    links = [*enumerate(successor), *ties]
    graph = nx.Graph([(a, b if b < n else a) for a, b in links])
    routes = [columns[[a in part for a, _ in links]] for part in nx.connected_components(graph)]
    return np.array([np.pad(own, (0, ng_sets.width - len(own)), constant_values=-1) for own in routes])


def hoods_of(network):
    ng_sets = NgSets(network, 6)
    if ng_sets.enclosures is not None:
        ng_sets.enclosures.allow(np.isfinite(network.costs))
    return ng_sets


def inside_of(ng_sets, routes):
    return as_masks(ng_sets.enclosures.regions(routes).inside, ng_sets.network.turbine_count)


def activities(ng_sets, rows, valid):
    """As (rows, layouts)."""
    starts = np.cumsum([0, *map(len, valid[:-1])])
    return np.add.reduceat(route_coefficients(ng_sets, rows, np.vstack(valid)), starts, axis=1)


def test_no_cut_on_routes_removes_a_valid_layout():
    random, seen, tight = np.random.default_rng(0), 0, 0
    for network in [*map(route_network, range(10)), *map(tree_network, range(4))]:
        ng_sets, unfixed = hoods_of(network), np.isfinite(network.costs)
        routes, valid = all_routes(network, ng_sets.width), list(layouts(network.problem))
        if valid := [routes_of(ng_sets, *valid[k][1:]) for k in random.permutation(len(valid))[:60]]:
            for family in ["subsets", "crossings"] * 3:
                point = network, routes[random.integers(len(routes), size=6)], random.uniform(0.3, 0.6, 6)
                rows = (
                    subset_rows(*point, 9, 1)
                    if family == "subsets"
                    else crossing_routes(*point, unfixed, 9, 1)
                )
                slack = rows.upper[:, None] - activities(ng_sets, rows, valid)
                assert (slack >= 0).all()
                seen, tight = seen + len(rows), tight + (slack == 0).sum()
    assert seen > 200 and tight > 1000


@pytest.mark.long
def test_no_cut_on_what_rings_go_round_removes_a_valid_layout():
    random, nested, parted, enclosed = np.random.default_rng(0), 0, 0, 0
    for network in map(nesting_network, range(6)):
        ng_sets = hoods_of(network)
        routes = all_routes(network, ng_sets.width)
        valid = [routes_of(ng_sets, *own[1:]) for own in layouts(network.problem)]
        nested += inside_of(ng_sets, np.vstack(valid)).any(axis=1).sum()
        odds = 0.05 + inside_of(ng_sets, routes).any(axis=1)
        for _ in range(6):
            some = routes[random.choice(len(routes), 5, p=odds / odds.sum())]
            point, inside = (network, some, random.uniform(0.3, 0.6, 5)), inside_of(ng_sets, some)
            parting, enclosing = subset_rows(*point, 20, 1, inside), small_enclosures(*point, 0, inside)
            for rows in parting, enclosing:
                assert (route_coefficients(ng_sets, rows, some) @ point[2] > rows.upper).all()
                assert (activities(ng_sets, rows, valid) <= rows.upper[:, None] + 1e-9).all()
            parted += len(parting) - len(subset_rows(*point, 20, 1))
            enclosed += len(enclosing)
    assert nested > 5 and parted > 0 and enclosed > 10


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_the_inside_of_a_ring_is_that_of_its_polygon(seed):
    ng_sets = hoods_of(network := nesting_network(seed))
    routes, problem = all_routes(network, ng_sets.width)[::5], network.problem
    for route, inside in zip(routes, inside_of(ng_sets, routes), strict=True):
        pairs = network.pairs(route[route >= 0])
        area = shapely.build_area(
            shapely.union_all([shapely.LineString(problem.links.path(*own)) for own in pairs])
        )
        is_closed = len(set(pairs[pairs >= network.turbine_count].tolist())) == 1
        assert (
            inside.tolist()
            == (shapely.contains_xy(area, *problem.nodes[: len(inside)].T) & is_closed).tolist()
        )


@pytest.mark.parametrize(("shift", "is_tight"), [(0, False), (1, True)])
def test_a_ring_that_a_cable_can_slip_out_of_has_no_inside(shift, is_tight):
    # Turbine 2 lies inside the ring of 0 and 1, and its link to 3 passes over turbine 0.
    turbines = [(1000, 0), (1000, 2000), (800, 200), (1300 + shift, -300)]
    ng_sets = hoods_of(Network(wfcr.Problem(turbines, [(0, 0)], [(1, 100)], topology="ring")))
    ring = routes_of(ng_sets, [4, 4, 4, 4], [(0, 1), (2, 3)])[:1]
    assert inside_of(ng_sets, ring).tolist() == [[False, False, is_tight, False]]


def test_a_route_that_meets_a_turbine_twice_is_cut_off():
    ng_sets = hoods_of(network := Network(wfcr.instances.grid(1, 3).replace(topology="radial")))
    true, false = (
        np.ravel_multi_index(([0, 1, 2], tails, [*tails[1:], 3]), network.costs.shape)
        for tails in ([0, 1, 2], [0, 1, 0])
    )
    rows = no_repeats(network, routes := np.array([true, false]), np.ones(2), 0)
    assert (route_coefficients(ng_sets, rows, routes) > rows.upper).tolist() == [[False, True]]
    assert not len(no_repeats(network, routes[:1], np.ones(1), 0))
