"""The pricers that relax routes to ng-routes, and so bound every route's reduced cost."""

from typing import ClassVar

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.plugin import Pricer
from wfcr.solvers.branch_cut.routes.pricing import CompletionBounds, NgSets, RouteBounds
from wfcr.solvers.branch_cut.routes.subtree_bounds import SubtreeBounds

_MOST_LOADS = 64


class NgPricer(Pricer):
    _completion: ClassVar[type[CompletionBounds]]
    neighbours: int = option(6, "the size of each turbine's ng-set", least=1, most=8)
    most_turbines: int = option(1500, "on larger farms the search stays on arcs")
    longest: int = option(12, "with more turbines on one feeder, the search stays on arcs")
    lag: float = option(0.03, "pricing comes before cutting while the bound trails by this share of the gap")

    def supports(self, problem: Problem) -> bool:
        network = self.context.network
        heaviest = int(network.grades.load.max(initial=0))
        is_small = network.turbine_count <= self.most_turbines and 0 < heaviest <= _MOST_LOADS
        return bool(is_small and heaviest // int(network.units.min()) <= self.longest)

    def completion(self, ng_sets: NgSets, plain: Floats, rows: Rows, duals: Floats) -> CompletionBounds:
        self.count_pass(ng_sets)
        return self._completion(ng_sets, plain, rows, duals)

    def count_pass(self, ng_sets: NgSets, passes: int = 1) -> None:
        self.work += passes * effort.of_route_pricing(
            (ng_sets.back.size + ng_sets.is_far.size) * (len(ng_sets.loads) + ng_sets.is_ring)
        )


class NgRoutes(NgPricer):
    """Whole strings and rings as columns. Without it, the master is on arcs."""

    _completion = RouteBounds
    gain: float = option(0.05, "robust cuts end when a round closes less than this share of the gap", most=1)

    def supports(self, problem: Problem) -> bool:
        return problem.shape is not Shape.TREES and super().supports(problem)


class NgSubtrees(NgPricer):
    """Whole subtrees as columns, once the master on arcs has duals at which few are cheap."""

    _completion = SubtreeBounds
    longest = 8
    most_turbines = 400
    delay: float = option(
        0.2, "the work on arcs before it is tried, in seconds; a small farm is proved sooner"
    )

    def supports(self, problem: Problem) -> bool:
        return problem.shape is Shape.TREES and super().supports(problem)
