"""Ant colony optimisation (Nedlin, 2017; Cazzaro, Fischetti and Fischetti, 2019, section 9)."""

import math
from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats, Ints, divided_up
from wfcr.core.support.errors import InputError
from wfcr.core.support.tolerances import ROUNDING, TINY
from wfcr.heuristics.construct.assignment import assign_substations
from wfcr.heuristics.construct.constructions import grow, starting_layout
from wfcr.heuristics.construct.spanning_sweep import best_spanning_sweep
from wfcr.heuristics.search.ant_walks import Walks, child_preferences
from wfcr.heuristics.search.kruskal_ants import KruskalAnts
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.cost import Costs, PenalisedSearch
from wfcr.heuristics.state.searching import BestSoFar, Polisher, Walk

_MOST_TRAILS = 50_000_000
_MOST_STEPS_AT_ONCE = 2_000_000  # ants times their choices
_NEAR = 8  # turbines
_STUCK_WALKS = 30  # after which a rescue begins anew
_KNOWN_TREE = 10.0  # the pheromone that one lays
# In a rescue, the pheromone on the best tree for each turbine; ants keep closer to a valid one:
_ON_AN_INVALID_TREE = 1.5
_ON_A_VALID_TREE = 6
_ON_FAR_LINKS = 0.01
_BARRED = 1e-9  # the liking for a forbidden link, beside that for an allowed one
_PLAIN = {
    "penalty": 0, "neighbours": 0, "limits": False, "polish": False, "selectivity": 1, "directed": False,
    "at_once": 100, "rescue": True,
}  # fmt: skip


