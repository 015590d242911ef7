"""Every true route whose reduced cost is small enough to matter (Baldacci, Christofides, Mingozzi, 2008).

All paths grow from the substations together, a link a step. A path goes on only while the tables of the
pricing say that it can still be finished within the limit.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, ranges, sums_by
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN, Prices

_END = -1  # the state after a route's last column
_BLOCK = 50_000  # extensions that are tried at once
_TRIED = 6  # extensions for each path that may go on


class _Moves:
    """The columns that lead from state to state, by state and then by the least that a route still adds.

    A state is (on the way back, load, turbine), as a flat number; the last is the start. ``rest`` has a
    row for each state, with the least cost of finishing by the turbines that may still be met.
    """

    def __init__(self, prices: Prices, columns: Ints) -> None:
        network, is_ring = prices.hoods.network, prices.hoods.is_ring
        n, units, found = network.turbine_count, network.units, network.describe(columns)
        tail, head, load = found.tail, np.minimum(found.head, n - 1), found.load
        size, is_feeder, is_tie = len(prices.outward) * n, found.head >= n, load == 0
        self.start, self.turbine_count = 2 * size, n
        sending, receiving = load * n + tail, (load + units[head]) * n + head
        source, target = np.where(is_feeder, self.start, receiving), sending
        self.is_last = ~is_tie & (load == units[tail]) & (not is_ring)
        if is_ring:
            source = np.append(np.where(is_tie, units[tail] * n + tail, source), size + sending[~is_tie])
            back = size + receiving
            target = np.append(np.where(is_tie, back, target), np.where(is_feeder, _END, back)[~is_tie])
            columns, self.is_last = np.append(columns, columns[~is_tie]), target == _END
        masks = prices.hoods.masks
        tables = prices.inward.reshape(-1, masks), prices.outward.reshape(-1, masks), np.zeros((1, masks))
        self.rest = np.concatenate(tables)
        cost = prices.reduced.take(columns)
        least = cost + self.rest[target, -1]
        order = np.flatnonzero(np.isfinite(least))
        order = order[np.lexsort((least[order], source[order]))]
        self.column, self.cost, self.target = columns[order], cost[order], target[order]
        self.is_last, source, least = self.is_last[order], source[order], least[order]
        self.turbine = self.target % n
        self._lowest, self._span = least.min(initial=0), np.ptp(np.append(least, 0)) + 2
        self._keys = source * self._span + least - self._lowest
        self._first = np.searchsorted(source, np.arange(self.start + 1))

    def within(self, state: Ints, room: Floats) -> tuple[Ints, Ints]:
        """For each path, its first move, and how many may fit into the room that it has left."""
        room = np.clip(room - self._lowest + 1e-4, -0.5, self._span - 1)
        return self._first[state], np.searchsorted(self._keys, state * self._span + room) - self._first[state]


class Tolls:
    """What the rounded rows charge a route, kept track of along its way by two bits for each row.

    A row is paid once both bits are set. A column of weight 1 sets both, one of a half the first and then
    the second, a heavier one the first, and a lighter one the second.
    """

    def __init__(self, weights: np.ndarray, prices: Floats) -> None:
        """``weights`` is (rows, moves)."""
        padding = (0, -len(prices) % 64 if len(prices) else 64)
        weights, prices = np.pad(weights, (padding, (0, 0))).T, np.pad(prices, padding)

        def bits(has: Bools) -> np.ndarray:
            return np.ascontiguousarray(np.packbits(has, axis=1, bitorder="little")).view(np.uint64)

        self._first, self._half = bits(weights >= 0.5), bits(weights == 0.5)
        self._second = bits((weights > 0.999) | ((weights > 0) & (weights < 0.5)))
        self._of_byte = prices.reshape(-1, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
        self.words = self._first.shape[1]

    def after(
        self, first: np.ndarray, second: np.ndarray, move: Ints
    ) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Both bits after these moves, and what is newly paid."""
        paid = first & second
        second = second | self._second.take(move, 0) | first & self._half.take(move, 0)
        first = first | self._first.take(move, 0)
        new = (first & second ^ paid).view(np.uint8)
        where = np.flatnonzero(new != 0)
        path, byte = np.divmod(where, new.shape[1])
        return first, second, sums_by(path, self._of_byte[byte, new.take(where)], len(move))


class _Paths(NamedTuple):
    state: Ints
    cost: Floats
    least: Floats  # of a whole route that begins so
    visited: np.ndarray  # (paths, bytes), a bit for each turbine
    first: np.ndarray  # the bits of the tolls
    second: np.ndarray
    moves: Ints  # (paths, steps so far)

    def select(self, which: Ints) -> "_Paths":
        return _Paths(*(np.take(part, which, 0) for part in self))


class Listing(NamedTuple):
    """``routes`` is (routes, width). Every route that it lacks costs ``complete_to`` or more."""

    routes: Ints
    costs: Floats
    complete_to: float
    steps: int  # extensions that were tried


