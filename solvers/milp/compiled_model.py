"""A Pyomo model as arrays, with the way from layouts to its values and back."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from pyomo.core.base.var import VarData

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.highs import minimum_of, small_milp
from wfcr.core.support.tolerances import LP_TOLERANCE, ROUNDING
from wfcr.models.blueprint import Model, blueprint_of
from wfcr.models.graph import Arc
from wfcr.models.solution import nonzero_values
from wfcr.solvers.milp.backends.highs import add_rows
from wfcr.solvers.milp.program import Program, SumRow


class CompiledModel:
    """A Pyomo model's program, with the columns of its links and ties.

    ``arcs`` is (arcs, 2), in the order of ``arc_columns``.
    """

    def __init__(self, model: Model, in_money: bool = False) -> None:
        self.model = model
        self.graph = blueprint_of(model).graph
        program = Program(model, in_money)
        self.program = program
        self.arcs = np.array(list(model.y), dtype=np.intp).reshape(-1, 2)
        self.arc_columns = program.columns(model.y.values())
        self.tie_columns = program.columns(model.tie.values())
        self.ties = np.array(self.graph.ties, dtype=np.intp).reshape(-1, 2)
        if blueprint_of(model).kind == "flow":
            self.flow_columns = program.columns(model.f.values())
            self.type_columns = program.columns(model.x.values()).reshape(len(self.arcs), -1)
        position = {arc: place for place, arc in enumerate(model.y)}
        on_arcs = [item for name in blueprint_of(model).on_arcs for item in getattr(model, name).items()]
        self._columns_on_arcs = program.columns(variable for _, variable in on_arcs)
        self._arc_of_column = np.array([position[key[:2]] for key, _ in on_arcs], dtype=np.intp)

    @cached_property
    def columns_by_load(self) -> tuple[Ints, Ints]:
        """Of the loads model's ``x``: each one's load, tail and head as (columns, 3), and its column."""
        places = np.array([(load, tail, head) for tail, head, load, _ in self.model.x], dtype=np.intp)
        return places.reshape(-1, 3), self.program.columns(self.model.x.values())

    def upper_bounds(self, open_arcs: Bools | None, open_ties: Bools | None = None) -> Floats:
        """The columns' upper bounds, with 0 on the arcs and ties that are not open."""
        upper = self.program.upper.copy()
        if open_arcs is not None:
            upper[self._columns_on_arcs[~open_arcs[self._arc_of_column]]] = 0
        if open_ties is not None:
            upper[self.tie_columns[~open_ties]] = 0
        return upper

    def values_of(self, layout: Layout | None) -> Floats | None:
        """The layout as a warm start, if it is valid and the model accepts it."""
        if layout is None or check(self.graph.problem, layout).faults:
            return None
        if len(self.program.cost) > len(blueprint_of(self.model).variables) or self._has_additions:
            return self._completed(layout)
        values = np.zeros(len(self.program.cost))
        nonzero = list(nonzero_values(self.model, layout))
        values[self.program.columns(variable for variable, _ in nonzero)] = [value for _, value in nonzero]
        return values if self.program.accepts(values) else None

    @property
    def _has_additions(self) -> bool:
        ours = len(blueprint_of(self.model).constraints)
        problem = self.graph.problem
        return (
            problem.constraints is not None or problem.chooses_turbines or self.model.nconstraints() != ours
        )

    def _completed(self, layout: Layout) -> Floats | None:
        """The layout's links, with the cheapest values of all else that keep the user's constraints."""
        program = self.program
        small = small_milp()
        on = [variable for variable, _ in nonzero_values(self.model, layout, links_only=True)]
        built = program.columns(on)
        upper = self.upper_bounds(np.isin(self.arc_columns, built))
        upper[np.setdiff1d(self.tie_columns, built)] = 0
        lower = program.lower.copy()
        kept = np.flatnonzero((upper != 0) | (program.lower != 0))
        lower[built] = 1
        matrix = program.matrix[:, kept]
        binds = (
            (np.diff(matrix.indptr) > 0) | (program.row_lower > ROUNDING) | (program.row_upper < -ROUNDING)
        )
        columns = np.arange(len(kept), dtype=np.int32)
        small.addVars(len(kept), lower[kept], upper[kept])
        small.changeColsCost(len(kept), columns, program.cost[kept])
        small.changeColsIntegrality(len(kept), columns, program.integer[kept].astype(np.uint8))
        add_rows(small, matrix[np.flatnonzero(binds)], program.row_lower[binds], program.row_upper[binds])
        if (lower > upper).any() or (found := minimum_of(small)) is None:
            return None
        values = np.zeros(len(upper))
        values[kept] = np.clip(found, lower[kept], upper[kept])
        return values

    def built(self, values: Floats) -> tuple[list[Arc], list[Arc]]:
        """The arcs and the ties."""
        arcs = [(i, j) for i, j in self.arcs[values[self.arc_columns] > 0.5].tolist()]
        return arcs, [self.graph.ties[place] for place in np.flatnonzero(values[self.tie_columns] > 0.5)]

    def edge_use(self, values: Floats) -> dict[Arc, float]:
        """How much of each edge is built, where any is."""
        use: dict[Arc, float] = {}
        for ends, columns in ((self.arcs.tolist(), self.arc_columns), (self.graph.ties, self.tie_columns)):
            for place in np.flatnonzero(values[columns] > LP_TOLERANCE).tolist():
                edge = min(ends[place]), max(ends[place])
                use[edge] = use.get(edge, 0.0) + values[columns[place]]
        return use

    def at_most_one(self, groups: Iterable[list[VarData]]) -> list[SumRow]:
        """A row for each group of variables of which one at most may be 1."""
        return [SumRow(self.program.columns(group), -math.inf, 1) for group in groups]
