"""The small LP that finds a cut's weights, solved again and again for other costs."""

import highspy
import numpy as np

from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.highs import STATUS, quiet_highs, run


class WeightLp:
    """Minimise over bounded variables, of which in each triple the first two add up to at least the third.

    There are many times more triples than variables, so HiGHS gets the dual, whose bases are small.
    """

    def __init__(self, triples: Ints, lower: Floats, upper: Floats) -> None:
        count = len(triples)
        size = len(lower)
        highs = quiet_highs(simplex_iteration_limit=2000, simplex_dual_edge_weight_strategy=0)
        self._highs = highs
        self._every = np.arange(size, dtype=np.int32)
        nothing = np.zeros(0, dtype=np.int32)
        highs.addRows(size, np.zeros(size), np.zeros(size), 0, nothing, nothing, np.zeros(0))
        columns = np.zeros((count, size))
        np.add.at(columns, (np.arange(count)[:, None], triples), [1, 1, -1])
        columns = np.concatenate([columns, np.eye(size), -np.eye(size)])
        column, rows = np.nonzero(columns)
        values = columns[column, rows]
        starts = np.searchsorted(column, np.arange(len(columns))).astype(np.int32)
        costs = np.concatenate([np.zeros(count), -lower, upper])
        bounds = np.zeros(len(costs)), np.full(len(costs), highspy.kHighsInf)
        highs.addCols(len(costs), costs, *bounds, len(rows), starts, rows.astype(np.int32), values)

    def solve(self, costs: Floats) -> Floats | None:
        """``costs`` are those of the first variables; the others have none."""
        self._highs.changeRowsBounds(len(costs), self._every[: len(costs)], costs, costs)
        if run(self._highs) != STATUS.kOptimal:
            return None
        return -np.array(self._highs.getSolution().row_dual)
