"""Cable types, and ratings in MW as whole units of load."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace

from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, InputWarning, number, one_of, whole

MAX_CAPACITY = 500
ELECTRICAL_FIELDS = ("reactance", "capacitance", "voltage", "ampacity")  # only the power flow reads them
LATER_FIELDS = ("fixed_price", *ELECTRICAL_FIELDS, "failure_rate")  # than format 1
WATTS_PER_MEGAWATT = 1e6
_ROUNDING = 1e-6  # of a unit
_LEAST_CROSS_SECTION = 35  # mm², of any submarine cable
_LEAST_SECTION_PER_TURBINE = 4  # mm²
_MOST_TURBINES_IN_TOPFARM = 40  # that one of its cables carries


@dataclass(frozen=True)
class Cable:
    """One type of cable. Give ``capacity`` or ``rating``.

    Args:
        capacity: The turbines that it carries.
        price: Of a metre.
        max_usage: The most links that may be built with it.
        name: By default its place in the list.
        rating: The MW that it carries.
        installation: The price of laying a metre.
        resistance: In ohm/km, for losses and the power flow.
        insulation_loss: In W/km, for the same.
        fixed_price: Paid once if the type is used at all.
        reactance: In ohm/km, for the power flow.
        capacitance: In nF/km, for the same.
        voltage: In kV between phases, for the same.
        ampacity: In amperes, for the same; by default what the rating or capacity amounts to.
        failure_rate: Per km and year, if it is not that of the problem's `wfcr.Outages`.

    Examples:
        >>> Cable(rating=40, price=370, name="240 mm²").rating
        40.0
    """

    capacity: int | None = None
    price: float = 1.0
    max_usage: int | None = None
    name: str = ""
    rating: float | None = None
    installation: float = 0.0
    resistance: float = 0.0
    insulation_loss: float = 0.0
    fixed_price: float | None = None
    reactance: float | None = None
    capacitance: float | None = None
    voltage: float | None = None
    ampacity: float | None = None
    failure_rate: float | None = None

    def __post_init__(self) -> None:
        if (self.capacity is None) == (self.rating is None):
            raise InputError("a cable needs either a capacity in turbines or a rating in MW")
        clean: Document = {"name": "" if self.name is None else str(self.name)}
        for field in ("price", "installation", "resistance", "insulation_loss"):
            clean[field] = number(getattr(self, field), f"a cable's {field.replace('_', ' ')}")
        for field in LATER_FIELDS:
            if (value := getattr(self, field)) is not None:
                clean[field] = number(value, f"a cable's {field.replace('_', ' ')}")
        if self.capacity is not None:
            clean["capacity"] = whole(self.capacity, "a cable's capacity")
        if self.rating is not None:
            clean["rating"] = number(self.rating, "a cable's rating", positive=True)
        if self.max_usage is not None:
            clean["max_usage"] = whole(self.max_usage, "a cable's usage limit", least=0)
        self.__dict__.update(clean)


def catalogue(cables: Given) -> tuple[Cable, ...]:
    """Named cables from `Cable` objects, mappings or ``(capacity, price)`` pairs."""
    if isinstance(cables, Cable):
        cables = [cables]
    if isinstance(cables, str | Mapping) or not isinstance(cables, Iterable):
        raise InputError("cables must be a list of Cable objects or (capacity, price) pairs")
    named = [_cable(entry) for entry in cables]
    if begins_with_cross_sections([(cable.capacity, cable.price, cable.max_usage) for cable in named]):
        message = (
            "a cable's three figures are capacity, price and usage limit, but these look like TopFarm's "
            "cross-section (mm²), turbines and price; if so, leave out the first"
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    named = [replace(cable, name=cable.name or str(place)) for place, cable in enumerate(named)]
    if not named:
        raise InputError("there is no cable type")
    names = [cable.name for cable in named]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two cables are named {name!r}")
    if len({cable.rating is None for cable in named}) > 1:
        raise InputError("some cables are rated in MW and some in turbines; use one of the two")
    return tuple(named)


def begins_with_cross_sections(rows: Sequence[Sequence[float | None]]) -> bool:
    """Whether rows of three figures can only be TopFarm's: mm², the turbines carried, and a price."""
    figures = [[value for value in row if value] for row in rows]
    return bool(rows) and all(len(row) == 3 and _is_cross_section(row[0], row[1]) for row in figures)


def _is_cross_section(section: float, turbines: float) -> bool:
    is_count = turbines % 1 == 0 and turbines <= _MOST_TURBINES_IN_TOPFARM
    return is_count and section >= max(_LEAST_CROSS_SECTION, _LEAST_SECTION_PER_TURBINE * turbines)


def _cable(entry: object) -> Cable:
    if isinstance(entry, Cable):
        return entry
    if isinstance(entry, Mapping):
        for key in entry:
            one_of(key, (field.name for field in fields(Cable)), "cable property")
        return Cable(**entry)
    values = list(entry) if isinstance(entry, Iterable) and not isinstance(entry, str) else []
    if len(values) not in (2, 3):
        raise InputError(f"a cable is (capacity, price) or (capacity, price, max_usage), not {entry!r:.60}")
    return Cable(*values)


def common_unit(ratings: Sequence[float]) -> float:
    """The largest power, in MW, of which every rating is a whole multiple (to the watt)."""
    watts = (max(1, round(rating * WATTS_PER_MEGAWATT)) for rating in ratings)
    return math.gcd(*watts) / WATTS_PER_MEGAWATT


def in_units(megawatts: float, unit: float) -> int:
    """The whole units of load that fit into a rating."""
    return math.floor(megawatts / unit + _ROUNDING)
