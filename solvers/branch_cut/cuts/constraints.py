"""The rows that a true result needs, and that join the LP only once they are violated."""

from collections.abc import Iterator

from wfcr.core.problem.problem import Problem
from wfcr.solvers.branch_cut.cuts.cliques import CliqueContext
from wfcr.solvers.branch_cut.cuts.crossings import crossing_rows
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import Constraint
from wfcr.solvers.branch_cut.parts.point import Point


class Rules(Constraint):
    """The problem's linear rules that are seldom violated."""

    family = Family.RULE

    def enforce(self, point: Point) -> Rows | None:
        return self.context.network.violated_rules(
            point.support, point.values, point.master.lp.auxiliary_values
        )


class NoCrossing(Constraint):
    """Cuts off an integral point whose links cross."""

    context: CliqueContext
    family = Family.NO_CROSSING

    def supports(self, problem: Problem) -> bool:
        return bool(self.context.network.forbids_crossings)

    def enforce(self, point: Point) -> Rows | None:
        if not point.is_integral:
            return None
        return self.context.cliques.separate(point.support, point.values, point.master.unfixed)


class CrossingCosts(Constraint):
    """Makes links pay for their crossings: the price, or the least detour."""

    context: CliqueContext
    family = Family.CROSSING_COST

    def supports(self, problem: Problem) -> bool:
        return bool(self.context.network.charges_crossings)

    def enforce(self, point: Point) -> Rows | None:
        return self._unpaid(point) if point.is_integral else None

    def separate(self, point: Point) -> Iterator[Rows]:
        yield self._unpaid(point)

    def _unpaid(self, point: Point) -> Rows:
        paid = point.master.lp.auxiliary_values
        unfixed = point.master.unfixed
        return crossing_rows(point.network, self.context.cliques, point.support, point.values, paid, unfixed)
