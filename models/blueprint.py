"""What wfcr built into a Pyomo model, so that it can read the model back and tell what a user added."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wfcr.core.support.errors import InputError
from wfcr.models.graph import Graph

Model = Any  # Pyomo's components are attributes made at run time


class SubCable(NamedTuple):
    """A cable, priced with the losses of one load."""

    capacity: int
    price: float
    cable: int


@dataclass(eq=False)
class Blueprint:
    """A model holds it as ``model.wfcr``. ``kind`` is flow or loads; ``types`` are the flow model's."""

    kind: str
    graph: Graph
    types: list[SubCable] = field(default_factory=list)
    relax: str = "none"
    objective: Any = None  # the expression as it was built
    variables: list[tuple[Any, Any, Any]] = field(default_factory=list)  # each, its domain, its bounds
    constraints: list[tuple[Any, Any, bool]] = field(default_factory=list)  # each, its expression, optional

    @property
    def on_arcs(self) -> tuple[str, ...]:
        """The variables whose index begins with an arc."""
        return ("x", "y", "f") if self.kind == "flow" else ("x", "y")

    def note(self, constraints: Iterable[Any], optional: bool = False) -> None:
        """Record constraints as ours. The problem means the same without the ``optional`` ones."""
        self.constraints += [(constraint, constraint.expr, optional) for constraint in constraints]


def blueprint_of(model: Model) -> Blueprint:
    """The blueprint of a model of ours. Any other model is refused."""
    if not isinstance(blueprint := getattr(model, "wfcr", None), Blueprint):
        raise InputError("the model must come from wfcr.models.flow_model or loads_model")
    return blueprint
