"""Turbines, cables and substations in the same whole units of load."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfcr.core.electrical.cables import MAX_CAPACITY, Cable, common_unit, in_units
from wfcr.core.problem.fewest_units import Demands, fewest_units
from wfcr.core.problem.validation import each
from wfcr.core.support.arrays import Floats, Ints, read_only
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, number, whole

_MOST_UNITS = 1_000_000  # on a cable: ratings to the kilowatt fit
_ALMOST = 1e-6  # units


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
    true_loads: Floats | None = None  # what each load truly amounts to, where the units are rounded


def whole_loads(
    cables: Sequence[Cable],
    power: Given,
    ratings: Given,
    max_load: Given,
    turbines: int,
    substations: int,
    fully_rated: bool,
) -> WholeLoads:
    """The turbines' power and all limits on load, in one whole unit."""
    if power is not None:
        power = tuple(
            whole(stated, "a turbine's power") for stated in each(power, turbines, "power", "turbine")
        )
    if ratings is not None:
        each_rating = each(ratings, turbines, "ratings", "turbine")
        ratings = tuple(number(rating, "a turbine's rating", positive=True) for rating in each_rating)
    limits = each(max_load, substations, "the load limit", "substation")
    limits = [None if limit is None else number(limit, "a load limit", positive=True) for limit in limits]
    unit_mw = None
    units = list(power or [1] * turbines)
    if cables[0].rating is not None:
        if ratings is None or power is not None:
            raise InputError("the cables are rated in MW, so the turbines need ratings in MW, and no power")
        unit_mw = common_unit(ratings)
        units = [round(rating / unit_mw) for rating in ratings]
    total = sum(units)
    unit = unit_mw or 1.0
    sizes = [cable.capacity or in_units(cable.rating or 0, unit) for cable in cables]
    may_tie = [True] * len(cables)
    if fully_rated:  # a string takes half of the largest cable, and each link has room for another string
        usable = [size for size, cable in zip(sizes, cables, strict=True) if cable.max_usage != 0]
        string = min(total, max(usable, default=0) // 2)
        may_tie = [size >= string for size in sizes]
        sizes = [string if size >= total else min(max(size - string, 0), string) for size in sizes]
    sizes = [min(total, size) for size in sizes]
    turbines_carried = max(sizes) // min(units)
    if turbines_carried > MAX_CAPACITY:
        raise InputError(f"a cable may carry at most {MAX_CAPACITY} turbines, not {turbines_carried:,}")
    if max(sizes) > _MOST_UNITS:
        advice = f" of {unit:g} MW; round the turbines' ratings" if unit_mw else ""
        raise InputError(f"a cable may carry at most {_MOST_UNITS:,} whole units, not {max(sizes):,}{advice}")
    room = [total if limit is None else min(total, in_units(limit, unit)) for limit in limits]
    return WholeLoads(
        power=power,
        ratings=ratings,
        max_load=tuple(limits) if any(limits) else None,
        unit_mw=unit_mw,
        units=read_only(np.array(units)),
        capacities=read_only(np.array(sizes)),
        load_limits=read_only(np.array(room)),
        may_tie=tuple(may_tie),
    )


def least_units(load: float | None, unit_mw: float | None) -> int:
    """The fewest whole units that make up a load in the cables' unit; 0 for none."""
    return min(_MOST_UNITS + 1, math.ceil((load or 0) / (unit_mw or 1.0) - _ALMOST))


def in_fewest_units(
    loads: WholeLoads, least_feeder_load: int, keeps_order: bool, keeps_balance: bool
) -> tuple[WholeLoads, int]:
    """The same loads, and the least load of a feeder, in smaller whole units if there are any."""
    total = int(loads.units.sum())
    capacity = int(loads.capacities.max())
    too_little = min(capacity, max(0, least_feeder_load - 1))
    binding = [limit for limit in loads.load_limits.tolist() if limit < total]
    limits = tuple(sorted({*loads.capacities.tolist(), *binding, too_little}))
    weights = fewest_units(tuple(loads.units.tolist()), Demands(capacity, limits, keeps_order, keeps_balance))
    if weights is None:
        return loads, least_feeder_load
    units = np.array([weights.of_turbine[size] for size in loads.units.tolist()])
    new_limit = weights.of_limit | {total: int(units.sum())}
    capacities = np.array([new_limit[size] for size in loads.capacities.tolist()])
    order = np.argsort(weights.new_loads, kind="stable")
    old_loads = np.interp(np.arange(capacities.max() + 1), weights.new_loads[order], weights.old_loads[order])
    lighter = loads._replace(
        unit_mw=loads.unit_mw and loads.unit_mw * int(loads.units.max()) / int(units.max()),
        units=read_only(units),
        capacities=read_only(capacities),
        load_limits=read_only(np.array([new_limit[limit] for limit in loads.load_limits.tolist()])),
        true_loads=read_only(old_loads * units.max() / loads.units.max()),
    )
    return lighter, least_feeder_load and new_limit[too_little] + 1
