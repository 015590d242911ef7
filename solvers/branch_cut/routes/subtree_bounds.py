"""Completion bounds for subtrees, from ng-subtrees: trees that remember as little as an ng-route."""

from functools import cached_property

import numpy as np

from wfcr.core.support.arrays import Bools, Floats
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.pricing import CompletionBounds, NgSets


class SubtreeBounds(CompletionBounds):
    """Bounds on subtrees. Each table is [load, turbine, mask], and uses only the remembered ones in the mask.

    ``fed`` is the cheapest way to bring this load into the turbine, by any number of links.
    """

    def __init__(self, ng_sets: NgSets, plain: Floats, rows: Rows, duals: Floats) -> None:
        super().__init__(ng_sets, plain, rows, duals)
        n = self._n
        self._top = len(self._by_load) - 1
        fed = np.full((self._top + 1, n, ng_sets.masks), np.inf)
        self.fed = fed
        # A near turbine brings one link at most: ``among[k]`` uses the first k of them, and any far ones.
        among = np.full((len(ng_sets.back) + 1, *fed.shape), np.inf)
        near = np.empty((len(ng_sets.back), *fed.shape))
        among[:, 0] = 0
        fed[0] = 0
        far = np.empty((self._top + 1, n, 1))
        for load in range(1, self._top + 1 - int(self._units.min())):
            near[:, load], far[load] = self._by_neighbour(self._below(load), self._by_load[load, :, :n].T)
            among[0, load] = (among[0, :load] + far[load:0:-1]).min(axis=0)
            among[1:, load] = (among[:-1, :load] + near[:, load:0:-1]).min(axis=1)
            among[:, load] = np.minimum.accumulate(among[:, load], axis=0)
            fed[load] = among[-1, load]
        self._below_all = np.array([self._below(load)[:, -1] for load in range(self._top + 1)])
        self.best = float((self._below_all[:, :, None] + self._by_load[:, :, n:]).min())

    def _below(self, load: int) -> Floats:
        """The cheapest tree whose root sends this load."""
        gathered = self.fed[(load - self._units).clip(0), self._every]
        return np.where((self._units <= load)[:, None], gathered, np.inf)

    @cached_property
    def rest(self) -> Floats:
        """What a subtree still costs, if the turbine has so far gathered this load, its own included."""
        n = self._n
        top = self._top
        sending, rest = np.full((2, top + 1 + int(self._units.max()), *self.fed.shape[1:]), np.inf)
        for load in range(top, 0, -1):
            onward = self._extended(rest[load + self._units, self._every], self._by_load[load, :, :n])
            sending[load] = np.minimum(onward, self._by_load[load, :, n:].min(axis=1, keepdims=True))
            rest[load] = (sending[load : top + 1] + self.fed[: top + 1 - load]).min(axis=0)
        return rest

    def columns_within(self, limit: float) -> Bools:
        return self._through_columns <= limit

    @cached_property
    def _through_columns(self) -> Floats:
        """For each column, the least reduced cost of a subtree that holds it."""
        ng_sets = self.ng_sets
        loads = self.ng_sets.network.grades.load
        around = np.repeat(self._below_all[:, :, None], ng_sets.network.node_count, axis=2)
        for load in np.unique(loads).tolist():
            after = self.rest[load + self._units, self._every]
            around[load, :, : self._n] += after[:, -1]
            near_ways = np.append(after, np.inf).take(ng_sets.back[:, :, -1], mode="clip")
            joined = near_ways + self._below_all[load]
            around[load, self._every[:, None], ng_sets.near] = joined.T
        return around[loads] + self.reduced
