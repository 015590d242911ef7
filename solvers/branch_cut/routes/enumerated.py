"""What the enumerations of strings, rings and subtrees share."""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Floats, Ints

LEAST_CUT = 1e-3  # by which the limit of an enumeration falls, when it must
_SPARE_ROOM = 1e-4  # for rounding in the keys


class Enumerated(NamedTuple):
    """The result of an enumeration: routes and their reduced costs.

    ``routes`` is (routes, width). Every route that it lacks costs ``complete_to`` or more.
    """

    routes: Ints
    costs: Floats
    complete_to: float
    steps: int  # extensions that were tried


class CostGroups:
    """Items in the ``order`` of their groups, and in a group by cost. Those of infinite cost are left out."""

    def __init__(self, group: Ints, cost: Floats) -> None:
        finite = np.flatnonzero(np.isfinite(cost))
        self._lowest = cost[finite].min(initial=0)
        self._span = np.ptp(np.append(cost[finite], 0)) + 2
        keys = group[finite] * self._span + cost[finite] - self._lowest
        order = np.argsort(keys, kind="stable")
        self.order = finite[order]
        self._keys = keys[order]
        self._first = np.append(0, np.cumsum(np.bincount(group[finite])))

    def within(self, group: Ints, headroom: Floats) -> tuple[Ints, Ints]:
        """For each of these groups, its first place, and how many items may fit into its room."""
        headroom = np.clip(headroom - self._lowest + _SPARE_ROOM, -0.5, self._span - 1)
        first = self._first.take(group, mode="clip")
        return first, np.searchsorted(self._keys, group * self._span + headroom) - first


def limit_for(costs: Floats, most: int) -> float:
    """The highest limit within which no more than so many of these costs lie. There are more."""
    return float(np.nextafter(np.partition(costs, most)[most], -np.inf))
