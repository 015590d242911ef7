"""A node of the search, the cost that it must beat, and what can become of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from wfcr.core.problem.layout import Layout
from wfcr.solvers.branch_cut.parts.splits import Split

Evidence = tuple[tuple[str, int], ...]  # rows as JSON, each with its dual as an integer
_MARGIN = 0.02  # of the artificial cost over the cost to beat


@dataclass
class Node:
    """A node of the search tree, with all that another process needs to solve it.

    ``state`` is the parent's LP and unfixed columns, packed; both children share it.

    ``bound`` is in the units of its stage's network, and ``least`` the same in money. A ``patient`` node
    goes on cutting for longer. ``path`` has a 0 or a 1 for each decision from the root, ``history`` the LP's
    value after each round of cuts, and ``steps`` what a certificate needs of this node.
    """

    bound: float = -math.inf
    patient: bool = True
    state: bytes | None = None
    decision: tuple[Split, bool] | None = None
    path: str = ""
    history: tuple[float, ...] = ()
    steps: tuple[Evidence, ...] = ()
    stage: int = 0
    least: float = -math.inf

    @property
    def key(self) -> tuple[int, str]:
        return self.stage, self.path


@dataclass
class Incumbent:
    """The cost to beat, in the network's units, and what a node's bound must reach to be pruned."""

    cost: float
    threshold: float
    offer: Callable[[Layout, float], None] = field(repr=False)

    @property
    def artificial_cost(self) -> float:
        """More than any layout worth having."""
        return self.cost + _MARGIN * abs(self.cost) + 1

    def gap_above(self, objective: float, widest: float) -> float:
        """From the LP's value to the threshold, but at most this share of the value."""
        return min(self.threshold - objective, widest * abs(objective))


class Fate(Enum):
    """How the work on a node has ended."""

    CLOSED = auto()
    BRANCHED = auto()
    SUSPENDED = auto()  # it is still open, and goes on where it stopped


class NodeOutcome(NamedTuple):
    """The likelier of the ``children`` is the last."""

    fate: Fate
    children: tuple[Node, ...] = ()


CLOSED = NodeOutcome(Fate.CLOSED)
SUSPENDED = NodeOutcome(Fate.SUSPENDED)
