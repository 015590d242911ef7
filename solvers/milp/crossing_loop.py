"""Solving a Pyomo model with its crossings handled: by a loop, a pool, a callback or all rows at once."""

import itertools
import math
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.tolerances import ROUNDING
from wfcr.models.blueprint import Model
from wfcr.solvers.milp.backends import find_backend
from wfcr.solvers.milp.backends.base import Backend, Outcome, Task, within
from wfcr.solvers.milp.compiled_model import CompiledModel
from wfcr.solvers.milp.crossing_rows import CrossingRows
from wfcr.solvers.milp.loop_counts import count_round
from wfcr.solvers.milp.program import SumRow
from wfcr.solvers.milp.small_model import SmallModel, cliques_among

_MOST_SLICED = 3000  # arcs; among more, the cliques are too many to state at once
_NODES_A_SECOND = 10  # what a round's time limit becomes when a run must be repeatable
_INFINITE = 1e19  # as solvers write it
_FEW_FREE = 40  # turbines; so few get more near arcs each
_NEAR_ARCS_OF_FEW = 8
_NEAR_ARCS = 5
_LONGER = 3  # times, for a round after one that added no row


@dataclass(frozen=True)
class Setup:
    """Which solver gets a model, and how the no-cross rows reach it."""

    solver: str = "highs"
    crossings: str = "loop"
    form: str = "cliques"
    fractional_cuts: bool = False
    options: Mapping[str, object] = field(default_factory=dict)
    near_arcs: int | None = None
    log: bool = False

    def backend(self) -> type[Backend]:
        """The solver's back end. One that lacks the callbacks that are asked for is refused."""
        backend = find_backend(self.solver)
        advice = "--solver scip, gurobi or cplex"
        if self.crossings in ("pool", "callback") and self.crossings not in backend.modes:
            raise InputError(f"{self.solver} has no lazy {self.crossings}; use --crossings loop, or {advice}")
        if self.fractional_cuts and "callback" not in backend.modes:
            raise InputError(f"{self.solver} has no callback for cuts at fractional points; use {advice}")
        return backend

    def warn_of_doubtful_options(self) -> None:
        """Warn of solver options with which no bound can be trusted."""
        backend = self.backend()
        if names := backend.known_options.doubtful(self.options, backend.gives_bound):
            message = f"{self.solver}'s bounds are not used, since {', '.join(names)} may cut off solutions"
            warnings.warn(message, InputWarning, stacklevel=2)


class Watch:
    """Sees every solution and bound of one search, from whichever threads the solver calls."""

    def __init__(
        self,
        loop: "CrossingLoop",
        task: Task,
        on_layout: Callable[[Layout], object],
        on_bound: Callable[[float], None],
    ) -> None:
        self._loop = loop
        self._task = task
        self._on_layout = on_layout
        self._on_bound = on_bound
        self._program = loop.compiled.program
        self._lock = threading.Lock()
        self.best = task.start
        self.bound = -math.inf
        self.improved = False
        self.checking = 0.0  # seconds
        self.violated: list[SumRow] = []
        self.on_gain: Callable[[], None] = lambda: None

    def solution(self, values: Floats) -> list[SumRow]:
        """Keep the values if they are the best that violate no row. Return the rows that they violate."""
        with self._lock:
            began = time.monotonic()
            layout, rows = self._loop.rows.judge(values)
            self.violated += rows
            if not rows and not self._loop.abandoned:
                self._keep(layout, values)
            self.checking += time.monotonic() - began
            return rows

    def _keep(self, layout: Layout, values: Floats) -> None:
        program = self._program
        task = self._task
        if program.accepts(np.clip(values, task.lower, task.upper)):
            self._on_layout(layout)
            values = np.where(program.integer, values.round(), values)
            least_gain = ROUNDING * abs(self._best_cost)
            if self.best is None or program.cost @ values < self._best_cost - least_gain:
                self.best = values
                self.improved = True
                self._loop.remember(values)
                self.on_gain()

    def raise_bound(self, value: float) -> None:
        """Pass on a bound of the solver's, if it is finite and higher."""
        if value < _INFINITE:
            value = min(value, self._loop.backend.cutoff)
        if self.bound < value < _INFINITE and not self._loop.abandoned:
            self.bound = value
            self._on_bound(self._program.offset + self._program.scale * value)

    @property
    def within_gap(self) -> bool:
        return self.best is not None and self.bound >= self._best_cost - self._task.gap * abs(self._best_cost)

    @property
    def _best_cost(self) -> float:
        return math.inf if self.best is None else float(self._program.cost @ self.best)


