"""Rings from listed strings: two that share no turbine and don't cross, and the tie between their tips.

Trying a pair costs a few operations on bits, far less than walking the second string again for each first.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, blocks_of, ranges
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.enclosure import Regions
from wfcr.solvers.branch_cut.routes.listed import Listing, Sorted
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN, Prices
from wfcr.solvers.branch_cut.routes.tolls import Tolls

_BLOCK = 100_000  # pairs that are tried at once
_PAIRS_A_STEP = 6


class ListedStrings(NamedTuple):
    """The last axis of each part is the strings. A move is a place among the columns."""

    tip: Ints
    plain_cost: Floats
    cost: Floats  # with the tolls of the string alone
    visited: np.ndarray
    bits: np.ndarray
    moves: Ints


class _Ends(NamedTuple):
    """The strings that may stand at one end of a tie, each with that tie."""

    tie: Ints
    string: Ints


class Closer:
    """``enclosing`` has the rows on enclosures and their prices. The last of the ``columns`` is none."""

    def __init__(
        self,
        prices: Prices,
        columns: Ints,
        strings: ListedStrings,
        tolls: Tolls,
        enclosing: tuple[Rows, Floats],
    ) -> None:
        self._hoods, self._columns, self._strings, self._tolls = prices.hoods, columns, strings, tolls
        self._enclosing, found = enclosing, prices.hoods.network.describe(columns[:-1])
        self._ties = ties = np.flatnonzero(found.load == 0)
        self._tie_ends, self._tie_cost = (
            (found.tail[ties], found.head[ties]),
            prices.plain.take(columns[ties]),
        )
        edge, crossing = self._hoods.crossings(columns[:-1])
        self._crossing = crossing
        # A feeder stands in for the links that a short string lacks.
        self._edges = edge[np.where(strings.moves == NO_COLUMN, strings.moves[0], strings.moves)]
        self._tie_edge = edge[ties]
        if len(enclosing[0]):
            assert self._hoods.enclosures is not None
            rays = self._hoods.enclosures.rays(columns)
            self._rays, self._tie_rays = np.bitwise_xor.reduce(rays[:, strings.moves], axis=1), rays[:, ties]
            leaks = self._hoods.enclosures.leak(columns)
            self._home, self._tie_leaks = found.head[strings.moves[0]], leaks[ties]
            self._leaks = np.asarray(leaks[strings.moves].any(axis=0))

    def rings(self, limit: float, most: int, most_pairs: int, gives_up: bool) -> Listing | None:
        """At most so many: the cheapest, unless it ``gives_up`` then."""
        strings, (left, right) = self._strings, self._ends(limit)
        by_tie = Sorted(right.tie, strings.cost[right.string])
        partners, spent = right.string[by_tie.order], strings.cost[left.string] + self._tie_cost[left.tie]
        first, counts = by_tie.within(left.tie, limit - spent)
        while counts.sum() > most_pairs:
            if gives_up:
                return None
            limit -= (
                0.1 * (limit - (spent[counts > 0] + strings.cost[partners[first[counts > 0]]]).min()) + 1e-3
            )
            first, counts = by_tie.within(left.tie, limit - spent)
        steps = len(left.tie) + len(right.tie) + int(counts.sum()) // _PAIRS_A_STEP
        visited, costs = strings.visited.take(partners, 1), np.zeros(0)
        parts: list[Ints] = [np.zeros((3, 0), dtype=np.intp)]
        for own in blocks_of(counts, _BLOCK):
            check_time()
            place, shared = ranges(first[own], counts[own]), np.uint64(0)
            for mine, theirs in zip(strings.visited, visited, strict=True):
                shared = shared | np.repeat(mine[left.string[own]], counts[own]) & theirs.take(place)
            end = np.repeat(own, counts[own])[apart := np.flatnonzero(shared == 0)]
            rings, cost = self._priced(
                np.stack([left.string[end], left.tie[end], partners[place[apart]]]), limit
            )
            parts.append(rings)
            if len(costs := np.append(costs, cost)) > most:
                if gives_up:
                    return None
                limit = min(limit, np.nextafter(np.partition(costs, most)[most], -np.inf))
                parts, costs = [np.hstack(parts)[:, costs <= limit]], costs[costs <= limit]
        one, tie, other = np.hstack(parts)
        moves = np.vstack([strings.moves.take(one, 1), self._ties[tie], strings.moves.take(other, 1)])
        return Listing(np.ascontiguousarray(self._columns[moves].T), costs, float(limit), steps)

    def _ends(self, limit: float) -> list[_Ends]:
        strings, ends = self._strings, []
        by_tip, cheapest = (
            Sorted(strings.tip, strings.cost),
            np.full(self._hoods.network.turbine_count, np.inf),
        )
        np.minimum.at(cheapest, strings.tip, strings.cost)
        for own, other in (self._tie_ends, self._tie_ends[::-1]):
            first, counts = by_tip.within(own, limit - self._tie_cost - cheapest[other])
            tie, string = np.repeat(np.arange(len(own)), counts), by_tip.order[ranges(first, counts)]
            fits = ~self._hoods.holds(strings.visited, string, other[tie])
            fits &= ~self._crosses(self._tie_edge[None, tie], string)
            ends.append(_Ends(tie[fits], string[fits]))
        return ends

    def _priced(self, rings: Ints, limit: float) -> tuple[Ints, Floats]:
        """Of these (string, tie, string), the rings within the limit, and their costs."""
        strings, (rows, prices), (one, tie, other) = self._strings, self._enclosing, rings
        bits = self._tolls.joined(strings.bits.take(one, 2), strings.bits.take(other, 2))
        cost = strings.plain_cost[one] + self._tie_cost[tie] + strings.plain_cost[other]
        cost += self._tolls.paid(self._tolls.after(bits, self._ties[tie]))
        fits = np.flatnonzero(cost <= limit)
        if len(rows):
            one, tie, other = rings.take(fits, 1)
            held = strings.visited.take(one, 1) | strings.visited.take(other, 1)
            odd = self._rays.take(one, 1) ^ self._tie_rays.take(tie, 1) ^ self._rays.take(other, 1)
            leaks = self._leaks[one] | self._tie_leaks[tie] | self._leaks[other]
            regions = Regions(held, (odd & ~held) * ((self._home[one] == self._home[other]) & ~leaks))
            cost[fits] += np.einsum("r,rk", prices, regions.counted(rows, self._hoods.network.turbine_count))
            fits = fits[cost[fits] <= limit]
        fits = fits[~self._crosses(self._edges.take(rings[0, fits], 1), rings[2, fits])]
        return rings.take(fits, 1), cost[fits]

    def _crosses(self, edges: Ints, string: Ints) -> Bools:
        """Whether any of the edges, which are (edges, strings), crosses its string."""
        crosses = np.zeros(len(string), dtype=bool)
        if self._crossing is not None:
            theirs = self._edges.take(string, 1)
            for row in edges * len(self._crossing):
                crosses |= self._crossing.take(row + theirs).any(axis=0)
        return crosses
