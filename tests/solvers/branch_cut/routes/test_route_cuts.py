import networkx as nx
import numpy as np
import pytest
from all_routes import all_routes, route_network
from farms import layouts
from lp_points import columns_of

from wfcr.solvers.branch_cut.routes.pricing import Neighbourhoods
from wfcr.solvers.branch_cut.routes.route_cuts import crossing_routes, subset_rows


def routes_of(network, successor, ties):
    """The columns of each string or ring of a layout."""
    columns, n = columns_of(network, successor, ties), network.turbine_count
    links = [*enumerate(successor), *ties]
    graph = nx.Graph([(a, b if b < n else a) for a, b in links])
    return [columns[[a in part for a, _ in links]] for part in nx.connected_components(graph)]


@pytest.mark.parametrize("family", ["subsets", "crossings"])
def test_no_cut_on_routes_removes_a_valid_layout(family):
    random, seen, tight = np.random.default_rng(0), 0, 0
    for network in map(route_network, range(12)):
        routes, alive = all_routes(network, Neighbourhoods(network).width), np.isfinite(network.costs)
        if not (valid := [routes_of(network, *own[1:]) for own in layouts(network.problem)]):
            continue
        for _ in range(3):
            point = network, routes[random.integers(len(routes), size=6)], random.uniform(0.3, 0.6, 6)
            rows = subset_rows(*point, 9, 1) if family == "subsets" else crossing_routes(*point, alive, 9, 1)
            seen += len(rows)
            for layout in (valid[k] for k in random.permutation(len(valid))[:20]):
                total = sum(np.floor(rows.matrix(network.describe(own)).sum(axis=1) + 1e-6) for own in layout)
                assert (total <= rows.upper).all()
                tight += (total == rows.upper).sum()
    assert seen > 50 and tight > 300
