"""A problem with candidate substations or cable types, narrowed to some of them."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wfcr.core.geometry.segments import Point
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.links import LinkTable
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputWarning

_NO_WAY = 1e12  # metres
_UNUSED = 1e-3  # of a substation's feeders in an LP


class NarrowedLinks(LinkTable):
    """The whole problem's links among some of its nodes. A case must not find other paths than it has."""

    def __init__(self, whole: LinkTable, nodes: Ints) -> None:
        self._whole = whole
        self._numbers = nodes
        self.length = whole.length[:, nodes]
        self.goes_round = whole.goes_round[:, nodes]
        self.unrestricted_length = whole.unrestricted_length[:, nodes]
        self.fixed = None if whole.fixed is None else whole.fixed[:, nodes]

    @property
    def has_untried_ways(self) -> bool:
        return self._whole.has_untried_ways

    @property
    def knows_every_way(self) -> bool:
        return self._whole.knows_every_way

    def path(self, start: int, end: int) -> list[Point]:
        return self._whole.path(self._in_whole(start), self._in_whole(end))

    def crossing(self, first: Ints, second: Ints) -> Bools:
        return self._whole.crossing(self._numbers[first], self._numbers[second])

    def crossed_by(self, start: int, end: int) -> Bools:
        return self._whole.crossed_by(self._in_whole(start), self._in_whole(end))[:, self._numbers]

    def crossed_among(self, start: int, end: int, straight_links: Ints) -> Bools:
        links_in_whole = self._numbers[straight_links]
        return self._whole.crossed_among(self._in_whole(start), self._in_whole(end), links_in_whole)

    def _in_whole(self, node: int) -> int:
        """The node's number in the whole problem."""
        return int(self._numbers[node])


class Case:
    """One choice among the candidates, as a problem of its own.

    ``problem`` has just the ``chosen`` substations and ``cables``, and none of a user's constraints.

    They are free of charge there; ``price`` is what they cost in the whole problem.
    """

    def __init__(self, whole: Problem, chosen: Iterable[int], cables: Iterable[int] | None = None) -> None:
        n = whole.turbine_count
        self.chosen = sorted(chosen)
        nodes = np.array([*range(n), *(n + place for place in self.chosen)])
        self.nodes = nodes
        names = {whole.names[node] for node in nodes}
        lengths = whole.link_lengths
        if whole.substation_prices:
            self.price = sum(whole.substation_prices[place] for place in self.chosen)
        else:
            self.price = 0.0
        keeps_min = isinstance(whole.max_feeders, str) and len(self.chosen) > 1 and not whole.max_load
        has_floors = isinstance(whole.min_feeders, tuple)
        changes: dict[str, Given] = dict.fromkeys(("max_substations", "substation_prices", "constraints"))
        if cables is not None:
            kept = [whole.cables[place] for place in cables]
            self.price += sum(cable.fixed_price or 0 for cable in kept)
            changes |= {
                "cables": [replace(cable, fixed_price=None) for cable in kept],
                "max_cable_types": None,
            }
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            self.problem = whole.replace(
                substations=whole.substations[self.chosen],
                substation_names=[whole.substation_names[place] for place in self.chosen],
                max_feeders=whole.max_feeders if keeps_min else whole.feeder_limits[self.chosen].tolist(),
                max_load=whole.max_load and [whole.max_load[place] for place in self.chosen],
                min_feeders=whole.feeder_floors[self.chosen].tolist() if has_floors else whole.min_feeders,
                forbidden_links=[link for link in whole.forbidden_links if names.issuperset(link)],
                required_links=[link for link in whole.required_links if names.issuperset(link)],
                depths=whole.depths and [whole.depths[node] for node in nodes],
                link_lengths=None if lengths is None else lengths[np.ix_(nodes, nodes)],
                **changes,
            )
        if whole.clearance or whole.links.has_untried_ways or whole.takes_cheapest_ways:
            # Its arguments alone would give other links.
            vars(self.problem).update(links=NarrowedLinks(whole.links, nodes), seabed=whole.seabed)

    def lift(self, layout: Layout) -> Layout:
        """The same layout, in the whole problem's numbers."""
        bends = {(a, int(self.nodes[b])): points for (a, b), points in layout.bends.items()}
        successor = np.where(layout.is_built, self.nodes.take(layout.successor, mode="clip"), Layout.UNBUILT)
        return Layout(successor, layout.ties, bends)

    def lower(self, layout: Layout | None) -> Layout | None:
        """The layout in the case's numbers; None if it uses another substation."""
        if layout is None or not np.isin(layout.pairs, self.nodes).all():
            return None
        successor = np.where(layout.is_built, np.searchsorted(self.nodes, layout.successor), Layout.UNBUILT)
        return Layout(successor, layout.ties)


def likely_substations(problem: Problem, order: Floats | None = None) -> list[int]:
    """Enough of them for the load, taken greedily by an estimate of the cost, or else by ``order``."""
    n = problem.turbine_count
    prices = np.array(problem.substation_prices or [0.0] * problem.substation_count)
    distance = np.nan_to_num(problem.links.unrestricted_length[:, n:], posinf=_NO_WAY)
    travel = distance * problem.units[:, None] * problem.prices[-1] / problem.capacity
    room = np.minimum(problem.load_limits, problem.feeder_limits * problem.capacity)
    chosen = sorted({b - n for _, b in problem.required_pairs if b >= n})
    while len(chosen) < problem.substation_limit:
        present_travel = travel[:, chosen].min(axis=1, initial=np.inf)
        if order is None:
            rank = np.minimum(travel, present_travel[:, None]).sum(axis=0) + prices
            worth_adding_below = present_travel.sum()
        else:
            rank = -order
            worth_adding_below = -_UNUSED
        best = int(np.where(np.isin(np.arange(len(prices)), chosen), np.inf, rank).argmin())
        if room[chosen].sum() >= problem.total_load and rank[best] >= worth_adding_below:
            break
        chosen.append(best)
    return sorted(chosen)
