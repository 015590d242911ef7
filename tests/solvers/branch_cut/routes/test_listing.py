import numpy as np
import pytest
from all_routes import all_routes, along, random_costs, route_network

from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes import pricing
from wfcr.solvers.branch_cut.routes.listing import Lister
from wfcr.solvers.branch_cut.routes.route_cuts import crossing_routes, subset_rows


@pytest.mark.parametrize("most", [10**6, 12])
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 6, 7])
def test_a_listing_lacks_no_route_below_what_it_claims(seed, most, monkeypatch):
    monkeypatch.setattr(pricing, "NEAR", 3)
    network, random = route_network(seed), np.random.default_rng(seed)
    hoods, costs = pricing.Neighbourhoods(network), random_costs(network, random)
    routes, alive = all_routes(network, hoods.width), np.isfinite(costs)
    some = routes[random.integers(len(routes), size=8)], np.full(8, 0.5)
    rows = Rows.join([subset_rows(network, *some, 9, 1), crossing_routes(network, *some, alive, 9, 1)])
    duals = -random.uniform(0, 40, len(rows))
    counts = [np.floor(rows.matrix(network.describe(own[own >= 0])).sum(axis=1) + 1e-6) for own in routes]
    true = along(routes, costs) - np.array(counts) @ duals
    limit = np.quantile(true, 0.6) + 1e-3
    found = Lister(pricing.Prices(hoods, costs), limit, rows, duals).routes(most)
    listed = dict(zip(map(tuple, np.sort(found.routes).tolist()), found.costs, strict=True))
    assert len(rows) and (found.complete_to == limit or most < 100)
    for route, cost in zip(map(tuple, np.sort(routes).tolist()), true, strict=True):
        if cost < found.complete_to - 1e-6 or route in listed:
            assert listed[route] == pytest.approx(cost, abs=1e-3)
