"""Searching a Pyomo model: whole, or as a sub-solver."""

import dataclasses
import math
import sys
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout, branch_roots, has_cycle, loads_of
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.memory import without_garbage_collection
from wfcr.models.flow import build_flow
from wfcr.solvers.milp.backends.base import within
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup
from wfcr.solvers.milp.loop_counts import count_model
from wfcr.solvers.milp.program import Infeasible, SumRow

_STEP_GAP = 1e-4
_NEAR_SUBSTATIONS = 2
_ARCS_TO_DRAW_FROM = 20  # for each turbine
_FIRST_WINDOW = 24  # turbines
_NODES = 100  # of a solve on near arcs, when a run must be repeatable


def flow_loop(
    problem: Problem, budget: Budget, setup: Setup, relax: str = "none", model: Any = None
) -> CrossingLoop | None:
    """The loop on the flow model, or on a user's; None if time runs out while it is built."""
    return compile_in_time(budget, lambda: build_flow(problem, relax) if model is None else model, setup)


def near_flow_loop(problem: Problem, budget: Budget, setup: Setup, layout: Layout) -> CrossingLoop | None:
    """On the arcs that small models draw from. It is built far sooner, and gives no bound."""
    near = near_links(problem, _ARCS_TO_DRAW_FROM, problem.links.allowed, layout)
    return compiled(budget, lambda: build_flow(problem, "none", only=near | _turned(near)), setup)


def compile_in_time(budget: Budget, build: Callable[[], Any], setup: Setup) -> CrossingLoop | None:
    """None if time runs out first, or if the model is plainly infeasible, which is then recorded."""
    try:
        return compiled(budget, build, setup)
    except Infeasible:
        budget.progress.raise_bound(math.inf)
        return None


def compiled(budget: Budget, build: Callable[[], Any], setup: Setup) -> CrossingLoop | None:
    """None if time runs out first."""
    began = time.monotonic()
    with without_garbage_collection():
        loop = within(budget, lambda: CrossingLoop(build(), setup))
    if loop is not None:
        more_rows = [len(row.columns) for row in loop.backend.rows]
        count_model(budget.progress.tally, loop.compiled.program, more_rows, time.monotonic() - began)
    return loop


def prove_with(
    loop: CrossingLoop,
    budget: Budget,
    start: Layout | None,
    source: str,
    round_time: float | None,
    left_out: float = math.inf,
    is_enough: Callable[[], bool] = lambda: False,
) -> None:
    """Solve the whole model, and report its layouts and bounds.

    ``left_out`` is the least cost of a layout that the model does not hold.
    """
    progress = budget.progress
    task = loop.task(budget if round_time else budget.part(), 0.9 * progress.gap)
    with progress.tally.timing(name="check_seconds"):
        task.start = loop.compiled.values_of(start)
        if start is not None and task.start is not None:
            progress.offer(start, "start")
    progress.unit = "rounds"
    outcome = loop.solve(
        task,
        lambda found: progress.offer(found, source),
        lambda bound: progress.raise_bound(min(bound, left_out)),
        round_time or math.inf,
        budget.steps(),
        is_enough,
        source,
    )
    if outcome.bound == math.inf and progress.layout is None:
        progress.raise_bound(left_out)


def near_links(problem: Problem, count: int, among: Bools, layout: Layout | None) -> Bools:
    """Of the links ``among``: each turbine's shortest and its feeders, and the layout's either way round."""
    n = problem.turbine_count
    turbines = np.arange(problem.turbine_count)
    if not count:
        return among
    length = np.where(among, problem.links.length, np.inf)
    near = np.zeros(among.shape, dtype=bool)
    near[turbines[:, None], np.argsort(length[:, :n], axis=1, kind="stable")[:, :count]] = True
    near[turbines[:, None], n + np.argsort(length[:, n:], axis=1, kind="stable")[:, :_NEAR_SUBSTATIONS]] = (
        True
    )
    if layout is not None:
        tails, heads = layout.pairs.T
        near[tails, heads] = near[heads[heads < n], tails[heads < n]] = True
    return near & among


