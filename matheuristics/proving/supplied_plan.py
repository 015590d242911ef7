"""The default method's plan: all stages, each with its own supply of layouts."""

import math
from collections.abc import Sequence
from functools import partial

from wfcr.core.judge.check import check
from wfcr.core.problem.counting import why_infeasible
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.core.support.clock import OutOfTime
from wfcr.heuristics.bends.bending import Bender
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.matheuristics.proving.stages import stages_of
from wfcr.matheuristics.supply.bent_supply import BentSupply
from wfcr.matheuristics.supply.repair import first_layout
from wfcr.matheuristics.supply.supply import EFFORT_BEFORE_A_CASE, CandidateSupply, Supply
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver
from wfcr.solvers.proof.plan import Plan


class SuppliedPlan(Plan):
    def __init__(self, problem: Problem, by_cases: bool = True) -> None:
        super().__init__(problem, by_cases)
        self.stages = stages_of(problem, by_cases)
        self._supplies: dict[int, Supply | CandidateSupply] = {}
        self._first: Sequence[int] = range(len(self.stages))
        self.bent_supply: BentSupply | None = None

    def begin(self, budget: Budget, start: Layout | None) -> None:
        problem, self._budget, last = self.problem, budget, self.stages[-1]
        if problem.bends:
            budget.progress.mend = partial(Bender(problem).mend, budget=budget)
            self.bent_supply = BentSupply(problem, budget, self.shelf)
            self.bent_supply.begin(start)
        elif last.choice:
            first_layout(problem, ExactSubSolver(problem, self.shelf), budget, start, whole=False)
        else:
            self._supply(0, start)

    def likeliest(self) -> Sequence[int]:
        """Of the cases, the one whose sweep is cheapest."""
        if self.stages[-1].choice is None:
            return self._first
        progress, estimates = self._budget.progress, {}
        for stage in (own for own in self.stages if own.view is self.stages[-1].view):
            if why_infeasible(stage.problem) is None:
                if (draft := sweep_draft(stage.problem, self._budget)) is None:
                    raise OutOfTime
                parts = check(stage.problem, draft).cost_parts
                estimates[stage.choice] = sum(parts.values()) + stage.price if parts else math.inf
                if estimates[stage.choice] < progress.cost:
                    progress.offer(stage.lift(draft), "sweep")
        best = min(estimates, key=estimates.__getitem__, default=None)
        self._first = [number for number, stage in enumerate(self.stages) if stage.choice == best]
        return self._first

    def improve(self, stage: int, effort: float, link_use: Floats) -> None:
        is_new_case = self.stages[stage].choice and stage not in self._first
        if effort > EFFORT_BEFORE_A_CASE or not is_new_case:
            self._supply(stage)(effort, link_use)
        if self.bent_supply and (self.stages[stage].bounding or effort == math.inf):
            self.bent_supply(effort, link_use)

    def seek(self, stage: int, link_use: Floats) -> None:
        self._supply(stage).seek(link_use)

    def follow(self, stage: int, link_use: Floats) -> None:
        if isinstance(supply := self._supplies.get(stage), Supply):
            supply.follow(link_use)

    def _supply(self, number: int, start: Layout | None = None) -> Supply | CandidateSupply:
        if number not in self._supplies:
            stage = self.stages[number]
            has_candidates = stage.problem.chooses_substations and stage.problem.substation_count > 1
            kind = CandidateSupply if has_candidates else Supply
            self._supplies[number] = kind(stage.problem, stage.budget(self._budget), start, self.shelf)
        return self._supplies[number]
