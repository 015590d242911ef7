"""The coefficients of capacity cuts for strings and rings, which are stronger than those for trees.

Without forks, the turbines of a set fall into stretches. A stretch begins where a link enters the set, at
a string's tip, or at a tie that leaves the set; it ends where a link leaves. A stretch with a tie inside
leaves twice. The stretches' powers add up to the set's, so a form's worth is a knapsack's.
"""

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import permits
from wfcr.core.rules.rule import Inference
from wfcr.core.support.arrays import Floats, Ints, divided_up
from wfcr.solvers.branch_cut.cuts.capacity_coefficients import HEAVIEST, CapacityCoefficients
from wfcr.solvers.branch_cut.cuts.weight_lp import WeightLp

Learned = dict[object, dict[int, Floats]]  # by the kind of problem, and by the power of a set


class StringCoefficients(CapacityCoefficients):
    """With rings the first of ``loads`` is 0, for the ties that have one end in the set."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._is_ring = problem.shape is Shape.RINGS
        count = len(self.loads)
        out, other = np.indices((count, count)).reshape(2, -1)
        sent = self.loads[out]
        received = self.loads[other]
        # Each stretch: its power, and the two positions in a form that it pays. The last stands for none.
        stretches = [np.stack([sent - received, out, count + other])[:, sent > received]]
        if self._is_ring:
            stretches.append(np.stack([sent + received, out, other])[:, (received > 0) & (out >= other)])
        self._is_closed = self._is_ring and permits(problem, Inference.CLOSED_RINGS)
        if not self._is_closed:  # among rings, a stretch that begins at a tip is an empty site
            from_tips = np.stack([self.loads, np.arange(count), np.full(count, 2 * count)])
            longest = problem.units.max() if self._is_ring else problem.capacity
            stretches.append(from_tips[:, (self.loads > 0) & (self.loads <= longest)])
        self._stretches: Ints = np.concatenate(stretches, axis=1)
        self._longest = int(self._stretches[0].max())

    def _first(self, power: int) -> Floats:
        coefficients = super()._first(power)
        if self._is_closed:  # each ring that enters the set leaves it again
            rings = divided_up(power, self._longest)
            coefficients = np.column_stack([coefficients, np.full(len(coefficients), 0.5 / rings)])
        return coefficients

    def _program(self, power: int) -> WeightLp:
        """Weights, a zero, the least weight of a stretch of each power, and that of all up to each total."""
        count = 2 * len(self.loads)
        covered, first, second = self._stretches
        stretch = count + 1
        total = count + 2 + self._longest
        lower = np.full(total + power + 1, -HEAVIEST)
        upper = np.full(total + power + 1, HEAVIEST)
        lower[:count] = 0
        lower[[count, total, total + power]] = (0, 0, 1)
        upper[[count, total]] = 0
        before, size = np.nonzero(np.add.outer(np.arange(power), np.arange(self._longest + 1)) <= power)
        before = before[np.isin(size, covered)]
        size = size[np.isin(size, covered)]
        triples = [
            (first, second, stretch + covered),
            (total + before, stretch + size, total + before + size),
        ]
        if self._is_ring:  # a tie has no direction
            entering_tie = len(self.loads)
            triples.append((np.array([0, entering_tie]), np.full(2, count), np.array([entering_tie, 0])))
        return WeightLp(np.concatenate([np.array(part) for part in triples], axis=1).T, lower, upper)

    def _least_weight(self, power: int, weights: Floats) -> float:
        if self._is_ring:
            weights[[0, len(self.loads)]] = weights[[0, len(self.loads)]].max()
        covered, first, second = self._stretches
        paid = np.append(weights, 0)
        lightest = np.full(self._longest + 1, np.inf)
        np.minimum.at(lightest, covered, paid[first] + paid[second])
        totals = np.full(power + self._longest + 1, np.inf)
        totals[0] = 0
        for reached in range(power):
            onward = totals[reached : reached + len(lightest)]
            np.minimum(onward, totals[reached] + lightest, out=onward)
        return float(totals[power])


def coefficients_of(problem: Problem) -> CapacityCoefficients:
    """The coefficients of the capacity cuts that hold for the problem's shape."""
    if problem.shape is not Shape.TREES:
        return StringCoefficients(problem)
    return CapacityCoefficients(problem)


class CoefficientCache:
    """What one search teaches serves the next on the same loads."""

    def __init__(self) -> None:
        self._kept: dict[object, CapacityCoefficients] = {}

    def of(self, problem: Problem) -> CapacityCoefficients:
        """The coefficients for this problem's loads and shape."""
        if (kind := _kind(problem)) not in self._kept:
            self._kept[kind] = coefficients_of(problem)
        return self._kept[kind]

    def learned(self) -> Learned:
        """All that has been learned, for another process."""
        return {kind: coefficients.learned() for kind, coefficients in self._kept.copy().items()}

    def adopt(self, problem: Problem, learned: Learned) -> None:
        """Take over what another process has learned for this problem."""
        self.of(problem).adopt(learned.get(_kind(problem), {}))


def _kind(problem: Problem) -> object:
    is_ring = problem.shape is Shape.RINGS
    if is_ring and not permits(problem, Inference.CLOSED_RINGS):
        return problem.capacity, "open rings", int(problem.units.max())
    return problem.capacity, is_ring, problem.shape is not Shape.TREES
