"""What takes no search to find: a simple bound, and reasons why a problem has no layout."""

import math

import numpy as np

from wfcr.core.problem.packing import least_feeders
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats
from wfcr.core.support.text import counted


def simple_bound(problem: Problem) -> float:
    """Each turbine needs a link; and its power must travel to a substation, at the best price per unit."""
    shortest = problem.links.length.min(axis=1).sum()
    if math.inf in (shortest, problem.links.way_home.max()):
        return math.inf
    return float(max(shortest * problem.prices[1:].min(), problem.units @ travel_prices(problem)))


def travel_prices(problem: Problem) -> Floats:
    """The least that it costs to bring one unit of power from each turbine to a substation."""
    loads = np.arange(1, problem.capacity + 1)
    return problem.links.way_home * float((problem.prices[1:] / loads).min())


def why_infeasible(problem: Problem) -> str | None:
    """None does not mean that a layout exists."""
    if problem.chooses_turbines:
        return too_little_room(problem)
    return too_little_room(problem) or _cut_off(problem)


def too_little_room(problem: Problem) -> str | None:
    """Why the loads can't fit the cables, feeders and substations, if counting shows that."""
    n = problem.turbine_count
    capacity = problem.capacity
    units = problem.units
    if capacity < units.max():
        return f"no cable can carry the power of turbine {problem.names[int(units.argmax())]}"
    if problem.site_choice is not None:
        room = min(problem.substation_room, problem.total_feeder_limit * capacity)
        message = f"the substations and their feeders have no room for {problem.site_choice.fewest} turbines"
        return message if room < problem.least_load else None
    turbines = counted(n, "turbine")
    if problem.fewest_feeders > problem.total_feeder_limit:
        size = f"{capacity * problem.unit_mw:g} MW" if problem.unit_mw else str(capacity)
        rings = ", in pairs" if problem.shape is Shape.RINGS else ""
        verb = "need" if n > 1 else "needs"
        limit = problem.total_feeder_limit
        return f"{turbines} {verb} {problem.fewest_feeders} feeders of {size}{rings}; the limit is {limit}"
    room = problem.substation_room
    if room < problem.total_load:
        unit = problem.unit_mw or 1
        label = " MW" if problem.unit_mw else ""
        given = problem.total_load * unit
        taken = room * unit
        return f"{turbines} give a load of {given:g}{label}; the substations take {taken:g}{label}"
    links = sum(problem.limited_cables.values())
    if len(problem.limited_cables) == len(problem.cables) and links < n:
        return f"{turbines} need {n} links; the cables' usage limits allow {links}"
    if isinstance(problem.max_feeders, str) and least_feeders(problem.packing) is None:
        return "no number of feeders fits the turbines' power into the limits of the cables and substations"
    return _too_little_load(problem)


def _too_little_load(problem: Problem) -> str | None:
    """For the rules that ask for at least so many feeders, or so much on each."""
    floor = problem.total_feeder_floor
    least = problem.least_feeder_load
    if floor > problem.total_feeder_limit:
        return f"min_feeders asks for {floor} feeders; at most {problem.total_feeder_limit} can be laid"
    if not problem.chooses_substations:
        for substation in np.flatnonzero(problem.feeder_floors > problem.feeder_limits):
            name = problem.substation_names[substation]
            limit = problem.feeder_limits[substation]
            floor = problem.feeder_floors[substation]
            return f"min_feeders asks for {floor} feeders at substation {name}; the limit is {limit}"
    if least > problem.capacity:
        return f"no cable can carry the least load of a feeder, {problem.min_feeder_load:g}"
    feeders = max(floor, problem.fewest_feeders)
    if feeders * least > problem.total_load:
        return (
            f"the turbines' power is too little for {feeders} feeders of at least {problem.min_feeder_load:g}"
        )
    return None


def _cut_off(problem: Problem) -> str | None:
    if problem.bends or len(problem.steiner_points):
        return None
    n = problem.turbine_count
    allowed = problem.links.allowed
    for turbine in np.flatnonzero(~allowed.any(axis=1)):
        return f"no allowed link leaves turbine {problem.names[turbine]}"
    front = allowed[:, n:].any(axis=1)
    reached = front
    while front.any() and not reached.all():
        front = allowed[:, :n][front].any(axis=0) & ~reached
        reached = reached | front
    for turbine in np.flatnonzero(~reached):
        return f"no allowed links lead from turbine {problem.names[turbine]} to a substation"
    return None
