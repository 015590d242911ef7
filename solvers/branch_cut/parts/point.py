"""The solution of a node's LP as plug-ins see it, and the cuts that a user returns for it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Bools, Floats, read_only, sums_by
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns
from wfcr.solvers.branch_cut.parts.node import Incumbent

_INTEGRAL = 1e-5


class MasterView(Protocol):
    """What a part may read of the master LP. ``unfixed`` is (grades, turbines, nodes)."""

    has_routes: ClassVar[bool]
    unfixed: Bools

    @property
    def lp(self) -> Relaxation: ...

    @property
    def is_feasible(self) -> bool: ...

    @property
    def allows_nonrobust_cuts(self) -> bool: ...


class SolverView(Protocol):
    """What a part may read of the node solver."""

    network: Network
    incumbent: Incumbent

    @property
    def master(self) -> MasterView: ...


class Point:
    """The solution of a node's LP. Nodes are numbered turbines first, as in `wfcr.Layout`.

    The engine makes it, and its arrays are read-only. Attributes that are not listed here are internal.

    Args:
        problem: What the node belongs to. With candidates that is one case of the job's problem, and with
            bends a form of it without them.
        solver: Internal.
        depth: The number of splits above the node.
        round: Counts the node's rounds of cuts from 1.

    Attributes:
        y: How much of each link is built, as (turbines, nodes). With optional turbines one more column
            follows, for how much of each site is left empty.
        x: The same by load, as (loads, turbines, nodes): ``x[q, i, j]`` is for turbine i sending q to j.
            The loads run from 0 to ``problem.capacity``, and ``x[0]`` is all zero.
        ties: How much of each ring's tie is built, as (turbines, turbines), above the diagonal.
        objective: The LP's value, in money.
        best: The best layout so far, if any; only for a `PrimalHeuristic`.
    """

    def __init__(
        self, problem: Problem, solver: SolverView | None = None, depth: int = 0, round: int = 0
    ) -> None:
        self.problem = problem
        self.solver = solver
        self.depth = depth
        self.round = round
        self.best: Layout | None = None
        if solver is not None:
            self.master = solver.master
            self.network = solver.network
            self.columns, self.values = self.master.lp.solution()
            self.support: Columns = self.network.describe(self.columns)
            self.objective: float = self.network.money.cost(self.master.lp.objective)

    @cached_property
    def x(self) -> Floats:
        use = np.zeros((self.problem.capacity + 1, self.network.turbine_count, self.network.node_count))
        support = self.support
        np.add.at(use, (support.load, support.tail, support.head), self.values * (support.load > 0))
        return read_only(use)

    @cached_property
    def y(self) -> Floats:
        return read_only(self._use(self.values * (self.support.load > 0)))

    @cached_property
    def ties(self) -> Floats:
        return read_only(self._use(self.values * (self.support.load == 0))[:, : self.network.turbine_count])

    @cached_property
    def link_use(self) -> Floats | None:
        """Links and ties together; None while there is no LP, or it does not yet serve every turbine."""
        if self.solver is None:
            return None
        use = self._use(self.values)
        return use if use.sum() > len(use) - 0.5 else None

    @cached_property
    def is_integral(self) -> bool:
        return bool(self.master.is_feasible and (np.abs(self.values - self.values.round()) < _INTEGRAL).all())

    def _use(self, values: Floats) -> Floats:
        count = self.network.link_count
        return sums_by(self.support.arc % count, values, count).reshape(self.network.turbine_count, -1)


def guide_point(problem: Problem, link_use: Floats | None) -> Point:
    """For heuristics that work on another problem than the LP's, or in another process."""
    point = Point(problem)
    point.link_use = link_use
    return point


@dataclass(frozen=True)
class Cut:
    """An inequality that every layout keeps: ``lower`` ≤ Σ ``weights`` × links ≤ ``upper``.

    Args:
        weights: Shaped like `Point.y`, or like `Point.x` to tell loads apart.
        lower: The least that the sum may be.
        upper: The most.
        ties: Weights of the ties of rings, shaped like `Point.ties`; only those above the diagonal count.

    Examples:
        >>> Cut([[0, 1, 0], [1, 0, 0]], upper=1).lower
        -inf
    """

    weights: ArrayLike
    lower: float = -math.inf
    upper: float = math.inf
    ties: ArrayLike | None = None
