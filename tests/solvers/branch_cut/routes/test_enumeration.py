import numpy as np
import pytest
from all_routes import (
    all_routes,
    along,
    nesting_network,
    random_costs,
    route_network,
    tables_of,
    tree_network,
)

from wfcr.core.support.arrays import as_masks
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes import pricing
from wfcr.solvers.branch_cut.routes.route_cuts import crossing_routes, small_enclosures, subset_rows
from wfcr.solvers.branch_cut.routes.route_enumeration import RouteEnumerator
from wfcr.solvers.branch_cut.routes.route_list import RouteList, route_coefficients
from wfcr.solvers.branch_cut.routes.subtree_enumeration import SubtreeEnumerator

NETWORKS = [(route_network, 8), (tree_network, 6), (nesting_network, 5)]


@pytest.mark.parametrize(
    ("make", "seed"), [(make, seed) for make, count in NETWORKS for seed in range(count)]
)
def test_an_enumeration_lacks_no_route_below_what_it_claims(make, seed, monkeypatch):
    monkeypatch.setattr(pricing, "NEAR", 3)
    network, random = make(seed), np.random.default_rng(seed)
    ng_sets, costs = pricing.NgSets(network, 6), random_costs(network, random)
    routes, unfixed = all_routes(network, ng_sets.width), np.isfinite(costs)
    some = network, routes[random.integers(len(routes), size=12)], np.full(12, 0.4)
    blocks, inside = [crossing_routes(*some, unfixed, 9, 1)], None
    if ng_sets.enclosures is not None:
        ng_sets.enclosures.allow(unfixed)
        inside = as_masks(ng_sets.enclosures.regions(some[1]).inside, network.turbine_count)
        blocks.append(small_enclosures(*some, 0, inside))
    rows = Rows.join([subset_rows(*some, 9, 1, inside), *blocks])
    duals = -random.uniform(0, 40, len(rows))
    true = along(routes, costs) - duals @ route_coefficients(ng_sets, rows, routes)
    whole_list = RouteList(ng_sets, routes)
    whole_list.add_rows(rows)
    assert len(rows) and whole_list.reduced_costs(costs, duals) == pytest.approx(true)

    limit, completion = np.quantile(true, 0.6) + 1e-3, tables_of(ng_sets, costs, rows, duals)
    assert completion.best <= true.min() + 1e-9 and (along(routes, completion.reduced) <= true + 1e-9).all()
    for most, most_parts in (10**6, 10**6), (10, 10**6), (10**6, 6):
        found = (SubtreeEnumerator if ng_sets.forks else RouteEnumerator)(completion, limit).routes(
            most, most_parts
        )
        listed = dict(zip(map(tuple, np.sort(found.routes).tolist()), found.costs, strict=True))
        assert len(listed) == len(found.routes) and (found.complete_to == limit or most != most_parts)
        for route, cost in zip(map(tuple, np.sort(routes).tolist()), true, strict=True):
            if cost < found.complete_to - 1e-6 or route in listed:
                assert listed.pop(route) == pytest.approx(cost, abs=1e-3)
        assert not listed
