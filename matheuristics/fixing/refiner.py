"""The one loop of every matheuristic: fix part of a layout, solve the rest, accept a gain."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import Rule
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import option
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Answer, Restriction, SubSolver
from wfcr.core.support.arrays import Bools
from wfcr.core.support.errors import InputError
from wfcr.heuristics.construct.sweep import random_sweep
from wfcr.heuristics.search.vns import Vns
from wfcr.matheuristics.fixing.fixing_rules import FIRST_SHARES, OTHER_SHARE, FixingRule, Turn
from wfcr.matheuristics.supply.branches import branch_numbers
from wfcr.solvers.branch_cut.sub_solver import ExactSubSolver
from wfcr.solvers.milp.solver_choice import SolverChoice

NODES_A_SECOND = 4  # what the time for a step becomes when a run must be repeatable
_GROWTH = 1.15


class Matheuristic(SolverChoice):
    """A method that hands neighbourhoods to an exact solver."""

    rules = Rule.design()

    engine: str = option(
        "exact", "what solves a neighbourhood: flow is the Pyomo model", choices=("exact", "flow")
    )
    step_time: float = option(4.0, "seconds for one neighbourhood", least=0.01)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.published and self.engine != "flow":
            raise InputError("as published, the method runs on the flow engine")
        if self.engine == "flow":
            self.solver_setup().backend()
        elif self.solver != "highs":
            raise InputError(f"the exact engine runs on HiGHS alone; for {self.solver}, give --engine flow")
        else:
            for name in ("solver_options", "crossings", "no_cross", "fractional_cuts"):
                if getattr(self, name) != self.options[name].default:
                    raise InputError(f"the option {name} is for the flow engine; give --engine flow")


def make_engine(problem: Problem, budget: Budget, options: Matheuristic) -> SubSolver | None:
    """None if time runs out while the model is built."""
    if options.engine == "exact":
        return ExactSubSolver(problem)
    from wfcr.solvers.milp.model_search import FlowSubSolver, flow_loop

    loop = flow_loop(problem, budget, options.solver_setup(), model=options.model)
    return None if loop is None else FlowSubSolver(problem, loop)


def searched_layout(problem: Problem, budget: Budget, start: Layout | None, shakes: int | None) -> Progress:
    """A short neighbourhood search from ``start`` or a random sweep, apart from the job's own record."""
    own = replace(budget, progress=Progress(problem), iterations=shakes)
    Vns().run(problem, start or Layout(random_sweep(problem, budget.random())), Handle(own))
    return own.progress


class Refiner:
    """Holds a valid layout, which need not be the job's best, and improves it."""

    def __init__(self, problem: Problem, budget: Budget, engine: SubSolver, step_time: float) -> None:
        self.problem, self.budget, self._engine, self._step_time = problem, budget, engine, step_time
        self.random = budget.random()
        self._sizes: dict[str, float] = {}
        self._turns = Counter[str]()
        self.exhausted = False  # a neighbourhood that held every layout was solved

    def restart(self, layout: Layout, source: str) -> None:
        self.layout, self.cost = layout, self.budget.progress.offer(layout, source)

    def other(self) -> Layout:
        found = searched_layout(
            self.problem, self._reseeded(), None, shakes=self.problem.turbine_count // 2 + 1
        )
        return found.layout or found.draft or self.layout

    def solve(self, restriction: Restriction) -> Answer:
        budget = self._reseeded()
        if budget.iterations is None:
            budget = budget.part(self._step_time)
        else:
            budget = budget.part(iterations=math.ceil(self._step_time * NODES_A_SECOND))
        answer = self._engine.solve(restriction, self.cost, budget)
        if (
            answer.layout is not None
            and (cost := budget.progress.offer(answer.layout, restriction.source)) < self.cost
        ):
            self.layout, self.cost = answer.layout, cost
        self.exhausted |= answer.complete and restriction.is_everything
        return answer

    def apply(self, name: str, rule: FixingRule, size: int | None = None) -> bool:
        """One turn of a rule. Without a ``size``, its neighbourhoods adapt. Return whether it gained."""
        n, before, started = self.problem.turbine_count, self.cost, self.budget.progress.seconds
        adapted = self._sizes.setdefault(name, min(60, max(2, n * FIRST_SHARES.get(name, OTHER_SHARE))))
        turn = Turn(
            self.problem,
            self.layout,
            min(n, size or round(adapted)),
            self._turns[name],
            self.random,
            self.other,
        )
        free = _mask(rule(turn), n, name)
        if free.any():
            branch = branch_numbers(self.layout)
            whole_branches = not np.isin(branch[~free], branch[free]).any()
            answer = self.solve(Restriction(self.layout, free, isolated=whole_branches, source=name))
            at_once = (
                self.budget.iterations is not None
                or self.budget.progress.seconds - started < self._step_time / 4
            )
            if not answer.complete:
                self._sizes[name] = max(2, adapted / _GROWTH**2)
            elif at_once and self.cost == before:
                self._sizes[name] = min(n, adapted * _GROWTH)
        self._turns[name] += self.cost == before
        return self.cost < before

    def _reseeded(self) -> Budget:
        return replace(self.budget, seed=int(self.random.integers(2**30)))


def _mask(chosen: Any, n: int, name: str) -> Bools:
    array = np.asarray(list(chosen) if isinstance(chosen, set | frozenset | range) else chosen)
    if array.dtype == bool and array.shape == (n,):
        return array
    if array.ndim != 1 or (
        array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= n)
    ):
        raise InputError(f"the rule {name} must return turbine numbers from 0 to {n - 1}, or a mask of them")
    return np.isin(np.arange(n), array)
