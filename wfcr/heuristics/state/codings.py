"""The genes of a tree: its successors, which need repair, or its Prüfer code, which does not."""

import heapq

import numpy as np

from wfcr.core.problem.layout import has_cycle
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.heuristics.state.cost import Costs

_NEAR = 12  # turbines that a repair may link to
_TRIED = 8  # its shortest links, which are tried for crossings
_BARRED = 1e3  # times the longest link
_LEAST_FACTOR = 0.7  # of the random ones by which a rounding weighs the links


def to_pruefer(successor: Ints) -> Ints:
    """Take away the lowest leaf again and again, and note its successor. The last is a substation."""
    n = len(successor)
    heads = successor.tolist()
    children = np.bincount(successor, minlength=n).tolist()
    leaves = [turbine for turbine in range(n) if not children[turbine]]
    code = []
    while leaves:
        head = heads[heapq.heappop(leaves)]
        code.append(head)
        children[head] -= 1
        if head < n and not children[head]:
            heapq.heappush(leaves, head)
    return np.array(code)


def from_pruefer(code: Ints) -> Ints:
    """Any code that ends in a substation gives a forest."""
    n = len(code)
    children = np.bincount(code, minlength=n).tolist()
    leaves = [turbine for turbine in range(n) if not children[turbine]]
    successor = [0] * n
    for head in code.tolist():
        successor[heapq.heappop(leaves)] = head
        children[head] -= 1
        if head < n and not children[head]:
            heapq.heappush(leaves, head)
    return np.array(successor)


def turn_towards(successor: Ints, turbine: int, target: int, root: int) -> None:
    """Link ``turbine`` to ``target``, and reverse the links between it and its old ``root``."""
    while True:
        onward = int(successor[turbine])
        successor[turbine] = target
        if turbine == root:
            return
        target = turbine
        turbine = onward


def repair(costs: Costs, successor: Ints) -> Ints:
    """The successors, with every cycle opened."""
    if has_cycle(successor):
        return repair_all(costs, successor[None])[0]
    return successor.copy()


def rounded_at_random(costs: Costs, link_use: Floats, random: np.random.Generator) -> Ints:
    """Successors without cycles: for each turbine about the link that an LP's solution uses most."""
    weights = link_use * random.uniform(_LEAST_FACTOR, 1, link_use.shape)
    return repair(costs, weights.argmax(axis=1))


def repair_all(costs: Costs, successors: Ints) -> Ints:
    """Open each cycle at its longest link, and join its tree to the rest, without a crossing if possible.

    ``successors`` is (layouts, turbines). Each round mends one cycle of every layout.
    """
    n = costs.n
    successors = successors.copy()
    rows = np.arange(len(successors))
    near = np.column_stack([costs.problem.links.nearest(_NEAR), costs.neighbours(0)])
    length = np.where(costs.allowed, costs.length, _BARRED * costs.length.max())
    length = np.take_along_axis(length, near, axis=1)
    while True:
        # After enough steps a turbine is at its substation, or on its cycle; ``lowest`` then names that.
        step = np.column_stack([successors[rows], np.tile(np.arange(n, costs.node_count), (len(rows), 1))])
        lowest = np.tile(np.arange(costs.node_count), (len(rows), 1))
        each = np.arange(len(rows))[:, None]
        for _ in range(n.bit_length()):
            lowest = np.minimum(lowest, lowest[each, step])
            step = step[each, step]
        is_broken = (step[:, :n] < n).any(axis=1)
        if not is_broken.any():
            return successors
        rows = rows[is_broken]
        end = step[is_broken]
        tree = lowest[each, step][is_broken]
        each = np.arange(len(rows))
        drafts = successors[rows]
        is_loose = tree == tree.min(axis=1, keepdims=True)
        on_cycle = np.zeros(tree.shape, dtype=bool)
        on_cycle[each[:, None], end] = True
        root = np.where((on_cycle & is_loose)[:, :n], costs.length[np.arange(n), drafts], -1).argmax(axis=1)
        offers = np.where(is_loose[:, :n, None] & ~is_loose[:, near], length, np.inf).reshape(len(rows), -1)
        best = np.argpartition(offers, min(_TRIED, offers.shape[1]) - 1, axis=1)[:, :_TRIED]
        tails = best // near.shape[1]
        heads = near.take(best)
        offers = offers[each[:, None], best]
        if costs.counts_crossings:
            offers = offers + length.max() * _crosses(costs, tails, heads, drafts, root)
        choice = offers.argmin(axis=1)
        _turn_all(successors, rows, tails[each, choice], heads[each, choice], root)


def _crosses(costs: Costs, tails: Ints, heads: Ints, successors: Ints, opened: Ints) -> Bools:
    """Which new links, as (layouts, links), cross one of their layout, but for that of its ``opened``."""
    size = costs.node_count
    turbines = np.arange(costs.n)
    new, new_of = np.unique(tails * size + heads, return_inverse=True)
    kept = np.where(turbines == opened[:, None], turbines, successors)
    old, old_of = np.unique(turbines * size + kept, return_inverse=True)
    first, second = (np.column_stack(np.divmod(links, size)) for links in (new, old))
    is_link = second[:, 0] != second[:, 1]
    crossing = np.zeros((len(new), len(old)), dtype=bool)
    crossing[:, is_link] = costs.problem.cautious_links.crossing(first, second[is_link])
    pairs = new_of.reshape(*tails.shape, 1), old_of.reshape(len(tails), 1, -1)
    return np.asarray(crossing[pairs].any(axis=2))


def _turn_all(successors: Ints, rows: Ints, turbine: Ints, target: Ints, root: Ints) -> None:
    """`turn_towards` in each of these rows."""
    while len(rows):
        onward = successors[rows, turbine]
        successors[rows, turbine] = target
        goes_on = turbine != root
        root = root[goes_on]
        target = turbine[goes_on]
        turbine = onward[goes_on]
        rows = rows[goes_on]