class Lister:
    """``rounded`` are the LP's rounded rows, and ``duals`` theirs; ``prices`` leave them out."""

    def __init__(self, prices: Prices, limit: float, rounded: Rows, duals: Floats) -> None:
        self._hoods, self._limit, network = prices.hoods, limit, prices.hoods.network
        columns = np.flatnonzero(prices.through_columns <= limit)
        self._moves = _Moves(prices, columns)
        weights = rounded.select(duals < 0).matrix(network.describe(columns)).astype(np.float32)
        self._tolls = Tolls(weights[:, np.searchsorted(columns, self._moves.column)], -duals[duals < 0])
        self._edge, self._crossing = self._hoods.crossings(self._moves.column)

    def routes(self, most: int, gives_up: bool = False) -> Listing | None:
        """At most so many paths go on from each step: the cheapest, unless it ``gives_up`` then."""
        moves, complete_to, steps = self._moves, self._limit, 0
        nobody = np.zeros((1, -(-moves.turbine_count // 8)), dtype=np.uint8)
        unpaid, nowhere = np.zeros((1, self._tolls.words), dtype=np.uint64), np.zeros((1, 0), dtype=np.int32)
        paths = _Paths(np.array([moves.start]), np.zeros(1), np.zeros(1), nobody, unpaid, unpaid, nowhere)
        routes, costs = np.zeros((0, self._hoods.width), dtype=np.int32), np.zeros(0)
        while len(paths.state):
            limit = self._limit
            first, counts = moves.within(paths.state, limit - paths.cost)
            while counts.sum() > _TRIED * most:
                if gives_up:
                    return None
                limit -= 0.15 * (limit - paths.least.min()) + 1e-3
                first, counts = moves.within(paths.state, limit - paths.cost)
            steps += counts.sum()
            blocks = np.split(
                np.arange(len(counts)), np.flatnonzero(np.diff(np.cumsum(counts) // _BLOCK)) + 1
            )
            parts = [
                self._extended(paths, np.repeat(own, counts[own]), ranges(first[own], counts[own]), limit)
                for own in blocks
            ]
            paths = parts[0] if len(parts) == 1 else _Paths(*map(np.concatenate, zip(*parts, strict=True)))
            if (is_last := moves.is_last[paths.moves[:, -1]]).any():
                finished = moves.column[paths.moves[is_last]]
                padding = (0, 0), (0, routes.shape[1] - finished.shape[1])
                routes = np.vstack(
                    [routes, np.pad(finished, padding, constant_values=NO_COLUMN).astype(np.int32)]
                )
                costs = np.append(costs, paths.cost[is_last])
            for least in (costs, paths.least[~is_last]):
                if len(least) > most:
                    if gives_up:
                        return None
                    limit = min(limit, np.nextafter(np.partition(least, most)[most], -np.inf))
            paths, complete_to = (
                paths.select(np.flatnonzero(~is_last & (paths.least <= limit))),
                min(complete_to, limit),
            )
        return Listing(routes, costs, float(complete_to), int(steps))

    def _extended(self, paths: _Paths, path: Ints, move: Ints, limit: float) -> _Paths:
        """Each path by its move, unless it meets a turbine again, crosses itself or costs too much."""
        check_time()
        moves, visited = self._moves, paths.visited

        def has_met(turbine: Ints) -> Ints:
            return visited.take(path * visited.shape[1] + (turbine >> 3)) >> (turbine & 7) & 1

        is_new = (moves.target[move] == _END) | (has_met(moves.turbine[move]) == 0)
        path, move = path[is_new], move[is_new]
        first, second, toll = self._tolls.after(paths.first.take(path, 0), paths.second.take(path, 0), move)
        cost = paths.cost[path] + moves.cost[move] + toll
        fits = np.flatnonzero(cost + moves.rest[:, -1][moves.target[move]] <= limit)
        path, move, cost = path[fits], move[fits], cost[fits]
        state, turbine, met = moves.target[move], moves.turbine[move], np.zeros(len(path), dtype=np.intp)
        for place, neighbours in enumerate(self._hoods.remembered.T):
            met |= has_met(neighbours[turbine]) << place
        least = cost + moves.rest[state, self._hoods.masks - 1 - met]
        stays = np.flatnonzero(least <= limit)
        before = paths.moves.take(path[stays], 0)
        if self._crossing is not None:
            pairs = self._edge[move[stays], None] * len(self._crossing) + self._edge.take(before[:, :-1])
            is_plain = ~self._crossing.take(pairs).any(axis=1)
            stays, before = stays[is_plain], before[is_plain]
        visited, turbine, fits = visited.take(path[stays], 0), turbine[stays], fits[stays]
        visited[np.arange(len(stays)), turbine >> 3] |= (1 << (turbine & 7)).astype(np.uint8)
        steps = np.column_stack([before, move[stays].astype(np.int32)])
        return _Paths(
            state[stays], cost[stays], least[stays], visited, first.take(fits, 0), second.take(fits, 0), steps
        )
