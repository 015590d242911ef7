"""Pricing rings that lose energy: once for each design of their cables, as in a mixed fleet."""

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.enumerated import Enumerated
from wfcr.solvers.branch_cut.routes.pricing import CompletionBounds, NgSets, RouteBounds
from wfcr.solvers.branch_cut.routes.route_enumeration import RouteEnumerator
from wfcr.solvers.branch_cut.routes.route_list import distinct_places

_KEPT = 6  # designs whose tables are kept; the others' are made again when they are needed
_MOST_FOR_FIXING = 30  # designs; each costs three tables more
_MOST_SHARING = 3  # designs among which the wanted routes are shared out


class DesignBounds(CompletionBounds):
    """The least of the bounds of some designs.

    Attributes:
        designs: Their numbers, the most attractive first.
        bests: The least reduced cost of a ring of each.
        table_count: The tables of ng-paths that it has made so far.
    """

    def __init__(self, ng_sets: NgSets, plain: Floats, rows: Rows, duals: Floats, designs: Ints) -> None:
        super().__init__(ng_sets, plain, rows, duals)
        self.table_count = 0
        self._kept: dict[int, RouteBounds] = {}
        bests = []
        for design in designs.tolist():
            check_time()
            self._kept[design] = self._bounds_of(design)
            bests.append(self._kept[design].best)
            if len(self._kept) > _KEPT:
                del self._kept[max(self._kept, key=lambda kept: self._kept[kept].best)]
        order = np.argsort(bests, kind="stable")
        self.designs = designs[order]
        self.bests = np.array(bests)[order]
        self.best = float(self.bests.min(initial=np.inf))

    def _bounds_of(self, design: int) -> RouteBounds:
        if design in self._kept:
            return self._kept[design]
        ring_costs = self.ng_sets.network.ring_costs
        assert ring_costs is not None
        bounds, *others = map(self._of_one_string, ring_costs.surcharges_of(design))
        if others:
            bounds.pair_with(others[0])
        return bounds

    def _of_one_string(self, surcharge: Floats) -> RouteBounds:
        self.table_count += 1
        plain = self.plain + surcharge
        reduced = plain if self.reduced is self.plain else self.reduced + surcharge
        return RouteBounds(self.ng_sets, plain, self.rows, self.duals, reduced)

    def columns_within(self, limit: float) -> Bools:
        if np.count_nonzero(self.bests <= limit) > _MOST_FOR_FIXING:
            return np.ones(self.plain.shape, dtype=bool)
        is_within = np.zeros(self.plain.shape, dtype=bool)
        for design in self.designs[self.bests <= limit].tolist():
            check_time()
            is_within |= self._bounds_of(design).columns_within(limit)
        return is_within

    def routes(self, count: int) -> Ints:
        attractive = [bounds for bounds in self._kept.values() if bounds.best < 0 or bounds.best == self.best]
        each_count = count // min(_MOST_SHARING, max(1, len(attractive)))
        found = [super().routes(0), *(bounds.routes(each_count) for bounds in attractive)]
        return np.unique(np.vstack(found), axis=0)

    def enumerated(self, limit: float, most: int, most_strings: int, gives_up: bool) -> Enumerated | None:
        """As `RouteEnumerator.routes`, with each ring at the cost of its best design."""
        routes = super().routes(0)
        costs = np.zeros(0)
        steps = 0
        for design, best in zip(self.designs.tolist(), self.bests.tolist(), strict=True):
            if best > limit:
                break
            found = RouteEnumerator(self._bounds_of(design), limit).routes(most, most_strings, gives_up)
            if found is None:
                return None
            limit = min(limit, found.complete_to)
            steps += found.steps
            costs = np.append(costs, found.costs)
            cheapest_first = smallest(costs, int(np.count_nonzero(costs <= limit)))
            routes = np.vstack([routes, found.routes])[cheapest_first]
            kept = np.sort(distinct_places(routes))
            costs = costs[cheapest_first][kept]
            if len(kept) > most:
                if gives_up:
                    return None
                limit = float(costs[most])
            routes = routes[kept[:most]]
            costs = costs[:most]
        return Enumerated(routes, costs, limit, steps)
