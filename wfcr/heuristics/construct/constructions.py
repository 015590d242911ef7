"""Trees grown from the substations: Prim's, Dijkstra's, and GRASP's randomised Prim."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout, has_cycle
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method, Presets
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Ints, smallest
from wfcr.heuristics.state.cost import TREE_RULES, Costs

DEEPEST = 0.8  # the highest weight of the way back that is drawn at random


@dataclass(frozen=True)
class Randomness:
    """GRASP's choice: the best link with probability ``greed``, else another of the best ``candidates``."""

    random: np.random.Generator
    candidates: int = 10
    greed: float = 0.5
    among_links: bool = False  # or else among turbines, each with its best link

    def pick(self, keys: np.ndarray) -> int:
        """The place of the chosen key, of which the least is the best."""
        best = smallest(keys, self.candidates)
        best = best[np.isfinite(keys[best])]
        if len(best) == 1 or self.random.random() < self.greed:
            return int(best[0])
        return int(best[self.random.integers(1, len(best))])


class Prim(Method):
    """Grows a spanning tree from the substations."""

    rules = TREE_RULES
    iteration = "not counted"
    papers: ClassVar[Presets] = {"cazzaro": {"limits": False}}

    limits: bool = option(True, "keep to capacities, limits and crossings while possible")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        budget.progress.offer(Layout(grow(Costs(problem), budget, self.limits)), "prim")


class Dijkstra(Prim):
    """Grows a tree of short ways to the substations."""

    papers: ClassVar[Presets] = {"piona-benini": {"limits": False, "depth_weight": 1}}

    depth_weight: float = option(0.5, "weight of the way back to the substation; 1 is Dijkstra's own", most=1)
    feeder_weight: float = option(1.0, "feeders count at this share of their length")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        successor = grow(Costs(problem), budget, self.limits, self.depth_weight, self.feeder_weight)
        budget.progress.offer(Layout(successor), "dijkstra")


def starting_layout(costs: Costs, budget: Budget, start: Layout | None) -> Layout:
    """The start, or Prim's tree if there is no start or it has a cycle."""
    if start is not None and not has_cycle(start.successor):
        return start
    return Layout(grow(costs, budget, limits=True))


def grow(
    costs: Costs,
    budget: Budget,
    limits: bool,
    depth_weight: float = 0.0,
    feeder_weight: float = 1.0,
    randomness: Randomness | None = None,
) -> Ints:
    """Join one turbine after another to the tree. With ``limits``, links that break a rule come last."""
    n = costs.n
    problem = costs.problem
    units = costs.units
    key = costs.length * np.where(np.arange(costs.node_count) < n, 1, feeder_weight)
    far = costs.beyond_any_link
    key = np.where(costs.allowed, key, key + far)
    successor = n + costs.length[:, n:].argmin(axis=1)
    waiting = np.ones(n, dtype=bool)
    depth = np.where(np.arange(costs.node_count) < n, np.inf, 0)
    root = np.arange(costs.node_count)
    home = np.arange(costs.node_count)
    loads = np.zeros(costs.node_count, dtype=np.intp)
    degree = np.zeros(costs.node_count, dtype=np.intp)
    while waiting.any() and not budget.expired:
        outside = np.flatnonzero(waiting)
        inside = np.flatnonzero(np.isfinite(depth))
        keys = key[np.ix_(outside, inside)] + depth_weight * depth[inside]
        if limits:
            room = np.minimum(*(costs.load_limit[end[inside]] - loads[end[inside]] for end in (root, home)))
            room[degree[inside] >= costs.degree_limit[inside]] = 0
            if degree[n:].sum() >= problem.total_feeder_limit:
                room[inside >= n] = 0
            keys += far * (units[outside, None] > room)
        if randomness and randomness.among_links:
            choice, column = divmod(randomness.pick(keys.ravel()), len(inside))
        else:
            choice = randomness.pick(keys.min(axis=1)) if randomness else int(keys.min(axis=1).argmin())
            column = int(keys[choice].argmin())
        turbine = int(outside[choice])
        target = int(inside[column])
        successor[turbine] = target
        waiting[turbine] = False
        depth[turbine] = depth[target] + costs.length[turbine, target]
        root[turbine] = root[target] if target < n else turbine
        home[turbine] = home[target]
        loads[[root[turbine], home[turbine]]] += units[turbine]
        degree[target] += 1
        if limits and problem.crossings is Crossings.FORBIDDEN:
            key[problem.cautious_links.crossed_by(turbine, target)] += far
    return successor
