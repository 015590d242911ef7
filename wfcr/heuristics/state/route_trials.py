"""Many trial steps of ruin and recreate from one set of routes, all at once.

One step is too small for numpy. So each trial is a row of linked lists, with a row that counts how many of
its edges each edge would cross, and all trials take out and put back their k-th turbine together.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, take_least
from wfcr.heuristics.state.route_seeds import MOST_SEEDS, draw_seeds, passing_links
from wfcr.heuristics.state.route_tables import LONELY, RouteTables

_NEIGHBOURS = 7  # beside which a turbine may come back
# Shares of the trials:
_EXCHANGING = 0.6  # first exchange the tails of two routes
_REHOMING = 0.1  # first move a feeder,
_TO_THE_SECOND_NEAREST = 0.4  # and of those so many to the second nearest substation
_ROUND = 0.15  # ruin a disc, not runs
_IN_ANY_ORDER = 0.45  # put turbines back at random,
_FAR_FIRST = 0.8  # or up to this share the farthest first; the rest the nearest first
_ROW_SPACING = 1000  # places, so that no run reaches from one route into the next
_DISC_FIRST = -100  # places; a turbine's remoteness in a trial that ruins a disc
_DISC_LAST = 30  # and in one that ruins runs
_NOISE = 0.2  # typical links
_NEVER = np.float32(1e18)


class Penalties(NamedTuple):
    """The prices of violations, in money for one of each."""

    crossing: float
    fault: float
    overload: float


class Outcome(NamedTuple):
    """The routes that the trials have changed: each with its ``trial``, and the ``row`` that it replaces."""

    trial: Ints
    row: Ints
    routes: Ints
    crossings: Floats  # of each trial in all; infinite if it failed


class Trials:
    """A batch of trials. The slots of each are the turbines, then each route's start, then each one's end.

    All arrays on slots or on routes are flat, with one stretch for each trial. A turbine that is out
    belongs to one more route, which has no room.
    """

    def __init__(
        self, tables: RouteTables, routes: Ints, crossed: np.ndarray, count: int, random: np.random.Generator
    ) -> None:
        """``crossed`` counts, for each edge, its crossings with the routes and with the fixed links."""
        self._tables = tables
        self._random = random
        self._count = count
        self._rows = routes
        self._routes = len(routes)
        n = tables.n
        rows = np.arange(len(routes))
        self._slots = n + 2 * len(routes)
        is_turbine = routes < n
        order = np.where(is_turbine, routes, n + len(routes) + rows[:, None])
        self._order = order
        order[:, 0] = n + rows
        self._size = is_turbine.sum(axis=1)
        self._power = tables.units[routes].cumsum(axis=1)
        following = np.arange(self._slots)
        following[order[:, :-1]] = order[:, 1:]
        preceding = np.arange(self._slots)
        preceding[following[: n + len(routes)]] = np.arange(n + len(routes))
        self._row_of = np.empty(self._slots, dtype=np.intp)
        self._row_of[order] = rows[:, None]
        self._place_of = np.empty(self._slots, dtype=np.intp)
        self._place_of[order] = np.arange(routes.shape[1])

        self._trial = np.arange(count)
        self._first_slot = self._trial * self._slots
        self._first_route = self._trial * (len(routes) + 1)
        self._first_edge = self._trial * len(crossed)
        self._next = np.tile(following, count)
        self._previous = np.tile(preceding, count)
        self._node = np.tile(np.concatenate([np.arange(n), routes[:, 0], routes[:, -1]]), count)
        self._route = (self._row_of + self._first_route[:, None]).ravel()
        self._load = np.tile(np.append(self._power[:, -1], 0), count)
        self._held = np.tile(np.append(self._size, tables.width), count)
        self._is_changed = np.zeros(len(self._load), dtype=bool)
        self._crossed = np.tile(crossed, (count, 1))

    def run(self, centres: Ints, removals: int, penalties: Penalties) -> Outcome:
        """Each trial ruins the routes round one of the ``centres``."""
        tables = self._tables
        random = self._random
        passing = passing_links(tables, self._rows)
        seeds = draw_seeds(tables, self._rows, passing, centres, random)
        self._exchange_tails(seeds)
        if tables.void > tables.n + 1:
            self._move_feeders(seeds)
        removed = self._choose(seeds[:, : random.integers(2, MOST_SEEDS + 1)], min(removals, tables.n))
        self._take_out(removed)
        self._put_back(removed, self._open_ends(seeds), self._order[passing], penalties)
        return self._outcome()

    def _edges(self, first: Ints, second: Ints) -> Ints:
        """Between two slots, each given by its place in the flat arrays."""
        pairs = self._node.take(first) * (self._tables.void + 1) + self._node.take(second)
        return self._tables.edge.take(pairs)

    def _build(self, edges: Ints, trials: Ints | slice = slice(None)) -> None:
        self._crossed[trials] += self._tables.crosses.take(edges, axis=0)

    def _unbuild(self, edges: Ints, trials: Ints | slice = slice(None)) -> None:
        self._crossed[trials] -= self._tables.crosses.take(edges, axis=0)

    def _exchange_tails(self, seeds: Ints) -> None:
        """Some trials first link one seed to another, and give the rest of its route to the other's start."""
        tables = self._tables
        first = seeds[:, 0]
        second = seeds[:, 1]
        row = self._row_of[first]
        other_row = self._row_of[second]
        place = self._place_of[first]
        other_place = self._place_of[second] - 1
        size_moved = (self._size[other_row] - other_place) - (self._size[row] - place)
        power = self._power
        tail_load = power[row, -1] - power[row, place]
        load_moved = power[other_row, -1] - power[other_row, other_place] - tail_load
        longer = np.maximum(self._size[row] + size_moved, self._size[other_row] - size_moved)
        is_wanted = self._random.random(self._count) < _EXCHANGING
        trials = np.flatnonzero(is_wanted & (row != other_row) & (longer <= tables.width - 2))
        base = self._first_slot[trials]
        first = first[trials]
        second = second[trials]
        after = self._next[base + first]
        before = self._previous[base + second]
        for tail, old, new in ((first, after, second), (before, second, after)):
            self._unbuild(self._edges(base + tail, base + old), trials)
            self._build(self._edges(base + tail, base + new), trials)
            self._next[base + tail] = new
            self._previous[base + new] = tail
        for giver, cut, taker, sign in ((row, place, other_row, -1), (other_row, other_place, row, 1)):
            route = self._first_route[trials] + taker[trials]
            which, moved = np.nonzero(np.arange(tables.width) > cut[trials, None])
            self._route[base[which] + self._order[giver[trials][which], moved]] = route[which]
            self._held[route] += sign * size_moved[trials]
            self._load[route] += sign * load_moved[trials]
            self._is_changed[route] = True

    def _move_feeders(self, seeds: Ints) -> None:
        """Some trials first take a feeder, or both of a ring, to one of a seed's two nearest substations."""
        tables = self._tables
        random = self._random
        rank = np.where(random.random(self._count) < _TO_THE_SECOND_NEAREST, 1, 0)
        home = tables.edges.homes[seeds[:, 0], rank]
        start = self._first_slot + tables.n + self._row_of[seeds[:, 0]]
        chance = random.random(self._count)
        ends = [(start, self._next, _REHOMING), (start + self._routes, self._previous, _REHOMING / 2)]
        for slot, inward, share in ends[: tables.feeders_a_route]:
            trials = np.flatnonzero((chance < share) & (self._node[slot] != home))
            end = slot[trials]
            root = self._first_slot[trials] + inward[end]
            self._unbuild(self._edges(end, root), trials)
            self._node[end] = home[trials]
            self._build(self._edges(end, root), trials)
            self._is_changed[self._route[end]] = True

    def _choose(self, seeds: Ints, removals: int) -> Ints:
        """Runs of turbines about the seeds, as (removals, trials) in the order in which they come back."""
        tables = self._tables
        random = self._random
        n = self._tables.n
        along = (_ROW_SPACING * self._row_of[:n] + self._place_of[:n]).astype(np.float32)
        middle = along[seeds] + 4 * random.random(seeds.shape, np.float32) - 2
        pace = 1 + 2 * random.random(seeds.shape, np.float32)
        is_round = random.random((self._count, 1)) < _ROUND
        offset = np.where(is_round, _DISC_FIRST, _DISC_LAST).astype(np.float32)
        remoteness = tables.remoteness.take(seeds[:, 0], axis=0) + offset
        for seed in range(seeds.shape[1]):
            np.minimum(
                remoteness, np.abs(along - middle[:, seed, None]) * pace[:, seed, None], out=remoteness
            )
        removed = take_least(remoteness, removals)
        manner = random.random((self._count, 1))
        way_home = tables.way_home[removed] * np.where(manner < _FAR_FIRST, -1, 1)
        turn = np.where(manner < _IN_ANY_ORDER, random.random(removed.shape), way_home).argsort(axis=1)
        return np.take_along_axis(removed, turn, axis=1).T.copy()

    def _take_out(self, removed: Ints) -> None:
        base = self._first_slot
        following = self._next
        preceding = self._previous
        slots = base + removed
        old_next = following[slots]
        old_previous = preceding[slots]
        for edges in self._edges(slots, base + old_next):
            self._unbuild(edges)
        routes = self._route[slots]
        self._is_changed[routes] = True
        self._held -= np.bincount(routes.ravel(), minlength=len(self._held))
        removed_loads = np.bincount(routes.ravel(), self._tables.units[removed].ravel(), len(self._load))
        self._load -= removed_loads.astype(int)
        out = self._first_route + self._routes
        self._route[slots] = out
        begins_a_run = self._route[base + old_previous] != out
        for slot in slots:
            before = preceding[slot]
            after = following[slot]
            following[base + before] = after
            preceding[base + after] = before
        for rank in np.argsort(~begins_a_run, axis=0, kind="stable")[: begins_a_run.sum(axis=0).max()]:
            trials = np.flatnonzero(begins_a_run[rank, self._trial])
            before = base[trials] + old_previous[rank[trials], trials]
            self._unbuild(self._edges(before, slots[rank[trials], trials]), trials)
            self._build(self._edges(before, base[trials] + following[before]), trials)
        preceding[slots] = removed

    def _open_ends(self, seeds: Ints) -> Ints:
        """The routes at whose ends a turbine may come back: the seeds', and an empty one or any."""
        tables = self._tables
        other = self._random.integers(self._routes, size=self._count)
        empty = np.flatnonzero(self._size == 0)
        if len(empty):
            trials = np.flatnonzero(self._random.random(self._count) < 0.5)
            other[trials] = self._random.choice(empty, len(trials))
            start = self._first_slot[trials] + tables.n + other[trials]
            home = tables.edges.homes[seeds[trials, 0], 0]
            self._node[start] = home
            self._node[start + self._routes] = home if tables.is_ring else tables.void
        return tables.n + np.column_stack([self._row_of[seeds], other])

    def _put_back(self, removed: Ints, starts: Ints, passing: Ints, penalties: Penalties) -> None:
        """Each turbine goes where it adds least: by a neighbour, in a passing link, or at a route's end."""
        tables = self._tables
        base = self._first_slot
        following = self._next
        preceding = self._previous
        crossed = self._crossed.ravel()
        stride = tables.void + 1
        slots = base[:, None]
        edges = self._first_edge[:, None]
        cost = tables.rough_cost + np.float32(penalties.fault) * tables.faults
        by_size = np.zeros(tables.width + len(removed) + 1, dtype=np.float32)
        if tables.is_ring:
            by_size[1] = -LONELY * penalties.fault
        by_size[tables.width - 2 :] = _NEVER
        overload_price = np.float32(penalties.overload / tables.mean_unit)
        near = tables.edges.nearest[:, :_NEIGHBOURS]
        places = 2 * (near.shape[1] + starts.shape[1]) + passing.shape[1]
        noise = self._random.random((len(removed), self._count, places), np.float32)
        noise *= _NOISE * tables.costs.typical_link
        for turbine, rise in zip(removed, noise, strict=True):
            units = tables.units[turbine]
            beyond = self._load.reshape(self._count, -1) - tables.capacity + units[:, None]
            overload = np.minimum(np.maximum(beyond, 0), units[:, None])
            if tables.loads_can_bind.any():
                overload = overload + self._substation_overload(units)
            by_route = by_size.take(self._held) + overload_price * overload.ravel().astype(np.float32)
            beside = near[turbine]
            previous = preceding.take(slots + np.hstack([beside, starts + self._routes]))
            before = np.hstack([beside, starts, passing[turbine], previous])
            at = slots + before
            after = following.take(at)
            route = self._route.take(at)
            tail = self._node.take(at)
            head = self._node.take(slots + after)
            from_turbine = stride * turbine[:, None]
            pairs = from_turbine + tail, from_turbine + head, stride * tail + head
            first, second, replaced = (tables.edge.take(pair) for pair in pairs)
            crossings = (
                crossed.take(edges + first) + crossed.take(edges + second) - crossed.take(edges + replaced)
            )
            rise += cost.take(pairs[0]) + cost.take(pairs[1]) - cost.take(pairs[2])
            rise += by_route.take(route) + np.float32(penalties.crossing) * crossings
            best = self._trial * rise.shape[1] + rise.argmin(axis=1)
            before = before.take(best)
            after = after.take(best)
            route = route.take(best)
            following[base + before] = turbine
            preceding[base + after] = turbine
            following[base + turbine] = after
            preceding[base + turbine] = before
            self._route[base + turbine] = route
            self._held[route] += 1
            self._load[route] += units
            self._is_changed[route] = True
            self._unbuild(replaced.take(best))
            self._build(first.take(best))
            self._build(second.take(best))

    def _substation_overload(self, units: Ints) -> Floats:
        """What one more turbine in each route would add. A ring counts at the substation of its start."""
        tables = self._tables
        count = len(self._tables.load_room)
        homes = self._node.reshape(self._count, -1)[:, tables.n : tables.n + self._routes + 1] - tables.n
        homes = np.minimum(homes, count - 1) + count * self._trial[:, None]
        loads = np.bincount(homes.ravel(), self._load, count * self._count).reshape(self._count, -1)
        return np.clip(loads - tables.load_room + units[:, None], 0, units[:, None]).take(homes)

    def _outcome(self) -> Outcome:
        tables = self._tables
        is_changed: Bools = self._is_changed.reshape(self._count, -1)
        longest = self._held.reshape(self._count, -1)[:, :-1].max(axis=1)
        is_whole = ~is_changed[:, -1] & (longest <= tables.width - 2)
        trial, row = np.nonzero(is_changed & is_whole[:, None])
        base = self._first_slot[trial]
        slots = np.empty((tables.width, len(trial)), dtype=np.intp)
        slots[0] = base + tables.n + row
        for place in range(1, tables.width):
            slots[place] = base + self._next.take(slots[place - 1])
        node = self._node.reshape(self._count, -1)
        following = self._node.take(self._next.reshape(self._count, -1) + self._first_slot[:, None])
        edges = tables.edge.take(node * (tables.void + 1) + following)
        crossed = self._crossed.take(self._first_edge[:, None] + edges).sum(axis=1)
        crossings = (crossed + tables.outside.take(edges).sum(axis=1)) / 2
        return Outcome(trial, row, self._node.take(slots.T), np.where(is_whole, crossings, np.inf))
