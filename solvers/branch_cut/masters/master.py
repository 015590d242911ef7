"""What the node loop asks of a master LP."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node

UNUSED = 1e-7  # the value of an artificial variable that is only rounding
WIDEST_GAP = 0.02  # of the LP's value; progress is measured against no wider gap
_UNDECIDED = 0.02  # a decision so far from 0 and 1 is still open


class Pace(NamedTuple):
    """Cuts go on while the last so many rounds close this share of the gap each."""

    rounds: int
    share: float


class Master(ABC):
    """An LP with its pricing. ``unfixed`` marks the arcs not fixed to 0, as (grades, turbines, nodes).

    The masters differ on purpose in how far they price before they cut.
    """

    has_routes: ClassVar[bool] = False
    lp: Relaxation
    unfixed: Bools

    @property
    def is_feasible(self) -> bool:
        """Whether the LP's solution does without artificial variables."""
        return bool(self.lp.artificial < UNUSED)

    @property
    def allows_nonrobust_cuts(self) -> bool:
        return False

    @property
    def is_undecided(self) -> bool:
        """Cuts gain little while the LP takes a bit of several substations or cable types."""
        values = self.lp.auxiliary_values[self.lp.network.auxiliaries.decides]
        return bool((np.minimum(values, 1 - values) > _UNDECIDED).any())

    def load(self, snapshot: Snapshot, unfixed: Bools, incumbent: Incumbent) -> None:
        """Take up a node's LP."""
        self.unfixed = unfixed
        self.lp.load(snapshot, unfixed, incumbent.artificial_cost)

    def drop_idle(self, row_patience: int) -> None:
        """Drop the rows and columns that have long been of no use."""
        self.lp.drop_idle(row_patience)

    @abstractmethod
    def optimise(self, node: Node, incumbent: Incumbent, budget: Budget) -> None:
        """Solve and price, far enough to cut. Raise the node's bound."""

    @abstractmethod
    def fix_by_reduced_cost(self, node: Node, incumbent: Incumbent) -> None:
        """Fix the arcs that can't be in a better layout."""

    @abstractmethod
    def wants_cuts(self, node: Node, incumbent: Incumbent) -> bool:
        """Note this round at a fractional point. Return False once cuts have stopped paying."""

    @abstractmethod
    def update(self, cuts: Rows | None) -> bool:
        """Give the LP its new rows and columns. Return False if its solution stands."""
