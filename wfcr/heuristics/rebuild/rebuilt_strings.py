"""Ruin and recreate for strings and rings."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from operator import mul

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.rebuild.branch_pool import BranchPool, Link
from wfcr.heuristics.rebuild.rebuilding import BLINK, OVERLOAD, Rebuilder
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.string_forms import layout_of_routes, routes_of_layout

Route = tuple[int, ...]  # from a substation to a substation, or to the void
_CLOSE = 10  # a turbine goes next to one of so many, or to a substation
_LONELY = 2  # violations of a ring with one turbine


class RouteRebuilder(Rebuilder):
    """A turbine goes where it adds least at a mean price. The route is then priced with its true cables."""

    def __init__(self, costs: Costs, pool: BranchPool, seed: int) -> None:
        super().__init__(costs, pool, seed)
        self._is_ring, self._void = costs.problem.shape is Shape.RINGS, costs.node_count
        self._room = costs.problem.capacity * (1 + self._is_ring)
        self._routes: list[Route] = []
        self._close = [{*near[: 1 + _CLOSE], *range(self._n, self._void)} for near in self._near]
        self._weight: list[list[float]] = []
        self._priced: dict[Route, tuple[float, int, int]] = {}
        self._pooled: set[Route] = set()

    def _become(self, layout: Layout, length: Floats) -> None:
        n, capacity, price = self._n, self._costs.problem.capacity, self._costs.price
        square = np.zeros((self._void + 1,) * 2)
        square[:n, : self._void] = length
        square[n:, :n] = square[:n, n:].T
        weight = square * price[capacity]
        weight[:n, :n] = square[:n, :n] * price[1 : max(2, capacity)].mean()
        self._length, self._weight, self._priced, self._pooled = square.tolist(), weight.tolist(), {}, set()
        self._routes = [tuple(route) for route in routes_of_layout(self._costs, layout)]
        self._edges.build([edge for route in self._routes for edge in pairwise(route)])

    def _layout(self) -> Layout:
        ties = [self._price_route(route)[2] for route in self._routes]
        return layout_of_routes(self._n, [list(route) for route in self._routes], ties)

    def _save(self) -> list[Route]:
        return self._routes.copy()

    def _restore(self, saved: list[Route]) -> None:
        self._routes = saved

    def _score(self) -> tuple[float, int]:
        priced = [self._priced.get(route) or self._price_route(route) for route in self._routes]
        cost, violations, _ = zip(*priced, strict=True)
        return sum(cost), sum(violations) + self._extra_feeders(self._feeders()) + self._edges.faults

    def _feeders(self) -> list[int]:
        feeders = [0] * (self._void + 1 - self._n)
        for route in self._routes:
            feeders[route[0] - self._n] += 1
            feeders[route[-1] - self._n] += 1
        return feeders[:-1]

    def _ruin(self) -> list[int]:
        random, edges, routes = self._random.random, self._edges, self._routes
        route_of = {turbine: k for k, route in enumerate(routes) for turbine in route}
        wanted, longest = self._ruin_sizes(len(routes))
        removed: list[int] = []
        ruined: set[int] = set()
        for turbine in self._near[int(random() * self._n)]:
            if (k := route_of[turbine]) not in ruined:
                ruined.add(k)
                route = routes[k]
                size, place = int(1 + random() * min(len(route) - 2, longest)), route.index(turbine)
                earliest, latest = max(1, place - size + 1), min(place, len(route) - 1 - size)
                first = earliest + int(random() * (latest - earliest + 1))
                for a, b in pairwise(route[first - 1 : first + size + 1]):
                    edges.remove(a, b)
                edges.add(route[first - 1], route[first + size])
                removed += route[first : first + size]
                routes[k] = route[:first] + route[first + size :]
                if len(ruined) == wanted:
                    break
        self._routes = [route for route in routes if len(route) > 2]
        return removed

    def _recreate(self, removed: list[int]) -> None:
        random, edges, weight, units = self._random.random, self._edges, self._weight, self._units
        routes, penalty, faults_of, feeders = self._routes, self._penalty, edges.faults_of, self._feeders()
        self._order(removed)
        loads = [sum([units[node] for node in route]) for route in routes]
        for turbine in removed:
            near = self._close[turbine]
            own, home = weight[turbine], self._homes[turbine][-(random() < 0.1)]
            end, room = home if self._is_ring else self._void, self._room - units[turbine]
            least = own[home] + own[end] + penalty * (faults_of(turbine, home) + faults_of(turbine, end))
            least += 1e3 * penalty * self._is_full(feeders, home, 1 + self._is_ring)
            chosen, place = -1, 1
            for k, route in enumerate(routes):
                if loads[k] > room:
                    continue
                a, relief = route[0], _LONELY * penalty * (self._is_ring and len(route) == 3)
                for position in range(1, len(route)):
                    b = route[position]
                    # Crossings are slow to count, so only the places that can still win get that far.
                    if (
                        (a in near or b in near)
                        and (rise := own[a] + own[b] - weight[a][b] - relief) < least + penalty
                        and random() > BLINK
                        and (rise := rise - penalty * faults_of(a, b)) < least
                        and (rise := rise + penalty * faults_of(a, turbine)) < least
                        and (rise := rise + penalty * faults_of(turbine, b)) < least
                    ):
                        least, chosen, place = rise, k, position
                    a = b
            if chosen < 0:
                routes.append((home, end))
                loads.append(0)
                feeders[home - self._n] += 1 + self._is_ring
            route = routes[chosen]
            edges.remove(route[place - 1], route[place])
            edges.add(route[place - 1], turbine)
            edges.add(turbine, route[place])
            routes[chosen] = (*route[:place], turbine, *route[place:])
            loads[chosen] += units[turbine]

    def _sound_branches(self, removed: list[int]) -> Iterator[list[Link]]:
        for route in self._routes:
            if route not in self._pooled and not self._priced[route][1]:
                self._pooled.add(route)
                tie = self._priced[route][2]
                power = list(accumulate([self._units[node] for node in route[:-1]]))
                links = [(route[k + 1], route[k], power[tie] - power[k]) for k in range(tie)]
                links += [(route[k], route[k + 1], power[k] - power[tie]) for k in range(tie + 1, len(power))]
                if self._is_ring:
                    links.append((min(route[tie : tie + 2]), max(route[tie : tie + 2]), 0))
                yield links

    def _price_route(self, route: Route) -> tuple[float, int, int]:
        """Its cost, its violations, and the position of its edge without load."""
        lengths = [self._length[a][b] for a, b in pairwise(route)]
        power = list(accumulate([self._units[node] for node in route[:-1]]))
        capacity, price, total = self._costs.problem.capacity, self._price, power[-1]
        ties = range(1, len(route) - 2) if self._is_ring and len(route) > 3 else [len(route) - 2]
        over = [max(power[tie] - capacity, 0) + max(total - power[tie] - capacity, 0) for tie in ties]
        fewest = min(over)
        cost, tie = min(
            (sum(map(mul, lengths, [price[abs(load - power[tie])] for load in power])), tie)
            for tie, excess in zip(ties, over, strict=True)
            if excess == fewest
        )
        self._priced[route] = cost, OVERLOAD * fewest + _LONELY * (self._is_ring and len(route) == 3), tie
        return self._priced[route]
