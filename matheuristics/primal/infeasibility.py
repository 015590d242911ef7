"""What to say when a search finds that there is no layout: whether that is sure, and which rules conflict."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.counting import too_little_room, why_infeasible
from wfcr.core.problem.free_crossings import without_crossing_rules
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.linear import Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.searched import can_search, in_fewest_units
from wfcr.core.problem.shape import Crossings
from wfcr.core.rules.definitions import DEFINITIONS
from wfcr.core.rules.rule import Inference
from wfcr.core.run.budget import Budget
from wfcr.core.support.clock import OutOfTime
from wfcr.core.support.errors import InputError
from wfcr.core.support.text import counted
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.model.network import Network, can_hold
from wfcr.solvers.branch_cut.search import Search

_NODES = 300  # for one try without a rule
_MOST_TRIED = 12  # links, or families of rows, that are lifted one by one
_LEAST_SECONDS = 3.0
_TIME_FACTOR = 3  # times the job's seconds so far
_ANY_GAP = 1.0

Lift = Callable[[Problem], dict[str, object]]  # the arguments that lift a rule from a problem


def explain(problem: Problem, budget: Budget) -> None:
    """Withdraw the claim if other ways round the obstacles might give a layout; else name a conflict."""
    progress = budget.progress
    if too_little_room(problem):
        return
    if problem.bends:
        problem = without_crossing_rules(problem)
    elif problem.links.has_untried_ways:
        reason = progress.message
        progress.bound = None
        progress.message = (
            "no layout keeps all the rules on the shortest ways round the obstacles and the border; "
            "other ways were not tried, which --bends does"
        )
        if len(problem.steiner_points) or not surely_infeasible(problem, budget):
            return
        progress.bound = math.inf
        progress.message = reason
    narrows = budget.inheritance is not None and budget.inheritance.narrows  # then its new rule is to blame
    if not len(problem.steiner_points) and not narrows:
        part = budget.part(max(_LEAST_SECONDS, _TIME_FACTOR * progress.seconds), _NODES)
        if rules := conflicting_rules(problem, part):
            reason = progress.message or "no layout keeps all the rules"
            progress.message = f"{reason}; these conflict: {'; '.join(rules)}"


def conflicting_rules(problem: Problem, budget: Budget) -> list[str]:
    """Drop one rule after another, and keep those without which a layout may exist."""
    needed = []
    for label, drop in list(_droppable(problem)):
        with contextlib.suppress(InputError):  # such as rings, without their only cable
            looser = problem.replace(**drop(problem))
            try_budget = budget.part(budget.remaining / 3, budget.iterations)
            if not budget.expired and surely_infeasible(looser, try_budget):
                problem = looser
                continue
        needed.append(label)
    if len(needed) == 1:
        needed.append(f"cables for a load of at most {problem.capacity}")
    return needed


def surely_infeasible(problem: Problem, budget: Budget) -> bool:
    """Whether there is no layout, whichever ways the blocked links take."""
    with contextlib.suppress(OutOfTime):
        if too_little_room(problem):
            return True
        problem = in_fewest_units(problem)
        if not can_search(problem):
            return False
        if (swept := sweep_draft(problem, budget)) is not None and not check(problem, swept).faults:
            return False
        if problem.constraints is not None:
            problem = problem.replace(constraints=problem.constraints.without_costs())
        if problem.links.has_untried_ways:
            problem = problem.on_any_way()
        if why_infeasible(problem):
            return True
        if can_hold(problem):
            return _search_finds_nothing(problem, budget)
    return False


def _search_finds_nothing(problem: Problem, budget: Budget) -> bool:
    found: list[Layout] = []
    configuration = configuration_of(budget).for_sub_problems()
    search = Search.of(
        Network(problem), configuration, _ANY_GAP, budget.seed, lambda layout, _: found.append(layout)
    )
    nodes = 0
    while not (search.finished or found or budget.expired or nodes == budget.iterations):
        search.step(budget)
        nodes += 1
    return search.finished and not found and search.bound == math.inf


def _family_of(row_name: str) -> str:
    return row_name.split("[")[0]


def _droppable(problem: Problem) -> Iterator[tuple[str, Lift]]:
    """Each rule in words, with the way to lift it."""

    def lifted(**changes: object) -> Lift:
        return lambda _: changes

    def without(argument: str, link: tuple[str, str]) -> Lift:
        return lambda now: {argument: [other for other in getattr(now, argument) if other != link]}

    def without_rows(family: str) -> Lift:
        def drop(now: Problem) -> dict[str, object]:
            statement = now.constraints or Statement()
            other_rows = tuple(row for row in statement.rows if _family_of(row.name) != family)
            return {"constraints": statement._replace(rows=other_rows)}

        return drop

    for definition in DEFINITIONS:
        if definition.argument == "max_substations" and problem.feeder_floors.any():
            continue  # without a choice, every candidate would need its feeders
        if Inference.CONFLICT not in definition.permits:
            continue
        if not definition.absent or not definition.words(problem):
            continue
        if getattr(problem, definition.argument) is not definition.absent[0]:
            yield str(definition.words(problem)), lifted(**{definition.argument: definition.absent[0]})
    if problem.max_feeders is not None:
        yield f"at most {counted(problem.total_feeder_limit, 'feeder')}", lifted(max_feeders=None)
    if problem.link_lengths is not None and np.isinf(problem.link_lengths).sum() > len(problem.nodes):
        yield "the pairs that have no link length", lifted(link_lengths=None)
    if problem.limited_cables:
        cables = [replace(cable, max_usage=None) if cable.max_usage else cable for cable in problem.cables]
        yield "the cables' usage limits", lifted(cables=cables)
    if problem.topology != "branched":
        yield f"{problem.topology} topology", lifted(topology="branched")
    if problem.clearance:
        yield f"the clearance of {problem.clearance:g} m", lifted(clearance=0)
    if problem.max_link_length is not None:
        yield f"the longest link of {problem.max_link_length:g} m", lifted(max_link_length=None)
    for kind in ("forbidden", "required"):
        links = getattr(problem, f"{kind}_links")
        if len(links) > _MOST_TRIED:
            yield f"the {kind} links", lifted(**{f"{kind}_links": ()})
        else:
            yield from ((f"the {kind} link {a} to {b}", without(f"{kind}_links", (a, b))) for a, b in links)
    families = dict.fromkeys(_family_of(row.name) for row in (problem.constraints or Statement()).rows)
    for family in list(families)[:_MOST_TRIED]:
        yield family if " " in family else f"the constraint {family}", without_rows(family)
    if problem.seabed is not None:
        yield "the obstacles and the border", lifted(obstacles=(), border=None)
    if problem.crossings is Crossings.FORBIDDEN:
        yield "cables may not cross", lifted(crossing_price=0)
