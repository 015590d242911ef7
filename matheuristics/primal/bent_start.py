"""Layouts with bends: routes that are found with a guess at each crossing's detour, and bent sectors."""

import math
from dataclasses import replace

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.stage import Stage
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.primal.bent_sectors import BentSubSolver
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.matheuristics.primal.routes import MOST_TURBINES, Router
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache

_DETOUR_STEP = 0.025  # typical links
_TURNS = 8
_ROUTING_STEPS, _HASTY_STEPS = 12, 5  # of PyVRP, for each turbine
_SHAKES = 60
_SHORT_RUN = 3.0  # seconds; routes may take so long even where that leaves the bound little time
_STRAIGHT_FIRST = 2.0  # seconds in which a straight layout is sought before any is bent


class BentStart:
    def __init__(self, problem: Problem, budget: Budget, cache: CoefficientCache | None = None) -> None:
        self._problem, self._budget, self._solver = problem, budget, BentSubSolver(problem, cache)

    def begin(self, start: Layout | None, whole: bool = False) -> None:
        """A first layout. With ``whole``, go on to search the whole farm for one."""
        problem, budget, progress = self._problem, self._budget, self._budget.progress
        straight = Stage(problem.replace(bends=False), bounding=False, bent=problem)
        if (swept := sweep_draft(straight.view, budget)) is not None:
            own = straight.budget(budget if budget.iterations else budget.part(_STRAIGHT_FIRST))
            if own.progress.offer(swept, "sweep") == math.inf and own.progress.layout is None:
                first_layout(straight.view, own, swept, False)
        if progress.layout is None and swept is not None:
            progress.offer(straight.lift(swept), "sweep")
        if problem.shape is not Shape.TREES and 12 < problem.turbine_count <= MOST_TURBINES:
            self._route()
        for stage in (straight, Stage(self._solver.relaxed, bent=problem)):
            if progress.layout is None:
                own = stage.budget(budget.share(0.5))
                first_layout(stage.view, own, stage.lower(start), whole)

    def _route(self) -> None:
        """PyVRP's routes, searched on with a guess at each crossing's detour. Each outcome is bent."""
        solver, budget = self._solver, self._budget
        relaxed, progress, n = solver.relaxed, budget.progress, solver.relaxed.turbine_count
        seconds = max(0.3 * budget.remaining, min(_SHORT_RUN, budget.remaining))
        stage = budget if budget.iterations else budget.part(seconds)
        priced = relaxed.replace(crossing_price=_DETOUR_STEP * Costs(relaxed).typical_link)
        router = Router(priced, replace(stage, progress=Progress(priced)), "routes", will_bend=True)
        tried = set()

        def bend(layout: Layout | None) -> None:
            if layout is not None and (key := layout.successor.tobytes()) not in tried:
                tried.add(key)
                solver.offer_bent(layout, budget, "routes", thorough=False)

        if relaxed.shape is not Shape.RINGS:
            router.on_routes = lambda state: bend(
                state.layout()
            )  # their detours are often less than the guess
        found = router.route((_ROUTING_STEPS if progress.layout else _HASTY_STEPS) * n, 0, share=0.6)
        for turn in range(_TURNS):
            bend(found)
            if stage.expired:
                return
            if found is None or (turn % 2 and stage.remaining > seconds / 3):
                found = router.route(_ROUTING_STEPS * n, _SHAKES, noise=0.02, share=0.5)
            else:
                best = progress.layout or found
                found = router.improve(Layout(best.successor, best.ties), _SHAKES, share=0.5)
