"""Is a ring worth its price? Trees, strings and rings on one farm, with the energy that failures lose."""

import math
import warnings
from functools import partial

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.result import Result
from wfcr.studies.questions.series import Series, StudyCase
from wfcr.studies.questions.study import Study, proofs, study_from

_SHAPES = {"trees": "branched", "strings": "radial", "rings": "ring", "fully rated rings": "ring"}


def compare_topologies(
    problem: Problem, method: Method | str = "exact", *, time_limit: float | None = 60, **settings: Given
) -> Study:
    """Solve a farm as trees, strings, rings and fully rated rings, and price each over the farm's life.

    ``lost_energy`` is in MWh a year, and ``lost_value`` is what that costs. ``pays_from`` is the failure rate
    above which a row of rings costs less than both the trees and the strings, with all layouts as they are.
    It is empty if there is none. A row is ``proved`` if no layout of its kind costs less in all.
    The cables' own failure rates are taken to grow in step.

    Args:
        problem: With outages.
        method: As for `wfcr.solve`.
        time_limit: Seconds for all four solves.
        **settings: They go to `wfcr.solve`.
    """
    import pandas

    from wfcr.plotting.studies import plot_topologies

    if problem.outages is None or not problem.outages.failure_rate:
        raise InputError("this study needs outages: give --failure-rate above 0 and --repair-hours")
    problems = [
        problem.replace(topology=topology, fully_rated=label.startswith("fully"))
        for label, topology in _SHAPES.items()
    ]
    series = Series(method, time_limit, settings, problem, "topologies")
    solved: list[Result] = []
    series.vet(problems)
    with series.running():
        series.solve_all(len(problems), lambda case: StudyCase(problems[case]), solved)
    results = list(map(series.trusted, solved))

    for label, result in zip(_SHAPES, results, strict=False):
        if not result.links:
            warnings.warn(f"there is no layout of {label}: {result.message}", InputWarning, stacklevel=2)

    def part(name: str) -> np.ndarray:
        return np.array([result.cost_parts.get(name, math.nan) for result in results])

    cost = np.array([result.cost for result in results], dtype=float)
    table = pandas.DataFrame(
        {"topology": list(_SHAPES)[: len(results)], "status": [result.status for result in results]}
    )
    table["build"] = cost - part("losses") - part("lost energy")
    table["losses"] = part("losses")
    table["lost_energy"] = np.array([result.lost_energy for result in results], dtype=float)
    table["lost_value"] = part("lost energy")
    table["cost"] = cost
    table["gap"] = np.array([result.gap for result in results], dtype=float)
    table["proved"] = proofs(results)
    rate = problem.outages.failure_rate
    fixed = (cost - table.lost_value).to_numpy()
    growth = table.lost_value.to_numpy() / rate
    table["pays_from"] = [
        _pays_from(fixed, growth, row) if row > 1 else math.nan for row in range(len(table))
    ]
    return study_from(series, table, solved, partial(plot_topologies, rate))


def _pays_from(fixed: np.ndarray, growth: np.ndarray, row: int) -> float:
    """Each layout's cost is a straight line in the failure rate."""
    others = np.flatnonzero(np.isfinite(fixed[:2]))
    dearer = fixed[row] - fixed[others]
    saved = growth[others] - growth[row]
    if not len(others) or not (saved > 0).all():
        return math.nan
    return float(max(0, (dearer / saved).max()))
