"""Finding the no-cross rows that a solver's values violate."""

import math
from itertools import pairwise

from wfcr.core.geometry.contacts import crossing_pairs
from wfcr.core.judge.check import check
from wfcr.core.judge.node_passes import conflicts_at_nodes
from wfcr.core.problem.layout import Layout, has_cycle
from wfcr.core.problem.shape import Crossings
from wfcr.core.support.arrays import Floats
from wfcr.models.common import between
from wfcr.models.graph import Arc
from wfcr.models.no_cross import every_group, groups
from wfcr.models.solution import layout_of, tie_ways, ways_of
from wfcr.solvers.milp.compiled_model import CompiledModel
from wfcr.solvers.milp.program import SumRow

_VIOLATION = 1e-3

Way = list[int]  # the nodes and Steiner points of one cable


class CrossingRows:
    """Judges a solver's values, and gives the no-cross rows that they break.

    ``form`` is cliques or pairs; with None, no row is ever given.
    """

    def __init__(self, compiled: CompiledModel, form: str | None) -> None:
        self._compiled = compiled
        self._form = form

    def every_row(self) -> list[SumRow]:
        """All no-cross rows, for a solver that gets them at the start."""
        return self._compiled.at_most_one(every_group(self._compiled.model, self._form or "cliques"))

    def judge(self, values: Floats) -> tuple[Layout, list[SumRow]]:
        """The layout that whole values describe, and the valid rows that it violates."""
        compiled = self._compiled
        graph = self._compiled.graph
        arcs, ties = compiled.built(values)
        ways = ways_of(graph, arcs)
        tied = tie_ways(graph, ties)
        layout = layout_of(graph, ways, tied)
        rows = self._among([(min(arc), max(arc)) for arc in arcs + ties])
        if self._form and not rows:
            rows = [self._not_all(ways) for ways in self._faulty_ways(layout, ways, tied)]
        return layout, rows

    def _faulty_ways(self, layout: Layout, ways: list[Way], tied: list[Way]) -> list[list[Way]]:
        """Sets of ways that can't be built together, although no two of their arcs cross."""
        problem = self._compiled.graph.problem
        conflicts: list[tuple[int, ...]] = []
        if has_cycle(layout.successor):  # a draft of a relaxed model
            return []
        if layout.bends:  # some faults show only on a cable's whole path
            conflicts = [fault.links for fault in check(problem, layout).faults if fault.of_paths]
        elif problem.bars_crossings_at_nodes:
            conflicts = conflicts_at_nodes(problem, layout.pairs.tolist())
        every_way = [*ways, *tied]
        return [[every_way[link] for link in conflict] for conflict in conflicts]

    def _not_all(self, ways: list[Way]) -> SumRow:
        edges = {(min(arc), max(arc)) for way in ways for arc in pairwise(way)}
        variables = [variable for edge in sorted(edges) for variable in between(self._compiled.model, *edge)]
        return SumRow(self._compiled.program.columns(variables), -math.inf, len(edges) - 1)

    def cuts(self, values: Floats) -> list[SumRow]:
        """The rows that a fractional point violates."""
        rows = self._among(list(self._compiled.edge_use(values)))
        return [row for row in rows if values[row.columns].sum() > 1 + _VIOLATION]

    def _among(self, edges: list[Arc]) -> list[SumRow]:
        compiled = self._compiled
        graph = self._compiled.graph
        if self._form is None or graph.problem.crossings is not Crossings.FORBIDDEN or not edges:
            return []
        pairs = crossing_pairs([graph.path(*edge) for edge in edges])
        crossing = {edges[place] for pair in pairs for place in pair}
        found = (
            group for edge in sorted(crossing) for group in groups(compiled.model, edge, self._form, crossing)
        )
        return compiled.at_most_one(found)
