"""Cuts that know that a ring returns: every turbine has two edges, counting its tie."""

from collections.abc import Iterator

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import permits
from wfcr.core.rules.rule import Inference
from wfcr.core.support.arrays import Bools, Floats
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.branch_cut.parts.point import Point

_VIOLATION = 0.02
_THRESHOLDS = (1e-3, 0.1, 0.2, 0.3, 0.4)


class Blossoms(Separator):
    """In rings, an even number of cables leave any set."""

    family = Family.BLOSSOM

    def supports(self, problem: Problem) -> bool:
        return problem.shape is Shape.RINGS and permits(problem, Inference.CLOSED_RINGS)

    def separate(self, point: Point) -> Iterator[Rows]:
        if not point.master.has_routes:  # they gained nothing there
            self.work += effort.of_separating(2 * len(point.values))
            yield blossom_cuts(point.network, point.support, point.values)

    def most_cuts(self, point: Point) -> None:
        return None


def blossom_cuts(network: Network, support: Columns, values: Floats) -> Rows:
    """An even number of edges leave any set of turbines, so they are never just an odd number of teeth."""
    from scipy import sparse

    n = network.turbine_count
    node_count = network.node_count
    ends = np.sort(np.column_stack([support.tail, support.head]), axis=1)
    edges, edge_of = np.unique(ends[:, 0] * node_count + ends[:, 1], return_inverse=True)
    a, b = np.divmod(edges, node_count)
    use = np.bincount(edge_of, values)
    doubt = np.minimum(use, np.abs(1 - use))
    handles: dict[bytes, Bools] = {}
    for threshold in _THRESHOLDS:
        is_doubtful = (doubt > threshold) & (b < n)
        entries = use[is_doubtful], (a[is_doubtful], b[is_doubtful])
        graph = sparse.coo_array(entries, shape=(node_count, node_count))
        _, part = sparse.csgraph.connected_components(graph, directed=False)
        for label in np.flatnonzero(np.bincount(part) > 2):
            handles[(part == label).tobytes()] = part == label
    members = []
    arcs = []
    lower = []
    for handle in handles.values():
        leaving = np.flatnonzero(handle[a] != handle[b])
        if not len(leaving):
            continue
        is_tooth = use[leaving] > 0.5
        if is_tooth.sum() % 2 == 0:
            is_tooth[doubt[leaving].argmax()] ^= True
        if np.where(is_tooth, 1 - use[leaving], use[leaving]).sum() < 1 - _VIOLATION:
            members.append(handle)
            arcs.append([arc for edge in leaving[is_tooth] for arc in network.edge_arcs(a[edge], b[edge])])
            lower.append(1 - is_tooth.sum())
    sets = np.array(members, dtype=bool).reshape(-1, node_count)
    return network.rows(sets, leaving=1, entering=1, lower=lower, arcs=arcs, arc_weights=-2.0)
