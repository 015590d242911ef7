"""Annealing of the partition of turbines into subtrees.

Moves of single links stall where cables are full. Here a trial shifts a turbine to a neighbouring subtree,
or swaps two, and builds both subtrees afresh. A step prices hundreds of trials, and makes all accepted ones
that touch different subtrees. Overloads and crossings are allowed on the way, at prices that adapt.
"""

import math
from typing import NamedTuple

import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots, loads_of
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest
from wfcr.heuristics.rebuild.branch_pool import BranchPool, distinct_by_edges
from wfcr.heuristics.rebuild.cooling import Standing, cooling
from wfcr.heuristics.rebuild.partition_trials import TrialDrawer
from wfcr.heuristics.rebuild.subtree_builder import MOST_MEMBERS, SubtreeBuilder, Subtrees
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.edges import UNKNOWN, Edges

_TRIALS_A_SUBTREE = 20  # in a step
_FEWEST_TRIALS = 128
_SPARE_SUBTREES = 3
_NEAR = 8  # a turbine may move to the subtrees of so many neighbours
_IMPROVED_SHARE = 0.12  # of a step's trials
_COLD = 0.03  # typical links, as are all prices below
_WORTH_POOLING = 0.2  # the temperature below which subtrees are
_NEAR_MISS = 0.3
_CROSSING_PRICES = (0.7, 8.0)  # at first, and in the end
_OVERLOAD_PRICES = (0.05, 20.0)  # the least and the most
_FIRST_OVERLOAD_PRICE = 1.0
_VALID_SHARE = 0.6  # of the steps end without an overload, as its price adapts
_ADAPTATION = 0.2  # of that price, in a step


class _Trials(NamedTuple):
    """Trial k changes the subtrees ``replaced[k]`` and ``replaced[count + k]``; each part has that order."""

    replaced: Ints
    members: Ints
    homes: Ints


class _Penalties(NamedTuple):
    """In money, for one crossing and for the power of a mean turbine too much."""

    crossing: float
    overload: float


