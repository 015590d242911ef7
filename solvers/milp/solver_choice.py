"""The options of every method that can hand a Pyomo model to a solver."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

from wfcr.core.run.method import Method, option
from wfcr.core.support.errors import InputError

if TYPE_CHECKING:
    from wfcr.solvers.milp.crossing_loop import Setup


class TakesModel(Method):
    """A method that honours what a user added to a Pyomo model."""

    takes_any_model: ClassVar[bool] = False  # even one that can't be translated into rows

    model: object = option(None, "a model from wfcr.models, with constraints of your own")


class SolverChoice(TakesModel):
    """A method that can run on any MILP solver."""

    solver: str = option("highs", "highs, cpsat, scip, gurobi, cplex, or any other that Pyomo knows")
    solver_options: Mapping[str, Any] | None = option(None, "settings by the solver's own names")
    crossings: str = option(
        "loop", "how no-cross rows reach the solver", choices=("loop", "static", "none", "pool", "callback")
    )
    callbacks: str = option(
        "never",
        "where the solver has callbacks, use them instead of the loop: at whole points, or at all points",
        choices=("never", "whole", "all"),
    )
    near_arcs: int | None = option(
        None,
        "arcs to near turbines that each has in a small model; 0: all; default: 8, or 5 above 40 turbines",
    )
    no_cross: str = option(
        "cliques", "their form: pairs has a row for every two links", choices=("cliques", "pairs")
    )
    fractional_cuts: bool = option(False, "also add them at fractional points; for scip, gurobi and cplex")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.solver_options or {}, Mapping):
            raise InputError(f"solver_options must map names to values, not {self.solver_options!r:.60}")

    def solver_setup(self) -> "Setup":
        from wfcr.solvers.milp.crossing_loop import Setup

        setup = Setup(
            self.solver,
            self.crossings,
            self.no_cross,
            self.fractional_cuts,
            self.solver_options or {},
            self.near_arcs,
        )
        if self.callbacks != "never" and self.crossings == "loop" and "callback" in setup.backend().modes:
            return replace(setup, crossings="callback", fractional_cuts=self.callbacks == "all")
        return setup
