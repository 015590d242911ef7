"""Proving a choice of substations or cable types case by case, where the cases are few.

An LP that may take a little of every candidate is weak. With the choice made it is strong, and with the cuts
and the cutoff of a good case, most others fall after a few rounds.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace

from wfcr.core.judge.check import check
from wfcr.core.judge.findings import Step
from wfcr.core.problem.cases import Case
from wfcr.core.problem.counting import why_infeasible
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.core.support.clock import OutOfTime
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.matheuristics.supply.passing import case_budget
from wfcr.matheuristics.supply.repair import first_layout
from wfcr.matheuristics.supply.supply import Supply
from wfcr.solvers.branch_cut.cuts.string_templates import templates_of
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.lp.pool import Pool
from wfcr.solvers.proof.prove import ExactSubSolver, can_hold, prove, simple_bound

_MOST_CASES = 400
_GLANCE = 4  # rounds that every case gets, before any gets more
Choice = tuple[tuple[int, ...], tuple[int, ...]]  # substations and cables


def choices_of(problem: Problem) -> list[Choice] | None:
    """None if they are too many, or if a case can't state all the rules."""
    cable_prices = [cable.fixed_price for cable in problem.cables]
    sizes = [
        (count, range(1 if is_priced else limit, limit + 1))
        for count, limit, is_priced in (
            (problem.substation_count, problem.substation_limit, problem.substation_prices),
            (len(problem.cables), problem.cable_type_limit, any(cable_prices)),
        )
    ]
    total = math.prod(sum(math.comb(count, size) for size in own) for count, own in sizes)
    shares_feeders = isinstance(problem.max_feeders, str) and problem.substation_limit > 1
    if not 1 < total <= _MOST_CASES or problem.constraints or problem.limited_cables:
        return None
    if shares_feeders and (problem.max_load or problem.chooses_cables):
        return None
    if problem.losses and not all(cable.resistance or cable.insulation_loss for cable in problem.cables):
        return None
    needed = {b - problem.turbine_count for _, b in problem.required_pairs if b >= problem.turbine_count}
    stations, cables = (
        [own for size in among for own in itertools.combinations(range(count), size)]
        for count, among in sizes
    )
    return [(own, types) for own in stations if needed <= set(own) for types in cables]


@dataclass
class Lead:
    """A case, and what is known of the whole problem's cost if it is chosen."""

    case: Case
    bound: float
    is_done: bool = False


class CaseSearch:
    def __init__(self, problem: Problem, budget: Budget, choices: list[Choice]) -> None:
        self._problem, self._budget, self._choices = problem, budget, choices
        self._leads: list[Lead] = []
        self._templates: dict[object, Templates] = {}
        self._pools: dict[object, Pool] = defaultdict(Pool)

    def run(self, start: Layout | None) -> None:
        problem, budget, progress = self._problem, self._budget, self._budget.progress
        progress.unit = "nodes"
        first_layout(problem, ExactSubSolver(problem), budget, start, whole=False)
        progress.raise_bound(simple_bound(problem))
        if not can_hold(Case(problem, *self._choices[0]).problem if self._choices else problem):
            progress.message = "the farm is too large for the exact search: the bound is a simple one"
            return
        self._list_cases()
        self._report()
        for k, lead in enumerate(self._leads):
            if self._is_open(lead) and not budget.expired:
                self._work(
                    lead, *((budget.part(iterations=1), _GLANCE) if k else (_first_part(budget), None))
                )
        while leads := [lead for lead in self._leads if self._is_open(lead) and not lead.is_done]:
            if budget.expired or progress.settled:
                return
            self._work(lead := min(leads, key=lambda lead: lead.bound), budget, None)
            lead.is_done = True

    def _list_cases(self) -> None:
        """The likeliest first, by what a sweep costs there."""
        found = []
        for choice in self._choices:
            case = Case(self._problem, *choice)
            if why_infeasible(case.problem) is None:
                if (draft := sweep_draft(case.problem, self._budget)) is None:
                    raise OutOfTime
                parts = check(case.problem, draft).cost_parts
                estimate = sum(parts.values()) + case.price if parts else math.inf
                if estimate < self._budget.progress.cost:
                    self._budget.progress.offer(case.lift(draft), "sweep")
                found.append((estimate, Lead(case, simple_bound(case.problem) + case.price)))
        self._leads = [lead for _, lead in sorted(found, key=lambda entry: entry[0])]

    def _is_open(self, lead: Lead) -> bool:
        cost = self._budget.progress.cost
        return lead.bound < (cost * (1 - self._budget.progress.gap * (1 + 1e-9)) if cost < math.inf else cost)

    def _work(self, lead: Lead, stage: Budget, rounds: int | None) -> None:
        """With ``rounds``, only so many, and no layouts are sought."""
        case, progress = lead.case, self._budget.progress
        own = case_budget(
            case, replace(stage, threads=stage.threads if case.stands_alone and not rounds else 1)
        )
        if case.price < progress.cost < math.inf:  # the gap is a share of the whole cost, prices included
            own.progress.gap *= max(1, lead.bound / max(lead.bound - case.price, 1e-300))
        pass_on, seen = own.progress.on_change, itertools.count(1)

        def follow(step: Step) -> None:
            pass_on(step)
            lead.bound = max(lead.bound, (own.progress.bound or 0) + case.price)
            self._report()

        def glance(effort: float, link_use: Floats) -> None:
            if next(seen) >= (rounds or 0):
                raise OutOfTime

        own.progress.on_change, kind = follow, (case.problem.capacity, len(case.chosen))
        templates = self._templates[kind] = self._templates.get(kind) or templates_of(case.problem)
        improve = glance if rounds else Supply(case.problem, own, None, templates)
        prove(case.problem, own, improve, progress.cost - case.price, templates, pool=self._pools[kind])
        progress.iterations += own.progress.iterations

    def _report(self) -> None:
        self._budget.progress.raise_bound(min((lead.bound for lead in self._leads), default=math.inf))


def _first_part(budget: Budget) -> Budget:
    return replace(budget.share(0.3), iterations=1, threads=1)
