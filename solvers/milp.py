"""The methods `flow` and `loads`, and the flow model as a sub-solver."""

import dataclasses
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wfcr.core.budget import Budget
from wfcr.core.check import check
from wfcr.core.errors import InputError
from wfcr.core.layout import Layout
from wfcr.core.options import Options, option
from wfcr.core.problem import Problem
from wfcr.core.restriction import Answer, Restriction
from wfcr.core.result import Result
from wfcr.models.flow import RELAXATIONS, flow_model
from wfcr.models.loads import loads_model
from wfcr.solvers.backends.base import within
from wfcr.solvers.crossing_loop import MODES, CrossingLoop, backend_for
from wfcr.solvers.program import Infeasible, Row
from wfcr.solvers.root_cuts import add_root_cuts


@dataclass(frozen=True)
class ModelOptions(Options):
    solver: str = option("highs", "highs, cpsat, scip, gurobi, cplex, or any other that Pyomo knows")
    crossings: str = option("loop", "how no-cross rows reach the solver", choices=MODES)
    round_time: float = option(
        20.0, "seconds for a round of the loop; tripled when one adds no row", least=0.01
    )
    model: object = option(None, "a model from wfcr.models, with constraints of your own")

    def __post_init__(self) -> None:
        super().__post_init__()
        backend_for(self.solver, self.crossings)


@dataclass(frozen=True)
class FlowOptions(ModelOptions):
    relax: str = option(
        "none", "penalised slack: the paper's, or one of Piona and Benini's three", choices=RELAXATIONS
    )


@dataclass(frozen=True)
class LoadsOptions(ModelOptions):
    root_cuts: bool = option(False, "add the cuts that the exact method finds at its root")


def flow(problem: Problem, budget: Budget, start: Layout | None, options: FlowOptions) -> Result:
    if options.model is not None and options.relax != "none":
        raise InputError("with a model of your own, give the relaxation to flow_model")
    return _solve(problem, budget, start, options, lambda: flow_model(problem, options.relax))


def loads(problem: Problem, budget: Budget, start: Layout | None, options: LoadsOptions) -> Result:
    def build() -> Any:
        model = loads_model(problem)
        if options.root_cuts:
            add_root_cuts(model, budget.share(1 / 3))
        return model

    if options.model is not None and options.root_cuts:
        raise InputError("root cuts can't be added to a model of your own")
    return _solve(problem, budget, start, options, build)


def flow_loop(problem: Problem, budget: Budget, solver: str, relax: str = "none") -> CrossingLoop | None:
    return _compile_in_time(budget, lambda: flow_model(problem, relax), solver, "loop")


def _compile_in_time(budget: Budget, build: Any, solver: str, crossings: str) -> CrossingLoop | None:
    """None if time runs out first, or if the model is plainly infeasible, which is then recorded."""
    backend = backend_for(solver, crossings)
    try:
        return within(budget, lambda: CrossingLoop(build(), backend, crossings))
    except Infeasible:
        budget.progress.raise_bound(math.inf)
        return None


def prove_with(
    loop: CrossingLoop, budget: Budget, start: Layout | None, source: str, round_time: float
) -> None:
    """Solve the whole model, and report its layouts and bounds."""
    progress = budget.progress
    task = loop.task(budget if round_time < math.inf else budget.part(), 0.9 * progress.gap)
    task.start = loop.values_of(start)
    if start is not None and task.start is not None:
        progress.offer(start, "start")
    progress.unit = "rounds"
    outcome = loop.solve(
        task, lambda found: progress.offer(found, source), progress.raise_bound, round_time, budget.steps()
    )
    if outcome.bound == math.inf and progress.layout is None:
        progress.raise_bound(math.inf)


def _solve(
    problem: Problem, budget: Budget, start: Layout | None, options: ModelOptions, build: Any
) -> Result:
    if options.model is not None:
        _check_own_model(problem, options.model)
        budget.progress.message = "the status and bound hold for the model given, with its own constraints"
    model = build if options.model is None else lambda: options.model
    if (loop := _compile_in_time(budget, model, options.solver, options.crossings)) is not None:
        round_time = options.round_time if options.crossings == "loop" else math.inf
        prove_with(loop, budget, start, "flow" if isinstance(options, FlowOptions) else "loads", round_time)
    return budget.progress.result()


def _check_own_model(problem: Problem, model: Any) -> None:
    if not hasattr(model, "_graph") or model._graph.problem is not problem:
        raise InputError("the model must come from wfcr.models, built for this very Problem object")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    same = len(objectives) == 1 and objectives[0].expr is model._own_cost[0] and objectives[0].is_minimizing()
    if not same:
        raise InputError("the model's objective was changed, so its bound would not be one on the cost")


class FlowSubSolver:
    """One model in one solver for all neighbourhoods: only bounds change, and a distance row."""

    def __init__(self, problem: Problem, loop: CrossingLoop) -> None:
        self._problem, self.loop = problem, loop

    def solve(self, restriction: Restriction, cutoff: float, budget: Budget) -> Answer:
        problem, loop, layout, started = self._problem, self.loop, restriction.layout, time.monotonic()
        open_links = restriction.link_mask(len(problem.nodes))
        if problem.crossing_price is None:
            for turbine in np.flatnonzero(~restriction.free).tolist():
                open_links &= ~problem.links.crossed_by(turbine, int(layout.successor[turbine]))
        tails, heads = loop.arcs.T
        task = loop.task(budget, 1e-6, open_links[tails, heads])
        task.start = loop.values_of(layout)
        if restriction.most_changes is not None:
            kept = loop.arc_columns[layout.successor[tails] == heads]
            task.extra_rows.append(Row(kept, problem.turbine_count - restriction.most_changes, math.inf))
        best = Answer()

        def keep(found: Layout) -> None:
            nonlocal best
            if (cost := check(problem, found).cost) < min(best.cost, cutoff * (1 - 1e-9)):
                best = Answer(found, cost)
                budget.progress.offer(found, restriction.source)  # at once: Ctrl-C may come before the end

        complete = loop.solve(task, keep).complete
        return dataclasses.replace(best, complete=complete, effort=time.monotonic() - started)