def search_near(loop: CrossingLoop, budget: Budget, start: Layout | None) -> None:
    """Solve the model on near arcs alone: window by window, and then all at once. That gives no bound."""
    problem = loop.compiled.graph.problem
    progress = budget.progress
    if loop.compiled.graph.steiner:
        return
    if start is not None and loop.compiled.values_of(start) is not None:
        progress.offer(start, "start")
        _search_windows(FlowSubSolver(problem, loop), problem, budget)
    near = near_links(
        problem, loop.near_arcs(problem.turbine_count), problem.links.allowed, progress.layout or start
    )
    if near.sum() < problem.links.allowed.sum() and not budget.expired:
        part = budget.part(iterations=budget.iterations and _NODES)
        task = loop.task(part, progress.gap, near, near | _turned(near))
        task.start = loop.compiled.values_of(progress.layout or start)
        loop.solve(task, lambda found: progress.offer(found, "near-arcs"), phase="near-arcs")


def _search_windows(engine: "FlowSubSolver", problem: Problem, budget: Budget) -> None:
    """A window is the branches round one turbine. Windows grow when a round of them gains nothing."""
    progress = budget.progress
    size = _FIRST_WINDOW
    random = budget.random()
    for _ in range(budget.iterations or sys.maxsize):
        before = progress.cost
        unseen = np.ones(problem.turbine_count, dtype=bool)
        while size < problem.turbine_count and unseen.any() and not budget.expired and progress.layout:
            away = np.linalg.norm(problem.turbines - random.choice(problem.turbines[unseen]), axis=1)
            branch = branch_roots(progress.layout.successor)
            nearest = branch[np.argsort(away, kind="stable")]
            nearest = nearest[np.sort(np.unique(nearest, return_index=True)[1])]
            count = max(2, np.searchsorted(np.cumsum(np.bincount(branch)[nearest]), size, "right"))
            unseen &= branch != nearest[0]
            part = budget.part(iterations=_NODES) if budget.iterations else budget.part(size / 20)
            engine.solve(
                Restriction(progress.layout, np.isin(branch, nearest[:count]), source="windows"),
                math.inf,
                part,
            )
        if unseen.any():
            return
        if progress.cost == before:
            size += size // 2


def _turned(links: Bools) -> Bools:
    n = len(links)
    return np.pad(links[:, :n].T, ((0, 0), (0, links.shape[1] - n)))


