"""The loop of a proof: the search of a problem's stages, with its workers and whatever supplies layouts."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wfcr.core.judge.findings import Findings
from wfcr.core.problem.counting import simple_bound, why_infeasible
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.solvers.branch_cut.diving import Diver
from wfcr.solvers.branch_cut.model.network import can_hold
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.branch_cut.workbench import Workbench
from wfcr.solvers.proof.keeper import Keeper
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.workers import helping

_LONG_NODE = 10  # rounds; from then on, idle workers seek layouts


def prove(plan: Plan, budget: Budget, keeper: Keeper | None = None) -> Findings:
    """Search the whole problem, and report its layouts and its bound."""
    progress, stages, relieved = budget.progress, plan.stages, [0.0] * len(plan.stages)
    progress.unit, seen = "nodes", list(relieved)

    def found(number: int, layout: Layout, cost: float) -> None:
        true_cost, stage = progress.offer(stages[number].lift(layout), "exact"), stages[number]
        if stage.bent is None and true_cost > cost + 1e-7 * (abs(cost) + plan.problem.prices.max()):
            raise RuntimeError("the search built a layout that the check rejects")
        search.cut_off(progress.cost)

    def report(node: Node, bench: Workbench) -> None:
        number, solver = node.stage, bench.solver
        progress.raise_bound(search.bound)
        relieved[number] += (search.efforts[number] - seen[number]) * bool(crew.seeking)
        seen[number] = search.efforts[number]
        crew.wish = (number, solver.link_use()) if solver.rounds > _LONG_NODE else None
        if not progress.settled and not crew.seeking:
            plan.improve(number, seen[number] - relieved[number], solver.link_use())
            search.cut_off(progress.cost)
            if (guide := dive(number, bench)) is not None and not progress.settled:
                plan.follow(number, guide)
        search.cut_off(progress.cost)
        if keeper:
            keeper.after_round(node)

    is_certified, own_rows = keeper is not None and keeper.record is not None, plan.problem.constraints
    can_count = (own_rows is None or not own_rows.has_costs) and (not is_certified or can_hold(plan.problem))
    if can_count:
        progress.raise_bound(simple_bound(stages[0].view))
        if keeper and keeper.record:
            keeper.record.has_simple_bound = True
    if budget.expired or (progress.settled and not keeper):
        return progress.findings()
    if not can_hold(stages[0].problem):
        progress.message = "the farm is too large for the exact search: the bound is a simple one"
        plan.improve(len(stages) - 1, math.inf, np.zeros(0))
        return progress.findings()
    if len(stages) == 1:
        plan.improve(0, 0.0, np.zeros(0))
    search = Search(stages, progress.gap, budget.seed, found, plan.shelf)
    search.on_round, search.records, dive = report, is_certified, Diver(search, budget)
    if own_rows and progress.layout is None and not search.bench().network.ceiling_is_sure:
        _any_layout(plan, budget)
    if progress.status == "infeasible":
        return progress.findings()
    if not (keeper and keeper.begin(search, plan, progress.cost)):
        _plant(search, plan.likeliest(), can_count)
    search.cut_off(progress.cost)
    progress.raise_bound(search.bound)
    with (
        helping(search, budget, plan) as crew,
        keeper.searching(crew) if keeper else contextlib.nullcontext(),
    ):
        for _ in budget.steps():
            search.step(budget)
            crew.wish = None
            finished = search.finished  # read first: a worker may close the last node at any moment
            progress.raise_bound(search.bound)
            if finished and not progress.settled and not plan.problem.bends:
                progress.message = "the search is complete, but the LP's precision leaves this gap"
            if finished or progress.settled:
                break
    return progress.findings()


def _plant(search: Search, first: Sequence[int], can_count: bool) -> None:
    """A root for each stage that counting does not rule out."""
    roots = [
        Node(stage=number, least=simple_bound(stage.problem) + stage.price if can_count else -math.inf)
        for number, stage in enumerate(search.stages)
        if len(search.stages) == 1 or why_infeasible(stage.problem) is None
    ]
    search.resume([r for r in roots if r.stage in first], [r for r in roots if r.stage not in first])


def _any_layout(plan: Plan, budget: Budget) -> None:
    """Without the user's costs the search has a ceiling, and so can prove that there is no layout."""
    view: Problem = plan.stages[0].view
    assert view.constraints is not None
    plain = view.replace(constraints=view.constraints.without_costs())
    found = prove(Plan(plain), replace(budget, progress=Progress(plain, gap=0.99), threads=1))
    if found.layout is not None:
        budget.progress.offer(found.layout, "exact")
    elif found.status == "infeasible":
        budget.progress.raise_bound(math.inf)
