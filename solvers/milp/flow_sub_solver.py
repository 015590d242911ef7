"""A compiled Pyomo model as a solver of neighbourhoods."""

import dataclasses
import math
import time
from functools import lru_cache, partial

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout, branch_roots, has_cycle, loads_of
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.milp.crossing_loop import CrossingLoop
from wfcr.solvers.milp.program import SumRow

_STEP_GAP = 1e-4
_NEAR_SUBSTATIONS = 2
_DEAREST_AT_RANDOM = 1000  # arc, in the program's units


def near_links(problem: Problem, count: int, among: Bools, layout: Layout | None) -> Bools:
    """Of the links ``among``: each turbine's shortest and its feeders, and the layout's either way round."""
    if not count:
        return among
    n = problem.turbine_count
    each = np.arange(n)[:, None]
    length = np.where(among, problem.links.length, np.inf)
    near = np.zeros(among.shape, dtype=bool)
    near[each, np.argsort(length[:, :n], axis=1, kind="stable")[:, :count]] = True
    near[each, n + np.argsort(length[:, n:], axis=1, kind="stable")[:, :_NEAR_SUBSTATIONS]] = True
    if layout is not None:
        tails, heads = layout.pairs.T
        near[tails, heads] = True
        near[heads[heads < n], tails[heads < n]] = True
    return near & among


def turned(links: Bools) -> Bools:
    """The links between turbines, the other way round."""
    n = len(links)
    return np.pad(links[:, :n].T, ((0, 0), (0, links.shape[1] - n)))


class FlowSubSolver:
    """Solves each neighbourhood as a slice of one compiled model, so a user's constraints hold in it.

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

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        """The best layout of a neighbourhood below the cutoff, as far as the budget allows."""
        problem = self._problem
        loop = self.loop
        layout = restriction.layout
        started = time.monotonic()
        has_no_link = layout.successor == np.arange(problem.turbine_count)
        restriction = dataclasses.replace(restriction, free=restriction.free | has_no_link)
        is_valid = layout is not self._draft and not has_cycle(layout.successor)

        uncrossed = self._uncrossed_links(restriction)
        useful = uncrossed & self._links_within_reach(restriction)
        if is_valid:
            useful[np.ix_(restriction.free, self._on_full_branches(restriction))] = False
        count = 0 if restriction.allowed is not None else loop.near_arcs(int(restriction.free.sum()))
        near = near_links(problem, count, useful, layout)
        ties = near_links(problem, count, uncrossed, layout)

        task = loop.task(budget, _STEP_GAP, near, ties | turned(ties))
        task.start = self._draft_values if layout is self._draft else self._values_of_valid(layout)
        if is_valid and not problem.chooses_turbines:
            task.extra_rows.append(self._enough_feeders(restriction, near))
        tails, heads = loop.compiled.arcs.T
        in_use = layout.successor[tails] == heads
        task.lower[loop.compiled.arc_columns[in_use & ~restriction.free[tails]]] = 1
        if restriction.most_changes is not None:
            least_kept = in_use.sum() - restriction.most_changes
            task.extra_rows.append(SumRow(loop.compiled.arc_columns[in_use], least_kept, math.inf))

        # Layouts are offered at once, since Ctrl-C may come before the end.
        offer = partial(budget.progress.offer, source=restriction.source)
        outcome = loop.solve(task, offer, is_enough=lambda: self._first_gain, phase=restriction.source)
        answer = self._answer(None if outcome.values is task.start else outcome.values, cutoff)
        is_whole = bool((near == useful).all())
        seconds = time.monotonic() - started
        return dataclasses.replace(answer, complete=outcome.complete, is_exact=is_whole, effort=seconds)

    def _uncrossed_links(self, restriction: Restriction) -> Bools:
        """The allowed links that cross none of those which stay."""
        problem = self._problem
        layout = restriction.layout
        uncrossed = problem.links.allowed.copy()
        if problem.crossings is Crossings.FORBIDDEN:
            for turbine in np.flatnonzero(~restriction.free & layout.is_built).tolist():
                uncrossed &= ~problem.links.crossed_by(turbine, int(layout.successor[turbine]))
        return uncrossed

    def _links_within_reach(self, restriction: Restriction) -> Bools:
        """Those that the restriction allows. Each link that a new one crosses must change too."""
        problem = self._problem
        layout = restriction.layout
        allowed = restriction.link_mask(len(problem.nodes))
        if restriction.most_changes is None or problem.crossings is not Crossings.FORBIDDEN:
            return allowed
        crossings = np.zeros(allowed.shape, dtype=np.intp)
        for tail, head in layout.pairs[: layout.is_built.sum()].tolist():
            if tail != head:
                crossings += problem.links.crossed_by(tail, head)
        return allowed & (crossings < max(1, restriction.most_changes))

    def _on_full_branches(self, restriction: Restriction) -> np.ndarray:
        """The turbines of the full branches in which nothing is free."""
        problem = self._problem
        successor = restriction.layout.successor
        roots = branch_roots(successor)
        is_full = loads_of(successor, problem.units)[roots] + problem.units.min() > problem.capacity
        return np.flatnonzero(is_full & ~np.isin(roots, roots[restriction.free]))

    def _enough_feeders(self, restriction: Restriction, near: Bools) -> SumRow:
        """For the power of the branches that may change."""
        problem = self._problem
        compiled = self.loop.compiled
        n = problem.turbine_count
        roots = branch_roots(restriction.layout.successor)
        is_reached = near[restriction.free, :n].any(axis=0) | restriction.free
        may_change = np.isin(roots, roots[is_reached])
        fewest = math.ceil(problem.units[may_change].sum() / problem.capacity)
        tails, heads = compiled.arcs.T
        return SumRow(compiled.arc_columns[may_change[tails] & (heads >= n)], fewest, math.inf)

    def first_solution(self, budget: Budget, at_random_costs: bool) -> Answer:
        """What the solver finds first for the relaxed model, on near arcs; or its best in the time given."""
        loop = self.loop
        problem = self._problem
        compiled = loop.compiled
        program = compiled.program
        near = near_links(problem, loop.near_arcs(problem.turbine_count), problem.links.allowed, None)
        true_cost = program.cost
        if at_random_costs:
            penalties = program.columns(compiled.model.lost.values())
            arc_costs = budget.random().uniform(0, _DEAREST_AT_RANDOM, len(compiled.arcs))
            program.cost = np.zeros(len(true_cost))
            program.cost[penalties] = true_cost[penalties]
            program.cost[compiled.arc_columns] = arc_costs
        try:
            task = loop.task(budget, _STEP_GAP, near, near | turned(near))
            offer = partial(budget.progress.offer, source="relaxed")
            outcome = loop.solve(task, offer, is_enough=lambda: at_random_costs, phase="relaxed")
        finally:
            program.cost = true_cost
        return self._answer(outcome.values)

    def _answer(self, values: Floats | None, cutoff: float = math.inf) -> Answer:
        if values is None:
            return Answer()
        layout, _ = self.loop.rows.judge(values)
        program = self.loop.compiled.program
        cost = check(self._problem, layout).cost
        is_draft = cost == math.inf
        if is_draft:
            cost = program.offset + program.scale * float(program.cost @ values)
        if not cost + ROUNDING * abs(cost) < cutoff:
            return Answer()
        if is_draft:
            self._draft = layout
            self._draft_values = values
        return Answer(layout, cost)
