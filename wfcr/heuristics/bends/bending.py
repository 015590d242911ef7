"""Bending cables round turbines and other cables, so that a layout with crossings has none."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wfcr.core.geometry.contacts import crossing_pairs, node_crossings
from wfcr.core.geometry.segments import Point, path_length, paths_cross
from wfcr.core.judge.check import check
from wfcr.core.problem.built_farm import BuiltFarm
from wfcr.core.problem.layout import Layout, has_cycle, loads_of
from wfcr.core.problem.links import LinkTable
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.support.tolerances import TINY
from wfcr.heuristics.bends.detouring import Detourer

_FEW_CROSSINGS = 12  # with no more, each link's detour is found before the choice of which to bend
_RETRIES = 12
_JUST_BELOW = 1 - 1e-6
_INNER_LINK = 100  # times as dear to bend as a feeder of its length, at a guess
_LONGEST_ALONE = 2  # spacings; the longest detour that is sought for one link alone


class Bender:
    """Lifts some links, and lays each again on its shortest free way."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._detourer = Detourer(problem)

    @cached_property
    def _direct(self) -> Problem:
        """Without bends, a blocked link may go far round to keep the clearance. With them it need not."""
        problem = self._problem
        goes_far = problem.clearance and problem.detours and not problem.takes_cheapest_ways
        return problem.replace(clearance=0) if goes_far else problem

    def bend(
        self, layout: Layout, budget: Budget, allowance: float = math.inf, thorough: bool = True
    ) -> Layout | None:
        """The layout with the cheapest detours found, or None if they cost more than ``allowance``."""
        problem = self._problem
        best = None
        if has_cycle(layout.successor):
            return None
        if problem.chooses_turbines:
            farm = BuiltFarm(problem, layout.is_built)
            bent = Bender(farm.problem).bend(farm.lower(layout), budget, allowance, thorough)
            return bent and farm.lift(bent)
        plan = Relaying(problem, self._direct.links, self._detourer, layout, budget)
        for order in plan.orders(allowance):
            if (found := plan.lay(order, allowance)) is not None:
                best, cost_of_detours = found
                allowance = cost_of_detours * _JUST_BELOW
                if not thorough:
                    break
        return best

    def mend(self, layout: Layout, budget: Budget, thorough: bool = False) -> Layout | None:
        """The bent form of a layout whose only faults are in its paths, if that is the best yet."""
        verdict = check(self._direct, Layout(layout.successor, layout.ties))
        if not verdict.links or not all(fault.of_paths for fault in verdict.faults):
            return None
        allowance = budget.progress.cost - math.fsum(verdict.cost_parts.values())
        return self.bend(layout, budget, allowance, thorough) if allowance > 0 else None


