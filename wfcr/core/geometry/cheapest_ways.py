"""Each link's cheapest way over dear ground.

Ways are found on a graph of near points, and straightened. The segments that are left form a second graph,
on which they are found again: so ways through one corridor share their points, and don't cross by chance.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from wfcr.core.geometry.corners import corners_of
from wfcr.core.geometry.detours import Detours, Ways, steps_back, ways_from
from wfcr.core.geometry.paths import PathTable
from wfcr.core.geometry.seabed import Seabed
from wfcr.core.geometry.segments import TOUCH, spacing
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.clock import check_time

_EDGES = 120_000  # so many are priced, if each point then has enough neighbours
_NEIGHBOURS = 20
_OF_A_NODE = 60
_BENDS = 6  # of a way, on average, at most
_SHORT = 3  # typical spacings; short links and feeders are the ones worth refining
_NUDGES = 300_000  # points that are tried in all,
_TRIED = 9  # and for one bend
_LEAST_SAVING = 1e-4  # of the typical spacing: what a bend must save
_FEW_LINKS = 2000  # a smaller farm may have as many bends as one with so many
_ROUNDING = 1e-9
_SOURCES = 32  # whose trees are held at once


class CheapestWays:
    """The ways of a farm's links over priced ground.

    It stands in for `Detours`: ``links`` are those that are not straight, or are blocked.

    ``price(starts, ends)`` gives what segments cost, in metres of plain ground. No way is dearer than the
    one that its link would take otherwise, and none is taken that is longer than ``longest(links)``.
    """

    def __init__(
        self,
        nodes: Floats,
        turbine_count: int,
        waypoints: Floats,
        price: Callable[[Floats, Floats], Floats],
        seabed: Seabed | None,
        detours: Detours | None,
        clearance: float,
        longest: Callable[[Ints], Floats],
    ) -> None:
        self._nodes = nodes
        self._price = price
        self._seabed = seabed
        self._clearance = clearance
        self._set_points(waypoints, nodes if detours is None else detours.points)
        self._known_keys = np.array([-1])
        self._known_costs = np.array([np.inf])
        links = np.argwhere(np.triu(np.ones((turbine_count, len(nodes)), dtype=bool), 1))
        usual = self._usual_ways(links, detours)
        usual_cost = self._cost_of(usual, len(links))
        found = self._cheapest(links, usual)
        is_cheaper = self._cost_of(found, len(links)) < usual_cost * (1 - _ROUNDING)
        is_better = is_cheaper & (found.length <= longest(links))
        with_way, index = np.unique(found.owner, return_inverse=True)
        if len(with_way):
            lines = shapely.linestrings(self.points[found.points], indices=index)
            is_better[with_way] &= shapely.is_simple(lines)

        owner = np.append(found.owner[is_better[found.owner]], usual.owner[~is_better[usual.owner]])
        points = np.append(found.points[is_better[found.owner]], usual.points[~is_better[usual.owner]])
        usual_length = np.where(usual_cost < np.inf, usual.length, np.inf)
        length = np.where(is_better, found.length, usual_length)
        is_indirect = (np.bincount(owner, minlength=len(links)) > 2) | np.isinf(length)
        order = np.argsort(owner, kind="stable")
        order = order[(is_indirect & np.isfinite(length))[owner[order]]]
        self.links: Ints = links[is_indirect]
        number_of_link = np.cumsum(is_indirect) - 1
        self._taken = Ways(length[is_indirect], number_of_link[owner[order]], points[order])
        self.shortest = self._taken._replace(length=np.hypot(*np.subtract(*nodes[self.links.T]).T))

    def paths(self, clearance: float) -> tuple[Floats, PathTable]:
        """The ways keep the clearance that they were found with."""
        ways = self._taken
        used = np.union1d(np.arange(len(self._nodes)), ways.points)
        table = PathTable(
            self.points[used], len(self._nodes), self.links, ways.owner, np.searchsorted(used, ways.points)
        )
        return ways.length, table

    def _cheapest(self, links: Ints, usual: Ways) -> Ways:
        typical = spacing(self._nodes)
        rough = self._ways(links, self._near_edges(links), 0.0)
        most_points = (2 + _BENDS) * max(len(links), _FEW_LINKS)
        straightened, bend = self._straightened(rough, _LEAST_SAVING * typical, most_points)
        is_feeder = links[:, 1] > links[-1, 0]
        is_likely = (usual.length < _SHORT * typical) | is_feeder
        nudged, _ = self._straightened(self._nudged(straightened, is_likely), bend)
        _, corridors = _segments(nudged)
        return self._ways(links, np.vstack([links, corridors]), bend)

    def _set_points(self, waypoints: Floats, first: Floats) -> None:
        """``first`` are the nodes, and the corners of the usual ways. New ways use only the free points."""
        seabed = self._seabed
        count = len(self._nodes)
        if seabed is not None:
            waypoints = np.vstack([waypoints, corners_of(seabed).points])
        waypoints = np.unique(waypoints, axis=0)
        self.points = np.vstack([first, waypoints[KDTree(first).query(waypoints)[0] > 1000 * TOUCH]])
        is_free = KDTree(self._nodes).query(self.points)[0] > max(self._clearance, TOUCH)
        if seabed is not None:
            is_free &= seabed.holds(shapely.points(self.points))
        self._free = np.append(np.arange(count), np.flatnonzero(is_free))

    def _usual_ways(self, links: Ints, detours: Detours | None) -> Ways:
        owner = np.repeat(np.arange(len(links)), 2)
        points = links.ravel()
        length = np.hypot(*np.subtract(*self._nodes[links.T]).T)
        if detours is None:
            return Ways(length, owner, points)
        ways = detours.ways(self._clearance)
        blocked = np.searchsorted(self._keys(links), self._keys(detours.links))
        length[blocked] = ways.length
        stays = ~np.isin(owner, blocked)
        return Ways(
            length, np.append(owner[stays], blocked[ways.owner]), np.append(points[stays], ways.points)
        )

    def _near_edges(self, links: Ints) -> Ints:
        free = self._free
        tree = KDTree(self.points[self._free])
        edges = [links]
        wanted = max(_NEIGHBOURS, 2 * _EDGES // len(free))
        for origins, count in ((free, wanted), (free[: len(self._nodes)], max(wanted, _OF_A_NODE))):
            near = tree.query(self.points[origins], min(count + 1, len(free)))[1][:, 1:]
            edges.append(np.column_stack([np.repeat(origins, near.shape[1]), free[near.ravel()]]))
        return np.vstack(edges)

    def _keys(self, edges: Ints) -> Ints:
        return np.asarray(np.minimum(*edges.T) * len(self.points) + np.maximum(*edges.T))

    def _costs(self, edges: Ints) -> Floats:
        """Infinite for an edge that no way may take."""
        keys, key_of = np.unique(self._keys(edges), return_inverse=True)
        new = keys[~np.isin(keys, self._known_keys, assume_unique=True)]
        if len(new):
            check_time()
            pairs = np.column_stack(np.divmod(new, len(self.points)))
            starts, ends = self.points[pairs.T]
            if self._seabed is None:
                usable = np.ones(len(new), dtype=bool)
            else:
                usable = self._seabed.clear(starts, ends)
            if self._clearance:
                lines = shapely.linestrings(self.points[pairs])
                nodes = shapely.points(self._nodes)
                edge, node = shapely.STRtree(nodes).query(lines, "dwithin", self._clearance - TOUCH)
                usable[edge[(pairs[edge] != node[:, None]).all(axis=1)]] = False
            costs = np.full(len(new), np.inf)
            costs[usable] = self._price(starts[usable], ends[usable])
            place = np.searchsorted(self._known_keys, new)
            self._known_keys = np.insert(self._known_keys, place, new)
            self._known_costs = np.insert(self._known_costs, place, costs)
        return self._known_costs[np.searchsorted(self._known_keys, keys)][key_of]

    def _cost_of(self, ways: Ways, count: int) -> Floats:
        owner, edges = _segments(ways)
        costs = self._costs(edges)
        # Only a usual way round an obstacle may pass its own end, or run outside the border.
        doubtful = np.isinf(costs) & (edges.max(axis=1, initial=0) >= len(self._nodes))
        costs[doubtful] = self._price(*self.points[edges[doubtful].T])
        return np.where(np.isfinite(ways.length), np.bincount(owner, costs, count), np.inf)

    def _ways(self, links: Ints, edges: Ints, bend: float) -> Ways:
        """A way arrives at a twin of its last node, which leads nowhere."""
        count = len(self.points)
        nodes = len(self._nodes)
        edges = np.column_stack(np.divmod(np.unique(self._keys(edges)), count))
        costs = self._costs(edges)
        edges = edges[costs < math.inf]
        costs = costs[costs < math.inf] + bend
        tails, heads = np.vstack([edges, edges[:, ::-1]]).T
        arcs = np.tile(costs, 2), (tails, heads + count * (heads < nodes))
        graph = sparse.csr_matrix(arcs, shape=(count + nodes,) * 2)
        found = list[Ints]()
        for first in range(0, links[-1, 0] + 1, _SOURCES):
            check_time()
            sources = np.arange(first, min(first + _SOURCES, links[-1, 0] + 1))
            before = dijkstra(graph, indices=sources, return_predecessors=True)[1]
            link = np.flatnonzero(np.isin(links[:, 0], sources))
            found += steps_back(before, link, links[link, 0] - first, links[link, 1] + count, count)
        ways = ways_from(np.full(len(links), np.inf), found)
        owner, steps = _segments(ways)
        metres = np.bincount(owner, np.hypot(*np.subtract(*self.points[steps.T]).T), len(links))
        return ways._replace(length=np.where(metres > 0, metres, np.inf))

    def _nudged(self, ways: Ways, chosen: Bools) -> Ways:
        """Move bends to cheaper points nearby: the graph's few directions have put them a little off."""
        owner = ways.owner
        points = ways.points.copy()
        free = self._free[len(self._nodes) :]
        inner = np.flatnonzero((owner[:-2] == owner[2:]) & chosen[owner[2:]]) + 1
        tree = KDTree(self.points[free])
        tried = 0
        waiting: Ints = inner
        for turn in itertools.count():
            if not len(waiting) or tried > _NUDGES or len(free) < _TRIED:
                break
            movable = waiting[waiting % 2 == turn % 2]
            near = np.column_stack(
                [points[movable], free[tree.query(self.points[points[movable]], _TRIED)[1]]]
            )
            costs = np.zeros(near.shape)
            for arm in (points[movable - 1], points[movable + 1]):
                edges = np.column_stack([np.repeat(arm, near.shape[1]), near.ravel()])
                is_edge = edges[:, 0] != edges[:, 1]
                costs.ravel()[is_edge] += self._costs(edges[is_edge])
                costs.ravel()[~is_edge] = np.inf
            best = costs.argmin(axis=1)
            points[movable] = near[np.arange(len(movable)), best]
            moved = movable[best > 0]
            waiting = np.union1d(
                np.setdiff1d(waiting, movable), np.intersect1d(inner, [moved - 1, moved, moved + 1])
            )
            tried += near.size
        return Ways(ways.length, owner, points)

    def _straightened(self, ways: Ways, bend: float, most_points: float = math.inf) -> tuple[Ways, float]:
        """Leave out each point that saves less than ``bend``, every other one at a time.

        While too many points stay, ``bend`` doubles. Its last value is returned with the ways.
        """
        owner = ways.owner
        points = ways.points
        goes_on = np.append(owner[1:] == owner[:-1], False)[: len(owner)]
        onward: Floats = np.zeros(len(owner))  # the cost from each point to the next
        onward[goes_on] = self._costs(_segments(ways)[1])
        direct: Floats = np.full(len(owner), np.nan)  # the cost past each point, once it is known
        idle = 0
        parity = 0
        while idle < 2 or len(owner) > most_points:
            if idle == 2:
                idle = 0
                parity = 0
                bend = 2 * bend
            parity = 1 - parity
            starts = np.flatnonzero(np.append(True, ~goes_on[:-1]))
            rank = np.arange(len(owner)) - np.repeat(starts, np.diff(starts, append=len(owner)))
            inner = np.flatnonzero(goes_on & (rank > 0) & (rank & 1 == parity))
            new = inner[np.isnan(direct[inner])]
            direct[new] = self._costs(np.column_stack([points[new - 1], points[new + 1]]))
            spare = inner[direct[inner] <= onward[inner - 1] + onward[inner] + bend]
            onward[spare - 1] = direct[spare]
            direct[spare - 1] = direct[spare + 1] = np.nan
            stays = np.ones(len(owner), dtype=bool)
            stays[spare] = False
            owner = owner[stays]
            points = points[stays]
            goes_on = goes_on[stays]
            onward = onward[stays]
            direct = direct[stays]
            idle = 0 if len(spare) else idle + 1
        return Ways(ways.length, owner, points), bend


def _segments(ways: Ways) -> tuple[Ints, Ints]:
    """The way that each belongs to, and its two points."""
    step = np.flatnonzero(ways.owner[1:] == ways.owner[:-1])
    return ways.owner[step], np.column_stack([ways.points[step], ways.points[step + 1]])
