"""Whether a stored result says the truth about its own layout."""

import math

import numpy as np

from wfcr.core.geometry.stepping import is_step_off
from wfcr.core.judge.bill import link_name
from wfcr.core.judge.check import check
from wfcr.core.judge.findings import GAP_MARGIN, GIVEN, SMALLEST_GAP, USUAL_GAP, Findings
from wfcr.core.problem.counting import too_little_room
from wfcr.core.problem.packing import counting_bound

_SAME_FIGURE = 1e-7  # the share by which two may differ
_SAME_COST = 1e-6  # in money, for a cost near 0
_SAME_PLACE = 1e-5  # metres


def audit(result: Findings) -> list[str]:
    """Every broken rule and misstated figure. A bound can only be tested against the cost."""
    if result.layout is None:
        return [f"the result holds no layout: its status is {result.status}"]
    verdict = check(result.problem, result.layout)
    if verdict.faults:
        return [fault.message for fault in verdict.faults]
    problem = result.problem
    faults = []
    numbers = {cable.name: place for place, cable in enumerate(problem.cables)}
    stated = {(link.source, link.target): link for link in result.links}
    links = [stated[true.source, true.target] for true in verdict.links]
    if unknown := [link for link in links if link.cable not in numbers]:
        return [
            f"{link_name(link.source, link.target)} states cable {link.cable}, which is not in the list"
            for link in unknown
        ]
    as_stated = check(problem, result.layout, np.array([numbers[link.cable] for link in links]))
    for link, true in zip(links, as_stated.links, strict=False):
        name = link_name(link.source, link.target)
        has_as_many_points = len(link.line) == len(true.line)
        is_on_line = has_as_many_points and np.allclose(link.line, true.line, rtol=0, atol=_SAME_PLACE)
        if not is_on_line or (link.direct and not is_step_off(link.path, link.line, problem.step)):
            faults.append(f"{name} states a path that is not the link's")
        for what in ("load", "length", "cost"):
            said = getattr(link, what)
            value = getattr(true, what)
            if value < math.inf and not math.isclose(said, value, rel_tol=_SAME_FIGURE):
                faults.append(f"{name} states a {what} of {said:.10g}, but has {value:.10g}")
    faults += [fault.message for fault in as_stated.faults]
    if result.method == GIVEN and not faults:  # a design of the user's keeps its own cables
        verdict = as_stated
    if not math.isclose(result.cost or 0.0, verdict.cost, rel_tol=_SAME_FIGURE):
        faults.append(f"the result states a cost of {result.cost or 0:.2f}, but costs {verdict.cost:.2f}")
    elif not faults and not math.isclose(
        as_stated.cost, verdict.cost, rel_tol=_SAME_FIGURE, abs_tol=_SAME_COST
    ):
        faults.append(f"the stated cables cost {as_stated.cost:.2f}, and others {verdict.cost:.2f}")
    if result.bound is not None and result.bound > verdict.cost + _SAME_FIGURE * abs(verdict.cost):
        faults.append(f"the bound {result.bound:.2f} is above the cost")
    asked = result.options.get("gap")
    allowed = max(asked if isinstance(asked, int | float) else USUAL_GAP, SMALLEST_GAP) * GAP_MARGIN
    if result.status == "optimal" and (result.gap is None or result.gap > allowed):
        faults.append("the status is optimal, but the bound does not show it")
    return faults


def outdated_claim(result: Findings) -> str | None:
    """Why a proof by the first release may be wrong, although its layout keeps the rules."""
    problem = result.problem
    if result.versions.get("wfcr") != "0.1.0" or result.status not in ("optimal", "infeasible"):
        return None
    if isinstance(problem.max_feeders, str) and problem.fewest_feeders != counting_bound(problem.packing):
        return f"it was solved with too few feeders for {problem.max_feeders!r}"
    if result.status == "infeasible" and problem.seabed is not None and not too_little_room(problem):
        return "it was found infeasible on only one way round each obstacle"
    return None
