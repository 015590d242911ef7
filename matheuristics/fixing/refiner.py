"""The one loop of every matheuristic: fix part of a layout, solve the rest, accept a gain."""

import math
import time
from collections import Counter
from dataclasses import replace
from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.rule import Rule
from wfcr.core.run.budget import Budget, new_seed
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import begin_option
from wfcr.core.run.options import option
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Answer, Restriction, SubSolver
from wfcr.core.run.tally import Counts
from wfcr.core.support.arrays import Bools
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError
from wfcr.heuristics.construct.sweep import random_sweep
from wfcr.heuristics.search.vns import Vns
from wfcr.heuristics.state.branches import branch_numbers
from wfcr.matheuristics.fixing.fixing_rules import (
    PUBLISHED_RULES,
    RULES,
    FixingRule,
    Turn,
    first_size,
    published_size,
    rule_name,
)
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver
from wfcr.solvers.milp.engine_choice import EngineChoice
from wfcr.solvers.milp.solver_choice import SolverChoice

NODES_A_SECOND = 4  # what the time for a step becomes when a run must be repeatable
_GROWTH = 1.15
_FLOW_STEPS = 6  # that a short run is cut into: the flow model is seldom solved in less
_LARGE = 60  # turbines; the whole model of more takes seconds to build
_QUICK = 0.25  # of the time for a step; a neighbourhood that is solved so soon grows
_LP_SHARE = 0.03  # the most time for the LP bound of the statistics
_OF_THE_FLOW_ENGINE = (
    "solver_options", "crossings", "no_cross", "fractional_cuts", "callbacks", "near_arcs",
    "relax", "first_gain", "log",
)  # fmt: skip
FISCHETTI_PISINGER = {
    "engine": "flow", "begin_with": "none", "relax": "paper", "first_gain": True, "published_rules": True,
    "adapt": False, "callbacks": "all",
}  # fmt: skip
PIONA_BENINI = FISCHETTI_PISINGER | {"relax": "flow", "first_gain": False, "callbacks": "whole"}
_START_STEPS = 3  # so many times a step's time is the solver's own, for its first solution
_LEAST_STEP_TIME = 0.2  # seconds


