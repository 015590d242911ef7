"""Ant colony optimisation (Nedlin, 2017; Cazzaro, Fischetti and Fischetti, 2019, section 9)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wfcr.core.arrays import Floats, Ints
from wfcr.core.budget import Budget
from wfcr.core.errors import InputError
from wfcr.core.layout import Layout
from wfcr.core.options import option
from wfcr.core.problem import Problem
from wfcr.core.progress import Progress
from wfcr.core.result import Result
from wfcr.heuristics.ant_walks import Walks, child_preferences
from wfcr.heuristics.assignment import assign_substations
from wfcr.heuristics.codings import repair
from wfcr.heuristics.constructions import grow, starting_tree
from wfcr.heuristics.cost import Costs, PenaltyOptions
from wfcr.heuristics.forest import Forest, Record

_MOST_TRAILS = 50_000_000


@dataclass(frozen=True)
class AntsOptions(PenaltyOptions):
    construction: str = option(
        "kruskal", "how an ant builds its tree", choices=("kruskal", "salesman", "turbines", "successor")
    )
    decay: float = option(0.001, "share of the pheromone that fades in an iteration", most=1)
    least_pheromone: float = option(0.01, "no trail fades below this")
    ants: int = option(1, "ants in an iteration; the best lays pheromone", least=1)
    restart_after: int = option(15_000, "iterations without a gain before all trails are reset", least=1)
    partition: bool = option(
        False, "first solve each substation's turbines alone, and start from those trails"
    )
    neighbours: int = option(6, "turbines that a turbine may link to; 0: all, as in the papers")
    limits: bool = option(True, "Kruskal ants put off links that overload; the papers' ants don't")
    polish: bool = option(True, "a local search on each iteration's best tree; the papers have none")
    selectivity: float = option(20.0, "a tree lays (best cost / its cost) to this power; the papers have 1")


def ants(problem: Problem, budget: Budget, start: Layout | None, options: AntsOptions) -> Result:
    colony = Colony(Costs(problem), budget, options)
    if start is not None:
        colony.follow(starting_tree(colony.costs, budget, start))
    if options.partition and problem.substation_count > 1:
        colony.follow(_by_substation(problem, budget, options))
    for _ in budget.steps():
        colony.iterate()
    return budget.progress.result()


class Colony:
    def __init__(self, costs: Costs, budget: Budget, options: AntsOptions) -> None:
        self.costs, self._budget, self._options, n = costs, budget, options, costs.n
        substations = np.tile(np.arange(n, costs.node_count), (n, 1))
        self._candidates = np.column_stack([costs.neighbours(options.neighbours or n)[:, :-1], substations])
        links = np.arange(n)[:, None], self._candidates
        self._closeness = np.where(costs.allowed[links], 1, 1e-9) / np.maximum(costs.length[links], 1e-9)
        self._walks = Walks(costs, self._candidates, budget.random(), options.limits)
        layers = n if options.construction == "turbines" else 1
        if layers * self._candidates.size > _MOST_TRAILS:
            raise InputError("the farm is too large for a trail per turbine; choose another construction")
        self._trails = np.ones((layers, *self._candidates.shape))
        spanning = grow(costs, budget, limits=False)
        self._child_liking = child_preferences(spanning)
        self._child_trails: Floats = np.ones(self._child_liking.shape)
        self._forest, self._record = Forest(costs, spanning), Record(budget, "ants")
        self._penalty, self._best_value, self._stalled = costs.first_penalty(options), math.inf, 0

    def follow(self, successor: Ints) -> None:
        """Mark a known tree as if many ants had built it."""
        self._trails += 10.0 * (self._candidates == successor[:, None])
        self._record.note(successor, *np.ravel(self.costs.evaluate(successor[None])))

    def iterate(self) -> None:
        options, n = self._options, self.costs.n
        trees = [self._walk() for k in range(options.ants) if not (k and self._budget.expired)]
        cost, violations = self.costs.evaluate(np.array([successor for successor, _ in trees]))
        best = int((cost + self._penalty * violations).argmin())
        (successor, layer), score = trees[best], (cost[best], violations[best])
        if options.polish:
            self._forest.become(repair(self.costs, successor))
            self._forest.settle(self._penalty, self._budget)
            successor, score = self._forest.successor, self._forest.score()
        self._stalled = 0 if self._record.note(successor, *score) else self._stalled + 1
        value = max(score[0] + 2 * self._penalty * score[1], 1e-300)
        self._best_value = min(self._best_value, value)
        laid = (self._best_value / value) ** options.selectivity
        for trails in (self._trails, self._child_trails):
            np.maximum(trails * (1 - options.decay), options.least_pheromone, out=trails)
        self._trails[layer, np.arange(n)] += laid * (self._candidates == successor[:, None])
        children = np.bincount(successor, minlength=n)[:n]
        self._child_trails[np.arange(n), np.minimum(children, self._child_trails.shape[1] - 1)] += laid
        if self._stalled >= options.restart_after:
            self._trails[:], self._child_trails[:], self._stalled = 1, 1, 0

    def _walk(self) -> tuple[Ints, Ints | int]:
        """One ant's tree, and the layer of trails that each of its links belongs to."""
        weights, construction = self._trails * self._closeness, self._options.construction
        if construction == "turbines":
            return self._walks.turbines(weights)
        if construction == "salesman":
            return self._walks.salesman(weights[0], self._child_trails * self._child_liking), 0
        return (self._walks.kruskal if construction == "kruskal" else self._walks.successor)(weights[0]), 0


def _by_substation(problem: Problem, budget: Budget, options: AntsOptions) -> Ints:
    """Spend half the budget on a colony for each substation, and join their trees."""
    n, home = problem.turbine_count, assign_substations(problem)
    successor, seconds = n + home, budget.remaining / 2 if budget.iterations is None else math.inf
    for k in np.unique(home).tolist():
        nodes = np.append(np.flatnonzero(home == k), n + k)
        names = [problem.names[node] for node in nodes]
        part = problem.replace(
            turbines=problem.nodes[nodes[:-1]],
            substations=problem.nodes[nodes[-1:]],
            turbine_names=names[:-1],
            substation_names=names[-1:],
            power=problem.power and [problem.power[t] for t in nodes[:-1]],
            ratings=problem.ratings and [problem.ratings[t] for t in nodes[:-1]],
            max_feeders=int(problem.feeder_limits[k]),
            max_load=None,
            forbidden_links=[link for link in problem.forbidden_links if set(link) <= set(names)],
        )
        own = replace(budget.part(seconds * (len(nodes) - 1) / n, budget.iterations), progress=Progress(part))
        ants(part, own, None, options)
        if tree := own.progress.layout or own.progress.draft:
            successor[nodes[:-1]] = nodes[repair(Costs(part), tree.successor)]
    return successor
