"""No-cross cliques: of arcs that conflict in pairs, at most one is built."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Bools, Floats, Ints, as_bits, smallest
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import SPARE_CUTS, SearchContext, Separator
from wfcr.solvers.branch_cut.parts.point import Point

_LARGEST = 80  # arcs in a clique
_EXTENSIONS = 16_000  # arcs, the shortest ones, that a clique may be extended by
_MOST = 100  # cliques in a round,
_TURBINES_A_BATCH = 150  # and as many again for each so many turbines
_VIOLATION = 1e-3
_KNOWN_ARCS = 20_000  # whose conflicts are remembered
_COLUMNS_A_CLIQUE = 50  # extending one is as much work as looking at so many
_SHARE_ON_ROUTES = 0.4


class CliqueContext(SearchContext, Protocol):
    """The finder, which keeps what it has learned of the geometry."""

    cliques: "CliqueFinder"


class Cliques(Separator):
    """Of links that cross, share their turbine or reverse each other, at most one is built."""

    context: CliqueContext
    family = Family.CLIQUE
    cuts: float = option(
        1.0, "the most cuts in a round on arcs, for each turbine; two fifths of that on routes"
    )

    def supports(self, problem: Problem) -> bool:
        return bool(self.context.network.forbids_crossings)

    def separate(self, point: Point) -> Iterator[Rows]:
        cuts = self.context.cliques.separate(point.support, point.values, point.master.unfixed)
        self.work += effort.of_separating(3 * len(point.values) + _COLUMNS_A_CLIQUE * len(cuts))
        yield cuts

    def most_cuts(self, point: Point) -> int:
        count = int(self.cuts * point.network.turbine_count)
        if point.master.has_routes:
            count = int(_SHARE_ON_ROUTES * count)
        return count + SPARE_CUTS


class CliqueFinder:
    """Two arcs conflict if they cross, leave the same turbine, or join the same two nodes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._conflict_bits = lru_cache(maxsize=_KNOWN_ARCS)(self._find_conflict_bits)

    def separate(self, support: Columns, values: Floats, unfixed: Bools) -> Rows:
        """Grow a heavy clique from each crossing pair of the support, then extend it over short links."""
        network = self._network
        arcs, arc_of = np.unique(support.arc, return_inverse=True)
        use = np.bincount(arc_of, values)
        order = np.argsort(-use, kind="stable")
        arcs = arcs[order]
        use = use[order].tolist()
        crossing = network.links.crossing(network.pairs(arcs), network.pairs(arcs))
        pairs = np.argwhere(np.triu(crossing)).tolist()
        conflicts = [as_bits(row) for row in crossing | self._exclusive(arcs, arcs)] if pairs else []
        weights = {}
        for first, second in pairs:
            clique = [first, second]
            common = conflicts[first] & conflicts[second]
            while common:
                clique.append(_lowest(common))
                common &= conflicts[clique[-1]]
            weight = sum(use[member] for member in clique)
            if weight > 1 + _VIOLATION:
                weights[tuple(sorted(clique))] = weight
        heaviest = sorted(weights, key=weights.__getitem__, reverse=True)
        heaviest = heaviest[: _MOST * (1 + network.turbine_count // _TURBINES_A_BATCH)]
        if not heaviest:
            return network.arc_rows([])
        usable = as_bits(network.unfixed_arcs(unfixed).take(self._candidates))
        extended = [self._extend(arcs[list(clique)].tolist(), usable) for clique in heaviest]
        return network.arc_rows(extended, upper=1)

    def _extend(self, clique: list[int], common: int) -> list[int]:
        for arc in clique:
            common &= self._conflict_bits(arc)
        while common and len(clique) < _LARGEST:
            clique.append(int(self._candidates[_lowest(common)]))
            common &= self._conflict_bits(clique[-1])
        return clique

    @cached_property
    def _candidates(self) -> Ints:
        """Straight arcs by length. Feeders count as half theirs, since good layouts have long ones."""
        network = self._network
        is_tie = self._network.grades.load == 0
        costs = np.concatenate(
            [network.costs[part].min(axis=0, initial=np.inf) for part in (~is_tie, is_tie)]
        )
        costs[:, network.turbine_count :] /= 2
        goes_round = network.links.goes_round[np.ix_(network.turbines, network.nodes)]
        costs[np.tile(goes_round, (2, 1))] = np.inf
        return smallest(costs.ravel(), min(_EXTENSIONS, int(np.isfinite(costs).sum())))

    @cached_property
    def _candidate_links(self) -> Ints:
        """As (candidates, 2), in the problem's own numbers."""
        return np.asfortranarray(self._network.pairs(self._candidates))

    def _find_conflict_bits(self, arc: int) -> int:
        network = self._network
        ((tail, head),) = network.pairs(np.array([arc])).tolist()
        found = network.links.crossed_among(tail, head, self._candidate_links)
        tails, heads = self._candidate_links.T
        found |= (tails == tail) & (heads == head)
        found |= (tails == head) & (heads == tail)
        if arc < network.link_count:
            found |= self._candidate_tails == arc // network.node_count
        return as_bits(found & (self._candidates != arc))

    @cached_property
    def _candidate_tails(self) -> Ints:
        """Beyond the turbines for ties, of which a turbine may have one beside its link."""
        return self._candidates // self._network.node_count

    def _exclusive(self, first: Ints, second: Ints) -> Bools:
        network = self._network
        a, b = np.divmod(first[:, None] % network.link_count, network.node_count)
        c, d = np.divmod(second % network.link_count, network.node_count)
        both_links = (first[:, None] < network.link_count) & (second < network.link_count)
        share_a_tail = (a == c) & (both_links | (b == d))
        reverse_each_other = (a == d) & (b == c)
        return (share_a_tail | reverse_each_other) & (first[:, None] != second)


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1
