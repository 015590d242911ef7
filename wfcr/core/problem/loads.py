"""Turbines, cables and substations in the same whole units of load."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wfcr.core.problem.cables import MAX_CAPACITY, Cable, common_unit, in_units
from wfcr.core.problem.validation import each
from wfcr.core.support.arrays import Ints, read_only
from wfcr.core.support.errors import InputError, number, whole


class WholeLoads(NamedTuple):
    """The problem's arguments, cleaned; the MW of a unit, if it has any; and three tables in units."""

    power: tuple[int, ...] | None
    ratings: tuple[float, ...] | None
    max_load: tuple[float | None, ...] | None
    unit_mw: float | None
    units: Ints
    capacities: Ints
    load_limits: Ints


def whole_loads(
    cables: Sequence[Cable], power: Any, ratings: Any, max_load: Any, turbines: int, substations: int
) -> WholeLoads:
    if power is not None:
        power = tuple(whole(own, "a turbine's power") for own in each(power, turbines, "power", "turbine"))
    if ratings is not None:
        listed = each(ratings, turbines, "ratings", "turbine")
        ratings = tuple(number(rating, "a turbine's rating", positive=True) for rating in listed)
    limits = each(max_load, substations, "the load limit", "substation")
    limits = [None if limit is None else number(limit, "a load limit", positive=True) for limit in limits]
    unit_mw, units = None, list(power or [1] * turbines)
    if cables[0].rating is not None:
        if ratings is None or power is not None:
            raise InputError("the cables are rated in MW, so the turbines need ratings in MW, and no power")
        unit_mw = common_unit(ratings)
        units = [round(rating / unit_mw) for rating in ratings]
    total, unit = sum(units), unit_mw or 1.0
    sizes = [min(total, cable.capacity or in_units(cable.rating or 0, unit)) for cable in cables]
    if max(sizes) > MAX_CAPACITY:
        advice = f" of {unit:g} MW; round the turbines' ratings" if unit_mw else ""
        raise InputError(f"a cable may carry at most {MAX_CAPACITY} whole units, not {max(sizes):,}{advice}")
    room = [total if limit is None else min(total, in_units(limit, unit)) for limit in limits]
    tables = (read_only(np.array(table)) for table in (units, sizes, room))
    return WholeLoads(power, ratings, tuple(limits) if any(limits) else None, unit_mw, *tables)
