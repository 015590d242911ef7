"""Capacity cuts: the loads that leave a set of turbines, less those that enter it, equal its power."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from wfcr.core.run.options import option
from wfcr.core.support.tolerances import LP_TOLERANCE
from wfcr.solvers.branch_cut.cuts.capacity_coefficients import CapacityCoefficients
from wfcr.solvers.branch_cut.cuts.set_finder import VIOLATION, SetFinder
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import SearchContext, Separator
from wfcr.solvers.branch_cut.parts.point import Point

_TIGHT = 0.02  # a cut so near to its limit is just met
_FEWEST_LOADS = 4  # that cross a set's border, for it to be worth learning from
_MOST_LEARNING = 200  # turbines; on more, the small LPs of a round grow no more
_MOST_CUTTING = 300  # turbines; on more, a round has no more cuts, since few of them would bind
_FEWER_ON_ROUTES = 5  # times
_SPARE_CUTS = 10  # so that a small farm gets some


class SetContext(SearchContext, Protocol):
    """The sets of a round, and the coefficients that have been learned."""

    sets: SetFinder
    coefficients: CapacityCoefficients


class Capacity(Separator):
    """Mixed-integer roundings of a set's balance of loads, and those that have been learned."""

    context: SetContext
    family = Family.CAPACITY
    chains: int = option(2, "greedy chains of turbines that are grown into sets, for each turbine", least=1)
    longest_chain: int = option(130, "the most turbines in a set", least=1)
    cuts: float = option(
        1.0, "the most cuts in a round, for each turbine up to 300; a fifth of that on routes"
    )

    def separate(self, point: Point) -> Iterator[Rows]:
        if _is_time_for_sets(point):
            sets = self.context.sets.at(point, self)
            yield self.context.sets.cuts(sets, np.ones(len(sets.power), dtype=bool))

    def most_cuts(self, point: Point) -> int:
        count = int(self.cuts * min(point.network.turbine_count, _MOST_CUTTING))
        if point.master.has_routes:
            return count // _FEWER_ON_ROUTES + _SPARE_CUTS
        return count + 2 * _SPARE_CUTS


class LearnedCapacity(Separator):
    """Stronger coefficients for the sets whose capacity cut is just met, each from a small LP."""

    context: SetContext
    family = Family.LEARNED_CAPACITY
    delay: int = option(4, "rounds before it begins")
    lps: float = option(0.33, "small LPs in a round, for each turbine up to 200")

    def prepare(self) -> None:
        self._rounds = 0

    def separate(self, point: Point) -> Iterator[Rows]:
        self._rounds += 1
        if self._rounds <= self.delay or not _is_time_for_sets(point):
            return
        finder = self.context.sets
        coefficients = self.context.coefficients
        sets = finder.at(point, self)
        load_counts = (sets.flows > LP_TOLERANCE).sum(axis=1)
        is_tight = (np.abs(sets.activity - 1) < _TIGHT) & (load_counts >= _FEWEST_LOADS)
        count = int(self.lps * min(point.network.turbine_count, _MOST_LEARNING))
        lps_before = coefficients.lps_solved
        powers = set()
        for tight in self.random.permutation(np.flatnonzero(is_tight))[:count].tolist():
            if coefficients.learn(int(sets.power[tight]), sets.flows[tight]):
                powers.add(int(sets.power[tight]))
        self.work += effort.of_small_lps(coefficients.lps_solved - lps_before)
        had_no_cut = sets.activity >= 1 - VIOLATION
        yield finder.cuts(sets, np.isin(sets.power, list(powers)) & had_no_cut)

    def most_cuts(self, point: Point) -> int:
        turbines_a_cut = 2 * _FEWER_ON_ROUTES if point.master.has_routes else 2
        return point.network.turbine_count // turbines_a_cut + _SPARE_CUTS


def _is_time_for_sets(point: Point) -> bool:
    """Beside non-robust cuts, those on sets add little."""
    return not (point.master.allows_nonrobust_cuts and point.round % 2)
