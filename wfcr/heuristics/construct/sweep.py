"""Sweep: turbines that follow each other round a substation form one branch."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method, Presets, begin_option
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.clock import check_time
from wfcr.heuristics.construct.assignment import assign_substations, by_angle, feeders_a_branch, packed_units
from wfcr.heuristics.construct.spanning_sweep import best_spanning_sweep
from wfcr.heuristics.construct.tours import Tours, cheapest_rings, untangled_strings
from wfcr.heuristics.construct.trees import cheapest_trees, grow_trees
from wfcr.heuristics.state.cost import FEEDER_RULES, TREE_RULES, MovingSearch

_ATTEMPTS = 12  # times that the breaks are chosen again to get round crossings
_EVERY_SIZE = 40  # longer runs are only tried in some sizes
_LARGE = 1500  # turbines on a circle; where the first break lies then hardly matters
Run = tuple[int, int]  # first position and size


class Sweep(Method):
    """Cuts the turbines into branches by their angle."""

    rules = TREE_RULES | FEEDER_RULES
    iteration = "not counted"
    papers: ClassVar[Presets] = {"cazzaro": {"breaks": "spanning"}}

    breaks: str = option(
        "optimal",
        "optimal: a shortest path picks where branches end; multistart: equal groups from every start, each "
        "with one feeder; spanning: the same groups, each a spanning tree with the substation",
        choices=("optimal", "multistart", "spanning"),
    )

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        if self.breaks == "spanning":
            handle.offer(best_spanning_sweep(problem, handle.budget))
        elif (draft := sweep_draft(problem, handle.budget, self.breaks == "optimal")) is not None:
            handle.offer(draft)


class SweptSearch(MovingSearch):
    """A search that sets out from a sweep."""

    warm_start = "sweep"

    begin_with: str = begin_option("sweep")


def sweep_draft(problem: Problem, budget: Budget, optimal: bool = True) -> Layout | None:
    """The best that sweeping gives. It may break rules, crossings above all, and is then worth repairing."""
    n = problem.turbine_count
    home = assign_substations(problem)
    successor = n + home
    built = np.zeros((0, 2), dtype=np.intp)
    ties: list[tuple[int, int]] = []
    feeders = feeders_a_branch(problem)
    loads = np.bincount(home, packed_units(problem), problem.substation_count)
    needed = np.ceil(loads / (feeders * problem.capacity) - 1e-9).astype(int)
    least = _least_branches(problem, needed, loads)
    needed = np.maximum(needed, least) * (needed > 0)
    spare = problem.total_feeder_limit // feeders - int(needed.sum())
    for k in np.flatnonzero(needed).tolist():
        if budget.expired:
            return None
        circle = Circle(problem, np.flatnonzero(home == k), n + k, optimal, int(least[k]))
        most = int(min(problem.feeder_limits[k] // feeders, needed[k] + max(spare, 0)))
        crossings, runs = circle.best_runs(most, built, budget)
        if crossings and optimal and feeders == 1 and problem.shape is not Shape.TREES:
            other = Circle(problem, np.flatnonzero(home == k), n + k, optimal, int(least[k]), untangled=True)
            if (found := other.best_runs(most, built, budget))[0] < crossings:
                circle = other
                runs = found[1]
        if runs:
            links = circle.links(runs)
            own_ties = circle.ties(runs)
            successor[links[:, 0]] = links[:, 1]
            built = np.concatenate([built, links, own_ties])
            spare -= len(runs) - needed[k]
            ties += [(a, b) for a, b in own_ties.tolist()]
        else:
            for string in _even_strings(problem, np.flatnonzero(home == k), n + k, feeders * max(most, 1)):
                successor[string[1:]] = string[:-1]
    return Layout(successor, tuple(ties))


def _least_branches(problem: Problem, needed: Ints, loads: np.ndarray) -> Ints:
    """What `min_feeders` asks of each substation. Those of the farm go where branches are heaviest."""
    feeders = feeders_a_branch(problem)
    least = -(-problem.feeder_floors // feeders)
    if isinstance(problem.min_feeders, int) and problem.min_feeders > feeders * needed.sum():
        least = needed.copy()
        for _ in range(math.ceil(problem.min_feeders / feeders) - int(needed.sum())):
            has_room = feeders * (least + 1) <= problem.feeder_limits
            least[np.argmax(has_room * loads / (least + 1))] += 1
    return least


def _even_strings(problem: Problem, turbines: Ints, substation: int, most: int) -> list[Ints]:
    """Where no sweep keeps the rules: sectors of equal power, each a string from the substation outwards."""
    order = by_angle(problem, turbines, substation)
    power = np.cumsum(problem.units[order])
    step = feeders_a_branch(problem)
    count = min(most, step * (math.ceil(power[-1] / (step * problem.capacity)) + 1))
    sectors = np.split(order, np.searchsorted(power, power[-1] * np.arange(1, count) / count, "right"))
    return [
        sector[np.argsort(problem.links.unrestricted_length[sector, substation], kind="stable")]
        for sector in sectors
    ]


def random_sweep(problem: Problem, random: np.random.Generator) -> Ints:
    """Successors from one sweep, with a random start and number of near-equal groups."""
    n = problem.turbine_count
    home = assign_substations(problem)
    successor = n + home
    for k in np.unique(home).tolist():
        order = by_angle(problem, np.flatnonzero(home == k), n + k)
        fewest = min(len(order), math.ceil(problem.units[order].sum() / problem.capacity))
        count = random.integers(
            fewest, max(fewest, min(len(order), problem.feeder_limits[k], 2 * fewest)) + 1
        )
        groups = np.array_split(np.roll(order, random.integers(len(order))), count)
        pull = random.uniform(0, 0.5)
        for size in {len(group) for group in groups}:
            alike = np.array([group for group in groups if len(group) == size])
            successor[alike] = grow_trees(problem, alike, n + k, pull=pull).successor
    return successor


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
        self._optimal = optimal
        self._order = by_angle(problem, turbines, substation)
        count = len(turbines)
        units = problem.units[self._order]
        self._feeders = feeders = feeders_a_branch(problem)
        longest = min(count, feeders * (problem.capacity // int(units.min())))
        self._costs = np.full((count, longest + 1), np.inf)  # by first position and size
        self._loads = np.zeros(self._costs.shape, dtype=np.intp)
        self._successors: dict[int, Ints] = {}
        self._ties: dict[int, Ints] = {}
        sizes = set(range(1, min(longest, _EVERY_SIZE) + 1))
        sizes = sizes if count <= _LARGE else {size for size in sizes if size > longest - 4}
        sizes |= {
            min(longest, count // parts + more)
            for parts in range(1, count if count <= _LARGE else 9)
            for more in (0, 1)
        }
        for size in sizes - set(range(feeders)):
            check_time()
            positions = (np.arange(count)[:, None] + np.arange(size)) % count
            self._loads[:, size] = units[positions].sum(axis=1)
            # Long runs are only tried from some starts, so that memory stays within bounds.
            stride = 1 + count * size ** (1 + feeders) // 5_000_000
            build: Any = cheapest_rings if feeders == 2 else cheapest_trees if optimal else grow_trees
            trees = (untangled_strings if untangled else build)(
                problem, self._order[positions[::stride]], substation
            )
            if isinstance(trees, Tours):
                self._ties[size] = np.repeat(trees.tie, stride, axis=0)
            self._costs[::stride, size] = trees.cost
            self._costs[self._loads[:, size] < feeders * problem.least_feeder_load, size] = np.inf
            self._successors[size] = np.repeat(trees.successor, stride, axis=0)

    def links(self, runs: list[Run]) -> Ints:
        """The links of the branches on these runs of turbines."""
        tails = [self._order.take(range(first, first + size), mode="wrap") for first, size in runs]
        heads = [self._successors[size][first] for first, size in runs]
        return np.column_stack([np.concatenate(tails), np.concatenate(heads)])

    def ties(self, runs: list[Run]) -> Ints:
        """The ties of those branches, if they are rings."""
        return np.array(
            [self._ties[size][first] for first, size in runs if self._ties], dtype=np.intp
        ).reshape(-1, 2)

    def best_runs(self, most: int, built: Ints, budget: Budget) -> tuple[float, list[Run]]:
        """The cheapest runs without a crossing, or else those with the fewest; after their crossings."""
        best: tuple[float, list[Run]] = math.inf, []
        for runs in self._optimal_breaks(most) if self._optimal else self._equal_breaks(most):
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
                    self._costs[runs[run]] *= 1.5
        return best

    def _optimal_breaks(self, most: int) -> Iterator[list[Run]]:
        problem = self._problem
        spread = int(self._problem.units.max())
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
            whole, rest = divmod(count, size)
            if self._least <= whole + bool(rest) <= most:
                # Sweeping the other way puts the short group first, which is the same as a later start.
                sizes = np.array([size] * whole + ([rest] if rest else []))
                firsts = (np.arange(count)[:, None] + np.cumsum(sizes) - sizes) % count
                found += [
                    (cost, row, sizes)
                    for cost, row in zip(self._costs[firsts, sizes].sum(1), firsts, strict=True)
                ]
        for cost, row, sizes in sorted(found, key=lambda entry: entry[0]):
            if cost < math.inf:
                yield list(zip(row.tolist(), sizes.tolist(), strict=True))


def _shortest_breaks(costs: Floats, least: int, most: int) -> tuple[float, list[Run]]:
    """Cut the circle into ``least`` to ``most`` runs. A break is within one run's length of position 0."""
    count = costs.shape[0]
    longest = costs.shape[1] - 1
    sizes = np.flatnonzero(np.isfinite(costs).any(axis=0))
    if not len(sizes):
        return math.inf, []
    starts = np.arange(min(longest, _EVERY_SIZE) if count <= _LARGE else 1)
    # With room to spare the count of runs does not matter.
    plenty = min(count, 2 * -(-count // longest) + 8)
    counted = most < plenty or least > 1
    most = min(most, max(plenty, least))
    states = most + 1 if counted else 1
    total = np.full((count + 1, len(starts), states), np.inf)
    total[0, :, 0] = 0
    choice = np.zeros(total.shape, dtype=np.int16)
    for end in range(sizes[0], count + 1):
        check_time()
        fitting = sizes[sizes <= end]
        begin = end - fitting
        options = total[begin] + costs[(begin[:, None] + starts) % count, fitting[:, None], None]
        total[end] = np.roll(options.min(axis=0), 1, axis=1)
        choice[end] = np.roll(fitting[options.argmin(axis=0)], 1, axis=1)
        if counted:
            total[end, :, 0] = np.inf
    total[count, :, : least * counted] = np.inf
    start, state = np.unravel_index(total[count].argmin(), total[count].shape)
    cost = float(total[count, start, state])
    runs = []
    end = count
    while end and cost < math.inf:
        size = int(choice[end, start, state])
        end = end - size
        state = (state - 1) % states
        runs.append((int(start + end) % count, size))
    return cost, runs[::-1]
