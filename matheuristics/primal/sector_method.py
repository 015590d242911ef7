"""The method `sectors`."""

import math

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.rule import Rule
from wfcr.core.run.handle import Handle
from wfcr.core.run.options import option
from wfcr.core.run.restriction import SubSolver
from wfcr.matheuristics.primal.bent_sectors import BentSubSolver
from wfcr.matheuristics.primal.bent_start import BentRouter, first_bent_layout, has_bent_routes
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.matheuristics.primal.sectors import SectorSearch
from wfcr.solvers.branch_cut.model.network import can_hold
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver
from wfcr.solvers.milp.engine_choice import EngineChoice
from wfcr.solvers.proof.scheduler import has_candidates

_LARGEST_SECTOR = 200  # turbines, on a farm that is too large for the exact search


class Sectors(EngineChoice):
    """Solves a few neighbouring branches at a time exactly."""

    rules = frozenset(Rule)
    iteration = "a sector"

    nodes: int = option(8, "search nodes for one sector at first; fourfold on each later pass", least=1)

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        if problem.bends:
            first_bent_layout(problem, budget, start, whole=True)
            if has_bent_routes(problem) and not has_candidates(problem):
                BentRouter(problem, budget.share(0.5)).turn()
            solver: SubSolver = BentSubSolver(problem)
        else:
            solver = ExactSubSolver(problem)
            first_layout(problem, budget, start, whole=True)
        largest = math.inf if can_hold(problem) else _LARGEST_SECTOR
        search = SectorSearch(problem, solver, budget, self.nodes, largest)
        for _ in budget.steps():
            if budget.progress.settled or not search.step():
                if problem.bends and budget.progress.layout is not None:
                    budget.progress.message = "no sector gains any more"
                break
