"""A user's separators on a Pyomo model: they see its LP's solutions, and their cuts join its rows."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats, read_only
from wfcr.core.support.tolerances import ROUNDING
from wfcr.models.blueprint import blueprint_of
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Family
from wfcr.solvers.branch_cut.parts.adapters import SeparatorAdapter
from wfcr.solvers.branch_cut.parts.guard import CutGuard, guarded, rows_of_cut
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.branch_cut.parts.point import Cut, Point
from wfcr.solvers.milp.backends.highs import LpRelaxation
from wfcr.solvers.milp.compiled_model import CompiledModel
from wfcr.solvers.milp.program import SumRow

_VIOLATION = 1e-4  # of a cut whose largest weight is 1
_MOST_ROUNDS = 200
_STALLED_ROUNDS = 10  # cutting ends when so many rounds together gain less than
_LEAST_GAIN = 1e-5  # this share of the LP's value
_STRAIGHT = 1e-12  # by which weights may leave a line


class ModelPoint(Point):
    """The solution of a Pyomo model's LP, as a separator sees it."""

    def __init__(self, compiled: CompiledModel, values: Floats, objective: float, round: int) -> None:
        super().__init__(compiled.graph.problem, round=round)
        self._compiled = compiled
        self._column_values = values
        self.objective = objective

    @cached_property
    def y(self) -> Floats:
        use = np.zeros((self.problem.turbine_count, len(self.problem.nodes)))
        use[tuple(self._compiled.arcs.T)] = self._column_values[self._compiled.arc_columns]
        return read_only(use)

    @cached_property
    def ties(self) -> Floats:
        use = np.zeros((self.problem.turbine_count,) * 2)
        use[tuple(self._compiled.ties.T)] = self._column_values[self._compiled.tie_columns]
        return read_only(use)

    @cached_property
    def x(self) -> Floats:
        """The flow model has no variables by load, so an arc is shared between the loads round its mean."""
        compiled = self._compiled
        capacity = self.problem.capacity
        use = np.zeros((capacity + 1, *self.y.shape))
        if blueprint_of(compiled.model).kind == "loads":
            places, columns = compiled.columns_by_load
            np.add.at(use, tuple(places.T), self._column_values[columns])
            return read_only(use)
        tails, heads = compiled.arcs.T
        built = self.y[tails, heads]
        flow = self._column_values[compiled.flow_columns]
        mean_load = np.clip(flow / np.maximum(built, ROUNDING), 1, capacity)
        lighter = np.floor(mean_load).astype(int)
        use[lighter, tails, heads] = built * (1 + lighter - mean_load)
        use[np.minimum(lighter + 1, capacity), tails, heads] += built * (mean_load - lighter)
        return read_only(use)


class UsersCuts:
    """Cuts a model's LP with the job's separators. Every layout that the job meets is held against them."""

    def __init__(self, compiled: CompiledModel, lp: LpRelaxation, budget: Budget) -> None:
        progress = budget.progress
        problem = compiled.graph.problem
        configuration = configuration_of(budget)
        self._compiled = compiled
        self._lp = lp
        self._tally = progress.tally
        self._network = Network(problem)
        self._names = configuration.outside_names(Separator)
        adapters = configuration.users_only().make(Separator, problem, budget.seed, None, progress.tally)
        self._separators = [adapter.part for adapter in adapters if isinstance(adapter, SeparatorAdapter)]
        self._guard = CutGuard(self._network, self._names)
        self._rounds = 0
        self._model_rows_seen = 0
        for layout in filter(None, [configuration.debug_layout, progress.layout]):
            self._guard.meet(layout)
        progress.on_valid = self._guard.meet

    def strengthen(self, model_rows: list[SumRow], budget: Budget) -> float | None:
        """Cut until that stops paying, and append the cuts that bind. Return the LP's last value, if any.

        ``model_rows`` are those that the solver has beside the model's; the LP takes up the new ones.
        """
        lp = self._lp
        lp.add_rows(model_rows[self._model_rows_seen :])
        added: list[tuple[Separator, SumRow]] = []
        values: list[float] = []
        is_binding = np.zeros(0, dtype=bool)
        while (value := self._solve(budget)) is not None:
            values.append(value)
            is_binding = lp.are_last_rows_tight(len(added))
            if len(values) > _MOST_ROUNDS or _has_stalled(values):
                break
            violated = list(self._violated_cuts(value))
            if not violated:
                break
            lp.add_rows([row for _, row in violated])
            added += violated
        for (separator, row), binds in zip(added, is_binding.tolist(), strict=False):
            if binds:
                separator.counts["binding"] += 1
                model_rows.append(row)
        self._model_rows_seen = len(model_rows)
        return values[-1] if values else None

    def _solve(self, budget: Budget) -> float | None:
        with self._tally.timing(name="lp_seconds"):
            return self._lp.solve(budget)

    def _violated_cuts(self, objective: float) -> Iterator[tuple[Separator, SumRow]]:
        self._rounds += 1
        values = self._lp.column_values()
        point = ModelPoint(self._compiled, values, objective, self._rounds)
        for separator in self._separators:
            with self._tally.timing(separator.counts), guarded(separator.name):
                rows = [self._row_of(cut, separator) for cut in separator.separate(point) or ()]
            violated = [row for row in rows if row.excess(values) > _VIOLATION]
            separator.counts["calls"] += 1
            separator.counts["found"] += len(rows)
            separator.counts["added"] += len(violated)
            yield from ((separator, row) for row in violated)

    def _row_of(self, cut: Cut, separator: Separator) -> SumRow:
        family = Family.OUTSIDE + self._names.index(separator.name)
        self._guard.admit(rows_of_cut(self._network, cut).of_family(family))
        compiled = self._compiled
        weights = np.zeros(len(compiled.program.cost))
        given = np.asarray(cut.weights, dtype=float)
        if given.ndim == 2:
            weights[compiled.arc_columns] = given[tuple(compiled.arcs.T)]
        elif blueprint_of(compiled.model).kind == "loads":
            places, columns = compiled.columns_by_load
            weights[columns] = given[tuple(places.T)]
        else:
            by_load = given[1:, compiled.arcs[:, 0], compiled.arcs[:, 1]]
            weights[compiled.arc_columns], weights[compiled.flow_columns] = _straight_lines(by_load)
        if cut.ties is not None:
            weights[compiled.tie_columns] = np.asarray(cut.ties, dtype=float)[tuple(compiled.ties.T)]
        scale = np.abs(weights).max() or 1.0
        columns = np.flatnonzero(weights)
        return SumRow(columns, cut.lower / scale, cut.upper / scale, weights[columns] / scale)


def _straight_lines(by_load: Floats) -> tuple[Floats, Floats]:
    """Each arc's weight at no load, and its rise with the load. The axes are (loads from 1, arcs)."""
    slopes = (by_load[-1] - by_load[0]) / max(1, len(by_load) - 1)
    intercepts = by_load[0] - slopes
    loads = np.arange(1, len(by_load) + 1)[:, None]
    if not np.allclose(intercepts + slopes * loads, by_load, rtol=_STRAIGHT, atol=_STRAIGHT):
        raise ValueError(
            "the flow model takes only weights that are linear in the load; use the method loads"
        )
    return intercepts, slopes


def _has_stalled(values: list[float]) -> bool:
    earlier = values[-1 - _STALLED_ROUNDS] if len(values) > _STALLED_ROUNDS else -math.inf
    return values[-1] - earlier < _LEAST_GAIN * abs(values[-1])
