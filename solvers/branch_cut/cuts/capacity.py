"""Capacity cuts: the loads that leave a set of turbines, less those that enter it, equal its power."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from wfcr.core.run.options import option
from wfcr.core.support.arrays import Bools, Floats, Ints, smallest, sums_by
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.cuts.capacity_coefficients import CapacityCoefficients
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts.plugin import SearchContext, Separator
from wfcr.solvers.branch_cut.parts.point import Point

_PREFIXES = 250  # kept for each 150 turbines
_FLIPPED = 50
_FLIPS = 3
_VIOLATION = 1e-3
_TIGHT = 0.02


class SetContext(SearchContext, Protocol):
    """The sets of a round, and the coefficients that have been learned."""

    sets: "SetFinder"
    coefficients: CapacityCoefficients


class Capacity(Separator):
    """Mixed-integer roundings of a set's balance of loads, and those that have been learned."""

    context: SetContext
    family = Family.CAPACITY
    chains: int = option(2, "greedy chains of turbines that are grown into sets, for each turbine", least=1)
    longest_chain: int = option(130, "the most turbines in a set", least=1)
    cuts: float = option(1.0, "the most cuts in a round on arcs, for each turbine; a fifth of that on routes")

    def separate(self, point: Point) -> Iterator[Rows]:
        if _is_time_for_sets(point):
            sets = self.context.sets.at(point, self)
            yield self.context.sets.cuts(sets, np.ones(len(sets.power), dtype=bool))

    def most_cuts(self, point: Point) -> int:
        count = int(self.cuts * point.network.turbine_count)
        return count // 5 + 10 if point.master.has_routes else count + 20


class LearnedCapacity(Separator):
    """Stronger coefficients for the sets whose capacity cut is just met, each from a small LP."""

    context: SetContext
    family = Family.LEARNED_CAPACITY
    delay: int = option(4, "rounds before it begins")
    lps: float = option(0.33, "small LPs in a round, for each turbine up to 200")

    def prepare(self) -> None:
        self._rounds = 0

    def separate(self, point: Point) -> Iterator[Rows]:
        self._rounds += 1
        if self._rounds <= self.delay or not _is_time_for_sets(point):
            return
        finder = self.context.sets
        coefficients = self.context.coefficients
        sets = finder.at(point, self)
        is_tight = (np.abs(sets.activity - 1) < _TIGHT) & ((sets.flows > 1e-6).sum(axis=1) > 3)
        count = int(self.lps * min(point.network.turbine_count, 200))
        lps_before = coefficients.lps_solved
        powers = set()
        for k in self.random.permutation(np.flatnonzero(is_tight))[:count].tolist():
            if coefficients.learn(int(sets.power[k]), sets.flows[k]):
                powers.add(int(sets.power[k]))
        self.work += effort.of_small_lps(coefficients.lps_solved - lps_before)
        yield finder.cuts(sets, np.isin(sets.power, list(powers)) & (sets.activity >= 1 - _VIOLATION))

    def most_cuts(self, point: Point) -> int:
        return point.network.turbine_count // (10 if point.master.has_routes else 2) + 10


def _is_time_for_sets(point: Point) -> bool:
    """Beside non-robust cuts, those on sets add little."""
    return not (point.master.allows_nonrobust_cuts and point.round % 2)


class Sets(NamedTuple):
    """Sets of turbines that are candidates for capacity cuts.

    ``members`` is (sets, turbines + 1). ``activity`` is the least left-hand side of any known cut.
    """

    members: Bools
    power: Ints
    flows: Floats
    activity: Floats


