"""Which optional rules a problem uses, and plain reasons why it can have no layout."""

import numpy as np

from wfcr.core.problem import Problem


def rules_in_use(problem: Problem) -> set[str]:
    """The rules that a method must know of; the link and price tables carry all the others."""
    used = {
        "usage limits": bool(problem.limited_cables),
        "max in-links": problem.max_in_links is not None,
        "radial topology": problem.topology == "radial",
        "ring topology": problem.topology == "ring",
        "balanced": problem.balanced,
        "branch price": problem.branch_price > 0,
        "crossing price": bool(problem.crossing_price),
        "required links": bool(problem.required_links),
        "Steiner points": len(problem.steiner_points) > 0,
        "bends": problem.bends,
    }
    return {rule for rule, in_use in used.items() if in_use}


def why_infeasible(problem: Problem) -> str | None:
    """A reason, found by counting, why no layout exists. None does not mean that one does."""
    n, capacity, units = problem.turbine_count, problem.capacity, problem.units
    if capacity < units.max():
        return f"no cable can carry the power of turbine {problem.names[int(units.argmax())]}"
    turbines = f"{n} turbine{'s' * (n != 1)}"
    if problem.fewest_feeders > problem.total_feeder_limit:
        size = f"{capacity * problem.unit_mw:g} MW" if problem.unit_mw else str(capacity)
        rings = ", in pairs" if problem.topology == "ring" else ""
        verb = "need" if n > 1 else "needs"
        limit = problem.total_feeder_limit
        return f"{turbines} {verb} {problem.fewest_feeders} feeders of {size}{rings}; the limit is {limit}"
    room = int(np.minimum(problem.load_limits, problem.feeder_limits * capacity).sum())
    if room < problem.total_load:
        unit, label = (problem.unit_mw, " MW") if problem.unit_mw else (1, "")
        given, taken = problem.total_load * unit, room * unit
        return f"{turbines} give a load of {given:g}{label}; the substations take {taken:g}{label}"
    if (
        len(problem.limited_cables) == len(problem.cables)
        and (links := sum(problem.limited_cables.values())) < n
    ):
        return f"{turbines} need {n} links; the cables' usage limits allow {links}"
    if not problem.bends and not len(problem.steiner_points):
        for turbine in np.flatnonzero(~problem.links.allowed.any(axis=1)):
            return f"no allowed link leaves turbine {problem.names[turbine]}"
    return None
