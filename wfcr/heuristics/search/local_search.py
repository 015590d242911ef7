"""Descent, and the two searches that repeat it from fresh trees: GRASP and multistart."""

from collections.abc import Callable
from typing import ClassVar

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Ints
from wfcr.heuristics.construct.constructions import DEEPEST, Randomness, grow, starting_layout
from wfcr.heuristics.construct.sweep import SweptSearch, random_sweep
from wfcr.heuristics.state.cost import CAZZARO, Costs, MovingSearch
from wfcr.heuristics.state.searching import BestSoFar, Walk, state_of


class Descent(SweptSearch):
    """Takes the best single move while one gains."""

    iteration = "not counted"
    papers: ClassVar[Presets] = {"cazzaro": CAZZARO}

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        costs = Costs(problem)
        state = state_of(costs, starting_layout(costs, budget, start), budget, not self.string_moves)
        record = BestSoFar(budget, self.name)
        walk = Walk(budget, self.record_present)
        # A mild penalty can lead further, but may not find its way back; so both are tried.
        for penalty in (costs.hard_penalty, costs.first_penalty(self)):
            state.settle(penalty, budget)
            walk.step(record.note(state), state.score)


class Restarts(MovingSearch):
    """A search that builds one tree after another."""

    iteration = "a descent"

    def _restart(
        self,
        costs: Costs,
        budget: Budget,
        start: Layout | None,
        build: Callable[[], Ints],
        polish: bool = True,
    ) -> None:
        first = starting_layout(costs, budget, start) if start else Layout(build())
        state = state_of(costs, first, budget, not self.string_moves)
        record = BestSoFar(budget, self.name)
        walk = Walk(budget, self.record_present)
        for _ in budget.steps():
            if polish:
                state.settle(costs.first_penalty(self), budget)
            walk.step(record.note(state), state.score)
            state.become(Layout(build()))


class Grasp(Restarts):
    """Descents from randomised Prim trees."""

    papers: ClassVar[Presets] = {
        "piona-benini": {"penalty": 0, "string_moves": False, "limits": False, "depth_weight": 1},
        "cazzaro": {
            "penalty": 0,
            "string_moves": False,
            "limits": False,
            "depth_weight": 0,
            "ranked": "links",
            "polish": False,
        },
    }

    limits: bool = option(True, "keep to capacities, limits and crossings while possible")
    candidates: int = option(10, "length of the restricted candidate list", least=1)
    ranked: str = option(
        "turbines",
        "what the list holds: turbines by their best links, or links",
        choices=("turbines", "links"),
    )
    greed: float = option(0.5, "probability of taking the best candidate", most=1)
    depth_weight: float | None = option(
        None,
        "weight of the way back to the substation: 0 is Prim, 1 Dijkstra; default: drawn from 0 to 0.8",
        most=1,
    )
    polish: bool = option(True, "a descent from each tree")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        costs = Costs(problem)
        randomness = Randomness(handle.random, self.candidates, self.greed, self.ranked == "links")

        def build() -> Ints:
            depth = handle.random.uniform(0, DEEPEST) if self.depth_weight is None else self.depth_weight
            return grow(costs, budget, self.limits, depth, randomness=randomness)

        self._restart(costs, budget, start, build, self.polish)


class Multistart(Restarts):
    """Descents from random sweeps. The papers' multistarts are `sweep` and `grasp`."""

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        self._restart(Costs(problem), handle.budget, start, lambda: random_sweep(problem, handle.random))
