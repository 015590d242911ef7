"""Multi-exchange search (Ahuja, Orlin and Sharma, 2001), as Fotedar applies it to cables.

In the improvement graph, an arc from turbine i to turbine j means that i takes j's place in its
branch. An arc to a branch's pseudo-node means that i just joins it, and an arc from the origin that
j just leaves. A negative cycle through different branches is an exchange that may pay.
"""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots, loads_of
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.problem.validation import MAX_TURBINES
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method, Presets, begin_option
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.tolerances import ROUNDING
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.construct.trees import cheapest_trees
from wfcr.heuristics.state.cost import TREE_RULES, Costs
from wfcr.heuristics.state.searching import Walk

_MOST_PATHS = 3000  # kept at each length
_MOST_CYCLES = 100  # tried at each length
_MOST_ENTRIES = 2_000_000  # of the trees that are grown at once


class MultiExchange(Method):
    """Cyclic and path exchanges of turbines between branches."""

    rules = TREE_RULES
    iteration = "an exchange"
    warm_start = "esau-williams"
    papers: ClassVar[Presets] = {
        "fotedar": {
            "longest": MAX_TURBINES,
            "neighbours": MAX_TURBINES,
            "begin_with": "fotedar",
            "fall_back": False,
        }
    }

    longest: int = option(6, "the most arcs in a cycle of the improvement graph", least=2)
    neighbours: int = option(12, "a turbine may join the branches of so many nearest turbines", least=1)

    begin_with: str = begin_option("esau-williams")
    fall_back: bool = option(True, "if the start breaks a rule, try a sweep instead")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        progress = budget.progress
        near = Costs(problem).neighbours(self.neighbours)[:, :-1]
        if progress.layout is None and self.fall_back and (swept := sweep_draft(problem, budget)) is not None:
            progress.offer(swept, "sweep")
        walk = Walk(budget, records=False)  # its present layout is its best
        for _ in budget.steps():
            if progress.layout is None:
                break
            graph = ImprovementGraph(problem, progress.layout.successor, near, budget)
            before = progress.cost
            cheaper = before * (1 - ROUNDING)
            for cycle in graph.negative_cycles(self.longest, budget):
                if budget.expired or progress.offer(graph.exchange(cycle), "multi-exchange") < cheaper:
                    break
            walk.step(progress.cost < before, lambda: (progress.cost, 0))
            if progress.cost >= cheaper:
                break


class ImprovementGraph:
    """The exchanges between branches. Its nodes are the turbines, a pseudo-node a branch, and the origin."""

    def __init__(self, problem: Problem, successor: Ints, near: Ints, budget: Budget) -> None:
        self._problem = problem
        self._successor = successor
        n = problem.turbine_count
        roots, branch = np.unique(branch_roots(successor), return_inverse=True)
        self._members = [np.flatnonzero(branch == b) for b in range(len(roots))]
        self._substation = successor[roots]
        self._origin = n + len(roots)
        self._branch = np.concatenate([branch, np.arange(len(roots) + 1)])
        link_costs = problem.links.unrestricted_length[np.arange(n), successor]
        link_costs = link_costs * problem.prices[loads_of(successor, problem.units)]
        link_costs += problem.branch_price * np.maximum(np.bincount(successor, minlength=n)[:n] - 1, 0)
        self.weights: Floats = np.full((self._origin + 1, self._origin + 1), np.inf)
        self.weights[n : self._origin, self._origin] = 0
        for b, members in enumerate(self._members):
            if budget.expired:
                break
            size = len(members)
            present = link_costs[members].sum()
            guests = np.flatnonzero((branch[near] == b).any(axis=1) & (branch != b))
            without = np.tile(members, (size, 1))[~np.eye(size, dtype=bool)].reshape(size, -1)
            swapped = np.column_stack([np.tile(without, (len(guests), 1)), np.repeat(guests, size)])
            joined = np.column_stack([np.tile(members, (len(guests), 1)), guests])
            self.weights[np.ix_(guests, members)] = self._cost(swapped, b).reshape(-1, size) - present
            self.weights[guests, n + b] = self._cost(joined, b) - present
            self.weights[self._origin, members] = self._cost(without, b) - present

    def _cost(self, groups: Ints, branch: int) -> Floats:
        if not groups.size:
            return np.zeros(len(groups))
        parts = np.array_split(groups, 1 + groups.size * groups.shape[1] // _MOST_ENTRIES)
        return np.concatenate(
            [cheapest_trees(self._problem, part, self._substation[branch]).cost for part in parts]
        )

    def negative_cycles(self, longest: int, budget: Budget) -> Iterator[list[int]]:
        """Shortest first. Only negative paths are extended: every negative cycle has such a start."""
        paths = np.argwhere(self.weights < -ROUNDING)
        costs = self.weights[paths[:, 0], paths[:, 1]]
        seen = set()
        while len(paths) and paths.shape[1] <= longest and not budget.expired:
            closed = costs + self.weights[paths[:, -1], paths[:, 0]]
            for place in np.argsort(closed, kind="stable")[:_MOST_CYCLES].tolist():
                key = tuple(np.roll(paths[place], -paths[place].argmin()))
                if closed[place] < -ROUNDING and key not in seen:
                    seen.add(key)
                    yield paths[place].tolist()
            onward = costs[:, None] + self.weights[paths[:, -1]]
            onward[(self._branch[paths][:, :, None] == self._branch).any(axis=1)] = np.inf
            path, node = np.nonzero(onward < -ROUNDING)
            order = np.argsort(onward[path, node], kind="stable")
            paths = np.column_stack([paths[path], node])[order]
            costs = onward[path, node][order]
            # Of paths with the same ends and branches, the cheapest dominates.
            keys = np.column_stack([paths[:, 0], paths[:, -1], np.sort(self._branch[paths], axis=1)])
            kept = np.sort(np.unique(keys, axis=0, return_index=True)[1])[:_MOST_PATHS]
            paths = paths[kept]
            costs = costs[kept]

    def exchange(self, cycle: list[int]) -> Layout:
        """Carry the exchange out. Each changed branch gets a new tree that avoids the links already laid."""
        problem = self._problem
        n = self._problem.turbine_count
        successor = self._successor.copy()
        groups = {}
        for coming, going in zip(np.roll(cycle, 1).tolist(), cycle, strict=True):
            if going != self._origin:
                members = self._members[self._branch[going]]
                staying = members[members != going]
                groups[self._branch[going]] = np.append(staying, coming) if coming < n else staying
        laid = ~np.isin(self._branch[:n], list(groups))
        for branch, group in groups.items():
            if len(group):
                length = problem.links.length.copy()
                nodes = np.append(group, self._substation[branch])
                links = np.column_stack([np.repeat(group, len(nodes)), np.tile(nodes, len(group))])
                if problem.crossings is Crossings.FORBIDDEN:
                    built = np.column_stack([np.flatnonzero(laid), successor[laid]])
                    length[tuple(links[problem.cautious_links.crossing(links, built).any(axis=1)].T)] = np.inf
                trees = cheapest_trees(problem, group[None], self._substation[branch], length)
                successor[group] = trees.successor[0]
                laid[group] = True
        return Layout(successor)
