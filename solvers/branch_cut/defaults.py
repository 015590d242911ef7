"""The parts of a search that seeks no layouts of its own, in the order in which they are asked."""

from wfcr.core.run.budget import Budget
from wfcr.solvers.branch_cut.branching import Auxiliary, Balanced, Edge, Fallback, Feeders, Load
from wfcr.solvers.branch_cut.cuts.blossoms import Blossoms
from wfcr.solvers.branch_cut.cuts.capacity import Capacity, LearnedCapacity
from wfcr.solvers.branch_cut.cuts.cliques import Cliques
from wfcr.solvers.branch_cut.cuts.constraints import CrossingCosts, NoCrossing, Rules
from wfcr.solvers.branch_cut.cuts.load_order import LoadOrder, StringFlow, TurnBack
from wfcr.solvers.branch_cut.cuts.node_crossings import NodeCrossings
from wfcr.solvers.branch_cut.cuts.stars import Stars
from wfcr.solvers.branch_cut.masters.arcs import Arcs
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.plugin import Plugin, SearchSettings
from wfcr.solvers.branch_cut.routes.enumeration import Enumeration
from wfcr.solvers.branch_cut.routes.pricers import NgRoutes, NgSubtrees
from wfcr.solvers.branch_cut.routes.separators import Elementarity, Enclosure, RouteCrossings, SubsetRows

SEARCH_PARTS: tuple[type[Plugin], ...] = (
    SearchSettings,
    *(Arcs, NgRoutes, NgSubtrees, Enumeration),
    *(Rules, NoCrossing, CrossingCosts, NodeCrossings),
    *(Capacity, LearnedCapacity, LoadOrder, Stars, StringFlow, TurnBack, Blossoms, Cliques),
    *(Elementarity, Enclosure, SubsetRows, RouteCrossings),
    *(Balanced, Feeders, Edge, Load, Auxiliary, Fallback),
)


def configuration_of(budget: Budget) -> Configuration:
    """The job's configuration of the search, or else the plain one."""
    if isinstance(budget.engine, Configuration):
        return budget.engine
    return Configuration(SEARCH_PARTS)
