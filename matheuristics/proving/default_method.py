"""The method `exact`: the search of the solvers, with matheuristics supplying its layouts."""

import contextlib

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import Rule
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import option
from wfcr.matheuristics.proving.supplied_plan import SuppliedPlan
from wfcr.solvers.milp.solver_choice import TakesModel
from wfcr.solvers.proof.keeper import Keeper
from wfcr.solvers.proof.prove import prove


class Exact(TakesModel):
    """Branch, cut and price: finds the cheapest layout and proves it.

    Examples:
        >>> import wfcr
        >>> wfcr.solve(wfcr.instances.grid(2, 4), Exact()).status
        'optimal'
    """

    rules = Rule.design() | {Rule.BENDS, Rule.CROSSING_PRICE}
    iteration = "a search node"

    checkpoint: str | None = option(None, "a file that saves the open tree; the same job goes on from it")
    certificate: str | None = option(None, "a file for a proof of the bound, which `wfcr verify` checks")
    scheduler: str | None = option(None, "the address of a Dask cluster, whose workers then solve nodes")

    def vet(self, problem: Problem) -> None:
        self._keeper(problem)

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget, keeper = handle.budget, self._keeper(problem)
        with keeper.job(budget) if keeper else contextlib.nullcontext():
            prove_supplied(problem, budget, budget.progress.layout or start, keeper)

    def _keeper(self, problem: Problem) -> Keeper | None:
        wishes = self.checkpoint, self.certificate, self.scheduler
        return Keeper(problem, *wishes) if any(wishes) else None


def prove_supplied(
    problem: Problem, budget: Budget, start: Layout | None, keeper: Keeper | None = None
) -> None:
    plan = SuppliedPlan(problem, by_cases=keeper is None or keeper.by_cases)
    plan.begin(budget, start)
    prove(plan, budget, keeper)
    if plan.bent_supply is not None:
        plan.bent_supply.finish("; the bound prices a crossing at its least detour, so a gap can remain")
