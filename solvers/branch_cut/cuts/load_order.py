"""Cuts on the loads that enter and leave one turbine."""

from collections.abc import Iterator

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import SPARE_CUTS, Separator
from wfcr.solvers.branch_cut.parts.point import Point

_VIOLATION = 1e-3


class LoadOrder(Separator):
    """If a sends t or more to b, then b sends more than t, and not back."""

    family = Family.LOAD_ORDER

    def supports(self, problem: Problem) -> bool:
        return problem.shape is Shape.TREES

    def separate(self, point: Point) -> Iterator[Rows]:
        if not point.master.has_routes:  # a route keeps the cuts on one turbine by itself
            self.work += effort.of_separating(len(point.values))
            yield load_order_cuts(point.network, point.support, point.values)


class StringFlow(Separator):
    """On a string, a turbine receives q exactly when it sends q and its own power."""

    family = Family.STRING_FLOW

    def supports(self, problem: Problem) -> bool:
        return problem.shape is not Shape.TREES

    def separate(self, point: Point) -> Iterator[Rows]:
        if not point.master.has_routes:
            self.work += effort.of_separating(len(point.values))
            yield string_cuts(point.network, point.support, point.values)

    def most_cuts(self, point: Point) -> None:
        return None


class TurnBack(Separator):
    """On a string, what a turbine gets from one neighbour goes on to another."""

    family = Family.TURN_BACK

    def supports(self, problem: Problem) -> bool:
        return problem.shape is not Shape.TREES

    def separate(self, point: Point) -> Iterator[Rows]:
        if not point.master.has_routes:
            self.work += effort.of_separating(len(point.values))
            yield turn_back_cuts(point.network, point.support, point.values)

    def most_cuts(self, point: Point) -> int:
        return 2 * (point.network.turbine_count + SPARE_CUTS)


def load_order_cuts(network: Network, support: Columns, values: Floats) -> Rows:
    """If a sends t or more to turbine b, then b sends that and its own power on, and not back to a."""
    n = network.turbine_count
    node_count = network.node_count
    load = network.grades.load
    is_link = support.load > 0
    arcs, arc_of = np.unique(support.arc[is_link], return_inverse=True)
    at_least = np.zeros((len(arcs) + 1, 2 * load[-1] + 2))  # the last row stands for an unused arc
    np.add.at(at_least, (arc_of, support.load[is_link]), values[is_link])
    at_least = np.cumsum(at_least[:, ::-1], axis=1)[:, ::-1]
    sent = np.zeros((n, at_least.shape[1]))
    np.add.at(sent, arcs // node_count, at_least[:-1])

    used = np.flatnonzero(is_link & (support.head < n))
    a = support.tail[used]
    b = support.head[used]
    t = support.load[used]
    back = b * node_count + a
    onward = t + network.units[b]
    found = np.minimum(np.searchsorted(arcs, back), len(arcs) - 1)
    returned = at_least[np.where(arcs[found] == back, found, len(arcs)), onward]
    excess = at_least[np.searchsorted(arcs, support.arc[used]), t] + returned - sent[b, onward]
    chosen = np.flatnonzero(excess > _VIOLATION)
    return network.rows(
        b[chosen, None] == np.arange(node_count),
        leaving=-1.0 * (load >= onward[chosen, None]),
        upper=0,
        arcs=np.column_stack([support.arc[used], back])[chosen],
        arc_weights=load >= np.column_stack([t, onward])[chosen, :, None],
    )


def string_cuts(network: Network, support: Columns, values: Floats) -> Rows:
    """On a string, a turbine receives q exactly when it sends q and its own power."""
    n = network.turbine_count
    load = network.grades.load
    received = np.zeros((network.node_count, load[-1] + 1))
    np.add.at(received, (support.head, support.load), values)
    passed_on = np.maximum(0, support.load - network.units[support.tail])
    np.subtract.at(received, (support.tail, passed_on), values)
    turbine, q = np.nonzero(np.abs(received[:n, 1:]) > _VIOLATION)
    return network.rows(
        turbine[:, None] == np.arange(network.node_count),
        entering=load == q[:, None] + 1,
        leaving=-1.0 * (load == (q + 1 + network.units[turbine])[:, None]),
        lower=0,
        upper=0,
    )


def turn_back_cuts(network: Network, support: Columns, values: Floats) -> Rows:
    """On a string, a turbine b that gets q from a, or is tied to it, sends q and its own power elsewhere."""
    n = network.turbine_count
    node_count = network.node_count
    load = network.grades.load
    inner = support.head < n
    is_tie = support.load == 0
    a = np.concatenate([support.tail[inner], support.head[is_tie]])
    b = np.concatenate([support.head[inner], support.tail[is_tie]])
    q = np.append(support.load[inner], support.load[is_tie])
    amount = np.append(values[inner], values[is_tie])
    onward = q + network.units[b]
    sends = (support.tail == b[:, None]) & (support.load == onward[:, None]) & (support.head != a[:, None])
    chosen = np.flatnonzero(amount - sends @ values > _VIOLATION)
    a = a[chosen]
    b = b[chosen]
    q = q[chosen]
    onward = onward[chosen]
    tie = network.link_count + np.minimum(a, b) * node_count + np.maximum(a, b)
    forth = np.where(q == 0, tie, a * node_count + b)
    return network.rows(
        b[:, None] == np.arange(node_count),
        leaving=-1.0 * (load == onward[:, None]),
        upper=0,
        arcs=np.column_stack([forth, b * node_count + a]),
        arc_weights=load == np.column_stack([q, onward])[:, :, None],
    )
