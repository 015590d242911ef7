"""The columns with which the root's LP begins."""

import numpy as np

from wfcr.core.support.arrays import Bools, Ints
from wfcr.solvers.branch_cut.model.network import Network

_MANY = 30_000  # columns; an LP with more takes longer to solve than to price
_LIGHT = 2  # times a turbine's power


def first_columns(network: Network, neighbours: int) -> Ints:
    """The grades of each turbine's shortest links, and the heaviest grade of its shortest feeder."""
    costs = network.costs
    n = network.turbine_count
    possible = np.isfinite(costs)
    cheapest = costs.min(axis=0)
    turbines = np.arange(n)
    shortest = np.argsort(cheapest, axis=1, kind="stable")[:, :neighbours]
    chosen = np.zeros(costs.shape, dtype=bool)
    chosen[:, turbines[:, None], shortest] = True
    if shortest.size * len(network.grades) > _MANY:
        chosen &= _likely_grades(network)[:, :, None]
    nearest = n + cheapest[:, network.substations].argmin(axis=1)
    heaviest = len(network.grades) - 1 - possible[::-1, turbines, nearest].argmax(axis=0)
    chosen[heaviest, turbines, nearest] = True
    return np.flatnonzero(chosen & possible)


def _likely_grades(network: Network) -> Bools:
    """As (grades, turbines). An LP without cuts mixes light loads with those that fill a cable."""
    grades = network.grades
    fills_its_cable = np.append(grades.cable[1:] != grades.cable[:-1], True)
    return np.asarray(fills_its_cable[:, None] | (grades.load[:, None] <= _LIGHT * network.units))
