"""What the rounded rows charge a route, kept track of along its way."""

from dataclasses import replace

import numpy as np

from wfcr.core.support.arrays import Floats, Ints, as_words
from wfcr.solvers.branch_cut.model.rows import INSIDE, Columns, Family, Rows

_WHOLE = 0.999  # a weight of 1, but for rounding
_BITS_OF_BYTES = np.arange(256) >> np.arange(8)[:, None] & 1  # (bits, bytes)


class NonrobustDuals:
    """Tracks the rows that paths must pay. Each row has two bits, as (2, words, paths), and both mean pay.

    A column of weight 1 sets both, one of a half the first and then the second, a heavier one the first,
    and a lighter one the second.
    """

    def __init__(self, weights: np.ndarray, prices: Floats) -> None:
        """``weights`` is (moves, rows)."""
        first = weights >= 0.5
        second = (weights > _WHOLE) | ((weights > 0) & (weights < 0.5))
        self._bits = np.stack([as_words(first), as_words(second)])
        self._halves = as_words(weights == 0.5)
        self._rows_of_halves = np.bitwise_or.reduce(self._halves, axis=1, keepdims=True)
        prices = np.pad(prices, (0, -len(prices) % 8))
        self._of_byte = prices.reshape(-1, 8) @ _BITS_OF_BYTES
        self.at_start = np.zeros((2, len(self._halves), 1), dtype=np.uint64)

    @classmethod
    def of(cls, rows: Rows, duals: Floats, columns: Columns) -> "NonrobustDuals":
        """For the rounded rows that have a dual. A move is a place among the columns."""
        is_charging = rows.rounded & (duals < 0)
        return cls(rows.select(is_charging).matrix(columns).T, -duals[is_charging])

    def after(self, bits: np.ndarray, move: Ints) -> np.ndarray:
        """The bits of paths after one more move."""
        return self.joined(bits, self._bits.take(move, 2))

    def joined(self, bits: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The bits of two paths as one."""
        both = bits | others
        both[1] |= bits[0] & others[0] & self._rows_of_halves
        return np.asarray(both)

    def paid(self, bits: np.ndarray) -> Floats:
        """The duals that each path pays."""
        paid = (bits[0] & bits[1]).view(np.uint8)
        total = np.zeros(bits.shape[2])
        for byte, prices in enumerate(self._of_byte):
            total += prices.take(paid[byte // 8, byte % 8 :: 8])
        return total


def on_links(rows: Rows) -> Rows:
    """The part of the non-robust duals that single links are sure to incur, which ng-routes can price.

    A route has at most two links among a subset row's three members, so each pays half. The edge of a
    crossing cut, which alone weighs over a half, pays in full.
    """
    weights = np.zeros_like(rows.weights)
    weights[rows.family == Family.SUBSET_ROW, INSIDE] = 0.5
    return replace(rows, weights=weights, entry_value=(rows.entry_value > 0.5).astype(float))
