"""The pricers that relax routes to ng-routes, and so bound every route's reduced cost."""

from typing import ClassVar

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import permits
from wfcr.core.rules.rule import Inference
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats, Ints
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.plugin import Pricer
from wfcr.solvers.branch_cut.routes.design_bounds import DesignBounds
from wfcr.solvers.branch_cut.routes.pricing import NEAR, CompletionBounds, NgSets, RouteBounds
from wfcr.solvers.branch_cut.routes.subtree_bounds import SubtreeBounds

_SHORT_CABLE = 7  # turbines
_MOST_DOUBLINGS = 30


class NgPricer(Pricer):
    """The base of the pricers of routes and of subtrees, with the parameters that they share."""

    _completion: ClassVar[type[CompletionBounds]]
    neighbours: int = option(6, "the size of each turbine's ng-set", least=1, most=8)
    pass_work: float = option(
        0.25, "if one pass of pricing would take more seconds, the search stays on arcs"
    )
    patience: float = option(
        8.0, "the seconds of work for a first gain on 100 turbines; else the search turns to arcs"
    )
    lag: float = option(0.03, "pricing comes before cutting while the bound trails by this share of the gap")

    def supports(self, problem: Problem) -> bool:
        network = self.context.network
        heaviest = int(network.grades.load.max(initial=0))
        entries_a_load = network.turbine_count * ((NEAR << self.neighbours) + network.turbine_count)
        work = effort.of_route_pricing(entries_a_load * self._passes(heaviest))
        return heaviest > 0 and work <= self.pass_work

    def _passes(self, heaviest: int) -> int:
        """Over the table of one load."""
        return heaviest

    def completion(
        self, ng_sets: NgSets, plain: Floats, rows: Rows, duals: Floats, designs: Ints | None = None
    ) -> CompletionBounds:
        """Rings that lose energy are priced for these ``designs``."""
        if designs is None:
            self.count_pass(ng_sets)
            return self._completion(ng_sets, plain, rows, duals)
        bounds = DesignBounds(ng_sets, plain, rows, duals, designs)
        self.work += effort.of_route_pricing(_entries(ng_sets), bounds.table_count)
        return bounds

    def count_pass(self, ng_sets: NgSets, passes: int = 1) -> None:
        """Count the work of so many passes of pricing."""
        self.work += passes * effort.of_route_pricing(_entries(ng_sets))


def _entries(ng_sets: NgSets) -> int:
    """Of all tables that one pass fills."""
    steps = len(ng_sets.loads) + 1 if ng_sets.is_ring else len(ng_sets.loads)
    return (ng_sets.back.size + ng_sets.is_far.size) * steps


class NgRoutes(NgPricer):
    """Whole strings and rings as columns. Without it, the master is on arcs."""

    _completion = RouteBounds
    gain: float = option(0.05, "robust cuts end when a round closes less than this share of the gap", most=1)
    arcs_first: int = option(250, "from so many turbines on, the LP on arcs gives the first duals", least=1)

    def supports(self, problem: Problem) -> bool:
        if problem.shape is Shape.RINGS and not permits(problem, Inference.CLOSED_RINGS):
            return False
        return problem.shape is not Shape.TREES and super().supports(problem)


class NgSubtrees(NgPricer):
    """Whole subtrees as columns, once the master on arcs has duals at which few are cheap."""

    _completion = SubtreeBounds
    pass_work = 0.15
    patience = 1.5
    delay: float = option(
        0.2,
        "the work on arcs before it is tried, in seconds; doubled for each turbine on a cable over seven",
    )

    def supports(self, problem: Problem) -> bool:
        return problem.shape is Shape.TREES and super().supports(problem)

    @property
    def first_try(self) -> float:
        """The work on arcs after which it is tried. Each further turbine doubles the subtrees."""
        network = self.context.network
        turbines_a_cable = network.grades.load.max() / network.units.mean()
        doublings = min(max(0, turbines_a_cable - _SHORT_CABLE), _MOST_DOUBLINGS)
        return float(self.delay * 2**doublings)

    def _passes(self, heaviest: int) -> int:
        """Each load is made of every two lighter ones."""
        return heaviest * (1 + heaviest // 4)
