"""The cables' cost and its gradient, for one farm whose nodes move again and again."""

import time
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.geometry.segments import distances
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import rules_in_use
from wfcr.core.run.progress import Progress
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.errors import InputError, InputWarning, number, whole
from wfcr.core.support.tolerances import ROUNDING
from wfcr.jobs.again import job_from
from wfcr.methods import Routes
from wfcr.result import Result, as_result
from wfcr.studies.questions.gradient import cost_gradient

_STILL = 0.01  # metres; after no larger a move the links stay, so that differences see the gradient
_FEW = 30  # turbines; on so few, exact sectors do better than annealing
_LAST_WORK = 0.1  # of a call's time: for the check and the gradient


class Routing(NamedTuple):
    """What one call of a `Rerouter` returns.

    ``result`` is None if there is no layout; ``cost`` is then the penalty, and ``message`` says why.
    """

    cost: float
    result: Result | None
    turbine_gradient: Floats
    substation_gradient: Floats
    message: str = ""

    @property
    def layout(self) -> Layout | None:
        return None if self.result is None else self.result.layout

    @property
    def parents(self) -> Ints:
        """Each turbine's next node, with the substations numbered up to -1; all -1 without a layout."""
        n = len(self.turbine_gradient)
        substation_count = len(self.substation_gradient)
        if self.layout is None:
            return np.full(n, -1)
        return np.where(
            self.layout.successor < n, self.layout.successor, self.layout.successor - n - substation_count
        )

    @property
    def partials(self) -> list[Floats]:
        """By the turbines' x and y, and the substations' x and y."""
        return [*self.turbine_gradient.T, *self.substation_gradient.T]


class Rerouter:
    """Call it with moved positions: it mends and improves its last layout, and never starts afresh.

    A call returns the ``cost``, the ``result`` with its ``layout``, and the ``turbine_gradient`` and
    ``substation_gradient`` with the links kept. The same positions give the same answer again, and a move of
    under a centimetre keeps the links.

    Ctrl-C is passed on, and the next call goes on from the layout that was reached.

    Where there is no valid layout, as when two turbines coincide, it does not raise. The cost is then a
    penalty: twice what it costs to join each turbine straight to its nearest substation with the dearest
    cable, plus the last valid cost. The gradient is that of the penalty.

    Args:
        problem: The farm at its first positions, with its cables and rules.
        time_limit: Seconds for a call.
        first_time_limit: Seconds for the first call, which has no layout to start from.
        iterations: Limits each call to so many steps as well; with ample time limits, a run then repeats.
        seed: Of the search.

    Examples:
        >>> rerouter = Rerouter(Problem([(0, 500), (0, 1000)], [(0, 0)], [(2, 100)]))
        >>> routing = rerouter([(0, 500), (0, 1100)])
        >>> routing.cost, routing.turbine_gradient[1].tolist()
        (110000.0, [0.0, 100.0])
    """

    def __init__(
        self,
        problem: Problem,
        time_limit: float = 0.2,
        first_time_limit: float = 5.0,
        iterations: int | None = None,
        seed: int = 0,
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"a Rerouter needs a wfcr.Problem, not {problem!r:.60}")
        if problem.link_lengths is not None:
            raise InputError("with link lengths of your own, the cost does not follow the nodes' places")
        if problem.chooses_turbines:
            raise InputError("a Rerouter moves turbines that are all built; it takes no choice of turbines")
        self.problem = problem
        self._seed = whole(seed, "the seed", least=0)
        self._seconds = number(time_limit, "the time limit", positive=True)
        self._first_seconds = number(first_time_limit, "the first time limit", positive=True)
        self._iterations = None if iterations is None else whole(iterations, "the number of iterations")
        self._asked: tuple[Floats, Routing] | None = None
        self._valid: Result | None = None
        self._searched_at = problem.nodes

    def __call__(self, turbines: ArrayLike, substations: ArrayLike | None = None) -> Routing:
        """Positions are (nodes, 2), in the problem's plane and order. By default the substations stay."""
        started = time.monotonic()
        problem = self.problem
        given = turbines, problem.substations if substations is None else substations
        for positions, before, what in zip(
            given, (problem.turbines, problem.substations), ("turbines", "substations"), strict=True
        ):
            if np.shape(positions) != before.shape:
                raise InputError(f"the {what} must have the shape {before.shape}, not {np.shape(positions)}")
        nodes = np.vstack(given, dtype=float)
        if self._asked is None or not np.array_equal(nodes, self._asked[0]):
            try:
                # An optimiser's trial steps leave the border all the time.
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    result = self._route(nodes, started)
            except InputError as error:
                result = Result(problem, "unknown", message=str(error))
            self._valid = result if result.links else self._valid
            if result.interrupted:  # the job has kept its layout, but the optimiser's loop must stop
                raise KeyboardInterrupt
            if result.cost is not None:
                routing = Routing(result.cost, result, *cost_gradient(result))
            else:
                routing = None
            self._asked = nodes, routing or self._penalty(nodes, result.message)
        return self._asked[1]

    def _route(self, nodes: Floats, started: float) -> Result:
        n = self.problem.turbine_count
        last = self._valid.layout if self._valid else None
        moved = self.problem.replace(turbines=nodes[:n], substations=nodes[n:])
        stands_still = np.abs(nodes - self._searched_at).max() < _STILL
        if last is not None and stands_still and not check(moved, last).faults:
            progress = Progress(moved)
            progress.offer(last, "start")
            return as_result(progress.findings(), method="sectors")
        self._seed = self._seed + 1
        self._searched_at = nodes
        method = _method_for(moved, is_first=last is None)
        seconds = self._first_seconds if last is None else self._seconds * (1 - _LAST_WORK)
        limits = {
            "time_limit": seconds,
            "iterations": self._iterations,
            "seed": self._seed,
            "started": started,
        }
        return job_from(last, moved, method, **limits).search()

    def _penalty(self, nodes: Floats, cause: str) -> Routing:
        n = self.problem.turbine_count
        prices = self.problem.cable_prices
        gradient = np.zeros(nodes.shape)
        nodes = np.where(np.isfinite(nodes), nodes, self.problem.nodes)
        price = 2 * prices[np.isfinite(prices)].max(initial=0)
        nearest = n + distances(nodes[:n], nodes[n:]).argmin(axis=1)
        metres = np.hypot(*(nodes[:n] - nodes[nearest]).T)
        gradient[:n] = price * (nodes[:n] - nodes[nearest]) / np.maximum(metres, ROUNDING)[:, None]
        np.subtract.at(gradient, nearest, gradient[:n].copy())
        cost = price * metres.sum() + abs(self._valid.cost or 0 if self._valid else 0)
        return Routing(float(cost), None, gradient[:n], gradient[n:], cause)


def _method_for(problem: Problem, is_first: bool) -> str:
    if is_first and not len(problem.steiner_points):
        return "exact"
    can_anneal = problem.shape is not Shape.TREES and rules_in_use(problem) <= Routes.rules
    return "routes" if can_anneal and problem.turbine_count > _FEW else "sectors"
