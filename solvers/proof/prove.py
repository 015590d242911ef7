"""The tuned exact method, for a whole problem and as a sub-solver."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.judge.findings import Findings
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.grades import grades_of
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.core.support.arrays import Floats
from wfcr.core.support.clock import OutOfTime
from wfcr.solvers.branch_cut.cuts.string_templates import templates_of
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.diving import Diver
from wfcr.solvers.branch_cut.lp.pool import Pool
from wfcr.solvers.branch_cut.model.effort import NETWORK
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST, Network
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.workers import Seeker, helping

if TYPE_CHECKING:
    from wfcr.solvers.proof.keeper import Keeper

# Called with the effort spent so far and the LP's use of each link, as (turbines, nodes).
Improver = Callable[[float, Floats], None]
_MOST_COLUMNS = 32_000_000
_LONG_NODE = 10  # rounds; from then on, idle workers seek layouts


def can_hold(problem: Problem) -> bool:
    """Whether the search's table of all columns fits in a few GB."""
    return len(grades_of(problem)) * problem.links.length.size <= _MOST_COLUMNS


def simple_bound(problem: Problem) -> float:
    """Each turbine needs a link; and its power must travel to a substation, at the best price per unit."""
    loads = np.arange(1, problem.capacity + 1)
    shortest, travel = problem.links.length.min(axis=1).sum(), problem.units @ problem.links.way_home
    if math.inf in (shortest, travel):
        return math.inf
    return float(max(shortest * problem.prices[1:].min(), travel * (problem.prices[1:] / loads).min()))


def prove(
    problem: Problem,
    budget: Budget,
    improve: Improver = lambda effort, use: None,
    cutoff: float = math.inf,
    templates: Templates | None = None,
    seeker: Seeker | None = None,
    keeper: "Keeper | None" = None,
    pool: Pool | None = None,
) -> Findings:
    """Search the whole problem below ``cutoff``. ``improve`` and a worker's ``seeker`` may offer layouts."""
    progress, relieved, effort = budget.progress, 0.0, 0.0
    progress.unit = "nodes"

    def found(layout: Layout, cost: float) -> None:
        if progress.offer(layout, "exact") > cost + 1e-7 * max(
            abs(cost), search.network.money.scale * TYPICAL_COST
        ):
            raise RuntimeError("the search built a layout that the check rejects")
        search.cut_off(progress.cost)

    def report(node: Node) -> None:
        nonlocal relieved, effort
        solver = search.solver
        progress.raise_bound(search.bound)
        if pool and not node.path:
            pool.note(solver.lp)
        relieved, effort = relieved + (solver.effort - effort) * bool(crew.seeking), solver.effort
        crew.link_use = solver.link_use() if seeker and solver.rounds > _LONG_NODE else None
        if not progress.settled and not crew.seeking:
            improve(effort - relieved, solver.link_use())
            dive()
        search.cut_off(progress.cost)
        if keeper:
            keeper.after_round(node)

    is_certified = keeper is not None and keeper.record is not None
    if not is_certified and (problem.constraints is None or not problem.constraints.has_costs):
        progress.raise_bound(simple_bound(problem))
    if budget.expired or (progress.settled and not keeper):
        return progress.findings()
    if not can_hold(problem):
        progress.message = "the farm is too large for the exact search: the bound is a simple one"
        improve(math.inf, np.zeros(0))
        return progress.findings()
    network = Network(problem)
    if not network.ceiling_is_sure and progress.layout is None:
        _any_layout(problem, budget)
    if progress.status == "infeasible":
        return progress.findings()
    search = Search(network, progress.gap, budget.seed, found, templates)
    search.solver.on_round, dive = report, Diver(search, budget)
    search.solver.pool = pool
    if keeper:
        keeper.begin(search, progress.cost)
        progress.raise_bound(search.bound)
    search.cut_off(min(cutoff, progress.cost))
    with (
        helping(search, budget, seeker) as crew,
        keeper.searching(crew) if keeper else contextlib.nullcontext(),
    ):
        for _ in budget.steps():
            search.step(budget)
            crew.link_use = None
            finished = search.finished  # read first: a worker may close the last node at any moment
            progress.raise_bound(search.bound)
            if finished and not progress.settled and cutoff == math.inf:
                progress.message = "the search is complete, but the LP's precision leaves this gap"
            if finished or progress.settled:
                break
    return progress.findings()


def _any_layout(problem: Problem, budget: Budget) -> None:
    """Without the user's costs the search has a ceiling, and so can prove that there is no layout."""
    assert problem.constraints is not None
    plain = problem.replace(constraints=problem.constraints.without_costs())
    found = prove(plain, replace(budget, progress=Progress(plain, gap=0.99), threads=1))
    if found.layout is not None:
        budget.progress.offer(found.layout, "exact")
    elif found.status == "infeasible":
        budget.progress.raise_bound(math.inf)


class ExactSubSolver:
    """An iteration of the budget is a node of the search. With ``most_effort``, a solve is a quick try."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.most_effort = problem, math.inf

    @cached_property
    def templates(self) -> Templates:
        """What one neighbourhood teaches serves the next, and the proof."""
        return templates_of(self.problem)

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        best: tuple[Layout | None, float] = None, math.inf

        def found(layout: Layout, cost: float) -> None:
            nonlocal best
            best = layout, cost
            if restriction.source:  # at once: Ctrl-C may come before the end
                budget.progress.offer(layout, restriction.source)
            search.cut_off(cost)

        search = Search(
            Network(self.problem, restriction),
            1e-7,
            budget.seed,
            found,
            self.templates,
            self.most_effort < math.inf,
        )

        def watch_effort(node: Node) -> None:
            if search.solver.effort > self.most_effort:
                raise OutOfTime

        search.solver.on_round = watch_effort
        search.cut_off(cutoff - 1e-7 * abs(cutoff) if cutoff < math.inf else cutoff)
        nodes = 0
        while not search.finished and not budget.expired and nodes != budget.iterations:
            if search.solver.effort > self.most_effort:
                break
            search.step(budget)
            nodes += 1
        return Answer(*best, complete=search.finished, effort=search.solver.effort + NETWORK)
