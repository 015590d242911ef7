"""The cheapest strings and rings at given reduced costs, by a table of ng-paths.

An ng-path (Baldacci, Mingozzi and Roberti, 2011) may return to a turbine once it has left that turbine's
neighbourhood. Every true route is one, so the cheapest is a lower bound. Links beyond the near ones forget
all turbines at once: they then cost little to price, and the bound still holds for the complete graph.
"""

import copy
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Bools, Floats, Ints, as_words, smallest
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.enclosure import Enclosures
from wfcr.solvers.branch_cut.routes.nonrobust_duals import on_links

_MOST_EDGES = 10_000  # for a table of those that cross
NO_COLUMN = -1  # pads a route, which is a row of the network's columns
NEAR = 12  # turbines
_LONGEST = 1e300  # so that a barred link still comes before a turbine's link to itself
_WORD_BITS = 6  # a word has two to this power of bits
_IN_WORD = (1 << _WORD_BITS) - 1


class NgSets:
    """The neighbourhoods that ng-paths remember.

    A mask has a bit for each of a turbine's ``remembered`` ones, which are the first of its ``near``.
    ``back[k, v, mask]`` is where a path that reaches v from its k-th near turbine, and remembers no more
    than the mask, may come from: a flat position in a (turbines, masks) table, or the one past its end.
    """

    def __init__(self, network: Network, size: int) -> None:
        self.network = network
        n = network.turbine_count
        length = network.links.length[np.ix_(network.turbines, network.turbines)]
        length = np.minimum(length, _LONGEST)
        np.fill_diagonal(length, np.inf)
        near = np.argsort(length, axis=1, kind="stable")[:, : min(NEAR, n - 1)]
        remembered = near[:, :size]
        self.near = near
        self.remembered = remembered
        self.masks = 1 << remembered.shape[1]
        owner = np.arange(n)[:, None]
        masks = np.arange(self.masks)
        bit_of = np.zeros((n, n), dtype=np.intp)
        bit_of[owner, remembered] = 1 << np.arange(remembered.shape[1])

        def may_remember(turbines: Ints) -> np.ndarray:
            bit = bit_of[owner, turbines][..., None]
            return (masks & bit == bit) & (turbines != owner)[..., None]

        before = near[..., None] * self.masks + np.zeros_like(masks)
        for place in range(remembered.shape[1]):
            before += may_remember(remembered[near, place]) << place
        self.back = np.where(may_remember(near), before, n * self.masks).transpose(1, 0, 2).copy()
        self.is_far = np.ones((n, n), dtype=bool)
        self.is_far[owner, near] = False
        self.near_places = owner * n + near
        self._edge_numbers = np.full((n, network.node_count), -1)
        self._edges = np.zeros((0, 2), dtype=np.intp)
        self._crossing = np.zeros((0, 0), dtype=bool)
        self.is_ring = network.problem.shape is Shape.RINGS
        self.forks = network.problem.shape is Shape.TREES
        self.loads = np.unique(network.grades.load[network.grades.load > 0])
        self.longest = int(self.loads.max(initial=0)) // int(network.units.min())  # string
        self.width = 2 * self.longest + 1 if self.is_ring else self.longest
        self.bit = as_words(np.eye(n, dtype=bool))
        self.enclosures = Enclosures(network) if Enclosures.matter(network) else None

    def holds(self, sets: np.ndarray, which: Ints, turbines: Ints) -> Bools:
        """Whether each of these sets, which are (words, sets), has its turbine."""
        word = sets.take((turbines >> _WORD_BITS) * sets.shape[1] + which).view(np.int64)
        return (word >> (turbines & _IN_WORD) & 1).astype(bool)

    def unmet(self, sets: np.ndarray, which: Ints, turbines: Ints) -> Ints:
        """For each of these sets, the mask of its turbine's remembered ones that it lacks."""
        met = np.zeros(len(which), dtype=np.uint8)
        for bit, neighbours in enumerate(self.remembered.T):
            met += self.holds(sets, which, neighbours[turbines]).view(np.uint8) << bit
        return self.masks - 1 - met.astype(np.intp)

    def crossings(self, columns: Ints) -> tuple[Ints, Bools | None]:
        """The number of each column's edge, and a table of those that cross, if that matters and fits."""
        network = self.network
        place = self._edge_numbers.ravel()
        links = columns % network.link_count
        if network.forbids_crossings and (place[links] < 0).any():
            ends = np.sort(np.divmod(np.unique(links[place[links] < 0]), network.node_count), axis=0).T
            ends = np.unique(ends, axis=0)
            known = len(self._edges)
            if known + len(ends) > _MOST_EDGES:
                return links, None
            self._edge_numbers[ends[:, 0], ends[:, 1]] = known + np.arange(len(ends))
            inner = self._edge_numbers[:, : network.turbine_count]
            inner[:] = np.maximum(inner, inner.T)
            self._edges = np.vstack([self._edges, network.nodes[ends]])
            new = network.links.crossing(network.nodes[ends], self._edges)
            self._crossing = np.block([[self._crossing, new[:, :known].T], [new]])
        return place[links], self._crossing if network.forbids_crossings else None


