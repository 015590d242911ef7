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
from wfcr.heuristics.bends.detouring import Detourer

_FEW_CROSSINGS = 12  # with no more, each link's detour is found before the choice of which to bend
_RETRIES = 12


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
                best = found[0]
                allowance = found[1] * (1 - 1e-6)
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
        self._ends = ends = [(a, b) for a, b in layout.pairs.tolist()]
        self._paths = [direct.path(*link) for link in ends]
        self._usual = [problem.links.path(*link) for link in ends]
        self._lengths = [path_length(path) for path in self._paths]
        loads = np.minimum(loads_of(layout.successor, problem.units), problem.capacity)
        self._prices = problem.prices[np.append(loads, np.zeros(len(layout.ties), dtype=int))] + 1e-300
        self._crossings = crossing_pairs(self._paths) if problem.crossings is Crossings.FORBIDDEN else []
        self._certain = [k for k, link in enumerate(ends) if not problem.links.allowed[link]]
        self._certain += [k for k, path in enumerate(self._paths) if path != self._usual[k]]
        self._certain = sorted({*self._certain, *self._at_fault(self._paths, with_crossings=False)})

    def orders(self, allowance: float) -> Iterator[list[int]]:
        """Choices of links to lift, each in the order in which they are laid again."""
        crossed = sorted({k for pair in self._crossings for k in pair})
        seen = []
        is_feeder = [end >= self._problem.turbine_count for _, end in self._ends]
        for by_detour in (False, True)[: 1 + (0 < len(self._crossings) <= _FEW_CROSSINGS)]:
            price = {
                k: self._detour_alone(k, allowance)
                if by_detour
                else (1 if is_feeder[k] else 100) / self._lengths[k]
                for k in crossed
            }
            cover = _cover(self._crossings, self._certain, price)
            for sign in (1, -1):
                if (
                    order := sorted(cover, key=lambda k: (is_feeder[k], sign * self._lengths[k]))
                ) not in seen:
                    seen.append(order)
                    yield order

    def lay(self, order: list[int], allowance: float) -> tuple[Layout, float] | None:
        """The bent layout and the cost of its detours.

        A link that finds no way goes first in the next try.
        """
        paths = self._paths
        # A cable on an obstacle's corner is laid again a hair off it, so that others can pass inside.
        corners = {corner for k in order for corner in paths[k][1:-1]}
        order = [k for k, path in enumerate(paths) if k not in order and corners & set(path[1:-1])] + order
        for attempt in range(_RETRIES):
            laid = {k: path for k, path in enumerate(paths) if k not in order}
            stuck = self._lay_in_turn(order, laid, allowance)
            if stuck is None:
                ways = [laid[k] for k in range(len(paths))]
                if not (faulty := self._at_fault(ways, with_crossings=True)):
                    bends = {self._ends[k]: tuple(laid[k][1:-1]) for k in order if laid[k] != self._usual[k]}
                    return Layout(self._layout.successor, self._layout.ties, bends), self._extra(laid)
                order = (
                    order + [k for k in faulty if k not in order] if set(faulty) - set(order) else order[::-1]
                )
            elif self._budget.expired or (allowance < math.inf and attempt > 0):
                return None
            else:
                in_the_way = [
                    k for k in laid if paths_cross(paths[stuck], laid[k]) or (attempt and len(paths[k]) > 2)
                ]
                is_hopeless = order[0] == stuck and set(in_the_way) <= set(order)
                # Without feeders no ring is closed, so nothing is fenced in.
                if attempt == _RETRIES // 2 or is_hopeless:
                    in_the_way += [k for k in laid if self._ends[k][1] >= self._problem.turbine_count]
                if is_hopeless and set(in_the_way) <= set(order):
                    return None
                order = list(dict.fromkeys([stuck, *order, *in_the_way]))
        return None

    def _lay_in_turn(self, order: list[int], laid: dict[int, list[Point]], allowance: float) -> int | None:
        """Return the link that finds no way, if any."""
        for k in order:
            direct = self._lengths[k]
            longest = min(direct + allowance / self._prices[k], self._problem.longest_link)
            if self._budget.expired or not (
                way := self._detourer.shortest(self._ends[k], list(laid.values()), direct, longest)
            ):
                return k
            laid[k] = way
            allowance = allowance - (path_length(way) - direct) * self._prices[k]
        return None

    def _extra(self, laid: dict[int, list[Point]]) -> float:
        return float(sum((path_length(way) - self._lengths[k]) * self._prices[k] for k, way in laid.items()))

    def _at_fault(self, paths: list[list[Point]], with_crossings: bool) -> list[int]:
        if self._problem.crossings is not Crossings.FORBIDDEN:
            return []
        through_nodes = [link for link, _ in node_crossings(self._problem.nodes, self._ends, paths)]
        return through_nodes + ([k for pair in crossing_pairs(paths) for k in pair] if with_crossings else [])

    def _detour_alone(self, k: int, allowance: float) -> float:
        longest = self._lengths[k] + min(allowance / self._prices[k], 2 * self._detourer.spacing)
        others = self._paths[:k] + self._paths[k + 1 :]
        way = (
            None
            if self._budget.expired
            else self._detourer.shortest(self._ends[k], others, self._lengths[k], longest)
        )
        return ((path_length(way) if way else longest) - self._lengths[k]) * self._prices[k]


def _cover(crossings: list[tuple[int, int]], certain: list[int], price: dict[int, float]) -> list[int]:
    """Links whose removal leaves no crossing, chosen greedily by what bending each is thought to cost."""
    lifted = list(certain)
    while crossings := [pair for pair in crossings if not set(pair) & set(lifted)]:
        counts = Counter(link for pair in crossings for link in pair)
        lifted.append(min(counts, key=lambda link: price[link] / counts[link]))
    return lifted
