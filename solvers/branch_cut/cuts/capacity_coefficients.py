"""Cuts that follow from one equation: the loads leaving a set, less those entering, equal its power.

A form weighs each load leaving and entering, so that every integral solution of the equation weighs
at least 1. It serves for any set of that power. The first forms round the equation as Gomory did
for mixed-integer programs, which dominates the extended capacity cuts of Uchoa et al. (2008). More
are learned as the search asks for them, from a small LP whose optima are the strongest there are.
"""

from fractions import Fraction

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.rules.grades import grades_of
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.tolerances import LP_TOLERANCE
from wfcr.solvers.branch_cut.cuts.stars import StarWeights
from wfcr.solvers.branch_cut.cuts.weight_lp import WeightLp

_MOST_RATIOS = 48
_MOST_FORMS = 128  # for one power; the oldest learned ones go
_LARGEST_LP = 2500  # steps; beyond it, learning costs more than it gains
_MOST_LOADS = 20  # likewise
_VIOLATION = 5e-3
_EVERY_DENOMINATOR = 16  # below it all are tried, and from it on only the loads
_LEAST_PRICE = 1e-4  # of a weight in the small LP, so that unused ones stay low
_WORTH = (0.5, 2)  # of the lightest walk: the least that is taken, and the most that counts
HEAVIEST = 10.0  # weight or potential in a small LP


class CapacityCoefficients:
    """A set's flow is an array over ``loads`` leaving, then ``loads`` entering; so is a form."""

    def __init__(self, problem: Problem) -> None:
        grades = grades_of(problem)
        loads = np.unique(grades.load)
        self.loads = loads
        self._steps = np.concatenate([loads, -loads])
        self._possible = np.concatenate([loads > 0, loads + problem.units.min() <= problem.capacity])
        ratios = _ratios(loads)
        self.numerators = np.array([ratio.numerator for ratio in ratios])
        self.denominators = np.array([ratio.denominator for ratio in ratios])
        self._known: dict[int, Floats] = {}
        self._programs: dict[int, WeightLp] = {}
        self.stars = StarWeights(int(loads[-1]))
        self.lps_solved = 0

    def of(self, power: int) -> Floats:
        """The forms for sets of this power, one in each column."""
        if power not in self._known:
            self._known[power] = self._first(power)
        return self._known[power]

    def _first(self, power: int) -> Floats:
        rest = self.numerators * power % self.denominators
        numerator = self.numerators[rest > 0]
        denominator = self.denominators[rest > 0]
        rest = rest[rest > 0]
        part = self._steps[:, None] * numerator % denominator
        rounded = np.minimum(part / rest, (denominator - part) / (denominator - rest))
        return np.column_stack([rounded, self._steps > 0])  # the last: some link leaves

    def learned(self) -> dict[int, Floats]:
        """The coefficients found so far, by the power of a set."""
        return self._known.copy()

    def adopt(self, learned: dict[int, Floats]) -> None:
        """Take over what another search has learned."""
        self._known |= learned

    def learn(self, power: int, flow: Floats) -> bool:
        """Look for a form that this flow violates, unless one is known. Return whether one was added."""
        known = self.of(power)
        positions = power + 2 * int(self.loads[-1])
        too_large = positions * len(self.loads) > _LARGEST_LP or len(self.loads) > _MOST_LOADS
        if too_large or (flow @ known).min() < 1 - _VIOLATION:
            return False
        if power not in self._programs:
            self._programs[power] = self._program(power)
        self.lps_solved += 1
        found = self._programs[power].solve(flow + _LEAST_PRICE)
        if found is None:
            return False
        weights = found[: len(flow)]
        if flow @ weights > 1 - _VIOLATION:
            return False
        weights[np.abs(weights) < LP_TOLERANCE] = 0
        # The LP only suggests the weights; the lightest walk proves what they are worth.
        least_worth, most_worth = _WORTH
        worth = min(self._least_weight(power, weights), most_worth)
        if not (worth > least_worth and flow @ weights < worth * (1 - _VIOLATION)):
            return False
        if known.shape[1] >= _MOST_FORMS:
            known = np.delete(known, _MOST_RATIOS + 2, axis=1)
        self._known[power] = np.column_stack([known, weights / worth])
        return True

    def _walks(self, power: int) -> tuple[Ints, Ints, Ints]:
        """Steps from, to and by. A solution walks from 0 to the power: up from below it, down from above.

        Positions are shifted by the largest load, so that none is negative.
        """
        top = int(self.loads[-1])
        position = np.arange(power + 2 * top)[:, None]
        start, step = np.nonzero(self._possible & (np.sign(power + top - position) == np.sign(self._steps)))
        return start, start + self._steps[step], step

    def _program(self, power: int) -> WeightLp:
        """Weights, and a potential for each position that no step outruns and that gains 1 on the way."""
        start, end, step = self._walks(power)
        count = len(self._steps)
        top = int(self.loads[-1])
        lower = np.zeros(count + power + 2 * top)
        upper = np.full(count + power + 2 * top, HEAVIEST)
        lower[count:] = -HEAVIEST
        upper[count + top] = 0
        lower[count + top] = 0
        lower[count + top + power] = 1
        return WeightLp(np.column_stack([step, count + start, count + end]), lower, upper)

    def _least_weight(self, power: int, weights: Floats) -> float:
        start, end, step = self._walks(power)
        top = int(self.loads[-1])
        np.maximum(weights, 0, out=weights)
        distance = np.where(np.arange(power + 2 * top) == top, 0, np.inf)
        while True:
            reached = distance[start] + weights[step]
            is_shorter = reached < distance[end]
            if not is_shorter.any():
                break
            np.minimum.at(distance, end[is_shorter], reached[is_shorter])
        return float(distance[top + power])


def _ratios(loads: Ints) -> list[Fraction]:
    """A ratio r and 1 - r give the same cut. Of too many, those stay that count nearly whole feeders."""
    denominators = {*loads[loads > 0].tolist(), *range(2, min(loads[-1], _EVERY_DENOMINATOR))}
    ratios = {
        Fraction(numerator, denominator)
        for denominator in denominators
        for numerator in range(1, denominator // 2 + 1)
    }
    ranked = sorted(ratios or {Fraction(1, 2)}, key=lambda ratio: (ratio.numerator, -ratio.denominator))
    return ranked[:_MOST_RATIOS]
