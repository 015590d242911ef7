"""Hard fixing, and soft fixing or local branching (Fischetti and Pisinger, 2018; Piona and Benini, 2018)."""

import itertools
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets
from wfcr.core.run.options import list_option, option
from wfcr.core.run.restriction import Restriction
from wfcr.matheuristics.fixing.fixing_rules import RULES, FixingRule
from wfcr.matheuristics.fixing.refiner import (
    FISCHETTI_PISINGER,
    PIONA_BENINI,
    Matheuristic,
    Refiner,
    make_engine,
)
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.solvers.milp.engine_choice import as_list


class HardFixing(Matheuristic):
    """Fixes links by a rule, and solves the rest exactly."""

    iteration = "a neighbourhood"
    warm_start = "partition-annealing"
    papers: ClassVar[Presets] = {"fischetti-pisinger": FISCHETTI_PISINGER, "piona-benini": PIONA_BENINI}

    rule: str | FixingRule | Sequence[str | FixingRule] = list_option(
        "random", "what to free; also a function, or my_module:my_rule; several take turns", tuple(RULES)
    )
    size: int | None = option(
        None, "turbines to free; default: the papers' share at first, then adapting", least=1
    )

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        rules = itertools.cycle(as_list(self.rule, "rule"))
        rule = next(rules)
        for refiner in _steps(problem, handle.budget, start, self):
            if not refiner.apply(rule, self.size):  # a rule goes on while it gains
                rule = next(rules)


class SoftFixing(Matheuristic):
    """Local branching: solves within a distance of the layout."""

    iteration = "a neighbourhood"
    warm_start = "partition-annealing"
    papers: ClassVar[Presets] = {"piona-benini": PIONA_BENINI}
    least_steps = 4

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

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        radius = self.radius or self.first_radius
        symmetric = self.form.startswith("symmetric")
        for refiner in _steps(problem, budget, start, self):
            layout = refiner.layout
            free = np.ones(problem.turbine_count, dtype=bool)
            allowed = None
            if self.form.endswith("rins"):
                other = refiner.other().successor
                free = other != layout.successor
                if symmetric:
                    nodes = np.arange(len(problem.nodes))
                    allowed = (other[:, None] == nodes) | (layout.successor[:, None] == nodes)
            # Every turbine has one link, so each change removes one and adds one.
            changes = radius // 2 if symmetric else radius
            answer = refiner.solve(
                Restriction(layout, free, most_changes=changes, allowed=allowed, source=self.form)
            )
            if refiner.layout is not layout and (self.adapt or self.radius):
                continue
            if self.radius is None:
                radius += self.radius_step if answer.complete or not self.adapt else -self.radius_step
                radius = self.first_radius if radius > self.largest_radius else max(radius, 1)
            elif answer.complete and free.all():
                break


def _steps(
    problem: Problem, budget: Budget, start: Layout | None, options: Matheuristic
) -> Iterator[Refiner]:
    if budget.progress.layout is None and options.relax == "none":
        first_layout(problem, budget, start, whole=True)
    layout = budget.progress.layout
    if layout is None and options.relax == "none":
        return
    engine = make_engine(problem, budget, options, layout)
    if engine is None:
        return
    refiner = Refiner(problem, budget, engine, options)
    if layout is not None:
        refiner.restart(layout, "start")
    elif not refiner.restart_from_solver():
        return
    for _ in budget.steps():
        yield refiner
        if refiner.exhausted:
            return
