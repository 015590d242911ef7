"""What the two models share: the links y, and every rule that can be said of links and their loads."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from wfcr.models.graph import Graph

Model = Any  # Pyomo's components are attributes made at run time


def new_model(name: str, graph: Graph) -> Model:
    model = pyo.ConcreteModel(name)
    model._graph = graph
    model.turbines = pyo.Set(initialize=graph.turbines)
    model.substations = pyo.Set(initialize=graph.substations)
    model.arcs = pyo.Set(dimen=2, initialize=list(graph.length))
    model.y = pyo.Var(model.arcs, domain=pyo.Binary)
    model.tie = pyo.Var(graph.ties, domain=pyo.Binary)
    return model


def links_out(model: Model, node: int) -> Any:
    return pyo.quicksum(model.y[node, j] for j in model._graph.heads[node])


def links_in(model: Model, node: int) -> Any:
    return pyo.quicksum(model.y[i, node] for i in model._graph.tails[node])


def between(model: Model, a: int, b: int) -> list[Any]:
    """The variables that join two nodes: a link either way, or a tie."""
    links = [model.y[arc] for arc in ((a, b), (b, a)) if arc in model._graph.length]
    return links + [model.tie[tie] for tie in ((a, b), (b, a)) if tie in model.tie]


def row(relation: Any) -> Any:
    """A relation as a constraint. Over an empty sum Python has already decided it."""
    if isinstance(relation, bool):
        return pyo.Constraint.Skip if relation else pyo.Constraint.Infeasible
    return relation


def add_rules(
    model: Model, load: Callable[[int, int], Any], uses: Callable[[int], Any], spare_feeders: Any = None
) -> Any:
    """Add the limits and design rules, and return what they cost.

    ``load(i, j)`` is the load on an arc, and ``uses(cable)`` the number of links built with a cable.
    """
    graph: Graph = model._graph
    problem, n = graph.problem, len(graph.turbines)
    spare = spare_feeders if spare_feeders is not None else dict.fromkeys(graph.substations, 0)

    @model.Constraint(model.substations)
    def feeder_limit(model: Model, h: int) -> Any:
        return row(links_in(model, h) - spare[h] <= int(problem.feeder_limits[h - n]))

    if problem.total_feeder_limit < min(n, problem.feeder_limits.sum()):
        feeders = sum(links_in(model, h) - spare[h] for h in graph.substations)
        model.total_feeder_limit = pyo.Constraint(rule=lambda _: row(feeders <= problem.total_feeder_limit))

    @model.Constraint(list(graph.substations) if problem.max_load else [])
    def load_limit(model: Model, h: int) -> Any:
        return row(sum(load(i, h) for i in graph.tails[h]) <= int(problem.load_limits[h - n]))

    @model.Constraint(list(problem.limited_cables))
    def usage_limit(model: Model, cable: int) -> Any:
        return row(uses(cable) <= problem.limited_cables[cable])

    @model.Constraint(list(graph.turbines) if problem.in_link_limit is not None else [])
    def in_link_limit(model: Model, h: int) -> Any:
        return row(links_in(model, h) <= problem.in_link_limit)

    @model.Constraint(problem.required_pairs)
    def required(model: Model, a: int, b: int) -> Any:
        return row(sum(between(model, a, b)) == 1)

    if problem.balanced:
        _add_balance(model, load)
    cost = _add_rings(model) if problem.topology == "ring" else 0
    if problem.branch_price:
        model.extra_links = pyo.Var(model.turbines, domain=pyo.NonNegativeIntegers, bounds=(0, n))
        model.branching = pyo.Constraint(
            model.turbines, rule=lambda m, h: m.extra_links[h] >= links_in(m, h) - 1
        )
        cost += problem.branch_price * pyo.quicksum(model.extra_links.values())
    return cost


def set_objective(model: Model, cost: Any) -> None:
    model.cost = pyo.Objective(expr=cost)
    model._own_cost = [model.cost.expr]  # so that a changed objective is noticed


def _add_balance(model: Model, load: Callable[[int, int], Any]) -> None:
    graph: Graph = model._graph
    capacity, spread = graph.problem.capacity, int(graph.problem.units.max())
    feeders = [(i, h) for h in graph.substations for i in graph.tails[h]]
    model.lightest = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, capacity))

    @model.Constraint(feeders)
    def not_too_light(model: Model, i: int, h: int) -> Any:
        return load(i, h) >= model.lightest - capacity * (1 - model.y[i, h])

    @model.Constraint(feeders)
    def not_too_heavy(model: Model, i: int, h: int) -> Any:
        return load(i, h) <= model.lightest + spread


def _add_rings(model: Model) -> Any:
    graph: Graph = model._graph

    @model.Constraint(model.turbines)
    def ring(model: Model, h: int) -> Any:
        ties = (model.tie[min(h, j), max(h, j)] for j in graph.heads[h] if j in graph.turbines)
        return row(links_in(model, h) + sum(ties) == 1)

    price = float(graph.problem.cable_prices[graph.problem.tie_cable, 0])
    return pyo.quicksum(price * graph.length[tie] * model.tie[tie] for tie in graph.ties)
