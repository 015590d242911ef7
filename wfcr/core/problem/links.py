"""The tables that every method reads: which links are allowed, how long they are, which cross."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from wfcr.core.geometry.segments import TOUCH, Point, distances, sides
from wfcr.core.problem.link_costs import LinkCosts
from wfcr.core.support.arrays import Bools, Floats, Ints, ranges, read_only
from wfcr.core.support.clock import check_time
from wfcr.core.support.tolerances import ROUNDING

if TYPE_CHECKING:
    from wfcr.core.geometry.cheapest_ways import CheapestWays
    from wfcr.core.geometry.detours import Detours
    from wfcr.core.geometry.paths import PathTable, Pieces

_NEAREST_KEPT = 32
_BLOCK = 2_000_000  # pairs of segments tested at once
_LONGEST = 1e9  # metres; a link without a way counts as so long,
_BARRED = 1e12  # and one that is not allowed as so much longer
_CLOSE = 8  # one in so many nodes counts as close


class LinkTable:
    """A link is a pair (turbine, node). Nodes are numbered turbines first, then substations.

    The tables are (turbines, nodes). ``length`` is infinite where the link is not allowed, and
    ``unrestricted_length`` only where it has no way at all. Both are the metres that a cable's price is
    charged for, and ``fixed`` is what a link costs besides, if any does. ``goes_round`` marks the links
    that bend.
    """

    def __init__(
        self,
        nodes: Floats,
        turbine_count: int,
        detours: "Detours | CheapestWays | None",
        clearance: float,
        longest: float,
        forbidden: Sequence[tuple[int, int]],
        costs: LinkCosts,
        sites_may_be_empty: bool = False,
    ) -> None:
        """Where ``sites_may_be_empty``, a straight link keeps its clearance from the substations alone."""
        self._nodes = nodes
        self._turbine_count = turbine_count
        self._detours = detours
        self._longest = longest
        self._forbidden = forbidden
        self._paths: PathTable | None = None
        self._paths_never_cross = False
        self.unrestricted_length: Floats = distances(nodes[:turbine_count], nodes)
        self.goes_round: Bools = np.zeros(self.unrestricted_length.shape, dtype=bool)
        length = self.unrestricted_length.copy()
        if clearance:
            first_standing = turbine_count if sites_may_be_empty else 0
            stands = np.arange(len(nodes)) >= first_standing
            length[_too_close(nodes, turbine_count, clearance, stands)] = np.inf
        if detours is not None and len(detours.links):
            by_path, paths = detours.paths(clearance)
            self._set(length, detours.links, by_path)
            known = np.where(np.isfinite(by_path), by_path, detours.shortest.length)
            self._set(self.unrestricted_length, detours.links, known)
            self._set(self.goes_round, paths.links, True)
            self._paths = paths if len(paths.links) else None
        self.fixed: Floats | None = None
        self._costs = costs
        self.length: Floats = self._restricted(length if costs.are_plain else self._charged(length))

    @cached_property
    def allowed(self) -> Bools:
        return read_only(np.isfinite(self.length))

    @cached_property
    def metres(self) -> Floats:
        """The cable that each allowed link takes, whatever its ground costs; 0 for the others."""
        metres = np.where(self.allowed, self.length, 0)
        if self._costs.depend_on_place:
            ends = np.argwhere(self.allowed)
            paths = [self.path(*link) for link in ends.tolist()]
            metres[self.allowed] = self._costs.of_paths(ends, paths).metres
        return read_only(metres)

    @cached_property
    def way_home(self) -> Floats:
        """Each turbine's shortest chain of links to a substation, which can be shorter than its feeder."""
        n = len(self.length)
        way = self.length[:, n:].min(axis=1)
        waiting = np.zeros(n)
        for _ in range(n):
            nearest = int((way + waiting).argmin())
            waiting[nearest] = np.inf
            np.minimum(way, way[nearest] + self.length[nearest, :n], out=way)
        return read_only(way)

    def nearest(self, count: int) -> Ints:
        """Each turbine's nearest others, as (turbines, count), nearest first. Barred links come last."""
        n = len(self.length)
        count = min(count, n - 1)
        known = vars(self).get("_nearest")
        if known is None or known.shape[1] < count:
            barred = np.minimum(self.unrestricted_length[:, :n], _LONGEST) + _BARRED
            apart = np.where(self.allowed[:, :n], self.length[:, :n], barred)
            np.fill_diagonal(apart, np.inf)
            kept = min(max(count, _NEAREST_KEPT), n - 1)
            near = np.sort(np.argpartition(apart, kept, axis=1)[:, :kept], axis=1)
            order = np.take_along_axis(apart, near, axis=1).argsort(axis=1, kind="stable")
            known = read_only(np.take_along_axis(near, order, axis=1))
            self._nearest = known
        return known[:, :count]

    @property
    def has_untried_ways(self) -> bool:
        """Whether some link is blocked, and so could take another way than the one that it has here."""
        return self._detours is not None and bool(np.isfinite(self._detours.shortest.length).any())

    @property
    def knows_every_way(self) -> bool:
        """Whether each link crosses just what its path crosses."""
        return not self._paths_never_cross

    def on_any_way(self) -> "LinkTable":
        """A table that allows whatever other ways could: blocked links cross nothing and pass no node."""
        assert self._detours is not None
        twin = copy.copy(self)
        links = self._detours.links
        shortest = self._detours.shortest.length
        if self._costs.depend_on_place:  # nothing is known of what another way would cost
            shortest = np.where(np.isfinite(shortest), np.minimum(shortest, 1), np.inf)
        elif not self._costs.are_plain:
            with np.errstate(invalid="ignore"):
                metres = self._costs.measure(links, shortest, None).metres
            shortest = np.where(metres <= self._longest, metres, np.inf)
        length = self.length.copy()
        self._set(length, links, shortest)
        twin.length = self._restricted(length)
        twin.goes_round = self.goes_round.copy()
        twin._paths_never_cross = True
        self._set(twin.goes_round, self._detours.links, True)
        for name in ("allowed", "way_home", "_nearest"):
            twin.__dict__.pop(name, None)
        return twin

    def path(self, start: int, end: int) -> list[Point]:
        """The points that the link runs through, its ends included."""
        if self._paths is not None:
            return self._paths.path(start, end)
        return [(x, y) for x, y in self._nodes[[start, end]].tolist()]

    def bend_points(self) -> Floats:
        """Where the allowed links bend, as (points, 2)."""
        if self._paths is None:
            return np.zeros((0, 2))
        bent = self._paths.links
        return self._paths.points_on(self.allowed[bent[:, 0], bent[:, 1]])

    def crossing(self, first: Ints, second: Ints) -> Bools:
        """Which of the first links cross which of the second. Each argument is (links, 2)."""
        crossed = np.zeros((len(first), len(second)), dtype=bool)
        if not crossed.size:
            return crossed
        mine = self._goes_round(first)
        theirs = self._goes_round(second)
        straight = np.flatnonzero(~theirs)
        step = max(1, _BLOCK // max(len(second), len(self._nodes)))
        for part in np.array_split(np.flatnonzero(~mine), 1 + len(first) // step):
            crossed[part] = self._straight_crossings(first[part], second) & ~theirs
        if self._paths is not None and not self._paths_never_cross:
            if theirs.any():
                crossed[:, theirs] = self._bent_crossings(first, self._paths.pieces(second[theirs]))
            if mine.any() and len(straight):
                against = self._bent_crossings(second[straight], self._paths.pieces(first[mine]))
                crossed[np.ix_(mine, straight)] = against.T
        return crossed

    def crossed_by(self, start: int, end: int) -> Bools:
        """The links that cross this one, as (turbines, nodes)."""
        crossed = self._straight_crossed_by(start, end)
        if self._paths is not None and not self._paths_never_cross:
            hit = self._paths.links[self._bent_crossings(np.array([[start, end]]), self._paths.every_path)[0]]
            self._set(crossed, hit, True)
        return crossed

    def crossed_among(self, start: int, end: int, straight_links: Ints) -> Bools:
        """Which of some straight links, of (links, 2), cross this one."""
        check_time()
        link = np.array([[start, end]])
        if self._goes_round(link)[0]:
            return self._straight_crossed_by(start, end)[tuple(straight_links.T)]
        return self._straight_crossings(link, straight_links)[0]

    def _straight_crossed_by(self, start: int, end: int) -> Bools:
        """The straight links that cross this one, as (turbines, nodes)."""
        check_time()
        nodes = self._nodes
        n = self._turbine_count
        link = np.array([[start, end]])
        crossed = np.zeros((len(nodes), len(nodes)), dtype=bool)
        if not self._goes_round(link)[0]:
            side = sides(nodes[start], nodes[end], nodes)
            left = np.flatnonzero(side > 0)
            right = np.flatnonzero(side < 0)
            a = nodes[left, None]
            b = nodes[None, right]
            crossed[left[:, None], right] = sides(a, b, nodes[start]) * sides(a, b, nodes[end]) < 0
        elif self._paths is not None and not self._paths_never_cross:
            straight = self._every_straight_link
            crossed[tuple(straight.links.T)] = self._bent_crossings(link, straight)[0]
        crossed |= crossed.T
        if self._paths is not None or self._paths_never_cross:
            crossed[:n] &= ~self.goes_round
        return crossed[:n]

    @cached_property
    def _every_straight_link(self) -> "Pieces":
        assert self._paths is not None
        return self._paths.pieces(np.argwhere(np.triu(~self.goes_round, 1)))

    def _goes_round(self, links: Ints) -> Bools:
        return self.goes_round[np.minimum(*links.T), np.maximum(*links.T)]

    def _straight_crossings(self, first: Ints, second: Ints) -> Bools:
        if len(first) > len(second):
            return self._straight_crossings(second, first).T
        nodes = self._nodes
        a, b = first.T
        c, d = second.T
        side = sides(nodes[a, None], nodes[b, None], nodes[None])
        crossed: Bools = side.take(c, axis=1) * side.take(d, axis=1) < 0
        if 2 * len(first) > len(nodes):  # a table of all sides is then the smaller work
            side = sides(nodes[None, c], nodes[None, d], nodes[:, None])
            return crossed & (side.take(a, axis=0) * side.take(b, axis=0) < 0)
        link, other = np.nonzero(crossed)
        start = nodes[c[other]]
        end = nodes[d[other]]
        crossed[link, other] = sides(start, end, nodes[a[link]]) * sides(start, end, nodes[b[link]]) < 0
        return crossed

    def _bent_crossings(self, links: Ints, theirs: "Pieces") -> Bools:
        paths = self._paths
        assert paths is not None
        if not len(theirs.links):
            return np.zeros((len(links), 0), dtype=bool)
        parts = np.array_split(links, min(len(links), 1 + len(links) * len(theirs.segment_of) // _BLOCK))
        return np.concatenate([paths.crossing(paths.pieces(part), theirs) for part in parts])

    def _set(self, table: Floats | Bools, links: Ints, values: Floats | bool) -> None:
        """Set links, with the lower node first, in both directions."""
        table[links[:, 0], links[:, 1]] = values
        back = links[links[:, 1] < self._turbine_count]
        table[back[:, 1], back[:, 0]] = table[back[:, 0], back[:, 1]]

    def _charged(self, length: Floats) -> Floats:
        """Turn the paths' lengths into the metres that are charged, here and in the other tables."""
        costs = self._costs
        lines = None
        ends = np.argwhere(np.triu(np.isfinite(self.unrestricted_length), 1))
        if costs.depend_on_place:
            lines = shapely.linestrings(self._nodes[ends])
            for place in np.flatnonzero(self._goes_round(ends)).tolist():
                lines[place] = shapely.LineString(self.path(*ends[place]))
        metres, charged, fixed = costs.measure(ends, self.unrestricted_length[tuple(ends.T)], lines)
        self._set(self.unrestricted_length, ends, charged)
        usable = np.isfinite(length[tuple(ends.T)]) & (metres <= self._longest)
        self._set(length, ends, np.where(usable, charged, np.inf))
        if fixed.any():
            self.fixed = np.zeros(length.shape)
            self._set(self.fixed, ends, fixed)
        return length

    def _restricted(self, length: Floats) -> Floats:
        np.fill_diagonal(length, np.inf)
        if self._longest < math.inf and self._costs.are_plain:
            length[length > self._longest] = np.inf
        self._set(length, np.array(self._forbidden, dtype=np.intp).reshape(-1, 2), np.array(np.inf))
        return read_only(length)


def _too_close(nodes: Floats, turbine_count: int, clearance: float, stands: Bools) -> Bools:
    """The straight links that pass within ``clearance`` of a node that ``stands``, and do not join it."""
    count = len(nodes)
    near = np.zeros((count, count), dtype=bool)
    for start in range(turbine_count):
        check_time()
        dx, dy = (nodes - nodes[start]).T
        angle = np.arctan2(dy, dx)
        radius = np.sqrt(dx * dx + dy * dy)
        shade = np.where(radius > clearance, np.arcsin(clearance / np.maximum(radius, clearance)), math.pi)
        ends = start + 1 + np.argsort(angle[start + 1 :])
        is_close = radius <= np.partition(radius, count // _CLOSE)[count // _CLOSE]
        # The close nodes shade most links, which the many far ones then need not be tried on.
        for group in (is_close & (radius > 0), ~is_close):
            ends = ends[~near[start, ends]]
            if len(ends):
                shading = np.flatnonzero(group & stands)
                circle = np.concatenate([angle[ends] + turn for turn in (-math.tau, 0, math.tau)])
                low = np.searchsorted(circle, angle[shading] - shade[shading] - ROUNDING)
                counts = np.searchsorted(circle, angle[shading] + shade[shading] + ROUNDING) - low
                node = np.repeat(shading, counts)
                end = ends[ranges(low, counts) % len(ends)]
                x = dx[end]
                y = dy[end]
                node_x = dx[node]
                node_y = dy[node]
                share = np.clip((node_x * x + node_y * y) / (x * x + y * y), 0, 1)
                close = (node_x - share * x) ** 2 + (node_y - share * y) ** 2 < max(0, clearance - TOUCH) ** 2
                near[start, end[close & (node != end)]] = True
    return (near | near.T)[:turbine_count]