class FlowSubSolver:
    """Each neighbourhood is a slice of one compiled model, so a user's constraints hold in it.

    With a relaxed model, an answer may be a draft, in which a turbine without a link has itself. Its
    cost then includes the penalty. With ``first_gain``, a solve ends at its first better solution.
    """

    def __init__(self, problem: Problem, loop: CrossingLoop, first_gain: bool = False) -> None:
        self._problem = problem
        self.loop = loop
        self._first_gain = first_gain
        self._draft: Layout | None = None
        self._draft_values: Floats | None = None
        self._values_of_valid = lru_cache(maxsize=1)(loop.compiled.values_of)

    def _values_of(self, layout: Layout) -> Floats | None:
        return self._draft_values if layout is self._draft else self._values_of_valid(layout)

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        """The best layout of a neighbourhood below the cutoff, as far as the budget allows."""
        problem = self._problem
        loop = self.loop
        layout = restriction.layout
        started = time.monotonic()
        n = problem.turbine_count
        compiled = loop.compiled
        is_linked = layout.successor != np.arange(n)
        uncrossed = problem.links.allowed.copy()
        restriction = dataclasses.replace(restriction, free=restriction.free | ~is_linked)
        kept = np.flatnonzero(~restriction.free & layout.is_built)
        if problem.crossings is Crossings.FORBIDDEN:
            for turbine in kept.tolist():
                uncrossed &= ~problem.links.crossed_by(turbine, int(layout.successor[turbine]))
        every = uncrossed & restriction.link_mask(len(problem.nodes))
        if restriction.most_changes is not None and problem.crossings is Crossings.FORBIDDEN:
            crossed = sum(
                problem.links.crossed_by(*link) * 1
                for link in layout.pairs[: layout.is_built.sum()].tolist()
                if link[0] != link[1]
            )
            # Each link that a new one crosses must change too.
            every &= crossed < max(1, restriction.most_changes)
        count = 0 if restriction.allowed is not None else loop.near_arcs(int(restriction.free.sum()))
        is_valid = layout is not self._draft and not has_cycle(layout.successor)
        useful = every.copy()
        if is_valid:
            roots = branch_roots(layout.successor)
            is_full = (
                loads_of(layout.successor, problem.units)[roots] + problem.units.min() > problem.capacity
            )
            useful[
                np.ix_(restriction.free, np.flatnonzero(is_full & ~np.isin(roots, roots[restriction.free])))
            ] = False
        near = near_links(problem, count, useful, layout)
        ties = near_links(problem, count, uncrossed, layout)
        task = loop.task(budget, _STEP_GAP, near, ties | _turned(ties))
        tails, heads = compiled.arcs.T
        task.start = self._values_of(layout)
        in_use = layout.successor[tails] == heads
        if (
            is_valid and not problem.chooses_turbines
        ):  # the branches that may change need enough feeders for their power
            reached = near[restriction.free, :n].any(axis=0) | restriction.free
            inside = np.isin(roots, roots[reached])
            least = math.ceil(problem.units[inside].sum() / problem.capacity)
            task.extra_rows.append(
                SumRow(compiled.arc_columns[inside[tails] & (heads >= n)], least, math.inf)
            )
        task.lower[compiled.arc_columns[in_use & ~restriction.free[tails]]] = 1
        if (changes := restriction.most_changes) is not None:
            task.extra_rows.append(SumRow(compiled.arc_columns[in_use], in_use.sum() - changes, math.inf))
        # Layouts are offered at once, since Ctrl-C may come before the end.
        offer = partial(budget.progress.offer, source=restriction.source)
        outcome = loop.solve(task, offer, is_enough=lambda: self._first_gain, phase=restriction.source)
        answer = self._answer(None if outcome.values is task.start else outcome.values, cutoff)
        is_whole = bool((near == useful).all())
        return dataclasses.replace(
            answer, complete=outcome.complete, is_exact=is_whole, effort=time.monotonic() - started
        )

    def first_solution(self, budget: Budget, at_random_costs: bool) -> Answer:
        """What the solver finds first for the relaxed model, on near arcs; or its best in the time given."""
        loop = self.loop
        problem = self._problem
        program = self.loop.compiled.program
        near = near_links(problem, loop.near_arcs(problem.turbine_count), problem.links.allowed, None)
        true_cost = program.cost
        if at_random_costs:
            program.cost = true_cost * np.isin(
                np.arange(len(true_cost)), program.columns(loop.compiled.model.lost.values())
            )
            program.cost[loop.compiled.arc_columns] = budget.random().uniform(
                0, 1000, len(loop.compiled.arcs)
            )
        try:
            task = loop.task(budget, _STEP_GAP, near, near | _turned(near))
            values = loop.solve(
                task,
                partial(budget.progress.offer, source="relaxed"),
                is_enough=lambda: at_random_costs,
                phase="relaxed",
            ).values
        finally:
            program.cost = true_cost
        return self._answer(values)

    def _answer(self, values: Floats | None, cutoff: float = math.inf) -> Answer:
        if values is None:
            return Answer()
        layout = self.loop.rows.judge(values)[0]
        program = self.loop.compiled.program
        is_draft = (cost := check(self._problem, layout).cost) == math.inf
        cost = program.offset + program.scale * float(program.cost @ values) if is_draft else cost
        if not cost + 1e-9 * abs(cost) < cutoff:
            return Answer()
        if is_draft:
            self._draft = layout
            self._draft_values = values
        return Answer(layout, cost)
