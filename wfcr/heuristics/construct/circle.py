"""The turbines round one substation, and the cheapest way to cut them into runs that each form a branch."""

import math
from collections.abc import Iterator

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats, Ints, divided_up
from wfcr.core.support.clock import check_time
from wfcr.heuristics.construct.assignment import by_angle
from wfcr.heuristics.construct.tours import Tours, cheapest_rings, untangled_strings
from wfcr.heuristics.construct.trees import Trees, cheapest_trees, grow_trees

_ATTEMPTS = 12  # times that the breaks are chosen again to get round crossings
_CROSSED = 1.5  # times its cost, is what a run with a crossing then counts
_EVERY_SIZE = 40  # longer runs are only tried in some sizes
_LARGE = 1500  # turbines on a circle; where the first break lies then hardly matters
_SIZES_IF_LARGE = 4  # the longest,
_PARTS_IF_LARGE = 8  # and those that cut the circle into up to so many equal parts
_MOST_ENTRIES = 5_000_000  # of the tables for the runs of one size
_SPARE_RUNS = 8  # beyond twice the fewest; more are never cheaper
Run = tuple[int, int]  # first position and size


class Circle:
    """One substation's turbines in order of angle, with a tree or a ring for every run of them.

    It is cut into at ``least`` so many runs.
    """

    def __init__(
        self,
        problem: Problem,
        turbines: Ints,
        substation: int,
        optimal: bool,
        least: int = 0,
        untangled: bool = False,
    ) -> None:
        self._least = least
        self._problem = problem
        self._substation = substation
        self._optimal = optimal
        self._untangled = untangled
        self._order = by_angle(problem, turbines, substation)
        self._feeders = problem.shape.feeders_a_branch
        count = len(turbines)
        longest = min(count, self._feeders * (problem.capacity // int(problem.units[turbines].min())))
        self._costs = np.full((count, longest + 1), np.inf)  # by first position and size
        self._loads = np.zeros(self._costs.shape, dtype=np.intp)
        self._successors: dict[int, Ints] = {}
        self._ties: dict[int, Ints] = {}
        for size in _sizes(count, longest) - set(range(self._feeders)):
            check_time()
            self._price_runs(size)

    def _price_runs(self, size: int) -> None:
        count = len(self._order)
        groups = self._order[(np.arange(count)[:, None] + np.arange(size)) % count]
        self._loads[:, size] = self._problem.units[groups].sum(axis=1)
        # Long runs are only tried from some starts, so that memory stays within bounds.
        stride = 1 + count * size ** (1 + self._feeders) // _MOST_ENTRIES
        branches = self._branches_on(groups[::stride])
        if isinstance(branches, Tours):
            self._ties[size] = np.repeat(branches.tie, stride, axis=0)
        self._costs[::stride, size] = branches.cost
        self._costs[self._loads[:, size] < self._feeders * self._problem.least_feeder_load, size] = np.inf
        self._successors[size] = np.repeat(branches.successor, stride, axis=0)

    def _branches_on(self, groups: Ints) -> Trees | Tours:
        if self._untangled:
            return untangled_strings(self._problem, groups, self._substation)
        if self._problem.shape is Shape.RINGS:
            return cheapest_rings(self._problem, groups, self._substation)
        if self._optimal:
            return cheapest_trees(self._problem, groups, self._substation)
        return grow_trees(self._problem, groups, self._substation)

    def links(self, runs: list[Run]) -> Ints:
        """The links of the branches on these runs of turbines."""
        tails = [self._order.take(range(first, first + size), mode="wrap") for first, size in runs]
        heads = [self._successors[size][first] for first, size in runs]
        return np.column_stack([np.concatenate(tails), np.concatenate(heads)])

    def ties(self, runs: list[Run]) -> Ints:
        """The ties of those branches, if they are rings."""
        ties = [self._ties[size][first] for first, size in runs if self._ties]
        return np.array(ties, dtype=np.intp).reshape(-1, 2)

    def best_runs(self, most: int, built: Ints, budget: Budget) -> tuple[float, list[Run]]:
        """The cheapest runs without a crossing, or else those with the fewest; after their crossings."""
        best: tuple[float, list[Run]] = math.inf, []
        choices = self._optimal_breaks(most) if self._optimal else self._equal_breaks(most)
        for runs in choices:
            if self._problem.crossings is not Crossings.FORBIDDEN:
                return 0, runs
            links = np.concatenate([self.links(runs), self.ties(runs)])
            crossing = self._problem.cautious_links.crossing(links, np.concatenate([links, built]))
            if crossing.sum() < best[0]:
                best = crossing.sum(), runs
            if not crossing.any() or budget.expired:
                break
            run_of = np.repeat(np.arange(len(runs)), [size for _, size in runs])
            run_of = np.append(run_of, np.arange(len(links) - len(run_of)))
            if self._optimal:
                for run in set(run_of[crossing.any(axis=1)].tolist()):
                    self._costs[runs[run]] *= _CROSSED
        return best

    def _optimal_breaks(self, most: int) -> Iterator[list[Run]]:
        problem = self._problem
        spread = int(problem.units.max())
        windows = [(0, problem.capacity)]
        if problem.balanced:
            windows = [(low, low + spread) for low in range(1, max(2, problem.capacity - spread + 1))]
        for _ in range(_ATTEMPTS):
            fits = [
                (self._loads >= low * self._feeders) & (self._loads <= high * self._feeders)
                for low, high in windows
            ]
            found = [_shortest_breaks(np.where(fit, self._costs, np.inf), self._least, most) for fit in fits]
            cost, runs = min(found)
            if cost == math.inf:
                return
            yield runs

    def _equal_breaks(self, most: int) -> Iterator[list[Run]]:
        count = len(self._order)
        found = []
        for size in self._successors:
            if self._least <= divided_up(count, size) <= most:
                # Sweeping the other way puts the short group first, which is the same as a later start.
                sizes = np.diff([*range(0, count, size), count])
                firsts = (np.arange(count)[:, None] + np.cumsum(sizes) - sizes) % count
                costs = self._costs[firsts, sizes].sum(axis=1)
                found += [(cost, row, sizes) for cost, row in zip(costs, firsts, strict=True)]
        for cost, row, sizes in sorted(found, key=lambda entry: entry[0]):
            if cost < math.inf:
                yield list(zip(row.tolist(), sizes.tolist(), strict=True))


def _sizes(count: int, longest: int) -> set[int]:
    """Of the runs that are tried: the short ones, and those that cut the circle evenly."""
    sizes = set(range(1, min(longest, _EVERY_SIZE) + 1))
    most_parts = count - 1
    if count > _LARGE:
        sizes = {size for size in sizes if size > longest - _SIZES_IF_LARGE}
        most_parts = _PARTS_IF_LARGE
    return sizes | {
        min(longest, count // parts + more) for parts in range(1, most_parts + 1) for more in (0, 1)
    }


def _shortest_breaks(costs: Floats, least: int, most: int) -> tuple[float, list[Run]]:
    """Cut the circle into ``least`` to ``most`` runs. A break is within one run's length of position 0."""
    count = costs.shape[0]
    longest = costs.shape[1] - 1
    sizes = np.flatnonzero(np.isfinite(costs).any(axis=0))
    if not len(sizes):
        return math.inf, []
    starts = np.arange(min(longest, _EVERY_SIZE) if count <= _LARGE else 1)
    # With room to spare the count of runs does not matter.
    plenty = min(count, 2 * divided_up(count, longest) + _SPARE_RUNS)
    counts_runs = most < plenty or least > 1
    most = min(most, max(plenty, least))
    states = most + 1 if counts_runs else 1
    total = np.full((count + 1, len(starts), states), np.inf)  # by end, start and number of runs
    total[0, :, 0] = 0
    choice = np.zeros(total.shape, dtype=np.int16)
    for end in range(sizes[0], count + 1):
        check_time()
        fitting = sizes[sizes <= end]
        begin = end - fitting
        options = total[begin] + costs[(begin[:, None] + starts) % count, fitting[:, None], None]
        total[end] = np.roll(options.min(axis=0), 1, axis=1)
        choice[end] = np.roll(fitting[options.argmin(axis=0)], 1, axis=1)
        if counts_runs:
            total[end, :, 0] = np.inf
    if counts_runs:
        total[count, :, :least] = np.inf
    start, state = np.unravel_index(total[count].argmin(), total[count].shape)
    cost = float(total[count, start, state])
    runs = []
    end = count
    while end and cost < math.inf:
        size = int(choice[end, start, state])
        end -= size
        state = (state - 1) % states
        runs.append((int(start + end) % count, size))
    return cost, runs[::-1]