class Relaying:
    """One layout's links, by position, with their direct paths and their conflicts."""

    def __init__(
        self, problem: Problem, direct: LinkTable, detourer: Detourer, layout: Layout, budget: Budget
    ) -> None:
        self._problem = problem
        self._detourer = detourer
        self._layout = layout
        self._budget = budget
        ends = [(a, b) for a, b in layout.pairs.tolist()]
        self._ends = ends
        self._paths = [direct.path(*link) for link in ends]
        self._usual = [problem.links.path(*link) for link in ends]
        self._lengths = [path_length(path) for path in self._paths]
        loads = np.minimum(loads_of(layout.successor, problem.units), problem.capacity)
        self._prices = problem.prices[np.append(loads, np.zeros(len(layout.ties), dtype=int))] + TINY
        self._crossings = crossing_pairs(self._paths) if problem.crossings is Crossings.FORBIDDEN else []
        self._certain = [place for place, link in enumerate(ends) if not problem.links.allowed[link]]
        self._certain += [place for place, path in enumerate(self._paths) if path != self._usual[place]]
        self._certain = sorted({*self._certain, *self._at_fault(self._paths, with_crossings=False)})

    def orders(self, allowance: float) -> Iterator[list[int]]:
        """Choices of links to lift, each in the order in which they are laid again."""
        crossed = sorted({place for pair in self._crossings for place in pair})
        is_feeder = [end >= self._problem.turbine_count for _, end in self._ends]

        def price_lists() -> Iterator[dict[int, float]]:
            yield {link: (1 if is_feeder[link] else _INNER_LINK) / self._lengths[link] for link in crossed}
            if 0 < len(self._crossings) <= _FEW_CROSSINGS:
                yield {link: self._detour_alone(link, allowance) for link in crossed}

        seen = []
        for prices in price_lists():
            cover = _cover(self._crossings, self._certain, prices)
            for sign in (1, -1):
                order = sorted(cover, key=lambda link: (is_feeder[link], sign * self._lengths[link]))
                if order not in seen:
                    seen.append(order)
                    yield order

    def lay(self, order: list[int], allowance: float) -> tuple[Layout, float] | None:
        """The bent layout and the cost of its detours.

        A link that finds no way goes first in the next try.
        """
        paths = self._paths
        # A cable on an obstacle's corner is laid again a hair off it, so that others can pass inside.
        corners = {corner for place in order for corner in paths[place][1:-1]}
        order = [
            place for place, path in enumerate(paths) if place not in order and corners & set(path[1:-1])
        ] + order
        for attempt in range(_RETRIES):
            laid = {place: path for place, path in enumerate(paths) if place not in order}
            stuck = self._lay_in_turn(order, laid, allowance)
            if stuck is None:
                ways = [laid[place] for place in range(len(paths))]
                faulty = self._at_fault(ways, with_crossings=True)
                if not faulty:
                    bends = {
                        self._ends[place]: tuple(laid[place][1:-1])
                        for place in order
                        if laid[place] != self._usual[place]
                    }
                    return Layout(self._layout.successor, self._layout.ties, bends), self._extra(laid)
                newly_faulty = [place for place in faulty if place not in order]
                order = order + newly_faulty if newly_faulty else order[::-1]
            elif self._budget.expired or (allowance < math.inf and attempt > 0):
                return None
            else:
                in_the_way = [
                    place
                    for place in laid
                    if paths_cross(paths[stuck], laid[place]) or (attempt and len(paths[place]) > 2)
                ]
                is_hopeless = order[0] == stuck and set(in_the_way) <= set(order)
                # Without feeders no ring is closed, so nothing is fenced in.
                if attempt == _RETRIES // 2 or is_hopeless:
                    in_the_way += [
                        place for place in laid if self._ends[place][1] >= self._problem.turbine_count
                    ]
                if is_hopeless and set(in_the_way) <= set(order):
                    return None
                order = list(dict.fromkeys([stuck, *order, *in_the_way]))
        return None

    def _lay_in_turn(self, order: list[int], laid: dict[int, list[Point]], allowance: float) -> int | None:
        """Return the link that finds no way, if any."""
        for place in order:
            direct = self._lengths[place]
            longest = min(direct + allowance / self._prices[place], self._problem.longest_link)
            way = self._shortest(place, list(laid.values()), longest)
            if not way:
                return place
            laid[place] = way
            allowance -= (path_length(way) - direct) * self._prices[place]
        return None

    def _shortest(self, place: int, laid: list[list[Point]], longest: float) -> list[Point] | None:
        if self._budget.expired:
            return None
        return self._detourer.shortest(self._ends[place], laid, self._lengths[place], longest)

    def _extra(self, laid: dict[int, list[Point]]) -> float:
        return float(
            sum(
                (path_length(way) - self._lengths[place]) * self._prices[place] for place, way in laid.items()
            )
        )

    def _at_fault(self, paths: list[list[Point]], with_crossings: bool) -> list[int]:
        if self._problem.crossings is not Crossings.FORBIDDEN:
            return []
        faulty = [link for link, _ in node_crossings(self._problem.nodes, self._ends, paths)]
        if with_crossings:
            faulty += [link for pair in crossing_pairs(paths) for link in pair]
        return faulty

    def _detour_alone(self, place: int, allowance: float) -> float:
        longest = self._lengths[place] + min(
            allowance / self._prices[place], _LONGEST_ALONE * self._detourer.spacing
        )
        others = self._paths[:place] + self._paths[place + 1 :]
        way = self._shortest(place, others, longest)
        length = path_length(way) if way else longest
        return float((length - self._lengths[place]) * self._prices[place])


def _cover(crossings: list[tuple[int, int]], certain: list[int], price: dict[int, float]) -> list[int]:
    """Links whose removal leaves no crossing, chosen greedily by what bending each is thought to cost."""
    lifted = list(certain)
    while crossings := [pair for pair in crossings if not set(pair) & set(lifted)]:
        counts = Counter(link for pair in crossings for link in pair)
        lifted.append(min(counts, key=lambda link: price[link] / counts[link]))
    return lifted
