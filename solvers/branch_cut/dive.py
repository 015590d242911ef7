"""A dive: a short depth-first search below a point of the main search. It inherits that LP's cuts."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Ints, smallest
from wfcr.solvers.branch_cut.lp.packed import pack
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.node_solver import NodeSolver, OnRound
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.routes.pricing import NO_COLUMN, NgSets
from wfcr.solvers.branch_cut.routes.route_lp import route_lp_of

_SURE = 0.85  # every string that the LP uses so much is fixed in the same step
_SURE_IN_A_HURRY = 0.6
_SPARE_ROUTES = 10  # that are looked at, beside one for every three turbines
_WEIGHT_OF_LENGTH = 0.5  # in a string's promise, beside its use
_TURBINES_A_STRING = 60  # in a hurry, one more string is fixed for so many open turbines
_LAST_TURBINES = 28  # so few are searched in the ordinary way


class Dive:
    """A node's likelier child fixes the strings that the LP is surest of. The other bars a link of
    the first, for when that leads nowhere. Before any route is enumerated, a dive is in a hurry.
    """

    def __init__(
        self,
        point: Point,
        seed: int,
        gap: float,
        noise: float,
        on_layout: Callable[[Layout], object],
    ) -> None:
        """It seeks layouts that are better by the share ``gap``. ``noise`` varies the choice of strings."""
        assert isinstance(point.solver, NodeSolver)
        main_solver = point.solver
        self._main = main_solver.incumbent
        self._gap = gap
        self._noise = noise
        self._on_layout = on_layout
        self._hurries = not point.master.allows_nonrobust_cuts
        self._random = np.random.default_rng(seed)
        self._incumbent = Incumbent(self._main.cost, self._main.threshold, self._found)
        self._in_hand: tuple[Node, Bools] | None = None
        self.solver = NodeSolver(main_solver.context.for_a_dive(seed), main_solver.master)
        self.waiting = [Node(patient=False, state=pack(point.master.lp.snapshot(), point.master.unfixed))]
        self.dead_ends = 0

    def step(self, budget: Budget, on_round: OnRound) -> None:
        """Solve the dive's next node."""
        solver = self.solver
        node = self.waiting.pop()
        self._follow_incumbent()
        if node.bound >= self._incumbent.threshold:
            return
        if self._in_hand is not None and node is self._in_hand[0]:
            solver.master.unfixed = self._in_hand[1]
            solver.master.lp.close(solver.master.unfixed)
        else:
            solver.load(node, self._incumbent)
        self._in_hand = None
        is_open = solver.tighten(node, self._incumbent, budget, on_round)
        children = self._children(node) if is_open else ()
        self.waiting += children
        if not children:
            self.dead_ends += 1

    def _follow_incumbent(self) -> None:
        cost = self._main.cost
        self._incumbent.cost = cost
        self._incumbent.threshold = min(self._main.threshold, cost - self._gap * abs(cost))

    def _found(self, layout: Layout, cost: float) -> None:
        if cost < self._main.cost:
            self._on_layout(layout)
            self._main.offer(layout, cost)
            self._follow_incumbent()

    def _children(self, node: Node) -> tuple[Node, ...]:
        master = self.solver.master
        network = self.solver.network
        ties = network.grades.tie_count
        is_open = master.unfixed[ties:].sum(axis=(0, 2)) > 1
        if not master.has_routes or is_open.sum() <= _LAST_TURBINES:
            return self.solver.branch(node).children
        point = self.solver.point(node)
        if point.link_use is None or not (strings := self._strings(point, is_open)):
            return self.solver.branch(node).children
        fixed = master.unfixed.copy()
        barred = master.unfixed.copy()
        fixed_anyway = 1
        sure_use = _SURE
        if self._hurries:
            fixed_anyway += is_open.sum() // _TURBINES_A_STRING
            sure_use = _SURE_IN_A_HURRY
        for rank, (use, columns) in enumerate(strings):
            if (rank < fixed_anyway or use > sure_use) and fixed.take(columns).all():
                _fix(network, columns, fixed)
        first = network.describe(strings[0][1])
        weakest = point.link_use[first.tail, first.head].argmin()
        barred[ties:, first.tail[weakest], first.head[weakest]] = False
        master.drop_idle(1)
        snapshot = master.lp.snapshot()
        onward = Node(node.bound, patient=False, path=node.path + "1")
        aside = Node(node.bound, patient=False, state=pack(snapshot, barred), path=node.path + "0")
        self._in_hand = onward, fixed
        return aside, onward

    def _strings(self, point: Point, is_open: Bools) -> list[tuple[float, Ints]]:
        """The sound strings of the LP's routes, each with its use, the most promising first."""
        network = point.network
        ng_sets = route_lp_of(point).ng_sets
        string_use = defaultdict[tuple[int, ...], float](float)
        routes, amounts = route_lp_of(point).routes_in_use()
        most_used = smallest(-amounts, network.turbine_count // 3 + _SPARE_ROUTES)
        for route, amount in zip(routes[most_used], amounts[most_used], strict=True):
            for string in _open_strings(ng_sets, route[route != NO_COLUMN], is_open):
                string_use[string] += amount
        edge_use = np.array(point.link_use)
        edge_use[:, : network.turbine_count] += edge_use[:, : network.turbine_count].T.copy()

        def promise(string: tuple[int, ...]) -> float:
            agreement = edge_use.take(np.array(string) % network.link_count).mean()
            length_bonus = _WEIGHT_OF_LENGTH * len(string) / ng_sets.longest
            return string_use[string] + agreement + length_bonus + self._noise * self._random.random()

        ranked = sorted(string_use, key=promise, reverse=True)
        return [(string_use[string], np.array(string)) for string in ranked]


def _open_strings(ng_sets: NgSets, columns: Ints, is_open: Bools) -> Iterator[tuple[int, ...]]:
    """A route's strings that have an open turbine; none if it repeats a turbine or crosses itself."""
    network = ng_sets.network
    links = network.describe(columns)
    edge, crossing = ng_sets.crossings(columns)
    is_crossed = crossing is not None and crossing[edge[:, None], edge].any()
    is_loaded = links.load > 0
    tail = links.tail[is_loaded]
    if is_crossed or len(set(tail.tolist())) < len(tail):
        return
    successor = np.full(network.turbine_count, network.turbine_count)
    successor[tail] = links.head[is_loaded]
    root = branch_roots(successor)[tail]
    for string_root in np.unique(root):
        if is_open[tail[root == string_root]].any():
            yield tuple(np.sort(columns[is_loaded][root == string_root]).tolist())


def _fix(network: Network, columns: Ints, unfixed: Bools) -> None:
    """Leave the string's turbines no other link, out or in."""
    string = network.describe(columns)
    links = unfixed[network.grades.tie_count :]
    links[:, string.tail] = False
    links[:, :, string.tail] = False
    if network.forbids_crossings:
        for a, b in network.pairs(string.arc).tolist():
            unfixed &= ~network.links.crossed_by(a, b)[np.ix_(network.turbines, network.nodes)]
    unfixed.ravel()[columns] = True
