"""The flow model of Fischetti and Pisinger (2018), and its relaxations."""

import pyomo.environ as pyo

from wfcr.core.problem.linear import Index, Term
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.grades import grades_of
from wfcr.core.support.arrays import Bools
from wfcr.core.support.errors import InputError, one_of
from wfcr.models.blueprint import Blueprint, Expression, Model, SubCable
from wfcr.models.common import finish, is_built, links_in, links_out, new_model, row
from wfcr.models.graph import Arc, Graph
from wfcr.models.rule_components import add_rules
from wfcr.models.steiner import add_ties_through, required_through

RELAXATIONS = ("none", "paper", "feeders", "flow", "flow-links")


def sub_cables(problem: Problem, lean: bool) -> list[SubCable]:
    """The cables; if prices rise with the load, one for each load and cable, unless a larger is no dearer.

    A ``lean`` list lacks the cables that only a constraint which is added later could call for.
    """
    is_price_flat = problem.losses is None and (problem.outages is None or problem.shape is Shape.RINGS)
    if is_price_flat and not lean:
        return [
            SubCable(min(size, problem.capacity), cable.price + cable.installation, place)
            for place, (size, cable) in enumerate(
                zip(problem.capacities.tolist(), problem.cables, strict=True)
            )
        ]
    grades = grades_of(problem, every_cable=not lean)
    every = [
        SubCable(*grade)
        for grade in zip(grades.load.tolist(), grades.price.tolist(), grades.cable.tolist(), strict=True)
    ]
    rows_tell_apart = problem.constraints is not None and problem.constraints.tells_cables_apart
    told_apart = not lean or problem.chooses_cables or rows_tell_apart

    def replaces(other: SubCable, weaker: SubCable) -> bool:
        free = other.cable == weaker.cable or (other.cable not in problem.limited_cables and not told_apart)
        return free and other.capacity > weaker.capacity and other.price <= weaker.price

    needed = [
        sub_cable
        for sub_cable in every
        if sub_cable.capacity and not any(replaces(other, sub_cable) for other in every)
    ]
    return needed if lean else list(dict.fromkeys(sub_cables(problem, lean=True) + needed))


def flow_model(problem: Problem, relax: str = "none") -> Model:
    """The flow model of Fischetti and Pisinger (2018), without its no-cross rows.

    Nodes are numbered turbines, substations, Steiner points. ``y[i, j]`` builds an arc, ``f[i, j]`` is
    its load, and ``x[i, j, t]`` its cable type.

    Args:
        problem: The farm and its rules.
        relax: Adds penalised slack: to the feeder limit (feeders), to the flow balance (flow), to that
            and the link out of each turbine (flow-links), or those two with enough feeder capacity (paper).
    """
    return build_flow(problem, relax, lean=False)


def build_flow(problem: Problem, relax: str, lean: bool = True, only: Bools | None = None) -> Model:
    """`flow_model`. A model that no user will add to can be ``lean``, without the dearer cables.

    ``only`` marks the arcs to keep.
    """
    one_of(relax, RELAXATIONS, "relaxation")
    if relax != "none" and problem.chooses_turbines:
        raise InputError("the flow model has no relaxation for a choice of turbines; give --relax none")
    types = sub_cables(problem, lean)
    graph = Graph(problem, grades_of(problem, every_cable=not lean), len(types), only)
    power = dict(enumerate(problem.units.tolist())) | dict.fromkeys(graph.steiner, 0)

    model = new_model(Blueprint("flow", graph, types, relax))
    model.steiner = pyo.Set(initialize=graph.steiner)
    model.types = pyo.Set(initialize=range(len(types)))
    model.x = pyo.Var(model.arcs, model.types, domain=pyo.Binary)
    model.f = pyo.Var(model.arcs, bounds=(0, problem.capacity))
    may_lose_power = list(power) if relax in ("paper", "flow", "flow-links") else []
    may_pass_limit = list(graph.substations) if relax == "feeders" else []
    model.lost = pyo.Var(may_lose_power, bounds=(0, problem.capacity))
    model.spare_feeders = pyo.Var(may_pass_limit, bounds=(0, len(power)))
    x = {arc: [model.x[*arc, t] for t in range(len(types))] for arc in graph.length}

    @model.Constraint(model.arcs)
    def one_cable(model: Model, i: int, j: int) -> Expression:
        return pyo.quicksum(x[i, j]) == model.y[i, j]

    @model.Constraint(list(power))
    def flow_balance(model: Model, h: int) -> Expression:
        sent = sum(model.f[h, j] for j in graph.heads[h])
        received = sum(model.f[i, h] for i in graph.tails[h])
        if h in model.lost:
            sent += model.lost[h]
        return row(sent - received == power[h] * is_built(model, h))

    def installed(i: int, j: int) -> Expression:
        return pyo.quicksum(kind.capacity * used for kind, used in zip(types, x[i, j], strict=True))

    @model.Constraint(model.arcs)
    def capacity(model: Model, i: int, j: int) -> Expression:
        return installed(i, j) >= model.f[i, j]

    @model.Constraint(model.turbines)
    def one_link_out(model: Model, h: int) -> Expression:
        if relax in ("paper", "flow-links"):
            return row(links_out(model, h) <= 1)
        return row(links_out(model, h) == is_built(model, h))

    @model.Constraint(model.steiner)
    def steiner_once(model: Model, h: int) -> Expression:
        return row(links_in(model, h) <= 1)

    @model.Constraint(model.steiner, model.types)
    def steiner_same_cable(model: Model, h: int, t: int) -> Expression:
        return row(sum(x[i, h][t] for i in graph.tails[h]) == sum(x[h, j][t] for j in graph.heads[h]))

    if relax == "paper":
        into_substations = sum(installed(i, h) for h in graph.substations for i in graph.tails[h])
        model.feeder_capacity = pyo.Constraint(rule=lambda _: row(into_substations >= problem.total_load))

    def on_arc(term: Term, arc: Arc) -> Expression:
        if term.strengthens:
            return 0
        if term.load is not None or (term.cable is not None and term.what == "load"):
            raise InputError("the constraints count links of an exact load, which needs the loads model")
        if term.cable is None:
            return model.f[arc] if term.what == "load" else model.y[arc]
        return pyo.quicksum(
            used for kind, used in zip(types, x[arc], strict=True) if kind.cable == term.cable
        )

    cost = pyo.quicksum(
        kind.price * length * used
        for arc, length in graph.length.items()
        for kind, used in zip(types, x[arc], strict=True)
    )
    slack: dict[tuple[str, Index], Expression] = {
        ("feeder_limit", (h,)): spare for h, spare in model.spare_feeders.items()
    }
    slack["total_feeder_limit", ()] = sum(model.spare_feeders.values())
    cost += add_rules(model, on_arc, slack | required_through(model))
    add_ties_through(model)
    if relax != "none":
        cost += _penalty(graph, types) * (sum(model.lost.values()) + sum(model.spare_feeders.values()))
    finish(model, cost)
    return model


def _penalty(graph: Graph, types: list[SubCable]) -> float:
    """For one unit of slack: dearer than any layout."""
    problem = graph.problem
    longest = max(graph.length.values(), default=1)
    dearest_link = longest * max(kind.price for kind in types) + problem.branch_price
    dearest_link += max(graph.fixed.values(), default=0)
    fixed = sum(problem.substation_prices or ()) + sum(cable.fixed_price or 0 for cable in problem.cables)
    return 2 * (len(graph.turbines) + len(graph.steiner)) * dearest_link + fixed + 1
