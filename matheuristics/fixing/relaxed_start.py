"""A first layout from the relaxed flow model, whose slack is driven out by fixing at random."""

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.solvers.milp.crossing_loop import CrossingLoop

_NEIGHBOURS = 6


def relaxed_layout(problem: Problem, loop: CrossingLoop, budget: Budget, step_time: float) -> Layout | None:
    """A valid layout, or None if slack remains when the budget is spent. The seed makes each one differ."""
    random, (tails, heads) = budget.random(), loop.compiled.arcs.T
    found: list[Layout] = []
    values, kept = None, np.zeros(len(tails), dtype=bool)
    for _ in budget.steps():
        blurred = problem.links.length * random.uniform(0.5, 1.5, problem.links.length.shape)
        open_links = blurred.argsort(axis=1).argsort(axis=1) < _NEIGHBOURS
        open_links[:, problem.turbine_count :] = True
        if values is not None:
            built = values[loop.compiled.arc_columns] > 0.5
            kept = built & (random.random(len(built)) < 0.5)
            for i, j in loop.compiled.arcs[kept].tolist():
                open_links[i] = False
                if problem.crossing_price is None:
                    open_links &= ~problem.links.crossed_by(i, j)
            open_links[tails[built], heads[built]] = True
        step = budget.part(step_time) if budget.iterations is None else budget.part(iterations=20)
        task = loop.task(step, 0.01, open_links[tails, heads])
        task.start, task.lower[loop.compiled.arc_columns[kept]] = values, 1
        outcome = loop.solve(task, found.append)
        values = values if outcome.values is None else outcome.values
        if valid := [layout for layout in found if not check(problem, layout).faults]:
            return valid[-1]
        found.clear()
    return None
