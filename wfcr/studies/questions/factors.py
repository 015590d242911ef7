"""What `what_if` can vary: how a value changes the problem, and what it is called in a table."""

import dataclasses
import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from wfcr.core.electrical.cables import Cable, catalogue
from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages
from wfcr.core.problem import validation
from wfcr.core.problem.problem import ARGUMENTS, Problem
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, number, one_of
from wfcr.io.read.formats.cables import given_cables

_FIELDS = tuple(
    f"{owner}.{field.name}"
    for owner, kind in (("losses", Losses), ("outages", Outages))
    for field in dataclasses.fields(kind)
)
_FIRST = ("cables", "max_feeders", "substations", "topology", "energy_price", "rating")
FACTORS = tuple(dict.fromkeys((*_FIRST, *ARGUMENTS, *_FIELDS)))  # in the order of a table's columns
# A field that is set takes the place of another.
_DISPLACED = {
    "energy_price": "value_per_watt",
    "value_per_watt": "energy_price",
    "capacity_factor": "scenarios",
    "scenarios": "capacity_factor",
}
_LONGEST_LABEL = 40
_CABLE_FIELDS = tuple(field.name for field in dataclasses.fields(Cable) if field.name != "name")
# The cost of a layout on its own cables is a straight line in each of these, and no rule depends on them.
_LINEAR = (
    "branch_price", "crossing_price", "termination_price", "substation_prices", "energy_price",
    "losses.energy_price", "losses.value_per_watt", "outages.energy_price", "outages.value_per_watt",
    "outages.failure_rate", "outages.repair_hours",
)  # fmt: skip
_LINEAR_IN_A_CABLE = ("price", "installation", "fixed_price", "resistance", "insulation_loss", "failure_rate")


def in_table_order(problem: Problem, factors: Collection[str]) -> list[str]:
    """Raises `InputError` for one that is unknown."""
    of_cables = [factor for factor in factors if _cable_field(factor)]
    for factor in factors:
        if factor not in of_cables:
            examples = [f"cables.{cable.name}.price" for cable in problem.cables]
            one_of(factor, [*FACTORS, *examples], "factor")
    return [factor for factor in FACTORS if factor in factors] + of_cables


def require_linear(problem: Problem, factor: str, lowest: float) -> None:
    """Refuse a factor in which a layout's cost is no straight line."""
    in_table_order(problem, [factor])
    of_cable = _cable_field(factor)
    if not (of_cable[1] in _LINEAR_IN_A_CABLE if of_cable else factor in _LINEAR):
        known = f"{', '.join(_LINEAR)}, or cables.NAME. with {', '.join(_LINEAR_IN_A_CABLE)}"
        raise InputError(f"the cost is not linear in {factor}; choose from {known}")
    if of_cable and problem.takes_cheapest_ways and problem.priced_lines:
        raise InputError(f"the cost is not linear in {factor}: the ways round priced lines depend on it")
    if factor == "crossing_price" and not lowest and problem.step:
        raise InputError("free crossings are allowed at nodes too, so let the crossing price begin above 0")


def _cable_field(factor: object) -> tuple[str, str] | None:
    """The cable's name and the field, for a factor such as cables.small.price."""
    if not isinstance(factor, str) or not factor.startswith("cables."):
        return None
    name, _, field = factor.removeprefix("cables.").rpartition(".")
    if not name:
        raise InputError(f"a cable's factor has the form cables.NAME.FIELD, not {factor!r:.60}")
    return name, one_of(field, _CABLE_FIELDS, "field of a cable")


def _with_cable_field(cables: Given, name: str, field: str, value: Given) -> list[Cable]:
    named = catalogue(cables)
    one_of(name, [cable.name for cable in named], "cable")
    return [replace(cable, **{field: value}) if cable.name == name else cable for cable in named]


def varied(problem: Problem, values: Mapping[str, Given]) -> Problem:
    """The arguments change together, since one alone may contradict another. A rating comes last."""
    changes = {name: value for name, value in values.items() if name in ARGUMENTS}
    if "cables" in changes:
        changes["cables"] = given_cables(changes["cables"], None)
    for factor, value in values.items():
        if of_cable := _cable_field(factor):
            changes["cables"] = _with_cable_field(changes.get("cables", problem.cables), *of_cable, value)
    if "substations" in changes:
        changes |= _for_substations(problem, changes)
    if "turbines" in changes:
        changes |= _for_turbines(problem, changes)
    fields = {name: value for name, value in values.items() if name in _FIELDS}
    if "energy_price" in values:
        fields["losses.energy_price"] = values["energy_price"]
    for owner in ("losses", "outages"):
        given = {name.removeprefix(f"{owner}."): fields[name] for name in fields if name.startswith(owner)}
        if given:
            changes[owner] = _with_fields(changes.get(owner, getattr(problem, owner)), owner, given)
    changed = problem.replace(**changes)
    return _with_rating(changed, values["rating"]) if "rating" in values else changed


