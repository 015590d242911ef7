"""What wfcr built into a Pyomo model, so that it can read the model back and tell what a user added."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from wfcr.core.support.errors import InputError
from wfcr.models.graph import Graph

Model = Any  # Pyomo's components are attributes made at run time
Expression = Any  # a number, or a linear expression or relation of Pyomo's


class SubCable(NamedTuple):
    """A cable, priced with the losses of one load."""

    capacity: int
    price: float
    cable: int


class BuiltVariable(NamedTuple):
    """A variable of ours, with the domain and bounds that it was built with."""

    variable: VarData
    domain: object
    bounds: tuple[float | None, float | None]


class BuiltConstraint(NamedTuple):
    """A constraint of ours, as it was built. The problem means the same without an ``optional`` one."""

    constraint: ConstraintData
    expression: Expression
    optional: bool


@dataclass(eq=False)
class Blueprint:
    """What a model was built from, as ``model.wfcr``. ``kind`` is flow or loads; flow has ``types``."""

    kind: str
    graph: Graph
    types: list[SubCable] = field(default_factory=list)
    relax: str = "none"
    objective: Expression = None  # the expression as it was built
    variables: list[BuiltVariable] = field(default_factory=list)
    constraints: list[BuiltConstraint] = field(default_factory=list)

    @property
    def on_arcs(self) -> tuple[str, ...]:
        """The variables whose index begins with an arc."""
        return ("x", "y", "f") if self.kind == "flow" else ("x", "y")

    def note(self, constraints: Iterable[ConstraintData], optional: bool = False) -> None:
        """Record constraints as ours. The problem means the same without the ``optional`` ones."""
        self.constraints += [
            BuiltConstraint(constraint, constraint.expr, optional) for constraint in constraints
        ]


def blueprint_of(model: Model) -> Blueprint:
    """The blueprint of a model of ours. Any other model is refused."""
    blueprint = getattr(model, "wfcr", None)
    if not isinstance(blueprint, Blueprint):
        raise InputError("the model must come from wfcr.models.flow_model or loads_model")
    return blueprint
