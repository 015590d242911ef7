"""What our primal heuristics have in common."""

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import option
from wfcr.heuristics.state.cost import Costs
from wfcr.solvers.branch_cut.parts.account import Account, Terms
from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic
from wfcr.solvers.proof.scheduler import has_candidates
from wfcr.solvers.proof.team import Team


class Scheduled(PrimalHeuristic):
    """Its terms of work suit the problem's shape and size. The parameters move them."""

    context: Team
    head_start: float = option(0.0, "more work that it may do at once, for 100 turbines; or less", least=-100)
    patience: float = option(1.0, "multiplies the work without a gain that halves its share", least=0.01)
    reward: float = option(1.0, "multiplies the work that a gain pays back")

    def supports(self, problem: Problem) -> bool:
        return not (problem.bends or has_candidates(problem))

    def _terms(self) -> Terms:
        """For 100 turbines."""
        raise NotImplementedError

    def _account(self) -> Account:
        terms, size = self._terms(), self.problem.turbine_count / 100
        return Account(
            terms._replace(
                patience=size * terms.patience * self.patience,
                credit=size * (terms.credit + self.head_start),
                reward=size * terms.reward * self.reward,
            )
        )


def costs_of(team: Team) -> Costs:
    return Costs(team.problem)
