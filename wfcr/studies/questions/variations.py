"""What-if studies: one farm under varied assumptions."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError
from wfcr.result import Result
from wfcr.studies.questions.factors import in_table_order, labelled, varied
from wfcr.studies.questions.narrowing import require_problem
from wfcr.studies.questions.series import Series, StudyCase
from wfcr.studies.questions.study import Study, feeders_of, length_of, outcomes, proofs, study_from

if TYPE_CHECKING:
    import pandas

_MOST_CASES = 10_000
_ALL_VETTED = 200  # cases; of no more, each is checked before the first is solved
_AFTER_VETTING = 0.8  # of the time is left at least
_DUST = 1e-9  # of a cost
_WIDTH = 6.4  # inches
_LEAST_HEIGHT = 3.2
_ROW_HEIGHT = 0.3


def what_if(
    problem: Problem,
    vary: Mapping[str, Given],
    method: Method | str = "exact",
    *,
    time_limit: float | None = 60,
    **settings: Given,
) -> Study:
    """Solve every combination of the values in ``vary``. The cases share their cuts and their layouts.

    A row is ``proved`` if it is optimal or infeasible. It is ``surely_dearer`` only if its bound lies above
    the cheapest row's cost.

    Args:
        problem: The farm as it is.
        vary: Its keys are arguments of `wfcr.Problem`; fields of its losses or outages, such as
            ``"losses.discount_rate"``; a cable's, such as ``"cables.small.price"``; or
            ``"rating"``, for all turbines. Each has a list of values, or a
            mapping from labels to values.
        method: As for `wfcr.solve`.
        time_limit: Seconds for the whole study.
        **settings: They go to `wfcr.solve`. ``results`` names a folder for each case's result file.

    Examples:
        >>> import wfcr
        >>> study = what_if(wfcr.instances.grid(2, 4), {"max_feeders": [1, 3]})
        >>> study.table.surely_dearer.tolist()
        [True, False]
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("vary must map one or more factors, such as max_feeders, to their values")
    require_problem(problem, "what_if")
    factors = {factor: labelled(factor, vary[factor]) for factor in in_table_order(problem, vary)}
    sizes = [len(values) for values in factors.values()]
    if math.prod(sizes) > _MOST_CASES:
        raise InputError(
            f"this study has {math.prod(sizes):,} combinations, and the limit is {_MOST_CASES:,}"
        )
    labels = {factor: [label for label, _ in values] for factor, values in factors.items()}
    series = Series(method, time_limit, settings, problem, ("what if", labels))
    places = np.array(list(itertools.product(*map(range, sizes))))  # (cases, factors): each value's place

    @cache
    def problem_of(case: int) -> Problem:
        chosen = zip(factors, places[case].tolist(), strict=True)
        return varied(problem, {factor: factors[factor][place][1] for factor, place in chosen})

    # Of many cases, one with each value is tried first, as far as a share of the time allows.
    is_vetted = (np.count_nonzero(places, axis=1) <= 1) | (len(places) <= _ALL_VETTED)
    vetted = itertools.takewhile(
        lambda _: series.share_left > _AFTER_VETTING, np.flatnonzero(is_vetted).tolist()
    )
    series.vet(map(problem_of, vetted))
    results: list[Result] = []

    def case_of(case: int) -> StudyCase:
        names = problem_of(case).names
        alike = [
            place for place, result in enumerate(results) if result.links and result.problem.names == names
        ]
        solved = alike[::-1]  # of equally near cases, the latest counts
        apart = np.abs(places[solved] - places[case]).sum(axis=1)
        return StudyCase(problem_of(case), draft=results[solved[apart.argmin()]] if solved else None)

    with series.running():
        series.solve_all(len(places), case_of, results)
    columns = {
        factor: [labels[factor][place] for place in places[: len(results), column]]
        for column, factor in enumerate(factors)
    }
    return _study(series, columns, results)


def _study(series: Series, labels: Mapping[str, Sequence[object]], results: list[Result]) -> Study:
    from wfcr.plotting.studies import plot_cases

    table = table_of_cases(labels, list(map(series.trusted, results)))
    return study_from(series, table, results, plot_cases, picture_size_for(table))


def table_of_cases(labels: Mapping[str, Sequence[object]], results: list[Result]) -> "pandas.DataFrame":
    """A row for each case, with its factors and its outcome."""
    import pandas

    table = pandas.DataFrame(dict(labels) | outcomes(results))
    cheapest = table.cost.min()
    table["above_cheapest"] = table.cost - cheapest
    table["surely_dearer"] = table.bound > cheapest + _DUST * abs(cheapest)
    table["length"] = [length_of(result) for result in results]
    table["feeders"] = [feeders_of(result) for result in results]
    table["seconds"] = [result.seconds for result in results]
    table["proved"] = proofs(results)
    return table


def picture_size_for(table: "pandas.DataFrame") -> tuple[float, float]:
    """The inches of a chart with a bar for each row."""
    return _WIDTH, max(_LEAST_HEIGHT, 1 + _ROW_HEIGHT * len(table))
