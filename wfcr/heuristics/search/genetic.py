"""The genetic algorithm of Cazzaro, Fischetti and Fischetti (2019, section 10)."""

from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets, begin_option
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats, Ints
from wfcr.heuristics.construct.constructions import DEEPEST, Randomness, grow, starting_layout
from wfcr.heuristics.construct.spanning_sweep import random_spanning_sweep
from wfcr.heuristics.construct.sweep import random_sweep
from wfcr.heuristics.state import codings
from wfcr.heuristics.state.cost import Costs, PenalisedSearch
from wfcr.heuristics.state.searching import AdaptivePenalty, BestSoFar, Polisher, Walk

_NEAR = 8  # turbines, to which a successor may mutate
_FOR_FOUNDERS = 0.2  # of the time


class Genetic(PenalisedSearch):
    """A genetic algorithm on successors or Prüfer codes."""

    iteration = "a generation"
    warm_start = "sweep"
    papers: ClassVar[Presets] = {
        "cazzaro": {
            "penalty": 0, "polish": 0, "tournament": False, "near": False, "begin_with": "spanning-sweep",
            "varied_founders": False, "joiners": "spanning-sweep", "watch": "mean", "parents_mutate": True,
            "twins": True, "elite": False,
        }
    }  # fmt: skip

    population: int = option(500, "individuals", least=2)
    coding: str = option("successor", "successor (with repair) or pruefer", choices=("successor", "pruefer"))
    tournament: bool = option(True, "a parent is the fitter of two; else any")
    mutation: float = option(0.1, "probability that a child mutates", most=1)
    gene_mutation: float = option(0.02, "probability that a gene of such a child changes", most=1)
    near: bool = option(True, "a successor mutates to a near node; else to any, as a Prüfer gene does")
    survival: float = option(
        0.9, "probability that an individual is kept when its turn comes", least=0.01, most=1
    )
    patience: int = option(3, "generations without a gain before sweep layouts join; 0: never")
    polish: int = option(15, "children in a generation that get a local search")

    begin_with: str = begin_option("sweep")
    varied_founders: bool = option(
        True, "the first trees range from Prim's to Dijkstra's, and get as few feeders as will do"
    )
    joiners: str = option(
        "sweep", "the layouts that join a stalled population", choices=("sweep", "spanning-sweep")
    )
    watch: str = option("best", "whose fitness tells a gain", choices=("best", "mean"))
    parents_mutate: bool = option(False, "the parents' generation mutates too, where it stands")
    twins: bool = option(False, "individuals of one fitness may all stay")
    elite: bool = option(True, "the fittest always stays")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        costs = Costs(problem)
        population = Population(costs, budget, self)
        population.found()
        # As in the paper, good layouts wait until the others have had time to evolve.
        waiting = [starting_layout(costs, budget, start).successor] if start else []
        stalled = 0
        walk = Walk(budget, self.record_present)
        for _ in budget.steps():
            before = population.mean_fitness
            gained = population.admit(population.breed())
            walk.step(population.admitted, population.mean_score)
            if self.watch == "mean":
                gained = population.mean_fitness < before
            stalled = 0 if gained else stalled + 1
            if stalled == self.patience > 0:
                population.admit(np.array(waiting + population.sweeps(1 + self.polish)))
                waiting = []
                stalled = 0


