"""Handing a solution back to the user's own Pyomo model."""

import pyomo.environ as pyo

from wfcr.core.judge.check import check
from wfcr.core.support.arrays import Floats
from wfcr.models.blueprint import Model, blueprint_of
from wfcr.solvers.milp.crossing_loop import CrossingLoop

_TOLERANCE = 1e-6
_MOST_NAMED = 3  # constraints


def hand_back(loop: CrossingLoop, values: Floats) -> str:
    """Set the model's variables to the values. Return why they are no layout, or nothing if they are one."""
    model = loop.compiled.model
    for variable, value in zip(loop.compiled.program.variables, values.tolist(), strict=False):
        if not variable.fixed:
            variable.set_value(value + 0.0, skip_validation=True)  # the sum turns -0.0 into 0.0
    layout, _ = loop.rows.judge(values)
    faults = check(loop.compiled.graph.problem, layout).faults
    if not faults:
        return ""
    objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
    broken = ", ".join(_broken_constraints(model)[:_MOST_NAMED])
    rule = f"the built-in {broken}" if broken else "a built-in rule"
    return (
        f"the model's variables hold its best solution, of {objective:,.2f}; "
        f"that is no layout, since it breaks {rule}: {faults[0].message}"
    )


def _broken_constraints(model: Model) -> list[str]:
    """Of each of our constraints that is switched off, the first row that the values break."""
    first_rows: dict[str, str] = {}
    for constraint, _, _ in blueprint_of(model).constraints:
        if constraint.model() is model and not constraint.active:
            activity = pyo.value(constraint.body, exception=False)
            if activity is not None and constraint.slack() < -_TOLERANCE:
                first_rows.setdefault(constraint.parent_component().name, constraint.name)
    return list(first_rows.values())
