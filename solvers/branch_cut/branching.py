"""The branching rules.

A split's score is its distance from an integer, times the load at stake. That chose as well as strong
branching, whose probes can't see what the cuts of the children will gain.
"""

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.tolerances import ROUNDING, TINY
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST
from wfcr.solvers.branch_cut.parts.plugin import BranchingRule
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.parts.splits import (
    ALL_SUBSTATIONS,
    FRACTIONAL,
    Candidate,
    Split,
    feeder_steps,
    imbalance,
)

_DECISIVE = 1e7  # outweighs any load
_LOAD_OF_A_TIE = 0.1  # that is at stake on one
_AT_ALL_SUBSTATIONS = 5  # times the stake at one


class Balanced(BranchingRule):
    """Parts feeder loads that can't stand together in a balanced layout."""

    optional = False
    rank = 0

    def supports(self, problem: Problem) -> bool:
        return problem.balanced

    def branch(self, point: Point) -> Candidate | None:
        split = imbalance(point.network, point.support)
        return split and Candidate(1.0, split, 1.0)


class Feeders(BranchingRule):
    """On the number of feeders, at one substation or at all; in pairs for rings."""

    weight: float = option(2.0, "the stake at one substation, in full cables; five times that at all")

    def branch(self, point: Point) -> Candidate | None:
        substations, steps = feeder_steps(point.network, point.support, point.values)
        stake_at_one = self.weight * point.network.grades.load[-1]
        stakes = stake_at_one * np.where(substations == ALL_SUBSTATIONS, _AT_ALL_SUBSTATIONS, 1)
        return _best("feeders", substations, steps.astype(int), steps, stakes)


class Edge(BranchingRule):
    """On whether anything joins two nodes."""

    def branch(self, point: Point) -> Candidate | None:
        tail = point.support.tail
        head = point.support.head
        return _best_link("edge", point, np.minimum(tail, head), np.maximum(tail, head), point.values)


class Load(BranchingRule):
    """On whether a turbine sends at least some load."""

    weight: float = option(0.5, "the stake, in the turbine's loads")
    price_weight: float = option(3.0, "what a jump of the price at that load adds to the weight")

    def branch(self, point: Point) -> Candidate | None:
        grades = point.network.grades
        by_grade = np.zeros((point.network.turbine_count, len(grades)))
        np.add.at(by_grade, (point.support.tail, point.support.grade), _link_values(point))
        turbine, grade = np.nonzero(by_grade)
        from_here_on = np.cumsum(by_grade[:, ::-1], axis=1)[:, ::-1][turbine, grade]
        price_below = grades.price[np.maximum(grade - 1, 0)]
        price_jump = np.maximum(0, 1 - price_below / np.maximum(grades.price[grade], TINY))
        mean_load = by_grade @ grades.load
        stakes = (self.weight + self.price_weight * price_jump) * mean_load[turbine]
        return _best("grade", turbine, grade, from_here_on, stakes)


class Auxiliary(BranchingRule):
    """On an auxiliary variable that has a price, or decides what the links may be."""

    def branch(self, point: Point) -> Candidate | None:
        auxiliaries = point.network.auxiliaries
        matters = (auxiliaries.price != 0) | auxiliaries.decides
        return _best_auxiliary(point, np.flatnonzero(auxiliaries.is_integer & matters))


class Fallback(BranchingRule):
    """On whatever is fractional: a link, an auxiliary variable, a cable or a tie."""

    optional = False
    rank = 2

    def branch(self, point: Point) -> Candidate | None:
        support = point.support
        ties = np.flatnonzero(support.load == 0)
        return (
            _best_link("arc", point, support.tail, support.head, _link_values(point))
            or _best_auxiliary(point, np.flatnonzero(point.network.auxiliaries.is_integer))
            or Load().branch(point)
            or _best("tie", support.arc[ties], support.grade[ties], point.values[ties], np.ones(len(ties)))
        )


def _link_values(point: Point) -> Floats:
    return point.values * (point.support.load > 0)


def _best(kind: str, first: Ints, second: Ints, amounts: Floats, stakes: Floats) -> Candidate | None:
    distance = np.abs(amounts - amounts.round())
    is_fractional = distance > FRACTIONAL
    if not is_fractional.any():
        return None
    scores = np.where(is_fractional, distance * stakes, -1)
    best = int(scores.argmax())
    split = Split(kind, int(first[best]), int(second[best]))
    return Candidate(float(scores[best]), split, amounts[best] % 1)


def _best_link(kind: str, point: Point, tails: Ints, heads: Ints, amounts: Floats) -> Candidate | None:
    pairs, pair_of = np.unique(tails * point.network.node_count + heads, return_inverse=True)
    use = np.bincount(pair_of, amounts)
    load = np.bincount(pair_of, amounts * (point.support.load + _LOAD_OF_A_TIE))
    mean_load = load / np.maximum(use, ROUNDING)
    # An edge used both ways can exceed 1, and demanding it would then cut nothing off.
    return _best(kind, *np.divmod(pairs, point.network.node_count), np.minimum(use, 1), mean_load)


def _best_auxiliary(point: Point, variables: Ints) -> Candidate | None:
    """One with a price weighs as the links that it would buy."""
    auxiliaries = point.network.auxiliaries
    values = point.master.lp.auxiliary_values[variables]
    links_bought = np.abs(auxiliaries.price[variables]) / TYPICAL_COST
    stakes = 1 + links_bought + _DECISIVE * auxiliaries.decides[variables] * values
    return _best("side", variables, np.floor(values).astype(int), values, stakes)
