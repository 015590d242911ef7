"""Exact cuts for one turbine b and one neighbour a.

The loads that enter b add up to what it sends on. The neighbour sends to b at most once, and not if b
sends to a. Given any weights on the entering loads, the least weight that each outgoing load needs
follows by dynamic programming; a small LP finds the weights that the present solution falls short of.
"""

import highspy
import numpy as np

from wfcr.core.arrays import Floats
from wfcr.core.highs import quiet_highs, run
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.rows import Columns, Rows
from wfcr.solvers.branch_cut.templates import add_triples

_LARGEST_CAPACITY = 20  # beyond it, the LPs cost more than their cuts gain
_VIOLATION = 0.01


class StarSeparator:
    """Arrays run over the loads 0 to the capacity. Outgoing loads are counted less b's own power."""

    def __init__(self, network: Network, random: np.random.Generator) -> None:
        self._network, self._random, self._size = network, random, int(network.grades.load[-1]) + 1
        self._highs: highspy.Highs | None = None
        self.lps_solved = 0

    def separate(self, support: Columns, values: Floats) -> Rows:
        network, n, size = self._network, self._network.turbine_count, self._size
        if not 3 < size <= _LARGEST_CAPACITY + 1:
            return network.arc_rows([])
        is_link = support.load > 0
        tail, head, load, values = (
            support.tail[is_link],
            support.head[is_link],
            support.load[is_link],
            values[is_link],
        )
        received, sent = np.zeros((network.node_count, size)), np.zeros((n, size))
        np.add.at(received, (head, load), values)
        np.add.at(sent, (tail, load - network.units[tail]), values)
        # Only a turbine that sometimes gathers two links can hide anything from the simpler cuts.
        gathers = np.append(
            received[:n].sum(axis=1) + sent[:, 0] > 1.01, np.zeros(network.node_count - n, bool)
        )
        gathers[:n] &= np.count_nonzero(sent, axis=1) > 1
        pairs = np.unique(np.column_stack([tail, head])[gathers[head] & (values > 0.02)], axis=0)
        blocks = [network.arc_rows([])]
        for a, b in self._random.permutation(pairs)[: min(n, 300)].tolist():
            forth, back = (tail == a) & (head == b), (tail == b) & (head == a)
            from_a = np.bincount(load[forth], values[forth], size)
            to_a = np.bincount(load[back] - network.units[b], values[back], size)
            if (cut := self._cut(a, b, received[b] - from_a, from_a, sent[b] - to_a, to_a)) is not None:
                blocks.append(cut)
        return Rows.join(blocks)

    def _cut(
        self, a: int, b: int, from_rest: Floats, from_a: Floats, to_rest: Floats, to_a: Floats
    ) -> Rows | None:
        network, size = self._network, self._size
        highs = self._highs = self._highs or self._program()
        costs = np.concatenate([from_rest + 1e-4, from_a + 1e-4, -to_rest - 1e-5, -to_a - 1e-5])
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self.lps_solved += 1
        if run(highs) != highspy.HighsModelStatus.kOptimal or highs.getObjectiveValue() > -_VIOLATION:
            return None
        rest, own = np.array(highs.getSolution().col_value[: 2 * size]).round(9).reshape(2, size)
        without_a = np.zeros(size)
        for total in range(1, size):
            without_a[total] = (rest[1 : total + 1] + without_a[total - 1 :: -1]).min()
        with_a = np.array(
            [(own[1 : k + 1] + without_a[:k][::-1]).min(initial=without_a[k]) for k in range(size)]
        )
        load, passed_on = network.grades.load, np.maximum(network.grades.load - network.units[b], 0)
        return network.rows(
            np.arange(network.node_count)[None] == b,
            leaving=-with_a[passed_on],
            entering=rest[load] * (load > 0),
            lower=0,
            arcs=[[a * network.node_count + b, b * network.node_count + a]],
            arc_weights=np.array([(own - rest)[load], (with_a - without_a)[passed_on]]),
        )

    def _program(self) -> highspy.Highs:
        """Four blocks: weights of loads from the rest and from a; least totals with a and without."""
        size, rows = self._size, []
        rest, own, with_a, without_a = (size * block for block in range(4))
        for total in range(1, size):
            rows.append((rest, without_a + total, with_a + total))  # the weight of load 0 is 0
            for last in range(1, total + 1):
                rows.append((rest + last, without_a + total - last, without_a + total))
                rows.append((own + last, without_a + total - last, with_a + total))
        reach = np.tile(np.arange(size) > 0, 4) * np.repeat([1.0, 1.0, size, size], size)
        highs = quiet_highs(simplex_strategy=4, simplex_iteration_limit=2000)
        highs.addVars(4 * size, -reach, reach)
        add_triples(highs, np.array(rows))
        return highs
