"""No-cross rows: groups of variables of which at most one may be 1."""

from collections import defaultdict
from collections.abc import Iterator

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from wfcr.core.problem.shape import Crossings
from wfcr.core.support.errors import one_of
from wfcr.models.blueprint import Model, blueprint_of
from wfcr.models.common import between
from wfcr.models.graph import Arc


def groups(model: Model, edge: Arc, form: str, only: set[Arc] | None = None) -> Iterator[list[VarData]]:
    """The rows of one edge. With ``only``, just those that hold one of these edges.

    A clique is the paper's Q(a, b, k): the edge, and the arcs out of k that cross it. A pair is the edge
    and one other, which is all that can be said of a crossing tie.
    """
    on_edge = between(model, *edge)
    crossed = blueprint_of(model).graph.crossed_by(edge)
    heads = defaultdict(list)
    if form == "cliques":
        for k, h in crossed:
            heads[k].append(h)
    for k, crossing_heads in heads.items():
        if only is None or any((min(k, h), max(k, h)) in only for h in crossing_heads):
            yield on_edge + [model.y[k, h] for h in crossing_heads]
    if form == "pairs" or len(model.tie):
        for other in sorted({(min(arc), max(arc)) for arc in crossed}):
            if other > edge and (form == "pairs" or other in model.tie) and (only is None or other in only):
                yield on_edge + between(model, *other)


def every_group(model: Model, form: str) -> Iterator[list[VarData]]:
    """The groups of all edges; none if cables may cross."""
    graph = blueprint_of(model).graph
    if graph.problem.crossings is Crossings.FORBIDDEN:
        for edge in graph.edges:
            yield from groups(model, edge, form)


def add_no_cross_rows(model: Model, form: str = "cliques") -> int:
    """Add every no-cross row as ``model.no_cross``, so that any solver can take the model.

    Args:
        model: From `flow_model` or `loads_model`.
        form: ``"cliques"``, as Fischetti and Pisinger have them, or ``"pairs"``: a row for every two
            links that cross.

    Returns:
        The number of rows.
    """
    one_of(form, ("cliques", "pairs"), "form of no-cross rows")
    model.no_cross = pyo.ConstraintList()
    for group in every_group(model, form):
        model.no_cross.add(pyo.quicksum(group) <= 1)
    blueprint_of(model).note(model.no_cross.values(), optional=True)
    return len(model.no_cross)
