"""What the two models share: their sets, the links y and the ties."""

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from wfcr.models.blueprint import Blueprint, BuiltVariable, Expression, Model


def new_model(blueprint: Blueprint) -> Model:
    """A model with the sets and variables that both formulations have."""
    model = pyo.ConcreteModel(blueprint.kind)
    graph = blueprint.graph
    model.wfcr = blueprint
    model.turbines = pyo.Set(initialize=graph.turbines)
    model.substations = pyo.Set(initialize=graph.substations)
    model.arcs = pyo.Set(dimen=2, initialize=list(graph.length))
    model.y = pyo.Var(model.arcs, domain=pyo.Binary)
    model.tie = pyo.Var(graph.ties, domain=pyo.Binary)
    if graph.problem.chooses_turbines:
        model.built = pyo.Var(model.turbines, domain=pyo.Binary)
    return model


def is_built(model: Model, node: int) -> Expression:
    """The variable of an optional turbine, or else 1."""
    if model.wfcr.graph.problem.chooses_turbines and node in model.turbines:
        return model.built[node]
    return 1


def links_out(model: Model, node: int) -> Expression:
    """The sum of the links that leave a node."""
    return pyo.quicksum(model.y[node, j] for j in model.wfcr.graph.heads[node])


def links_in(model: Model, node: int) -> Expression:
    """The sum of the links that enter a node."""
    return pyo.quicksum(model.y[i, node] for i in model.wfcr.graph.tails[node])


def between(model: Model, a: int, b: int) -> list[VarData]:
    """The variables that join two nodes: a link either way, or a tie."""
    links = [model.y[arc] for arc in ((a, b), (b, a)) if arc in model.wfcr.graph.length]
    return links + [model.tie[tie] for tie in ((a, b), (b, a)) if tie in model.tie]


def row(relation: Expression) -> Expression:
    """A relation as a constraint. Over an empty sum Python has already decided it."""
    if isinstance(relation, bool):
        return pyo.Constraint.Skip if relation else pyo.Constraint.Infeasible
    return relation


def finish(model: Model, cost: Expression) -> None:
    """Give the model its objective, and record all that it holds as ours."""
    model.cost = pyo.Objective(expr=cost)
    model.wfcr.objective = model.cost.expr
    model.wfcr.note(model.component_data_objects(pyo.Constraint))
    variables = model.component_data_objects(pyo.Var)
    model.wfcr.variables = [
        BuiltVariable(variable, variable.domain, variable.bounds) for variable in variables
    ]
