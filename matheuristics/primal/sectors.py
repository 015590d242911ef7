"""Sectors: free a few neighbouring branches, and solve that small problem exactly."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.restriction import Restriction, SubSolver
from wfcr.core.support.arrays import Bools, Floats
from wfcr.heuristics.state.branches import NEAR, branches_with_empty_sites, contacts, turbines_of


class SectorSearch:
    """Improves ``budget.progress.layout`` one sector at a time, the smallest untried sector first."""

    def __init__(
        self, problem: Problem, solver: SubSolver, budget: Budget, nodes: int = 8, largest: float = math.inf
    ) -> None:
        self._problem = problem
        self._solver = solver
        self._budget = budget
        self._nodes = nodes
        self._largest = largest
        self._nearest = problem.links.nearest(NEAR)
        self._random = budget.random()
        self._tried: dict[int, float] = {}  # the nodes spent on a set of turbines; infinite once solved
        self._queue: Iterator[Bools] = iter(())
        self._queued_for: Layout | None = None
        self.effort = 0.0

    def step(self, stage: Budget | None = None) -> bool:
        """Solve one sector. Return False if none is left."""
        if (layout := self._budget.progress.layout) is None:
            return False
        if layout is not self._queued_for:
            self._queue = self._passes(layout)
            self._queued_for = layout
        if (free := next(self._queue, None)) is not None:
            self.solve(layout, free, stage or self._budget)
        return free is not None

    def is_new(self, free: Bools) -> bool:
        """Whether this sector has not yet had the present number of nodes."""
        return self._tried.get(_key(free), 0) < self._nodes

    def solve(self, layout: Layout, free: Bools, budget: Budget) -> None:
        """Search one sector, and remember the try."""
        progress = self._budget.progress
        restriction = Restriction(layout, free, isolated=True, source="sectors")
        answer = self._solver.solve(restriction, progress.cost, budget.part(iterations=self._nodes))
        self._tried[_key(free)] = math.inf if answer.complete else self._nodes
        self.effort += answer.effort

    def _passes(self, layout: Layout) -> Iterator[Bools]:
        branch = branches_with_empty_sites(self._problem, layout)
        touching = contacts(branch, self._nearest)
        sizes = np.bincount(branch)
        while True:
            unsolved = False
            for group in self._groups(touching):
                if sizes[list(group)].sum() <= self._largest:
                    free = turbines_of(branch, group)
                    if self.is_new(free):
                        yield free
                    unsolved |= self._tried[_key(free)] < math.inf
            if not unsolved:
                return
            self._nodes *= 4

    def _groups(self, touching: Floats) -> Iterator[frozenset[int]]:
        """Groups of 2, 3, ... touching branches, closest first, and in the end all of them."""
        groups = [frozenset([first]) for first in self._random.permutation(len(touching)).tolist()]
        yield from (group for group in groups if not touching[list(group)].any())
        while groups and len(groups[0]) < len(touching) - 1:
            closeness: dict[frozenset[int], float] = {}
            for group in groups:
                members = list(group)
                pull = touching[members].sum(axis=0)
                within = pull[members].sum() / 2
                pull[members] = 0
                for other in np.flatnonzero(pull).tolist():
                    closeness[group | {other}] = within + pull[other]
            groups = []
            uses = Counter[int]()
            for group in sorted(closeness, key=closeness.__getitem__, reverse=True):
                # Enough to cover every branch a few times; all groups would be exponentially many.
                if len(group) == 2 or min(uses[member] for member in group) < len(group):
                    groups.append(group)
                    uses.update(group)
            yield from groups
        yield frozenset(range(len(touching)))


def _key(free: Bools) -> int:
    return hash(tuple(np.flatnonzero(free).tolist()))