class CompletionBounds(ABC):
    """Bounds on routes at one set of ``duals``. ``best`` is no more than any route's reduced cost.

    ``plain`` has the columns' reduced costs, as (grades, turbines, nodes), and ``reduced`` adds the
    non-robust duals that a column is sure to incur.
    """

    best: float

    table_count = 1

    def __init__(
        self, ng_sets: NgSets, plain: Floats, rows: Rows, duals: Floats, reduced: Floats | None = None
    ) -> None:
        network = ng_sets.network
        loads = network.grades.load
        if reduced is None:
            reduced = plain
            is_charging = rows.rounded & (duals < 0)
            if is_charging.any():
                reduced = plain.copy()
                on_links(rows.select(is_charging)).charge(duals[is_charging], loads, reduced)
        self.ng_sets = ng_sets
        self.plain = plain
        self.reduced = reduced
        self.rows = rows
        self.duals = duals
        self._n = network.turbine_count
        self._units = network.units
        self._every = np.arange(network.turbine_count)
        self._by_load = np.empty((int(loads.max()) + 1, *reduced.shape[1:]))
        for load, plane in enumerate(self._by_load):
            grades = np.flatnonzero(loads == load)
            plane[:] = reduced[grades[0]] if len(grades) == 1 else reduced[grades].min(axis=0, initial=np.inf)

    @abstractmethod
    def columns_within(self, limit: float) -> Bools:
        """The columns that a route of at most this reduced cost may hold."""

    def routes(self, count: int) -> Ints:
        """Up to so many cheap routes, as (routes, width), if the completion bounds can tell any."""
        return np.zeros((0, self.ng_sets.width), dtype=np.int32)

    def _by_neighbour(self, table: Floats, link: Floats) -> tuple[Floats, Floats]:
        """The table one link on: from each near turbine, and from the best far one.

        ``link[v, u]`` is the cost of reaching v from u.
        """
        ng_sets = self.ng_sets
        near = np.append(table, np.inf).take(ng_sets.back, mode="clip")
        near += link[self._every[:, None], ng_sets.near].T[:, :, None]
        far = np.add(link, table[:, -1], order="C")
        far.put(ng_sets.near_places, np.inf)
        return near, far.min(axis=1, keepdims=True)

    def _extended(self, table: Floats, link: Floats) -> Floats:
        if not np.isfinite(table[:, -1]).any():
            return np.full(table.shape, np.inf)
        near, far = self._by_neighbour(table, link)
        return np.minimum(near.min(axis=0, initial=np.inf), far)


