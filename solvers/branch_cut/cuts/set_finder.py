"""Sets of turbines whose capacity cut may be violated: grown greedily, and then improved."""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints, smallest, sums_by
from wfcr.core.support.clock import check_time
from wfcr.core.support.tolerances import LP_TOLERANCE
from wfcr.solvers.branch_cut.cuts.capacity_coefficients import CapacityCoefficients
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.branch_cut.parts.point import Point

VIOLATION = 1e-3
_PREFIXES = 250  # of chains that are kept,
_TURBINES_A_BATCH = 150  # and as many again for each so many turbines
_REPEATS = 10  # of one set among the best prefixes
_FLIPPED = 50  # sets
_FLIPS = 3
_MOST_CHAIN_ENTRIES = 400_000  # chains times turbines
_NOISE = 0.02  # in the gain of each step of a chain
_APART = 100  # the penalty for a turbine that the support does not join to the chain
_BY_EDGES_ALONE = 1 / 3  # of the chains, for rings
_FINGERPRINTS = 2**40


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

    def __init__(
        self, network: Network, coefficients: CapacityCoefficients, chains_a_turbine: int, longest_chain: int
    ) -> None:
        n = network.turbine_count
        self._network = network
        self._chain_count = min(chains_a_turbine * n, max(n, _MOST_CHAIN_ENTRIES // n))
        self._longest_chain = min(n, longest_chain)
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
        chains = self._grow()
        power = np.cumsum(network.units[chains], axis=1)
        activity, _ = self._best_cuts(self._chain_flows(chains), power.ravel())
        members = self._distinct_prefixes(chains, activity)
        members = np.concatenate([members, self._flip(members[:_FLIPPED])])
        fingerprints = members @ self._random.random(members.shape[1])
        members = members[np.unique(fingerprints, return_index=True)[1]]
        power = members[:, :-1] @ network.units
        flows = self._flows(members)
        asker.work += effort.of_growing_sets(chains.size, network.turbine_count)
        sets = Sets(members, power, flows, self._best_cuts(flows, power)[0])
        self._last = point, sets
        return sets

    def cuts(self, sets: Sets, among: Bools) -> Rows:
        """The most violated cut of each of these sets that has one."""
        network = self._network
        power = sets.power[among]
        activity, form = self._best_cuts(sets.flows[among], power)
        violated = np.flatnonzero(activity < 1 - VIOLATION)
        weights = np.array([self._coefficients.of(int(power[cut]))[:, form[cut]] for cut in violated])
        weights = weights.reshape(-1, 2, len(self._loads))[:, :, self._level_of_grade]
        members = np.zeros((len(violated), network.node_count), dtype=bool)
        members[:, : network.turbine_count] = sets.members[among][violated, :-1]
        return network.rows(members, leaving=weights[:, 0], entering=weights[:, 1], lower=1)

    def _grow(self) -> Ints:
        """Orders of turbines, as (chains, steps): each step adds the neighbour that one ratio likes best."""
        n = self._network.turbine_count
        count = self._chain_count
        random = self._random
        alone, together = self._weights_by_ratio()
        is_apart = np.full((n + 1, n + 1), _APART, dtype=np.float32)
        is_apart[self._tail, self._head] = 0
        is_apart[self._head, self._tail] = 0

        ratio = random.integers(len(alone), size=count)
        if self._has_ties:
            ratio[random.random(count) < _BY_EDGES_ALONE] = len(together) - 1
        rise = alone[ratio] + _NOISE * random.random((count, n + 1), dtype=np.float32)
        rise[:, n] = np.inf
        ratio %= len(together)
        penalty = np.full(rise.shape, _APART, dtype=np.float32)
        chains = np.empty((count, self._longest_chain), dtype=np.intp)
        every_chain = np.arange(count)
        chosen = every_chain % n
        for step in range(self._longest_chain):
            check_time()  # on a thousand turbines, the chains take seconds
            chains[:, step] = chosen
            rise -= together[ratio, chosen]
            rise[every_chain, chosen] = np.inf
            np.minimum(penalty, is_apart[chosen], out=penalty)
            chosen = (rise + penalty).argmin(axis=1)
        return chains

    @property
    def _has_ties(self) -> bool:
        return bool(self._loads[0] == 0)

    def _weights_by_ratio(self) -> tuple[np.ndarray, np.ndarray]:
        """What each node alone adds to a cut's left-hand side, and what each pair saves by being together.

        The first is (2 × ratios, nodes), for each r and then for 1 - r; the second (ratios, nodes, nodes).
        """
        n = self._network.turbine_count
        denominator = self._coefficients.denominators[:, None]
        scaled = self._coefficients.numerators[:, None] * self._loads[self._level]
        entering = scaled % denominator / denominator * self._values
        leaving = -scaled % denominator / denominator * self._values
        if self._has_ties:  # the last ratio counts edges alone
            by_edges = self._values[None] / 2
            entering = np.concatenate([entering, by_edges])
            leaving = np.concatenate([leaving, by_edges])
        ratio_count = len(leaving)
        ratios = np.arange(2 * ratio_count)[:, None]
        alone = np.zeros((2 * ratio_count, n + 1), dtype=np.float32)
        np.add.at(alone, (ratios, self._tail), np.concatenate([leaving, entering]))
        np.add.at(alone, (ratios, self._head), np.concatenate([entering, leaving]))
        together = np.zeros((ratio_count, n + 1, n + 1), dtype=np.float32)
        np.add.at(together, (ratios[:ratio_count], self._tail, self._head), leaving + entering)
        together += together.transpose(0, 2, 1)
        return alone, together

    def _chain_flows(self, chains: Ints) -> Floats:
        """The use of each load, leaving and entering, by every prefix of every chain."""
        count, steps = chains.shape
        levels = len(self._loads)
        rank = np.full((count, self._network.turbine_count + 1), steps)
        rank[np.arange(count)[:, None], chains] = np.arange(steps)
        tail = rank[:, self._tail]
        head = rank[:, self._head]
        direction = np.where(head < tail, 1, 0)  # 1 if it enters
        slot = (np.arange(count)[:, None] * 2 + direction) * levels + self._level
        size = count * 2 * levels
        values = np.tile(self._values, count)
        # A link crosses the border from the step that takes one of its ends, until the other is taken.
        places = np.concatenate([np.minimum(tail, head) * size + slot, np.maximum(tail, head) * size + slot])
        flows = sums_by(places.ravel(), np.concatenate([values, -values]), (steps + 1) * size)
        flows = flows.reshape(steps + 1, count, 2 * levels)[:steps]
        for step in range(1, steps):
            flows[step] += flows[step - 1]
        return flows.transpose(1, 0, 2).reshape(-1, 2 * levels)

    def _flows(self, sets: Bools) -> Floats:
        by_level = np.zeros((len(self._values), len(self._loads)))
        by_level[np.arange(len(self._values)), self._level] = self._values
        has_tail = sets[:, self._tail]
        has_head = sets[:, self._head]
        return np.hstack([(has_tail & ~has_head) @ by_level, (has_head & ~has_tail) @ by_level])

    def _best_cuts(self, flows: Floats, power: Ints) -> tuple[Floats, Ints]:
        """For each set, the least left-hand side of any form, and that form."""
        check_time()
        activity = np.full(len(flows), np.inf)
        form = np.zeros(len(flows), dtype=np.intp)
        order = np.argsort(power, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(power[order])) + 1):
            if len(group) and power[group[0]] > 0:
                left_sides = flows[group] @ self._coefficients.of(int(power[group[0]]))
                form[group] = left_sides.argmin(axis=1)
                activity[group] = left_sides[np.arange(len(group)), form[group]]
        return activity, form

    def _distinct_prefixes(self, chains: Ints, activity: Floats) -> Bools:
        """The most promising sets, as (sets, turbines + 1), best first."""
        n = self._network.turbine_count
        wanted = _PREFIXES * (1 + n // _TURBINES_A_BATCH)
        marks = self._random.integers(_FINGERPRINTS, size=n)
        fingerprint = np.cumsum(marks[chains], axis=1).ravel()
        best = smallest(activity, _REPEATS * wanted)
        firsts = np.sort(np.unique(fingerprint[best], return_index=True)[1])
        chain, last = np.divmod(best[firsts][:wanted], chains.shape[1])
        sets = np.zeros((len(chain), n + 1), dtype=bool)
        sets[np.arange(len(chain))[:, None], chains[chain]] = np.arange(chains.shape[1]) <= last[:, None]
        return sets

    def _flip(self, sets: Bools) -> Bools:
        """Move single turbines in and out of each set while that makes its cut more violated."""
        n = self._network.turbine_count
        levels = len(self._loads)
        units = self._network.units
        sets = sets.copy()
        moving = np.arange(len(sets))
        at_turbine = np.zeros((n + 1, 2 * levels))
        np.add.at(at_turbine, (self._tail, self._level), self._values)
        np.add.at(at_turbine, (self._head, levels + self._level), self._values)
        ends = np.concatenate([self._tail, self._head])
        other_ends = np.concatenate([self._head, self._tail])
        level = np.tile(self._level, 2)
        values = np.tile(self._values, 2)
        for _ in range(_FLIPS):
            current = sets[moving]
            flows = self._flows(current)
            power = current[:, :-1] @ units
            which, link = np.nonzero(current[:, other_ends])
            slot = (which * (n + 1) + ends[link]) * levels + level[link]
            shared = np.bincount(slot, values[link], len(current) * (n + 1) * levels)
            shared = shared.reshape(-1, n + 1, levels)  # between each turbine and each set
            which, turbine = np.nonzero((current | shared.any(axis=2))[:, :n])
            sign: Ints = np.where(current[which, turbine], -1, 1)
            moved = flows[which] + sign[:, None] * (at_turbine[turbine] - np.tile(shared[which, turbine], 2))
            activity = np.full((len(current), n), np.inf)
            activity[which, turbine] = self._best_cuts(moved, power[which] + sign * units[turbine])[0]
            gains = activity.min(axis=1) < self._best_cuts(flows, power)[0] - LP_TOLERANCE
            moving = moving[gains]
            sets[moving, activity.argmin(axis=1)[gains]] ^= True
            if not len(moving):
                break
        return sets
