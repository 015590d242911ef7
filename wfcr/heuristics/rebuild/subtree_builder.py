"""A cheap subtree on each of many sets of turbines at once.

Prim's algorithm joins a set, drawn towards the substation as Dijkstra's is. It does not know the steps in
the cables' prices, so single links of the promising subtrees are then moved while that pays.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.tolerances import ROUNDING
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import UNKNOWN, Edges

_SLOT_BITS = 6
MOST_MEMBERS = 1 << _SLOT_BITS  # of a subtree
_SLOT_MASK = MOST_MEMBERS - 1
_JOINED = np.iinfo(np.int32).max
_PULLS = (0.0, 0.1, 0.25)  # the share of a turbine's feeder that a link to it seems longer
_BARRED = 5  # typical links that a link is longer if it may not be built
_MOVES = 2  # of one link, in each subtree that is improved
_LEAST_GAIN = 1e-4  # of the subtree's dearest link


class Subtrees(NamedTuple):
    """A batch of subtrees. Each part is (slots, subtrees), and a slot without a turbine holds the void.

    Attributes:
        members: The turbines.
        parent_slot: Of the turbine that each links to; for the root, its own.
        heads: The node that each links to.
        loads: On each one's link.
    """

    members: Ints
    parent_slot: Ints
    heads: Ints
    loads: Ints

    def select(self, subtrees: Ints) -> "Subtrees":
        """Some of the subtrees."""
        return Subtrees(*(part.take(subtrees, axis=1) for part in self))

    def put(self, subtrees: Ints, new: "Subtrees") -> None:
        """Replace some of the subtrees."""
        for part, new_part in zip(self, new, strict=True):
            part[:, subtrees] = new_part


class SubtreeBuilder:
    """Builds on the nodes of a table of edges, in its numbers.

    A subtree's *home* is the place of a substation, or ``any_home`` for the one nearest to its root.
    """

    def __init__(self, costs: Costs, edges: Edges, surcharge: Floats | float = 0.0) -> None:
        """``surcharge`` is added to the links' lengths. It is (turbines, nodes), and the same both ways."""
        self.any_home = costs.problem.substation_count
        void = edges.void
        self._void = void
        self._size = void + 1
        n = void - self.any_home
        self.units: Ints = np.append(costs.units[edges.nodes], 0)
        self._price = costs.price.copy()
        self._price[0] = self._price[1]
        self._has_one_price = bool(np.ptp(self._price) == 0)
        self._branch_price = costs.problem.branch_price
        self._most_in_links = costs.problem.max_in_links
        self._price_of_a_fault = _BARRED * costs.typical_link
        barred = _BARRED * costs.typical_length
        length = np.zeros((self._size, self._size))
        length[:n, :void] = costs.length[np.ix_(edges.nodes[:n], edges.nodes)] + surcharge
        length += barred * ((edges.number == UNKNOWN) | (edges.faults[edges.number] > 0))
        self._length = length.ravel()
        stations = np.tile(np.arange(n, void)[:, None], self._size)
        self.feeder_heads: Ints = np.vstack([stations, n + length[:, n:void].argmin(axis=1)])
        self._feeder_length = length[np.arange(self._size), self.feeder_heads]
        self._feeder_length[:, void] = np.inf
        inner = length.copy()
        inner[void] = inner[:, void] = 2 * length.max() + barred
        self._inner_length = inner.astype(np.float32).ravel()
        self._keys = self._prim_keys(inner, np.minimum(self._feeder_length[-1], length.max()))
        self.pull_count = len(self._keys) // self._size**2

    def _prim_keys(self, length: Floats, feeder_length: Floats) -> np.ndarray:
        """As (pulls, parents, children), flat. The low bits take two slots, so that min() names them."""
        pulls = np.array(_PULLS[:1] if self._has_one_price else _PULLS)
        weights = length + pulls[:, None, None] * feeder_length[:, None]
        most = (_JOINED >> 2 * _SLOT_BITS) - 1
        return ((weights / weights.max() * most).astype(np.int32) << 2 * _SLOT_BITS).ravel()

    def costs(self, subtrees: Subtrees) -> Floats:
        """What each subtree costs, with a price on the links too many that enter a turbine."""
        lengths = self._length.take(subtrees.members * self._size + subtrees.heads)
        costs: Floats = (lengths * self._price.take(subtrees.loads)).sum(axis=0)
        if self._branch_price or self._most_in_links is not None:
            branching, too_many = self.branching(subtrees)
            costs += branching + self._price_of_a_fault * too_many
        return costs

    def branching(self, subtrees: Subtrees) -> tuple[Floats, Ints]:
        """For each subtree, what its branching costs, and its links into turbines beyond their limit."""
        width, count = subtrees.members.shape
        is_inner = (subtrees.members != self._void) & (subtrees.parent_slot != np.arange(width)[:, None])
        entered = (subtrees.parent_slot * count + np.arange(count))[is_inner]
        in_links = np.bincount(entered, minlength=width * count).reshape(width, count)
        limit = width if self._most_in_links is None else self._most_in_links
        extra_links = np.maximum(in_links - 1, 0).sum(axis=0)
        return self._branch_price * extra_links, np.maximum(in_links - limit, 0).sum(axis=0)

    def build(self, members: Ints, homes: Ints, pulls: Ints, root_surcharge: np.ndarray) -> Subtrees:
        """``members`` and ``root_surcharge`` are (slots, subtrees); the latter is money on a feeder."""
        width, count = members.shape
        column = np.arange(count)
        flat_members = members.ravel()
        loads = self.units.take(flat_members)
        feeder_lengths = self._feeder_length.take(homes * self._size + members)
        feeder_price = self._price.take(loads.reshape(width, count).sum(axis=0)) + ROUNDING
        slot = root_slot = (feeder_lengths * feeder_price + root_surcharge).argmin(axis=0)
        place = root = slot * count + column
        best_keys = np.full(members.shape, _JOINED, dtype=np.int32)
        slot_bits = np.repeat((np.arange(width, dtype=np.int32) << _SLOT_BITS)[:, None], count, axis=1)
        children = pulls * self._size**2 + members
        joins = []
        for _ in range(width - 1):
            slot_bits.put(place, _JOINED)
            best_keys.put(place, _JOINED)
            keys = self._keys.take(flat_members.take(place) * self._size + children)
            keys |= slot_bits
            keys |= slot.astype(np.int32)
            np.minimum(best_keys, keys, out=best_keys)
            least = best_keys.min(axis=0)
            slot = least >> _SLOT_BITS & _SLOT_MASK
            place = slot * count + column
            joins.append((place, least & _SLOT_MASK))
        parent_slot = np.empty(members.size, dtype=np.intp)
        parent_slot[root] = root_slot
        for place, above in reversed(joins):
            loads[above * count + column] += loads.take(place)
            parent_slot[place] = above
        parent_slots = parent_slot.reshape(width, count)
        heads = flat_members.take(parent_slots * count + column)
        heads.put(root, self.feeder_heads[homes, flat_members.take(root)])
        return Subtrees(members, parent_slots, heads, loads.reshape(width, count))

    def improved(self, subtrees: Subtrees) -> Subtrees:
        """After the best moves of single links within each subtree."""
        if self._has_one_price:
            return subtrees
        members, parent_slot, heads, loads = (np.ascontiguousarray(part.T) for part in subtrees)
        count, width = members.shape
        identity = np.eye(width, dtype=np.float32)
        is_on_way = ways_home(parent_slot)
        price = self._price.astype(np.float32)
        active = np.arange(count)
        for _ in range(_MOVES):
            nodes = members[active]
            load = loads[active]
            way = is_on_way[active]
            length = self._length.take(nodes * self._size + heads[active]).astype(np.float32)
            link_price = price.take(load)
            # A move takes its load off the links of its old way, and adds it to those of its new one.
            signs = 1 - 2 * way.astype(np.intp)
            load_after = load[:, None, :] + signs * load[:, :, None]
            price_rise = price.take(load_after, mode="clip") - link_price[:, None]
            change = price_rise * length[:, None] * (1 - identity)
            relief = change * way
            rise = (change - 2 * relief) @ way.transpose(0, 2, 1) + relief.sum(axis=2, keepdims=True)
            new_length = self._inner_length.take(nodes[:, :, None] * self._size + nodes[:, None])
            rise += (new_length - length[:, :, None]) * link_price[:, :, None]
            rise = np.where(way.transpose(0, 2, 1) > 0, np.inf, rise).reshape(len(active), -1)
            pays = rise.min(axis=1) < -_LEAST_GAIN * (length * link_price).max(axis=1)
            tail, head = np.divmod(rise.argmin(axis=1)[pays], width)
            active = active[pays]
            if not len(active):
                break
            way_change = is_on_way[active, head] + identity[tail] - is_on_way[active, tail]
            loads[active] += way_change.astype(np.intp) * loads[active, tail, None]
            is_on_way[active] += is_on_way[active, :, tail][:, :, None] * way_change[:, None]
            parent_slot[active, tail] = head
            heads[active, tail] = members[active, head]
        return Subtrees(members.T, parent_slot.T, heads.T, loads.T)


def ways_home(parent_slot: Ints) -> np.ndarray:
    """From (subtrees, slots) to (subtrees, from, through): 1 if one's power takes the other's link."""
    width = parent_slot.shape[1]
    identity = np.eye(width, dtype=np.float32)
    is_on_way = np.maximum(identity.take(parent_slot, axis=0), identity)
    for _ in range((width - 2).bit_length()):
        is_on_way = np.minimum(is_on_way @ is_on_way, 1)
    return is_on_way
