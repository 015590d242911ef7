"""Simulated annealing (Cazzaro, Fischetti and Fischetti, 2019, section 6), without the rejected moves."""

from dataclasses import dataclass

import numpy as np

from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.options import option
from wfcr.core.problem import Problem
from wfcr.core.result import Result
from wfcr.heuristics.constructions import grow, starting_tree
from wfcr.heuristics.cost import Costs, PenaltyOptions
from wfcr.heuristics.forest import AdaptivePenalty, Forest, Record, Tether


@dataclass(frozen=True)
class AnnealingOptions(PenaltyOptions):
    first_temperature: float = option(
        0.25, "in average links of Prim's tree; the paper's 1.0 is n of these", least=1e-9
    )
    last_temperature: float = option(0.03, "reached when the budget is spent", least=1e-9)
    tether: int = option(40, "invalid moves in a row before going back to the last valid layout; 0: never")
    cooling: float | None = option(
        None, "instead: cool by this factor after every 2n proposals; the paper has 0.99999", most=1
    )


def annealing(problem: Problem, budget: Budget, start: Layout | None, options: AnnealingOptions) -> Result:
    costs, random, record = Costs(problem), budget.random(), Record(budget, "annealing")
    spanning = grow(costs, budget, limits=False)
    unit = costs.length[np.arange(costs.n), spanning].mean() * problem.prices[1:].min() or costs.typical_link
    forest = Forest(costs, starting_tree(costs, budget, start))
    penalty = AdaptivePenalty(costs, costs.first_penalty(options), rate=0.01, valid_share=0.2)
    record.note(forest.successor, *forest.score())
    proposals, tether = 0.0, Tether(options.tether)
    for spent in budget.steps():
        if options.cooling is None:
            cooled = (options.last_temperature / options.first_temperature) ** spent
        else:
            cooled = max(options.cooling ** (proposals // (2 * costs.n)), 1e-9)
        # Draw at once the move that Metropolis would accept next, and count the proposals that it would take.
        uphill = np.maximum(forest.deltas(penalty.value).ravel(), 0) / (
            options.first_temperature * cooled * unit
        )
        if (least := uphill.min()) == np.inf:
            break
        likely = np.flatnonzero(uphill < least + 25)
        chances = np.cumsum(np.exp(least - uphill[likely]))
        proposals += len(uphill) / chances[-1] * np.exp(min(least, 30))
        forest.move(
            *divmod(int(likely[np.searchsorted(chances, random.random() * chances[-1])]), costs.node_count)
        )
        cost, violations = forest.score()
        penalty.update(violations)
        record.note(forest.successor, cost, violations)
        tether.hold(forest, violations)
    return budget.progress.result()
