"""Strings and rings as vehicle routes, found by PyVRP (Wouda, Lan and Kool, 2024).

A string is an open route of a cable's capacity, and a ring a closed route of twice that. PyVRP knows
neither cable types nor crossings, so it gets one weight for each link, and our own search finishes
its routes.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.state.cost import Costs

_TYPICAL_WEIGHT = 1000  # PyVRP counts in whole numbers
_BARRED = 300 * _TYPICAL_WEIGHT
_LOAD_STEP = 10  # so that its penalty for a unit of overload can be fine or prohibitive


def plain_weights(costs: Costs) -> Floats:
    """What each link would cost on a full string: a feeder at the top price, any other at the mean."""
    capacity = costs.problem.capacity
    inner = costs.price[1 : max(2, capacity)].mean()
    return costs.length * np.where(np.arange(costs.node_count) < costs.n, inner, costs.price[capacity])


def find_routes(
    costs: Costs, weights: Floats, budget: Budget, steps: int | None, start: list[list[int]] | None = None
) -> list[list[int]]:
    """Routes of little weight, which is (turbines, nodes), after so many steps or at the deadline."""
    import pyvrp

    problem = costs.problem
    n = costs.n
    is_ring = costs.problem.shape is Shape.RINGS
    scaled = np.where(
        costs.allowed, np.minimum(weights * _TYPICAL_WEIGHT / costs.typical_link, _BARRED), _BARRED
    )
    if (
        problem.required_links
    ):  # every turbine has two edges, so a sum added to all the others changes no choice
        scaled += (
            10
            * _TYPICAL_WEIGHT
            * (1 - 2 * costs.required)
            * np.where(np.arange(costs.node_count) < n, 1, 0.5)
        )
    home = n + scaled[:, n:].argmin(axis=1)  # all substations count as one depot
    table: Any = np.zeros((n + 1, n + 1), dtype=np.int64)
    table[1:, 1:] = np.maximum(scaled[:, :n], 0)
    table[0, 1:] = np.maximum(scaled[np.arange(n), home], 0)
    table[1:, 0] = table[0, 1:] * is_ring
    np.fill_diagonal(table, 0)
    strings = 1 + is_ring
    vehicles = max(1, min(problem.total_feeder_limit, 2 * problem.fewest_feeders + 8) // strings)
    capacity = costs.feeder_window(min(problem.total_feeder_limit, problem.fewest_feeders))[1]
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in range(n + 1)],
        [
            pyvrp.Client(k + 1, delivery=[power * _LOAD_STEP])
            for k, power in enumerate(problem.units.tolist())
        ],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(vehicles, [strings * capacity * _LOAD_STEP])],
        [table],
        [np.zeros_like(table)],
    )
    first = (
        pyvrp.Solution(data, [route[1:-1] for route in start]) if start and len(start) <= vehicles else None
    )
    best = _search(data, replace(budget, iterations=steps), first)
    visits = [[stop.idx for stop in route if stop.is_client()] for route in best.routes()]
    return [[int(home[way[0]]), *way, int(home[way[-1]]) if is_ring else costs.node_count] for way in visits]


def _search(data: Any, budget: Budget, first: Any) -> Any:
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
            max_penalty=10 * _TYPICAL_WEIGHT / _LOAD_STEP,
        ),
        neighbourhood=pyvrp.search.NeighbourhoodParams(num_neighbours=20),
    )
    with warnings.catch_warnings(action="ignore"):  # that it can't keep the loads; the check will say so
        return pyvrp.solve(
            data, stop, budget.seed % 2**32, False, params=parameters, initial_solution=first
        ).best
