"""The ground of which a problem knows everything, where a region's far layers were left out.

What was left out can only bar a way, or make it dearer. So a way that was found without it, and stays on
the surveyed ground, is the true one. A problem in which some way leaves that ground is refused.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.problem import validation
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.errors import InputError, number


class BeyondSurvey(InputError):
    """Cables would run to ``points`` at which the obstacles are not known."""

    def __init__(self, message: str, points: ArrayLike = ()) -> None:
        super().__init__(message)
        self.points = np.asarray(points, dtype=float).reshape(-1, 2)


class Survey(NamedTuple):
    """A box on the problem's plane."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, points: Floats) -> Bools:
        """Whether each point lies in the box."""
        x, y = points.T
        return (self.west <= x) & (x <= self.east) & (self.south <= y) & (y <= self.north)

    def require(self, points: Floats, what: str, nodes: Floats) -> None:
        """Raise `BeyondSurvey` unless it holds the points."""
        beyond = points[~self.holds(points)]
        if len(beyond):
            x, y = beyond[0]
            margin = 2 * np.ptp(np.vstack([beyond, nodes]), axis=0).max()
            raise BeyondSurvey(
                f"{what} reaches ({x:,.0f}, {y:,.0f}), where far obstacles and zones were left out; "
                f"read the layers again with --margin {margin:.0f}",
                beyond,
            )


def survey_of(given: object) -> Survey | None:
    """The argument ``surveyed`` of a problem, checked."""
    if given is None:
        return None
    sides = [number(side, "a side", least=-np.inf) for side in validation.items(given, "surveyed")]
    if len(sides) != len(Survey._fields):
        raise InputError("surveyed must be four numbers: west, south, east and north")
    return Survey(*sides)
