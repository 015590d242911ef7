"""The separators of non-robust cuts, which count whole routes. Only enumeration can price them."""

from collections.abc import Iterator

from wfcr.core.problem.problem import Problem
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Bools, Ints, as_masks
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.routes import route_cuts
from wfcr.solvers.branch_cut.routes.enclosure import Enclosures
from wfcr.solvers.branch_cut.routes.route_lp import route_lp_of

_COLUMNS_A_ROUTE = 10  # separating looks at about so many
_SPARE_CUTS = 10  # so that a small farm gets some


class _OnRoutes(Separator):
    def separate(self, point: Point) -> Iterator[Rows]:
        if point.master.allows_nonrobust_cuts:
            self.work += effort.of_separating(_COLUMNS_A_ROUTE * len(point.values))
            yield self._cuts(point)

    def _cuts(self, point: Point) -> Rows:
        raise NotImplementedError

    def most_cuts(self, point: Point) -> None:
        return None


class Elementarity(_OnRoutes):
    """No route meets a turbine twice."""

    family = Family.ELEMENTARITY

    def _cuts(self, point: Point) -> Rows:
        lp = route_lp_of(point)
        routes, amounts = lp.routes_in_use()
        return route_cuts.no_repeats(point.network, routes, amounts, lp.slack)


class Enclosure(_OnRoutes):
    """A ring round a few turbines has a small ring inside, and so light feeders from among them."""

    family = Family.ENCLOSURE

    def supports(self, problem: Problem) -> bool:
        return Enclosures.matter(self.context.network)

    def _cuts(self, point: Point) -> Rows:
        routes, amounts = route_lp_of(point).routes_in_use()
        inside = _inside(point, routes)
        return route_cuts.small_enclosures(point.network, routes, amounts, route_lp_of(point).slack, inside)


class SubsetRows(_OnRoutes):
    """Of the routes that hold two of three turbines, at most one is built."""

    family = Family.SUBSET_ROW
    cuts: float = option(0.5, "the most cuts in a round, for each turbine")
    parting: bool = option(True, "also count a ring that holds one of the three and parts the other two")

    def _cuts(self, point: Point) -> Rows:
        network = point.network
        lp = route_lp_of(point)
        routes, amounts = lp.routes_in_use()
        inside = _inside(point, routes) if self.parting and lp.ng_sets.enclosures is not None else None
        count = int(self.cuts * network.turbine_count) + _SPARE_CUTS
        return route_cuts.subset_rows(network, routes, amounts, count, 1 + lp.slack, inside)


class RouteCrossings(_OnRoutes):
    """Of the routes that use an edge, or hold a given turbine and stand in its way, at most one is built."""

    family = Family.ROUTE_CROSSING
    cuts: float = option(0.5, "the most cuts in a round, for each turbine")

    def supports(self, problem: Problem) -> bool:
        return bool(self.context.network.forbids_crossings)

    def _cuts(self, point: Point) -> Rows:
        network = point.network
        lp = route_lp_of(point)
        count = int(self.cuts * network.turbine_count) + _SPARE_CUTS
        routes, amounts = lp.routes_in_use()
        return route_cuts.crossing_routes(network, routes, amounts, point.master.unfixed, count, 1 + lp.slack)


def _inside(point: Point, routes: Ints) -> Bools:
    enclosures = route_lp_of(point).ng_sets.enclosures
    assert enclosures is not None
    enclosures.allow(point.master.unfixed)
    return as_masks(enclosures.regions(routes).inside, point.network.turbine_count)
