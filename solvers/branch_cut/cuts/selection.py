"""Of the cuts that a separator finds, a strong and varied few."""

import numpy as np

from wfcr.core.support.arrays import smallest
from wfcr.core.support.clock import check_time
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.point import Point

_CONSIDERED = 6  # cuts, for each that may be taken


def deepest(cuts: Rows, point: Point, most: int, parallel: float) -> Rows:
    """The deepest cuts, but none whose cosine with one already taken is above ``parallel``."""
    check_time()
    matrix = cuts.matrix(point.support).astype(np.float32)
    norm = np.maximum(np.linalg.norm(matrix, axis=1), ROUNDING)
    depth = np.abs(matrix @ point.values - cuts.limit) / norm
    order = smallest(-depth, _CONSIDERED * most)
    directions = matrix[order] / norm[order, None]
    is_parallel = directions @ directions.T > parallel
    is_taken = np.zeros(len(cuts), dtype=bool)
    is_shadowed = np.zeros(len(order), dtype=bool)
    for position in range(len(order)):
        if most and not is_shadowed[position]:
            is_taken[order[position]] = True
            is_shadowed |= is_parallel[position]
            most -= 1
    return cuts.select(is_taken)
