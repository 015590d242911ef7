"""The choices of a load-indexed model: a grade is a load together with a cable that may carry it."""

from dataclasses import dataclass

import numpy as np

from wfcr.core.problem.linear import Term
from wfcr.core.problem.packing import possible_loads
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Grades:
    """The grades of a problem, sorted by load. With rings the first, of load 0, are the ties."""

    load: Ints
    cable: Ints
    price: Floats

    def __len__(self) -> int:
        return len(self.load)

    @property
    def tie_count(self) -> int:
        return int((self.load == 0).sum())

    def profile(self, term: Term) -> Floats:
        """What each grade adds to a term of weight 1."""
        amount = {"link": self.load > 0, "load": self.load, "tie": self.load == 0}[term.what].astype(float)
        for wanted, of_grade in ((term.cable, self.cable), (term.load, self.load)):
            if wanted is not None:
                amount[of_grade != wanted] = 0
        return amount

    def nearest(self, loads: Ints, cables: Ints) -> Ints:
        """The grade of each load on its cable, or else on the cable that stands in for that."""
        last = np.maximum(np.searchsorted(self.load, loads, side="right") - 1, 0)
        same = (self.load[last][:, None] == self.load) & (cables[:, None] == self.cable)
        return np.where(same.any(axis=1), same.argmax(axis=1), last)


def grades_of(problem: Problem, every_cable: bool = False) -> Grades:
    """For each load that can occur, the cheapest unlimited cable and every limited one below it.

    Where types are chosen, or a user's constraints tell them apart, a dearer one may be needed: it has all.
    """
    users_rows = problem.constraints
    every_cable = (
        every_cable or problem.chooses_cables or (users_rows is not None and users_rows.tells_cables_apart)
    )
    sums = possible_loads(problem.units.tolist(), problem.capacity)
    pairs = []
    lightest = 0 if problem.shape is Shape.RINGS else 1
    for load in range(lightest, problem.capacity + 1):
        if load in sums:
            by_cable = problem.cable_prices[:, load]
            for cable in np.argsort(by_cable, kind="stable")[: np.isfinite(by_cable).sum()].tolist():
                pairs.append((load, cable))
                if cable not in problem.limited_cables and not every_cable:
                    break
    if problem.constraints is not None and problem.constraints.choices:
        fitting = [
            (load, cable)
            for load, cable in problem.constraints.choices
            if load <= problem.capacity and load in sums
        ]
        prices = {
            (load, cable): problem.cable_prices[cable, load]
            for load, cable in fitting
            if load or problem.shape is Shape.RINGS
        }
        pairs = sorted(
            (pair for pair in prices if prices[pair] < np.inf), key=lambda pair: (pair[0], prices[pair])
        )
    loads, cables = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return Grades(loads, cables, problem.cable_prices[cables, loads])


def grade_costs(
    problem: Problem, grades: Grades, turbines: Ints, length: Floats, least_feeder_load: int = 0
) -> Floats:
    """The cost of each grade on each link, as (grades, turbines, nodes); infinite where impossible.

    ``length`` is (turbines, nodes) for the given turbines, which are followed by the substations.
    """
    n = len(turbines)
    units = problem.units[turbines]
    allowed = np.isfinite(length)
    turbine_room = np.zeros_like(units) if problem.in_link_limit == 0 else problem.capacity - units
    room = np.concatenate([turbine_room, problem.load_limits])
    finite_length = np.where(allowed, length, 0)
    nodes = np.append(turbines, np.arange(problem.turbine_count, len(problem.nodes)))
    fixed = 0 if problem.links.fixed is None else problem.links.fixed[np.ix_(turbines, nodes)]
    costs = np.empty((len(grades), *length.shape))
    for cost, load, price in zip(costs, grades.load, grades.price, strict=True):
        np.multiply(finite_length, price, out=cost)
        cost += fixed
        if load == 0:
            possible = np.triu(allowed, 1)
            possible[:, n:] = False
        else:
            possible = allowed & (units <= load)[:, None] & (load <= room)
            possible[:, n:] &= load >= max(least_feeder_load, problem.least_feeder_load)
        cost[~possible] = np.inf
    return costs
