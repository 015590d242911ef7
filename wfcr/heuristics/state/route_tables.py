"""Some strings or rings of a layout as rows of an array, and what such rows cost.

A route runs from a substation through its turbines to a substation, or for a string to the void. Its last
node fills the rest of its row. The other turbines of the farm keep their links.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.problem.layout import Layout, loads_of
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.support.arrays import Floats, Ints, divided_up
from wfcr.heuristics.state.cost import Costs, misfit
from wfcr.heuristics.state.edges import UNKNOWN, Edges
from wfcr.heuristics.state.string_forms import layout_of_routes, routes_of_layout

SPARE_PLACES = 2  # turbines that a route may hold beyond its capacity
_SPARE_ROUTES = 2
_TIES = np.arange(-3, 4)  # the places of a ring's tie that are priced, about the middle of its power
# The faults that each of these counts as:
_BARRED = 2  # a forbidden link
_UNKNOWN = 3  # one that is not in the table
LONELY = 2  # a ring of one turbine
_MOST_OUTSIDE = 60  # crossings of one edge with the fixed ones that count, so that sums fit a byte
_OVERLOAD_PRICE = 2  # typical links, while the first routes are made


class PricedRoutes(NamedTuple):
    """The prices of some routes. ``usage`` is what each takes of the shared limits, as (routes, limits)."""

    cost: Floats
    faults: Floats
    overload: Floats
    usage: Floats
    tie: Ints

    def select(self, rows: Ints) -> "PricedRoutes":
        """The figures of some of the routes."""
        return PricedRoutes._make(part[rows] for part in self)


class RouteTables:
    """What is needed to price the routes of a part of the farm.

    Nodes are numbered as in ``edges``. The tables on pairs of nodes are flat.
    ``faults`` counts what is wrong with single links, and ``outside`` each edge's crossings with the fixed
    ones. An overload is in units of a mean turbine.
    """

    def __init__(self, costs: Costs, edges: Edges, layout: Layout) -> None:
        problem = costs.problem
        self.costs = costs
        self.edges = edges
        self.layout = layout
        self.void = edges.void
        n = edges.void - problem.substation_count
        self.n = n
        self.feeders_a_route = problem.shape.feeders_a_branch
        self.is_ring = problem.shape is Shape.RINGS
        self.forbids_crossings = problem.crossings is Crossings.FORBIDDEN
        self.crossing_price = costs.crossing_price(0)
        self.units: Ints = np.append(costs.units[edges.nodes], 0)
        self.mean_unit = float(self.units[:n].mean())
        self.capacity = problem.capacity * self.feeders_a_route
        lightest_first = np.cumsum(np.sort(self.units[:n]))
        self.width = 2 + min(n, int((lightest_first <= self.capacity).sum()) + SPARE_PLACES)
        self._is_free = np.isin(np.arange(costs.n), edges.nodes)
        self._set_limits()
        self.start = self._first_routes()
        links = np.column_stack([self.start[:, :-1].ravel(), self.start[:, 1:].ravel()])
        edges.add(links)
        self._set_edges()
        apart = self.length.reshape(self.void + 1, -1)[:n]
        self.way_home = apart[:, n : self.void].min(axis=1)
        self.remoteness = (apart[:, :n] / (apart[:, :n].max() or 1)).astype(np.float32)

    def set_lengths(self, surcharge: Floats | float) -> None:
        """``surcharge`` is (turbines, nodes) in the table's numbers, and the same both ways."""
        n = self.n
        nodes = self.edges.nodes
        length = np.zeros((self.void + 1,) * 2)
        length[:n, :-1] = self.costs.length[np.ix_(nodes[:n], nodes)] + surcharge
        length[n:, :n] = length[:n, n:].T
        self.length: Floats = length.ravel()
        capacity = self.costs.problem.capacity
        # While a route is put together its loads are not known: a feeder is taken to be full.
        price = np.full(length.shape, self.costs.price[capacity])
        price[:n, :n] = self.costs.price[1 : max(2, capacity)].mean()
        self.rough_cost = (length * price).astype(np.float32).ravel()

    def pairs(self, routes: Ints) -> Ints:
        """The place of each link in the flat tables."""
        return routes[:, :-1] * (self.void + 1) + routes[:, 1:]

    def edges_of(self, routes: Ints) -> Ints:
        """The number of each link's edge."""
        return self.edge.take(self.pairs(routes))

    def price(self, routes: Ints) -> PricedRoutes:
        """The cost, the faults and the overload of each route."""
        pairs = self.pairs(routes)
        size = (routes < self.n).sum(axis=1)
        power = self.units.take(routes[:, :-1]).cumsum(axis=1)
        total = power[:, -1]
        length = self.length.take(pairs)
        rows = np.arange(len(routes))
        left: np.ndarray
        overload: np.ndarray
        tie: np.ndarray
        if self.is_ring:
            middle = (2 * power < total[:, None]).sum(axis=1)
            ties = np.minimum(np.maximum(middle[:, None] + _TIES, 1), np.maximum(size - 1, 0)[:, None])
            left = power[rows[:, None], ties]
            cost = self.costs.of_routes(length, power[:, None] - left[..., None])
            overload = misfit(left, *self._window) + misfit(total[:, None] - left, *self._window)
            best = (cost + self.costs.hard_penalty * overload).argmin(axis=1)
            tie, left, cost, overload = (part[rows, best] for part in (ties, left, cost, overload))
        else:
            tie = size
            left = total
            cost = self.costs.of_routes(length, (total[:, None] - power)[:, None])[:, 0]
            overload = misfit(total, *self._window)
        faults = self.faults.take(pairs).sum(axis=1)
        if self.is_ring:
            faults = faults + np.where(size == 1, LONELY, 0)
        usage = self._usage(routes, power, left, size)
        return PricedRoutes(cost, faults, np.where(size > 0, overload, 0) / self.mean_unit, usage, tie)

    def excess(self, usage: Floats) -> Floats:
        """Over the shared limits, in the units of an overload."""
        return np.maximum(usage - self._limits, 0) @ self._weights

    def layout_of(self, routes: Ints, ties: Ints) -> Layout:
        """The whole farm's layout, with these routes in place of the free ones."""
        nodes = np.append(self.edges.nodes, self.costs.node_count)
        sizes = (routes < self.n).sum(axis=1)
        used = np.flatnonzero(sizes)
        lists = [nodes[routes[row, : sizes[row] + 2]].tolist() for row in used]
        found = layout_of_routes(self.costs.n, lists, ties[used].tolist())
        kept = tuple(tie for tie in self.layout.ties if not self._is_free[tie[0]])
        return Layout(np.where(self._is_free, found.successor, self.layout.successor), kept + found.ties)

    def _usage(self, routes: Ints, power: Ints, left: Ints, size: Ints) -> Floats:
        """Feeders at each substation and in all, load at each, and heavy links, where a limit can bind.

        A least number of feeders is a limit on their negative.
        """
        if not len(self._limits):
            return np.zeros((len(routes), 0))
        first, last = (self._at_substation.take(routes[:, end], axis=0) for end in (0, -1))
        feeders = (first + last) * (size > 0)[:, None]
        load = first * left[:, None] + last * (power[:, -1] - left)[:, None]
        loads = np.abs(power - left[:, None]) * (np.arange(self.width - 1) <= size[:, None])
        heavy = (loads[..., None] >= self.costs.heavy_loads).sum(axis=1)
        feeders = np.column_stack([feeders, feeders.sum(axis=1)])
        return np.column_stack([feeders, load, heavy, -feeders])[:, self._can_bind]

    def _set_limits(self) -> None:
        """What the fixed turbines leave of each limit."""
        costs = self.costs
        problem = self.costs.problem
        successor = self.layout.successor
        count = problem.substation_count
        loads = loads_of(successor, problem.units) * ~self._is_free
        roots = np.flatnonzero((successor >= costs.n) & ~self._is_free)
        feeders = np.bincount(successor[roots] - costs.n, minlength=count)
        self.load_room = problem.load_limits - np.bincount(successor[roots] - costs.n, loads[roots], count)
        self.feeder_room: Ints = problem.feeder_limits - feeders
        total_room = problem.total_feeder_limit - len(roots)
        heavy_room = costs.heavy_limits - (loads[:, None] >= costs.heavy_loads).sum(axis=0)
        power = int(self.units.sum())
        self._most_routes = max(total_room // self.feeders_a_route, divided_up(power, self.capacity))
        self._window = costs.feeder_window(int((successor >= costs.n).sum()))
        most_feeders = min(self._most_routes * self.feeders_a_route, self.n)
        self.loads_can_bind = self.load_room < np.minimum(power, self.feeder_room * problem.capacity)
        lack = np.append(costs.degree_floor[costs.n :] - feeders, costs.total_floor - len(roots))
        least_feeders = int(max(lack[:-1].clip(0).sum(), lack[-1]))
        self._least_routes = divided_up(least_feeders, self.feeders_a_route)
        rooms = np.concatenate([self.feeder_room, [total_room], self.load_room, heavy_room])
        limits = np.append(np.maximum(rooms, 0), -lack)
        self._can_bind = np.concatenate(
            [
                self.feeder_room < most_feeders,
                [total_room < most_feeders],
                self.loads_can_bind,
                heavy_room < self.n,
                lack > 0,
            ]
        )
        of_a_feeder = problem.capacity / self.mean_unit / 2
        weights = [of_a_feeder] * (count + 1) + [1 / self.mean_unit] * count + [1] * len(heavy_room)
        weights += [of_a_feeder] * (count + 1)
        self._limits = limits[self._can_bind]
        self._weights = np.array(weights)[self._can_bind]
        self._at_substation = np.eye(self.void + 1)[:, self.n : self.void]

    def _set_edges(self) -> None:
        edges = self.edges
        self.edge: Ints = edges.number.astype(np.intp).ravel()
        by_edge = _BARRED * edges.faults.astype(np.float32)
        by_edge[UNKNOWN] = _UNKNOWN
        self.faults = by_edge[self.edge]
        self.required_faults = _BARRED * float((edges.faults < 0).sum())  # a required link takes its own off
        fixed = self.layout.pairs[~self._is_free[self.layout.pairs[:, 0]]]
        self.crosses = edges.crosses.astype(np.int16) if self.costs.will_bend else edges.crosses.view(np.int8)
        self.outside = np.zeros(len(edges.ends), dtype=self.crosses.dtype)
        outside = edges.crossings(edges.nodes[edges.ends[2:]], np.sort(fixed)).sum(axis=1)
        self.outside[2:] = outside.clip(max=_MOST_OUTSIDE)

    def _first_routes(self) -> Ints:
        """The layout's own. Turbines of a route too many, or too long, go where they add least."""
        costs = self.costs
        n = self.n
        local = np.full(costs.node_count + 1, self.void)
        local[self.edges.nodes] = np.arange(self.void)
        routes = [local[route].tolist() for route in routes_of_layout(costs, self.layout, self._is_free)]
        routes.sort(key=len, reverse=True)
        needed = max(len(routes), self._least_routes, divided_up(int(self.units.sum()), self.capacity))
        count = min(self._most_routes, needed + _SPARE_ROUTES)
        while len(routes) < min(count, self._least_routes) and len(routes[0]) > 3:
            home, *turbines, end = routes.pop(0)
            half = len(turbines) // 2
            routes += [[home, *turbines[:half], end], [home, *turbines[half:], end]]
            routes.sort(key=len, reverse=True)
        loose = [turbine for route in routes[count:] for turbine in route[1:-1]]
        empty = [n, n if self.is_ring else self.void]
        routes = routes[:count] + [empty.copy() for _ in range(count - len(routes))]
        for route in routes:
            while len(route) > self.width:
                loose.append(route.pop(len(route) // 2 if self.is_ring else -2))
        rows = np.array([route + route[-1:] * (self.width - len(route)) for route in routes])
        self.set_lengths(0.0)
        for turbine in loose:
            self._insert(rows, turbine)
        return rows

    def _insert(self, routes: Ints, turbine: int) -> None:
        cost = self.rough_cost.reshape(self.void + 1, -1)
        size = (routes < self.n).sum(axis=1)
        routes[size == 0, : self.width if self.is_ring else 1] = self.edges.homes[turbine, 0]
        before = routes[:, :-1]
        after = routes[:, 1:]
        overload = np.maximum(self.units[routes].sum(axis=1) + self.units[turbine] - self.capacity, 0)
        rise = cost[turbine, before] + cost[turbine, after] - cost[before, after]
        rise = rise + _OVERLOAD_PRICE * self.costs.typical_link * overload[:, None] / self.mean_unit
        rise[(np.arange(self.width - 1) > size[:, None]) | (size == self.width - 2)[:, None]] = np.inf
        row, place = np.unravel_index(rise.argmin(), rise.shape)
        routes[row] = np.insert(routes[row, :-1], place + 1, turbine)
