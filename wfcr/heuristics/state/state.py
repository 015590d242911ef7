"""A layout under change, as every local search sees it."""

from typing import NamedTuple, Self

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.heuristics.state.cost import Costs

LEAST_GAIN = 1e-7  # typical links; a smaller one is rounding
_STERNER = 4  # times the penalty


class MoveEnds(NamedTuple):
    """A move's turbine and target, and the links that it removes, as an index into (turbines, nodes)."""

    turbine: int
    target: int
    removed: tuple[Ints, Ints]


class State:
    """A layout under change. `deltas` prices moves, and `apply` makes one by its flat place in that array."""

    costs: Costs
    moves_priced = 0  # calls of `deltas`

    def copy(self) -> Self:
        """An independent state with the same layout."""
        raise NotImplementedError

    def become(self, layout: Layout) -> None:
        """Change into this layout."""
        raise NotImplementedError

    def layout(self) -> Layout:
        """The present layout."""
        raise NotImplementedError

    def score(self) -> tuple[float, float]:
        """The cost and the violations."""
        raise NotImplementedError

    def deltas(self, penalty: float) -> Floats:
        """The change in penalised cost of each move; infinite if it is not allowed."""
        raise NotImplementedError

    def apply(self, move: int) -> None:
        """Make one of the moves that were last priced."""
        raise NotImplementedError

    def shake(self, size: int, near: Ints | None, random: np.random.Generator) -> Ints:
        """Make so many random moves, close to each other if ``near`` lists neighbours. Return who moved."""
        raise NotImplementedError

    def descend(self, penalty: float, budget: Budget, frozen: Ints | None = None) -> None:
        """Take the best move until none gains. ``frozen`` turbines, fresh from a shake, stay as they are."""
        raise NotImplementedError

    def marked(self, marks: Bools) -> Bools:
        """The moves that build a marked link. ``marks`` is (turbines, nodes)."""
        raise NotImplementedError

    def ends(self, move: int) -> MoveEnds:
        """What a move changes."""
        raise NotImplementedError

    def value(self, penalty: float) -> float:
        """The cost, with a penalty for each violation."""
        cost, violations = self.score()
        return cost + penalty * violations

    def settle(self, penalty: float, budget: Budget) -> None:
        """Descend, with an ever higher penalty while violations remain."""
        self.descend(penalty, budget)
        for higher in (_STERNER * penalty, self.costs.hard_penalty):
            if penalty < higher <= self.costs.hard_penalty and self.score()[1]:
                self.descend(higher, budget)
