"""Simulated annealing (Cazzaro, Fischetti and Fischetti, 2019, section 6), without the rejected moves."""

from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets
from wfcr.core.run.options import option
from wfcr.heuristics.construct.constructions import grow, starting_layout
from wfcr.heuristics.construct.sweep import SweptSearch
from wfcr.heuristics.state.cost import CAZZARO, Costs
from wfcr.heuristics.state.searching import AdaptivePenalty, BestSoFar, Tether, Walk, state_of

_UNLIKELY = 25  # temperatures above the best move; a dearer one is as good as never drawn
_MOST_WAITING = 30  # temperatures
_FROZEN = 1e-9  # of the first temperature
_HASTE = 0.25  # the exponent of the budget spent, by which a slow schedule is hurried


class Annealing(SweptSearch):
    """Simulated annealing."""

    iteration = "an accepted move"
    papers: ClassVar[Presets] = {
        "cazzaro": CAZZARO
        | {
            "first_temperature": 1,
            "temperature_unit": "tree",
            "cooling": 0.99999,
            "coldest": 3e-4,
            "tether": 0,
        }
    }

    first_temperature: float = option(0.25, "in the unit below", least=1e-9)
    last_temperature: float = option(0.03, "reached when the budget is spent", least=1e-9)
    temperature_unit: str = option(
        "link", "the cost of an average link of Prim's tree, or of all of it", choices=("link", "tree")
    )
    tether: int = option(40, "invalid moves in a row before going back to the last valid layout; 0: never")
    cooling: float | None = option(None, "instead: cool by this factor after every 2n proposals", most=1)

    coldest: float | None = option(
        None, "with cooling: cool faster where that is needed to end at this temperature", least=1e-9
    )

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        costs = Costs(problem)
        random = handle.random
        record = BestSoFar(budget, self.name)
        hottest = self._hottest(costs, budget)
        state = state_of(costs, starting_layout(costs, budget, start), budget, not self.string_moves)
        penalty = AdaptivePenalty(costs, costs.first_penalty(self), rate=0.01, valid_share=0.2)
        record.note(state)
        proposals = 0.0
        tether = Tether(self.tether)
        walk = Walk(budget, self.record_present)
        for spent in budget.steps():
            cooled = self._cooled(spent, proposals // (2 * costs.n))
            # Draw at once the move that Metropolis would accept next, and count the proposals until then.
            uphill = np.maximum(state.deltas(penalty.value).ravel(), 0) / (hottest * cooled)
            least = uphill.min(initial=np.inf)
            if least == np.inf:
                break
            likely = np.flatnonzero(uphill < least + _UNLIKELY)
            chances = np.cumsum(np.exp(least - uphill[likely]))
            proposals += costs.length.size / chances[-1] * np.exp(min(least, _MOST_WAITING))
            state.apply(int(likely[np.searchsorted(chances, random.random() * chances[-1])]))
            _, violations = state.score()
            penalty.update(violations)
            record.note(state)
            walk.step(True, state.score)
            state = tether.hold(state, violations)

    def _cooled(self, spent: float, coolings: float) -> float:
        """The temperature, as a share of the first."""
        if self.cooling is None:
            return float((self.last_temperature / self.first_temperature) ** spent)
        cooled = max(self.cooling**coolings, _FROZEN)
        if self.coldest:  # little time goes to the heat in which every move is taken
            cooled = min(cooled, (self.coldest / self.first_temperature) ** spent**_HASTE)
        return float(cooled)

    def _hottest(self, costs: Costs, budget: Budget) -> float:
        spanning = grow(costs, budget, limits=False)
        unit = costs.length[np.arange(costs.n), spanning].mean() * costs.problem.prices[1:].min()
        if self.temperature_unit == "tree":
            unit = costs.evaluate(spanning[None])[0][0]
        return self.first_temperature * (float(unit) or costs.typical_link)
