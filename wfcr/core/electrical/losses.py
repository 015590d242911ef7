"""What the power lost in a cable is worth over the farm's life (Fischetti and Pisinger, 2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from wfcr.core.electrical.cables import Cable
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, number, whole

HOURS_PER_YEAR = 8760
_PROBABILITY_TOLERANCE = 1e-3
_LONGEST_LIFE = 200  # years
_WIND_BINS = 200
Numbers = TypeVar("Numbers", float, Floats)


@dataclass(frozen=True)
class Losses:
    """The wind and the value of energy.

    Args:
        scenarios: Pairs of a probability and the amperes of one turbine (the largest, if they differ).
        energy_price: Per kWh: one number, or one a year, the last of which goes on.
        discount_rate: Each year is discounted from its end.
        lifetime: In years.
        value_per_watt: Instead of the energy price: what a watt that is lost for life is worth today.
        voltage: The kV that the currents are for, if known. It is held against the cables'.
        rating: The MW of the turbine that they are for, if known. It is held against the turbines'.

    Examples:
        >>> losses = Losses([(0.5, 0.0), (0.5, 20.0)], energy_price=0.1, discount_rate=0, lifetime=10)
        >>> losses.mean_square_current, round(losses.present_value, 2)
        (200.0, 8.76)
    """

    scenarios: Sequence[tuple[float, float]]
    energy_price: float | Sequence[float] | None = None
    discount_rate: float = 0.08
    lifetime: int = 25
    value_per_watt: float | None = None
    voltage: float | None = field(default=None, compare=False)
    rating: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        scenarios = _pairs(self.scenarios, "wind scenarios", "a probability", "a current")
        total = sum(probability for probability, _ in scenarios)
        if abs(total - 1) > _PROBABILITY_TOLERANCE:
            raise InputError(f"the probabilities of the wind scenarios add up to {total:g}, not 1")
        if (self.energy_price is None) == (self.value_per_watt is None):
            raise InputError("losses need either an energy_price or a value_per_watt")
        clean: Document = {
            "scenarios": scenarios,
            "discount_rate": number(self.discount_rate, "the discount rate"),
            "lifetime": whole(self.lifetime, "the lifetime"),
        }
        for name in ("voltage", "rating"):
            if (value := getattr(self, name)) is not None:
                clean[name] = number(value, f"the losses' {name}")
        if clean["discount_rate"] >= 1:
            raise InputError(f"the discount rate is a fraction, such as 0.08, not {self.discount_rate}")
        if clean["lifetime"] > _LONGEST_LIFE:
            raise InputError(f"the lifetime is in years, at most {_LONGEST_LIFE}, not {self.lifetime}")
        if self.energy_price is None:
            clean["value_per_watt"] = number(self.value_per_watt, "the value per watt")
        else:
            prices = np.ravel(np.array(self.energy_price, dtype=object))
            if not len(prices):
                raise InputError("the schedule of energy prices is empty")
            clean["energy_price"] = tuple(number(price, "an energy price") for price in prices)
        self.__dict__.update(clean)

    @classmethod
    def from_weibull(
        cls,
        scale: float,
        shape: float,
        power_curve: Sequence[tuple[float, float]],
        voltage: float,
        power_factor: float = 1.0,
        **value: Given,
    ) -> "Losses":
        """Losses whose scenarios come from a Weibull wind.

        Args:
            scale: In m/s.
            shape: Of the distribution.
            power_curve: Pairs of m/s and MW. The turbine stands still outside it.
            voltage: In kV between phases.
            power_factor: Of the turbines.
            **value: The money terms of `Losses`.
        """
        scale = number(scale, "the Weibull scale", positive=True)
        shape = number(shape, "the Weibull shape", positive=True)
        voltage = number(voltage, "the voltage", positive=True)
        if number(power_factor, "the power factor", positive=True) > 1:
            raise InputError(f"the power factor is at most 1, not {power_factor}")
        speeds, megawatts = np.array(_pairs(power_curve, "the power curve", "a wind speed", "a power")).T
        if len(speeds) < 2 or (np.diff(speeds) <= 0).any():
            raise InputError("the power curve needs two or more points, in order of rising wind speed")
        edges = np.union1d(speeds, np.linspace(speeds[0], speeds[-1], _WIND_BINS + 1))
        probability = -np.diff(np.exp(-((edges / scale) ** shape)))
        power = np.interp((edges[1:] + edges[:-1]) / 2, speeds, megawatts)
        current = 1000 * power / (math.sqrt(3) * voltage * float(power_factor))
        still = (max(0.0, 1 - probability.sum()), 0.0)
        known: Document = {"voltage": voltage, "rating": float(megawatts.max())}
        return cls([still, *zip(probability, current, strict=True)], **known | value)

    @property
    def mean_square_current(self) -> float:
        return sum(probability * current**2 for probability, current in self.scenarios)

    def yearly_values(self) -> Floats:
        """The present value, year by year, of losing one watt."""
        discount = (1 + self.discount_rate) ** -np.arange(1.0, self.lifetime + 1)
        if self.value_per_watt is not None:
            return self.value_per_watt * discount / discount.sum()
        prices = np.ravel(np.array(self.energy_price))
        price_of_year = prices[np.minimum(np.arange(self.lifetime), len(prices) - 1)]
        return price_of_year * discount * HOURS_PER_YEAR / 1000

    @property
    def present_value(self) -> float:
        """What one watt, lost all through the farm's life, is worth today."""
        return float(self.yearly_values().sum())

    def price(self, cable: Cable, turbines: Numbers) -> Numbers:
        """The present value of the losses in one metre of ``cable`` that carries so many turbines."""
        watts_per_km = cable.insulation_loss + 3 * cable.resistance * self.mean_square_current * turbines**2
        return self.present_value * watts_per_km / 1000


def _pairs(rows: Given, what: str, first: str, second: str) -> tuple[tuple[float, float], ...]:
    try:
        pairs = [(left, right) for left, right in rows]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError(f"{what} must be a list of pairs: {first} and {second}")
    return tuple((number(left, first), number(right, second)) for left, right in pairs)
