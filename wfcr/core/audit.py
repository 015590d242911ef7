"""Whether a stored result says the truth about its own layout."""

import math

import numpy as np

from wfcr.core.check import check
from wfcr.core.counting import too_little_room
from wfcr.core.findings import SMALLEST_GAP, Findings
from wfcr.core.packing import counting_bound


def audit(result: Findings) -> list[str]:
    """Every broken rule and misstated figure. A bound can only be tested against the cost."""
    if result.layout is None:
        return [f"the result holds no layout: its status is {result.status}"]
    verdict = check(result.problem, result.layout)
    if verdict.faults:
        return [fault.message for fault in verdict.faults]
    problem, faults = result.problem, []
    numbers = {cable.name: k for k, cable in enumerate(problem.cables)}
    true_links = {(link.source, link.target): link for link in verdict.links}
    for link in result.links:
        true, name = true_links[link.source, link.target], f"{link.source}-{link.target}"
        if len(link.path) != len(true.path) or not np.allclose(link.path, true.path, rtol=0, atol=1e-5):
            faults.append(f"{name} states a path that is not the link's")
        price = problem.cable_prices[numbers[link.cable], true.load] if link.cable in numbers else math.inf
        if price == math.inf:
            faults.append(f"{name} states cable {link.cable}, which can't carry its load of {true.load}")
            continue
        for what, value in (("load", true.load), ("length", true.length), ("cost", true.length * price)):
            if not math.isclose(getattr(link, what), value, rel_tol=1e-7):
                faults.append(f"{name} states a {what} of {getattr(link, what):.10g}, but has {value:.10g}")
    for cable, limit in problem.limited_cables.items():
        if (used := sum(link.cable == problem.cables[cable].name for link in result.links)) > limit:
            faults.append(f"cable {problem.cables[cable].name} is used {used} times; the limit is {limit}")
    billed = sum(link.cost for link in verdict.links)
    if problem.constraints is not None and not faults:  # the stated cables must keep them too
        stated_cables = {(link.source, link.target): numbers[link.cable] for link in result.links}
        as_stated = check(problem, result.layout, np.array([stated_cables[pair] for pair in true_links]))
        faults += [fault.message for fault in as_stated.faults]
        billed = sum(link.cost for link in as_stated.links)
        if not faults and not math.isclose(as_stated.cost, verdict.cost, rel_tol=1e-7, abs_tol=1e-6):
            faults.append(f"the stated cables cost {as_stated.cost:.2f}, and others {verdict.cost:.2f}")
    for stated, true_cost in (
        (result.cost or 0.0, verdict.cost),
        (sum(link.cost for link in result.links), billed),
    ):
        if not math.isclose(stated, true_cost, rel_tol=1e-7):
            faults.append(f"the result states a cost of {stated:.2f}, but costs {true_cost:.2f}")
            break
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
