"""Strings or rings under change, with their cable types and their crossings priced."""

import copy
from typing import Any, Self

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import NOTHING, UNKNOWN, edges_of
from wfcr.heuristics.state.state import State
from wfcr.heuristics.state.string_costs import RouteCosts
from wfcr.heuristics.state.string_forms import layout_of_routes, routes_of_layout
from wfcr.heuristics.state.string_moves import Moves, Track, changed_edges, possible_moves, routes_after

_PRICED = 64  # the moves that look best by a rough figure are priced exactly
_FOCUS = 24  # turbines whose moves a descent looks at together
_SIGNS = np.repeat([1, -1], 4)
_PAIR_SIGNS = np.triu(_SIGNS[:, None] * _SIGNS, 1).ravel()


class Strings(State):
    """There is always an empty route at each substation, for moves that start a new one."""

    def __init__(self, costs: Costs, start: Layout | list[list[int]]) -> None:
        self.costs = costs
        self._edges = edges_of(costs)
        self._is_ring = costs.problem.shape is Shape.RINGS
        self._mean_price = float(costs.price[1 : costs.problem.capacity + 1].mean())
        self.become_routes(routes_of_layout(costs, start) if isinstance(start, Layout) else start)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._unsettled = self._unsettled.copy()
        return twin

    def become(self, layout: Layout) -> None:
        self.become_routes(routes_of_layout(self.costs, layout))

    def become_routes(self, routes: list[list[int]]) -> None:
        """Change into these routes."""
        costs = self.costs
        problem = self.costs.problem
        self._edges.add(np.concatenate([np.column_stack([route[:-1], route[1:]]) for route in routes]))
        window = costs.feeder_window(len(routes) * (1 + self._is_ring))
        self._prices = RouteCosts(costs, self._edges, window)
        self._most_power = window[1] * (1 + self._is_ring)
        self._longest = max(self._most_power // int(problem.units.min()) + 2, *(len(r) - 2 for r in routes))
        self._longest = min(self._longest, costs.n)
        self._unsettled = np.ones(costs.node_count + 1, dtype=bool)
        self._set(routes)

    def _set(self, routes: list[list[int]]) -> None:
        costs = self.costs
        edges = self._edges
        self.routes = [route if route[0] != edges.void else route[::-1] for route in routes if len(route) > 2]
        empty = [[home, home if self._is_ring else edges.void] for home in range(costs.n, costs.node_count)]
        self._track = track = Track(self.routes + empty, self._prices.units)
        starts = track.starts[: len(track.starts) // 2]
        places = np.minimum(starts[:, None] + np.arange(self._longest + 2), track.last[starts, None])
        rows = track.nodes[places]
        self._priced = self._prices.price(rows, track.last[starts] - starts - 1)
        self._built = built = edges.number[rows[:, :-1], rows[:, 1:]][places[:, :-1] < places[:, 1:]]
        self._crossings = edges.crosses[built].sum(axis=0, dtype=np.int16)
        self._spare = self._prices.limits - self._priced.uses.sum(axis=0)

    def layout(self) -> Layout:
        return layout_of_routes(self.costs.n, self.routes, self._priced.tie.tolist())

    def score(self) -> tuple[float, int]:
        problem = self.costs.problem
        crossings = int(self._crossings[self._built].sum()) // 2
        violations = self._priced.violations.sum() + np.maximum(-self._spare, 0).sum()
        violations += self._edges.faults[self._built].sum() + len(problem.required_links)
        if problem.crossings is Crossings.FORBIDDEN:
            return float(self._priced.cost.sum()), int(violations + crossings)
        return float(self._priced.cost.sum() + self.costs.crossing_price(0) * crossings), int(violations)

    def crossed_links(self) -> Ints:
        """The ends of the built links that cross another."""
        return self._edges.ends[self._built[self._crossings[self._built] > 0]]

    def troubled(self) -> Ints:
        """The turbines that have a part in a violation."""
        bad = self._edges.faults[self._built] > 0
        if self.costs.problem.crossings is Crossings.FORBIDDEN:
            bad |= self._crossings[self._built] > 0
        nodes = [self._edges.ends[self._built[bad]].ravel()]
        nodes += [np.array(self.routes[k]) for k in np.flatnonzero(self._priced.violations)]
        found = np.unique(np.concatenate(nodes))
        return found[found < self.costs.n]

    def deltas(self, penalty: float, focus: Bools | None = None, kept: Ints | None = None) -> Floats:
        """Of the most promising moves near the turbines in ``focus``; none removes the edges ``kept``."""
        moves, built, removed = self._moves(focus)
        rough = self._rough_deltas(moves, built, removed, penalty)
        if kept is not None:
            rough[np.isin(removed, kept).any(axis=0)] = np.inf
        best = smallest(rough, _PRICED * (1 if focus is not None else 3))
        best = best[np.isfinite(rough[best])]
        self.moves_priced += 1
        return self._exact_deltas(moves.select(best), built[:, best], removed[:, best], penalty)

    def _moves(self, focus: Bools | None) -> tuple[Moves, Ints, Ints]:
        track = self._track
        edges = self._edges
        n = self.costs.n
        if len(self._crossings) < len(edges.length):  # the table has grown since
            self._set(self.routes)
            track = self._track
        pairs = edges.pairs if focus is None else edges.pairs[focus[edges.pairs[:, 0]]]
        u = track.place[pairs[:, 0]]
        v = track.place[pairs[:, 1]]
        # A route's end may get any turbine of that route, a neighbour of its first, or if empty, any at all.
        turbines = np.arange(n) if focus is None else np.flatnonzero(focus[:n])
        places = track.place[turbines]
        empty = track.starts[len(self.routes) : len(track.starts) // 2]
        at_first = track.first[v] == v - 1
        at_last = track.last[v] == v + 1
        from_places = [u, track.mirror(u), v[at_first] - 1, track.mirror(v[at_last] + 1)]
        to_places = [v, v, u[at_first], u[at_last]]
        from_places += [track.first[places], track.mirror(track.last[places]), np.repeat(empty, len(places))]
        to_places += [places, places, np.tile(places, len(empty))]
        moves = possible_moves(
            track, np.concatenate(from_places), np.concatenate(to_places), self._is_ring, self._longest
        )
        built, removed = changed_edges(track, moves, edges.number, NOTHING)
        useful = np.flatnonzero(
            (built != UNKNOWN).all(axis=0) & (built[0] != removed[0]) | _opens_end(built, removed)
        )
        return moves.select(useful), built[:, useful], removed[:, useful]

    def _rough_deltas(self, moves: Moves, built: Ints, removed: Ints, penalty: float) -> Floats:
        edges = self._edges
        track = self._track
        costs = self.costs
        price = np.where(edges.ends[:, 1] < costs.n, self._mean_price, costs.price[costs.problem.capacity])
        worth = edges.length * price + penalty * edges.faults
        crossing_price = costs.crossing_price(penalty)
        # The one edge that a new edge crosses is often one that the same move removes.
        rough = (worth + crossing_price * np.maximum(self._crossings - 0.5, 0))[built].sum(axis=0)
        rough -= (worth + crossing_price * self._crossings)[removed].sum(axis=0)
        power = track.power[track.last] - track.power[track.first] - self._most_power
        gain = (
            track.power[moves.v_end]
            - track.power[moves.before_v]
            - track.power[moves.u_end]
            + track.power[moves.u]
        )
        gain *= track.route[moves.u] != track.route[moves.before_v]
        power_at_u = power[moves.u]
        other = power[moves.before_v]
        over = (
            np.maximum(power_at_u + gain, 0)
            + np.maximum(other - gain, 0)
            - np.maximum(power_at_u, 0)
            - np.maximum(other, 0)
        )
        opened = (power_at_u == -self._most_power).astype(int) - (other - gain == -self._most_power)
        spare = self._spare[0] // (1 + self._is_ring)
        return rough + penalty * (
            over + (1 + self._is_ring) * (np.maximum(opened - spare, 0) - max(-spare, 0))
        )

    def _exact_deltas(self, moves: Moves, built: Ints, removed: Ints, penalty: float) -> Floats:
        track = self._track
        edges = self._edges
        count = len(moves.u)
        before = self._priced
        rows, sizes = routes_after(track, moves, self._longest + 2)
        after = self._prices.price(rows, sizes)
        route_of_u = track.route[moves.u]
        other = track.route[moves.before_v]
        self._offered = rows, sizes, route_of_u, other, built, removed, moves
        two = route_of_u != other
        cost = after.cost[:count] + after.cost[count:] - before.cost[route_of_u] - two * before.cost[other]
        violations = after.violations[:count] + after.violations[count:]
        violations -= before.violations[route_of_u] + two * before.violations[other]
        used = (
            after.uses[:count]
            + after.uses[count:]
            - before.uses[route_of_u]
            - two[:, None] * before.uses[other]
        )
        violations += np.maximum(used - self._spare, 0).sum(axis=1) - np.maximum(-self._spare, 0).sum()
        changed = np.concatenate([built, removed])
        violations += _SIGNS @ edges.faults[changed]
        if self.costs.counts_crossings:
            among = edges.crosses[changed[:, None], changed].reshape(64, count)
            crossings = _SIGNS @ self._crossings[changed] + _PAIR_SIGNS @ among
            if self.costs.problem.crossings is Crossings.FORBIDDEN:
                violations += crossings
            else:
                cost += self.costs.crossing_price(0) * crossings
        return cost + penalty * violations

    def apply(self, move: int) -> None:
        rows, sizes, route_of_u, other, built, _, _ = self._offered
        kept = [route for k, route in enumerate(self.routes) if k not in (route_of_u[move], other[move])]
        self._set(kept + [rows[k, : sizes[k] + 2].tolist() for k in (move, len(route_of_u) + move)])
        self._unsettled[self._edges.ends[built[built[:, move] > NOTHING, move]]] = True

    def descend(self, penalty: float, budget: Budget, frozen: Ints | None = None) -> None:
        """Only the turbines near a change or a violation are looked at."""
        kept = None if frozen is None else self._shaken
        if self.score()[1]:
            troubled = self.troubled()
            self._unsettled[troubled if len(troubled) else np.s_[:]] = True
        touched = self._unsettled.copy()
        while not budget.expired and self._unsettled[: self.costs.n].any():
            focus = self._unsettled.copy()
            focus[np.flatnonzero(focus)[_FOCUS:]] = False
            delta = self.deltas(penalty, focus, kept)
            if len(delta) and delta.min() < -1e-7 * self.costs.typical_link:
                self.apply(int(delta.argmin()))
                touched |= self._unsettled
            else:
                self._unsettled &= ~focus
        if frozen is not None:
            self._unsettled = touched

    def shake(self, size: int, near: Ints | None, random: np.random.Generator) -> Ints:
        n = self.costs.n
        troubled = self.troubled()
        turbine = int(
            random.choice(troubled) if len(troubled) and random.random() < 0.7 else random.integers(n)
        )
        moved = []
        shaken = [np.zeros(0, dtype=np.int32)]
        for _ in range(size):
            moves, built, removed = self._moves(np.arange(n + 1) == turbine)
            if len(moves.u):
                rough = self._rough_deltas(moves, built, removed, self.costs.typical_link)
                choice = random.choice(smallest(rough, 1 + len(rough) // 3), 1)
                self._exact_deltas(moves.select(choice), built[:, choice], removed[:, choice], 0.0)
                self.apply(0)
                moved.append(turbine)
                shaken.append(built[0, choice])
            turbine = int(random.integers(n) if near is None or n == 1 else random.choice(near[turbine, :-1]))
        self._shaken = np.setdiff1d(np.concatenate(shaken), [NOTHING])
        return np.array(moved, dtype=np.intp)

    def marked(self, marks: Bools) -> Bools:
        built = self._offered[4]
        a, b = self._edges.ends[built].transpose(2, 0, 1)
        return (
            (marks[a, b] | marks[np.minimum(b, len(marks) - 1), a] & (b < len(marks))) & (built > NOTHING)
        ).any(axis=0)

    def ends(self, move: int) -> tuple[int, int, Any]:
        built, removed = (part[part[:, move] > NOTHING, move] for part in self._offered[4:6])
        turbine, target = self._edges.ends[np.append(built, removed)[0]].tolist()
        return turbine, target, tuple(self._edges.ends[removed].T)


def _opens_end(built: Ints, removed: Ints) -> Bools:
    """The moves at the void, whose first edge is nothing before and after."""
    return (built != UNKNOWN).all(axis=0) & (built[0] == NOTHING) & (built[1] != removed[1])
