"""Rows against cables that would have to pass between two of a node's own."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wfcr.core.judge.node_passes import conflicts_at_nodes
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Ints
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import Constraint
from wfcr.solvers.branch_cut.parts.point import Point

_VIOLATION = 1e-3
_LEAST_USE = 0.4  # of an edge; one with less is seldom in a violated row


class NodeCrossings(Constraint):
    """Of links that can't all be laid without a crossing at a node, one at least is not built."""

    family = Family.NODE_CROSSING

    def supports(self, problem: Problem) -> bool:
        return problem.bars_crossings_at_nodes

    def enforce(self, point: Point) -> Rows | None:
        return self._violated(point) if point.is_integral else None

    def separate(self, point: Point) -> Iterator[Rows]:
        if self.problem.cautious_links is not self.problem.links:  # else such rows are rare
            yield self._violated(point)

    def _violated(self, point: Point) -> Rows:
        network = point.network
        ends = np.sort(np.column_stack([point.support.tail, point.support.head]), axis=1)
        edges, edge_of = np.unique(ends, axis=0, return_inverse=True)
        use = np.bincount(edge_of.ravel(), point.values)
        is_tried = (use > _LEAST_USE) & (edges[:, 1] != network.nowhere)
        is_tried[is_tried] = self._has_known_way(network.nodes[edges[is_tried]])
        # A search for conflicts spares the last links, so the most used come last.
        tried = np.flatnonzero(is_tried)[np.argsort(use[is_tried], kind="stable")]
        links = [*network.nodes[edges[tried]].tolist(), *self._links_outside]
        arcs = []
        most_built = []
        for conflict in conflicts_at_nodes(self.problem, links):
            members = tried[[link for link in conflict if link < len(tried)]]
            if len(members) and use[members].sum() > len(members) - 1 + _VIOLATION:
                arcs.append([arc for edge in edges[members].tolist() for arc in network.edge_arcs(*edge)])
                most_built.append(len(members) - 1)
        return network.arc_rows(arcs, upper=most_built)

    @cached_property
    def _links_outside(self) -> list[list[int]]:
        """Without those of a draft that conflict among themselves, which this search can't mend."""
        links = self.context.network.links_outside.tolist()
        faulty = {conflict[-1] for conflict in conflicts_at_nodes(self.problem, links)}
        return [link for place, link in enumerate(links) if place not in faulty]

    def _has_known_way(self, links: Ints) -> np.ndarray:
        table = self.problem.links
        return table.knows_every_way | ~table.goes_round[links[:, 0], links[:, 1]]
