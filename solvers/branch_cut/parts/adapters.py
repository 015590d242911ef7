"""A user's part in the form of one of ours, so that the search knows one kind.

An adapter names the part in its errors, turns what it yields into the engine's types, and times it.
"""

import operator
import time
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts.guard import CutGuard, guarded, rows_of_cut
from wfcr.solvers.branch_cut.parts.heuristic import ScheduledHeuristic
from wfcr.solvers.branch_cut.parts.plugin import (
    BranchingRule,
    Plugin,
    PrimalHeuristic,
    SearchContext,
    Separator,
)
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.parts.splits import ALL_SUBSTATIONS, FRACTIONAL, Candidate, Split, feeder_steps

P = TypeVar("P", bound=Plugin)
_VIOLATION = 1e-4  # of a cut whose largest weight is 1
_FIRST_RANK = -1000  # each of a user's rules is asked alone, and before ours
_WORK_OF_A_TURN = 0.02  # in a run that must repeat, and so can't ask the clock


class GuardedContext(SearchContext, Protocol):
    """What the adapter of a user's separator needs of its context."""

    guard: CutGuard


class HasBudget(Protocol):
    """What the adapter of a user's heuristic needs of its context."""

    budget: Budget


class Adapter(Plugin, Generic[P]):
    """Stands in for ``part``, which is the user's ``place``-th of its kind."""

    def __init__(self, part: P, place: int) -> None:
        self.part = part
        self._place = place
        vars(self)["name"] = part.name

    def supports(self, problem: Problem) -> bool:
        with guarded(self.name):
            return self.part.supports(problem)

    def prepare(self) -> None:
        with guarded(self.name):
            self.part.prepare()


class SeparatorAdapter(Adapter[Separator], Separator):
    """Its cuts are held against every known layout, and only the violated ones go on."""

    context: GuardedContext

    def __init__(self, part: Separator, place: int) -> None:
        super().__init__(part, place)
        vars(self)["family"] = Family.OUTSIDE + place

    def separate(self, point: Point) -> Iterator[Rows]:
        network = self.context.network
        with guarded(self.name):
            blocks = [rows_of_cut(network, cut) for cut in self.part.separate(point) or ()]
        if not blocks:
            yield network.arc_rows([])
            return
        cuts = Rows.join(blocks).of_family(self.family)
        self.context.guard.admit(cuts)
        activity = cuts.matrix(point.support) @ point.values
        is_violated = (activity < cuts.lower - _VIOLATION) | (activity > cuts.upper + _VIOLATION)
        self.counts["found"] += int(np.count_nonzero(~is_violated))
        yield cuts.select(is_violated)


class BranchingAdapter(Adapter[BranchingRule], BranchingRule):
    """It passes over a split that is not fractional."""

    def __init__(self, part: BranchingRule, place: int) -> None:
        super().__init__(part, place)
        vars(self)["rank"] = _FIRST_RANK + place

    def branch(self, point: Point) -> Candidate | None:
        with guarded(self.name):
            named = self.part.branch(point)
            if named is None:
                return None
            split, amount = _split_and_amount(point, named)
        is_fractional = abs(amount - round(amount)) > FRACTIONAL
        return Candidate(score=1.0, split=split, part=amount % 1) if is_fractional else None


class HeuristicAdapter(Adapter[PrimalHeuristic], ScheduledHeuristic):
    """It sees each point of the LP once, and pays by the clock."""

    context: HasBudget
    runs_beside_workers = True

    def __init__(self, part: PrimalHeuristic, place: int) -> None:
        super().__init__(part, place)
        self.effort = part.effort
        self._last_point: Point | None = None

    def is_ready(self, point: Point) -> bool:
        return point.solver is not None and point.link_use is not None and point is not self._last_point

    def search(self, point: Point) -> None:
        self._last_point = point
        budget = self.context.budget
        handle = Handle(budget, self.name)
        began = time.monotonic()
        try:
            with guarded(self.name):
                for layout in self.part.search(point) or ():
                    handle.offer(layout)
        finally:
            self.work += time.monotonic() - began if budget.iterations is None else _WORK_OF_A_TURN


def adapter_of(part: Plugin, place: int) -> Plugin:
    """The adapter that suits the kind of a user's part."""
    if isinstance(part, Separator):
        return SeparatorAdapter(part, place)
    if isinstance(part, BranchingRule):
        return BranchingAdapter(part, place)
    assert isinstance(part, PrimalHeuristic)
    return HeuristicAdapter(part, place)


def _split_and_amount(point: Point, named: object) -> tuple[Split, float]:
    """The split that a user's rule names, and the LP's value of what it splits."""
    network = point.network
    support = point.support
    turbines = range(network.turbine_count)
    nodes = range(point.network.node_count)
    kind, *rest = named if isinstance(named, tuple | list) else [None]
    numbers = [ALL_SUBSTATIONS if number is None else operator.index(number) for number in rest]
    match kind, numbers:
        case "feeders", [substation] if substation in (ALL_SUBSTATIONS, *nodes[len(turbines) :]):
            substations, steps = feeder_steps(network, support, point.values)
            amount = float(steps[substations == substation][0])
            return Split("feeders", substation, int(amount)), amount
        case "link", [tail, head] if tail in turbines and head in nodes:
            return Split("arc", tail, head), float(point.y[tail, head])
        case "edge", [first, second] if min(first, second) in turbines and max(first, second) in nodes:
            use = point.values[np.isin(support.arc, network.edge_arcs(first, second))].sum()
            return Split("edge", min(first, second), max(first, second)), min(1.0, float(use))
        case "load", [turbine, load] if turbine in turbines:
            use = point.values[(support.tail == turbine) & (support.load >= max(load, 1))].sum()
            return Split("grade", turbine, int(np.searchsorted(network.grades.load, load))), float(use)
    forms = '("link", i, j), ("edge", a, b), ("load", i, q) or ("feeders", s)'
    raise ValueError(f"branch must return None, or {forms} with nodes of the farm, not {named!r:.60}")
