"""Every true route whose reduced cost is small enough to matter (Baldacci, Christofides, Mingozzi, 2008).

All strings grow from the substations together, a link a step. One goes on only while the completion
bounds say that it can still be finished within the limit. Rings are then made of two strings.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Floats, Ints, blocks_of, ranges
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.model.rows import REPEATING
from wfcr.solvers.branch_cut.routes.enumerated import LEAST_CUT, CostGroups, Enumerated, limit_for
from wfcr.solvers.branch_cut.routes.joining import HalfRings, Joiner
from wfcr.solvers.branch_cut.routes.nonrobust_duals import NonrobustDuals
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN, RouteBounds

_BLOCK = 50_000  # extensions that are tried at once
_PAIRS = 40  # of strings that are tried as a ring, for each string
_TRIED = 6  # extensions for each path that may go on
_CUT_SHARE = 0.15  # of the way down to the cheapest path, by which the limit falls while there are too many
_OVERFLOW = 1.3  # times the paths that may go on are gathered before the dearest are dropped


class _Moves:
    """The columns that lead from state to state, by state and then by the least that a route still adds.

    A state is (load, turbine), as a flat number; the last is the start. ``rest`` has a row for each state,
    with the least cost of finishing by the turbines that may still be met.
    """

    def __init__(self, completion: RouteBounds, columns: Ints) -> None:
        network = completion.ng_sets.network
        n = network.turbine_count
        units = network.units
        found = network.describe(columns)
        self.rest = completion.inward.reshape(-1, completion.ng_sets.masks)
        self.start = len(completion.inward) * n
        receiving = (found.load + units[np.minimum(found.head, n - 1)]) * n + found.head
        source = np.where(found.head >= n, self.start, receiving)
        target = found.load * n + found.tail
        self.cost = completion.plain.take(columns)
        self.target = target
        self.turbine = found.tail
        self.is_last = found.load == units[found.tail]
        self.by_state = CostGroups(
            source, np.where(found.load > 0, self.cost + self.rest[target, -1], np.inf)
        )


class _Paths(NamedTuple):
    """The last axis of each part is the paths."""

    state: Ints
    cost: Floats  # without non-robust duals
    least: Floats  # of a whole route that begins so
    dual_charge: Floats
    visited: np.ndarray  # words, with a bit for each turbine
    bits: np.ndarray  # of the non-robust duals
    moves: Ints

    def select(self, which: Ints) -> "_Paths":
        return _Paths(*(np.take(part, which, -1) for part in self))

    def within(self, limit: float) -> "_Paths":
        if self.least.max(initial=limit) <= limit:
            return self
        return self.select(np.flatnonzero(self.least <= limit))

    @staticmethod
    def join(parts: list["_Paths"]) -> "_Paths":
        return _Paths(*(np.concatenate(pieces, axis=-1) for pieces in zip(*parts, strict=True)))


def _limit_for(costs: list[Floats], most: int, limit: float) -> float:
    """The limit, lowered until no more than so many of these costs are within it."""
    if sum(map(len, costs)) <= most:
        return limit
    return min(limit, limit_for(np.concatenate(costs), most))


class RouteEnumerator:
    """Enumerates strings and rings by extending paths, and prunes by completion bounds."""

    def __init__(self, completion: RouteBounds, limit: float) -> None:
        rows = completion.rows
        duals = completion.duals
        self._completion = completion
        self._ng_sets = completion.ng_sets
        self._limit = limit
        network = completion.ng_sets.network
        self._halves = list(dict.fromkeys([completion, completion.other_string]))
        columns = np.flatnonzero(completion.columns_within(limit))
        self._columns = columns
        self._nonrobust = NonrobustDuals.of(rows, duals, network.describe(columns))
        enclosing = (rows.trait != 0) & (rows.trait != REPEATING) & (duals < 0)
        self._enclosing = rows.select(enclosing), -duals[enclosing]
        self._edge, self._crossing = self._ng_sets.crossings(columns)

    def routes(self, most: int, most_strings: int, gives_up: bool = False) -> Enumerated | None:
        """At most so many paths go on from each step: the cheapest, unless it ``gives_up`` then."""
        limit = self._limit
        steps = 0
        by_half = []
        most_kept = most_strings if self._ng_sets.is_ring or not gives_up else most
        for half in self._halves:
            self._moves = _Moves(half, self._columns)
            if (found := self._strings(limit, most_kept, gives_up)) is None:
                return None
            strings, limit, half_steps = found
            by_half.append(strings)
            steps += half_steps
        strings = _Paths.join(by_half)
        columns = np.append(self._columns, NO_COLUMN).astype(np.int32)
        costs = strings.cost + strings.dual_charge
        if not self._ng_sets.is_ring:
            return Enumerated(columns[strings.moves.T[costs <= limit]], costs[costs <= limit], limit, steps)
        n = self._ng_sets.network.turbine_count
        tips = np.concatenate([half * n + paths.state % n for half, paths in enumerate(by_half)])
        halves = HalfRings(tips, strings.cost, costs, strings.visited, strings.bits, strings.moves)
        joiner = Joiner(self._completion, columns, halves, self._nonrobust, self._enclosing)
        rings = joiner.rings(limit, most, _PAIRS * most_strings, gives_up)
        return rings and rings._replace(steps=steps + rings.steps)

    def _strings(self, limit: float, most: int, gives_up: bool) -> tuple[_Paths, float, int] | None:
        moves = self._moves
        steps = 0
        zero = np.zeros(1)
        nobody = np.zeros_like(self._ng_sets.bit[:, :1])
        nowhere = np.zeros((0, 1), dtype=np.int32)
        paths = _Paths(np.array([moves.start]), zero, zero, zero, nobody, self._nonrobust.at_start, nowhere)
        strings = [self._padded(paths.select(np.zeros(0, dtype=np.intp)))]
        while len(paths.state):
            first, counts = moves.by_state.within(paths.state, limit - paths.cost - paths.dual_charge)
            while counts.sum() > _TRIED * most:
                if gives_up:
                    return None
                limit -= _CUT_SHARE * (limit - paths.least.min()) + LEAST_CUT
                first, counts = moves.by_state.within(paths.state, limit - paths.cost - paths.dual_charge)
            steps += int(counts.sum())
            parts = []
            kept = 0
            for block in blocks_of(counts, _BLOCK):
                path = np.repeat(block, counts[block])
                parts.append(self._extended(paths, path, ranges(first[block], counts[block]), limit))
                kept += len(parts[-1].least)
                if kept > _OVERFLOW * most:
                    if gives_up:
                        return None
                    limit = _limit_for([part.least for part in parts], most, limit)
                    parts = [part.within(limit) for part in parts]
                    kept = most
            is_last = [moves.is_last[part.moves[-1]] for part in parts]
            strings += [
                self._padded(part.select(np.flatnonzero(ends_here)))
                for part, ends_here in zip(parts, is_last, strict=True)
                if ends_here.any()
            ]
            lower = _limit_for([part.least for part in strings], most, limit)
            if lower < limit and gives_up:
                return None
            limit = lower
            going_on = [
                part.select(np.flatnonzero(~ends_here & (part.least <= limit)))
                for part, ends_here in zip(parts, is_last, strict=True)
            ]
            paths = _Paths.join(going_on)
            del parts, going_on  # they are large
        return _Paths.join([part.within(limit) for part in strings]), float(limit), steps

    def _padded(self, paths: _Paths) -> _Paths:
        lacking = self._ng_sets.longest - len(paths.moves)
        return paths._replace(moves=np.pad(paths.moves, ((0, lacking), (0, 0)), constant_values=NO_COLUMN))

    def _extended(self, paths: _Paths, path: Ints, place: Ints, limit: float) -> _Paths:
        """Each path by its move, unless it meets a turbine again, crosses itself or costs too much."""
        check_time()
        moves = self._moves
        ng_sets = self._ng_sets
        move = self._moves.by_state.order[place]
        is_new = np.flatnonzero(~ng_sets.holds(paths.visited, path, moves.turbine[move]))
        path = path[is_new]
        move = move[is_new]
        state = moves.target[move]
        turbine = moves.turbine[move]
        cost = paths.cost[path] + moves.cost[move]
        # The bounds may charge the next link for a dual that this one completes, so that counts a step later.
        unmet = ng_sets.unmet(paths.visited, path, turbine)
        least = cost + paths.dual_charge[path] + moves.rest.take(state * ng_sets.masks + unmet)
        stays = np.flatnonzero(least <= limit)
        before = paths.moves.take(path[stays], 1)
        fits = np.ones(len(stays), dtype=bool)
        if self._crossing is not None:
            row = self._edge[move[stays]] * len(self._crossing)
            for earlier in before[:-1]:
                fits &= ~self._crossing.take(row + self._edge.take(earlier))
        uncrossed = np.flatnonzero(fits)
        stays = stays[uncrossed]
        bits = self._nonrobust.after(paths.bits.take(path[stays], 2), move[stays])
        visited = paths.visited.take(path[stays], 1) | ng_sets.bit.take(turbine[stays], 1)
        steps = np.vstack([before.take(uncrossed, 1), move[stays].astype(np.int32)])
        return _Paths(
            state[stays], cost[stays], least[stays], self._nonrobust.paid(bits), visited, bits, steps
        )
