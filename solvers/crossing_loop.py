"""Solving a Pyomo model with its crossings handled: by a loop, a pool, a callback or all rows at once."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from wfcr.core.arrays import Bools, Floats
from wfcr.core.budget import Budget
from wfcr.core.check import check, crossing_pairs
from wfcr.core.errors import InputError
from wfcr.core.layout import Layout
from wfcr.models.graph import Graph
from wfcr.models.no_cross import cliques, every_clique
from wfcr.models.solution import layout_of, nonzero_values, routes_of
from wfcr.solvers.backends import find_backend
from wfcr.solvers.backends.base import Backend, Outcome, Task, within
from wfcr.solvers.program import Program, Row

MODES = ("loop", "static", "none", "pool", "callback")
_NODES_A_SECOND = 10  # what a round's time limit becomes when a run must be repeatable


def backend_for(solver: str, crossings: str) -> type[Backend]:
    backend = find_backend(solver)
    if crossings in ("pool", "callback") and crossings not in backend.modes:
        raise InputError(
            f"{solver} has no lazy {crossings}; use --crossings loop, or --solver scip, gurobi or cplex"
        )
    return backend


class CrossingLoop:
    """A compiled model in a solver. The rows that one solve finds stay for the next."""

    def __init__(self, model: Any, backend: type[Backend], crossings: str = "loop") -> None:
        self._model, self._mode = model, crossings
        self._graph: Graph = model._graph
        self.program = program = Program(model)
        self.backend = backend(program)
        self.arcs = np.array(list(model.y), dtype=np.intp).reshape(-1, 2)
        self.arc_columns = program.columns(model.y.values())
        self._tie_columns = program.columns(model.tie.values())
        position = {arc: k for k, arc in enumerate(model.y)}
        own = [item for name in ("x", "y", "f") for item in getattr(model, name, {}).items()]
        self._on_arc = (
            program.columns(variable for _, variable in own),
            np.array([position[key[:2]] for key, _ in own]),
        )
        self._known: set[bytes] = set()
        self._lock = threading.Lock()  # solvers call back from several threads
        every = self._at_most_one(every_clique(model)) if crossings in ("static", "pool") else []
        self._pool = every if crossings == "pool" else []
        self.backend.rows += every if crossings == "static" else []
        self.abandoned = False

    def task(self, budget: Budget, gap: float, open_arcs: Bools | None = None) -> Task:
        """A task on the whole model, or on some of its arcs."""
        upper, (columns, arcs) = self.program.upper.copy(), self._on_arc
        if open_arcs is not None:
            upper[columns[~open_arcs[arcs]]] = 0
        return Task(budget, gap, self.program.lower.copy(), upper, pool=self._pool)

    def values_of(self, layout: Layout | None) -> Floats | None:
        """The layout as a warm start, if it is valid and the model accepts it."""
        if layout is None or check(self._graph.problem, layout).faults:
            return None
        values, nonzero = np.zeros(len(self.program.cost)), list(nonzero_values(self._model, layout))
        values[self.program.columns(variable for variable, _ in nonzero)] = [value for _, value in nonzero]
        return values if self.program.accepts(values) else None

    def solve(
        self,
        task: Task,
        on_layout: Callable[[Layout], object],
        on_bound: Callable[[float], None] = lambda bound: None,
        round_seconds: float = math.inf,
        rounds: Iterable[object] | None = None,
    ) -> Outcome:
        """Solve, add the violated rows, and repeat. The outcome holds the best values that violate none."""
        program, best, bound = self.program, task.start, -math.inf
        found_rows: list[Row] = []

        def judge(values: Floats) -> list[Row]:
            nonlocal best
            with self._lock:
                layout, rows = self._judge(values)
                found_rows.extend(rows)
                if (
                    not rows
                    and not self.abandoned
                    and program.accepts(np.clip(values, task.lower, task.upper))
                ):
                    if best is None or program.cost @ values < program.cost @ best:
                        best = np.where(program.integer, values.round(), values)
                    on_layout(layout)
                return rows

        def raise_bound(value: float) -> None:
            nonlocal bound
            if bound < value < 1e19 and not self.abandoned:
                bound = value
                on_bound(program.offset + program.scale * value)

        for _ in iter(int, 1) if rounds is None else rounds:
            if task.budget.expired or self.abandoned:
                break
            part = self._round_budget(task.budget, round_seconds if self._mode == "loop" else math.inf)
            lazy = judge if self._mode == "callback" else None
            this = replace(task, budget=part, start=best, on_solution=judge, on_bound=raise_bound, lazy=lazy)
            outcome = self._solve_once(this)
            clean = outcome.values is None or not judge(outcome.values)
            raise_bound(outcome.bound)
            new_rows = [row for row in found_rows if self._is_new(row)]
            self.backend.rows += new_rows
            if outcome.bound == math.inf:
                return Outcome(best, math.inf, True)
            closed = best is not None and bound >= (program.cost @ best) * (1 - task.gap)
            if closed or (outcome.complete and (clean or not new_rows)):
                return Outcome(best, bound, closed or clean)
            if not new_rows:  # only a longer round can do better
                if round_seconds == math.inf:
                    break
                round_seconds *= 3
        return Outcome(best, bound, False)

    @staticmethod
    def _round_budget(budget: Budget, seconds: float) -> Budget:
        if seconds == math.inf:
            return budget
        if budget.iterations is not None:
            return budget.part(iterations=math.ceil(seconds * _NODES_A_SECOND))
        return budget.part(seconds if 2 * seconds < budget.remaining else math.inf)

    def _solve_once(self, task: Task) -> Outcome:
        task.stop = threading.Event()

        def stop() -> None:
            task.stop.set()
            self.backend.interrupt()

        # A round may overrun its own limit, but not the job's: then the solver is left behind.
        job = replace(task.budget, deadline=task.budget.progress.deadline)
        self.abandoned, outcome = False, None
        try:
            outcome = within(job, lambda: self.backend.solve(task), stop)
        finally:
            self.abandoned = outcome is None
        return outcome or Outcome()

    def _is_new(self, row: Row) -> bool:
        known = len(self._known)
        self._known.add(np.sort(row.columns).tobytes())
        return len(self._known) > known

    def _at_most_one(self, found: Iterable[list[Any]]) -> list[Row]:
        return [Row(self.program.columns(clique), -math.inf, 1) for clique in found]

    def _judge(self, values: Floats) -> tuple[Layout, list[Row]]:
        """The layout that the values describe, and the valid rows that it violates."""
        graph, model, problem = self._graph, self._model, self._graph.problem
        arcs = [(i, j) for i, j in self.arcs[values[self.arc_columns] > 0.5].tolist()]
        ties = [graph.ties[k] for k in np.flatnonzero(values[self._tie_columns] > 0.5)]
        routes = routes_of(graph, arcs)
        layout, rows = layout_of(graph, routes, ties), []
        edges = [(min(arc), max(arc)) for arc in arcs + ties]
        if self._mode != "none" and problem.crossing_price is None and edges:
            crossing = {
                edges[k] for pair in crossing_pairs([graph.path(*edge) for edge in edges]) for k in pair
            }
            rows = self._at_most_one(
                clique for edge in sorted(crossing) for clique in cliques(model, edge, crossing)
            )
        if layout.bends and not rows:  # some faults show only on a cable's whole path
            for fault in check(problem, layout).faults:
                if fault.of_paths and self._mode != "none":
                    used = [
                        model.y[arc] for t in fault.turbines for arc in pairwise(routes[t]) if arc in model.y
                    ]
                    rows.append(Row(self.program.columns(used), -math.inf, len(used) - 1))
        return layout, rows
