"""The genetic algorithm of Cazzaro, Fischetti and Fischetti (2019, section 10)."""

from dataclasses import dataclass

import numpy as np

from wfcr.core.arrays import Floats, Ints
from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.options import option
from wfcr.core.problem import Problem
from wfcr.core.result import Result
from wfcr.heuristics import codings
from wfcr.heuristics.constructions import Randomness, grow, starting_tree
from wfcr.heuristics.cost import Costs, PenaltyOptions
from wfcr.heuristics.forest import AdaptivePenalty, Forest, Record
from wfcr.heuristics.sweep import random_sweep


@dataclass(frozen=True)
class GeneticOptions(PenaltyOptions):
    population: int = option(500, "individuals", least=2)
    coding: str = option("successor", "successor (with repair) or pruefer", choices=("successor", "pruefer"))
    mutation: float = option(0.1, "probability that a child mutates", most=1)
    gene_mutation: float = option(0.02, "probability that a gene of such a child changes", most=1)
    survival: float = option(
        0.9, "probability that an individual is kept when its turn comes", least=0.01, most=1
    )
    patience: int = option(3, "generations without a gain before sweep layouts join; 0: never")
    polish: int = option(15, "children in a generation that get a local search; the paper has none")


def genetic(problem: Problem, budget: Budget, start: Layout | None, options: GeneticOptions) -> Result:
    population = Population(Costs(problem), budget, options)
    population.found()
    # As in the paper, good layouts wait until the others have had time to evolve.
    waiting = [starting_tree(population.costs, budget, start)] if start else []
    stalled = 0
    for _ in budget.steps():
        stalled = 0 if population.admit(population.breed()) else stalled + 1
        if stalled == options.patience > 0:
            sweeps = [random_sweep(problem, population.random) for _ in range(1 + options.polish)]
            population.admit(np.array(waiting + sweeps))
            waiting, stalled = [], 0
    return budget.progress.result()


class Population:
    """Individuals are held as successor arrays, fittest first, and coded only to breed."""

    def __init__(self, costs: Costs, budget: Budget, options: GeneticOptions) -> None:
        self.costs, self.random = costs, budget.random()
        self._budget, self._options, self._record = budget, options, Record(budget, "genetic")
        self._penalty = AdaptivePenalty(costs, costs.first_penalty(options), rate=0.3, valid_share=0.6)
        self._near = costs.neighbours(8)
        self._members: Ints = np.zeros((0, costs.n), dtype=np.intp)
        self._scores: Floats = np.zeros((0, 2))  # cost and violations

    def found(self) -> None:
        """GRASP trees; in every second one the turbines nearest to each substation are its feeders."""
        costs, trees = self.costs, list[Ints]()
        founding = self._budget.share(0.2)
        while len(trees) < self._options.population and not (trees and founding.expired):
            trees.append(
                grow(costs, self._budget, False, self.random.uniform(0, 0.8), 1, Randomness(self.random))
            )
            for k, limit in enumerate(costs.problem.feeder_limits if len(trees) % 2 else ()):
                most = min(limit, 1 + costs.problem.fewest_feeders // costs.problem.substation_count)
                trees[-1][np.argsort(costs.length[:, costs.n + k], kind="stable")[:most]] = costs.n + k
        self._forest = Forest(costs, trees[0])
        self.admit(np.array(trees))

    def breed(self) -> Ints:
        random, options, n = self.random, self._options, self.costs.n
        pairs = max(1, options.population // 4)
        parents = self._members[random.integers(len(self._members), size=(2 * pairs, 2)).min(axis=1)]
        if options.coding == "pruefer":
            parents = np.array([codings.to_pruefer(parent) for parent in parents])
        halves = random.random((pairs, 1)) < 0.5
        from_first = np.where(halves, np.arange(n) < n // 2, random.random((pairs, n)) < 0.5)
        children = np.where(
            np.concatenate([from_first, from_first]), parents, np.roll(parents, pairs, axis=0)
        )
        mutated = (random.random((2 * pairs, 1)) < options.mutation) & (
            random.random(children.shape) < options.gene_mutation
        )
        child, gene = np.nonzero(mutated)
        if options.coding == "pruefer":
            children[child, gene] = random.integers(np.where(gene == n - 1, n, 0), self.costs.node_count)
            return np.array([codings.from_pruefer(code) for code in children])
        children[child, gene] = self._near[gene, random.integers(self._near.shape[1], size=len(gene))]
        return np.array(
            [
                codings.repair(self.costs, c)
                for k, c in enumerate(children)
                if not (k and self._budget.expired)
            ]
        )

    def admit(self, newcomers: Ints) -> bool:
        """Let newcomers compete for a place. Return whether the best layout improved."""
        for newcomer in newcomers[: self._options.polish]:
            self._forest.become(newcomer)
            self._forest.descend(self._penalty.value, self._budget)
            newcomer[:] = self._forest.successor
        members = np.concatenate([self._members, newcomers])
        scores = np.concatenate([self._scores, np.column_stack(self.costs.evaluate(newcomers))])
        best = np.lexsort(scores.T)[0]
        improved = self._record.note(members[best], *scores[best])
        fitness = scores @ (1, self._penalty.value)
        order = np.unique(fitness.astype(np.float32), return_index=True)[1]  # twins count once
        kept = self.random.random(len(order)) < self._options.survival
        kept[0] = True
        order = order[kept][: self._options.population]
        self._members, self._scores = members[order], scores[order]
        self._penalty.update(scores[order[0], 1])
        return improved
