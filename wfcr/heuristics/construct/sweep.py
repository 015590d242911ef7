"""Sweep: turbines that follow each other round a substation form one branch."""

import math
from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method, Presets, begin_option
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Ints
from wfcr.core.support.tolerances import ROUNDING
from wfcr.heuristics.construct.assignment import assign_substations, by_angle, packed_units
from wfcr.heuristics.construct.circle import Circle
from wfcr.heuristics.construct.spanning_sweep import best_spanning_sweep
from wfcr.heuristics.construct.trees import grow_trees
from wfcr.heuristics.state.cost import FEEDER_RULES, TREE_RULES, MovingSearch

_MOST_PULL = 0.5  # towards the substation, in a random sweep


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
    feeders = problem.shape.feeders_a_branch
    loads = np.bincount(home, packed_units(problem), problem.substation_count)
    needed = np.ceil(loads / (feeders * problem.capacity) - ROUNDING).astype(int)
    least = _least_branches(problem, needed, loads)
    needed = np.maximum(needed, least) * (needed > 0)
    spare = problem.total_feeder_limit // feeders - int(needed.sum())
    for substation_place in np.flatnonzero(needed).tolist():
        if budget.expired:
            return None
        turbines = np.flatnonzero(home == substation_place)
        circle = Circle(problem, turbines, n + substation_place, optimal, int(least[substation_place]))
        most = int(
            min(problem.feeder_limits[substation_place] // feeders, needed[substation_place] + max(spare, 0))
        )
        crossings, runs = circle.best_runs(most, built, budget)
        if crossings and optimal and problem.shape is Shape.STRINGS:
            untangled = Circle(
                problem, turbines, n + substation_place, optimal, int(least[substation_place]), untangled=True
            )
            crossings_left, untangled_runs = untangled.best_runs(most, built, budget)
            if crossings_left < crossings:
                circle = untangled
                runs = untangled_runs
        if runs:
            links = circle.links(runs)
            new_ties = circle.ties(runs)
            successor[links[:, 0]] = links[:, 1]
            built = np.concatenate([built, links, new_ties])
            spare -= len(runs) - needed[substation_place]
            ties += [(a, b) for a, b in new_ties.tolist()]
        else:
            for string in _even_strings(problem, turbines, n + substation_place, feeders * max(most, 1)):
                successor[string[1:]] = string[:-1]
    return Layout(successor, tuple(ties))


def _least_branches(problem: Problem, needed: Ints, loads: np.ndarray) -> Ints:
    """What `min_feeders` asks of each substation. Those of the farm go where branches are heaviest."""
    feeders = problem.shape.feeders_a_branch
    least = -(-problem.feeder_floors // feeders)
    if isinstance(problem.min_feeders, int) and problem.min_feeders > feeders * needed.sum():
        least = needed.copy()
        for _ in range(math.ceil(problem.min_feeders / feeders) - int(needed.sum())):
            has_room = feeders * (least + 1) <= problem.feeder_limits
            least[np.argmax(np.where(has_room, loads / (least + 1), 0))] += 1
    return least


def _even_strings(problem: Problem, turbines: Ints, substation: int, most: int) -> list[Ints]:
    """Where no sweep keeps the rules: sectors of equal power, each a string from the substation outwards."""
    order = by_angle(problem, turbines, substation)
    power = np.cumsum(problem.units[order])
    step = problem.shape.feeders_a_branch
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
    for substation_place in np.unique(home).tolist():
        order = by_angle(problem, np.flatnonzero(home == substation_place), n + substation_place)
        fewest = min(len(order), math.ceil(problem.units[order].sum() / problem.capacity))
        most = max(fewest, min(len(order), problem.feeder_limits[substation_place], 2 * fewest))
        count = random.integers(fewest, most + 1)
        groups = np.array_split(np.roll(order, random.integers(len(order))), count)
        pull = random.uniform(0, _MOST_PULL)
        for size in {len(group) for group in groups}:
            alike = np.array([group for group in groups if len(group) == size])
            successor[alike] = grow_trees(problem, alike, n + substation_place, pull=pull).successor
    return successor
