"""A dive on whole routes: fix the string that the LP is surest of, cut once, and go on. It proves nothing."""

from collections import defaultdict

import numpy as np

from wfcr.core.problem.layout import branch_roots
from wfcr.core.support.arrays import Bools, Ints, smallest
from wfcr.solvers.branch_cut.lp.packed import pack
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.node import Incumbent, Node
from wfcr.solvers.branch_cut.route_solver import RouteSolver
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN

_SURE, _SURE_IN_A_HURRY = 0.85, 0.6  # every string that the LP uses so much is fixed in the same step
_TURBINES_A_STRING = 60  # in a hurry, one more string is fixed for so many open turbines
_LAST_TURBINES = 28  # so few are searched in the ordinary way


class RouteDive(RouteSolver):
    """Its likelier child fixes strings. The other bars a link of the first, for when that leads nowhere.

    A dive from the first rounds, before any route is listed, is in a hurry to give a good layout.
    """

    def __init__(self, solver: RouteSolver, seed: int, noise: float = 0.0) -> None:
        super().__init__(solver.network, seed, solver.templates, quick=True, hoods=solver.generator.hoods)
        self.separator.cliques, self._random = solver.separator.cliques, np.random.default_rng(seed)
        self.generator.listings.be_quick(solver.generator.listings)
        self.noise, self._hurries = noise, solver.route_lp.listed is None
        self._in_hand: tuple[Node, Bools] | None = None

    def load(self, node: Node, incumbent: Incumbent) -> None:
        if self._in_hand is not None and node is self._in_hand[0]:
            self.alive = self._in_hand[1]
            self.lp.close(self.alive)
        else:
            super().load(node, incumbent)
        self._in_hand = None

    def _tails_off(self, node: Node, incumbent: Incumbent) -> bool:
        return len(node.history) > 1

    def _children(self, node: Node) -> list[Node]:
        network, ties = self.network, self.network.grades.tie_count
        is_open = self.alive[ties:].sum(axis=(0, 2)) > 1
        if is_open.sum() <= _LAST_TURBINES or not (strings := self._strings(is_open)):
            return super()._children(node)
        fixed, barred, use = self.alive.copy(), self.alive.copy(), self.link_use()
        more, sure = (is_open.sum() // _TURBINES_A_STRING, _SURE_IN_A_HURRY) if self._hurries else (0, _SURE)
        for rank, (value, columns) in enumerate(strings):
            if (rank <= more or value > sure) and fixed.take(columns).all():
                _fix(network, columns, fixed)
        first = network.describe(strings[0][1])
        weakest = use[first.tail, first.head].argmin()
        barred[ties:, first.tail[weakest], first.head[weakest]] = False
        self._drop_idle(1)
        snapshot = self.lp.snapshot()
        children = [
            Node(node.bound, False, pack(snapshot, barred), path=node.path + "0"),
            Node(node.bound, False, pack(snapshot, fixed), path=node.path + "1"),
        ]
        self._in_hand = children[1], fixed
        return children

    def _strings(self, is_open: Bools) -> list[tuple[float, Ints]]:
        """The sound strings of the LP's routes, each with its use, the most promising first."""
        network, values = self.network, defaultdict[tuple[int, ...], float](float)
        routes, amounts = self.route_lp.routes_in_use()
        most_used = smallest(-amounts, network.turbine_count // 3 + 10)
        for route, value in zip(routes[most_used], amounts[most_used], strict=True):
            columns = route[route != NO_COLUMN]
            found, (edge, crossing) = network.describe(columns), self.generator.hoods.crossings(columns)
            columns, tail, head = (own[found.load > 0] for own in (columns, found.tail, found.head))
            is_crossed = crossing is not None and crossing[edge[:, None], edge].any()
            if len(set(tail.tolist())) == len(tail) and not is_crossed:
                successor = np.full(network.turbine_count, network.turbine_count)
                successor[tail] = head
                root = branch_roots(successor)[tail]
                for own in np.unique(root):
                    if is_open[tail[root == own]].any():
                        values[tuple(np.sort(columns[root == own]).tolist())] += value
        use, longest = self.link_use(), self.generator.hoods.longest
        use[:, : network.turbine_count] += use[:, : network.turbine_count].T.copy()

        def promise(string: tuple[int, ...]) -> float:
            agreement = use.take(np.array(string) % network.link_count).mean()
            return (
                values[string] + agreement + 0.5 * len(string) / longest + self.noise * self._random.random()
            )

        return [(values[string], np.array(string)) for string in sorted(values, key=promise, reverse=True)]


def _fix(network: Network, columns: Ints, alive: Bools) -> None:
    """Leave the string's turbines no other link, out or in."""
    found, links = network.describe(columns), alive[network.grades.tie_count :]
    links[:, found.tail] = links[:, :, found.tail] = False
    for a, b in network.pairs(found.arc).tolist() if network.forbids_crossings else ():
        alive &= ~network.problem.links.crossed_by(a, b)[np.ix_(network.turbines, network.nodes)]
    alive.ravel()[columns] = True
