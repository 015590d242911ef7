"""Moves on routes, many at once: relocating, swapping, 2-opt and 2-opt*.

Each makes a node v follow a node u. A stretch that begins at v changes places with one that follows u.
The routes lie in one array, first forwards and then all backwards, so one formula serves every direction.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Ints

# The sizes of the two stretches. Besides these, both may run to the ends of their routes.
_AFTER_U, _FROM_V = np.array([(0, 1), (0, 2), (0, 3), (1, 1), (1, 2), (2, 1), (2, 2)]).T[:, :, None]
_MOVED = 3  # the first kinds only move v's stretch


class Track:
    """All routes in one array. The other arrays say, for each place in it, what its route is like."""

    def __init__(self, routes: list[list[int]], units: Ints) -> None:
        sizes = np.array([len(route) for route in routes])
        forwards = np.concatenate(routes)
        self.half = len(forwards)
        self.nodes: Ints = np.concatenate([forwards, forwards[::-1], forwards[:4], forwards[:4]])
        both = np.concatenate([sizes, sizes[::-1]])
        self.route: Ints = np.repeat(np.append(np.arange(len(routes)), np.arange(len(routes))[::-1]), both)
        self.last: Ints = np.repeat(np.cumsum(both) - 1, both)
        self.first: Ints = self.last + 1 - np.repeat(both, both)
        self.power: Ints = np.cumsum(units[self.nodes])  # up to and with each place
        self.place = np.zeros(len(units), dtype=np.intp)  # of each turbine, forwards
        self.place[forwards] = np.arange(self.half)
        self.starts: Ints = np.cumsum(both) - both

    def mirror(self, place: Ints) -> Ints:
        """The same place on the reversed route."""
        return 2 * self.half - 1 - place


class Moves(NamedTuple):
    """The stretch (u, u_end] changes places with (before_v, v_end]. All are places on a track."""

    u: Ints
    u_end: Ints
    before_v: Ints
    v_end: Ints
    is_tail: Bools

    def select(self, which: Ints | Bools) -> "Moves":
        """Some of the moves."""
        return Moves(
            self.u[which], self.u_end[which], self.before_v[which], self.v_end[which], self.is_tail[which]
        )


def possible_moves(track: Track, u: Ints, v: Ints, is_ring: bool, longest: int) -> Moves:
    """Every move for these pairs of places, with v's route in either direction."""
    u = np.tile(u, 2)
    v = np.append(v, track.mirror(v))
    last_u = track.last[u]
    last_v = track.last[v]
    same_way = (u < track.half) == (v < track.half)
    size_u = last_u - track.first[u] - 1
    size_v = last_v - track.first[v] - 1
    one_route = track.route[u] == track.route[v]
    # All are (kinds of move, pairs), and the tails come last.
    u_end = np.vstack([u + _AFTER_U, last_u])
    v_end = np.vstack([v - 1 + _FROM_V, last_v])
    growth = (v_end - u_end) + (u + 1 - v)
    possible = (u_end < last_u) & (v_end < last_v)
    possible[-1] = is_ring | same_way
    between = (growth <= longest - size_u) & (growth >= size_v - longest)
    if is_ring:
        between &= (growth != 1 - size_u) & (growth != size_v - 1)
    # Within a route: move a stretch elsewhere, or reverse one.
    forwards = np.where(same_way, v, track.mirror(v))
    moved = _FROM_V[:_MOVED] - 1
    within = np.zeros(possible.shape, dtype=bool)
    within[:_MOVED] = (forwards - moved * ~same_way > u + 1) | (forwards + moved * same_way < u)
    possible[-1] |= one_route
    within[-1] = ~same_way & (forwards > u + 1)
    chosen = np.flatnonzero(possible & np.where(one_route, within, between))
    pair = chosen % max(1, len(u))
    return Moves(
        u[pair], u_end.take(chosen), v[pair] - 1, v_end.take(chosen), chosen >= len(_FROM_V) * len(u)
    )


def changed_edges(track: Track, moves: Moves, number: Ints, nothing: int) -> tuple[Ints, Ints]:
    """The edges that each move builds and those that it removes, each as (4, moves)."""
    nodes = track.nodes
    swaps = moves.u_end > moves.u
    inner = ~moves.is_tail
    u = nodes[moves.u]
    after_u = nodes[moves.u + 1]
    before_v = nodes[moves.before_v]
    v = nodes[moves.before_v + 1]
    u_end = nodes[moves.u_end]
    beyond_u = nodes[moves.u_end + 1]
    v_end = nodes[moves.v_end]
    beyond_v = nodes[moves.v_end + 1]
    built = [
        number[u, v],
        number[before_v, np.where(swaps, after_u, beyond_v)],
        np.where(inner, number[v_end, beyond_u], nothing),
        np.where(inner & swaps, number[u_end, beyond_v], nothing),
    ]
    removed = [
        number[u, after_u],
        number[before_v, v],
        np.where(inner, number[v_end, beyond_v], nothing),
        np.where(inner & swaps, number[u_end, beyond_u], nothing),
    ]
    return np.array(built), np.array(removed)


def routes_after(track: Track, moves: Moves, width: int) -> tuple[Ints, Ints]:
    """The routes of u and then those of v, as (2 × moves, width), and their numbers of turbines.

    Where both are one route, the second is empty.
    """
    u, u_end, before_v, v_end, is_tail = moves
    first_u = track.first[u]
    last_u = track.last[u]
    first_v = track.first[before_v]
    last_v = track.last[before_v]
    none = np.zeros_like(u)
    # A route is four pieces of the track, each from a place up to and with another.
    of_u = np.array([(first_u, u), (before_v + 1, v_end), (u_end + 1, last_u), (none + 1, none)])
    of_v = np.array([(first_v, before_v), (u + 1, u_end), (v_end + 1, last_v), (none + 1, none)])
    if (within := track.route[u] == track.route[before_v]).any():
        same_way = (u < track.half) == (before_v < track.half)
        low = np.where(same_way, before_v + 1, track.mirror(v_end))
        high = np.where(same_way, v_end, track.mirror(before_v + 1))
        stretch = (before_v + 1, v_end)
        turn = track.mirror(before_v)
        back = np.array([(first_u, u), stretch, (u + 1, low - 1), (high + 1, last_u)])
        forth = np.array([(first_u, low - 1), (high + 1, u), stretch, (u + 1, last_u)])
        turned = np.array(
            [(first_u, u), (before_v + 1, track.mirror(u + 1)), (turn, last_u), (none + 1, none)]
        )
        of_u = np.where(within, np.where(is_tail, turned, np.where(low > u, back, forth)), of_u)
        empty = np.array([(first_u, first_u), (last_u, last_u), (none + 1, none), (none + 1, none)])
        of_v = np.where(within, empty, of_v)
    starts, stops = np.concatenate([of_u, of_v], axis=2).transpose(1, 0, 2)
    ends = np.cumsum(stops + 1 - starts, axis=0)  # (pieces, routes)
    step = np.minimum(np.arange(width), ends[3, :, None] - 1)
    piece = (
        (step >= ends[0, :, None]).astype(np.intp) + (step >= ends[1, :, None]) + (step >= ends[2, :, None])
    )
    shift = (stops + 1 - ends).T
    return track.nodes[step + np.take_along_axis(shift, piece, axis=1)], ends[3] - 2