class CrossingLoop:
    """A compiled model in a solver. The rows that one solve finds stay for the next."""

    def __init__(self, model: Model, setup: Setup) -> None:
        self.setup = setup
        setup.warn_of_doubtful_options()
        self.compiled = CompiledModel(model, in_money=bool(setup.options) or setup.log)
        self.backend = setup.backend()(self.compiled.program, setup.options, setup.log)
        self.rows = CrossingRows(self.compiled, None if setup.crossings == "none" else setup.form)
        self._pool = self.rows.every_row() if setup.crossings == "pool" else []
        if setup.crossings == "static":
            self.backend.rows += self.rows.every_row()
        self._near_arcs = setup.near_arcs
        self._known: set[bytes] = set()
        self.abandoned = False  # the solver overran the job's time, and still runs
        self.best_values: Floats | None = None  # of all its solves
        self.on_new_rows: Callable[[], object] = lambda: None

    def remember(self, values: Floats) -> None:
        """Keep a valid solution, if it is the best so far."""
        cost = self.compiled.program.cost
        if self.best_values is None or cost @ values < cost @ self.best_values:
            self.best_values = values

    def near_arcs(self, free_turbines: int) -> int:
        """How many each turbine has in a small model."""
        usual = _NEAR_ARCS_OF_FEW if free_turbines <= _FEW_FREE else _NEAR_ARCS
        return usual if self._near_arcs is None else self._near_arcs

    def task(
        self, budget: Budget, gap: float, open_links: Bools | None = None, open_ties: Bools | None = None
    ) -> Task:
        """A task on the whole model, or on some of its links and ties, each given as (turbines, nodes)."""
        compiled = self.compiled
        open_arcs = None if open_links is None else open_links[tuple(compiled.arcs.T)]
        open_ties = None if open_ties is None else open_ties[tuple(compiled.ties.T)]
        upper = compiled.upper_bounds(open_arcs, open_ties)
        task = Task(budget, gap, compiled.program.lower.copy(), upper, pool=self._pool)
        size = np.count_nonzero(upper[compiled.arc_columns]) + np.count_nonzero(upper[compiled.tie_columns])
        if open_links is not None and size <= _MOST_SLICED and self.setup.crossings == "loop":
            task.is_step = True
            task.extra_rows = cliques_among(compiled, upper)
        return task

    def solve(
        self,
        task: Task,
        on_layout: Callable[[Layout], object],
        on_bound: Callable[[float], None] = lambda bound: None,
        round_seconds: float = math.inf,
        rounds: Iterable[object] | None = None,
        is_enough: Callable[[], bool] = lambda: False,
        phase: str = "whole model",
    ) -> Outcome:
        """Solve, add the violated rows, and repeat. The outcome holds the best values that violate none.

        After each gain, ``is_enough`` may end the search. The rounds are counted under ``phase``.
        """
        watch = Watch(self, task, on_layout, on_bound)
        tally = task.budget.progress.tally
        if task.start is not None:
            self.remember(task.start)
        if rounds is None:
            rounds = itertools.count()
        for _ in rounds:
            if task.budget.expired or self.abandoned or (watch.improved and is_enough()):
                break
            if self.setup.log:
                print(f"wfcr: round {tally.figures.get('rounds', 0) + 1}, {phase}", flush=True)
            began = time.monotonic()
            known = len(self._known)
            watch.checking = 0.0
            outcome = Outcome()
            try:
                outcome = self._round(task, watch, _round_budget(task.budget, round_seconds), is_enough)
                outcome = outcome._replace(bound=min(outcome.bound, self.backend.cutoff))
                watch.raise_bound(outcome.bound)  # first: judging the values may run out of time
                clean = outcome.values is None or not watch.solution(outcome.values)
                added = self._add_rows(watch.violated)
            finally:
                seconds = time.monotonic() - began
                count_round(tally, phase, outcome.nodes, len(self._known) - known, seconds, watch.checking)
            if outcome.bound == math.inf:
                return Outcome(watch.best, math.inf, True)
            if watch.within_gap or (outcome.complete and (clean or not added)):
                is_trusted = self.backend.cutoff == math.inf
                return Outcome(watch.best, watch.bound, watch.within_gap or (clean and is_trusted))
            if added and not task.is_step:
                self.on_new_rows()
            elif not added:  # only a longer round can do better
                if round_seconds == math.inf:
                    break
                round_seconds *= _LONGER
        return Outcome(watch.best, watch.bound, False)

    def _round(self, task: Task, watch: Watch, budget: Budget, is_enough: Callable[[], bool]) -> Outcome:
        task = replace(task, budget=budget, start=watch.best, stop=threading.Event())
        task.on_solution = watch.solution
        task.on_bound = watch.raise_bound
        task.lazy = watch.solution if self.setup.crossings == "callback" else None
        task.cuts = self.rows.cuts if self.setup.fractional_cuts else None

        def stop_if_enough() -> None:
            if is_enough():
                task.stop.set()

        watch.on_gain = stop_if_enough

        small = SmallModel(self.compiled, self.backend, task) if task.is_step else None

        def stop() -> None:
            task.stop.set()
            solver = small.solver if small else self.backend
            solver.interrupt()

        # A round may overrun its own limit, but not the job's: then the solver is left behind.
        job = replace(budget, deadline=budget.progress.deadline)
        self.abandoned = False
        outcome = None
        try:
            outcome = within(job, small.solve if small else lambda: self.backend.solve(task), stop)
        finally:
            self.abandoned = outcome is None
        return outcome or Outcome()

    def _add_rows(self, rows: list[SumRow]) -> bool:
        """Give the solver those that it lacks. Return whether there were any."""
        by_columns = {np.sort(row.columns).tobytes(): row for row in rows}
        new = {key: row for key, row in by_columns.items() if key not in self._known}
        self._known.update(new)
        self.backend.rows += new.values()
        return bool(new)


def _round_budget(budget: Budget, seconds: float) -> Budget:
    if seconds == math.inf:
        return budget
    if budget.iterations is not None:
        return budget.part(iterations=math.ceil(seconds * _NODES_A_SECOND))
    return budget.part(seconds if 2 * seconds < budget.remaining else math.inf)
