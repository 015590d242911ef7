"""What the enumerations of strings, rings and subtrees share."""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Floats, Ints


class Enumerated(NamedTuple):
    """The result of an enumeration: routes and their reduced costs.

    ``routes`` is (routes, width). Every route that it lacks costs ``complete_to`` or more.
    """

    routes: Ints
    costs: Floats
    complete_to: float
    steps: int  # extensions that were tried


class Sorted:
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
        headroom = np.clip(headroom - self._lowest + 1e-4, -0.5, self._span - 1)
        first = self._first.take(group, mode="clip")
        return first, np.searchsorted(self._keys, group * self._span + headroom) - first
