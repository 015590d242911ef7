"""Long links that pick up a turbine on their way home."""

import numpy as np

import wfcr
from wfcr.core.problem.layout import Layout
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import UNKNOWN, Edges
from wfcr.heuristics.state.route_seeds import draw_seeds, passing_links
from wfcr.heuristics.state.route_tables import RouteTables


def two_rows():
    """Strings of five, in a near row and a far one. Turbine 2 lies nearly on the feeder of turbine 20."""
    near = [(200.0 * k - 400, 2000 + k**2) for k in range(20)]
    far = [(200.0 * k + 30, 9000 + k**2) for k in range(20)]
    problem = wfcr.Problem(near + far, [(0, 0)], [(5, 100)], topology="radial")
    layout = Layout(np.array([40 if k % 5 == 0 else k - 1 for k in range(40)]))
    costs = Costs(problem)
    return RouteTables(costs, Edges(costs, reach=9), layout)


def test_the_table_has_a_link_to_a_turbine_on_the_way_home_and_none_across():
    edges = two_rows().edges
    assert 5 in edges.homeward[20] and 5 not in edges.nearest[20]
    assert edges.number[20, 5] != UNKNOWN
    assert edges.number[20, 15] == UNKNOWN


def test_a_far_route_whose_feeder_passes_a_turbine_is_ruined_with_it():
    tables = two_rows()
    routes = tables.start
    passing = passing_links(tables, routes)
    row, place = passing.row[2, 0], passing.place[2, 0]
    assert routes[row, place : place + 2].tolist() == [40, 20]
    seeds = draw_seeds(tables, routes, passing, np.full(100, 2), np.random.default_rng(0))
    assert (seeds[:, 1] == 20).sum() >= 5 and seeds.max() < 40
