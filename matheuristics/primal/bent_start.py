"""A first layout with bends, and routes that are annealed with a guess at each crossing's detour."""

import math

from wfcr.core.problem.free_crossings import without_crossing_rules
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.run.stage import Stage
from wfcr.heuristics.bends.bending import Bender
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.rebuild.route_search import MOST_AT_ONCE
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.matheuristics.primal.routes import Router
from wfcr.solvers.branch_cut.model import effort

_DETOUR_STEP = 0.025  # typical links
_ROUTING_STEPS = 5  # of PyVRP, for each turbine
_HEATS = (0.15, 0.3, 0.1, 0.5)  # typical links
_STRAIGHT_FIRST = 2.0  # seconds in which a straight layout is sought before any is bent
_FEW = 12  # turbines


def first_bent_layout(problem: Problem, budget: Budget, start: Layout | None, whole: bool = False) -> None:
    """With ``whole``, go on to search the whole farm for one."""
    progress = budget.progress
    straight = Stage(problem.replace(bends=False), bounding=False, bent=problem)
    swept = sweep_draft(straight.view, budget)
    if swept is not None:
        own = straight.budget(budget if budget.iterations else budget.part(_STRAIGHT_FIRST).share(0.25))
        if own.progress.offer(swept, "sweep") == math.inf and own.progress.layout is None:
            first_layout(straight.view, own, swept, False)
    if progress.layout is None and swept is not None:
        progress.offer(straight.lift(swept), "sweep")
    if progress.layout is None and has_bent_routes(problem):
        BentRouter(problem, budget.share(0.3)).turn()
    for stage in (straight, Stage(without_crossing_rules(problem), bent=problem)):
        if progress.layout is None:
            first_layout(
                stage.view, stage.budget(budget.share(0.5 if whole else 0.15)), stage.lower(start), whole
            )


def has_bent_routes(problem: Problem) -> bool:
    return problem.bends and problem.shape is not Shape.TREES and problem.turbine_count > _FEW


class BentRouter:
    """Each turn finds routes that may cross, and bends them. ``work`` estimates its seconds."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._budget = budget
        self._bender = Bender(problem)
        relaxed = without_crossing_rules(problem)
        priced = relaxed.replace(crossing_price=_DETOUR_STEP * Costs(relaxed).typical_link)
        self._router = Router(priced, budget, will_bend=True)
        self._turbines = problem.turbine_count
        self._tried: set[bytes] = set()
        self._turns = 0
        self.idle_turns = 0  # in a row
        self._other_work = 0.0

    @property
    def work(self) -> float:
        return self._router.search.work + self._other_work

    def turn(self) -> None:
        """From the best layout; but after one such turn without a gain, from new routes of PyVRP."""
        progress = self._budget.progress
        best, cost = progress.layout, progress.cost
        if best is None or (self.idle_turns % 2 and self._turbines <= MOST_AT_ONCE):
            steps = _ROUTING_STEPS * self._turbines
            layout = self._router.route(steps, noise=0.02 * bool(self._turns), share=0.4)
            self._other_work += effort.of_routing(steps)
            self._bend(layout)
        else:
            layout = Layout(best.successor, best.ties)
        self._bend(self._router.anneal(layout, 1.0, _HEATS[self._turns % len(_HEATS)], share=0.8))
        self._turns += 1
        self.idle_turns = 0 if progress.cost < cost else self.idle_turns + 1

    def _bend(self, layout: Layout) -> None:
        if (key := layout.successor.tobytes()) not in self._tried:
            self._tried.add(key)
            self._other_work += effort.of_bending(self._turbines)
            if (bent := self._bender.mend(layout, self._budget, False)) is not None:
                self._budget.progress.offer(bent, "routes")
