"""Turning a draft that breaks rules into a layout, by solving the branches at fault again."""

import math

import numpy as np

from wfcr.core.budget import Budget
from wfcr.core.check import check
from wfcr.core.layout import Layout, branch_roots
from wfcr.core.problem import Problem
from wfcr.core.restriction import Restriction, SubSolver
from wfcr.heuristics.sweep import sweep_draft
from wfcr.matheuristics.branches import branch_numbers, contacts, nearest_turbines, turbines_of
from wfcr.solvers.exact import can_hold

_NODES = 40


def first_layout(
    problem: Problem, solver: SubSolver, budget: Budget, draft: Layout | None, whole: bool
) -> None:
    """Offer a layout from sweep, or repair one. With ``whole``, go on to search the whole farm for one."""
    progress = budget.progress
    swept = sweep_draft(problem, budget)
    if swept is not None:
        progress.offer(swept, "sweep")
    for candidate in (draft, swept):
        if candidate is not None and progress.layout is None:
            repair(problem, solver, budget, candidate)
    nodes = _NODES
    while (
        whole and can_hold(problem) and swept is not None and progress.layout is None and not budget.expired
    ):
        everything = Restriction(swept, np.ones(problem.turbine_count, dtype=bool))
        answer = solver.solve(everything, math.inf, budget.part(iterations=nodes))
        if answer.layout is not None:
            progress.offer(answer.layout, "repair")
        if answer.complete:
            break
        nodes *= 4


def repair(problem: Problem, solver: SubSolver, budget: Budget, draft: Layout) -> None:
    """Mend one fault after another, freeing more neighbours when a fault resists."""
    n, nearest = problem.turbine_count, nearest_turbines(problem)
    if (draft.successor[branch_roots(draft.successor)] < n).any():
        return  # a cycle belongs to no branch
    draft = Layout(draft.successor, draft.ties)
    for _ in range(n):
        if not (faults := check(problem, draft).faults):
            budget.progress.offer(draft, "repair")
            return
        branch = branch_numbers(draft)
        touching = contacts(branch, nearest) + 1e-3
        group = set(branch[list(faults[0].turbines)].tolist())
        while True:
            if len(group) == len(touching) or budget.expired:
                return
            restriction = Restriction(draft, turbines_of(branch, list(group)), isolated=True)
            answer = solver.solve(restriction, math.inf, budget.part(iterations=_NODES // 4 * len(group)))
            if answer.layout is not None:
                draft = answer.layout
                break
            pull = touching[list(group)].sum(axis=0)
            pull[list(group)] = 0
            group.update(np.argsort(-pull, kind="stable")[: 1 + len(group) // 3].tolist())
