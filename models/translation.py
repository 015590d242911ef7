"""What a user added to a Pyomo model, as rows that the exact search and the check understand."""

import math
from collections import defaultdict
from collections.abc import Iterator

import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from wfcr.core.problem.linear import Auxiliary, Row, Statement, Term
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError
from wfcr.models.blueprint import Model, blueprint_of
from wfcr.models.domains import finite_domain
from wfcr.models.forms import forms_of, limits
from wfcr.models.terms import SubCablesApart, TermReader, Weighted

_HARMLESS = (
    pyo.Var,
    pyo.Constraint,
    pyo.Objective,
    pyo.Set,
    pyo.RangeSet,
    pyo.Param,
    pyo.Expression,
    pyo.Block,
    pyo.Suffix,
    pyo.SetOf,
    pyo.BuildAction,
    pyo.BuildCheck,
)
_UNCHANGED = 1e-13  # the share by which a weight in the objective may differ from ours


class Untranslatable(InputError):
    """Only a solver that takes the model itself can honour this."""


def with_additions(problem: Problem, model: Model) -> Problem:
    """The problem, with all that was added to its model as its ``constraints``."""
    built_for = blueprint_of(model).graph.problem
    if built_for is not problem and not built_for.same_as(problem):
        raise InputError("the model must come from wfcr.models, built for this very problem")
    added = _Translation(model).statement()
    if added == Statement():
        return problem
    return problem.replace(
        constraints=added if problem.constraints is None else problem.constraints.joined(added)
    )


class _Translation:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._blueprint = blueprint_of(model)
        self._variables = list(model.component_data_objects(pyo.Var))
        self._reader = TermReader(model)
        self._built = {
            id(variable): (domain, bounds) for variable, domain, bounds in self._blueprint.variables
        }
        self._auxiliaries: dict[int, Auxiliary] = {}
        self._prices: dict[int, float] = {}
        self._rows: list[Row] = []

    def statement(self) -> Statement:
        constant, weighted = self._added_cost()
        constraints = list(self._added_constraints())
        self._prices = {id(variable): weight for variable, weight in weighted}
        costs, _ = self._split("the objective", weighted)
        for constraint, form in zip(constraints, forms_of(self._model, constraints), strict=True):
            self._add(constraint.name, form.weighted, form.lower, form.upper)
        for variable in self._variables:
            if id(variable) in self._built:
                self._add_changed_bounds(variable)
        statement = Statement(tuple(self._rows), tuple(self._auxiliaries.values()), tuple(costs), constant)
        counts_cables = any(term.cable is not None for term in statement.terms)
        if counts_cables:
            return statement._replace(choices=self._reader.choices())
        return statement

    def _refusal(self, what: str) -> Untranslatable:
        return Untranslatable(f"{what}, which only the method {self._blueprint.kind} can take")

    def _added_cost(self) -> tuple[float, list[tuple[VarData, float]]]:
        objectives = list(self._model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or not objectives[0].is_minimizing():
            raise InputError(
                "the model needs one active objective, to be minimised: its cost plus any linear terms"
            )
        if objectives[0].expr is self._blueprint.objective:
            return 0.0, []
        now, ours = forms_of(self._model, [objectives[0].expr, self._blueprint.objective], together=True)
        before = {id(variable): weight for variable, weight in ours.weighted}
        weights = {id(variable): (variable, 0.0) for variable, _ in ours.weighted}
        weights |= {id(variable): (variable, weight) for variable, weight in now.weighted}
        changed = [
            (variable, weight - before.get(key, 0))
            for key, (variable, weight) in weights.items()
            if not math.isclose(weight, before.get(key, 0), rel_tol=_UNCHANGED)
        ]
        return now.constant - ours.constant, changed

    def _added_constraints(self) -> Iterator[ConstraintData]:
        for component in self._model.component_objects(active=True):
            if component.ctype not in _HARMLESS:
                raise InputError(
                    f"the model must be linear, and {component.name} is a {component.ctype.__name__}"
                )
        if self._blueprint.relax != "none":
            raise self._refusal(f"the model has the relaxation {self._blueprint.relax}")
        constraints = self._model.component_data_objects(pyo.Constraint, active=True)
        active = {id(constraint): constraint for constraint in constraints}
        for constraint, expression, optional in self._blueprint.constraints:
            if id(constraint) in active and constraint.expr is expression:
                del active[id(constraint)]
            elif not optional:
                how = "changed" if id(constraint) in active else "deactivated or deleted"
                raise self._refusal(f"the built-in constraint {constraint.name} is {how}")
        yield from active.values()

    def _add(self, name: str, weighted: list[tuple[VarData, float]], lower: float, upper: float) -> None:
        terms, auxiliaries = self._split(f"the constraint {name}", weighted)
        self._rows.append(Row(name, (), tuple(terms), lower, upper, tuple(auxiliaries)))

    def _split(
        self, where: str, weighted: list[tuple[VarData, float]]
    ) -> tuple[list[Term], list[tuple[Auxiliary, float]]]:
        ours: dict[str, list[Weighted]] = defaultdict(list)
        auxiliaries = []
        for variable, weight in weighted:
            if id(variable) not in self._built:
                auxiliaries.append((self._auxiliary(variable), weight))
            elif (name := variable.parent_component().name) in self._reader.readable:
                ours[name].append((variable.index(), weight))
            else:
                raise self._refusal(f"{where} uses the built-in variable {name}")
        try:
            return self._reader.terms(ours), auxiliaries
        except SubCablesApart:
            raise self._refusal(f"{where} tells apart the sub-cables x of a model with losses") from None

    def _auxiliary(self, variable: VarData) -> Auxiliary:
        if (key := id(variable)) not in self._auxiliaries:
            domain_values = finite_domain(variable)
            lower, upper = self._bounds(variable)
            is_whole = variable.is_integer() or bool(
                domain_values and all(value.is_integer() for value in domain_values)
            )
            auxiliary = Auxiliary(variable.name, (), lower, upper, is_whole, self._prices.get(key, 0.0))
            self._auxiliaries[key] = auxiliary
            if domain_values is not None:
                chosen = [Auxiliary(f"{variable.name} = {value!r}", upper=1) for value in domain_values]
                self._auxiliaries |= {id(choice): choice for choice in chosen}
                name = f"the domain of {variable.name}"
                values = zip(chosen, domain_values, strict=True)
                self._rows.append(Row(name, (), (), 1, 1, tuple((choice, 1.0) for choice in chosen)))
                self._rows.append(Row(name, (), (), 0, 0, ((auxiliary, -1.0), *values)))
        return self._auxiliaries[key]

    def _bounds(self, variable: VarData) -> tuple[float, float]:
        if not variable.fixed:
            return limits(*variable.bounds)
        return float(variable.value), float(variable.value)

    def _add_changed_bounds(self, variable: VarData) -> None:
        domain, bounds = self._built[id(variable)]
        lower, upper = self._bounds(variable)
        least, most = limits(*bounds)
        is_other_kind = variable.domain is not domain and not variable.is_integer()
        if is_other_kind and (finite_domain(variable) or domain is not pyo.Reals):
            raise self._refusal(f"the domain of the built-in variable {variable.name} is changed")
        if lower > least or upper < most:
            lower = lower if lower > least else -math.inf
            upper = upper if upper < most else math.inf
            self._add(f"the bounds of {variable.name}", [(variable, 1.0)], lower, upper)


def has_changed_objective(model: Model) -> bool:
    """Whether a user has changed the model's objective."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    return objective.expr is not blueprint_of(model).objective
