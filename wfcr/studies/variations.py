"""What-if studies: one farm under varied assumptions."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wfcr.core.problem import validation
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.errors import InputError, number, one_of
from wfcr.io.read.formats.cables import given_cables
from wfcr.result import Result
from wfcr.studies.series import CaseSolver

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Study:
    """What a study found. A notebook shows its plot and its table.

    Attributes:
        table: A pandas table with a row for each case.
        results: Each row's result.
    """

    table: "pandas.DataFrame"
    results: list[Result]
    _draw: Callable[["pandas.DataFrame", Any], Any]

    def plot(self, ax: Any = None) -> Any:
        """Draw the table, and return the axes.

        Args:
            ax: Matplotlib axes; by default those of a new figure.
        """
        return self._draw(self.table, ax)

    def __repr__(self) -> str:
        from wfcr.io.write.summary import amount, percent

        shown = self.table.astype(object).where(self.table.notna(), "-")
        for column in self.table.select_dtypes("float").columns.intersection(_FIGURES):
            style = {"gap": percent, "seconds": "{:.1f}".format, "pays_from": "{:.2g}".format}.get(
                column, amount
            )
            shown[column] = ["-" if math.isnan(value) else style(value) for value in self.table[column]]
        return str(shown.to_string(index=False))

    def _repr_html_(self) -> str:
        from wfcr.plotting.style import file_axes, notebook_html

        return notebook_html(self.plot(file_axes((6.4, 3.4))), repr(self))


_FIGURES = ["cost", "bound", "gap", "above_cheapest", "length", "seconds", "build", "losses", "lifetime"]
_FIGURES += ["lost_energy", "lost_value", "pays_from"]


def what_if(
    problem: Problem,
    vary: Mapping[str, Any],
    method: Method | str = "exact",
    *,
    time_limit: float | None = 60,
    **settings: Any,
) -> Study:
    """Solve every combination of the values in ``vary``, each from its nearest solved neighbour.

    A row is ``surely_dearer`` only if its bound lies above the cheapest row's cost.

    Args:
        problem: The farm as it is.
        vary: Its keys are cables, max_feeders, substations, topology, energy_price and rating. Each has a
            list of values, or a mapping from labels to values.
        method: As for `wfcr.solve`.
        time_limit: Seconds for the whole study.
        **settings: They go to `wfcr.solve`.

    Examples:
        >>> import wfcr
        >>> study = what_if(wfcr.instances.grid(2, 4), {"max_feeders": [1, 3]})
        >>> study.table.surely_dearer.tolist()
        [True, False]
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"vary must map one or more of {', '.join(_FACTORS)} to their values")
    for factor in vary:
        one_of(factor, _FACTORS, "factor")
    factors = {factor: _labelled(factor, vary[factor]) for factor in _FACTORS if factor in vary}
    places = list(itertools.product(*(range(len(values)) for values in factors.values())))
    problems = []
    for place in places:
        case = problem
        for (factor, values), position in zip(factors.items(), place, strict=True):
            case = _FACTORS[factor](case, values[position][1])
        problems.append(case)

    solver, results = CaseSolver(problems, method, time_limit, settings), list[Result]()
    for place, case in zip(places, problems, strict=True):
        solved = [k for k, result in enumerate(results) if result.links][::-1]
        nearest = min(solved, key=lambda k: np.abs(np.subtract(places[k], place)).sum(), default=None)
        results.append(solver.solve(case, None if nearest is None else results[nearest]))
        if solver.interrupted:
            break

    labels = [{f: factors[f][place[k]][0] for k, f in enumerate(factors)} for place in places[: len(results)]]
    return study_of(labels, results)


def study_of(labels: list[dict[str, Any]], results: list[Result]) -> Study:
    import pandas

    from wfcr.plotting.studies import plot_cases

    table = pandas.DataFrame(labels)
    table["status"] = [result.status for result in results]
    for column in ("cost", "bound", "gap"):
        table[column] = np.array([getattr(result, column) for result in results], dtype=float)
    table["above_cheapest"] = table.cost - table.cost.min()
    table["surely_dearer"] = table.bound > table.cost.min() * (1 + 1e-9)
    table["length"] = [sum(link.length for link in r.links) if r.links else math.nan for r in results]
    table["feeders"] = [sum(link.target in r.problem.substation_names for link in r.links) for r in results]
    table["seconds"] = [result.seconds for result in results]
    return Study(table, results, plot_cases)


def _labelled(factor: str, values: Any) -> list[tuple[Any, Any]]:
    def label(position: int, value: Any) -> Any:
        if factor == "cables":
            return Path(value).name if isinstance(value, str | os.PathLike) else f"catalogue {position + 1}"
        if factor == "substations":
            return " ".join(f"({x:.8g}, {y:.8g})" for x, y in validation.points(value, "substations"))
        return "no limit" if value is None else str(value) if isinstance(value, list | tuple) else value

    if isinstance(values, Mapping):
        pairs = list(values.items())
    else:
        pairs = [
            (label(k, value), value)
            for k, value in enumerate(validation.items(values, f"the values of {factor}"))
        ]
    if not pairs:
        raise InputError(f"there are no values for {factor}")
    return pairs


def _with_substations(problem: Problem, positions: Any) -> Problem:
    if len(points := validation.points(positions, "substations")) != problem.substation_count:
        raise InputError(f"each case needs a position for all {problem.substation_count} substation(s)")
    return problem.replace(substations=points)


def _with_energy_price(problem: Problem, price: float | Iterable[float]) -> Problem:
    if problem.losses is None:
        raise InputError("the energy price matters only with losses; give the problem some (--losses FILE)")
    return problem.replace(losses=replace(problem.losses, energy_price=price, value_per_watt=None))  # type: ignore[arg-type]


def _with_rating(problem: Problem, rating: float) -> Problem:
    """Every turbine at this rating. Cables and substations keep their MW, and currents follow the rating."""
    rating = number(rating, "a turbine's rating", positive=True)
    if problem.ratings is None or (problem.unit_mw is None and len(set(problem.ratings)) > 1):
        raise InputError(
            "to vary the rating, rate the cables in MW, or give all turbines one rating (--rating MW)"
        )
    growth = rating / max(problem.ratings)
    changes: dict[str, Any] = {"ratings": rating}
    if problem.unit_mw is None:
        size = max(problem.ratings) / problem.units.max()
        changes["cables"] = [
            replace(c, capacity=None, rating=(c.capacity or 0) * size) for c in problem.cables
        ]
        changes |= {
            "power": None,
            "max_load": problem.max_load and [m and m * size for m in problem.max_load],
            "min_feeder_load": problem.min_feeder_load and problem.min_feeder_load * size,
        }
    if problem.losses:
        scenarios = [(probability, current * growth) for probability, current in problem.losses.scenarios]
        changes["losses"] = replace(problem.losses, scenarios=scenarios)
    return problem.replace(**changes)


# In the order in which they are applied: a rating is read against the catalogue before it.
_FACTORS: dict[str, Callable[[Problem, Any], Problem]] = {
    "cables": lambda problem, cables: problem.replace(cables=given_cables(cables, None)),
    "max_feeders": lambda problem, limit: problem.replace(max_feeders=limit),
    "substations": _with_substations,
    "topology": lambda problem, topology: problem.replace(topology=topology),
    "energy_price": _with_energy_price,
    "rating": _with_rating,
}
