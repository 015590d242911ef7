"""Whether a stored result says the truth about its own layout."""

import math

import numpy as np

from wfcr.core.geometry.stepping import is_step_off
from wfcr.core.judge.bill import link_name
from wfcr.core.judge.check import check
from wfcr.core.judge.findings import GIVEN, SMALLEST_GAP, Findings
from wfcr.core.problem.counting import too_little_room
from wfcr.core.problem.packing import counting_bound


def audit(result: Findings) -> list[str]:
    """Every broken rule and misstated figure. A bound can only be tested against the cost."""
    if result.layout is None:
        return [f"the result holds no layout: its status is {result.status}"]
    verdict = check(result.problem, result.layout)
    if verdict.faults:
        return [fault.message for fault in verdict.faults]
    problem = result.problem
    faults = []
    numbers = {cable.name: k for k, cable in enumerate(problem.cables)}
    stated = {(link.source, link.target): link for link in result.links}
    links = [stated[true.source, true.target] for true in verdict.links]
    if unknown := [link for link in links if link.cable not in numbers]:
        return [
            f"{link_name(k.source, k.target)} states cable {k.cable}, which is not in the list"
            for k in unknown
        ]
    as_stated = check(problem, result.layout, np.array([numbers[link.cable] for link in links]))
    for link, true in zip(links, as_stated.links, strict=False):
        name = link_name(link.source, link.target)
        is_on_line = len(link.line) == len(true.line) and np.allclose(link.line, true.line, rtol=0, atol=1e-5)
        if not is_on_line or (link.direct and not is_step_off(link.path, link.line, problem.step)):
            faults.append(f"{name} states a path that is not the link's")
        for what in ("load", "length", "cost"):
            said = getattr(link, what)
            value = getattr(true, what)
            if value < math.inf and not math.isclose(said, value, rel_tol=1e-7):
                faults.append(f"{name} states a {what} of {said:.10g}, but has {value:.10g}")
    faults += [fault.message for fault in as_stated.faults]
    if result.method == GIVEN and not faults:  # a design of the user's keeps its own cables
        verdict = as_stated
    if not math.isclose(result.cost or 0.0, verdict.cost, rel_tol=1e-7):
        faults.append(f"the result states a cost of {result.cost or 0:.2f}, but costs {verdict.cost:.2f}")
    elif not faults and not math.isclose(as_stated.cost, verdict.cost, rel_tol=1e-7, abs_tol=1e-6):
        faults.append(f"the stated cables cost {as_stated.cost:.2f}, and others {verdict.cost:.2f}")
    if result.bound is not None and result.bound > verdict.cost + 1e-7 * abs(verdict.cost):
        faults.append(f"the bound {result.bound:.2f} is above the cost")
    asked = result.options.get("gap")
    allowed = max(asked if isinstance(asked, int | float) else 1e-4, SMALLEST_GAP) * (1 + 1e-6)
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
