"""What strings and rings cost. Every search prices its routes here."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wfcr.core.electrical.ring_designs import RingCables, RingDesigns
from wfcr.core.problem.layout import Layout
from wfcr.core.support.arrays import Floats, Ints


class RoutePrices:
    """Loads are *signed*: positive on one string of a ring, negative on the other, and 0 on the tie."""

    def __init__(self, prices: Floats, ring_cables: RingCables | None = None) -> None:
        """``prices`` are those of a metre by load. ``ring_cables`` are for rings that lose energy."""
        self._prices = prices
        self._ring_cables = ring_cables

    @cached_property
    def designs(self) -> RingDesigns | None:
        return None if self._ring_cables is None else RingDesigns(self._ring_cables)

    def costs(self, lengths: Floats, signed_loads: Ints, prices: Floats | None = None) -> Floats:
        """As (routes, choices), for ``lengths`` of (routes, links) and loads of (routes, choices, links).

        A load beyond the largest cable is priced as that one's. ``prices`` stand in for the usual ones.
        """
        if self.designs is None:
            by_load = self._prices if prices is None else prices
            return np.asarray(
                np.einsum("rcl,rl->rc", by_load.take(np.abs(signed_loads), mode="clip"), lengths)
            )
        capacity = self.designs.capacity
        route_count, choice_count, _ = signed_loads.shape
        width = 2 * capacity + 1
        first_places = width * np.arange(route_count * choice_count).reshape(route_count, choice_count, 1)
        places = first_places + capacity + signed_loads.clip(-capacity, capacity)
        weights = np.broadcast_to(lengths[:, None], places.shape)
        totals = np.bincount(places.ravel(), weights.ravel(), route_count * choice_count * width)
        by_design = self.designs.finite_tables @ totals.reshape(-1, width).T
        return np.asarray(by_design.min(axis=0, initial=np.inf).reshape(route_count, choice_count))


def rings_of(layout: Layout, loads: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For each ring, the places of its links among the layout's pairs, and their signed loads.

    ``loads`` has one for each pair. The layout has no cycle.
    """
    successor = layout.successor.tolist()
    link_count = len(loads) - len(layout.ties)
    place_of = dict(zip(layout.pairs[:link_count, 0].tolist(), range(link_count), strict=True))
    for tie_place, tie in enumerate(layout.ties, link_count):
        places = [tie_place]
        signs = [0]
        for turbine, sign in zip(tie, (1, -1), strict=True):
            while turbine in place_of:
                places.append(place_of[turbine])
                signs.append(sign)
                turbine = successor[turbine]
        yield np.array(places), loads[places] * signs
