"""Variable neighbourhood search (Cazzaro, Fischetti and Fischetti, 2019, section 8)."""

from dataclasses import dataclass

import numpy as np

from wfcr.core.arrays import Ints
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.options import option
from wfcr.core.problem import Problem
from wfcr.core.result import Result
from wfcr.heuristics.constructions import starting_tree
from wfcr.heuristics.cost import Costs, PenaltyOptions
from wfcr.heuristics.forest import AdaptivePenalty, Forest, Record, Tether


@dataclass(frozen=True)
class VnsOptions(PenaltyOptions):
    kmax: int = option(4, "the most random moves in a shake", least=1)
    neighbours: int = option(6, "a shake stays among so many nearest turbines; 0: anywhere, as in the paper")
    tether: int = option(
        12, "invalid iterations in a row before going back to the last valid layout; 0: never"
    )
    tolerance: float = option(
        0.2, "go on from a layout about so many typical links dearer; 0: only from the best"
    )


def vns(problem: Problem, budget: Budget, start: Layout | None, options: VnsOptions) -> Result:
    costs, random, record = Costs(problem), budget.random(), Record(budget, "vns")
    near = costs.neighbours(options.neighbours) if options.neighbours else None
    penalty = AdaptivePenalty(costs, costs.first_penalty(options), rate=0.05, valid_share=0.7)
    current = Forest(costs, starting_tree(costs, budget, start))
    current.descend(costs.hard_penalty, budget)
    record.note(current.successor, *current.score())
    size, tether = 1, Tether(options.tether)
    for spent in budget.steps():
        trial = current.copy()
        shaken = _shake(trial, size, near, random)
        if near is not None:  # else the best move is nearly always to undo the shake
            trial.descend(penalty.value, budget, frozen=shaken)
        trial.descend(penalty.value, budget)
        record.note(trial.successor, *trial.score())
        gain = current.value(penalty.value) - trial.value(penalty.value)
        size = 1 if gain > 1e-7 * costs.typical_link else size % options.kmax + 1
        if gain > -options.tolerance * (1 - spent) * costs.typical_link * random.exponential():
            current = trial
        penalty.update(violations := current.score()[1])
        tether.hold(current, violations)
    return budget.progress.result()


def _shake(forest: Forest, size: int, near: Ints | None, random: np.random.Generator) -> Ints:
    """Make so many random moves, close to each other if ``near`` lists neighbours. Return who moved."""
    costs, moved = forest.costs, []
    turbine = int(random.integers(costs.n))
    for _ in range(size):
        targets = forest.can_move(turbine, np.arange(costs.node_count) if near is None else near[turbine])
        if len(targets):
            forest.move(turbine, int(targets[random.integers(len(targets))]))
            moved.append(turbine)
        if near is None or costs.n == 1:
            turbine = int(random.integers(costs.n))
        else:
            turbine = int(near[turbine, random.integers(near.shape[1] - 1)])
    return np.array(moved, dtype=np.intp)
