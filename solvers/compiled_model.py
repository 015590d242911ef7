"""A Pyomo model as arrays, with the way from layouts to its values and back."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from wfcr.core.arrays import Bools, Floats
from wfcr.core.check import check
from wfcr.core.layout import Layout
from wfcr.models.blueprint import blueprint_of
from wfcr.models.graph import Arc
from wfcr.models.solution import nonzero_values
from wfcr.solvers.program import Program, SumRow


class CompiledModel:
    """``arcs`` is (arcs, 2), in the order of ``arc_columns``."""

    def __init__(self, model: Any) -> None:
        self.model, self.graph = model, blueprint_of(model).graph
        self.program = program = Program(model)
        self.arcs = np.array(list(model.y), dtype=np.intp).reshape(-1, 2)
        self.arc_columns = program.columns(model.y.values())
        self._tie_columns = program.columns(model.tie.values())
        position = {arc: k for k, arc in enumerate(model.y)}
        on_arcs = [item for name in blueprint_of(model).on_arcs for item in getattr(model, name).items()]
        self._columns_on_arcs = program.columns(variable for _, variable in on_arcs)
        self._arc_of_column = np.array([position[key[:2]] for key, _ in on_arcs], dtype=np.intp)

    def upper_bounds(self, open_arcs: Bools | None) -> Floats:
        upper = self.program.upper.copy()
        if open_arcs is not None:
            upper[self._columns_on_arcs[~open_arcs[self._arc_of_column]]] = 0
        return upper

    def values_of(self, layout: Layout | None) -> Floats | None:
        """The layout as a warm start, if it is valid and the model accepts it."""
        if layout is None or check(self.graph.problem, layout).faults:
            return None
        values, nonzero = np.zeros(len(self.program.cost)), list(nonzero_values(self.model, layout))
        values[self.program.columns(variable for variable, _ in nonzero)] = [value for _, value in nonzero]
        self.program.set_choices(values)
        return values if self.program.accepts(values) else None

    def built(self, values: Floats) -> tuple[list[Arc], list[Arc]]:
        """The arcs and the ties."""
        arcs = [(i, j) for i, j in self.arcs[values[self.arc_columns] > 0.5].tolist()]
        return arcs, [self.graph.ties[k] for k in np.flatnonzero(values[self._tie_columns] > 0.5)]

    def edge_use(self, values: Floats) -> dict[Arc, float]:
        """How much of each edge is built, where any is."""
        use: dict[Arc, float] = {}
        for listed, columns in ((self.arcs.tolist(), self.arc_columns), (self.graph.ties, self._tie_columns)):
            for k in np.flatnonzero(values[columns] > 1e-6).tolist():
                edge = min(listed[k]), max(listed[k])
                use[edge] = use.get(edge, 0.0) + values[columns[k]]
        return use

    def at_most_one(self, groups: Iterable[list[Any]]) -> list[SumRow]:
        return [SumRow(self.program.columns(group), -math.inf, 1) for group in groups]
