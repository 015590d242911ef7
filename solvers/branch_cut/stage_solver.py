"""What it takes to solve the nodes of one stage, and the way from its LP's units to money and back."""

import math
from collections.abc import Callable

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.run.stage import Stage
from wfcr.solvers.branch_cut.model.network import Detour, Network
from wfcr.solvers.branch_cut.node_solver import NodeSolver, OnRound
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node, NodeOutcome

_ABSOLUTE_DUST = 1e-4
_RELATIVE_DUST = 1e-8
_MOST_DUST = 0.1  # with more, whole costs can't be told apart


def network_of(stage: Stage, true_prices: bool) -> Network:
    """A stage's network. Where it bounds a problem with bends, crossings pay for their detours."""
    bent = stage.bent
    detour = None
    if bent is not None and stage.bounding and bent.crossings is not Crossings.FREE:
        ground_factor = bent.link_costs.least_factor * (1 + (bent.slack or 0))
        least_price = float(stage.problem.prices.min()) * ground_factor
        detour = Detour(least_price, bent.crossing_price or math.inf)
    return Network(stage.problem, detour=detour, true_prices=true_prices)


class StageSolver:
    """Costs that it is given and returns are the job's: they include the stage's ``price``."""

    def __init__(self, solver: NodeSolver, price: float, on_layout: Callable[[Layout, float], None]) -> None:
        self.solver = solver
        self.network = solver.network
        self._price = price
        self._on_layout = on_layout
        self.layouts_met = 0  # of those that the search knows
        self.reset()

    def reset(self) -> None:
        """Forget the cutoff."""
        self._cutoff = math.inf
        self.incumbent = Incumbent(self.network.ceiling, self.network.ceiling, self._found)

    def cut_off(self, cost: float, enough: float) -> None:
        """Seek only layouts below ``cost``, and close a node once its bound is ``enough``."""
        money = self.network.money
        enough -= self._price
        scaled = money.scaled(cost - self._price)
        is_first = cost < self._cutoff == math.inf and not self.network.ceiling_is_sure
        if scaled < self.incumbent.cost or is_first:
            self._cutoff = cost
            self.incumbent.cost = scaled
            if self._rounds_up(enough):
                enough = math.ceil(enough) - 1 + 2 * _dust(enough)
            self.incumbent.threshold = min(scaled, money.scaled(enough))

    def in_money(self, bound: float) -> float:
        """A node's bound. Columns that can't beat the incumbent are gone, so it holds only up to that."""
        bound = min(bound, self.incumbent.cost)
        if bound >= self.network.ceiling and self.network.ceiling_is_sure:
            return math.inf
        cost = self.network.money.cost(bound)
        if self._rounds_up(cost):
            cost = max(cost, math.ceil(cost - _dust(cost)))
        return self._price + cost

    def solve(self, node: Node, budget: Budget, on_round: OnRound) -> NodeOutcome:
        """Solve a node, and give it and its children their bound in money."""
        try:
            outcome = self.solver.solve(node, self.incumbent, budget, on_round)
        finally:
            self.update(node)
        for child in outcome.children:
            child.least = node.least
        return outcome

    def update(self, node: Node) -> None:
        """Bring a node's bound in money up to that of its LP."""
        node.least = max(node.least, self.in_money(node.bound))

    def _rounds_up(self, cost: float) -> bool:
        """Where every layout costs a whole number, so does the bound. A certificate does not say that."""
        return (
            self.network.costs_are_integral
            and not self.solver.context.configuration.is_certified
            and _dust(cost) < _MOST_DUST
        )

    def _found(self, layout: Layout, scaled_cost: float) -> None:
        if scaled_cost < self.incumbent.cost:
            self._on_layout(layout, self._price + self.network.money.cost(scaled_cost))


def _dust(cost: float) -> float:
    """More than rounding can add to a bound."""
    return _ABSOLUTE_DUST + _RELATIVE_DUST * abs(cost)