class Matheuristic(EngineChoice, SolverChoice):
    """A method that hands neighbourhoods to an exact solver."""

    rules = Rule.design()
    least_steps: ClassVar[int] = 25  # that a short run is cut into

    engine: str = option(
        "exact", "what solves a neighbourhood: flow is the Pyomo model", choices=("exact", "flow")
    )
    step_time: float = option(4.0, "the most seconds for one neighbourhood", least=0.01)
    begin_with: str = begin_option("partition-annealing")
    relax: str = option(
        "none",
        "search this relaxation of the flow model, from the solver's own first solution unless "
        "there is a start",
        choices=("none", "paper", "flow"),
    )
    first_gain: bool = option(False, "a solve on the flow engine ends at its first better solution")
    published_rules: bool = option(
        False, "each rule to its paper's letter; rins then compares with the layout before"
    )
    adapt: bool = option(
        True, "a neighbourhood grows while it is solved at once; else it has the papers' size"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model is not None and self.relax != "none":
            raise InputError("a model of your own can't be searched as a relaxation; give --relax none")
        if self.engine == "flow":
            self.solver_setup().backend()
        elif self.solver != "highs":
            raise InputError(f"the exact engine runs on HiGHS alone; for {self.solver}, give --engine flow")
        else:
            for name in _OF_THE_FLOW_ENGINE:
                if getattr(self, name) != self.options[name].default:
                    raise InputError(f"the option {name} is for the flow engine; give --engine flow")

    def _takes_priorities(self) -> bool:
        return self.engine == "flow" and super()._takes_priorities()


def make_engine(
    problem: Problem, budget: Budget, options: Matheuristic, near: Layout | None = None
) -> SubSolver | None:
    """None if time runs out while the model is built. With ``near``, it only takes steps from there."""
    if options.engine == "exact":
        return ExactSubSolver(problem)
    from wfcr.solvers.milp.flow_sub_solver import FlowSubSolver
    from wfcr.solvers.milp.loop_counts import count_lp_bound
    from wfcr.solvers.milp.model_search import flow_loop, near_flow_loop

    is_plain = (
        options.adapt and options.model is None and options.near_arcs is None and options.relax == "none"
    )
    if near is not None and is_plain and problem.turbine_count > _LARGE:
        loop = near_flow_loop(problem, budget, options.solver_setup(), near)
        return None if loop is None else FlowSubSolver(problem, loop, options.first_gain)
    loop = flow_loop(problem, budget, options.solver_setup(), options.relax, options.model)
    if loop is None:
        return None
    if "lp_seconds" not in budget.progress.tally.figures:
        count_lp_bound(budget, loop.compiled.program, _LP_SHARE)
    return FlowSubSolver(problem, loop, options.first_gain)


def searched_layout(problem: Problem, budget: Budget, start: Layout | None, shakes: int | None) -> Progress:
    """A short neighbourhood search from ``start`` or a random sweep, apart from the job's own record."""
    search_budget = replace(budget.apart(problem), iterations=shakes)
    Vns().run(problem, start or Layout(random_sweep(problem, budget.random())), Handle(search_budget))
    return search_budget.progress


class Refiner:
    """Improves a layout of its own, which need not be the job's best. On a relaxation it may be a draft."""

    def __init__(self, problem: Problem, budget: Budget, engine: SubSolver, options: Matheuristic) -> None:
        self.problem = problem
        self.budget = budget
        self._engine = engine
        self._options = options
        self.random = budget.random()
        self._step_time = options.step_time
        if options.adapt and budget.iterations is None:  # a short run is better spent on many small steps
            steps = min(options.least_steps, _FLOW_STEPS) if options.engine == "flow" else options.least_steps
            self._step_time = min(options.step_time, max(_LEAST_STEP_TIME, budget.remaining / steps))
        self._sizes: dict[str, float] = {}
        self._turns = Counter[str]()
        self._tried: dict[bytes, float] = {}  # the seconds that a neighbourhood has had; infinite once solved
        self.exhausted = False  # a neighbourhood that held every layout was solved

    def restart(self, layout: Layout, source: str) -> None:
        """Go on from this layout."""
        self.layout = layout
        self._before = layout
        self.cost = self.budget.progress.offer(layout, source)

    def restart_from_solver(self) -> bool:
        """From a first solution of the relaxed model. Return whether there was time for one."""
        from wfcr.solvers.milp.flow_sub_solver import FlowSubSolver

        assert isinstance(self._engine, FlowSubSolver)
        seconds = _START_STEPS * self._options.step_time
        while not self.budget.expired:
            answer = self._engine.first_solution(self._part(seconds), self._options.relax == "paper")
            if answer.layout is not None:
                self.layout = answer.layout
                self._before = answer.layout
                self.cost = answer.cost
                return True
            seconds *= 2
        return False

    def other(self) -> Layout:
        """A second layout, for the rules that compare two."""
        if self._options.published_rules:
            return self._before
        if self.problem.chooses_turbines:  # local search can't move sites
            return self._before
        found = searched_layout(self.problem, self._part(math.inf), None, self.problem.turbine_count // 2 + 1)
        return found.layout or found.draft or self.layout

    def solve(self, restriction: Restriction) -> Answer:
        """Solve one neighbourhood, accept a gain, and count the turn."""
        counts = self._count_turn(restriction.source, int(restriction.free.sum()))
        began = time.monotonic()
        cost = self.cost
        try:
            answer = self._solve(restriction)
        finally:
            counts["seconds"] += time.monotonic() - began
        if answer.complete:
            counts["solved"] += 1
        if self.cost < cost:
            counts["gains"] += 1
        if cost < math.inf:
            counts["gain"] += cost - self.cost
        if self._options.engine == "exact":
            self.budget.progress.tally.count("nodes", answer.nodes)
        return answer

    def _count_turn(self, rule: str, size: int) -> Counts:
        first = {"turns": 0, "solved": 0, "gains": 0, "gain": 0.0, "mean_size": 0.0, "largest_size": 0}
        counts = self.budget.progress.tally.entry("rules", rule, **first, seconds=0.0)
        counts["turns"] += 1
        counts["mean_size"] += (size - counts["mean_size"]) / counts["turns"]
        counts["largest_size"] = max(counts["largest_size"], size)
        return counts

    def _solve(self, restriction: Restriction) -> Answer:
        answer = self._engine.solve(restriction, self.cost, self._part(self._step_time))
        if answer.layout is not None:
            cost = self.budget.progress.offer(answer.layout, restriction.source)
            if self._options.relax != "none":
                cost = answer.cost  # with the penalties
            if cost < self.cost:
                self._before = self.layout
                self.layout = answer.layout
                self.cost = cost
        self.exhausted |= answer.complete and answer.is_exact and restriction.is_everything
        return answer

    def apply(self, rule: str | FixingRule, size: int | None = None) -> bool:
        """One turn of a rule. Return whether it gained."""
        options = self._options
        n = self.problem.turbine_count
        cost_before = self.cost
        name = rule_name(rule)
        if isinstance(rule, str):
            rules = PUBLISHED_RULES if options.published_rules else RULES
            rule = rules[rule]
        usual_size = self._sizes.setdefault(name, self._first_size(name))
        size = min(n, size or round(usual_size) or 1)
        turn = Turn(self.problem, self.layout, size, self._turns[name], self.random, self.other)
        free = _mask(rule(turn), n, name)
        started = self.budget.progress.seconds
        seconds_had = self._tried.get(self._mark(free), 0) if free.any() else math.inf
        was_solved = seconds_had == math.inf
        if was_solved:
            self._count_turn(name, int(free.sum()))["solved"] += 1
        is_solved = was_solved or self._try(free, name, seconds_had)
        has_gained = self.cost < cost_before
        if options.adapt and not has_gained:
            seconds = 0 if self.budget.iterations is not None else self.budget.progress.seconds - started
            # A third branch is a large step, so strings grow only once they come round to the same ones.
            is_easy = was_solved if rule is RULES["strings"] else seconds < _QUICK * self._step_time
            self._sizes[name] = min(n, max(2, usual_size * _growth(is_solved, is_easy)))
        # Our strings and sweep move on after a gain too, since those turbines have just been solved.
        if not has_gained or rule in (RULES["strings"], RULES["sweep"]):
            self._turns[name] += 1
        return has_gained

    def _first_size(self, name: str) -> float:
        if self._options.adapt:
            return first_size(name, self.problem, self._options.engine)
        return published_size(name, self.problem)

    def _try(self, free: Bools, name: str, seconds_had: float) -> bool:
        """With twice the time that this neighbourhood had before. Return whether it is solved."""
        mark = self._mark(free)
        usual_time = self._step_time
        self._step_time = min(self._options.step_time, max(usual_time, 2 * seconds_had))
        branch = branch_numbers(self.layout)
        frees_whole_branches = not np.isin(branch[~free], branch[free]).any()
        is_solved = self.solve(Restriction(self.layout, free, frees_whole_branches, source=name)).complete
        self._tried[mark] = math.inf if is_solved else self._step_time
        self._step_time = usual_time
        return is_solved

    def _mark(self, free: Bools) -> bytes:
        """What a neighbourhood depends on: who is free, and the links of the branches that they are in."""
        branch = branch_numbers(self.layout)
        return free.tobytes() + np.where(np.isin(branch, branch[free]), self.layout.successor, -1).tobytes()

    def _part(self, seconds: float) -> Budget:
        budget = replace(self.budget, seed=new_seed(self.random))
        if budget.iterations is None or seconds == math.inf:
            return budget.part(seconds)
        return budget.part(iterations=math.ceil(seconds * NODES_A_SECOND))


def _growth(is_solved: bool, is_easy: bool) -> float:
    """Of a neighbourhood that held no gain."""
    if not is_solved:
        return _GROWTH**-2
    return _GROWTH if is_easy else 1.0


def _mask(chosen: Given, n: int, name: str) -> Bools:
    array = np.asarray(list(chosen) if isinstance(chosen, set | frozenset | range) else chosen)
    if array.dtype == bool and array.shape == (n,):
        return array
    are_turbines = not array.size or (array.dtype.kind in "iu" and array.min() >= 0 and array.max() < n)
    if array.ndim != 1 or not are_turbines:
        raise InputError(f"the rule {name} must return turbine numbers from 0 to {n - 1}, or a mask of them")
    return np.isin(np.arange(n), array)
