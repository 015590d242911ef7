"""What the energy is worth that a farm loses while a cable is being repaired."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfcr.core.electrical.cables import WATTS_PER_MEGAWATT, Cable
from wfcr.core.electrical.losses import HOURS_PER_YEAR, Losses
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.errors import InputError, number

_STEADY = ((1.0, 1.0),)


@dataclass(frozen=True)
class Outages:
    """How often cables fail, and for how long. One link fails at a time.

    The wind and the value of energy may be left out if the problem has `wfcr.Losses`, which then give them.

    Args:
        failure_rate: Failures per km and year. A `wfcr.Cable` may have its own.
        repair_hours: How long a failure lasts.
        capacity_factor: The turbines' mean output as a share of their rating, instead of scenarios.
        scenarios: As for `wfcr.Losses`. The largest current stands for a turbine at its rating.
        energy_price: As for `wfcr.Losses`.
        discount_rate: The same.
        lifetime: The same.
        value_per_watt: The same.

    Examples:
        >>> Outages(0.008, 1440, capacity_factor=0.45, value_per_watt=6).repair_hours
        1440.0
    """

    failure_rate: float
    repair_hours: float
    capacity_factor: float | None = None
    scenarios: Sequence[tuple[float, float]] | None = None
    energy_price: float | Sequence[float] | None = None
    discount_rate: float = 0.08
    lifetime: int = 25
    value_per_watt: float | None = None

    def __post_init__(self) -> None:
        rate = number(self.failure_rate, "the failure rate")
        hours = number(self.repair_hours, "the repair hours")
        if rate > 1:
            raise InputError(f"the failure rate is per km and year, such as 0.008, not {rate:g}")
        if hours > HOURS_PER_YEAR:
            raise InputError(f"a repair takes at most {HOURS_PER_YEAR} hours, not {hours:g}")
        vars(self).update(failure_rate=rate, repair_hours=hours)
        if self.capacity_factor is not None:
            vars(self)["capacity_factor"] = share = number(self.capacity_factor, "the capacity factor")
            if share > 1:
                raise InputError(f"the capacity factor is a share, such as 0.45, not {share:g}")
            if self.scenarios is not None:
                raise InputError("outages need either scenarios or a capacity factor, not both")
        clean = self._as_losses()
        for name in ("scenarios", "energy_price", "discount_rate", "lifetime", "value_per_watt"):
            if getattr(self, name) is not None:
                vars(self)[name] = getattr(clean, name)

    @property
    def _has_value(self) -> bool:
        return self.energy_price is not None or self.value_per_watt is not None

    def _as_losses(self) -> Losses:
        wind = _STEADY if self.scenarios is None else self.scenarios
        value = self.value_per_watt if self._has_value else 0
        return Losses(wind, self.energy_price, self.discount_rate, self.lifetime, value)

    def risk(
        self, losses: Losses | None, ratings: Sequence[float] | None, units: Ints, largest: int
    ) -> "Risk":
        """These outages on a farm. ``units`` are exact; loads count the largest turbine as ``largest``."""
        if self.capacity_factor is not None:  # still, half or full power, with that mean
            share = self.capacity_factor
            wind = np.array([((1 - share) ** 2, 0), (2 * share * (1 - share), 0.5), (share**2, 1)])
        elif source := self.scenarios or (losses and losses.scenarios):
            wind = np.array(source)
        else:
            raise InputError("outages need the wind: give --capacity-factor, scenarios or a losses file")
        if not (money := self._as_losses() if self._has_value else losses):
            raise InputError("outages need a price: give --value-per-watt, an energy price or a losses file")
        if ratings is None:
            raise InputError("outages need the turbines' ratings in MW; give --rating")
        megawatts = max(ratings) / units.max()
        if len(set(ratings)) > 1 and not np.allclose(ratings, megawatts * units):
            raise InputError("with turbines of unequal ratings, outages need cables that are rated in MW")
        output = wind[:, 1] / (wind[:, 1].max() or 1)
        return Risk(
            self,
            wind[:, 0],
            output,
            max(ratings) / largest,
            money.present_value * WATTS_PER_MEGAWATT / HOURS_PER_YEAR,
        )


class Risk(NamedTuple):
    """Outages with their wind and their price of energy settled for one farm.

    ``output`` is the share of its rating that a turbine gives, with each ``probability``.

    ``megawatts`` are those of a unit of load, and ``value`` is that of a MWh which is lost every year.
    """

    outages: Outages
    probability: Floats
    output: Floats
    megawatts: float
    value: float

    @property
    def mean_output(self) -> float:
        return float(self.probability @ self.output)

    def capacity_of(self, cable: Cable) -> float:
        """The units of load that a cable carries, which need not be whole."""
        return cable.capacity or (cable.rating or 0) / self.megawatts

    def yearly_loss(self, cable: Cable) -> float:
        """The MWh that a metre of cable loses in a year, for each unit of load that its failure stops."""
        rate = self.outages.failure_rate if cable.failure_rate is None else cable.failure_rate
        return rate / 1000 * self.outages.repair_hours * self.megawatts
