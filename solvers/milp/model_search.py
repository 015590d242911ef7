"""Searching a Pyomo model: whole, or as a sub-solver."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.models.flow import build_flow
from wfcr.solvers.milp.backends.base import within
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup
from wfcr.solvers.milp.program import Infeasible, SumRow


def flow_loop(
    problem: Problem, budget: Budget, setup: Setup, relax: str = "none", model: Any = None
) -> CrossingLoop | None:
    return compile_in_time(budget, lambda: build_flow(problem, relax) if model is None else model, setup)


def compile_in_time(budget: Budget, build: Callable[[], Any], setup: Setup) -> CrossingLoop | None:
    """None if time runs out first, or if the model is plainly infeasible, which is then recorded."""
    try:
        return within(budget, lambda: CrossingLoop(build(), setup))
    except Infeasible:
        budget.progress.raise_bound(math.inf)
        return None


def prove_with(
    loop: CrossingLoop, budget: Budget, start: Layout | None, source: str, round_time: float | None
) -> None:
    """Solve the whole model, and report its layouts and bounds."""
    progress = budget.progress
    task = loop.task(budget if round_time else budget.part(), 0.9 * progress.gap)
    task.start = loop.compiled.values_of(start)
    if start is not None and task.start is not None:
        progress.offer(start, "start")
    progress.unit = "rounds"
    outcome = loop.solve(
        task,
        lambda found: progress.offer(found, source),
        progress.raise_bound,
        round_time or math.inf,
        budget.steps(),
    )
    if outcome.bound == math.inf and progress.layout is None:
        progress.raise_bound(math.inf)


class FlowSubSolver:
    """One model in one solver for all neighbourhoods: only bounds change, and a distance row."""

    def __init__(self, problem: Problem, loop: CrossingLoop) -> None:
        self._problem, self.loop = problem, loop

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        problem, loop, layout, started = self._problem, self.loop, restriction.layout, time.monotonic()
        open_links = restriction.link_mask(len(problem.nodes))
        if problem.crossing_price is None:
            for turbine in np.flatnonzero(~restriction.free).tolist():
                open_links &= ~problem.links.crossed_by(turbine, int(layout.successor[turbine]))
        tails, heads = loop.compiled.arcs.T
        task = loop.task(budget, 1e-6, open_links[tails, heads])
        task.start = loop.compiled.values_of(layout)
        if restriction.most_changes is not None:
            kept = loop.compiled.arc_columns[layout.successor[tails] == heads]
            task.extra_rows.append(SumRow(kept, problem.turbine_count - restriction.most_changes, math.inf))
        best = Answer()

        def keep(found: Layout) -> None:
            nonlocal best
            if (cost := check(problem, found).cost) < min(best.cost, cutoff - 1e-9 * abs(cost)):
                best = Answer(found, cost)
                budget.progress.offer(found, restriction.source)  # at once: Ctrl-C may come before the end

        complete = loop.solve(task, keep).complete
        return dataclasses.replace(best, complete=complete, effort=time.monotonic() - started)
