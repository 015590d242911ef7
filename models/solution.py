"""From a layout to a model's variables, and back."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from pyomo.core.base.var import VarData

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.models.blueprint import Model
from wfcr.models.graph import Arc, Graph


def nonzero_values(model: Model, layout: Layout, links_only: bool = False) -> Iterator[tuple[VarData, float]]:
    """Each variable that is not 0 in a valid layout, with its value."""
    graph: Graph = model.wfcr.graph
    problem = graph.problem
    n = len(graph.turbines)
    built = check(problem, layout).links
    unused = list(graph.steiner)
    links = [link for link in built if link.load]
    cables = {cable.name: place for place, cable in enumerate(problem.cables)}

    def arcs_of(i: int, j: int) -> list[Arc]:
        way = [i]
        for bend in layout.bends.get((i, j), ()):
            way.append(next(point for point in unused if tuple(graph.points[point]) == bend))
            unused.remove(way[-1])
        return list(pairwise([*way, j]))

    for (i, j), link in zip(layout.pairs.tolist(), links, strict=False):
        cable = cables[link.cable]
        for arc in arcs_of(i, j):
            yield model.y[arc], 1
            if links_only:
                continue
            if model.wfcr.kind == "flow":
                yield model.f[arc], link.load
                yield model.x[*arc, _sub_cable(model, link.load, cable)], 1
            else:
                kinds = (
                    candidate
                    for candidate in (cable, *range(len(cables)))
                    if (*arc, link.load, candidate) in model.x
                )
                yield (
                    model.x[
                        *arc, link.load, min(kinds, key=lambda candidate: _misfit(model, candidate, cable))
                    ],
                    1,
                )
    for tie, link in zip(layout.ties, built[len(links) :], strict=True):
        cable = cables[link.cable] if cables[link.cable] in graph.tie_cables else graph.tie_cables[-1]
        for part in arcs_of(*tie):
            yield model.tie[min(part), max(part)], 1
            if len(graph.tie_cables) > 1 and not links_only:
                yield model.tie_cable[min(part), max(part), cable], 1
    if links_only:
        return
    if problem.balanced:
        yield model.lightest, min(link.load for link in links if link.target in problem.substation_names)
    for turbine, count in Counter(layout.successor.tolist()).items():
        if problem.branch_price and turbine < n:
            yield model.extra_links[turbine], count - 1


def _misfit(model: Model, candidate: int, wanted: int) -> tuple[bool, bool]:
    """The wanted cable fits best; where the model has left it out, an unlimited one stands in."""
    return candidate != wanted, candidate in model.wfcr.graph.problem.limited_cables


def _sub_cable(model: Model, load: int, cable: int) -> int:
    types = model.wfcr.types
    fitting = [type_number for type_number, kind in enumerate(types) if kind.capacity >= load]
    return min(
        fitting,
        key=lambda type_number: (_misfit(model, types[type_number].cable, cable), types[type_number].price),
    )


def ways_of(graph: Graph, arcs: Sequence[Arc]) -> list[list[int]]:
    """Each turbine's way to its successor, through any Steiner points; to itself if it has no link.

    An empty site has no way.
    """
    head = dict(arcs)
    ways = []
    for turbine in graph.turbines:
        if graph.problem.chooses_turbines and turbine not in head:
            continue
        way = [turbine, head.get(turbine, turbine)]
        while way[-1] in graph.steiner:
            way.append(head.pop(way[-1], turbine))
        ways.append(way)
    return ways


def tie_ways(graph: Graph, ties: Sequence[Arc]) -> list[list[int]]:
    """Each tie's way from one turbine to another, through any Steiner points."""
    left = list(ties)
    ways = []
    while starts := [part for part in left if part[0] in graph.turbines]:
        left.remove(starts[0])
        way = list(starts[0])
        while way[-1] in graph.steiner and (onward := [part for part in left if way[-1] in part]):
            left.remove(onward[0])
            way.append(sum(onward[0]) - way[-1])
        if way[-1] in graph.turbines:
            ways.append(way if way[0] < way[-1] else way[::-1])
    return ways


def layout_of(graph: Graph, ways: list[list[int]], ties: list[list[int]]) -> Layout:
    """The layout of a solution's ways, which bends at their Steiner points."""
    bends = {
        (way[0], way[-1]): tuple((x, y) for x, y in graph.points[way[1:-1]].tolist())
        for way in ways + ties
        if len(way) > 2
    }
    successor = np.full(len(graph.turbines), Layout.UNBUILT)
    for way in ways:
        successor[way[0]] = way[-1]
    return Layout(successor, tuple((way[0], way[-1]) for way in ties), bends)
