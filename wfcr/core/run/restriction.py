"""The one shape of a sub-solver, so that any matheuristic runs on any exact solver."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools


@dataclass(frozen=True, eq=False)
class Restriction:
    """A neighbourhood of ``layout``: only ``free`` turbines may get another link.

    With ``isolated``, the free turbines are whole branches (and whole rings), and join no other.
    ``most_changes`` limits how many of them do change. ``allowed`` is (turbines, nodes).
    """

    layout: Layout
    free: Bools
    isolated: bool = False
    most_changes: int | None = None
    allowed: Bools | None = None
    source: str = ""  # the rule that chose it; if given, gains go to the trace under it as they come

    @property
    def is_everything(self) -> bool:
        unlimited = self.most_changes is None or self.most_changes >= len(self.free)
        return bool(self.free.all()) and self.allowed is None and unlimited

    def link_mask(self, node_count: int) -> Bools:
        """The links that the restriction leaves, as (turbines, nodes)."""
        n = len(self.free)
        mask = np.repeat(self.free[:, None], node_count, axis=1)
        if self.isolated:
            mask[:, :n] &= self.free
        is_built = self.layout.is_built
        mask[is_built, self.layout.successor[is_built]] = True
        if self.allowed is not None:
            mask[self.free] &= self.allowed[self.free]
        return mask


@dataclass(frozen=True)
class Answer:
    """The best layout found below the cutoff, if any, and whether the search was complete.

    It ``is_exact`` unless the solver left out some of the restriction's links.
    """

    layout: Layout | None = None
    cost: float = math.inf
    complete: bool = False
    is_exact: bool = True
    effort: float = 0.0  # a repeatable estimate of the seconds spent
    nodes: int = 0


class SubSolver(Protocol):
    """Made for one problem. It reports no bound: a neighbourhood's is not the problem's."""

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer: ...
