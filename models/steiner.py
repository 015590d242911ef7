"""The rows that carry ties and required links through Steiner points."""

import itertools

import pyomo.environ as pyo

from wfcr.core.problem.linear import Index
from wfcr.models.blueprint import Expression, Model
from wfcr.models.common import between, links_in, row


def add_ties_through(model: Model) -> None:
    """A tie that comes to a point goes on, on the same cable, and no link uses that point."""
    graph = model.wfcr.graph
    if not (graph.ties and graph.steiner):
        return
    at = {point: [tie for tie in graph.ties if point in tie] for point in graph.steiner}

    @model.Constraint(model.steiner)
    def steiner_tie_or_link(model: Model, h: int) -> Expression:
        return row(sum(model.tie[tie] for tie in at[h]) + 2 * links_in(model, h) <= 2)

    model.steiner_tie_goes_on = pyo.ConstraintList()
    for ties, cable in itertools.product(at.values(), graph.tie_cables):
        parts = [
            model.tie_cable[*tie, cable] if len(graph.tie_cables) > 1 else model.tie[tie] for tie in ties
        ]
        for part in parts:
            model.steiner_tie_goes_on.add(2 * part <= sum(parts))


def required_through(model: Model) -> dict[tuple[str, Index], Expression]:
    """For each required link, minus how much of it runs through Steiner points.

    That is a flow over the parts that are built. A point has only two, so a flow follows one cable.
    """
    graph = model.wfcr.graph
    pairs = graph.problem.required_pairs if graph.steiner else []
    steps = [
        (a, b, i, j)
        for a, b in pairs
        for i, j in itertools.permutations([a, b, *graph.steiner], 2)
        if max(i, j) in graph.steiner and i != b and j != a and between(model, i, j)
    ]
    if not steps:
        return {}
    through = pyo.Var(steps, bounds=(0, 1))
    model.through = through

    def leaving(pair: tuple[int, int], node: int) -> Expression:
        pair_steps = [step for step in steps if step[:2] == pair]
        return sum(through[step] * (1 if step[2] == node else -1) for step in pair_steps if node in step[2:])

    @model.Constraint(steps)
    def through_if_built(model: Model, a: int, b: int, i: int, j: int) -> Expression:
        return through[a, b, i, j] <= sum(between(model, i, j))

    @model.Constraint(pairs, model.steiner)
    def through_goes_on(model: Model, a: int, b: int, h: int) -> Expression:
        return row(leaving((a, b), h) == 0)

    return {("required", pair): -leaving(pair, pair[0]) for pair in pairs}
