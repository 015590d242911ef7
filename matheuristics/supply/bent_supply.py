"""The search with bent cables.

A bent cable is never shorter than its link, so the problem without no-cross rules gives the bound.
Its layouts, with their crossings bent away, give the candidates.
"""

from dataclasses import replace

from wfcr.core.judge.findings import Step
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.proving.bent_bound import DetourRows
from wfcr.matheuristics.supply.bent_sectors import BentSubSolver
from wfcr.matheuristics.supply.repair import first_layout
from wfcr.matheuristics.supply.routes import MOST_TURBINES, Router
from wfcr.matheuristics.supply.sectors import SectorSearch
from wfcr.matheuristics.supply.supply import prove_supplied
from wfcr.solvers.proof.prove import ExactSubSolver, prove

_DETOUR_STEP = 0.025  # typical links
_TURNS = 8
_ROUTING_STEPS, _HASTY_STEPS = 12, 5  # of PyVRP, for each turbine
_SHAKES = 60
_SHORT_RUN = 3.0  # seconds; routes may take so long even where that leaves the bound little time


def solve_bent(problem: Problem, budget: Budget, start: Layout | None, with_bound: bool = True) -> None:
    progress, solver = budget.progress, BentSubSolver(problem)
    straight, relaxed = problem.replace(bends=False), solver.relaxed
    if (swept := sweep_draft(straight, budget)) is not None:
        progress.offer(swept, "sweep")
    if problem.in_link_limit == 1 and 12 < problem.turbine_count <= MOST_TURBINES:
        _route(solver, budget)
    if progress.layout is None:
        early = _passing_on(relaxed, budget.share(0.5), solver)
        first_layout(relaxed, ExactSubSolver(relaxed), early, start, False)

    part = _passing_on(relaxed, budget.share(0.45), solver, with_bound)
    if with_bound:
        prove_supplied(relaxed, part, None)
    else:
        first_layout(relaxed, ExactSubSolver(relaxed), part, None, whole=True)
    progress.iterations = part.progress.iterations

    sectors = SectorSearch(problem, solver, budget, nodes=6)
    _improve(sectors, budget.share(0.5))
    if with_bound and part.progress.status == "optimal" and problem.crossing_price is None:
        _raise_bound(solver, budget.share(0.5), part.progress.layout)
    if (
        not progress.settled
    ):  # the straight problem must hold nothing cheaper; with a good cutoff that is soon shown
        prove(straight, _passing_on(straight, budget, solver), cutoff=progress.cost)
    _improve(sectors, budget)
    if (
        progress.layout is not None
        and not progress.settled
        and not budget.expired
        and budget.iterations is None
    ):
        remark = "; the bound prices a crossing at its least detour, so a gap can remain"
        progress.message = "no sector gains any more" + with_bound * remark


def _passing_on(simpler: Problem, budget: Budget, solver: BentSubSolver, with_bound: bool = False) -> Budget:
    """A budget for a simpler problem, whose better layouts are bent and offered to the job."""
    progress = budget.progress
    own = Progress(simpler, progress.gap, progress.started, progress.deadline)
    if progress.layout is not None:
        own.offer(Layout(progress.layout.successor, progress.layout.ties), "start")

    def pass_on(step: Step) -> None:
        if step.source and own.layout is not None:
            solver.offer_bent(own.layout, replace(budget, deadline=progress.deadline), step.source)
        if with_bound and own.bound is not None:
            progress.raise_bound(own.bound)

    own.on_change = pass_on
    return replace(budget, progress=own)


def _route(solver: BentSubSolver, budget: Budget) -> None:
    """PyVRP's routes, searched on with a guess at each crossing's detour. Each outcome is bent."""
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

    if relaxed.topology != "ring":
        router.on_routes = lambda state: bend(state.layout())  # their detours are often less than the guess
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


def _improve(sectors: SectorSearch, stage: Budget) -> None:
    for _ in stage.steps():
        if stage.progress.settled or not sectors.step(stage):
            return


def _raise_bound(solver: BentSubSolver, budget: Budget, cheapest: Layout | None) -> None:
    """Price the crossings of the cheapest layout, and solve again, until it has none that is new."""
    rows = DetourRows(solver.relaxed)
    for _ in budget.steps():
        if budget.progress.settled or cheapest is None or not rows.learn(cheapest):
            return
        part = _passing_on(priced := rows.problem(), budget, solver, with_bound=True)
        part.progress.offer(cheapest, "start")
        prove(priced, part, templates=solver.templates)
        cheapest = part.progress.layout
