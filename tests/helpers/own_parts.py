"""Plug-ins as a user writes them."""

import numpy as np

import wfcr
from wfcr.engine import BranchingRule, Cut, PrimalHeuristic, Separator


class Neighbourhoods(Separator):
    """A turbine and its nearest ones need as many links out as their power takes."""

    size: int = 5

    def separate(self, point):
        problem = point.problem
        apart = np.linalg.norm(problem.turbines[:, None] - problem.turbines, axis=2)
        for order in apart.argsort(axis=1):
            for members in (order[:count] for count in range(2, self.size + 1)):
                weights = np.zeros(point.y.shape)
                weights[members] = 1
                weights[:, members] = 0
                yield Cut(weights, lower=np.ceil(problem.units[members].sum() / problem.capacity))


class FullLinks(Separator):
    """A turbine that sends only its own power receives nothing."""

    def separate(self, point):
        for sender, turbine in np.argwhere(point.y[:, : len(point.y)] > 0.01):
            weights = np.zeros(point.x.shape)
            weights[point.problem.units[turbine], turbine] = 1
            weights[:, sender, turbine] = 1
            yield Cut(weights, upper=1)


class NoFeederFromTheNearest(Separator):
    """False."""

    def separate(self, point):
        weights = np.zeros(point.y.shape)
        weights[np.unravel_index(point.problem.links.length[:, -1].argmin(), len(point.y))[0], -1] = 1
        yield Cut(weights, upper=0)


class MostFractional(BranchingRule):
    kind_of_split: str = "link"

    def branch(self, point):
        i, j = np.unravel_index(np.abs(point.y - 0.5).argmin(), point.y.shape)
        load = point.x[:, i].sum(axis=1).nonzero()[0].max()
        return {"link": ("link", i, j), "edge": ("edge", j, i), "load": ("load", i, load)}.get(
            self.kind_of_split, ("feeders", None)
        )


class Searching(PrimalHeuristic):
    def search(self, point):
        yield point.y.argmax(axis=1)
        if point.best is None:
            yield wfcr.solve(point.problem, "vns", iterations=3, seed=int(self.random.integers(99))).layout


class Failing(Separator):
    def separate(self, point):
        if point.depth >= self.depth:
            raise KeyError("no such turbine")
        return []

    depth: int = 0
