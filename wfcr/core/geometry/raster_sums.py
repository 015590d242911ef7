"""The weight of long segments over a raster, from running sums along its lanes: its rows, or its columns.

Within a lane a segment weighs the difference of two running sums. So it takes one look-up where it changes
lanes, and none for the cells between.
"""

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, ranges

_TILE = 16  # cells; the side of the squares in which missing data is noted


class LaneSums:
    """The running sums of a raster's factors along its rows, or along its columns.

    ``factors`` is (lanes, cells of a lane). Points are (along, across) the lanes, in cells.
    """

    def __init__(self, factors: np.ndarray) -> None:
        self._shape = lanes, length = factors.shape
        self._sums = np.zeros((lanes, length + 1))
        tiles = np.arange(0, length, _TILE)
        has_gap = np.zeros((-(-lanes // _TILE), len(tiles)), dtype=bool)
        for tile, first in enumerate(range(0, lanes, _TILE)):
            strip = np.array(factors[first : first + _TILE], dtype=float, order="C")
            is_missing = np.isnan(strip)
            has_gap[tile] = np.logical_or.reduceat(is_missing.any(axis=0), tiles)
            strip[is_missing] = 0
            np.cumsum(strip, axis=1, out=self._sums[first : first + _TILE, 1:])
        self._gaps_before = np.pad(has_gap.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))

    def covers(self, starts: Floats, ends: Floats) -> Bools:
        """Whether there is data all over each segment's box."""
        low = np.minimum(starts, ends)
        high = np.maximum(starts, ends)
        size = np.array(self._shape[::-1])
        is_inside = ((low >= 1) & (high < size - 1)).all(axis=1)
        (x0, y0), (x1, y1) = (corner.clip(0, size - 1).astype(np.intp).T // _TILE for corner in (low, high))
        gaps = self._gaps_before
        count = gaps[y1 + 1, x1 + 1] - gaps[y0, x1 + 1] - gaps[y1 + 1, x0] + gaps[y0, x0]
        return np.asarray(is_inside & (count == 0))

    def mean(self, starts: Floats, ends: Floats) -> Floats:
        """The mean factor of segments that it covers, and that run mostly along the lanes."""
        downwards = (ends[:, 1] < starts[:, 1])[:, None]
        x0, y0 = np.where(downwards, ends, starts).T
        x1, y1 = np.where(downwards, starts, ends).T
        first = y0.astype(np.intp)
        last = y1.astype(np.intp)
        counts = last - first
        lane = ranges(first + 1, counts)
        run = (x1 - x0) / np.where(counts > 0, y1 - y0, 1)
        x = np.repeat(x0, counts) + (lane - np.repeat(y0, counts)) * np.repeat(run, counts)
        changes = self._before(lane - 1, x) - self._before(lane, x)
        total = self._before(last, x1) - self._before(first, x0)
        if len(changes):
            total[counts > 0] += np.add.reduceat(changes, (counts.cumsum() - counts)[counts > 0])
        return np.asarray(total / (x1 - x0))

    def _before(self, lane: np.ndarray, x: Floats) -> Floats:
        cell = x.astype(np.intp)
        place = lane * self._sums.shape[1] + cell
        left = self._sums.take(place)
        return np.asarray(left + (self._sums.take(place + 1) - left) * (x - cell))
