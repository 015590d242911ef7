"""The ways to choose a ring's cables against failures, each as a table of prices by load.

Give the links of one string positive loads, and those of the other negative ones. At an output o, the first
string can then feed *room* = the least of capacity + load × o, over all links of the ring, through its tie;
the second likewise with the signs turned. A failed link loses what it carried beyond its string's room.

A *design* fixes both rooms in each state of the wind. That says which cables each load may take, and what its
failure loses, whatever the rest of the ring is. So a ring costs the least, over the designs, of its lengths
times a table, and that is its cost on the best cables.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.clock import check_time

_MOST_ROOMS = 300  # every two make a design
_MOST_ENTRIES = 4_000_000  # of all designs' tables, before the dominated ones are dropped
_FEWER_STATES = (8, 5, 3, 2, 1)
_DUST = 1e-9
_ROOM_DIGITS = 9
_PROHIBITIVE = 1e12  # times the dearest price
_OUT_OF_RANK = 1e3  # the same, where prices are only compared
_ROUNDING = 1e-13


class Wind(NamedTuple):
    """The states in which the turbines run: each one's probability, and their output as a share."""

    probability: Floats
    output: Floats

    def merged(self, count: int) -> "Wind":
        """Neighbouring states as one, at their mean. A ring's loss is convex in the output, so it falls."""
        order = np.argsort(self.output)
        energy = (self.probability * self.output)[order]
        energy_before = np.cumsum(energy) - energy / 2
        _, state = np.unique((count * energy_before / energy.sum()).astype(int), return_inverse=True)
        probability = np.bincount(state, self.probability[order]).astype(float)
        return Wind(probability, np.bincount(state, energy) / probability)


@dataclass(frozen=True, eq=False)
class RingCables:
    """What a ring is made of. Loads and capacities are in the same unit, which need not be whole.

    Attributes:
        loads: What each whole load from 0 amounts to.
        capacities: Of each cable.
        prices: Of a metre, as (cables, loads); infinite where the cable is not to be had for that load.
        loss_prices: For each cable, what a metre costs for each unit of load that its failure stops.
    """

    loads: Floats
    capacities: Floats
    prices: Floats
    loss_prices: Floats
    wind: Wind

    def stopped(self, signed_loads: Ints, cables: Ints) -> Floats:
        """The mean load that each link's failure stops. ``cables`` is (..., links), for one ring."""
        flows = np.sign(signed_loads)[:, None] * self.loads[np.abs(signed_loads), None] * self.wind.output
        capacities = self.capacities[cables][..., None]
        first_room = (capacities + flows).min(axis=-2, keepdims=True)
        second_room = (capacities - flows).min(axis=-2, keepdims=True)
        rooms = np.where(flows > 0, first_room, second_room).clip(0)
        return np.asarray(np.maximum(np.abs(flows) - rooms, 0) @ self.wind.probability)


class RingDesigns:
    """The designs that are best for some ring. Of two that mirror each other, both are there.

    Attributes:
        tables: The price of a metre, as (designs, signed loads from -capacity); infinite if no cable will do.
        cables: The cable at each of those prices.
        is_exact: If not, states of the wind were merged, and the tables can lie a little below the true cost.
    """

    def __init__(self, parts: RingCables) -> None:
        self._parts = parts
        self.capacity = len(parts.loads) - 1
        self.is_exact = True
        wind = parts.wind
        for count in _FEWER_STATES:
            if (rooms := self._rooms(wind)) is not None:
                break
            self.is_exact = False
            wind = parts.wind.merged(count)
        else:
            rooms = self._rooms(wind)
        if rooms is None:  # as if each link could always feed what it carries, on any cable
            self.tables, self.cables = self._without_losses()
        else:
            self.tables, self.cables = self._undominated(rooms, wind)

    @cached_property
    def finite_tables(self) -> Floats:
        """With a price that no ring pays in place of infinity, so that a length of 0 costs nothing."""
        dearest = self.tables.max(where=np.isfinite(self.tables), initial=1)
        return np.minimum(self.tables, _PROHIBITIVE * dearest)

    def _rooms(self, wind: Wind) -> Floats | None:
        """As (rooms, states): all that a string can have. None if they are too many."""
        parts = self._parts
        most = min(_MOST_ROOMS, int(np.sqrt(_MOST_ENTRIES / (2 * self.capacity + 1))))
        rooms = parts.loads.max() * wind.output[None]  # more than a string carries is of no use
        for cable, capacity in enumerate(parts.capacities.tolist()):
            check_time()
            carried = parts.loads[np.isfinite(parts.prices[cable])]
            limits = capacity + np.append(carried, -carried)[:, None] * wind.output
            narrowed = np.minimum(rooms[:, None], limits.clip(0)).reshape(-1, len(wind.output))
            rooms = np.vstack([rooms, narrowed])
            rooms = rooms[np.unique(rooms.round(_ROOM_DIGITS), axis=0, return_index=True)[1]]
            if len(rooms) > most:
                return None
        return rooms

    def _undominated(self, rooms: Floats, wind: Wind) -> tuple[Floats, Ints]:
        parts = self._parts
        by_size = np.argsort(parts.capacities, kind="stable")
        flows = parts.loads[:, None] * wind.output  # (loads, states)

        def smallest_cable(flows_with_room: Floats) -> Ints:
            """Its place by size, as (rooms, loads)."""
            needed = np.where(rooms[:, None] > 0, rooms[:, None] - flows_with_room, 0).max(axis=2)
            return np.searchsorted(parts.capacities[by_size], needed - _DUST)

        stopped = np.maximum(flows - rooms[:, None], 0) @ wind.probability
        prices = parts.prices[by_size].T + stopped[..., None] * parts.loss_prices[by_size]
        prices = np.pad(prices, ((0, 0), (0, 0), (0, 1)), constant_values=np.inf)  # (rooms, loads, places)
        places = range(prices.shape[2])
        best_from = np.stack([place + prices[..., place:].argmin(axis=2) for place in places], axis=2)
        smallest = np.maximum(smallest_cable(flows)[:, None], smallest_cable(-flows)[None])
        room = np.arange(len(rooms))[:, None, None]
        load = np.arange(len(parts.loads))
        best = best_from[room, load, smallest]  # (a string's room, the other's room, loads)

        def on_both_strings(table: np.ndarray) -> np.ndarray:
            both = np.concatenate([table.transpose(1, 0, 2)[..., :0:-1], table], axis=2)
            return both.reshape(len(rooms) ** 2, -1)

        tables = on_both_strings(prices[room, load, best])
        kept = _undominated(tables, np.isfinite(tables[:, self.capacity]))
        return tables[kept], np.append(by_size, 0)[on_both_strings(best)[kept]]

    def _without_losses(self) -> tuple[Floats, Ints]:
        prices = self._parts.prices[:, np.abs(np.arange(-self.capacity, self.capacity + 1))]
        return prices.min(axis=0)[None], prices.argmin(axis=0)[None]


def _undominated(tables: Floats, is_usable: np.ndarray) -> Ints:
    """The usable rows that no other undercuts or equals at every load."""
    finite = np.minimum(tables, _OUT_OF_RANK * tables.max(where=np.isfinite(tables), initial=1))
    waiting = np.flatnonzero(is_usable)
    waiting = waiting[np.argsort(finite[waiting].sum(axis=1), kind="stable")]
    kept = []
    while len(waiting):
        check_time()
        kept.append(waiting[0])
        waiting = waiting[(finite[waiting] < finite[waiting[0]] * (1 - _ROUNDING)).any(axis=1)]
    return np.array(kept, dtype=np.intp)