class Ants(PenalisedSearch):
    """Ant colony optimisation, with four constructions."""

    iteration = "the pheromone updates of one walk"
    papers: ClassVar[Presets] = {
        "nedlin": _PLAIN
        | {"decay": 1e-4, "restart_after": 100_000, "walk_on": True, "one_walk": True, "skip_invalid": True},
        "cazzaro": _PLAIN | {"least_pheromone": 0, "sweep_reward": True},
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

    one_walk: bool = option(False, "a salesman sets out once from each substation, and not for each feeder")
    directed: bool = option(True, "a link and its reverse have a trail each")
    skip_invalid: bool = option(False, "an invalid tree lays no pheromone")
    sweep_reward: bool = option(False, "the best cost, by which rewards are measured, begins as a sweep's")
    rescue: bool = option(
        False,
        "after a walk without a valid tree, limits is on, and the best tree so far is the only trail",
    )
    at_once: int = option(1, "pheromone updates whose ants walk together, on the same trails", least=1)

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        colony = Colony(Costs(problem), budget, self)
        if start is not None:
            colony.follow(starting_layout(colony.costs, budget, start).successor)
        if self.partition and problem.substation_count > 1:
            colony.follow(_by_substation(problem, budget, self))
        walk = Walk(budget, self.record_present)
        for _ in budget.steps():
            colony.iterate()
            walk.step(colony.laid, lambda: colony.last_score)


class Colony:
    """The ants and the pheromone of one search."""

    def __init__(self, costs: Costs, budget: Budget, options: Ants) -> None:
        self.costs = costs
        self._budget = budget
        self._options = options
        n = costs.n
        substations = np.tile(np.arange(n, costs.node_count), (n, 1))
        self._candidates = np.column_stack([costs.neighbours(options.neighbours or n)[:, :-1], substations])
        links = np.arange(n)[:, None], self._candidates
        liking = np.where(costs.allowed[links], 1, _BARRED)
        self._closeness = liking / np.maximum(costs.length[links], ROUNDING)
        random = budget.random()
        self._walks = Walks(costs, self._candidates, random, options.one_walk)
        if options.construction == "kruskal":
            self._kruskal = KruskalAnts(costs, self._candidates, random)
        self.laid = 0  # trails, in the last iteration
        self.last_score = [0.0, 0.0]  # the cost and violations of its best tree
        self._limits = options.limits
        self._stuck = 0
        self._marked = self._candidates[:, -1]
        self._marked_score = (math.inf, 0.0)
        most_updates = _MOST_STEPS_AT_ONCE // self._candidates.size // options.ants
        self._updates = max(1, min(options.at_once, most_updates))
        layers = n if options.construction == "turbines" else 1
        if layers * self._candidates.size > _MOST_TRAILS:
            raise InputError("the farm is too large for a trail per turbine; choose another construction")
        self.trails = np.ones((layers, *self._candidates.shape))
        spanning = grow(costs, budget, limits=False)
        self._child_liking = child_preferences(spanning)
        self._child_trails: Floats = np.ones(self._child_liking.shape)
        self._record = BestSoFar(budget, options.name)
        self._polisher = Polisher(costs, budget, self._record)
        self._penalty = costs.first_penalty(options)
        self._best_value = math.inf
        self._stalled = 0
        if options.sweep_reward:
            swept = best_spanning_sweep(costs.problem, budget).successor
            self._best_value = float(costs.evaluate(swept[None])[0][0])

    def follow(self, successor: Ints) -> None:
        """Mark a known tree as if many ants had built it."""
        self.trails += _KNOWN_TREE * (self._candidates == successor[:, None])
        self._polisher.score(successor[None], 0, self._penalty)

    def iterate(self) -> None:
        """Let the ants build their trees once, and lay their pheromone."""
        options = self._options
        n = self.costs.n
        best_before = self._record.best
        trees, layers = self._walk(self._updates * options.ants)
        best = np.arange(len(trees))
        if options.ants > 1:
            value = np.column_stack(self.costs.evaluate(trees)) @ (1, self._penalty)
            groups = np.array_split(best, divided_up(len(best), options.ants))
            best = np.array([group[value[group].argmin()] for group in groups])
        polished = len(best) if options.polish else 0
        trees, scores = self._polisher.score(trees[best], polished, self._penalty, settle=True)
        self._stalled = 0 if self._record.best < best_before else self._stalled + len(trees)
        values = np.maximum(scores @ (1, 2 * self._penalty), TINY)
        laying = np.flatnonzero((scores[:, 1] == 0) | (not options.skip_invalid))
        self.last_score = scores[values.argmin()].tolist()
        self.laid = 0
        if options.rescue and self._rescues(trees, scores):
            return
        self.laid = len(laying)
        self._best_value = values[laying].min(initial=self._best_value)
        for trails in (self.trails, self._child_trails):
            np.maximum(trails * (1 - options.decay) ** len(laying), options.least_pheromone, out=trails)
        for ant in laying.tolist():
            laid = (self._best_value / values[ant]) ** options.selectivity
            self._lay(trees[ant], layers[best[ant]], laid)
            children = np.bincount(trees[ant], minlength=n)[:n]
            self._child_trails[np.arange(n), np.minimum(children, self._child_trails.shape[1] - 1)] += laid
        if self._stalled >= options.restart_after:
            self.trails[:] = 1
            self._child_trails[:] = 1
            self._stalled = 0

    def _rescues(self, trees: Ints, scores: Floats) -> bool:
        """If no tree is valid, mark the best so far, and a little the near links. Return whether it did."""
        least = np.lexsort(scores.T)[0]
        cost, violations = scores[least]
        # Of invalid trees with equally many violations the newer counts, so that the colony moves on.
        score = violations, 0 if violations else cost
        self._stuck = 0 if score < self._marked_score else self._stuck + 1
        if score <= self._marked_score:
            self._marked = trees[least]
            self._marked_score = score
        if not violations:
            return False
        strength = self.costs.n * (_ON_AN_INVALID_TREE if self._marked_score[0] else _ON_A_VALID_TREE)
        if self._marked_score[0] and self._stuck > _STUCK_WALKS:
            self._marked_score = (math.inf, 0)
            strength = 0
        is_near = (np.arange(self._candidates.shape[1]) < _NEAR) | (self._candidates >= self.costs.n)
        self.trails[:] = _ON_FAR_LINKS + is_near + strength * (self._candidates == self._marked[:, None])
        self._limits = True
        return True

    def _lay(self, successor: Ints, walked: Ints | int, amount: float) -> None:
        """``walked`` is the layer of all links, or of each, or the steps of each ant as (ant, from, to)."""
        turbines = np.arange(self.costs.n)
        if isinstance(walked, np.ndarray) and walked.ndim == 2:
            layer, turbines, successor = walked.T
        else:
            layer = np.broadcast_to(walked, turbines.shape)
        self.trails[layer, turbines] += amount * (self._candidates[turbines] == successor[:, None])
        if not self._options.directed and self._options.construction != "turbines":
            inner = np.flatnonzero(successor < self.costs.n)
            link, choice = np.nonzero(self._candidates[successor[inner]] == inner[:, None])
            self.trails[0, successor[inner[link]], choice] += amount

    def _walk(self, count: int) -> tuple[Ints, list[Ints | int]]:
        """The trees of so many ants, and the layer of trails that the links of each belong to."""
        weights = self.trails * self._closeness
        if self._options.construction == "kruskal":
            return self._kruskal.walk(weights[0], count, self._limits), [0] * count
        walks = [self._walk_alone(weights)]
        while len(walks) < count and not self._budget.expired:
            walks.append(self._walk_alone(weights))
        return np.array([tree for tree, _ in walks]), [layer for _, layer in walks]

    def _walk_alone(self, weights: Floats) -> tuple[Ints, Ints | int]:
        options = self._options
        walks = self._walks
        if options.construction == "turbines":
            if options.walk_on:
                return walks.to_substations(weights)
            return walks.turbines(weights)
        if options.construction == "salesman":
            return walks.salesman(weights[0], self._child_trails * self._child_liking), 0
        return walks.successor(weights[0]), 0


def _by_substation(problem: Problem, budget: Budget, options: Ants) -> Ints:
    """Spend half the budget on a colony for each substation, and join their trees."""
    n = problem.turbine_count
    home = assign_substations(problem)
    successor = n + home
    seconds = budget.remaining / 2 if budget.iterations is None else math.inf
    for substation in np.unique(home).tolist():
        nodes = np.append(np.flatnonzero(home == substation), n + substation)
        names = [problem.names[node] for node in nodes]
        part = problem.replace(
            turbines=problem.nodes[nodes[:-1]],
            substations=problem.nodes[nodes[-1:]],
            turbine_names=names[:-1],
            substation_names=names[-1:],
            power=problem.power and [problem.power[turbine] for turbine in nodes[:-1]],
            ratings=problem.ratings and [problem.ratings[turbine] for turbine in nodes[:-1]],
            max_feeders=int(problem.feeder_limits[substation]),
            max_load=None,
            min_feeders=int(problem.feeder_floors[substation]),
            forbidden_links=[link for link in problem.forbidden_links if set(link) <= set(names)],
            required_links=[link for link in problem.required_links if set(link) <= set(names)],
        )
        part_budget = budget.part(seconds * (len(nodes) - 1) / n, budget.iterations).apart(part)
        options.run(part, None, Handle(part_budget))
        if tree := part_budget.progress.layout or part_budget.progress.draft:
            successor[nodes[:-1]] = nodes[repair(Costs(part), tree.successor)]
    return successor
