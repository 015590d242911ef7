"""The method `exact`: the search of the solvers, with matheuristics supplying its layouts."""

from wfcr.core.handle import Handle
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem
from wfcr.core.rules import Rule
from wfcr.matheuristics.bends import solve_bent
from wfcr.matheuristics.supply import prove_supplied
from wfcr.solvers.solver_choice import TakesModel


class Exact(TakesModel):
    """Branch, cut and price: finds the cheapest layout and proves it.

    Examples:
        >>> import wfcr
        >>> wfcr.solve(wfcr.instances.grid(2, 4), Exact()).status
        'optimal'
    """

    rules = Rule.design() | {Rule.BENDS}
    iteration = "a search node"

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        if problem.bends:
            solve_bent(problem, handle.budget, start)
        else:
            prove_supplied(problem, handle.budget, start)
