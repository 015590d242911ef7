"""The load-indexed model that the exact method solves, stated for any solver."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from wfcr.core.problem.linear import Term
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.grades import grade_costs, grades_of
from wfcr.core.support.arrays import Bools, divided_up
from wfcr.core.support.errors import InputError
from wfcr.models.blueprint import Blueprint, Expression, Model
from wfcr.models.common import finish, is_built, links_in, links_out, new_model, row
from wfcr.models.graph import Arc, Graph
from wfcr.models.rule_components import add_rules


def loads_model(problem: Problem) -> Model:
    """The load-indexed model that `exact` solves, without its no-cross rows.

    ``y[i, j]`` builds an arc, and ``x[i, j, q, c]`` says that i sends exactly q to j, on cable c.

    Args:
        problem: The farm and its rules.
    """
    return build_loads(problem, lean=False)


def build_loads(problem: Problem, lean: bool = True, only: Bools | None = None) -> Model:
    """`loads_model`. A model that no user will add to can be ``lean``, without the dearer cables.

    ``only`` marks the columns to keep, as (the lean grades, turbines, nodes).
    """
    if len(problem.steiner_points):
        raise InputError("the loads model has no Steiner points; use the flow model")
    grades = grades_of(problem, every_cable=not lean)
    graph = Graph(problem, grades, len(grades), None if only is None else np.asarray(only.any(axis=0)))
    least = problem.least_load - (problem.total_feeder_limit - 1) * problem.capacity
    costs = grade_costs(problem, grades, np.array(graph.turbines), problem.links.length, least)
    possible = np.isfinite(costs)
    if only is not None:
        possible &= only
    choices: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)  # loads and cables
    for grade, i, j in np.argwhere(possible & (grades.load > 0)[:, None, None]).tolist():
        choices[i, j].append((int(grades.load[grade]), int(grades.cable[grade])))

    model = new_model(Blueprint("loads", graph))
    model.choices = pyo.Set(
        dimen=4, initialize=[(*arc, *pair) for arc, pairs in choices.items() for pair in pairs]
    )
    model.x = pyo.Var(model.choices, domain=pyo.Binary)

    def load(i: int, j: int) -> Expression:
        return pyo.quicksum(q * model.x[i, j, q, c] for q, c in choices[i, j])

    @model.Constraint(model.arcs)
    def one_load(model: Model, i: int, j: int) -> Expression:
        return pyo.quicksum(model.x[i, j, q, c] for q, c in choices[i, j]) == model.y[i, j]

    @model.Constraint(model.turbines)
    def one_link_out(model: Model, h: int) -> Expression:
        return row(links_out(model, h) == is_built(model, h))

    @model.Constraint(model.turbines)
    def load_balance(model: Model, h: int) -> Expression:
        sent = pyo.quicksum(load(h, j) for j in graph.heads[h])
        received = pyo.quicksum(load(i, h) for i in graph.tails[h])
        return row(sent - received == int(problem.units[h]) * is_built(model, h))

    @model.Constraint()
    def enough_feeders(model: Model) -> Expression:
        fewest = problem.fewest_feeders
        if problem.site_choice:
            fewest = divided_up(problem.least_load, problem.capacity)
        return row(sum(links_in(model, h) for h in graph.substations) >= fewest)

    def on_arc(term: Term, arc: Arc) -> Expression:
        if term.what == "link" and term.cable is None and term.load is None:
            return model.y[arc]
        fitting = ((q, c) for q, c in choices[arc] if term.load in (None, q) and term.cable in (None, c))
        return pyo.quicksum((q if term.what == "load" else 1) * model.x[*arc, q, c] for q, c in fitting)

    prices = problem.cable_prices.tolist()
    cost = pyo.quicksum(graph.length[i, j] * prices[c][q] * used for (i, j, q, c), used in model.x.items())
    cost += add_rules(model, on_arc)
    finish(model, cost)
    return model
