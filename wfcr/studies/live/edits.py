"""The edits of the live map: what each does to the problem, and what may be said of its price."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfcr.core.geometry.segments import spacing
from wfcr.core.judge.bill import link_name
from wfcr.core.problem import validation
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, one_of
from wfcr.core.support.tolerances import ROUNDING
from wfcr.io.write.summary import amount
from wfcr.result import Result

_ON_ANOTHER = 0.05  # of the spacing
_FAR = 20  # extents of the farm; small numbers so far off are degrees


class Edit(NamedTuple):
    """A change to a problem, with the words that describe it."""

    doing: str
    apply: Callable[[Problem], Problem]


def move(problem: Problem, node: str | int, to: Given) -> Edit:
    """The edit that puts a node somewhere else."""
    number = _number(problem, node)
    if problem.link_lengths is not None:
        raise InputError(
            "a node can't be moved where the link lengths are given: they would stay as they are"
        )
    given = validation.finite_points(to, "the place")
    if len(given) != 1:
        raise InputError("a node is moved to one point, x and y")
    (place,) = problem.on_plane(given)
    metres = math.dist(problem.nodes[number], place)
    if np.abs(place).max() <= 360 and metres > _FAR * np.ptp(problem.nodes, axis=0).max():
        if problem.crs:
            cause = "is no longitude and latitude near the farm"
        else:
            cause = "looks like degrees, and the farm has no crs"
        raise InputError(f"({place[0]:g}, {place[1]:g}) {cause}")

    def apply(now: Problem) -> Problem:
        apart = np.hypot(*(now.nodes - place).T)
        apart[number] = np.inf
        if apart.min() < _ON_ANOTHER * spacing(now.nodes):
            raise InputError(f"it would stand on {now.node_label(int(apart.argmin()))}")
        nodes = now.nodes.copy()
        nodes[number] = place
        return now.replace(turbines=nodes[: now.turbine_count], substations=nodes[now.turbine_count :])

    return Edit(f"moving {problem.node_label(number)} by {metres:,.0f} m", apply)


def rule(problem: Problem, doing: str, argument: str | None, first: str | int, second: str | int) -> Edit:
    """The link leaves both lists of links, and joins that of ``argument``."""
    link = [problem.names[_number(problem, end)] for end in (first, second)]

    def apply(now: Problem) -> Problem:
        lists = {}
        for name in ("forbidden_links", "required_links"):
            lists[name] = [other for other in getattr(now, name) if set(other) != set(link)]
            if name == argument:
                lists[name].append(link)
        return now.replace(**lists)

    return Edit(f"{doing} {link_name(*link)}", apply)


def _number(problem: Problem, node: str | int) -> int:
    return problem.node_numbers[one_of(str(node), problem.names, "node")]


def price_text(before: Result, after: Result) -> str:
    """How the least cost has changed, as far as the two gaps allow."""
    assert before.cost is not None and after.cost is not None
    least = -math.inf if after.bound is None else after.bound - before.cost
    most = math.inf if before.bound is None else after.cost - before.bound
    least = max(least, 0.0) if _narrows(before.problem, after.problem) else least
    most = min(most, 0.0) if _narrows(after.problem, before.problem) else most
    change = min(max(after.cost - before.cost, least), most)
    dust = ROUNDING * abs(before.cost)
    if max(-least, most) <= dust:
        return "costs nothing"
    if most - least <= 2 * dust:
        share = f" ({change / abs(before.cost):+.2%})" if before.cost else ""
        return f"{'saves' if change < 0 else 'costs'} {amount(abs(change))}{share}"
    if least >= 0:
        return _span("costs", least, most)
    if most <= 0:
        return _span("saves", -most, -least)
    if math.isinf(most - least):
        return _UNKNOWN
    return f"changes the cost by between {amount(least)} and +{amount(most)}"


_UNKNOWN = "has no known price, for want of a bound"


def _span(verb: str, least: float, most: float) -> str:
    if math.isinf(most):
        return f"{verb} at least {amount(least)}" if least else _UNKNOWN
    if least:
        return f"{verb} between {amount(least)} and {amount(most)}"
    return f"{verb} at most {amount(most)}"


def _narrows(wide: Problem, narrow: Problem) -> bool:
    """Whether the second only has more rules on links."""
    return np.array_equal(wide.nodes, narrow.nodes) and all(
        set(getattr(wide, name)) <= set(getattr(narrow, name))
        for name in ("forbidden_links", "required_links")
    )
