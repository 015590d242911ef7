"""What a problem's arguments come to: its limits on feeders, loads, cables and choices."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wfcr.core.geometry.segments import TOUCH
from wfcr.core.problem import validation as valid
from wfcr.core.problem.arguments import CheckedArguments
from wfcr.core.problem.packing import Packing, counting_bound, least_feeders
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Ints, read_only


class Limits(CheckedArguments):
    """A base of `Problem`, with the limits that follow from its arguments."""

    @property
    def substation_limit(self) -> int:
        return min(self.substation_count, self.max_substations or self.substation_count)

    @property
    def chooses_substations(self) -> bool:
        if self.max_substations and self.substation_count > 1 and isinstance(self.min_feeders, tuple):
            return True  # even if all may be used, one that is left out needs no feeders
        return self.substation_limit < self.substation_count or self.substation_prices is not None

    @property
    def chooses_turbines(self) -> bool:
        return self.site_choice is not None

    @property
    def least_load(self) -> int:
        """The power of the lightest set of turbines that may be built."""
        return int(np.sort(self.units)[: self.site_choice and self.site_choice.fewest].sum())

    @property
    def substation_room(self) -> int:
        """The most load that the substations take together."""
        rooms = np.minimum(self.load_limits, self.feeder_limits * self.capacity)
        return int(np.sort(rooms)[-self.substation_limit :].sum())

    @property
    def cable_type_limit(self) -> int:
        return min(len(self.cables), self.max_cable_types or len(self.cables))

    @property
    def chooses_cables(self) -> bool:
        return self.cable_type_limit < len(self.cables) or any(cable.fixed_price for cable in self.cables)

    @property
    def longest_link(self) -> float:
        """The most metres in a link, with room for the rounding of coordinates."""
        return math.inf if self.max_link_length is None else self.max_link_length + TOUCH

    @cached_property
    def capacity(self) -> int:
        """The largest load that any cable carries."""
        usable = [
            size for size, cable in zip(self.capacities, self.cables, strict=True) if cable.max_usage != 0
        ]
        return int(max(usable, default=0))

    @cached_property
    def limited_cables(self) -> dict[int, int]:
        """The usage limit of each cable whose limit can bind."""
        most_links = self.turbine_count + (self.turbine_count // 2 if self.shape is Shape.RINGS else 0)
        usage = {place: cable.max_usage for place, cable in enumerate(self.cables)}
        return {place: limit for place, limit in usage.items() if limit is not None and limit < most_links}

    @property
    def tie_cables(self) -> list[int]:
        """The cables that may close a ring: not those with fewer uses than there are turbines."""
        limits = [math.inf if cable.max_usage is None else cable.max_usage for cable in self.cables]
        return [
            place
            for place, limit in enumerate(limits)
            if limit >= self.turbine_count and self._may_tie[place]
        ]

    @cached_property
    def feeder_limits(self) -> Ints:
        """The most feeders at each substation."""
        stated = self.max_feeders if isinstance(self.max_feeders, tuple) else [None] * self.substation_count
        most = self.turbine_count
        if isinstance(self.max_feeders, str):
            most = min(most, self.fewest_feeders + valid.spare_feeders(self.max_feeders))
        return read_only(np.array([min(limit or most, most) for limit in stated]))

    @cached_property
    def total_feeder_limit(self) -> int:
        """The most feeders at all substations together."""
        if isinstance(self.max_feeders, str):
            return int(self.feeder_limits[0])
        return min(self.turbine_count, int(np.sort(self.feeder_limits)[-self.substation_limit :].sum()))

    @cached_property
    def feeder_floors(self) -> Ints:
        """The fewest feeders at each substation; for a candidate, if it is used."""
        stated = self.min_feeders if isinstance(self.min_feeders, tuple) else [0] * self.substation_count
        return read_only(np.array(stated))

    @cached_property
    def total_feeder_floor(self) -> int:
        """The fewest feeders that `min_feeders` allows at all substations together."""
        if isinstance(self.min_feeders, int):
            return self.min_feeders
        return int(self.feeder_floors.min() if self.chooses_substations else self.feeder_floors.sum())

    @cached_property
    def fewest_feeders(self) -> int:
        """No layout has fewer feeders. With ``min``, it is the least that the loads and limits allow.

        With optional turbines, it is for the heaviest set that may be built.
        """
        least = least_feeders(self.packing) if isinstance(self.max_feeders, str) else None
        return least or counting_bound(self.packing)

    @cached_property
    def packing(self) -> Packing:
        for_ties = self.tie_cables
        cables = tuple(
            (size, self.limited_cables.get(place, math.inf), place in for_ties)
            for place, size in enumerate(self.capacities.tolist())
        )
        units = tuple(sorted(self.units.tolist()))
        limits = sorted(self.load_limits.tolist())
        if self.site_choice:
            units = units[-self.site_choice.most :]
        shape = self.in_link_limit, self.shape is Shape.RINGS, self.balanced
        return Packing(units, cables, tuple(limits[-self.substation_limit :]), *shape)

    @property
    def in_link_limit(self) -> int | None:
        """The most links into one turbine, by the topology and the stated limit."""
        if self.topology == "branched":
            return self.max_in_links
        return 1 if self.max_in_links is None else min(1, self.max_in_links)

    @property
    def forbidden_pairs(self) -> list[tuple[int, int]]:
        return self._numbered(self.forbidden_links)

    @property
    def required_pairs(self) -> list[tuple[int, int]]:
        return self._numbered(self.required_links)

    def _numbered(self, links: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
        return [(self.node_numbers[first], self.node_numbers[second]) for first, second in links]

    def node_label(self, node: int) -> str:
        """A node's kind and name, for a message."""
        return f"{'turbine' if node < self.turbine_count else 'substation'} {self.names[node]}"

    @cached_property
    def node_numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names)}
