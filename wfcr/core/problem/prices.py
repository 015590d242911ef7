"""What a metre of cable costs at each load, with its losses and its failures."""

import dataclasses
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from wfcr.core.electrical.ring_designs import RingCables, Wind
from wfcr.core.electrical.voltages import mixed_voltages
from wfcr.core.problem.limits import Limits
from wfcr.core.problem.route_prices import RoutePrices
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats, read_only

Loads: TypeAlias = Any  # one load, or an array of them


class Prices(Limits):
    """A base of `Problem`, with the prices that follow from its arguments."""

    @property
    def takes_cheapest_ways(self) -> bool:
        return bool(self.raster or self.cheapest_ways) and self.link_costs.depend_on_place

    @property
    def sizes_rings(self) -> bool:
        """Whether a ring's cables are chosen for what its failures lose, which is no sum over its links."""
        return self.ring_cables is not None

    @cached_property
    def ring_cables(self) -> RingCables | None:
        risk = self.risk
        if risk is None or self.shape is not Shape.RINGS or self.fully_rated:
            return None
        loss_prices = np.array([risk.value * risk.yearly_loss(cable) for cable in self.cables])
        is_running = risk.probability * risk.output > 0
        if not (loss_prices.any() and is_running.any()):
            return None
        loads = np.asarray(self.true_load(np.arange(self.capacity + 1)), dtype=float)
        capacities = np.array([risk.capacity_of(cable) for cable in self.cables])
        wind = Wind(risk.probability[is_running], risk.output[is_running])
        return RingCables(loads, capacities, self.cable_prices, loss_prices, wind)

    @cached_property
    def route_prices(self) -> RoutePrices:
        parts = self.ring_cables
        if parts is not None:  # a search knows charged metres, and dear ground loses no more energy
            parts = dataclasses.replace(parts, loss_prices=parts.loss_prices / self.link_costs.dearest_factor)
        return RoutePrices(self.prices, parts)

    @property
    def known_voltage(self) -> float | None:
        """The kV that is given, or else the cables' if they agree, or else that of the losses."""
        rated = {cable.voltage for cable in self.cables if cable.voltage}
        if self.voltage or rated:
            return self.voltage or (None if mixed_voltages(self.cables) else max(rated))
        return self.losses.voltage if self.losses else None

    def true_load(self, load: Loads) -> Loads:
        """What a load, or an array of them, amounts to. Only `fewest_units` makes that differ."""
        if self._true_loads is None:
            return load
        return self._true_loads.take(load, mode="clip")

    @cached_property
    def cable_prices(self) -> Floats:
        """The price per metre, losses included, as (cables, loads 0..capacity); infinite if overloaded."""
        loads = np.arange(self.capacity + 1)
        true_loads = self.true_load(loads)
        table = np.full((len(self.cables), len(loads)), np.inf)
        for place, cable in enumerate(self.cables):
            if cable.max_usage != 0:
                lost = self.losses.price(cable, true_loads / self.units.max()) if self.losses else 0.0
                if (risk := self.risk) and self.shape is not Shape.RINGS:
                    lost = lost + true_loads * risk.mean_output * risk.yearly_loss(cable) * risk.value
                table[place] = np.where(
                    loads <= self.capacities[place], cable.price + cable.installation + lost, np.inf
                )
            if self.shape is Shape.RINGS and place not in self.tie_cables:
                table[place, 0] = np.inf
        return read_only(table)

    @cached_property
    def prices(self) -> Floats:
        """The price per metre of each load 0..capacity, on the cheapest cable that carries it."""
        return read_only(self.cable_prices.min(axis=0))
