"""What a ring costs beyond its columns: thicker cables, and the energy that its failures lose."""

from collections.abc import Iterator

import numpy as np

from wfcr.core.electrical.ring_designs import RingDesigns
from wfcr.core.rules.grades import Grades
from wfcr.core.support.arrays import Floats, Ints

_BLOCK = 4000  # rings that are priced at once
_DIGITS = 9


class RingCosts:
    """A ring's *surcharge* is the least, over the designs, of its lengths times a design's table.

    A column has a *place* in a table: its grade on the first string or the tie, or on the second string.
    """

    def __init__(self, designs: RingDesigns, grades: Grades, lengths: Floats) -> None:
        """``lengths`` is (turbines, nodes), scaled so that a price times one is in the LP's units."""
        self._grades = grades
        self._lengths = np.where(np.isfinite(lengths), lengths, 0)
        signed_loads = np.append(grades.load, -grades.load)
        places = designs.capacity + signed_loads
        self._tables = np.maximum(designs.finite_tables[:, places] - np.tile(grades.price, 2), 0)
        self._is_possible = np.isfinite(designs.tables[:, places])
        first, second = np.split(self._tables.round(_DIGITS), 2, axis=1)
        is_mirror = [
            tuple(one) > tuple(other) for one, other in zip(first[:, ::-1], second[:, ::-1], strict=True)
        ]
        self._unmirrored = np.flatnonzero(np.logical_not(is_mirror))
        self._least_layout_costs = np.full(len(self._tables), -np.inf)
        self.most_price = float(self._tables.max(where=self._is_possible, initial=0))

    def designs_below(self, cutoff: float) -> Ints:
        """The designs that a layout below the cutoff may have; of two that mirror each other, one."""
        return self._unmirrored[self._least_layout_costs[self._unmirrored] < cutoff]

    def raise_least_costs(self, designs: Ints, bounds: Floats) -> None:
        """No layout of the whole network that has a ring of such a design costs less than its bound."""
        self._least_layout_costs[designs] = np.maximum(self._least_layout_costs[designs], bounds)

    def surcharges_of(self, design: int) -> Iterator[Floats]:
        """On its first string and, if that differs, on its second; as (grades, turbines, nodes)."""
        prices = self._tables[design].reshape(2, -1)
        is_possible = self._is_possible[design].reshape(2, -1)
        for string in range(1 if np.array_equal(*prices) else 2):
            surcharge = prices[string, :, None, None] * self._lengths
            surcharge[~is_possible[string]] = np.inf
            yield surcharge

    def of_routes(self, routes: Ints) -> Floats:
        """The surcharge of each ring. ``routes`` is (routes, width), with the columns in any order."""
        surcharges = np.zeros(len(routes))
        for start in range(0, len(routes), _BLOCK):
            block = slice(start, start + _BLOCK)
            surcharges[block] = (self._tables @ self._lengths_by_place(routes[block]).T).min(axis=0)
        return surcharges

    def _lengths_by_place(self, routes: Ints) -> Floats:
        """As (routes, places). The first string is the one at the tie's lower end."""
        is_column = routes >= 0
        grade, link = np.divmod(np.maximum(routes, 0), self._lengths.size)
        tail, head = np.divmod(link, self._lengths.shape[1])
        load = np.where(is_column, self._grades.load[grade], -1)
        route = np.arange(len(routes))
        tie = (load == 0).argmax(axis=1)
        node = head[route, tie]
        load_so_far = np.zeros(len(routes), dtype=np.intp)
        is_on_second = np.zeros(routes.shape, dtype=bool)
        for _ in range(int((load > 0).sum(axis=1).max(initial=0))):
            # An ng-route may meet a turbine twice; its next link is the one of least further load.
            onward_load = np.where((tail == node[:, None]) & (load > load_so_far[:, None]), load, np.inf)
            onward = onward_load.argmin(axis=1)
            goes_on = np.isfinite(onward_load[route, onward])
            if not goes_on.any():
                break
            is_on_second[route[goes_on], onward[goes_on]] = True
            node = np.where(goes_on, head[route, onward], -1)
            load_so_far = load[route, onward]
        place_count = 2 * len(self._grades)
        string_place = np.where(is_on_second, len(self._grades) + grade, grade)
        places = route[:, None] * place_count + string_place
        lengths = np.bincount(
            places[is_column], self._lengths.take(link[is_column]), len(routes) * place_count
        )
        return lengths.reshape(len(routes), place_count).astype(float)
