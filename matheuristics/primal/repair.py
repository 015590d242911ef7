"""Turning a draft that breaks rules into a layout, by solving the branches at fault again."""

import math
from dataclasses import replace

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.cases import likely_substations
from wfcr.core.problem.layout import Layout, has_cycle
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Restriction, SubSolver
from wfcr.core.run.stage import Stage
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.search.vns import Vns
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest
from wfcr.heuristics.state.searching import BestSoFar
from wfcr.matheuristics.primal.branches import NEAR, branch_numbers, contacts, turbines_of
from wfcr.matheuristics.primal.routes import MOST_TURBINES, Router
from wfcr.solvers.branch_cut.model.network import can_hold
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

_NODES = 40
_SHAKES = 60
_LARGEST_FOREST = 300  # turbines; a move costs their square


def first_layout(
    problem: Problem,
    solver: SubSolver,
    budget: Budget,
    draft: Layout | None,
    whole: bool,
    router: Router | None = None,
) -> None:
    """Offer a layout from sweep, or mend one. With ``whole``, go on to search the whole farm for one."""
    progress = budget.progress
    if problem.chooses_substations and problem.substation_count > 1:
        case = Stage(problem, (tuple(likely_substations(problem)), None))
        own = case.budget(budget)
        first_layout(case.problem, ExactSubSolver(case.problem), own, case.lower(draft), whole=False)
        found = own.progress.layout or own.progress.draft
        swept = case.lift(found) if found else sweep_draft(problem, budget)
    else:
        swept = sweep_draft(problem, budget)
    if swept is not None:
        progress.offer(swept, "sweep")
    drafts = [layout for layout in (draft, swept) if layout is not None and not has_cycle(layout.successor)]
    for candidate in drafts:
        if progress.layout is None and not budget.expired:
            search_until_valid(problem, budget, candidate, router)
    for faulty in (progress.draft, *drafts[:1]):
        if progress.layout is None and faulty is not None:
            repair(problem, solver, budget, faulty)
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


def search_until_valid(problem: Problem, budget: Budget, draft: Layout, router: Router | None = None) -> None:
    n = problem.turbine_count
    if problem.shape is not Shape.TREES and n <= MOST_TURBINES:
        (router or Router(problem, budget, "routes")).improve(draft, _SHAKES, until_valid=True)
    elif problem.shape is not Shape.RINGS and n <= _LARGEST_FOREST:
        forest = Forest(costs := Costs(problem), draft.successor)
        forest.settle(costs.typical_link, budget)
        own = replace(budget, progress=Progress(problem), iterations=_SHAKES)
        Vns().improve(forest, own, BestSoFar(budget, "vns"), until_valid=True)


def repair(problem: Problem, solver: SubSolver, budget: Budget, draft: Layout) -> None:
    """Mend one fault after another, freeing more neighbours when a fault resists."""
    n, nearest = problem.turbine_count, problem.links.nearest(NEAR)
    if has_cycle(draft.successor):
        return  # a cycle belongs to no branch
    draft = Layout(draft.successor, draft.ties)
    for _ in range(n):
        if budget.expired:  # checking a poor draft of a large farm takes seconds
            return
        if not (faults := check(problem, draft).faults):
            budget.progress.offer(draft, "repair")
            return
        if not faults[0].turbines:
            return
        branch = branch_numbers(draft)
        touching = contacts(branch, nearest) + 1e-3
        group = set(branch[[t for t in faults[0].turbines if t < n]].tolist())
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


def first_draft(problem: Problem, budget: Budget) -> Layout | None:
    if problem.chooses_substations and problem.substation_count > 1:
        case = Stage(problem, (tuple(likely_substations(problem)), None))
        if (draft := sweep_draft(case.problem, budget)) is not None:
            return case.lift(draft)
    return sweep_draft(problem, budget)


def mend(problem: Problem, solver: SubSolver, budget: Budget, drafts: list[Layout | None]) -> None:
    first_layout(problem, solver, budget, drafts[0], whole=False)
