"""What the cost to build can be traded against. Each aim is a sum over the links."""

from collections.abc import Callable
from dataclasses import dataclass

from wfcr.core.judge.bill import lost_value
from wfcr.core.judge.lost_energy import lost_energy
from wfcr.core.problem.linear import Term
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.errors import InputError, one_of
from wfcr.result import Result
from wfcr.studies.questions.study import feeders_of, length_of

AIMS = ("losses", "lost_energy", "length", "feeders")


@dataclass(frozen=True)
class Aim:
    """A figure of a layout that a Pareto front sets against its cost.

    ``terms`` state it for the search, and ``measure`` works it out from a result's links.
    """

    name: str
    label: str
    terms: tuple[Term, ...]
    measure: Callable[[Result], float]
    is_whole: bool = False


def aim_of(problem: Problem, name: object) -> Aim:
    """The aim of this name, for a problem that has what it needs."""
    name = one_of(name.replace(" ", "_").replace("-", "_") if isinstance(name, str) else name, AIMS, "aim")
    if name == "feeders":
        feeders = tuple(Term("link", head=node) for node in range(problem.turbine_count, len(problem.nodes)))
        return Aim(name, "feeders", feeders, feeders_of, is_whole=True)
    if problem.bends or len(problem.steiner_points):
        raise InputError(
            f"with bends or Steiner points, the cost can be traded only against feeders, not {name}"
        )
    if name == "length":
        return Aim(
            name,
            "length of cable (m)",
            (Term("link", per_metre=True), Term("tie", per_metre=True)),
            length_of,
        )
    return _losses(problem) if name == "losses" else _lost_energy(problem)


def _losses(problem: Problem) -> Aim:
    if (losses := problem.losses) is None:
        raise InputError("a trade-off against losses needs a problem with losses (--losses FILE)")
    largest = int(problem.units.max())
    least_load = 0 if problem.shape is Shape.RINGS else 1
    terms = [
        Term(
            "link" if load else "tie",
            weight=float(losses.price(cable, load / largest)),
            cable=place,
            load=load,
            per_metre=True,
        )
        for place, cable in enumerate(problem.cables)
        for load in range(least_load, int(problem.capacities[place]) + 1)
    ]
    return Aim(
        "losses", "losses (present value)", tuple(terms), lambda found: lost_value(problem, found.links)
    )


def _lost_energy(problem: Problem) -> Aim:
    if (risk := problem.risk) is None:
        raise InputError("a trade-off against lost energy needs outages (--failure-rate and --repair-hours)")
    if problem.shape is Shape.RINGS:
        raise InputError("lost energy can be traded in trees and strings; a ring's is no sum over its links")
    rates = [risk.mean_output * risk.yearly_loss(cable) for cable in problem.cables]
    by_cable: dict[int | None, float] = {None: rates[0]} if len(set(rates)) == 1 else dict(enumerate(rates))
    terms = tuple(Term("load", weight=rate, cable=place, per_metre=True) for place, rate in by_cable.items())
    return Aim(
        "lost_energy", "lost energy (MWh a year)", terms, lambda found: sum(lost_energy(problem, found.links))
    )
