"""Rings from enumerated strings: two that share no turbine and don't cross, and the tie between their tips.

Trying a pair costs a few operations on bits, far less than walking the second string again for each first.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, blocks_of, ranges
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.routes.enclosure import Regions
from wfcr.solvers.branch_cut.routes.enumerated import LEAST_CUT, CostGroups, Enumerated, limit_for
from wfcr.solvers.branch_cut.routes.nonrobust_duals import NonrobustDuals
from wfcr.solvers.branch_cut.routes.pricing import RouteBounds

_BLOCK = 100_000  # pairs that are tried at once
_PAIRS_A_STEP = 6
_LEAST_BLOCK_SHARE = 20  # a block may always try one in so many of the pairs allowed
_CUT_SHARE = 0.1  # of the way down to the cheapest pair, by which the limit falls while there are too many


class HalfRings(NamedTuple):
    """Strings that may be half of a ring. Each part's last axis is the strings; a move is a column's place.

    Where a ring's two strings have different prices, the tips of second strings count on after the turbines.
    """

    tip: Ints
    plain_cost: Floats
    cost: Floats  # with the non-robust duals of the string alone
    visited: np.ndarray
    bits: np.ndarray
    moves: Ints


class Joiner:
    """Joins pairs of strings by a tie into rings.

    ``enclosing`` has the rows on enclosures and their prices. The last of the ``columns`` is none.
    """

    def __init__(
        self,
        completion: RouteBounds,
        columns: Ints,
        strings: HalfRings,
        nonrobust: NonrobustDuals,
        enclosing: tuple[Rows, Floats],
    ) -> None:
        self._ng_sets = completion.ng_sets
        self._columns = columns
        self._strings = strings
        self._nonrobust = nonrobust
        self._enclosing = enclosing
        found = completion.ng_sets.network.describe(columns[:-1])
        ties = np.flatnonzero(found.load == 0)
        self._tie_ends = found.tail[ties], found.head[ties]
        if completion.other_string is not completion:  # either end may then be on the first string
            tails, heads = self._tie_ends
            self._tie_ends = (
                np.append(tails, heads),
                completion.ng_sets.network.turbine_count + np.append(heads, tails),
            )
            ties = np.tile(ties, 2)
        self._ties = ties
        self._tie_cost = completion.plain.take(columns[ties])
        edge, self._crossing = self._ng_sets.crossings(columns[:-1])
        # A feeder stands in for the links that a short string lacks.
        self._edges = np.array(
            [edge[np.where(move < 0, strings.moves[0], move)].astype(np.int32) for move in strings.moves]
        )
        self._tie_edge = edge[ties]
        if len(enclosing[0]):
            assert self._ng_sets.enclosures is not None
            rays = self._ng_sets.enclosures.rays(columns)
            leaks = self._ng_sets.enclosures.leak(columns)
            self._rays = reduce(np.bitwise_xor, (rays.take(move, 1) for move in strings.moves))
            self._leaks = reduce(np.logical_or, (leaks.take(move) for move in strings.moves))
            self._home = found.head[strings.moves[0]]
            self._tie_rays = rays[:, ties]
            self._tie_leaks = leaks[ties]

    def rings(self, limit: float, most: int, most_pairs: int, gives_up: bool) -> Enumerated | None:
        """At most so many: the cheapest, unless it ``gives_up`` then."""
        found: Ints = np.zeros((3, 0), dtype=np.intp)
        costs = np.zeros(0)
        self._limit = limit
        self._steps = 0
        for rings in self._pairs(most_pairs):
            rings, cost = self._priced(rings)
            found = np.hstack([found, rings])
            costs = np.append(costs, cost)
            if len(costs) > most:
                self._limit = min(self._limit, limit_for(costs, most))
                found = found[:, costs <= self._limit]
                costs = costs[costs <= self._limit]
            if gives_up and self._limit < limit:
                return None
        one, tie, other = found
        moves = self._strings.moves
        routes = self._columns[np.vstack([moves.take(one, 1), self._ties[tie], moves.take(other, 1)])]
        return Enumerated(np.ascontiguousarray(routes.T), costs, float(self._limit), self._steps)

    def _pairs(self, most: int) -> Iterator[Ints]:
        """In blocks: (string, tie, string) that share no turbine, and may be within the limit."""
        strings = self._strings
        tails, heads = self._tie_ends
        tried = 0
        by_tip = CostGroups(strings.tip, strings.cost)
        cheapest = np.full(2 * self._ng_sets.network.turbine_count, np.inf)
        np.minimum.at(cheapest, strings.tip, strings.cost)
        sizes = sum(
            by_tip.within(a, self._limit - self._tie_cost - cheapest[b])[1]
            for a, b in ((tails, heads), (heads, tails))
        )
        for ties in blocks_of(np.asarray(sizes), _BLOCK):
            tie, string = self._ends(by_tip, ties, tails, heads, cheapest)
            their_tie, partners = self._ends(by_tip, ties, heads, tails, cheapest)
            by_tie = CostGroups(their_tie, strings.cost[partners])
            spent = strings.cost[string] + self._tie_cost[tie]
            partners = partners[by_tie.order]
            visited = strings.visited.take(partners, 1)
            first, counts = by_tie.within(tie, self._limit - spent)
            while counts.sum() > max(most - tried, most // _LEAST_BLOCK_SHARE):
                least = (spent[counts > 0] + strings.cost[partners[first[counts > 0]]]).min()
                self._limit -= _CUT_SHARE * (self._limit - least) + LEAST_CUT
                first, counts = by_tie.within(tie, self._limit - spent)
            tried += int(counts.sum())
            self._steps += len(tie) + len(partners) + int(counts.sum()) // _PAIRS_A_STEP
            for block in blocks_of(counts, _BLOCK):
                check_time()
                place = ranges(first[block], counts[block])
                shared = np.uint64(0)
                for mine, theirs in zip(strings.visited, visited, strict=True):
                    shared = shared | np.repeat(mine[string[block]], counts[block]) & theirs.take(place)
                apart = np.flatnonzero(shared == 0)
                end = np.repeat(block, counts[block])[apart]
                yield np.stack([string[end], tie[end], partners[place[apart]]])

    def _ends(
        self, by_tip: CostGroups, ties: Ints, near_tip: Ints, other: Ints, cheapest: Floats
    ) -> tuple[Ints, Ints]:
        """The strings that may stand at one end of these ties, each with its tie."""
        headroom = self._limit - self._tie_cost[ties] - cheapest[other[ties]]
        first, counts = by_tip.within(near_tip[ties], headroom)
        tie = np.repeat(ties, counts)
        string = by_tip.order[ranges(first, counts)]
        other_tip = other[tie] % self._ng_sets.network.turbine_count
        fits = ~self._ng_sets.holds(self._strings.visited, string, other_tip)
        fits &= ~self._crosses(self._tie_edge[None, tie], string)
        return tie[fits], string[fits]

    def _priced(self, rings: Ints) -> tuple[Ints, Floats]:
        """Of these (string, tie, string), the rings within the limit, and their costs."""
        strings = self._strings
        rows, prices = self._enclosing
        one, tie, other = rings
        bits = self._nonrobust.joined(strings.bits.take(one, 2), strings.bits.take(other, 2))
        cost = strings.plain_cost[one] + self._tie_cost[tie] + strings.plain_cost[other]
        cost += self._nonrobust.paid(self._nonrobust.after(bits, self._ties[tie]))
        fits = np.flatnonzero(cost <= self._limit)
        if len(rows):
            one, tie, other = rings.take(fits, 1)
            held = strings.visited.take(one, 1) | strings.visited.take(other, 1)
            odd = self._rays.take(one, 1) ^ self._tie_rays.take(tie, 1) ^ self._rays.take(other, 1)
            leaks = self._leaks[one] | self._tie_leaks[tie] | self._leaks[other]
            has_inside = (self._home[one] == self._home[other]) & ~leaks
            regions = Regions(held, np.where(has_inside, odd & ~held, np.uint64(0)))
            is_counted = regions.counted(rows, self._ng_sets.network.turbine_count)
            cost[fits] += np.einsum("r,rk", prices, is_counted)
            fits = fits[cost[fits] <= self._limit]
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
