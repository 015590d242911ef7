"""Exact cuts for one turbine b and one neighbour a.

The loads that enter b add up to what it sends on. The neighbour sends to b at most once, and not if b
sends to a. Given any weights on the entering loads, the least weight that each outgoing load needs
follows by dynamic programming; a small LP finds the weights that the present solution falls short of.
"""

import math
import operator
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.cuts.weight_lp import WeightLp
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Family, Rows
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.plugin import SearchContext, Separator
from wfcr.solvers.branch_cut.parts.point import Point

_LARGEST_CAPACITY = 20  # beyond it, the LPs cost more than their cuts gain
_VIOLATION = 0.01
_MOST_KNOWN = 3000
_MOST_LEARNING = 300  # turbines; on more, the small LPs of a round grow no more
_PRICE_OF_A_WEIGHT = 1e-4  # in the small LP, so that unused weights stay low
_GAIN_OF_A_TOTAL = 1e-5  # and unused totals high
_DIGITS = 9
_LEAST_USE = 0.02  # of the link from a neighbour


class StarWeights:
    """The weights found so far. They depend on the capacity alone, so they serve every turbine.

    A flow or a star has four blocks over the loads 0 to the capacity: from the rest, from a, to the rest
    and to a. Outgoing loads are counted less b's own power.
    """

    def __init__(self, capacity: int) -> None:
        self.size = capacity + 1
        self.known: Floats = np.zeros((1, 4 * self.size))
        self._program: WeightLp | None = None
        self.lps_solved = 0

    def learn(self, flow: Floats) -> Floats | None:
        """Find the weights that this flow violates most, and keep them."""
        size = self.size
        self._program = self._program or self._new_program()
        self.lps_solved += 1
        signs = np.repeat([1.0, 1.0, -1.0, -1.0], size)
        nudge = np.where(signs > 0, _PRICE_OF_A_WEIGHT, -_GAIN_OF_A_TOTAL)
        found = self._program.solve(signs * flow + nudge)
        if found is None or found @ (signs * flow) > -_VIOLATION:
            return None
        rest, for_a = found[: 2 * size].round(_DIGITS).reshape(2, size)
        rest[0] = 0
        for_a[0] = 0
        without_a = [0.0]
        for total in range(1, size):
            without_a.append(_lightest(rest, without_a, total))
        with_a = [min(without_a[total], _lightest(for_a, without_a, total)) for total in range(size)]
        star = np.concatenate([rest, for_a, with_a, without_a]) * signs
        self.known = np.concatenate([self.known[-_MOST_KNOWN:], star[None]])
        return star

    def _new_program(self) -> WeightLp:
        """Four blocks: weights of loads from the rest and from a; least totals with a and without."""
        size = self.size
        rows = []
        rest, for_a, with_a, without_a = (size * block for block in range(4))
        for total in range(1, size):
            rows.append((rest, without_a + total, with_a + total))  # the weight of load 0 is 0
            for last in range(1, total + 1):
                rows.append((rest + last, without_a + total - last, without_a + total))
                rows.append((for_a + last, without_a + total - last, with_a + total))
        reach = np.tile(np.arange(size) > 0, 4) * np.repeat([1.0, 1.0, size, size], size)
        return WeightLp(np.array(rows), -reach, reach)


def _lightest(weights: Floats, least_totals: list[float], total: int) -> float:
    """The least weight of a total that is one more load on top of a smaller total."""
    return min(map(operator.add, weights[total:0:-1].tolist(), least_totals), default=math.inf)


class StarContext(SearchContext, Protocol):
    """The weights that have been learned, and whether the search has time to learn more."""

    configuration: Configuration

    @property
    def star_weights(self) -> "StarWeights": ...


class Stars(Separator):
    """The exact relation between the loads into one turbine and the load out."""

    context: StarContext
    family = Family.STAR
    delay: int = option(4, "rounds before it learns new weights")
    lps: float = option(0.2, "small LPs in a round, for each turbine up to 300")

    def supports(self, problem: Problem) -> bool:
        return (
            problem.shape is Shape.TREES
            and 2 < self.context.network.grades.load.max(initial=0) <= _LARGEST_CAPACITY
        )

    def prepare(self) -> None:
        self._rounds = 0

    def separate(self, point: Point) -> Iterator[Rows]:
        if point.master.has_routes:
            return
        self._rounds += 1
        weights = self.context.star_weights
        learns = self._rounds > self.delay and not self.context.configuration.is_quick
        lps = int(self.lps * min(point.network.turbine_count, _MOST_LEARNING)) if learns else 0
        lps_before = weights.lps_solved
        cuts = star_cuts(point.network, weights, point.support, point.values, self.random, lps)
        lps_solved = weights.lps_solved - lps_before
        self.work += effort.of_separating(len(point.values)) + effort.of_small_lps(lps_solved)
        yield cuts


def star_cuts(
    network: Network,
    stars: StarWeights,
    support: Columns,
    values: Floats,
    random: np.random.Generator,
    lps: int,
) -> Rows:
    """The star cuts that the LP's solution violates."""
    n = network.turbine_count
    node_count = network.node_count
    size = stars.size
    tail = support.tail
    head = support.head
    load = support.load
    passed = support.load - network.units[support.tail]
    received = np.bincount(head * size + load, values, node_count * size).reshape(-1, size)
    sent = np.bincount(tail * size + passed, values, n * size).reshape(-1, size)
    # Only a turbine that sometimes gathers two links can hide anything from the simpler cuts.
    gathers = np.zeros(node_count, dtype=bool)
    in_links = received[:n].sum(axis=1) + sent[:, 0]  # a leaf counts as one
    gathers[:n] = (in_links > 1 + _VIOLATION) & (np.count_nonzero(sent, axis=1) > 1)
    arcs = np.unique(support.arc[gathers[head] & (values > _LEAST_USE)])
    a, b = np.divmod(arcs, node_count)
    back = b * node_count + a
    from_a = (support.arc == arcs[:, None]) * values @ (load[:, None] == np.arange(size))
    to_a = (support.arc == back[:, None]) * values @ (passed[:, None] == np.arange(size))
    flows = np.hstack([received[b] - from_a, from_a, sent[b] - to_a, to_a])
    weights = stars.known[(flows @ stars.known.T).argmin(axis=1)]
    unmet = np.flatnonzero((flows * weights).sum(axis=1) > -_VIOLATION)
    for pair in random.permutation(unmet)[:lps].tolist():
        if (star := stars.learn(flows[pair])) is not None:
            weights[pair] = star
    cut = (flows * weights).sum(axis=1) < -_VIOLATION
    rest, for_a, with_a, without_a = weights[cut].reshape(-1, 4, size).transpose(1, 0, 2)
    loads = network.grades.load
    passed_on = np.maximum(loads - network.units[b[cut], None], 0)
    leaving = np.take_along_axis(with_a, passed_on, axis=1)
    more_from_a = (for_a - rest)[:, loads]
    more_to_a = np.take_along_axis(without_a, passed_on, axis=1) - leaving
    return network.rows(
        b[cut, None] == np.arange(node_count),
        leaving=leaving,
        entering=rest[:, loads],
        lower=0,
        arcs=np.column_stack([arcs, back])[cut],
        arc_weights=np.stack([more_from_a, more_to_a], axis=1),
    )
