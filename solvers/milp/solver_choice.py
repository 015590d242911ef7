"""The options of every method that can hand a Pyomo model to a solver."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Self

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Fitted, Method, Needs
from wfcr.core.run.options import option
from wfcr.core.support.errors import InputError, InputWarning

if TYPE_CHECKING:
    from wfcr.solvers.milp.crossing_loop import Setup


class TakesModel(Method):
    """A method that honours what a user added to a Pyomo model."""

    takes_any_model: ClassVar[bool] = False  # even one that can't be translated into rows

    model: object = option(
        None,
        "a model from wfcr.models, with constraints of your own; or a function that builds one for a problem",
    )

    def job_needs(self) -> Needs:
        return super().job_needs()._replace(users_units=self.model is not None)

    def fitted_to(self, problem: Problem) -> Fitted:
        """With the model built, and with what the user added to it among the problem's rules."""
        if self.model is None:
            return Fitted(self, problem)
        from wfcr.models.translation import Untranslatable, has_changed_objective, with_additions

        method = self._with_model_built(problem)
        method._warn_of_idle_priorities()
        try:
            return Fitted(method, with_additions(problem, method.model))
        except Untranslatable as error:
            if not self.takes_any_model:
                raise
            if has_changed_objective(method.model):
                cause = str(error).split(", which")[0]
                raise InputError(f"the objective can't be changed in a model where {cause}") from None
        return Fitted(method, problem, judges_layouts=True)

    def _with_model_built(self, problem: Problem) -> Self:
        if not callable(self.model) or hasattr(self.model, "component_objects"):
            return self
        name = getattr(self.model, "__name__", "the function")
        try:
            model = self.model(problem)
        except InputError:
            raise
        except Exception as error:  # the user's function can raise anything
            raise InputError(f"{name} could not build the model: {type(error).__name__}: {error}") from error
        if not hasattr(model, "wfcr"):
            raise InputError(f"{name} must return a model from wfcr.models, not {model!r:.60}")
        return self.with_options(self.settings() | {"model": model})

    def _warn_of_idle_priorities(self) -> None:
        from wfcr.models.forms import priorities_of

        if hasattr(self.model, "wfcr") and priorities_of(self.model) and not self._takes_priorities():
            message = "the model's priority suffix has no effect here; scip, gurobi and cplex take it"
            warnings.warn(message, InputWarning, stacklevel=5)

    def _takes_priorities(self) -> bool:
        return False


class SolverChoice(TakesModel):
    """A method that can run on any MILP solver."""

    solver: str = option("highs", "highs, cpsat, scip, gurobi, cplex, or any other that Pyomo knows")
    solver_options: Mapping[str, object] | None = option(None, "settings by the solver's own names")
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
        "arcs to near turbines that each has in a small model; 0: all; default: 8, or 5 if over 40 are free",
    )
    no_cross: str = option(
        "cliques", "their form: pairs has a row for every two links", choices=("cliques", "pairs")
    )
    fractional_cuts: bool = option(False, "also add them at fractional points; for scip, gurobi and cplex")
    log: bool = option(False, "print the solver's own log")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.solver_options or {}, Mapping):
            raise InputError(f"solver_options must map names to values, not {self.solver_options!r:.60}")

    def job_needs(self) -> Needs:
        return super().job_needs()._replace(prints_log=self.log)

    def _takes_priorities(self) -> bool:
        return self.solver_setup().backend().takes_priorities

    def solver_setup(self) -> "Setup":
        """The solver and the handling of crossings that the options select."""
        from wfcr.solvers.milp.crossing_loop import Setup

        setup = Setup(
            solver=self.solver,
            crossings=self.crossings,
            form=self.no_cross,
            fractional_cuts=self.fractional_cuts,
            options=self.solver_options or {},
            near_arcs=self.near_arcs,
            log=self.log,
        )
        if self.callbacks != "never" and self.crossings == "loop" and "callback" in setup.backend().modes:
            return replace(setup, crossings="callback", fractional_cuts=self.callbacks == "all")
        return setup