class PartitionAnnealer:
    """Anneals the whole branches whose turbines the ``edges`` have; the rest of the layout stays.

    Attributes:
        standing: Of the best layout that it has met.
        steps: How many it has made.
        trial_count: The trials of each.
        width: The most turbines in a subtree.
    """

    def __init__(
        self,
        costs: Costs,
        edges: Edges,
        layout: Layout,
        random: np.random.Generator,
        pool: BranchPool | None = None,
        most_subtrees: float = math.inf,
    ) -> None:
        problem = costs.problem
        self._pool = pool
        self._promising: list[Subtrees] = []
        self._costs = costs
        self._edges = edges
        self._layout = layout
        self._random = random
        self._void = edges.void
        n = edges.void - problem.substation_count
        self._n = n
        self._turbines = edges.nodes[:n]
        self._units: Ints = np.append(costs.units[edges.nodes], 0)
        self._mean_unit = float(self._units[:n].mean())
        most_turbines = int(np.searchsorted(np.cumsum(np.sort(self._units[:n])), problem.capacity, "right"))
        self.width = min(most_turbines + 1, n, MOST_MEMBERS)
        self.steps = 0
        self._forbids_crossings = problem.crossings is Crossings.FORBIDDEN
        self._drawer = TrialDrawer(
            problem.turbines[self._turbines], edges.nearest[:, :_NEAR], edges.void, random
        )
        self._take_what_is_left(layout)
        self._most_subtrees: int = int(min(self._most_subtrees, most_subtrees))
        self._take_subtrees(layout)
        self.trial_count = max(_FEWEST_TRIALS, _TRIALS_A_SUBTREE * len(self._homes))
        self.standing = Standing(violations=math.inf, cost=math.inf)
        self._best = layout

    def layout(self) -> Layout:
        """The cheapest valid one that it met, or else the one with the fewest violations."""
        return self._best

    def _take_what_is_left(self, layout: Layout) -> None:
        """Of each limit, beside the branches that stay."""
        problem = self._costs.problem
        n = problem.turbine_count
        stays = np.ones(n, dtype=bool)
        stays[self._turbines] = False
        roots = np.flatnonzero(stays & (layout.successor >= n))
        homes = layout.successor[roots] - n
        loads = loads_of(layout.successor, problem.units)[roots]
        self._feeder_room = problem.feeder_limits - np.bincount(homes, minlength=problem.substation_count)
        self._load_room = problem.load_limits - np.bincount(homes, loads, problem.substation_count)
        self._most_subtrees = min(problem.total_feeder_limit - len(roots), int(self._feeder_room.sum()))
        self._loads_can_bind = bool((self._load_room < self._units.sum()).any())
        self._fixed_links = np.sort(layout.pairs[stays])

    def _take_subtrees(self, layout: Layout) -> None:
        """The layout's own. Turbines of a subtree too many, or too large, go to the nearest with room."""
        costs = self._costs
        edges = self._edges
        n = self._n
        roots, branch, sizes = np.unique(
            branch_roots(layout.successor)[self._turbines], return_inverse=True, return_counts=True
        )
        needed = max(math.ceil(self._units.sum() / costs.problem.capacity), math.ceil(n / self.width))
        count = max(needed, min(self._most_subtrees, max(needed, len(roots)) + _SPARE_SUBTREES))
        members = np.full((self.width, count), self._void)
        self._homes = np.zeros(count, dtype=np.intp)
        for subtree, number in enumerate(np.argsort(-sizes, kind="stable")[:count].tolist()):
            turbines = np.flatnonzero(branch == number)[: self.width]
            members[: len(turbines), subtree] = turbines
            self._homes[subtree] = max(0, layout.successor[roots[number]] - costs.n)
        length = np.pad(costs.length[np.ix_(self._turbines, edges.nodes)], ((0, 0), (0, 1)), "maximum")
        for turbine in np.setdiff1d(np.arange(n), members).tolist():
            is_free = members == self._void
            distance = length[turbine, members].min(axis=0)
            subtree = int(np.where(is_free.any(axis=0), distance, np.inf).argmin())
            members[is_free[:, subtree].argmax(), subtree] = turbine
        self._keeps_homes = self._loads_can_bind or bool((self._feeder_room < count).any())
        if not self._keeps_homes:
            self._homes[:] = costs.problem.substation_count
        self._members = members
        local = np.searchsorted(edges.nodes, layout.successor[self._turbines])
        edges.add(np.column_stack([np.arange(n), local])[local != np.arange(n)])
        self._edge_number = edges.number.astype(np.intp).ravel()
        self._is_barred: Bools = edges.faults > 0
        self._is_barred[UNKNOWN] = True
        self._outside = np.zeros(len(edges.ends), dtype=np.int16)
        self._outside[2:] = edges.crossings(edges.nodes[edges.ends[2:]], self._fixed_links).sum(axis=1)

    def anneal(self, steps: int, heat: float, budget: Budget, surcharge: Floats | float = 0.0) -> None:
        """``heat`` is the first temperature, in typical links. ``surcharge`` adds to each link's length."""
        typical = self._costs.typical_link
        self._builder = SubtreeBuilder(self._costs, self._edges, surcharge)
        no_pull = np.zeros(len(self._homes), dtype=np.intp)
        built = self._builder.build(self._members, self._homes, no_pull, np.zeros(self._members.shape))
        self._subtrees = Subtrees(*map(np.ascontiguousarray, self._builder.improved(built)))
        self._members = self._subtrees.members
        self._subtree_costs = self._builder.costs(self._subtrees)
        self._subtree_edges = self._edges_of(self._subtrees)
        self._crossed = self._crossings_of(self._subtree_edges)
        overload_price = _FIRST_OVERLOAD_PRICE
        first_price, last_price = _CROSSING_PRICES
        for progress, warmth in cooling(steps, heat, _COLD, budget):
            temperature = typical * heat * warmth
            crossing_penalty = typical * (first_price + (last_price - first_price) * progress**2)
            crossing_price = self._costs.crossing_price(crossing_penalty)
            self._step(temperature, _Penalties(crossing_price, typical * overload_price))
            is_overloaded = self._keep_if_best()
            overload_price *= 1 + _ADAPTATION * (_VALID_SHARE if is_overloaded else _VALID_SHARE - 1)
            overload_price = min(max(overload_price, _OVERLOAD_PRICES[0]), _OVERLOAD_PRICES[1])
        self._fill_pool()

    def _step(self, temperature: float, penalties: _Penalties) -> None:
        self.steps += 1
        count = self.trial_count
        if self._keeps_homes:
            self._rehome_empty_subtrees()
        crossed_links = self._crossed[:, self._subtree_edges]  # (crossing subtrees, slots, subtrees)
        is_in_the_way = (crossed_links > 0) & self._forbids_crossings
        replaced, members = self._drawer.draw(self._subtrees, is_in_the_way, count)
        trials = _Trials(replaced, members, self._homes[replaced])
        first, second = trials.replaced.reshape(2, count)
        all_crossed = self._crossed.sum(axis=0, dtype=np.int16) + self._outside
        first_rows, second_rows = (np.tile(subtrees, 2) * len(all_crossed) for subtrees in (first, second))

        def crossings_with_rest(edges: Ints, columns: Ints | slice = slice(None)) -> Ints:
            of_first = self._crossed.take(first_rows[columns] + edges)
            of_second = self._crossed.take(second_rows[columns] + edges)
            return all_crossed.take(edges) - (of_first + of_second)

        feeder_heads = self._builder.feeder_heads.take(trials.homes * (self._void + 1) + trials.members)
        feeders = self._edge_number.take(trials.members * (self._void + 1) + feeder_heads)
        pulls = self._random.integers(self._builder.pull_count, size=2 * count)
        new = self._builder.build(
            trials.members, trials.homes, pulls, penalties.crossing * crossings_with_rest(feeders)
        )

        between = crossed_links.sum(axis=1)  # crossings, as (subtrees, subtrees)
        crossings = all_crossed.take(self._subtree_edges).sum(axis=0) - between.diagonal() / 2
        allowance = self._subtree_costs[first] + self._subtree_costs[second]
        allowance += penalties.crossing * (crossings[first] + crossings[second] - between[first, second])
        allowance += temperature * self._random.exponential(size=count)
        allowance -= penalties.overload * self._overload_rise(trials)
        crossing_costs = penalties.crossing * crossings_with_rest(self._edges_of(new)).sum(axis=0)
        room = allowance - (self._builder.costs(new) + crossing_costs).reshape(2, count).sum(axis=0)

        promising = smallest(-room, int(_IMPROVED_SHARE * count))
        columns = np.append(promising, count + promising)
        new = self._builder.improved(new.select(columns))
        new_costs = self._builder.costs(new)
        new_edges = self._edges_of(new)
        crossing_costs = penalties.crossing * crossings_with_rest(new_edges, columns).sum(axis=0)
        room = allowance[promising] - (new_costs + crossing_costs).reshape(2, -1).sum(axis=0)
        both_edges = np.vstack(np.split(new_edges, 2, axis=1))
        room -= penalties.crossing * self._edges.crosses[both_edges[:, None], both_edges].sum(axis=(0, 1)) / 2

        if self._pool is not None and temperature < _WORTH_POOLING * self._costs.typical_link:
            is_near_miss = room > -_NEAR_MISS * self._costs.typical_link
            self._promising.append(new.select(np.flatnonzero(np.tile(is_near_miss, 2))))
        accepted = _disjoint(np.flatnonzero(room > 0), first[promising], second[promising], promising)
        accepted = np.append(accepted, len(promising) + accepted)
        replaced = trials.replaced[columns[accepted]]
        self._subtrees.put(replaced, new.select(accepted))
        self._homes[replaced] = trials.homes[columns[accepted]]
        self._subtree_costs[replaced] = new_costs[accepted]
        self._subtree_edges[:, replaced] = new_edges[:, accepted]
        self._crossed[replaced] = self._crossings_of(new_edges[:, accepted])

    def _rehome_empty_subtrees(self) -> None:
        """Each waits at a substation that has a feeder to spare."""
        is_empty = (self._members == self._void).all(axis=0)
        spare = self._feeder_room - np.bincount(self._homes[~is_empty], minlength=len(self._feeder_room))
        places = np.repeat(np.arange(len(spare)), np.maximum(spare, 0))
        empty = np.flatnonzero(is_empty)[: len(places)]
        self._homes[empty] = self._random.permutation(places)[: len(empty)]

    def _overload_rise(self, trials: _Trials) -> Floats:
        """Of each trial, on its two feeders and at their substations, in mean turbines."""
        capacity = self._costs.problem.capacity
        present = self._units.take(self._members).sum(axis=0)
        before = present[trials.replaced]
        after = self._units.take(trials.members).sum(axis=0)
        rise = np.maximum(after - capacity, 0) - np.maximum(before - capacity, 0)
        if self._loads_can_bind:
            excess = (np.bincount(self._homes, present, len(self._load_room)) - self._load_room)[trials.homes]
            changes_home = trials.homes != np.roll(trials.homes, self.trial_count)
            rise = rise + changes_home * (np.maximum(excess + after - before, 0) - np.maximum(excess, 0))
        return np.asarray(rise.reshape(2, -1).sum(axis=0) / self._mean_unit)

    def _keep_if_best(self) -> bool:
        """Return whether anything is overloaded."""
        costs = self._costs
        edges = self._subtree_edges
        powers = self._units.take(self._members).sum(axis=0)
        overload = float(np.maximum(powers - costs.problem.capacity, 0).sum())
        if self._loads_can_bind:
            at_substations = np.bincount(self._homes, powers, len(self._load_room))
            overload += np.maximum(at_substations - self._load_room, 0).sum()
        if overload and not self.standing.violations:
            return True
        crossings = self._crossed[:, edges].sum() / 2 + self._outside.take(edges).sum()
        violations = overload / self._mean_unit + np.count_nonzero(self._is_barred.take(edges))
        cost = float((self._edges.length.take(edges) * costs.price.take(self._subtrees.loads)).sum())
        branching, too_many = self._builder.branching(self._subtrees)
        cost += branching.sum()
        violations += too_many.sum()
        if self._forbids_crossings:
            violations += crossings
        else:
            cost += costs.crossing_price(0) * crossings
        if (violations, cost) < self.standing:
            is_turbine = self._members < self._n
            successor = self._layout.successor.copy()
            tails = self._turbines[self._members[is_turbine]]
            successor[tails] = self._edges.nodes[self._subtrees.heads[is_turbine]]
            self.standing = Standing(violations, cost)
            self._best = Layout(successor)
        return overload > 0

    def _fill_pool(self) -> None:
        """With the sound subtrees of the trials that were accepted, or nearly."""
        if self._pool is None or not self._promising:
            return
        found = Subtrees(*map(np.hstack, zip(*self._promising, strict=True)))
        self._promising = []
        edges = self._edges_of(found)
        distinct = distinct_by_edges(edges.T, len(self._is_barred))
        found = found.select(distinct)
        edges = edges[:, distinct]
        heaviest = found.loads.max(axis=0)
        is_sound = (heaviest > 0) & (heaviest <= self._costs.problem.capacity)
        is_sound &= ~self._is_barred[edges].any(axis=0)
        is_sound &= ~self._edges.crosses[edges[:, None], edges].any(axis=(0, 1))
        found = found.select(np.flatnonzero(is_sound))
        nodes = np.append(self._edges.nodes, -1)
        is_link = self._n > found.members.T
        self._pool.add_all(nodes[found.members.T], nodes[found.heads.T], found.loads.T, is_link)

    def _edges_of(self, subtrees: Subtrees) -> Ints:
        return self._edge_number.take(subtrees.members * (self._void + 1) + subtrees.heads)

    def _crossings_of(self, edges: Ints) -> np.ndarray:
        """How often each subtree crosses each edge of the table, as (subtrees, edges)."""
        return np.asarray(self._edges.crosses.take(edges, axis=0).sum(axis=0, dtype=np.int16))


def _disjoint(passed: Ints, first: Ints, second: Ints, order: Ints) -> Ints:
    """Of the trials that have ``passed``, taken in this order, those whose subtrees no earlier one took."""
    changed: set[int] = set()
    accepted = []
    for trial in passed[np.argsort(order[passed])].tolist():
        pair = int(first[trial]), int(second[trial])
        if changed.isdisjoint(pair) and pair[0] != pair[1]:
            changed.update(pair)
            accepted.append(trial)
    return np.array(accepted, dtype=np.intp)
