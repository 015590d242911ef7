"""Names for the array types used throughout, and small array helpers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Join ``arange(start, start + count)`` for every start and count."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def sums_by(keys: Ints, weights: Floats, count: int) -> Floats:
    """The sum of the weights of each key from 0 to ``count``."""
    return np.bincount(keys, weights, count).astype(np.float64, copy=False)


def smallest(values: Floats, count: int) -> Ints:
    """The positions of the ``count`` smallest values, smallest first."""
    if count >= len(values):
        return np.argsort(values, kind="stable")
    chosen = np.argpartition(values, count)[:count]
    return chosen[np.argsort(values[chosen], kind="stable")]


def as_bits(mask: Bools) -> int:
    """The integer whose bit k is ``mask[k]``."""
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")