def labelled(factor: str, values: Given) -> list[tuple[Given, Given]]:
    """A factor's values, each with its label in the study's table."""
    if isinstance(values, Mapping):
        pairs = list(values.items())
    else:
        given = validation.items(values, f"the values of {factor}")
        pairs = [(_label(factor, position, value), value) for position, value in enumerate(given, 1)]
    if not pairs:
        raise InputError(f"there are no values for {factor}")
    return pairs


def _label(factor: str, position: int, value: object) -> Given:
    if factor == "cables":
        if isinstance(value, str | os.PathLike):
            return Path(value).name
        return f"catalogue {position}"
    if factor == "substations":
        return " ".join(f"({x:.8g}, {y:.8g})" for x, y in validation.points(value, "substations"))
    if value is None:
        return "no limit" if factor.startswith(("max_", "min_")) else "none"
    if isinstance(value, str | int | float) or getattr(value, "ndim", None) == 0:
        return value
    return str(value) if len(str(value)) <= _LONGEST_LABEL else f"value {position}"


def _with_fields(terms: Given, owner: str, given: Document) -> Given:
    name = next(iter(given)).replace("_", " ")
    if terms is None:
        raise InputError(f"the {name} matters only with {owner}; give the problem some (--{owner} FILE)")
    cleared = {_DISPLACED[name]: None for name in given if hasattr(terms, _DISPLACED.get(name, ""))}
    changed = replace(terms, **(cleared | given))
    if changed.energy_price is None:
        for field in given.keys() & {"discount_rate", "lifetime"}:
            source = "a value per watt" if changed.value_per_watt is not None else "the losses' terms"
            raise InputError(
                f"{owner}.{field} can have no effect: energy is priced by {source}, not by the kWh"
            )
    return changed


def _for_substations(problem: Problem, changes: Mapping[str, Given]) -> Document:
    count = len(validation.points(changes["substations"], "substations"))
    if count == problem.substation_count:
        return {}
    shared = _shared_values(problem, ("max_feeders", "max_load", "substation_prices"), changes, "substation")
    return shared | {"substation_names": changes.get("substation_names")}


def _for_turbines(problem: Problem, changes: Mapping[str, Given]) -> Document:
    if len(validation.points(changes["turbines"], "turbines")) == problem.turbine_count:
        return {}
    names = {"turbine_names": changes.get("turbine_names")}
    if all(name.isdecimal() for name in problem.substation_names):
        names["substation_names"] = changes.get("substation_names")
    return _shared_values(problem, ("power", "ratings"), changes, "turbine") | names


def _shared_values(
    problem: Problem, names: tuple[str, ...], changes: Mapping[str, Given], holder: str
) -> Document:
    """Where the number of nodes changes, a value that all had goes to all."""
    if (
        problem.forbidden_links
        or problem.required_links
        or problem.constraints
        or problem.link_lengths is not None
    ):
        raise InputError(f"the number of {holder}s can't vary where links or constraints name the nodes")
    shared = {}
    for name in (name for name in (*names, "depths") if name not in changes):
        values = getattr(problem, name)
        if isinstance(values, tuple):
            if len(set(values)) > 1:
                raise InputError(f"the number of {holder}s can't vary while {name} differs between them")
            shared[name] = values[0]
    return shared


def _with_rating(problem: Problem, rating: float) -> Problem:
    """Every turbine at this rating. Cables and substations keep their MW, and currents follow the rating."""
    rating = number(rating, "a turbine's rating", positive=True)
    if problem.ratings is None or (problem.unit_mw is None and len(set(problem.ratings)) > 1):
        raise InputError(
            "to vary the rating, rate the cables in MW, or give all turbines one rating (--rating MW)"
        )
    growth = rating / max(problem.ratings)
    changes: Document = {"ratings": rating}
    if problem.unit_mw is None:
        size = max(problem.ratings) / problem.units.max()
        changes["cables"] = [
            replace(cable, capacity=None, rating=(cable.capacity or 0) * size) for cable in problem.cables
        ]
        changes |= {
            "power": None,
            "max_load": problem.max_load and [limit and limit * size for limit in problem.max_load],
            "min_feeder_load": problem.min_feeder_load and problem.min_feeder_load * size,
        }
    if problem.losses:
        scenarios = [(probability, current * growth) for probability, current in problem.losses.scenarios]
        curve = problem.losses.rating and problem.losses.rating * growth
        changes["losses"] = replace(problem.losses, scenarios=scenarios, rating=curve)
    return problem.replace(**changes)
