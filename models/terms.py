"""A weighted sum of a model's own variables, in as few terms as say the same."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from wfcr.core.problem.linear import Term
from wfcr.models.blueprint import Model, blueprint_of
from wfcr.models.graph import Arc

Weights = dict[Term, dict[Arc, float]]  # for a term without ends, its weight on each arc
Weighted = tuple[Any, float]  # a variable's index, whose form depends on the variable, and its weight


class SubCablesApart(Exception):
    """A sum gives different weights to the sub-cables of one cable."""


class TermReader:
    """Turns weighted variables of a model into the terms of a linear rule.

    ``readable`` names the variables that can be turned into terms.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._blueprint = blueprint_of(model)
        self._graph = self._blueprint.graph
        self.readable = {"y", "f", "x", "tie", "tie_cable", "built"}
        if self._graph.steiner:
            self.readable.clear()

    def choices(self) -> tuple[tuple[int, int], ...]:
        """The loads and cables that the model lets a link have."""
        grades = self._graph.grades
        pairs = list(zip(grades.load.tolist(), grades.cable.tolist(), strict=True))
        if self._blueprint.kind == "flow":
            loads = sorted({load for load, _ in pairs if load})
            types = self._blueprint.types
            pairs = pairs[: grades.tie_count] + [
                (load, sub_cable.cable) for load in loads for sub_cable in types if load <= sub_cable.capacity
            ]
        return tuple(dict.fromkeys(pairs))

    def terms(self, weighted: Mapping[str, list[Weighted]]) -> list[Term]:
        """From indices and weights, by the name of their variable."""
        weights: Weights = defaultdict(lambda: defaultdict(float))
        for kind, arc, weight in self._on_arcs(weighted):
            weights[kind][arc] += weight
        sites = [Term("link", site, weight=weight) for site, weight in weighted.get("built", ())]
        return sites + [term for kind, by_arc in weights.items() for term in self._merged(kind, by_arc)]

    def _on_arcs(self, weighted: Mapping[str, list[Weighted]]) -> Iterator[tuple[Term, Arc, float]]:
        for name, kind in (("y", Term("link")), ("f", Term("load")), ("tie", Term("tie"))):
            yield from ((kind, arc, weight) for arc, weight in weighted.get(name, ()))
        yield from (
            (Term("tie", cable=cable), (i, j), weight)
            for (i, j, cable), weight in weighted.get("tie_cable", ())
        )
        if self._blueprint.kind == "flow":
            yield from self._on_cables(weighted.get("x", ()))
            return
        by_arc: dict[Arc, dict[tuple[int, int], float]] = defaultdict(dict)
        for (i, j, load, cable), weight in weighted.get("x", ()):
            by_arc[i, j][load, cable] = weight
        for arc, given in by_arc.items():
            every = {choice: given.get(choice, 0.0) for choice in self._choices_on[arc]}
            yield from ((kind, arc, weight) for kind, weight in _simplest(every) if weight)

    def _on_cables(self, weighted: Iterable[Weighted]) -> Iterator[tuple[Term, Arc, float]]:
        """A sub-cable may carry less than it is priced for, so only all those of one cable mean something."""
        types = self._blueprint.types
        weights = defaultdict[tuple[Arc, int], list[float]](list)
        counts = Counter(kind.cable for kind in types)
        for (i, j, sub_cable), weight in weighted:
            weights[(i, j), types[sub_cable].cable].append(weight)
        for (arc, cable), cable_weights in weights.items():
            if len(cable_weights) < counts[cable] or len(set(cable_weights)) > 1:
                raise SubCablesApart
            yield Term("link", cable=cable), arc, cable_weights[0]

    @cached_property
    def _choices_on(self) -> dict[Arc, list[tuple[int, int]]]:
        choices = defaultdict(list)
        for i, j, load, cable in self._model.x:
            choices[i, j].append((load, cable))
        return choices

    def _merged(self, kind: Term, by_arc: dict[Arc, float]) -> Iterator[Term]:
        """One term for all arcs into a node, or out of it, where they have one weight."""
        graph = self._graph
        by_arc = {arc: weight for arc, weight in by_arc.items() if weight}
        if kind.what != "tie" and len(by_arc) > 1:
            for end, others in ((1, graph.tails), (0, graph.heads)):
                for node in dict.fromkeys(arc[end] for arc in by_arc):
                    arcs = [(other, node) if end else (node, other) for other in others[node]]
                    weights = {by_arc.get(arc) for arc in arcs}
                    if len(arcs) > 1 and len(weights) == 1 and None not in weights:
                        weight, *_ = [by_arc.pop(arc) for arc in arcs]
                        merged = kind._replace(weight=weight)
                        yield merged._replace(head=node) if end else merged._replace(tail=node)
        yield from (kind._replace(tail=i, head=j, weight=weight) for (i, j), weight in by_arc.items())


def _simplest(weights: dict[tuple[int, int], float]) -> list[tuple[Term, float]]:
    """For weights by load and cable on one arc."""
    alike = set(weights.values())
    if len(alike) == 1:
        return [(Term("link"), alike.pop())]
    per_unit = {weight / load for (load, _), weight in weights.items()}
    if len(per_unit) == 1:
        return [(Term("load"), per_unit.pop())]
    by_cable = {(cable, weight) for (_, cable), weight in weights.items()}
    if len(by_cable) == len({cable for cable, _ in by_cable}):
        return [(Term("link", cable=cable), weight) for cable, weight in sorted(by_cable)]
    return [(Term("link", cable=cable, load=load), weight) for (load, cable), weight in weights.items()]
