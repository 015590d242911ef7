"""Names for the array types used throughout, and small array helpers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
_WORD = 64  # bits
_Array = TypeVar("_Array", bound=np.ndarray)


def read_only(array: _Array) -> _Array:
    """The same array, which can no longer be written to."""
    array.flags.writeable = False
    return array


def divided_up(amount: int, size: int) -> int:
    """The quotient, rounded up."""
    return -(-amount // size)


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Join ``arange(start, start + count)`` for every start and count."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def blocks_of(counts: Ints, size: int) -> list[Ints]:
    """The positions of ``counts``, in runs whose counts sum to about this size."""
    block_of = np.cumsum(counts) // size
    return np.split(np.arange(len(counts)), np.flatnonzero(np.diff(block_of)) + 1)


def sums_by(keys: Ints, weights: Floats, count: int) -> Floats:
    """The sum of the weights of each key from 0 to ``count``."""
    return np.bincount(keys, weights, count).astype(np.float64, copy=False)


def take_least(table: np.ndarray, count: int) -> Ints:
    """The places of a few least entries in each row, as (rows, count). They become infinite in the table.

    For so few this is several times as fast as a partition.
    """
    rows = np.arange(len(table))
    places = np.empty((len(table), count), dtype=np.intp)
    for rank in range(count):
        places[:, rank] = table.argmin(axis=1)
        table[rows, places[:, rank]] = np.inf
    return places


def smallest(values: Floats, count: int) -> Ints:
    """The positions of the ``count`` smallest values, smallest first."""
    if count >= len(values):
        return np.argsort(values, kind="stable")
    chosen = np.argpartition(values, count)[:count]
    return chosen[np.argsort(values[chosen], kind="stable")]


def as_bits(mask: Bools) -> int:
    """The integer whose bit k is ``mask[k]``."""
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def as_words(masks: Bools) -> NDArray[np.uint64]:
    """The bits of (masks, size) as (words, masks), with at least one word."""
    word_count = max(1, divided_up(masks.shape[1], _WORD))
    padded = np.zeros((len(masks), _WORD * word_count), dtype=bool)
    padded[:, : masks.shape[1]] = masks
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little").view(np.uint64).T)


def as_masks(words: NDArray[np.uint64], size: int) -> Bools:
    """The reverse of `as_words`."""
    return np.unpackbits(words.T.copy().view(np.uint8), axis=1, count=size, bitorder="little").view(bool)
