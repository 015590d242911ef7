"""The problem's linear rules, as named Pyomo components."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from wfcr.core.problem.linear import Auxiliary, Index, Row, Term
from wfcr.core.rules.statement import statement_of
from wfcr.models.blueprint import Expression, Model
from wfcr.models.common import row
from wfcr.models.graph import Arc

# What a term of weight 1 is on one arc, in the model's own variables.
OnArc = Callable[[Term, Arc], Expression]
# Programs may look these up whether the problem has the rule or not.
_ALWAYS = ("feeder_limit", "load_limit", "usage_limit", "in_link_limit", "required")


def add_rules(
    model: Model, on_arc: OnArc, slack: Mapping[tuple[str, Index], Expression] | None = None
) -> Expression:
    """Add the rows and their auxiliary variables, and return what those and the ties cost."""
    graph = model.wfcr.graph
    statement = statement_of(graph.problem)
    cost = _add_tie_cables(model)
    variables = _add_auxiliaries(model, statement.auxiliaries)
    cost += pyo.quicksum(
        auxiliary.price * variable for auxiliary, variable in variables.items() if auxiliary.price
    )
    users_costs = sum(term.weight * part for term in statement.costs for part in _parts(model, term, on_arc))
    cost += statement.constant + users_costs
    if fixed := graph.fixed:
        built = [*model.y.items(), *model.tie.items()]
        cost += pyo.quicksum(fixed[arc] * variable for arc, variable in built if fixed.get(arc))
    families: dict[str, dict[Index, Expression]] = defaultdict(dict, {name: {} for name in _ALWAYS})
    for stated in statement.rows:
        body = pyo.quicksum(
            term.weight * part for term in stated.terms for part in _parts(model, term, on_arc)
        )
        body += pyo.quicksum(weight * variables[auxiliary] for auxiliary, weight in stated.auxiliaries)
        body -= (slack or {}).get((stated.name, stated.key), 0)
        families[stated.name][stated.key] = _relation(stated, body)
    for name, members in families.items():
        model.add_component(name, _family(members))
    return cost


def _family(members: dict[Index, Expression]) -> pyo.Constraint:
    if () in members:
        return pyo.Constraint(expr=members[()])
    return pyo.Constraint(_keys(members), rule=lambda _, *key: members[key])


def _keys(indices: Iterable[Index]) -> list[object]:
    return [index[0] if len(index) == 1 else index for index in indices]


def _relation(stated: Row, body: Expression) -> Expression:
    if isinstance(body, int | float):
        return row(stated.lower <= body <= stated.upper)
    if stated.lower == stated.upper:
        return body == stated.lower
    return stated.lower, body, stated.upper


def _add_auxiliaries(model: Model, auxiliaries: Sequence[Auxiliary]) -> dict[Auxiliary, VarData]:
    variables = {}
    for name in dict.fromkeys(auxiliary.name for auxiliary in auxiliaries):
        namesakes = [auxiliary for auxiliary in auxiliaries if auxiliary.name == name]
        if namesakes[0].key:
            component = pyo.Var(_keys(auxiliary.key for auxiliary in namesakes))
        else:
            component = pyo.Var()
        model.add_component(name, component)
        for auxiliary in namesakes:
            variable = component[auxiliary.key] if auxiliary.key else component
            variables[auxiliary] = variable
            variable.domain = pyo.Integers if auxiliary.whole else pyo.Reals
            variable.bounds = (auxiliary.lower, auxiliary.upper)
    return variables


def _add_tie_cables(model: Model) -> Expression:
    """Where ties have a choice of cable, ``tie_cable[i, j, c]`` makes it. Return what the ties cost."""
    graph = model.wfcr.graph
    prices = {cable: float(graph.problem.cable_prices[cable, 0]) for cable in graph.tie_cables}
    if len(prices) > 1:
        model.tie_cable = pyo.Var(graph.ties, graph.tie_cables, domain=pyo.Binary)

        @model.Constraint(graph.ties)
        def one_tie_cable(model: Model, i: int, j: int) -> Expression:
            return pyo.quicksum(model.tie_cable[i, j, cable] for cable in prices) == model.tie[i, j]

    return pyo.quicksum(
        price * graph.length[tie] * _tie_on(model, tie, cable)
        for tie in graph.ties
        for cable, price in prices.items()
    )


def _tie_on(model: Model, tie: Arc, cable: int | None) -> Expression:
    choices = model.wfcr.graph.tie_cables
    if cable is None or choices == [cable]:
        return model.tie[tie]
    return model.tie_cable[*tie, cable] if cable in choices else 0


def _parts(model: Model, term: Term, on_arc: OnArc) -> list[Expression]:
    """A link through Steiner points is several arcs: its last counts at its head, and else its first."""
    graph = model.wfcr.graph
    tail = term.tail
    head = term.head
    if tail is not None and head is not None:
        arcs = [(tail, head)]
    elif head is not None:
        arcs = [(i, head) for i in graph.tails[head]]
    else:
        tails = graph.turbines if tail is None else [tail]
        arcs = [(i, j) for i in tails for j in graph.heads[i]]
    if term.per_metre:
        metres = graph.problem.links.metres
        of_one = term._replace(per_metre=False)
        arcs = list(graph.ties) if term.what == "tie" else arcs
        return [
            metres[i, j] * part
            for i, j in arcs
            for part in _parts(model, of_one._replace(tail=i, head=j), on_arc)
        ]
    if term.what == "tie":
        ties = dict.fromkeys((min(arc), max(arc)) for arc in arcs)
        parts = [(tie, _tie_on(model, tie, term.cable)) for tie in ties if tie in model.tie]
        from_both_ends = tail is None and head is None
        return [part / 2 if from_both_ends and tie[1] in graph.steiner else part for tie, part in parts]
    return [on_arc(term, arc) for arc in arcs if arc in graph.length]
