"""Variable neighbourhood search (Cazzaro, Fischetti and Fischetti, 2019, section 8)."""

from typing import ClassVar

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets
from wfcr.core.run.options import option
from wfcr.heuristics.construct.constructions import starting_layout
from wfcr.heuristics.construct.sweep import SweptSearch
from wfcr.heuristics.state.cost import CAZZARO, Costs
from wfcr.heuristics.state.searching import AdaptivePenalty, BestSoFar, Tether, Walk, state_of
from wfcr.heuristics.state.state import LEAST_GAIN, State


class Vns(SweptSearch):
    """Variable neighbourhood search.

    Examples:
        >>> Vns(kmax=8).kmax, Vns.paper().neighbours
        (8, 0)
    """

    iteration = "a shake and its descent"
    papers: ClassVar[Presets] = {
        "cazzaro": CAZZARO | {"neighbours": 0, "tether": 0, "tolerance": 0, "descend_first": False}
    }

    kmax: int = option(4, "the most random moves in a shake", least=1)
    neighbours: int = option(6, "a shake stays among so many nearest turbines; 0: anywhere")
    tether: int = option(
        12, "invalid iterations in a row before going back to the last valid layout; 0: never"
    )
    tolerance: float = option(
        0.2, "go on from a layout about so many typical links dearer; 0: only from the best"
    )

    descend_first: bool = option(True, "a descent comes before the first shake")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        costs = Costs(problem)
        state = state_of(costs, starting_layout(costs, budget, start), budget, not self.string_moves)
        if self.descend_first:
            state.descend(costs.hard_penalty, budget)
        self.improve(state, budget, BestSoFar(budget, self.name))

    def improve(self, current: State, budget: Budget, record: BestSoFar) -> State:
        """Search from a state, and return the best one seen. Its ``moves_priced`` counts all the work."""
        costs = current.costs
        random = budget.random()
        near = costs.neighbours(self.neighbours) if self.neighbours else None
        penalty = AdaptivePenalty(costs, costs.first_penalty(self), rate=0.05, valid_share=0.7)
        best = current
        record.note(best)
        least_gain = LEAST_GAIN * costs.typical_link
        size = 1
        tether = Tether(self.tether)
        work = current.moves_priced
        walk = Walk(budget, self.record_present)
        for spent in budget.steps():
            trial = current.copy()
            trial.moves_priced = work
            shaken = trial.shake(size, near, random)
            if near is not None:  # else the best move is nearly always to undo the shake
                trial.descend(penalty.value, budget, frozen=shaken)
            trial.descend(penalty.value, budget)
            best = trial if record.note(trial) else best
            work = trial.moves_priced
            gain = current.value(penalty.value) - trial.value(penalty.value)
            size = 1 if gain > least_gain else size % self.kmax + 1
            if gain > -self.tolerance * (1 - spent) * costs.typical_link * random.exponential():
                current = trial
            walk.step(current is trial and abs(gain) > least_gain, current.score)
            _, violations = current.score()
            penalty.update(violations)
            current = tether.hold(current, violations)
        best.moves_priced = work
        return best
