"""Every subtree whose reduced cost is small enough to matter.

Trees grow from the leaves, by load: a tree is a lighter one with the same root, and one more link into it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, blocks_of, ranges
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.routes.enumerated import LEAST_CUT, CostGroups, Enumerated, limit_for
from wfcr.solvers.branch_cut.routes.nonrobust_duals import NonrobustDuals
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN
from wfcr.solvers.branch_cut.routes.subtree_bounds import SubtreeBounds

_BLOCK = 50_000  # pairs that are tried at once
_TRIED = 10  # pairs for each tree that may be kept
_CUT_SHARE = 0.1  # of the way down to the best bound, by which the limit falls while there are too many


class _Trees(NamedTuple):
    """Trees of one load. The last axis of each part is the trees."""

    root: Ints  # the node that gathers the load
    child: Ints  # the turbine that the root's last link comes from
    plain_cost: Floats
    cost: Floats  # with non-robust duals; the root counts in none until it sends
    least: Floats  # of a whole subtree that holds it
    held: np.ndarray  # words, with a bit for each turbine
    bits: np.ndarray  # of the non-robust duals
    moves: Ints  # places among the columns

    def select(self, which: Ints) -> "_Trees":
        return _Trees(*(np.take(part, which, -1) for part in self))

    def padded(self, width: int) -> "_Trees":
        lacking = np.full((width - len(self.moves), len(self.root)), NO_COLUMN, dtype=np.int32)
        if len(lacking):
            return self._replace(moves=np.vstack([self.moves, lacking]))
        return self

    @staticmethod
    def join(parts: list["_Trees"]) -> "_Trees":
        width = max(len(part.moves) for part in parts)
        padded = [part.padded(width) for part in parts]
        return _Trees(*(np.concatenate(pieces, -1) for pieces in zip(*padded, strict=True)))


class _TooMany(Exception):
    pass


class SubtreeEnumerator:
    """Enumerates subtrees from the leaves upwards, and prunes by completion bounds."""

    def __init__(self, completion: SubtreeBounds, limit: float) -> None:
        self._completion = completion
        self._ng_sets = completion.ng_sets
        self._limit = limit
        self._steps = 0
        self._columns = np.flatnonzero(completion.columns_within(limit))
        self._links = completion.ng_sets.network.describe(self._columns)
        self._cost = completion.plain.take(self._columns)
        self._edge, self._crossing = self._ng_sets.crossings(self._columns)
        self._nonrobust = NonrobustDuals.of(completion.rows, completion.duals, self._links)

    def routes(self, most: int, most_trees: int, gives_up: bool = False) -> Enumerated | None:
        """At most so many subtrees, and trees of a load: the cheapest, unless it ``gives_up`` then."""
        ng_sets = self._ng_sets
        units = self._ng_sets.network.units
        self._gives_up = gives_up
        self._most = most_trees
        gathered: dict[int, _Trees] = {}
        sent: dict[int, _Trees] = {}
        found = self._leaves(np.zeros(0, dtype=np.intp)).padded(ng_sets.width)
        try:
            for load in range(1, int(ng_sets.loads[-1]) + 1):
                trees = self._leaves(np.flatnonzero(units == load))
                grown = [
                    part
                    for last_load in range(1, load)
                    for part in self._grown(gathered[load - last_load], sent[last_load], load)
                ]
                trees = self._fewer(_Trees.join([trees, *grown]), most_trees)
                gathered[load] = trees
                sent[load] = self._fewer(_Trees.join(self._sent(trees, load, home=False)), most_trees)
                found = self._fewer(_Trees.join([found, *self._sent(trees, load, home=True)]), most)
        except _TooMany:
            return None
        columns = np.append(self._columns, NO_COLUMN).astype(np.int32)
        routes = np.ascontiguousarray(columns[found.moves].T)
        return Enumerated(routes, found.least, float(self._limit), self._steps)

    def _leaves(self, turbines: Ints) -> _Trees:
        zero = np.zeros(len(turbines))
        bits = self._nonrobust.at_start.repeat(len(turbines), 2)
        least = self._completion.rest[self._ng_sets.network.units[turbines], turbines, -1]
        nothing = np.zeros((0, len(turbines)), dtype=np.int32)
        no_child = np.full_like(turbines, -1)
        return _Trees(turbines, no_child, zero, zero, least, self._ng_sets.bit[:, turbines], bits, nothing)

    def _fewer(self, trees: _Trees, most: int) -> _Trees:
        if np.count_nonzero(trees.least <= self._limit) > most:
            if self._gives_up:
                raise _TooMany
            self._limit = limit_for(trees.least, most)
        stays = np.flatnonzero(trees.least <= self._limit)
        return trees if len(stays) == len(trees.least) else trees.select(stays)

    def _pairs(self, items: CostGroups, groups: Ints, spent: Floats) -> Iterator[tuple[Ints, Ints]]:
        """In blocks: each of the groups, with every item of it that fits beside what is spent."""
        first, counts = items.within(groups, self._limit - spent)
        while counts.sum() > _TRIED * self._most:
            if self._gives_up:
                raise _TooMany
            self._limit -= _CUT_SHARE * (self._limit - self._completion.best) + LEAST_CUT
            first, counts = items.within(groups, self._limit - spent)
        self._steps += int(counts.sum())
        for block in blocks_of(counts, _BLOCK):
            check_time()
            yield np.repeat(block, counts[block]), items.order[ranges(first[block], counts[block])]

    def _sent(self, trees: _Trees, load: int, home: bool) -> list[_Trees]:
        """Each tree with a link out: to a substation, or else to a turbine."""
        links = self._links
        ng_sets = self._ng_sets
        rest = self._completion.rest
        parts = []
        head = np.minimum(links.head, len(ng_sets.near) - 1)
        usable = links.load == load
        usable &= (links.head >= len(ng_sets.near)) == home
        state = (load + ng_sets.network.units[head]) * len(ng_sets.near) + head
        beyond = 0 if home else rest.take((state + 1) * ng_sets.masks - 1, mode="clip")
        by_tail = CostGroups(links.tail, np.where(usable, self._cost + beyond, np.inf))
        for tree, link in self._pairs(by_tail, trees.root, trees.cost):
            least = trees.cost[tree] + self._cost[link]
            if not home:
                least += rest.take(state[link] * ng_sets.masks + ng_sets.unmet(trees.held, tree, head[link]))
                least[ng_sets.holds(trees.held, tree, head[link])] = np.inf
            fits = np.flatnonzero(least <= self._limit)
            senders = trees.select(tree[fits])
            link = link[fits]
            least = least[fits]
            bits = self._nonrobust.after(senders.bits, link)
            plain = senders.plain_cost + self._cost[link]
            cost = plain + self._nonrobust.paid(bits)
            moves = np.vstack([senders.moves, link.astype(np.int32)])
            least += cost - senders.cost - self._cost[link]
            if home:
                least[self._cross_themselves(moves)] = np.inf
            sent = _Trees(links.head[link], senders.root, plain, cost, least, senders.held, bits, moves)
            parts.append(sent.select(np.flatnonzero(least <= self._limit)))
        return parts

    def _cross_themselves(self, moves: Ints) -> Bools:
        crosses = np.zeros(moves.shape[1], dtype=bool)
        if self._crossing is not None:
            edges = self._edge.take(np.where(moves == NO_COLUMN, moves[-1], moves))
            for place in range(1, len(edges)):
                crosses |= self._crossing.take(edges[place] * len(self._crossing) + edges[:place]).any(axis=0)
        return crosses

    def _grown(self, trees: _Trees, arriving: _Trees, load: int) -> list[_Trees]:
        """Each tree with one more link into its root, from a later turbine than its others."""
        ng_sets = self._ng_sets
        rest = self._completion.rest[load]
        parts = []
        most_links = max(0, load // int(ng_sets.network.units.min()) - 1)
        unmet = ng_sets.unmet(trees.held, np.arange(len(trees.root)), trees.root)
        spent = trees.cost + rest[trees.root, unmet]
        for tree, other in self._pairs(CostGroups(arriving.root, arriving.cost), trees.root, spent):
            shared = (trees.held.take(tree, 1) & arriving.held.take(other, 1)).any(axis=0)
            fits = np.flatnonzero(~shared & (arriving.child[other] > trees.child[tree]))
            one = trees.select(tree[fits])
            two = arriving.select(other[fits])
            held = one.held | two.held
            plain = one.plain_cost + two.plain_cost
            bits = self._nonrobust.joined(one.bits, two.bits)
            cost = plain + self._nonrobust.paid(bits)
            least = cost + rest[one.root, ng_sets.unmet(held, np.arange(len(fits)), one.root)]
            moves = np.vstack([one.moves, two.moves])
            if len(moves) > most_links:  # with unequal loads, both may be padded
                moves = np.sort(moves, axis=0)[len(moves) - most_links :]
            grown = _Trees(one.root, two.child, plain, cost, least, held, bits, moves)
            parts.append(grown.select(np.flatnonzero(least <= self._limit)))
        return parts
