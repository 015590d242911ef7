"""What the local searches share: their state, their record, and how they treat violations."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats, Ints
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest
from wfcr.heuristics.state.state import State
from wfcr.heuristics.state.strings import Strings

_MOST_POINTS = 4000
_JUST_BELOW = 1 + 1e-10  # a cost must be lower by more than rounding
_PENALTY_RANGE = (0.02, 200)  # typical links


def state_of(costs: Costs, layout: Layout, budget: Budget, one_link_moves: bool = False) -> State:
    """Strings and rings have moves of their own. The papers know only those of one link."""
    problem = costs.problem
    if problem.shape is Shape.RINGS or (problem.shape is Shape.STRINGS and not one_link_moves):
        return Strings(costs, layout, budget.random())
    return Forest(costs, layout.successor)


class BestSoFar:
    """Passes a search's best layouts on. An invalid one is passed only while there is no valid one."""

    def __init__(self, budget: Budget, source: str) -> None:
        self._progress = budget.progress
        self._source = source
        self.best = math.inf, math.inf  # violations, then cost

    def note(self, state: State) -> bool:
        """Return whether this is the search's best so far."""
        cost, violations = state.score()
        return self._is_best(cost, violations) and self.note_layout(state.layout(), cost, violations)

    def note_layout(self, layout: Layout, cost: float, violations: float) -> bool:
        """Pass a layout on if it is the search's best. Return whether it is."""
        if not self._is_best(cost, violations):
            return False
        progress = self._progress
        self.best = (violations, cost)
        problem = progress.problem
        may_cost_less = problem.limited_cables or problem.links.fixed is not None  # than the search reckons
        if progress.layout is None or (not violations and (cost < progress.cost or may_cost_less)):
            progress.offer(layout, self._source)
        return True

    def _is_best(self, cost: float, violations: float) -> bool:
        return (violations, cost * _JUST_BELOW) < self.best


class Polisher:
    """Scores the trees that a population or a colony builds, and passes the best on."""

    def __init__(self, costs: Costs, budget: Budget, record: BestSoFar) -> None:
        self._costs = costs
        self._budget = budget
        self._record = record
        self._state: State | None = None

    def score(self, trees: Ints, polished: int, penalty: float, settle: bool = False) -> tuple[Ints, Floats]:
        """The trees, of which the first get a descent, and their costs and violations, as (trees, 2).

        A tree is no ring until its strings are tied, which changes it too.
        """
        costs = self._costs
        trees = trees.copy()
        one_by_one = len(trees) if costs.problem.shape is Shape.RINGS else min(polished, len(trees))
        scores = np.full((len(trees), 2), np.inf)
        for place in range(one_by_one):
            if place and self._budget.expired:
                return trees[:place], scores[:place]
            tree = Layout(repair(costs, trees[place]))
            if self._state is None:
                self._state = state_of(costs, tree, self._budget)
            state = self._state
            state.become(tree)
            if place < polished:
                improve = state.settle if settle else state.descend
                improve(penalty, self._budget)
            self._record.note(state)
            trees[place] = state.layout().successor
            scores[place] = state.score()
        if one_by_one < len(trees):
            scores[one_by_one:] = np.column_stack(costs.evaluate(trees[one_by_one:]))
            best = one_by_one + np.lexsort(scores[one_by_one:].T)[0]
            self._record.note_layout(Layout(trees[best]), *scores[best])
        return trees, scores


class AdaptivePenalty:
    """Rises while a search is invalid and falls while it is valid, so that it works along the border."""

    def __init__(self, costs: Costs, first: float, rate: float, valid_share: float = 0.5) -> None:
        self.value = first
        least, most = _PENALTY_RANGE
        self._least = least * costs.typical_link
        self._most = max(first, most * costs.typical_link)
        rate = 0.0 if first >= costs.hard_penalty else rate
        self._up = 1 + rate * valid_share
        self._down = 1 - rate * (1 - valid_share)

    def update(self, violations: float) -> None:
        """Adapt the penalty after a step."""
        adapted = self.value * (self._up if violations else self._down)
        self.value = min(max(adapted, self._least), self._most)


class Tether:
    """Pulls a search back to its last valid layout when it has been invalid for too long.

    Where every feeder is full, an overload can wander off from the gap that it left and never return.
    """

    def __init__(self, length: int) -> None:
        self._length = length
        self._invalid_steps = 0
        self._anchor: State | None = None

    def hold(self, state: State, violations: float) -> State:
        """The state to go on from."""
        self._invalid_steps = self._invalid_steps + 1 if violations else 0
        if not violations:
            self._anchor = state.copy()
        elif self._anchor is not None and self._invalid_steps >= self._length > 0:
            self._invalid_steps = 0
            return self._anchor.copy()
        return state


class Walk:
    """Counts a search's iterations and accepted moves. With ``records``, it also keeps its present cost.

    A long walk keeps every second point, then every fourth, and so on.
    """

    def __init__(self, budget: Budget, records: bool) -> None:
        self._progress = budget.progress
        self._figures = budget.progress.tally.figures
        self._figures |= {"iterations": 0, "accepted": 0}
        self._lists = ("present_seconds", "present_cost", "present_violations") if records else ()
        self._figures |= {name: [] for name in self._lists}
        self._stride = 1

    def step(self, accepted: int, score: Callable[[], Sequence[float]]) -> None:
        """``score`` gives the present cost and violations."""
        figures = self._figures
        if self._lists and not figures["iterations"] % self._stride:
            for name, value in zip(self._lists, (self._progress.seconds, *score()), strict=True):
                figures[name].append(float(value))
            if len(figures["present_cost"]) == _MOST_POINTS:
                figures |= {name: figures[name][::2] for name in self._lists}
                self._stride *= 2
        figures["iterations"] += 1
        figures["accepted"] += int(accepted)