class SetFinder:
    """Grows sets along the support of a point, and then improves them turbine by turbine."""

    def __init__(self, network: Network, coefficients: CapacityCoefficients, settings: Capacity) -> None:
        self._network = network
        self._settings = settings
        self._coefficients = coefficients
        self._loads = coefficients.loads
        self._level_of_grade = np.searchsorted(coefficients.loads, network.grades.load)
        self._last: tuple[Point, Sets] | None = None

    def at(self, point: Point, asker: Separator) -> Sets:
        """The first separator that asks lends its random numbers, and counts the work."""
        if self._last is not None and self._last[0] is point:
            return self._last[1]
        network = self._network
        support = point.support
        self._random = asker.random
        self._tail = support.tail
        self._head = np.minimum(support.head, network.turbine_count)
        self._level = self._level_of_grade[support.grade]
        self._values = point.values
        chains = self._grow(self._settings.chains * network.turbine_count)
        power = np.cumsum(network.units[chains], axis=1)
        activity, _ = self._best_cuts(self._chain_flows(chains), power.ravel())
        sets = self._distinct_prefixes(chains, activity)
        sets = np.concatenate([sets, self._flip(sets[:_FLIPPED])])
        sets = sets[np.unique(sets @ self._random.random(sets.shape[1]), return_index=True)[1]]
        power = sets[:, :-1] @ network.units
        flows = self._flows(sets)
        asker.work += effort.of_growing_sets(chains.size, network.turbine_count)
        self._last = point, Sets(sets, power, flows, self._best_cuts(flows, power)[0])
        return self._last[1]

    def cuts(self, sets: Sets, among: Bools) -> Rows:
        """The most violated cut of each of these sets that has one."""
        network = self._network
        power = sets.power[among]
        activity, form = self._best_cuts(sets.flows[among], power)
        violated = np.flatnonzero(activity < 1 - _VIOLATION)
        weights = np.array([self._coefficients.of(int(power[k]))[:, form[k]] for k in violated])
        weights = weights.reshape(-1, 2, len(self._loads))[:, :, self._level_of_grade]
        members = np.zeros((len(violated), network.node_count), dtype=bool)
        members[:, : network.turbine_count] = sets.members[among][violated, :-1]
        return network.rows(members, leaving=weights[:, 0], entering=weights[:, 1], lower=1)

    def _grow(self, count: int) -> Ints:
        """Orders of turbines, as (chains, steps): each step adds the neighbour that one ratio likes best."""
        n = self._network.turbine_count
        random = self._random
        count = min(count, max(n, 400_000 // n))
        numerator = self._coefficients.numerators
        denominator = self._coefficients.denominators
        scaled = numerator[:, None] * self._loads[self._level]
        entering = scaled % denominator[:, None] / denominator[:, None] * self._values
        leaving = -scaled % denominator[:, None] / denominator[:, None] * self._values
        if self._loads[0] == 0:  # for rings, a third of the sets grow by their number of edges alone
            plain = self._values[None] / 2
            entering = np.concatenate([entering, plain])
            leaving = np.concatenate([leaving, plain])
        kinds = len(leaving)
        entering, leaving = np.concatenate([entering, leaving]), np.concatenate([leaving, entering])
        ratios = np.arange(len(leaving))[:, None]
        alone = np.zeros((len(leaving), n + 1), dtype=np.float32)
        np.add.at(alone, (ratios, self._tail), leaving)
        np.add.at(alone, (ratios, self._head), entering)
        together = np.zeros((kinds, n + 1, n + 1), dtype=np.float32)
        np.add.at(
            together,
            (ratios[:kinds], self._tail, self._head),
            (leaving + entering)[:kinds],
        )
        together += together.transpose(0, 2, 1)
        distant = np.full((n + 1, n + 1), 100, dtype=np.float32)
        distant[self._tail, self._head] = distant[self._head, self._tail] = 0

        ratio = random.integers(len(leaving), size=count)
        every = np.arange(count)
        if self._loads[0] == 0:
            ratio[random.random(count) < 1 / 3] = kinds - 1
        change = alone[ratio] + 0.02 * random.random((count, n + 1), dtype=np.float32)
        change[:, n] = np.inf
        ratio %= kinds
        penalty = np.full(change.shape, 100, dtype=np.float32)
        chains = np.empty((count, min(n, self._settings.longest_chain)), dtype=np.intp)
        chosen = every % n
        for step in range(chains.shape[1]):
            chains[:, step] = chosen
            change -= together[ratio, chosen]
            change[every, chosen] = np.inf
            np.minimum(penalty, distant[chosen], out=penalty)
            chosen = (change + penalty).argmin(axis=1)
        return chains

    def _chain_flows(self, chains: Ints) -> Floats:
        """The use of each load, leaving and entering, by every prefix of every chain."""
        (count, steps) = chains.shape
        levels = len(self._loads)
        rank = np.full((count, self._network.turbine_count + 1), steps)
        rank[np.arange(count)[:, None], chains] = np.arange(steps)
        tail = rank[:, self._tail]
        head = rank[:, self._head]
        slot = (np.arange(count)[:, None] * 2 + (head < tail)) * levels + self._level
        size = count * 2 * levels
        values = np.tile(self._values, count)
        opened = np.concatenate([np.minimum(tail, head) * size + slot, np.maximum(tail, head) * size + slot])
        flows = sums_by(opened.ravel(), np.concatenate([values, -values]), (steps + 1) * size)
        flows = flows.reshape(steps + 1, count, 2 * levels)[:steps]
        for step in range(1, steps):
            flows[step] += flows[step - 1]
        return flows.transpose(1, 0, 2).reshape(-1, 2 * levels)

    def _flows(self, sets: Bools) -> Floats:
        by_level = np.zeros((len(self._values), len(self._loads)))
        by_level[np.arange(len(self._values)), self._level] = self._values
        tail = sets[:, self._tail]
        head = sets[:, self._head]
        return np.hstack([(tail & ~head) @ by_level, (head & ~tail) @ by_level])

    def _best_cuts(self, flows: Floats, power: Ints) -> tuple[Floats, Ints]:
        """For each set, the least left-hand side of any form, and that form."""
        check_time()
        activity = np.full(len(flows), np.inf)
        form = np.zeros(len(flows), dtype=np.intp)
        order = np.argsort(power, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(power[order])) + 1):
            if len(group) and power[group[0]] > 0:
                left_sides = flows[group] @ self._coefficients.of(int(power[group[0]]))
                form[group] = best = left_sides.argmin(axis=1)
                activity[group] = left_sides[np.arange(len(group)), best]
        return activity, form

    def _distinct_prefixes(self, chains: Ints, activity: Floats) -> Bools:
        """The most promising sets, as (sets, turbines + 1), best first."""
        n = self._network.turbine_count
        wanted = _PREFIXES * (1 + n // 150)
        fingerprint = np.cumsum(self._random.integers(2**40, size=n)[chains], axis=1).ravel()
        best = smallest(activity, 10 * wanted)
        best = best[np.sort(np.unique(fingerprint[best], return_index=True)[1])][:wanted]
        chain, last = np.divmod(best, chains.shape[1])
        sets = np.zeros((len(best), n + 1), dtype=bool)
        sets[np.arange(len(best))[:, None], chains[chain]] = np.arange(chains.shape[1]) <= last[:, None]
        return sets

    def _flip(self, sets: Bools) -> Bools:
        """Move single turbines in and out of each set while that makes its cut more violated."""
        n = self._network.turbine_count
        levels = len(self._loads)
        units = self._network.units
        sets, moving = sets.copy(), np.arange(len(sets))
        at_turbine = np.zeros((n + 1, 2 * levels))
        np.add.at(at_turbine, (self._tail, self._level), self._values)
        np.add.at(at_turbine, (self._head, levels + self._level), self._values)
        ends = np.concatenate([self._tail, self._head])
        others = np.concatenate([self._head, self._tail])
        level = np.tile(self._level, 2)
        values = np.tile(self._values, 2)
        for _ in range(_FLIPS):
            current = sets[moving]
            flows = self._flows(current)
            power = current[:, :-1] @ units
            which, link = np.nonzero(current[:, others])
            slot = (which * (n + 1) + ends[link]) * levels + level[link]
            shared = np.bincount(slot, values[link], len(current) * (n + 1) * levels).reshape(
                -1, n + 1, levels
            )
            which, turbine = np.nonzero((current | shared.any(axis=2))[:, :n])
            sign: Ints = np.where(current[which, turbine], -1, 1)
            moved = flows[which] + sign[:, None] * (at_turbine[turbine] - np.tile(shared[which, turbine], 2))
            activity = np.full((len(current), n), np.inf)
            activity[which, turbine] = self._best_cuts(moved, power[which] + sign * units[turbine])[0]
            better = activity.min(axis=1) < self._best_cuts(flows, power)[0] - 1e-6
            moving = moving[better]
            sets[moving, activity.argmin(axis=1)[better]] ^= True
            if not len(moving):
                break
        return sets
