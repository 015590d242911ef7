"""Esau and Williams' savings method, aware of crossings and with Fotedar's shape factor."""

from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method, Presets
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Ints
from wfcr.heuristics.construct.assignment import assign_substations
from wfcr.heuristics.construct.obstacle_aware import offer_published
from wfcr.heuristics.state.codings import turn_towards
from wfcr.heuristics.state.cost import TREE_RULES, Costs
from wfcr.heuristics.state.searching import BestSoFar

_NEAR = 24  # turbines that one may be joined to


class EsauWilliams(Method):
    """Joins branches by the greatest saving, for many shape factors."""

    rules = TREE_RULES
    iteration = "a shape factor"
    papers: ClassVar[Presets] = {"fotedar": {"obstacle_aware": True}}

    shape: float | None = option(
        None, "the shape factor, which favours radial branches; default: search 0 to 1", most=1
    )
    shapes: int = option(1000, "evenly spaced factors in that search", least=1)
    obstacle_aware: bool = option(
        False,
        "Fotedar's form: all pairs, the shape factor in the stop test, and with bends the feeders' detours",
    )

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        costs = Costs(problem)
        record = BestSoFar(budget, "esau-williams")
        home = assign_substations(problem)
        # Coarse steps first, so that a short run still sees the whole range.
        steps = sorted(range(self.shapes), key=lambda step: f"{step:032b}"[::-1])
        shapes = [self.shape] if self.shape is not None else np.linspace(0, 1, self.shapes)[steps]
        near = costs.neighbours(_NEAR)[:, :-1]
        for shape, _ in zip(shapes, budget.steps(), strict=False):
            if self.obstacle_aware:
                offer_published(costs, float(shape), budget, self.name)
                continue
            successor = _merge(costs, near, costs.n + home, shape, budget)
            record.note_layout(Layout(successor), *np.ravel(costs.evaluate(successor[None])))


def _merge(costs: Costs, near: Ints, home: Ints, shape: float, budget: Budget) -> Ints:
    """From a star, join branches by the link that saves most, while each keeps an uncrossed feeder."""
    problem = costs.problem
    n = costs.n
    turbines = np.arange(costs.n)
    successor = home.copy()
    root = turbines.copy()
    load = problem.units.copy()
    distance = costs.length[turbines, home]
    feeder = np.where(costs.allowed[turbines, home], distance, distance + costs.beyond_any_link)
    length = np.where(costs.allowed[turbines[:, None], near], costs.length[turbines[:, None], near], np.inf)
    if problem.substation_count > 1 and (problem.max_load or problem.max_feeders):
        length[home[near] != home[:, None]] = np.inf
    can_feed = np.ones(n, dtype=bool)
    degree = np.zeros(n, dtype=np.intp)
    while length.size and not budget.expired:
        gate = np.full(n, np.inf)
        np.minimum.at(gate, root[can_feed], feeder[can_feed])
        is_same_branch = root[near] == root[:, None]
        is_too_heavy = load[root[near]] + load[root, None] > problem.capacity
        length[is_same_branch | is_too_heavy] = np.inf
        full = degree > costs.degree_limit[:n]
        length[full[near] | full[:, None]] = np.inf
        branches = np.bincount(home[root == turbines], minlength=costs.node_count)
        crowded = (branches > costs.degree_limit)[home] | (branches.sum() > problem.total_feeder_limit)
        # The branch that is farther out gives up its feeder.
        saving = np.where(gate[root, None] >= gate[root[near]], gate[root, None] - length, -np.inf)
        rank = np.where((saving > 0) | crowded[:, None], saving - shape * distance[near], -np.inf)
        a, choice = divmod(int(rank.argmax()), near.shape[1])
        if rank[a, choice] == -np.inf:
            break
        b = int(near[a, choice])
        length[a, choice] = np.inf
        merged = np.where(root == root[a], root[b], root)
        if problem.crossings is Crossings.FORBIDDEN:
            crossed = problem.cautious_links.crossed_by(a, b)
            still = can_feed & ~crossed[turbines, home]
            if not np.bincount(merged, still, n)[merged].all():
                continue
            can_feed = still
            length[crossed[turbines[:, None], near]] = np.inf
        turn_towards(successor, a, b, int(root[a]))
        load[root[b]] += load[root[a]]
        degree[[a, b]] += 1
        root = merged
    for old in np.unique(root).tolist():
        members = np.flatnonzero((root == old) & can_feed)
        is_full = degree[members] > costs.degree_limit[members]
        first = int(members[np.lexsort((feeder[members], is_full))[0]])
        turn_towards(successor, first, int(home[first]), old)
    return successor
