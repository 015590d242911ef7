"""Hard fixing, and soft fixing or local branching (Fischetti and Pisinger, 2018; Piona and Benini, 2018)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.options import option
from wfcr.core.problem import Problem
from wfcr.core.restriction import Restriction
from wfcr.core.result import Result
from wfcr.matheuristics.refiner import EngineOptions, Refiner, make_engine
from wfcr.matheuristics.repair import first_layout
from wfcr.matheuristics.rules import RULES, Rule
from wfcr.solvers.exact import ExactSubSolver


@dataclass(frozen=True)
class HardFixingOptions(EngineOptions):
    rule: str | Rule = option("random", "what to free; from Python, also a function", choices=tuple(RULES))  # noqa: RUF009
    size: int | None = option(
        None, "turbines to free; default: the papers' share at first, then adapting", least=1
    )


@dataclass(frozen=True)
class SoftFixingOptions(EngineOptions):
    form: str = option(
        "asymmetric",
        "asymmetric counts the links removed, symmetric those added too; the rins forms also keep what a "
        "second layout agrees on",
        choices=("asymmetric", "symmetric", "asymmetric-rins", "symmetric-rins"),
    )
    first_radius: int = option(3, "the radius at first, and after the largest", least=1)
    radius_step: int = option(2, "what it grows by when a neighbourhood holds no gain", least=1)
    largest_radius: int = option(20, "the largest radius", least=1)
    radius: int | None = option(None, "instead: one fixed radius", least=1)


def hard_fixing(problem: Problem, budget: Budget, start: Layout | None, options: HardFixingOptions) -> Result:
    rule = RULES[options.rule] if isinstance(options.rule, str) else options.rule
    for refiner in _steps(problem, budget, start, options):
        refiner.apply(getattr(rule, "__name__", "own rule"), rule, options.size)
    return budget.progress.result()


def soft_fixing(problem: Problem, budget: Budget, start: Layout | None, options: SoftFixingOptions) -> Result:
    radius, symmetric = options.radius or options.first_radius, options.form.startswith("symmetric")
    for refiner in _steps(problem, budget, start, options):
        layout, free, allowed = refiner.layout, np.ones(problem.turbine_count, dtype=bool), None
        if options.form.endswith("rins"):
            other = refiner.other().successor
            free = other != layout.successor
            if symmetric:
                nodes = np.arange(len(problem.nodes))
                allowed = (other[:, None] == nodes) | (layout.successor[:, None] == nodes)
        # Every turbine has one link, so each change removes one and adds one.
        changes = radius // 2 if symmetric else radius
        answer = refiner.solve(
            Restriction(layout, free, most_changes=changes, allowed=allowed, source=options.form)
        )
        if refiner.layout is not layout:
            continue
        if options.radius is None:
            radius += options.radius_step if answer.complete else -options.radius_step
            radius = options.first_radius if radius > options.largest_radius else max(radius, 1)
        elif answer.complete and free.all():
            break
    return budget.progress.result()


def _steps(
    problem: Problem, budget: Budget, start: Layout | None, options: EngineOptions
) -> Iterator[Refiner]:
    if budget.progress.layout is None:
        first_layout(problem, ExactSubSolver(problem), budget, start, whole=True)
    if (layout := budget.progress.layout) is None or (
        engine := make_engine(problem, budget, options)
    ) is None:
        return
    refiner = Refiner(problem, budget, engine, options.step_time)
    refiner.restart(layout, "start")
    for _ in budget.steps():
        yield refiner
        if refiner.exhausted:
            return
