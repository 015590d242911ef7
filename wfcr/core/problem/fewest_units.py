"""Small whole weights for unequal turbines, under which just the same sets of them fit each limit.

Turbines of 11 and 15 MW are 11 and 15 units by their common divisor. On most cables 3 and 4 say the same, and
every table of the search is then a quarter of the size.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Ints

_MOST_MIXES = 300_000
_HEAVIEST_WEIGHT = 400


class Demands(NamedTuple):
    """What new weights must keep, in the old units.

    No cable carries more than ``capacity``. A set of turbines is held against each of the ``limits``. With
    ``keeps_order`` every load needs a number of its own, in the same order, as when prices depend on it.
    """

    capacity: int
    limits: tuple[int, ...]
    keeps_order: bool
    keeps_balance: bool


class Weights(NamedTuple):
    """By the old figure, the new one of each turbine and limit; and each load on a cable in both units."""

    of_turbine: dict[int, int]
    of_limit: dict[int, int]
    new_loads: Ints
    old_loads: Ints


@lru_cache(maxsize=64)
def fewest_units(units: tuple[int, ...], demands: Demands) -> Weights | None:
    """The smallest weights that round the turbines' proportions and keep the demands; None if none do."""
    counts = Counter(units)
    sizes = np.array(sorted(counts))
    heaviest = max(demands.limits) + sizes[-1]
    mixes = _mixes(sizes, [counts[size] for size in sizes.tolist()], heaviest)
    if mixes is None:
        return None
    mixes = mixes[np.argsort(mixes @ sizes, kind="stable")]
    old_loads = mixes @ sizes
    within = np.searchsorted(old_loads, demands.limits, side="right")  # how many mixes fit each limit
    carried = np.searchsorted(old_loads, demands.capacity, side="right")
    for weights in _roundings(sizes):
        new_loads = mixes @ weights
        most_before = np.maximum.accumulate(new_loads)
        least_after = np.append(np.minimum.accumulate(new_loads[::-1])[::-1], np.iinfo(np.int64).max)
        if not (most_before[within - 1] < least_after[within]).all():
            continue
        new_on_cables = new_loads[:carried]
        old_on_cables = old_loads[:carried]
        if demands.keeps_order and not _keeps_order(new_on_cables, old_on_cables):
            continue
        if demands.keeps_balance and not _keeps_balance(new_on_cables, old_on_cables, weights[-1], sizes[-1]):
            continue
        return Weights(
            of_turbine=dict(zip(sizes.tolist(), weights.tolist(), strict=True)),
            of_limit=dict(zip(demands.limits, most_before[within - 1].tolist(), strict=True)),
            new_loads=new_on_cables,
            old_loads=old_on_cables,
        )
    return None


def _mixes(sizes: Ints, counts: list[int], heaviest: int) -> Ints | None:
    """As (mixes, sizes): how many turbines of each size make up each load. None if they are too many."""
    mixes = np.zeros((1, 0), dtype=np.int64)
    for place, (size, count) in enumerate(zip(sizes.tolist(), counts, strict=True)):
        choices = np.minimum(count, (heaviest - mixes @ sizes[:place]) // size) + 1
        if choices.sum() > _MOST_MIXES:
            return None
        taken = np.concatenate([np.arange(choice) for choice in choices.tolist()])
        mixes = np.column_stack([np.repeat(mixes, choices, axis=0), taken])
    return mixes


def _roundings(sizes: Ints) -> Iterator[Ints]:
    """The sizes, scaled and rounded, from the smallest up to just below the sizes themselves."""
    weights = np.ones(len(sizes), dtype=np.int64)
    while weights[-1] < min(sizes[-1], _HEAVIEST_WEIGHT):
        yield weights.copy()
        weights[((weights + 0.5) / sizes).argmin()] += 1


def _keeps_order(new_loads: Ints, old_loads: Ints) -> bool:
    return bool((np.sign(np.diff(new_loads)) == np.sign(np.diff(old_loads))).all())


def _keeps_balance(new_loads: Ints, old_loads: Ints, new_spread: int, old_spread: int) -> bool:
    """Whether the same pairs of loads differ by at most the largest turbine."""
    near_count = np.searchsorted(old_loads, old_loads + old_spread, side="right")
    most_near = np.maximum.accumulate(new_loads)[near_count - 1]
    least_far = np.append(np.minimum.accumulate(new_loads[::-1])[::-1], np.iinfo(np.int64).max)[near_count]
    return bool(((most_near <= new_loads + new_spread) & (new_loads + new_spread < least_far)).all())
