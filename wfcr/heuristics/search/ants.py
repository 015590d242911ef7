"""Ant colony optimisation (Nedlin, 2017; Cazzaro, Fischetti and Fischetti, 2019, section 9)."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets, option
from wfcr.core.run.progress import Progress
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.errors import InputError
from wfcr.heuristics.construct.assignment import assign_substations
from wfcr.heuristics.construct.constructions import grow, starting_layout
from wfcr.heuristics.construct.spanning_sweep import best_spanning_sweep
from wfcr.heuristics.search.ant_walks import Walks, child_preferences
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.cost import Costs, PenalisedSearch
from wfcr.heuristics.state.searching import BestSoFar, Polisher

_MOST_TRAILS = 50_000_000
_PLAIN = {"penalty": 0, "neighbours": 0, "limits": False, "polish": False, "selectivity": 1}


class Ants(PenalisedSearch):
    """Ant colony optimisation, with four constructions."""

    iteration = "a pheromone update"
    papers: ClassVar[Presets] = {
        "nedlin": _PLAIN | {"decay": 1e-4, "restart_after": 100_000, "walk_on": True},
        "cazzaro": _PLAIN | {"least_pheromone": 0},
    }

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
    neighbours: int = option(6, "turbines that a turbine may link to; 0: all")
    limits: bool = option(True, "Kruskal ants put off links that overload")
    polish: bool = option(True, "a local search on each iteration's best tree")
    selectivity: float = option(20.0, "a tree lays (best cost / its cost) to this power")
    walk_on: bool = option(False, "a turbine's ant walks on to a substation, and the ants' flows add up")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        colony = Colony(Costs(problem), budget, self)
        if start is not None:
            colony.follow(starting_layout(colony.costs, budget, start).successor)
        if self.partition and problem.substation_count > 1:
            colony.follow(_by_substation(problem, budget, self))
        for _ in budget.steps():
            colony.iterate()


class Colony:
    def __init__(self, costs: Costs, budget: Budget, options: Ants) -> None:
        self.costs, self._budget, self._options, n = costs, budget, options, costs.n
        substations = np.tile(np.arange(n, costs.node_count), (n, 1))
        self._candidates = np.column_stack([costs.neighbours(options.neighbours or n)[:, :-1], substations])
        links = np.arange(n)[:, None], self._candidates
        self._closeness = np.where(costs.allowed[links], 1, 1e-9) / np.maximum(costs.length[links], 1e-9)
        self._walks = Walks(
            costs, self._candidates, budget.random(), options.limits, options.published == "nedlin"
        )
        layers = n if options.construction == "turbines" else 1
        if layers * self._candidates.size > _MOST_TRAILS:
            raise InputError("the farm is too large for a trail per turbine; choose another construction")
        self.trails = np.ones((layers, *self._candidates.shape))
        spanning = grow(costs, budget, limits=False)
        self._child_liking = child_preferences(spanning)
        self._child_trails: Floats = np.ones(self._child_liking.shape)
        self._record = BestSoFar(budget, options.name)
        self._polisher = Polisher(costs, budget, self._record)
        self._penalty, self._best_value, self._stalled = costs.first_penalty(options), math.inf, 0
        if options.published == "cazzaro":  # the paper measures rewards by the cost of a sweep
            self._best_value = float(
                costs.evaluate(best_spanning_sweep(costs.problem, budget).successor[None])[0][0]
            )

    def follow(self, successor: Ints) -> None:
        """Mark a known tree as if many ants had built it."""
        self.trails += 10.0 * (self._candidates == successor[:, None])
        self._polisher.score(successor[None], 0, self._penalty)

    def iterate(self) -> None:
        options, n, best_before = self._options, self.costs.n, self._record.best
        walks = [self._walk() for k in range(options.ants) if not (k and self._budget.expired)]
        trees, best = np.array([successor for successor, _ in walks]), 0
        if len(trees) > 1:
            best = int((np.column_stack(self.costs.evaluate(trees)) @ (1, self._penalty)).argmin())
        (successor,), ((cost, violations),) = self._polisher.score(
            trees[[best]], options.polish, self._penalty, True
        )
        self._stalled = 0 if self._record.best < best_before else self._stalled + 1
        if not (violations and options.published == "nedlin"):  # she skips the update for an invalid tree
            value = max(cost + (1 if options.published else 2) * self._penalty * violations, 1e-300)
            self._best_value = min(self._best_value, value)
            laid = (self._best_value / value) ** options.selectivity
            for trails in (self.trails, self._child_trails):
                np.maximum(trails * (1 - options.decay), options.least_pheromone, out=trails)
            self._lay(successor, walks[best][1], laid)
            children = np.bincount(successor, minlength=n)[:n]
            self._child_trails[np.arange(n), np.minimum(children, self._child_trails.shape[1] - 1)] += laid
        if self._stalled >= options.restart_after:
            self.trails[:], self._child_trails[:], self._stalled = 1, 1, 0

    def _lay(self, successor: Ints, walked: Ints | int, amount: float) -> None:
        """``walked`` is the layer of all links, or of each, or the steps of each ant as (ant, from, to)."""
        turbines = np.arange(self.costs.n)
        if isinstance(walked, np.ndarray) and walked.ndim == 2:
            layer, turbines, successor = walked.T
        else:
            layer = np.broadcast_to(walked, turbines.shape)
        self.trails[layer, turbines] += amount * (self._candidates[turbines] == successor[:, None])
        if (
            self._options.published and self._options.construction != "turbines"
        ):  # their edges have no direction
            inner = successor < self.costs.n
            np.add.at(
                self.trails[0],
                successor[inner],
                amount * (self._candidates[successor[inner]] == turbines[inner, None]),
            )

    def _walk(self) -> tuple[Ints, Ints | int]:
        """One ant's tree, and the layer of trails that each of its links belongs to."""
        weights, construction = self.trails * self._closeness, self._options.construction
        if construction == "turbines":
            return (
                self._walks.to_substations(weights)
                if self._options.walk_on
                else self._walks.turbines(weights)
            )
        if construction == "salesman":
            return self._walks.salesman(weights[0], self._child_trails * self._child_liking), 0
        return (self._walks.kruskal if construction == "kruskal" else self._walks.successor)(weights[0]), 0


def _by_substation(problem: Problem, budget: Budget, options: Ants) -> Ints:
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
            required_links=[link for link in problem.required_links if set(link) <= set(names)],
        )
        own = replace(budget.part(seconds * (len(nodes) - 1) / n, budget.iterations), progress=Progress(part))
        options.run(part, None, Handle(own))
        if tree := own.progress.layout or own.progress.draft:
            successor[nodes[:-1]] = nodes[repair(Costs(part), tree.successor)]
    return successor
