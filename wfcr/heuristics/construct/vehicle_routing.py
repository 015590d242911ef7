"""Strings and rings as vehicle routes, found by PyVRP (Wouda, Lan and Kool, 2024).

A string is an open route of a cable's capacity, and a ring a closed route of twice that. PyVRP knows
neither cable types nor crossings, so it gets one weight for each link, and our own search finishes
its routes.
"""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.state.cost import Costs

if TYPE_CHECKING:
    import pyvrp

_TYPICAL_WEIGHT = 1000  # PyVRP counts in whole numbers
_BARRED = 300 * _TYPICAL_WEIGHT
_LOAD_STEP = 10  # so that its penalty for a unit of overload can be fine or prohibitive
_NOT_REQUIRED = 10 * _TYPICAL_WEIGHT  # is added to other links, and taken off required ones
_MOST_PENALTY = 10 * _TYPICAL_WEIGHT / _LOAD_STEP
_SPARE_FEEDERS = 8  # beyond twice the fewest
_SEEDS = 2**32


def plain_weights(costs: Costs) -> Floats:
    """What each link would cost on a full string: a feeder at the top price, any other at the mean."""
    capacity = costs.problem.capacity
    inner = costs.price[1 : max(2, capacity)].mean()
    return costs.length * np.where(np.arange(costs.node_count) < costs.n, inner, costs.price[capacity])


def find_routes(costs: Costs, weights: Floats, budget: Budget, steps: int | None) -> list[list[int]]:
    """Routes of little weight, which is (turbines, nodes), after so many steps or at the deadline."""
    n = costs.n
    is_ring = costs.problem.shape is Shape.RINGS
    scaled = _scaled(costs, weights)
    home = n + scaled[:, n:].argmin(axis=1)  # all substations count as one depot
    table = np.zeros((n + 1, n + 1), dtype=np.int64)
    table[1:, 1:] = np.maximum(scaled[:, :n], 0)
    table[0, 1:] = np.maximum(scaled[np.arange(n), home], 0)
    if is_ring:
        table[1:, 0] = table[0, 1:]
    np.fill_diagonal(table, 0)
    best = _search(_routing_problem(costs, table), replace(budget, iterations=steps))
    routes = []
    for route in best.routes():
        turbines = [stop.idx for stop in route if stop.is_client()]
        end = int(home[turbines[-1]]) if is_ring else costs.node_count
        routes.append([int(home[turbines[0]]), *turbines, end])
    return routes


def _scaled(costs: Costs, weights: Floats) -> Floats:
    scaled = np.minimum(weights * _TYPICAL_WEIGHT / costs.typical_link, _BARRED)
    scaled = np.where(costs.allowed, scaled, _BARRED)
    if costs.problem.required_links:
        # Every turbine has two edges, so a sum added to all the others changes no choice.
        turbine_ends = np.where(np.arange(costs.node_count) < costs.n, 1, 0.5)
        scaled += np.where(costs.required, -_NOT_REQUIRED, _NOT_REQUIRED) * turbine_ends
    return scaled


def _routing_problem(costs: Costs, table: Any) -> "pyvrp.ProblemData":
    import pyvrp

    problem = costs.problem
    strings = problem.shape.feeders_a_branch
    most_feeders = min(problem.total_feeder_limit, 2 * problem.fewest_feeders + _SPARE_FEEDERS)
    _, capacity = costs.feeder_window(min(problem.total_feeder_limit, problem.fewest_feeders))
    powers = problem.units.tolist()
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in table],
        [pyvrp.Client(place, delivery=[power * _LOAD_STEP]) for place, power in enumerate(powers, 1)],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(max(1, most_feeders // strings), [strings * capacity * _LOAD_STEP])],
        [table],
        [np.zeros_like(table)],
    )


def _search(data: "pyvrp.ProblemData", budget: Budget) -> "pyvrp.Solution":
    import pyvrp

    steps = 0

    def stop(best_cost: float) -> bool:
        nonlocal steps
        steps += 1
        return budget.expired or (budget.iterations is not None and steps > budget.iterations)

    # Its defaults are for runs of minutes: the penalty starts far too high, and adapts too slowly.
    parameters = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(history_length=100),
        penalty=pyvrp.PenaltyParams(
            solutions_between_updates=50,
            min_penalty=1,
            max_penalty=_MOST_PENALTY,
        ),
        neighbourhood=pyvrp.search.NeighbourhoodParams(num_neighbours=20),
    )
    with warnings.catch_warnings(action="ignore"):  # that it can't keep the loads; the check will say so
        return pyvrp.solve(data, stop, budget.seed % _SEEDS, collect_stats=False, params=parameters).best
