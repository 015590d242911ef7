"""The form of a problem in which it is searched."""

import warnings

from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, InputWarning

_MOST_UNITS = 2000  # on a cable; a search has tables of loads by loads


def in_fewest_units(problem: Problem) -> Problem:
    """The same layouts at the same costs. A user's constraints may count loads, so they keep theirs."""
    if problem.constraints is not None or problem.units.max() == 1:
        return problem
    if problem.sizes_rings and not problem.unit_mw:  # a cable's spare capacity counts in the given units
        return problem
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        lighter = problem.replace(fewest_units=True)
    is_smaller = lighter.units.max() < problem.units.max()
    if is_smaller and lighter.total_feeder_limit == problem.total_feeder_limit:
        return lighter
    return problem


def can_search(problem: Problem) -> bool:
    """Whether the units of load are coarse enough for a search's tables."""
    return problem.capacity <= _MOST_UNITS


def refuse_fine_units(problem: Problem) -> None:
    """Refuse a problem whose units of load are too fine to search."""
    if not can_search(problem):
        raise InputError(
            f"a cable carries {problem.capacity:,} units of load, and a search takes {_MOST_UNITS:,}; "
            "round the turbines' ratings"
        )
