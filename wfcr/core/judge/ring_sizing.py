"""The cables that make each ring cheapest, with the energy that its failures lose."""

import itertools
from collections import Counter
from dataclasses import replace
from functools import lru_cache

import numpy as np

from wfcr.core.electrical.ring_designs import RingCables, RingDesigns
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.link_costs import Measures
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.route_prices import rings_of
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.tolerances import TINY

_MOST_TYPE_SETS = 200
_ROUNDING = 1e-12


def sized_cables(
    problem: Problem, layout: Layout, loads: Ints, measures: Measures, cables: Ints, is_stated: Bools
) -> Ints:
    """The best cables for a layout of rings. ``cables`` keep all limits; those that are stated stay.

    They are the best there are, unless a usage limit binds, some are stated or the designs are not exact.
    Then no change of a single link's cable makes them cheaper.
    """
    rings = _Rings(problem, layout, loads, measures, is_stated)
    choices = [cables]
    for types in _type_sets(problem):
        choice = np.where(is_stated, cables, rings.best_of_designs(_designs_on(problem, types), cables))
        if rings.keeps_limits(choice):
            choices.append(choice)
    return rings.improved(min(choices, key=rings.cost))


def _type_sets(problem: Problem) -> list[tuple[int, ...]]:
    """Each choice of cable types, and the one without any whose usage is limited."""
    every = tuple(range(len(problem.cables)))
    type_sets = [every, tuple(cable for cable in every if cable not in problem.limited_cables)]
    if problem.chooses_cables:
        sizes = range(problem.cable_type_limit, 0, -1)
        choices = itertools.chain.from_iterable(itertools.combinations(every, size) for size in sizes)
        type_sets += itertools.islice(choices, _MOST_TYPE_SETS)
    return [types for types in dict.fromkeys(type_sets) if set(types) & set(problem.tie_cables)]


@lru_cache(maxsize=2 * _MOST_TYPE_SETS)
def _designs_on(problem: Problem, types: tuple[int, ...]) -> RingDesigns:
    assert problem.ring_cables is not None and problem.route_prices.designs is not None
    if len(types) == len(problem.cables):
        return problem.route_prices.designs
    is_chosen = np.isin(np.arange(len(problem.cables)), types)
    prices = np.where(is_chosen[:, None], problem.ring_cables.prices, np.inf)
    return RingDesigns(replace(problem.ring_cables, prices=prices))


class _Rings:
    """The rings of one layout. A choice has a cable for each link and tie."""

    def __init__(
        self, problem: Problem, layout: Layout, loads: Ints, measures: Measures, is_stated: Bools
    ) -> None:
        assert problem.ring_cables is not None
        self._problem = problem
        self._parts: RingCables = problem.ring_cables
        self._rings = list(rings_of(layout, loads))
        self._measures = measures
        self._is_stated = is_stated
        self._fixed_prices = np.array([cable.fixed_price or 0 for cable in problem.cables])

    def best_of_designs(self, designs: RingDesigns, otherwise: Ints) -> Ints:
        choice = otherwise.copy()
        for places, signed_loads in self._rings:
            columns = designs.capacity + signed_loads
            is_possible = np.isfinite(designs.tables[:, columns]).all(axis=1)
            options = designs.cables[np.ix_(is_possible, columns)]
            if len(options):
                choice[places] = options[self._ring_costs(places, signed_loads, options).argmin()]
        return choice

    def improved(self, choice: Ints) -> Ints:
        """After every change of one link's cable that pays."""
        choice = choice.copy()
        cable_count = len(self._problem.cables)
        has_gained = True
        while has_gained:
            has_gained = False
            for places, signed_loads in self._rings:
                link, cable = np.divmod(np.arange(len(places) * cable_count), cable_count)
                options = np.where(link[:, None] == np.arange(len(places)), cable[:, None], choice[places])
                costs = self._ring_costs(places, signed_loads, options)
                present = costs[choice[places[0]]]
                is_cheaper = costs < present * (1 - _ROUNDING)
                for option in np.flatnonzero(is_cheaper & ~self._is_stated[places[link]]):
                    changed = choice.copy()
                    changed[places] = options[option]
                    if self.keeps_limits(changed) and self.cost(changed) < self.cost(choice):
                        choice = changed
                        has_gained = True
                        break
        return choice

    def keeps_limits(self, choice: Ints) -> bool:
        uses = Counter(choice.tolist())
        keeps_usage = all(uses[cable] <= limit for cable, limit in self._problem.limited_cables.items())
        return keeps_usage and len(uses) <= self._problem.cable_type_limit

    def cost(self, choice: Ints) -> float:
        of_rings = sum(self._ring_costs(places, loads, choice[places]) for places, loads in self._rings)
        return float(of_rings + self._fixed_prices[np.unique(choice)].sum())

    def _ring_costs(self, places: Ints, signed_loads: Ints, options: Ints) -> Floats:
        """``options`` is (..., links)."""
        parts = self._parts
        prices = self._problem.cable_prices[options, np.abs(signed_loads)]
        losses = parts.loss_prices[options] * parts.stopped(signed_loads, options)
        charged = np.maximum(self._measures.charged[places], TINY)
        return np.asarray(prices @ charged + losses @ self._measures.metres[places])
