"""`loads --root-cuts`: the model on those columns alone that can be in a better layout."""

import math
import time

from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.models.no_cross import add_no_cross_rows
from wfcr.solvers.milp.crossing_loop import Setup
from wfcr.solvers.milp.model_search import compiled, prove_with
from wfcr.solvers.milp.program import Infeasible
from wfcr.solvers.milp.root_cuts import Root, cuts_by_family

MOST_ARCS_WITH_CLIQUES = 2500  # among more, they are too many to state at once
_ROOT_SHARE = 1 / 3
_FIRST_CORE = 6  # columns, for each turbine
_GROWTH = 2
_WORTH_A_RESTART = 0.6  # of the columns are left
_WORTH_A_CORE = 1.5  # times its columns are needed for a proof
_SHARE_OF_THE_GAP = 0.8  # within which no better layout is sought


class ReducedSearch:
    """A poor start rules out few columns. So cores come first: ever more of those with the lowest bounds.

    A core's bound holds up to the least cost of a layout that it lacks.
    """

    def __init__(self, problem: Problem, budget: Budget, setup: Setup, round_time: float | None) -> None:
        self._budget = budget
        progress = budget.progress
        self._progress = progress
        self._setup = setup
        self._round_time = round_time
        self._core = _FIRST_CORE * problem.turbine_count
        began = time.monotonic()
        root = Root(problem, budget.share(_ROOT_SHARE), crossings=setup.crossings != "none")
        self._root = root
        progress.tally.figures |= {"lp_bound": root.lp_bound, "root_bound": root.bound}
        progress.tally.count("lp_seconds", time.monotonic() - began)
        if root.bound is not None:
            progress.raise_bound(root.bound)

    def run(self, core_share: float) -> None:
        """Solve cores for a share of the time, and then the reduced model."""
        cores = self._budget.share(core_share)
        while core_share and self._needed() > _WORTH_A_CORE * self._core and not self._is_over(cores):
            self._solve(self._root.cost_that_keeps(self._core), cores.share(0.5), "core")
            self._core *= _GROWTH
        can_be_reduced = True
        while can_be_reduced and not self._is_over(self._budget):
            can_be_reduced = self._solve(self._worth_finding(), self._budget, "loads")

    def _is_over(self, budget: Budget) -> bool:
        return budget.expired or self._progress.settled

    def _worth_finding(self) -> float:
        cost = self._progress.cost
        if cost < math.inf:
            return cost - _SHARE_OF_THE_GAP * self._progress.gap * abs(cost)
        return cost

    def _needed(self) -> int:
        return self._root.count_up_to(self._worth_finding())

    def _solve(self, cost: float, budget: Budget, phase: str) -> bool:
        """Return whether it stopped to reduce the model again."""
        progress = self._progress
        setup = self._setup
        began = time.monotonic()
        model, left_out = self._root.model(cost, progress.layout)
        if setup.crossings == "loop" and len(model.y) <= MOST_ARCS_WITH_CLIQUES:
            add_no_cross_rows(model, setup.form)
        progress.tally.count("build_seconds", time.monotonic() - began)
        progress.tally.figures["root_cuts"] = {
            family: {"cuts": count} for family, count in cuts_by_family(model).items()
        }
        try:
            loop = compiled(budget, lambda: model, setup)
        except Infeasible:
            if progress.layout is None:
                progress.raise_bound(left_out)
            return False
        if loop is None:
            return False
        count = self._root.count_up_to(cost)

        def can_be_reduced() -> bool:
            return self._needed() < _WORTH_A_RESTART * count

        round_time = None if hasattr(model, "no_cross") else self._round_time
        prove_with(loop, budget, progress.layout, phase, round_time, left_out, can_be_reduced)
        return can_be_reduced()
