"""Strings or rings under change, for the local searches. A move is a trial of ruin and recreate."""

import copy
from typing import Self

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import NOTHING, edges_of
from wfcr.heuristics.state.route_set import Moves, RouteSet
from wfcr.heuristics.state.route_tables import RouteTables
from wfcr.heuristics.state.route_trials import Penalties
from wfcr.heuristics.state.state import LEAST_GAIN, MoveEnds, State

_TRIALS = 96  # that are priced at once
_TRIALS_OF_A_SHAKE = 24
_MOST_REMOVALS = 5
_TRIES = 8  # without a gain, after which a descent leaves a turbine alone
_AT_A_FAULT = 0.7  # of the shakes begin there, while there is one


class Strings(State):
    """A set of routes that a search changes move by move. The moves on offer are drawn at random."""

    def __init__(self, costs: Costs, layout: Layout, random: np.random.Generator) -> None:
        self.costs = costs
        self._random = random
        self.become(layout)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._tries = self._tries.copy()
        return twin

    def become(self, layout: Layout) -> None:
        self._tables = RouteTables(self.costs, edges_of(self.costs), layout)
        self._routes = RouteSet.of(self._tables, self._tables.start)
        self._tries = np.zeros(self.costs.node_count, dtype=np.intp)  # since the node's links last changed

    def layout(self) -> Layout:
        return self._routes.layout()

    def score(self) -> tuple[float, float]:
        return self._routes.cost, self._routes.violations

    def deltas(self, penalty: float) -> Floats:
        centres = self._random.integers(self.costs.n, size=_TRIALS)
        troubled = self._routes.troubled()
        if len(troubled):
            centres[: _TRIALS // 2] = self._random.choice(troubled, _TRIALS // 2)
        self._offered = self._moves(centres, penalty)
        return self._offered.rise

    def apply(self, move: int) -> None:
        self._go_to(self._routes.after(self._offered, move))

    def descend(self, penalty: float, budget: Budget, frozen: Ints | None = None) -> None:
        """Only the turbines near a change or a violation are looked at."""
        if self._routes.violations:
            troubled = self._routes.troubled()
            self._tries[troubled if len(troubled) else slice(None)] = 0
        tries_before = self._tries.copy()
        least_gain = np.full(_TRIALS, LEAST_GAIN * self.costs.typical_link)
        while not budget.expired:
            unsettled = np.flatnonzero(self._tries[: self.costs.n] < _TRIES)
            if not len(unsettled):
                break
            centres = np.resize(self._random.permutation(unsettled), _TRIALS)
            np.add.at(self._tries, centres, 1)
            moves = self._moves(centres, penalty)
            if frozen is not None:
                moves.rise[self._undo_the_shake(moves)] = np.inf
            for routes in self._routes.walk(moves, -least_gain, self._penalties(penalty))[-1:]:
                self._go_to(routes)
        if frozen is not None:  # those turbines have moves left that this descent was denied
            self._tries = np.minimum(self._tries, tries_before)

    def shake(self, size: int, near: Ints | None, random: np.random.Generator) -> Ints:
        n = self.costs.n
        built_before = self._is_built()
        troubled = self._routes.troubled()
        is_at_fault = len(troubled) > 0 and random.random() < _AT_A_FAULT
        turbine = int(random.choice(troubled) if is_at_fault else random.integers(n))
        moved = []
        for _ in range(size):
            moves = self._moves(np.full(_TRIALS_OF_A_SHAKE, turbine), self.costs.typical_link)
            possible = int(np.isfinite(moves.rise).sum())
            if possible:
                better_half = smallest(moves.rise, 1 + (possible - 1) // 2)
                self._go_to(self._routes.after(moves, int(random.choice(better_half))))
                moved.append(turbine)
            turbine = int(random.integers(n) if near is None or n == 1 else random.choice(near[turbine, :-1]))
        self._is_shaken = self._is_built() & ~built_before
        return np.array(moved, dtype=np.intp)

    def marked(self, marks: Bools) -> Bools:
        n = self.costs.n
        low, high = self._edge_ends().T
        is_marked = marks[low, high] | ((high < n) & marks[np.minimum(high, n - 1), low])
        outcome = self._offered.outcome
        is_new_and_marked = is_marked & ~self._is_built()
        is_new_and_marked[: NOTHING + 1] = False
        counts = is_new_and_marked[self._tables.edges_of(outcome.routes)].sum(axis=1)
        return np.bincount(outcome.trial, counts, len(self._offered.rise)) > 0

    def ends(self, move: int) -> MoveEnds:
        before = self._is_built()
        after = self._is_built(self._routes.after(self._offered, move))
        removed = self._edge_ends()[before & ~after]
        changed = np.vstack([self._edge_ends()[after & ~before], removed, self._edge_ends()[after]])
        turbine, target = changed[0].tolist()
        return MoveEnds(turbine, target, (removed[:, 0], removed[:, 1]))

    def _penalties(self, penalty: float) -> Penalties:
        return Penalties(crossing=self.costs.crossing_price(penalty), fault=penalty, overload=penalty)

    def _moves(self, centres: Ints, penalty: float) -> Moves:
        self.moves_priced += 1
        self._routes = self._routes.turned(self._random)
        removals = int(self._random.integers(1, _MOST_REMOVALS + 1))
        moves = self._routes.moves(centres, removals, self._penalties(penalty), self._random)
        return moves._replace(rise=self._routes.real_rise(moves))

    def _go_to(self, routes: RouteSet) -> None:
        is_changed = self._is_built() != self._is_built(routes)
        self._tries[self._edge_ends()[is_changed]] = 0
        self._routes = routes

    def _undo_the_shake(self, moves: Moves) -> Bools:
        """Which trials remove an edge that the last shake has built."""
        outcome = moves.outcome
        before = self._is_shaken[self._tables.edges_of(self._routes.routes[outcome.row])].sum(axis=1)
        after = self._is_shaken[self._tables.edges_of(outcome.routes)].sum(axis=1)
        return np.bincount(outcome.trial, before - after, len(moves.rise)) > 0

    def _is_built(self, routes: RouteSet | None = None) -> Bools:
        """By edge: in these routes, or in the present ones."""
        is_built = np.zeros(len(self._tables.crosses), dtype=bool)
        is_built[self._tables.edges_of((routes or self._routes).routes)] = True
        is_built[: NOTHING + 1] = False
        return is_built

    def _edge_ends(self) -> Ints:
        """The shared table may have grown since these routes took their copy of it."""
        return self._tables.edges.ends[: len(self._tables.crosses)]
