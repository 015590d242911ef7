"""Links in any direction, as a user lists them, turned into a layout and judged."""

import math
import warnings
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfcr.core.electrical.cables import MAX_CAPACITY
from wfcr.core.geometry.segments import Point, path_length
from wfcr.core.judge.bill import link_name
from wfcr.core.judge.check import Verdict, check
from wfcr.core.judge.findings import GIVEN, Findings
from wfcr.core.problem.layout import Layout, has_cycle, link_loads
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.errors import InputError, InputWarning

_MOST_NAMED = 10  # cables


class GivenLink(NamedTuple):
    """A link as a user gave it, in either direction."""

    start: int
    end: int
    cable: str | None = None
    is_tie: bool = False
    bends: tuple[Point, ...] = ()

    def turned(self) -> "GivenLink":
        """The same link in the other direction."""
        return self._replace(start=self.end, end=self.start, bends=self.bends[::-1])


def arrange(problem: Problem, links: list[GivenLink]) -> tuple[list[GivenLink], list[str]]:
    """Each turbine's link towards a substation, in order, and then the ties; and what is wrong with the list.

    A ring without a stated tie is opened in its middle. Turbines that hang on nothing leave the list empty.
    """
    n = problem.turbine_count
    names = problem.names
    faults = []
    at: list[list[GivenLink]] = [[] for _ in names]
    edges: dict[frozenset[int], GivenLink] = {}
    if problem.shape is Shape.RINGS and _ties_come_last(links, n):
        links = links[:n] + [link._replace(is_tie=True) for link in links[n:]]
    for link in links:
        name = link_name(names[link.start], names[link.end])
        ends = frozenset(link[:2])
        if link.start == link.end or min(link.start, link.end) >= n:
            faults.append(f"{name} joins no turbine to another node")
        elif ends in edges:
            warnings.warn(f"the link {name} is listed twice, and counts once", InputWarning, stacklevel=4)
        else:
            edges[ends] = link
            if not link.is_tie:
                for way in (link, link.turned()):
                    at[way.end].append(way)
    link_of: dict[int, GivenLink] = {}
    waiting = deque(range(n, len(names)))
    while waiting:
        for way in at[waiting.popleft()]:
            if way.start < n and way.start not in link_of:
                link_of[way.start] = way
                del edges[frozenset(way[:2])]
                waiting.append(way.start)
    linked = {end for link in links for end in link[:2]}
    built = [
        turbine for turbine in range(n) if turbine in linked or not (problem.chooses_turbines and linked)
    ]
    if lost := [names[turbine] for turbine in built if turbine not in link_of]:
        return [], faults + [f"turbine {name} reaches no substation" for name in lost]
    ties = [link if link.start < link.end else link.turned() for link in edges.values()]
    for tie in ties:
        if problem.shape is not Shape.RINGS or tie.end >= n:
            advice = "; if these are rings, give --topology ring" if problem.shape is not Shape.RINGS else ""
            faults.append(
                f"{link_name(names[tie.start], names[tie.end])} closes a loop, and is not priced{advice}"
            )
    true_ties = [tie for tie in ties if problem.shape is Shape.RINGS and tie.end < n]
    return [link_of[turbine] for turbine in built] + true_ties, faults


def _ties_come_last(links: list[GivenLink], n: int) -> bool:
    """As in our windIO output, which has no loads to tell them by."""
    come_in_order = [link.start for link in links[:n]] == list(range(n))
    if not come_in_order or any(link.end >= n for link in links[n:]):
        return False
    return not has_cycle(np.array([link.end for link in links[:n]]))


def layout_of(problem: Problem, arranged: list[GivenLink]) -> Layout:
    """The layout of links that `arrange` has put in order."""
    successor = np.full(problem.turbine_count, Layout.UNBUILT)
    ties = []
    for link in arranged:
        if successor[link.start] == Layout.UNBUILT:
            successor[link.start] = link.end
        else:
            ties.append((link.start, link.end))
    return Layout(successor, tuple(ties), {link[:2]: link.bends for link in arranged if link.bends})


def judge(problem: Problem, links: list[GivenLink]) -> Findings:
    """The layout's cost, as far as it has one, and every rule that it breaks."""
    arranged, faults = arrange(problem, links)
    if not arranged:
        return Findings(problem, "invalid", method=GIVEN, faults=tuple(faults))
    layout = layout_of(problem, arranged)
    cables = _stated_cables(problem, arranged)
    verdict = check(problem, layout, cables)
    faults += [fault.message for fault in verdict.faults]
    notes = [_detour_note(problem, layout, verdict)]
    if not verdict.links or not all(math.isfinite(link.cost) for link in verdict.links):
        verdict = _priced_anyway(problem, layout, cables)
        if verdict.links:
            notes.append("the cost takes the cables as they are, whatever their loads and limits")
    cost = math.fsum(verdict.cost_parts.values()) if verdict.links else None
    return Findings(
        problem,
        "invalid" if faults else "feasible",
        cost,
        layout=layout,
        links=verdict.links,
        cost_parts=verdict.cost_parts,
        variables=verdict.variables,
        message="; ".join(filter(None, notes)),
        method=GIVEN,
        faults=tuple(faults),
    )


def _stated_cables(problem: Problem, arranged: list[GivenLink]) -> np.ndarray | None:
    """-1 for a link that states none."""
    numbers = {cable.name: place for place, cable in enumerate(problem.cables)}
    stated = {link.cable for link in arranged}
    if unknown := sorted(name for name in stated - numbers.keys() if name is not None):
        raise InputError(
            f"the layout's cables {', '.join(unknown[:_MOST_NAMED])} "
            f"are not among {', '.join(list(numbers)[:_MOST_NAMED])}; "
            "to give each link the cheapest that will do, say --cheapest-cables"
        )
    if stated == {None}:
        return None
    return np.array([-1 if link.cable is None else numbers[link.cable] for link in arranged])


def _priced_anyway(problem: Problem, layout: Layout, cables: np.ndarray | None) -> Verdict:
    """An overloaded link that states no cable takes the largest."""
    loads = link_loads(layout, problem.units)
    cheapest = problem.cable_prices[:, np.minimum(loads, problem.capacity)].argmin(axis=0)
    if loads.max() // problem.units.min() > MAX_CAPACITY or not problem.capacity:
        return Verdict([])
    cables = cheapest if cables is None else np.where(cables < 0, cheapest, cables)
    roomy = [
        replace(cable, capacity=int(loads.max()), rating=None, max_usage=None) for cable in problem.cables
    ]
    limitless = dict.fromkeys(("ratings", "max_load", "max_feeders", "min_feeder_load", "constraints"))
    return check(problem.replace(cables=roomy, power=problem.units.tolist(), **limitless), layout, cables)


def _detour_note(problem: Problem, layout: Layout, verdict: Verdict) -> str:
    pairs = map(tuple, layout.pairs.tolist())
    on_usual_ways = [
        link for link, pair in zip(verdict.links, pairs, strict=False) if pair not in layout.bends
    ]
    count = sum(len(link.line) > 2 for link in on_usual_ways)
    if not count:
        return ""
    straight = sum(path_length([link.path[0], link.path[-1]]) for link in verdict.links)
    return (
        f"{count} link(s) take the shortest way round the border or an obstacle; as straight "
        f"lines all measure {straight:,.1f} m"
    )
