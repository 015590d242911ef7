"""The kinds of cables and turbines that the real farms are run with. Each changes a farm's problem."""

from collections.abc import Callable

import numpy as np

import wfcr
from wfcr.core.geometry.segments import spacing

PRICES = (430, 520, 680)  # a metre, of three cables
REPAIR_HOURS = 1440
BUILT_SHARE = 0.8


def with_capacities(*capacities: int) -> Callable[[wfcr.Problem], wfcr.Problem]:
    return lambda farm: farm.replace(cables=list(zip(capacities, PRICES, strict=True)))


def with_two_ratings(farm: wfcr.Problem) -> wfcr.Problem:
    """Every other turbine has 11 MW, and the rest 15 MW."""
    cables = [wfcr.Cable(rating=mw, price=price) for mw, price in zip((46, 76, 106), PRICES, strict=True)]
    return farm.replace(cables=cables, ratings=np.resize([11.0, 15.0], farm.turbine_count))


def with_failures(rate: float) -> Callable[[wfcr.Problem], wfcr.Problem]:
    """``rate`` is per km and year."""
    outages = wfcr.Outages(rate, REPAIR_HOURS, 0.45, value_per_watt=8)
    return lambda farm: farm.replace(ratings=8, outages=outages)


def with_values(farm: wfcr.Problem) -> wfcr.Problem:
    """Seeded values that differ by up to three links of the thinnest cable. Four fifths are built."""
    link_price = PRICES[0] * spacing(farm.turbines)
    values = link_price * np.random.default_rng(0).uniform(20, 23, farm.turbine_count)
    return farm.replace(turbine_values=values, max_turbines=round(BUILT_SHARE * farm.turbine_count))


def with_spacing(farm: wfcr.Problem) -> wfcr.Problem:
    """Each turbine gets a second site near it, and only one of the two may be built."""
    step = spacing(farm.turbines)
    shifts = np.random.default_rng(0).normal(size=farm.turbines.shape)
    shifts *= 0.25 * step / np.hypot(*shifts.T)[:, None]
    sites = np.vstack([farm.turbines, farm.turbines + shifts])
    doubled = wfcr.Problem(sites, farm.substations, farm.cables, max_feeders="min+1")
    return with_values(doubled).replace(max_turbines=farm.turbine_count, min_spacing=0.6 * step)


KINDS: dict[str, Callable[[wfcr.Problem], wfcr.Problem]] = {
    "short": with_capacities(3, 5, 7),
    "long": with_capacities(5, 9, 13),
    "longest": with_capacities(7, 12, 18),
    "two-ratings": with_two_ratings,
    "rare-failures": with_failures(0.008),
    "frequent-failures": with_failures(0.015),
    "values": with_values,
    "spacing": with_spacing,
}
