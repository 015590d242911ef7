"""The method `exact`: the search of the solvers, with matheuristics supplying its layouts."""

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import Rule
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import option
from wfcr.matheuristics.proving.stages import CaseSearch, choices_of
from wfcr.matheuristics.supply.bent_supply import solve_bent
from wfcr.matheuristics.supply.supply import prove_supplied
from wfcr.solvers.milp.solver_choice import TakesModel
from wfcr.solvers.proof.keeper import Keeper


class Exact(TakesModel):
    """Branch, cut and price: finds the cheapest layout and proves it.

    Examples:
        >>> import wfcr
        >>> wfcr.solve(wfcr.instances.grid(2, 4), Exact()).status
        'optimal'
    """

    rules = Rule.design() | {Rule.BENDS}
    iteration = "a search node"

    checkpoint: str | None = option(None, "a file that saves the open tree; the same job goes on from it")
    certificate: str | None = option(None, "a file for a proof of the bound, which `wfcr verify` checks")
    scheduler: str | None = option(None, "the address of a Dask cluster, whose workers then solve nodes")

    def vet(self, problem: Problem) -> None:
        self._keeper(problem)

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        if (keeper := self._keeper(problem)) is not None:
            with keeper.job(handle.budget):
                prove_supplied(problem, handle.budget, handle.budget.progress.layout or start, keeper)
        elif problem.bends:
            solve_bent(problem, handle.budget, start)
        elif (choices := choices_of(problem)) is not None:
            CaseSearch(problem, handle.budget, choices).run(start)
        else:
            prove_supplied(problem, handle.budget, start)

    def _keeper(self, problem: Problem) -> Keeper | None:
        wishes = self.checkpoint, self.certificate, self.scheduler
        return Keeper(problem, *wishes) if any(wishes) else None
