"""The method `sectors`."""

import math

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import Rule
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import option
from wfcr.matheuristics.supply.bent_supply import BentSupply
from wfcr.matheuristics.supply.repair import first_layout
from wfcr.matheuristics.supply.sectors import SectorSearch
from wfcr.solvers.branch_cut.model.network import can_hold
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver
from wfcr.solvers.milp.solver_choice import TakesModel


class Sectors(TakesModel):
    """Solves a few neighbouring branches at a time exactly."""

    rules = frozenset(Rule)
    iteration = "a sector"

    nodes: int = option(8, "search nodes for one sector at first; fourfold on each later pass", least=1)

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        if problem.bends:
            (supply := BentSupply(problem, budget)).begin(start, whole=True)
            supply.finish()
            return
        solver = ExactSubSolver(problem)
        first_layout(problem, solver, budget, start, whole=True)
        search = SectorSearch(problem, solver, budget, self.nodes, math.inf if can_hold(problem) else 200)
        for _ in budget.steps():
            if not search.step():
                break
