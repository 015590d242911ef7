"""The whole scheme of Fischetti and Pisinger (2018, section 3.4): restarts, four rules, an exact end."""

import math
from dataclasses import replace
from typing import Any, ClassVar

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets, option
from wfcr.core.run.progress import Progress
from wfcr.matheuristics.fixing.fixing_rules import RULES
from wfcr.matheuristics.fixing.refiner import Matheuristic, Refiner, make_engine, searched_layout
from wfcr.matheuristics.proving.default_method import prove_supplied
from wfcr.matheuristics.supply.repair import first_layout
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver

# The rules in their order, each with its share of a restart's time.
_STAGES = (("random", 1), ("distance", 1), ("strings", 6), ("sweep", 2))
_FIRST_SHARE = 0.25


class FischettiPisinger(Matheuristic):
    """The paper's scheme: restarts, four fixing rules, an exact end."""

    iteration = "a step of each stage"
    papers: ClassVar[Presets] = {"fischetti-pisinger": {"engine": "flow", "first": "relaxed"}}

    first: str = option(
        "metaheuristic", "what gives each restart its layout: vns, or the relaxed flow model",
        choices=("metaheuristic", "relaxed"),
    )  # fmt: skip
    restarts: int = option(5, "how often the rules start from a new layout", least=1)
    random_turns: int = option(
        30, "the most turns of the random rule, and of the distance rule, in a restart"
    )
    size: int | None = option(
        None, "turbines to free; default: the paper's shares at first, then adapting", least=1
    )
    exact_share: float | None = option(
        None, "of the time, for the exact end; default: 0.1 with the flow engine, 0.75 with exact", most=1
    )

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        if self.published:
            from wfcr.matheuristics.fixing.published import whole_scheme

            whole_scheme(problem, budget, self, start, self.restarts, self.random_turns)
            return
        progress = budget.progress
        if progress.layout is None and self.first != "relaxed":
            first_layout(problem, ExactSubSolver(problem), budget, start, whole=False)
        if (engine := make_engine(problem, budget, self)) is None:
            return
        share = {"flow": 0.1, "exact": 0.75}[self.engine] if self.exact_share is None else self.exact_share
        refining = budget.share(1 - share)
        refiner, starts = Refiner(problem, budget, engine, self.step_time), Starts(problem, budget, self)
        for restart in range(self.restarts):
            if refining.expired or refiner.exhausted:
                break
            own = replace(refining.share(1 / (self.restarts - restart)), seed=budget.seed + restart)
            if (layout := starts.next(own.share(_FIRST_SHARE), restart)) is not None:
                refiner.restart(layout, self.first)
                _refine(refiner, own, self)
        progress.iterations = 0
        if self.engine == "exact":
            prove_supplied(problem, budget, None)
            return
        from wfcr.solvers.milp.model_search import FlowSubSolver, prove_with

        assert isinstance(engine, FlowSubSolver)
        prove_with(engine.loop, budget, progress.layout, "flow", 5 * self.step_time)


class Starts:
    """A layout for each restart. The first search sets out from the job's layout, the others from scratch."""

    def __init__(self, problem: Problem, budget: Budget, options: FischettiPisinger) -> None:
        self._problem, self._options = problem, options
        self._relaxed: Any = None
        if options.first == "relaxed":
            from wfcr.solvers.milp.model_search import flow_loop

            self._relaxed = flow_loop(problem, budget, options.solver_setup(), relax="paper")

    def next(self, budget: Budget, restart: int) -> Layout | None:
        problem, best = self._problem, budget.progress.layout
        if self._relaxed is not None:
            from wfcr.matheuristics.fixing.relaxed_start import relaxed_layout

            return relaxed_layout(problem, self._relaxed, budget, self._options.step_time) or best
        shakes = problem.turbine_count**2 // 2 + 1 if budget.iterations is None else budget.iterations
        found = searched_layout(problem, budget, None if restart else best, shakes)
        if found.layout is None:  # the search knows too few of the rules
            found, draft = Progress(problem), found.draft
            first_layout(
                problem, ExactSubSolver(problem), replace(budget, progress=found), draft, whole=False
            )
        return found.layout or best


def _refine(refiner: Refiner, budget: Budget, options: FischettiPisinger) -> None:
    """Each rule goes on until it has been round the farm without a gain, or its time is spent."""
    n, left = refiner.problem.turbine_count, sum(weight for _, weight in _STAGES)
    for name, weight in _STAGES:
        refiner.budget, left = budget.share(weight / left), left - weight
        patience = {"strings": int((refiner.layout.successor >= n).sum()) * 2, "sweep": math.ceil(n / 5)}
        failures = 0
        for turn, _ in enumerate(refiner.budget.steps()):
            if failures >= patience.get(name, 5) or (name not in patience and turn >= options.random_turns):
                break
            failures = 0 if refiner.apply(name, RULES[name], options.size) else failures + 1
            if refiner.exhausted:
                return
