"""A model's constraints and objectives as weighted sums, whichever of their variables are fixed."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.repn import generate_standard_repn

from wfcr.core.support.errors import InputError, whole
from wfcr.models.blueprint import Expression, Model

_MOST_PRIORITY = 2**28


class Form(NamedTuple):
    """Variables with their weights. A constraint's limits have its constant taken from them."""

    weighted: list[tuple[VarData, float]]
    constant: float
    lower: float = -math.inf
    upper: float = math.inf


def limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    """Pyomo's bounds as numbers: an absent one is infinite."""
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def fixed_variables(model: Model) -> list[VarData]:
    """The variables that a user has fixed. Each must have a value."""
    fixed = [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]
    for variable in fixed:
        if variable.value is None:
            raise InputError(f"the variable {variable.name} is fixed, but has no value")
    return fixed


@contextlib.contextmanager
def unfixed(variables: Sequence[VarData]) -> Iterator[None]:
    """Pyomo would fold a fixed variable into the constants."""
    try:
        for variable in variables:
            variable.unfix()
        yield
    finally:
        for variable in variables:
            variable.fix()


def forms_of(model: Model, statements: Sequence[Expression], together: bool = False) -> list[Form]:
    """A fixed variable stays a variable where it can. As a factor or a limit, it is a constant.

    Forms that are read ``together`` take the same variables for constants, so that they can be compared.
    """
    with unfixed(fixed_variables(model)):
        first = [_form(statement) for statement in statements]
    forms = []
    for statement, form in zip(statements, first, strict=True):
        if form is None or (together and None in first):
            form = _form(statement)
        if form is None:
            what = f"the constraint {statement.name}" if _is_constraint(statement) else "the objective"
            raise InputError(f"the model must be linear, and {what} is not")
        forms.append(form)
    return forms


def _is_constraint(statement: object) -> bool:
    return getattr(statement, "ctype", None) is pyo.Constraint


def _form(statement: Expression) -> Form | None:
    lower = None
    body = statement
    upper = None
    if _is_constraint(statement):
        try:
            lower, body, upper = statement.to_bounded_expression(evaluate_bounds=True)
        except ValueError:  # a limit holds a variable
            return None
    found = generate_standard_repn(body, quadratic=False)
    if not found.is_linear():
        return None
    terms = zip(found.linear_vars, found.linear_coefs, strict=True)
    weighted = [(variable, float(weight)) for variable, weight in terms if weight]
    constant = float(found.constant)
    lower, upper = limits(lower, upper)
    return Form(weighted, constant, lower - constant, upper - constant)


def priorities_of(model: Model) -> list[tuple[VarData, int]]:
    """Each variable in the model's suffix ``priority``, with its value."""
    suffix = model.component("priority")
    if suffix is None or suffix.ctype is not pyo.Suffix or not suffix.active:
        return []
    found = []
    for component, value in suffix.items():
        priority = whole(value, f"the priority of {component.name}", least=-_MOST_PRIORITY)
        variables = component.values() if component.is_indexed() else [component]
        found += [(variable, min(priority, _MOST_PRIORITY)) for variable in variables]
    return found
