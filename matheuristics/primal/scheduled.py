"""What our primal heuristics have in common."""

from dataclasses import replace

from wfcr.core.problem.problem import Problem
from wfcr.core.run.options import option
from wfcr.heuristics.state.cost import Costs
from wfcr.solvers.branch_cut.parts.heuristic import ScheduledHeuristic, WorkShare
from wfcr.solvers.proof.scheduler import has_candidates
from wfcr.solvers.proof.workbench import Workbench


class StageHeuristic(ScheduledHeuristic):
    """One of ours. It works at the bench of its stage."""

    context: Workbench


class ScaledHeuristic(StageHeuristic):
    """One whose share of the work grows with the farm, and that parameters can move."""

    head_start: float = option(0.0, "more work that it may do at once, for 100 turbines; or less", least=-100)
    patience: float = option(1.0, "multiplies the work without a gain that halves its share", least=0.01)
    reward: float = option(1.0, "multiplies the work that a gain pays back")

    def supports(self, problem: Problem) -> bool:
        return not (problem.bends or has_candidates(problem) or problem.chooses_turbines)

    def usual_share(self) -> WorkShare:
        """For 100 turbines."""
        raise NotImplementedError

    def work_share(self) -> WorkShare:
        usual = self.usual_share()
        size = self.problem.turbine_count / 100
        return replace(
            usual,
            patience=size * usual.patience * self.patience,
            head_start=size * (usual.head_start + self.head_start),
            reward=size * usual.reward * self.reward,
        )


def costs_of(bench: Workbench) -> Costs:
    """The cost tables that a bench's heuristics share."""
    return Costs(bench.problem)
