"""Descent, and the two searches that repeat it from fresh trees: GRASP and multistart."""

from collections.abc import Callable
from dataclasses import dataclass

from wfcr.core.arrays import Ints
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.options import option
from wfcr.core.problem import Problem
from wfcr.core.result import Result
from wfcr.heuristics.constructions import PrimOptions, Randomness, grow, starting_tree
from wfcr.heuristics.cost import Costs, PenaltyOptions
from wfcr.heuristics.forest import Forest, Record
from wfcr.heuristics.sweep import random_sweep


@dataclass(frozen=True)
class GraspOptions(PenaltyOptions, PrimOptions):
    candidates: int = option(10, "length of the restricted candidate list", least=1)
    greed: float = option(0.5, "probability of taking the best candidate", most=1)


def descent(problem: Problem, budget: Budget, start: Layout | None, options: PenaltyOptions) -> Result:
    costs = Costs(problem)
    forest, record = Forest(costs, starting_tree(costs, budget, start)), Record(budget, "descent")
    # A mild penalty can lead further, but may not find its way back; so both are tried.
    for penalty in (costs.hard_penalty, costs.first_penalty(options)):
        forest.settle(penalty, budget)
        record.note(forest.successor, *forest.score())
    return budget.progress.result()


def grasp(problem: Problem, budget: Budget, start: Layout | None, options: GraspOptions) -> Result:
    costs, randomness = Costs(problem), Randomness(budget.random(), options.candidates, options.greed)

    def build() -> Ints:
        return grow(costs, budget, options.limits, randomness.random.uniform(0, 0.8), randomness=randomness)

    return _restart(costs, budget, start, options, build, "grasp")


def multistart(problem: Problem, budget: Budget, start: Layout | None, options: PenaltyOptions) -> Result:
    random = budget.random()
    return _restart(
        Costs(problem), budget, start, options, lambda: random_sweep(problem, random), "multistart"
    )


def _restart(
    costs: Costs,
    budget: Budget,
    start: Layout | None,
    options: PenaltyOptions,
    build: Callable[[], Ints],
    name: str,
) -> Result:
    forest, record = (
        Forest(costs, starting_tree(costs, budget, start) if start else build()),
        Record(budget, name),
    )
    for _ in budget.steps():
        forest.settle(costs.first_penalty(options), budget)
        record.note(forest.successor, *forest.score())
        forest.become(build())
    return budget.progress.result()
