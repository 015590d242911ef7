"""Turbines, cables and substations in the same whole units of load."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wfcr.core.electrical.cables import MAX_CAPACITY, Cable, common_unit, in_units
from wfcr.core.problem.validation import each
from wfcr.core.support.arrays import Ints, read_only
from wfcr.core.support.errors import InputError, number, whole


class WholeLoads(NamedTuple):
    """The problem's arguments, cleaned; the MW of a unit, if any; tables in units; which cables can tie."""

    power: tuple[int, ...] | None
    ratings: tuple[float, ...] | None
    max_load: tuple[float | None, ...] | None
    unit_mw: float | None
    units: Ints
    capacities: Ints
    load_limits: Ints
    may_tie: tuple[bool, ...]


def whole_loads(
    cables: Sequence[Cable],
    power: Any,
    ratings: Any,
    max_load: Any,
    turbines: int,
    substations: int,
    fully_rated: bool,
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
    sizes = [cable.capacity or in_units(cable.rating or 0, unit) for cable in cables]
    may_tie = [True] * len(cables)
    if fully_rated:  # a string takes half of the largest cable, and each link has room for another string
        usable = [size for size, cable in zip(sizes, cables, strict=True) if cable.max_usage != 0]
        string = min(total, max(usable, default=0) // 2)
        may_tie = [size >= string for size in sizes]
        sizes = [string if size >= total else min(max(size - string, 0), string) for size in sizes]
    sizes = [min(total, size) for size in sizes]
    if max(sizes) > MAX_CAPACITY:
        advice = f" of {unit:g} MW; round the turbines' ratings" if unit_mw else ""
        raise InputError(f"a cable may carry at most {MAX_CAPACITY} whole units, not {max(sizes):,}{advice}")
    room = [total if limit is None else min(total, in_units(limit, unit)) for limit in limits]
    loads, capacities, load_limits = (read_only(np.array(table)) for table in (units, sizes, room))
    return WholeLoads(
        power,
        ratings,
        tuple(limits) if any(limits) else None,
        unit_mw,
        loads,
        capacities,
        load_limits,
        tuple(may_tie),
    )


def least_units(load: float | None, unit_mw: float | None) -> int:
    """The fewest whole units that make up a load in the cables' unit; 0 for none."""
    return min(MAX_CAPACITY + 1, math.ceil((load or 0) / (unit_mw or 1.0) - 1e-6))
