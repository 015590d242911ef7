"""What the separators of one node solver share."""

from typing import TYPE_CHECKING, Protocol

from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.plugin import SearchContext

if TYPE_CHECKING:
    from wfcr.solvers.branch_cut.cuts.capacity import SetFinder
    from wfcr.solvers.branch_cut.cuts.capacity_coefficients import CapacityCoefficients
    from wfcr.solvers.branch_cut.cuts.cliques import CliqueFinder


class CutContext(SearchContext, Protocol):
    """The finders that keep what they have learned from round to round."""

    configuration: Configuration
    sets: "SetFinder"
    coefficients: "CapacityCoefficients"
    cliques: "CliqueFinder"
