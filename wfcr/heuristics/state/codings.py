"""The genes of a tree: its successors, which need repair, or its Prüfer code, which does not."""

import heapq

import numpy as np

from wfcr.core.problem.layout import branch_roots
from wfcr.core.support.arrays import Ints, smallest
from wfcr.heuristics.state.cost import Costs


def to_pruefer(successor: Ints) -> Ints:
    """Take away the lowest leaf again and again, and note its successor. The last is a substation."""
    n, heads = len(successor), successor.tolist()
    children = np.bincount(successor, minlength=n).tolist()
    leaves, code = [turbine for turbine in range(n) if not children[turbine]], []
    while leaves:
        code.append(head := heads[heapq.heappop(leaves)])
        children[head] -= 1
        if head < n and not children[head]:
            heapq.heappush(leaves, head)
    return np.array(code)


def from_pruefer(code: Ints) -> Ints:
    """Any code that ends in a substation gives a forest."""
    n = len(code)
    children = np.bincount(code, minlength=n).tolist()
    leaves, successor = [turbine for turbine in range(n) if not children[turbine]], [0] * n
    for head in code.tolist():
        successor[heapq.heappop(leaves)] = head
        children[head] -= 1
        if head < n and not children[head]:
            heapq.heappush(leaves, head)
    return np.array(successor)


def turn_towards(successor: Ints, turbine: int, target: int, root: int) -> None:
    """Link ``turbine`` to ``target``, and reverse the links between it and its old ``root``."""
    while True:
        onward, successor[turbine] = int(successor[turbine]), target
        if turbine == root:
            return
        turbine, target = onward, turbine


def repair(costs: Costs, successor: Ints) -> Ints:
    """Open each cycle at its longest link, and join its tree to the rest, without a crossing if possible."""
    n, successor = costs.n, successor.copy()
    while True:
        roots = branch_roots(successor)
        if not len(loose := np.flatnonzero(successor[roots] < n)):
            return successor
        cycle = [int(roots[loose[0]])]
        while successor[cycle[-1]] != cycle[0]:
            cycle.append(int(successor[cycle[-1]]))
        root = max(cycle, key=lambda turbine: costs.length[turbine, successor[turbine]])
        tree = np.flatnonzero(np.isin(roots, cycle))
        others = np.setdiff1d(np.arange(costs.node_count), tree, assume_unique=True)
        length = np.where(costs.allowed[tree], costs.length[tree], np.inf)[:, others]
        tails, heads = np.divmod(smallest(length.ravel(), 8), len(others))
        links, choice = np.column_stack([tree[tails], others[heads]]), 0
        if costs.counts_crossings:
            built = np.delete(np.column_stack([np.arange(n), successor]), root, axis=0)
            choice = int(costs.problem.links.crossing(links, built).any(axis=1).argmin())
        turn_towards(successor, int(links[choice, 0]), int(links[choice, 1]), root)
