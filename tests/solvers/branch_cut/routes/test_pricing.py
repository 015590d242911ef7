import numpy as np
import pytest
from all_routes import all_routes, along, random_costs, route_network, tables_of, tree_network

from wfcr.solvers.branch_cut.routes import pricing


@pytest.mark.parametrize("seed", range(24))
def test_with_full_memory_the_cheapest_path_is_the_cheapest_route(seed):
    network = route_network(seed)
    ng_sets, costs = pricing.NgSets(network, 6), random_costs(network, np.random.default_rng(seed))
    prices, routes = tables_of(ng_sets, costs), all_routes(network, ng_sets.width, crossed=True)
    assert prices.best == pytest.approx(along(routes, costs).min(initial=np.inf))
    assert along(prices.routes(3), costs).min(initial=np.inf) == pytest.approx(prices.best)


@pytest.mark.parametrize("seed", range(36))
def test_far_links_and_a_short_memory_only_lower_the_prices(seed, monkeypatch):
    monkeypatch.setattr(pricing, "NEAR", 2 + 2 * (seed > 30))
    network = route_network(seed) if seed < 24 else tree_network(seed)
    ng_sets, costs = (
        pricing.NgSets(network, 1 + seed % 2 + 2 * (seed > 30)),
        random_costs(network, np.random.default_rng(seed)),
    )
    prices, routes = tables_of(ng_sets, costs), all_routes(network, ng_sets.width, crossed=True)
    assert prices.best <= along(routes, costs).min(initial=np.inf) + 1e-9
    through = np.append(prices._through_columns, -np.inf)[routes].max(axis=1)
    assert (through <= along(routes, costs) + 1e-9).all()
