"""What the parts of one node solver share."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

from wfcr.core.run.tally import Tally
from wfcr.solvers.branch_cut.cuts.capacity import Capacity
from wfcr.solvers.branch_cut.cuts.capacity_coefficients import CapacityCoefficients
from wfcr.solvers.branch_cut.cuts.cliques import CliqueFinder
from wfcr.solvers.branch_cut.cuts.set_finder import SetFinder
from wfcr.solvers.branch_cut.cuts.stars import StarWeights
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.guard import CutGuard
from wfcr.solvers.branch_cut.parts.plugin import Plugin, SearchSettings, Separator
from wfcr.solvers.branch_cut.routes.pricing import NgSets

P = TypeVar("P", bound=Plugin)


@dataclass
class Context:
    """The network, the settings and the caches that every part of a node solver is made with.

    ``cliques`` and ``ng_sets`` keep what they have learned of the geometry, so a dive shares them.
    """

    network: Network
    configuration: Configuration
    seed: int
    coefficients: CapacityCoefficients
    cliques: CliqueFinder
    tally: Tally = field(default_factory=Tally)
    ng_sets: NgSets | None = None

    def __post_init__(self) -> None:
        self.settings = self.configuration.settings(SearchSettings)
        capacity = self.configuration.settings(Capacity)
        self.sets = SetFinder(self.network, self.coefficients, capacity.chains, capacity.longest_chain)
        self.guard = CutGuard(self.network, self.configuration.outside_names(Separator))
        self.plugins: list[Plugin] = []

    @property
    def star_weights(self) -> StarWeights:
        return self.coefficients.stars

    def make(self, kind: type[P]) -> list[P]:
        """The parts of this kind that support the problem."""
        made = self.configuration.make(kind, self.network.problem, self.seed, self, self.tally)
        self.plugins += made
        return made

    def for_a_dive(self, seed: int) -> "Context":
        """A context with a dive's parts and counts of its own, that shares the caches."""
        return replace(self, configuration=self.configuration.diving(), seed=seed, tally=Tally())