class Population:
    """Individuals are held as successor arrays, fittest first, and coded only to breed."""

    def __init__(self, costs: Costs, budget: Budget, options: Genetic) -> None:
        self.costs = costs
        self.random = budget.random()
        self._budget = budget
        self._options = options
        self._record = BestSoFar(budget, options.name)
        self._penalty = AdaptivePenalty(costs, costs.first_penalty(options), rate=0.3, valid_share=0.6)
        self._near = costs.neighbours(_NEAR)
        self._polisher = Polisher(costs, budget, self._record)
        self.members: Ints = np.zeros((0, costs.n), dtype=np.intp)
        self._scores: Floats = np.zeros((0, 2))  # cost and violations
        self.admitted = 0  # of the last newcomers

    @property
    def mean_fitness(self) -> float:
        return float((self._scores @ (1, self._penalty.value)).mean())

    def mean_score(self) -> list[float]:
        """The population's mean cost and violations."""
        return self._scores.mean(axis=0).tolist()

    def found(self) -> None:
        """GRASP trees; in every second one the turbines nearest to each substation are its feeders."""
        costs = self.costs
        problem = self.costs.problem
        trees = list[Ints]()
        founding = self._budget.share(_FOR_FOUNDERS)
        is_varied = self._options.varied_founders
        share = 1 + problem.fewest_feeders // problem.substation_count if is_varied else costs.n
        while len(trees) < self._options.population and not (trees and founding.expired):
            depth = self.random.uniform(0, DEEPEST) if is_varied else 0.0
            randomness = Randomness(self.random, among_links=not is_varied)
            trees.append(grow(costs, self._budget, False, depth, 1, randomness))
            if len(trees) % 2:
                for substation, limit in enumerate(problem.feeder_limits, costs.n):
                    nearest = np.argsort(costs.length[:, substation], kind="stable")
                    trees[-1][nearest[: min(limit, share)]] = substation
        self.admit(np.array(trees))

    def sweeps(self, count: int) -> list[Ints]:
        """Individuals from random sweeps."""
        if self._options.joiners == "spanning-sweep":
            return [random_spanning_sweep(self.costs, self.random) for _ in range(count)]
        return [random_sweep(self.costs.problem, self.random) for _ in range(count)]

    def breed(self) -> Ints:
        """Children of random parents."""
        random = self.random
        options = self._options
        pairs = max(1, options.population // 4)
        rivals = 2 if options.tournament else 1
        drawn = random.integers(len(self.members), size=(2 * pairs, rivals)).min(axis=1)
        children = self._mutated(self.cross(self._coded(self.members[drawn])), options.mutation)
        if options.parents_mutate:
            mutates = random.random(len(self.members)) < options.mutation
            if mutates.any():
                children = np.concatenate([children, self._mutated(self._coded(self.members[mutates]), 1)])
                self.members = self.members[~mutates]
                self._scores = self._scores[~mutates]
        if options.coding == "pruefer":
            return np.array([codings.from_pruefer(code) for code in children])
        return codings.repair_all(self.costs, children)

    def cross(self, parents: Ints) -> Ints:
        """Parent k and the one half the rows on get two children: gene by gene, or half by half."""
        pairs = len(parents) // 2
        n = self.costs.n
        halves = self.random.random((pairs, 1)) < 0.5
        from_first = np.where(halves, np.arange(n) < n // 2, self.random.random((pairs, n)) < 0.5)
        return np.where(np.concatenate([from_first, from_first]), parents, np.roll(parents, pairs, axis=0))

    def _coded(self, trees: Ints) -> Ints:
        if self._options.coding == "pruefer":
            return np.array([codings.to_pruefer(tree) for tree in trees])
        return trees

    def _mutated(self, codes: Ints, chance: float) -> Ints:
        random = self.random
        options = self._options
        n = self.costs.n
        is_mutant = random.random((len(codes), 1)) < chance
        child, gene = np.nonzero(is_mutant & (random.random(codes.shape) < options.gene_mutation))
        if options.coding == "successor" and options.near:
            codes[child, gene] = self._near[gene, random.integers(self._near.shape[1], size=len(gene))]
        else:  # a Prüfer code ends in a substation
            least = np.where((gene == n - 1) & (options.coding == "pruefer"), n, 0)
            codes[child, gene] = random.integers(least, self.costs.node_count)
        return codes

    def admit(self, newcomers: Ints) -> bool:
        """Let newcomers compete for a place. Return whether the best layout improved."""
        options = self._options
        best_before = self._record.best
        newcomers, new_scores = self._polisher.score(newcomers, options.polish, self._penalty.value)
        members = np.concatenate([self.members, newcomers])
        scores = np.concatenate([self._scores, new_scores])
        fitness = scores @ (1, self._penalty.value)
        if options.twins:
            order = np.argsort(fitness, kind="stable")
        else:
            order = np.unique(fitness.astype(np.float32), return_index=True)[1]  # twins count once
        kept = self.random.random(len(order)) < options.survival
        kept[0] |= options.elite or not kept.any()
        order = order[kept][: options.population]
        self.members = members[order]
        self._scores = scores[order]
        self.admitted = int((order >= len(members) - len(newcomers)).sum())
        self._penalty.update(scores[order[0], 1])
        return self._record.best < best_before