class RouteBounds(CompletionBounds):
    """Bounds on strings and rings.

    Attributes:
        outward: At [q, v, mask], the cheapest way from a substation out to v, if v's link carries q.
        other_string: The bounds of a ring's second string; these same ones, unless it has other prices.
    """

    def __init__(
        self, ng_sets: NgSets, plain: Floats, rows: Rows, duals: Floats, reduced: Floats | None = None
    ) -> None:
        super().__init__(ng_sets, plain, rows, duals, reduced)
        n = self._n
        self._by_load[0, :, :n] = np.minimum(self._by_load[0, :, :n], self._by_load[0, :, :n].T)
        self.outward = np.full((len(self._by_load) + int(self._units.max()), n, ng_sets.masks), np.inf)
        for load in ng_sets.loads[::-1].tolist():
            feeder = self._by_load[load, :, n:].min(axis=1, keepdims=True)
            inner = self._extended(self._receiving(load), self._by_load[load, :, :n])
            np.minimum(inner, feeder, out=self.outward[load])
        self._tips = self.outward[self._units, self._every]
        self._other: RouteBounds | None = None

    def pair_with(self, other: "RouteBounds") -> None:
        """Before anything is asked of either: each ring has one string at these prices, and one at those."""
        self._other = other
        other._other = copy.copy(self)  # no circle, so that the tables are freed at once
        other._other._other = None

    @property
    def other_string(self) -> "RouteBounds":
        return self._other or self

    @cached_property
    def _beyond_tips(self) -> Floats:
        if not self.ng_sets.is_ring:
            return np.zeros_like(self._tips)
        return self._extended(self.other_string._tips, self._by_load[0, :, : self._n])

    @cached_property
    def _through_tips(self) -> Floats:
        return self._tips + self._beyond_tips[:, ::-1]

    @cached_property
    def best(self) -> float:  # type: ignore[override]
        return float(self._through_tips.min())

    def _receiving(self, load: int) -> Floats:
        """The way out to each turbine, if it receives this load."""
        return self.outward[load + self._units, self._every]

    @cached_property
    def inward(self) -> Floats:
        """``[q, v, mask]`` is the cheapest way from a route's far end to v, if v then sends q."""
        arriving, inward = np.full((2, *self.outward.shape), np.inf)
        arriving[0] = self._beyond_tips
        for load in self.ng_sets.loads.tolist():
            can = np.flatnonzero(self._units <= load)
            inward[load, can] = arriving[load - self._units[can], can]
            if load + self._units.min() < len(self._by_load):
                arriving[load] = self._extended(inward[load], self._by_load[load, :, : self._n].T)
        return inward

    def columns_within(self, limit: float) -> Bools:
        return (self._through_columns <= limit) | (self.other_string._through_columns <= limit)

    @cached_property
    def _through_columns(self) -> Floats:
        """For each column, the least reduced cost of a route that holds it on this string."""
        ng_sets = self.ng_sets
        n = self._n
        loads = self.ng_sets.network.grades.load
        around = np.zeros_like(self._by_load)
        for load in np.unique(loads).tolist():
            if load:
                before = self.inward[load]
                after = self._receiving(load)
            else:
                before = self._tips
                after = self.other_string._tips
            around[load] = before[:, -1:]
            around[load, :, :n] += after[:, -1]
            joined = np.append(after, np.inf).take(ng_sets.back, mode="clip") + before[:, ::-1]
            around[load, self._every[:, None], ng_sets.near] = joined.min(axis=2).T
        if self._other is not None:  # a tie's lower end may be on either string
            around[0, :, :n] = np.minimum(around[0, :, :n], around[0, :, :n].T)
        return around[loads] + self.reduced

    def routes(self, count: int) -> Ints:
        """The cheapest one to each of so many tips."""
        mask = self._through_tips.argmin(axis=1)
        value = self._through_tips[self._every, mask]
        tips = smallest(value, min(count, int(np.isfinite(value).sum())))
        parts = [self._way_home(tips, mask[tips])]
        if self.ng_sets.is_ring:
            no_load = np.zeros_like(tips)
            other, allowed = self.other_string._step(tips, self.ng_sets.masks - 1 - mask[tips], no_load)
            tie = self._column(no_load, np.minimum(tips, other), np.maximum(tips, other))
            parts += [tie[:, None], self.other_string._way_home(other, allowed)]
        return np.unique(np.sort(np.hstack(parts), axis=1), axis=0)

    def _way_home(self, turbine: Ints, mask: Ints) -> Ints:
        network = self.ng_sets.network
        longest = self.ng_sets.longest
        columns = np.full((len(turbine), longest), NO_COLUMN, dtype=np.int32)
        route = np.arange(len(turbine))
        load = self._units[turbine]
        for place in range(longest):
            if not len(route):
                break
            onward, mask = self._step(turbine, mask, load)
            columns[route, place] = self._column(load, turbine, onward)
            goes_on = onward < network.turbine_count
            route = route[goes_on]
            turbine = onward[goes_on]
            mask = mask[goes_on]
            load = load[goes_on] + self._units[turbine]
        return columns

    def _step(self, turbine: Ints, mask: Ints, load: Ints) -> tuple[Ints, Ints]:
        """The node at the other end of the cheapest way to these states, and the mask there."""
        ng_sets = self.ng_sets
        each = np.arange(len(turbine))
        near = self.ng_sets.near[turbine]
        rest = self._from_afar.take(load, axis=0)
        back = ng_sets.back[:, turbine, mask].T
        known = self.outward[load[:, None] + self._units[near], near, back % ng_sets.masks]
        rest[each[:, None], near] = np.where(back < self._n * ng_sets.masks, known, np.inf)
        onward = (rest + self._by_load[load, turbine]).argmin(axis=1)
        masks = np.where(near == onward[:, None], back % ng_sets.masks, ng_sets.masks - 1)
        return onward, masks.min(axis=1, initial=ng_sets.masks - 1)

    @cached_property
    def _from_afar(self) -> Floats:
        """The way out to each node, as (loads, nodes), if it receives that load and may remember anything."""
        ways = np.zeros((len(self._by_load), self.ng_sets.network.node_count))
        ways[:, : self._n] = self.outward[np.arange(len(ways))[:, None] + self._units, self._every, -1]
        return ways

    def _column(self, load: Ints, tail: Ints, head: Ints) -> Ints:
        network = self.ng_sets.network
        carries_it = network.grades.load[:, None] == load
        grade = np.where(carries_it, self.reduced[:, tail, head], np.inf).argmin(axis=0)
        return (grade * network.link_count + tail * network.node_count + head).astype(np.int32)
