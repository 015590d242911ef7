"""A Pyomo model compiled once to arrays, which every back end reads."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, InvalidConstraintError
from pyomo.core.base.var import VarData
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler
from scipy import sparse

from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputError
from wfcr.core.support.tolerances import LP_TOLERANCE
from wfcr.models.blueprint import Model, blueprint_of
from wfcr.models.domains import finite_domain
from wfcr.models.forms import fixed_variables, priorities_of, unfixed

_TYPICAL_COST = 1000.0
_LARGEST_COST = 1e15  # solvers take 1e20 as infinite
_CHEAP = 0.1  # the quantile of the costs that is scaled to the typical one


class SumRow(NamedTuple):
    """The sum of ``columns``, each times its weight if it has one, lies between two values."""

    columns: Ints
    lower: float
    upper: float
    weights: Floats | None = None

    @property
    def coefficients(self) -> Floats:
        return np.ones(len(self.columns)) if self.weights is None else self.weights

    def excess(self, values: Floats) -> float:
        """By how much these values of all columns violate it."""
        activity = float(self.coefficients @ values[self.columns])
        return max(self.lower - activity, activity - self.upper)


class Infeasible(Exception):
    """The model holds a constraint that no values can meet."""


@dataclass(eq=False)
class Arrays:
    """Minimise ``cost`` x. Beside the ``integer`` columns, others are ``whole`` in some optimum."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    whole: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    priority: Ints | None = None  # the solver branches on the highest first


class Program(Arrays):
    """A model's arrays. Its objective is ``offset`` plus ``scale`` times the cost.

    Scaled costs suit the solvers' tolerances. A program ``in_money`` has the model's own objective instead,
    for a user who gives the solver a cutoff or reads its log.
    """

    def __init__(self, model: Model, in_money: bool = False) -> None:
        fixed = fixed_variables(model)
        ours = {id(variable) for variable, _, _ in blueprint_of(model).variables}
        try:
            with unfixed([variable for variable in fixed if id(variable) in ours]):  # we need their columns
                form = LinearStandardFormCompiler().write(model, format="MIXED_STANDARD_FORM")
        except InfeasibleConstraintException:
            raise Infeasible from None
        except (ValueError, InvalidConstraintError) as error:
            raise InputError(f"the model must be linear: {error}") from None
        self.variables = form.columns
        self._column = {id(variable): column for column, variable in enumerate(form.columns)}
        bounds = np.array([variable.bounds for variable in form.columns], dtype=float).reshape(-1, 2)
        self.lower = np.nan_to_num(bounds[:, 0], nan=-np.inf)
        self.upper = np.nan_to_num(bounds[:, 1], nan=np.inf)
        for variable in fixed:
            if (column := self._column.get(id(variable))) is not None:
                self.lower[column] = variable.value
                self.upper[column] = variable.value
        self.integer = np.array([not variable.is_continuous() for variable in form.columns], dtype=bool)
        # A variable with a list of values is a choice among them, each a column after the model's own.
        domains = {column: finite_domain(variable) for column, variable in enumerate(form.columns)}
        self._lists = {column: values for column, values in domains.items() if values is not None}
        for column, values in self._lists.items():
            self.integer[column] = all(value.is_integer() for value in values)
        self.whole = self.integer.copy()
        for name in ("f", "lost", "spare_feeders"):
            if hasattr(model, name):
                self.whole[self.columns(getattr(model, name).values())] = True
        self.matrix = sparse.csr_array(form.A)
        sense = np.array([entry.bound_type for entry in form.rows])
        side = np.array(form.rhs, dtype=float)
        self.row_lower = np.where(sense <= 0, side, -np.inf)
        self.row_upper = np.where(sense >= 0, side, np.inf)
        cost = form.c.toarray().ravel()
        self.scale = 1.0
        if (cost > 0).any() and not in_money:
            self.scale = float(np.quantile(cost[cost > 0], _CHEAP)) / _TYPICAL_COST
        self.scale = max(self.scale, float(np.abs(cost).max(initial=0)) / _LARGEST_COST)
        self.cost = cost / self.scale
        self.offset = float(form.c_offset[0])
        for column, values in self._lists.items():
            self._add_choice(column, values)
        if in_money and self.offset:
            self._add_constant()
        if priorities := priorities_of(model):
            self.priority = np.zeros(len(self.cost), dtype=np.intp)
            for variable, priority in priorities:
                if (column := self._column.get(id(variable))) is not None:
                    self.priority[column] = priority

    def _add_constant(self) -> None:
        """A column that is fixed at 1 shows the objective's constant to every solver."""
        empty_column = sparse.csr_array((len(self.row_lower), 1))
        self.matrix = sparse.csr_array(sparse.hstack([self.matrix, empty_column]))
        self._add_columns(1, cost=self.offset / self.scale, lower=1)
        self.offset = 0.0

    def _add_choice(self, column: int, values: list[float]) -> None:
        count = len(values)
        rows = np.zeros((2, len(self.cost) + len(values)))
        rows[0, column] = -1
        rows[0, -count:] = values
        rows[1, -count:] = 1
        wider = sparse.hstack([self.matrix, sparse.csr_array((self.matrix.shape[0], count))])
        self.matrix = sparse.csr_array(sparse.vstack([wider, sparse.csr_array(rows)]))
        self.row_lower = np.append(self.row_lower, [0, 1])
        self.row_upper = np.append(self.row_upper, [0, 1])
        self._add_columns(count, cost=0, lower=0)

    def _add_columns(self, count: int, cost: float, lower: float) -> None:
        """Whole ones of at most 1, for which the matrix is already wide enough."""
        self.cost = np.append(self.cost, np.full(count, cost))
        self.lower = np.append(self.lower, np.full(count, lower))
        self.upper = np.append(self.upper, np.ones(count))
        self.integer = np.append(self.integer, np.ones(count, dtype=bool))
        self.whole = np.append(self.whole, np.ones(count, dtype=bool))

    def columns(self, variables: Iterable[VarData]) -> Ints:
        """The columns of Pyomo's variables."""
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.int32)

    def accepts(self, values: Floats) -> bool:
        """Whether these values keep every row and bound."""
        activity = self.matrix @ values
        rows_hold = (activity >= self.row_lower - LP_TOLERANCE) & (activity <= self.row_upper + LP_TOLERANCE)
        bounds_hold = (values >= self.lower) & (values <= self.upper)
        return bool(rows_hold.all() and bounds_hold.all())


def stack(rows: list[SumRow], width: int) -> tuple[sparse.csr_array, Floats, Floats]:
    """Rows as a matrix with its lower and upper sides."""
    starts = np.cumsum([0] + [len(row.columns) for row in rows])
    columns = np.concatenate([np.zeros(0, np.int32)] + [row.columns for row in rows])
    coefficients = np.concatenate([np.zeros(0)] + [row.coefficients for row in rows])
    matrix = sparse.csr_array((coefficients, columns, starts), shape=(len(rows), width))
    return matrix, np.array([row.lower for row in rows], float), np.array([row.upper for row in rows], float)
