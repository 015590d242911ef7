"""The whole scheme of Fischetti and Pisinger (2018, section 3.4): restarts, four rules, an exact end."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets, begin_option
from wfcr.core.run.options import list_option, option
from wfcr.core.run.progress import Progress
from wfcr.core.support.errors import InputError
from wfcr.matheuristics.fixing.fixing_rules import RULES, SWEEP_STEP, FixingRule, rule_name
from wfcr.matheuristics.fixing.refiner import (
    FISCHETTI_PISINGER,
    Matheuristic,
    Refiner,
    make_engine,
    searched_layout,
)
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.matheuristics.proving.default_method import ALL_PARTS
from wfcr.solvers.milp.engine_choice import as_list
from wfcr.solvers.proof.prove import prove

# The rules in their order, each with its share of a restart's time.
_STAGES = {"random": 1, "distance": 1, "strings": 6, "sweep": 2}
_OTHER_SHARE = 2
_FIRST_SHARE = 0.25
_EXACT_SHARE = {"flow": 0.1, "exact": 0.75}  # by engine
_STEPS_A_ROUND = 5  # of the exact end on the flow model
_PATIENCE = 5  # turns of a random rule without a gain


class FischettiPisinger(Matheuristic):
    """The paper's scheme: restarts, four fixing rules, an exact end."""

    iteration = "a step of each stage"
    parts = ALL_PARTS
    papers: ClassVar[Presets] = {
        "fischetti-pisinger": FISCHETTI_PISINGER
        | {"first": "relaxed", "distance": False, "share_time": False}
    }

    begin_with: str = begin_option("none")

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

    rule: str | FixingRule | Sequence[str | FixingRule] | None = list_option(
        None, "instead of the paper's four, these in their order; also my_module:my_rule", tuple(RULES)
    )
    distance: bool = option(True, "the distance rule follows the random one")
    share_time: bool = option(True, "restarts and rules share the time; else each runs until it stalls")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.relax != "none" and self.first != "relaxed":
            raise InputError("a relaxation is searched from the solver's own start; give --first relaxed")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        progress = handle.budget.progress
        if progress.layout is None and self.first != "relaxed":
            first_layout(problem, budget, start, whole=False)
        if (engine := make_engine(problem, budget, self)) is None:
            return
        share = _EXACT_SHARE[self.engine] if self.exact_share is None else self.exact_share
        refining = budget.share(1 - share) if self.share_time else budget
        refiner = Refiner(problem, budget, engine, self)
        starter = self._starter(problem, budget)
        for restart in range(self.restarts):
            if refining.expired or refiner.exhausted:
                break
            restart_budget = refining.share(1 / (self.restarts - restart)) if self.share_time else refining
            restart_budget = replace(restart_budget, seed=budget.seed + restart)
            refiner.budget = restart_budget
            if self._begin(refiner, starter, restart):
                self._refine(refiner, restart_budget)
        progress.iterations = 0
        if self.engine == "exact":
            counted = progress.tally.figures.pop("nodes", 0)
            try:
                prove(problem, budget)
            finally:
                progress.tally.count("nodes", counted)
            return
        from wfcr.solvers.milp.flow_sub_solver import FlowSubSolver
        from wfcr.solvers.milp.model_search import flow_loop, prove_with

        assert isinstance(engine, FlowSubSolver)
        if budget.expired or progress.settled:
            return
        loop = engine.loop if self.relax == "none" else flow_loop(problem, budget, self.solver_setup())
        if loop is not None:
            prove_with(loop, budget, progress.layout, "flow", _STEPS_A_ROUND * self.step_time)

    def _starter(self, problem: Problem, budget: Budget) -> Refiner | None:
        """Where the search itself is not on the relaxed model, one that drives its slack out."""
        if self.first != "relaxed" or self.relax != "none":
            return None
        options = replace(self, engine="flow", relax="paper", first_gain=True, model=None)
        engine = make_engine(problem, budget, options)
        return None if engine is None else Refiner(problem, budget, engine, options)

    def _begin(self, refiner: Refiner, starter: Refiner | None, restart: int) -> bool:
        """The first search sets out from the job's layout, and the others from scratch."""
        problem = refiner.problem
        budget = refiner.budget.share(_FIRST_SHARE)
        layout = budget.progress.layout
        if self.relax != "none" and (restart or layout is None):
            return refiner.restart_from_solver()
        if starter is not None:
            starter.budget = budget if layout is not None else refiner.budget
            if starter.restart_from_solver():
                for _ in starter.budget.steps():
                    if not check(problem, starter.layout).faults:
                        layout = starter.layout
                        break
                    starter.apply("random")
        elif self.first != "relaxed" and not problem.chooses_turbines:  # local search can't move sites
            layout = _searched(problem, budget, None if restart else layout) or layout
        if layout is not None:
            refiner.restart(layout, self.first)
        return layout is not None

    def _refine(self, refiner: Refiner, budget: Budget) -> None:
        """A rule goes on until it has been round the farm without a gain, or its time is spent."""
        n = refiner.problem.turbine_count
        usual_rules = [name for name in _STAGES if self.distance or name != "distance"]
        rules = as_list(self.rule, "rule") or usual_rules
        weights = [_STAGES.get(rule_name(rule), _OTHER_SHARE) for rule in rules]
        left = sum(weights)
        for rule, weight in zip(rules, weights, strict=True):
            name = rule_name(rule)
            refiner.budget = budget.share(weight / left) if self.share_time else budget
            left -= weight
            feeders = int((refiner.layout.successor >= n).sum())
            failures = 0
            string_rounds = 2 if self.adapt else 1
            rounds = {"strings": string_rounds * max(1, feeders), "sweep": math.ceil(n / SWEEP_STEP)}
            patience = rounds.get(name, _PATIENCE if self.share_time else self.random_turns)
            for turn, _ in enumerate(refiner.budget.steps()):
                if failures >= patience or (name not in rounds and turn >= self.random_turns):
                    break
                failures = 0 if refiner.apply(rule, self.size) else failures + 1
                if refiner.exhausted:
                    return


def _searched(problem: Problem, budget: Budget, start: Layout | None) -> Layout | None:
    shakes = problem.turbine_count**2 // 2 + 1 if budget.iterations is None else budget.iterations
    found = searched_layout(problem, budget, start, shakes)
    if found.layout is None:  # the search knows too few of the rules
        draft = found.draft
        found = Progress(problem)
        first_layout(problem, replace(budget, progress=found), draft, whole=False)
    return found.layout
