"""No-cross rows: lists of variables of which at most one may be 1."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from wfcr.models.common import Model, between
from wfcr.models.graph import Arc


def cliques(model: Model, edge: Arc, only: set[Arc] | None = None) -> Iterator[list[Any]]:
    """The paper's Q(a, b, k): the edge, and the arcs out of k that cross it. Also one for each crossing tie.

    With ``only``, just those that hold one of these edges.
    """
    own, crossed = between(model, *edge), model._graph.crossed_by(edge)
    heads = defaultdict(list)
    for k, h in crossed:
        heads[k].append(h)
    for k, listed in heads.items():
        if only is None or any((min(k, h), max(k, h)) in only for h in listed):
            yield own + [model.y[k, h] for h in listed]
    for tie in crossed if len(model.tie) else ():
        if tie in model.tie and tie > edge and (only is None or tie in only):
            yield own + between(model, *tie)


def every_clique(model: Model) -> Iterator[list[Any]]:
    if model._graph.problem.crossing_price is None:
        for edge in model._graph.edges:
            yield from cliques(model, edge)


def add_no_cross_rows(model: Model) -> int:
    """Add every no-cross row as ``model.no_cross``, so that any solver can take it. Return how many."""
    model.no_cross = pyo.ConstraintList()
    for clique in every_clique(model):
        model.no_cross.add(pyo.quicksum(clique) <= 1)
    return len(model.no_cross)
