"""Searching a Pyomo model: on near arcs, and whole."""

import math
import sys
import time
from collections.abc import Callable

import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Restriction
from wfcr.core.support.memory import without_garbage_collection
from wfcr.models.blueprint import Model
from wfcr.models.flow import build_flow
from wfcr.solvers.milp.backends.base import within
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup
from wfcr.solvers.milp.flow_sub_solver import FlowSubSolver, near_links, turned
from wfcr.solvers.milp.loop_counts import count_model
from wfcr.solvers.milp.program import Infeasible

_SHARE_OF_THE_GAP = 0.9  # for the solver, so that rounding leaves the job's gap closed

_ARCS_TO_DRAW_FROM = 20  # for each turbine
_FIRST_WINDOW = 24  # turbines
_NODES = 100  # of a solve on near arcs, when a run must be repeatable
_TURBINES_A_SECOND = 20  # of a window


def flow_loop(
    problem: Problem, budget: Budget, setup: Setup, relax: str = "none", model: Model = None
) -> CrossingLoop | None:
    """The loop on the flow model, or on a user's; None if time runs out while it is built."""
    return compile_in_time(budget, lambda: build_flow(problem, relax) if model is None else model, setup)


def near_flow_loop(problem: Problem, budget: Budget, setup: Setup, layout: Layout) -> CrossingLoop | None:
    """On the arcs that small models draw from. It is built far sooner, and gives no bound."""
    near = near_links(problem, _ARCS_TO_DRAW_FROM, problem.links.allowed, layout)
    return compiled(budget, lambda: build_flow(problem, "none", only=near | turned(near)), setup)


def compile_in_time(budget: Budget, build: Callable[[], Model], setup: Setup) -> CrossingLoop | None:
    """None if time runs out first, or if the model is plainly infeasible, which is then recorded."""
    try:
        return compiled(budget, build, setup)
    except Infeasible:
        budget.progress.raise_bound(math.inf)
        return None


def compiled(budget: Budget, build: Callable[[], Model], setup: Setup) -> CrossingLoop | None:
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
    task = loop.task(budget if round_time else budget.part(), _SHARE_OF_THE_GAP * progress.gap)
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


def search_near(loop: CrossingLoop, budget: Budget, start: Layout | None) -> None:
    """Solve the model on near arcs alone: window by window, and then all at once. That gives no bound."""
    problem = loop.compiled.graph.problem
    progress = budget.progress
    if loop.compiled.graph.steiner:
        return
    if start is not None and loop.compiled.values_of(start) is not None:
        progress.offer(start, "start")
        _search_windows(FlowSubSolver(problem, loop), problem, budget)
    count = loop.near_arcs(problem.turbine_count)
    near = near_links(problem, count, problem.links.allowed, progress.layout or start)
    if near.sum() < problem.links.allowed.sum() and not budget.expired:
        part = budget.part(iterations=budget.iterations and _NODES)
        task = loop.task(part, progress.gap, near, near | turned(near))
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
            if budget.iterations:
                part = budget.part(iterations=_NODES)
            else:
                part = budget.part(size / _TURBINES_A_SECOND)
            window = Restriction(progress.layout, np.isin(branch, nearest[:count]), source="windows")
            engine.solve(window, math.inf, part)
        if unseen.any():
            return
        if progress.cost == before:
            size += size // 2
