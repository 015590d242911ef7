"""What-if studies: one farm under varied assumptions."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.errors import InputError, one_of
from wfcr.result import Result
from wfcr.studies.factors import FACTORS, labelled, varied
from wfcr.studies.series import Case, Series
from wfcr.studies.study import Study, feeders_of, length_of, outcomes, proofs


def what_if(
    problem: Problem,
    vary: Mapping[str, Any],
    method: Method | str = "exact",
    *,
    time_limit: float | None = 60,
    **settings: Any,
) -> Study:
    """Solve every combination of the values in ``vary``. The cases share their cuts and their layouts.

    A row is ``proved`` if it is optimal or infeasible. It is ``surely_dearer`` only if its bound lies above
    the cheapest row's cost.

    Args:
        problem: The farm as it is.
        vary: Its keys are arguments of `wfcr.Problem`; fields of its losses or outages, such as
            ``"losses.discount_rate"``; or ``"rating"``, for all turbines. Each has a list of values, or a
            mapping from labels to values.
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
        raise InputError("vary must map one or more factors, such as max_feeders, to their values")
    for factor in vary:
        one_of(factor, FACTORS, "factor")
    series = Series(method, time_limit, settings)
    factors = {factor: labelled(factor, vary[factor]) for factor in FACTORS if factor in vary}
    places = list(itertools.product(*(range(len(values)) for values in factors.values())))
    chosen = [{name: factors[name][k] for name, k in zip(factors, place, strict=True)} for place in places]
    problems = [varied(problem, {name: value for name, (_, value) in case.items()}) for case in chosen]
    series.vet(problems)
    results: list[Result] = []

    def case_of(number: int) -> Case:
        names = problems[number].names
        solved = [k for k, result in enumerate(results) if result.links and result.problem.names == names]
        nearest = min(
            solved[::-1], key=lambda k: np.abs(np.subtract(places[k], places[number])).sum(), default=None
        )
        return Case(problems[number], draft=None if nearest is None else results[nearest])

    with series.running():
        series.solve_all(len(problems), case_of, results)
    labels = {name: [case[name][0] for case in chosen[: len(results)]] for name in factors}
    return study_of(labels, results, series.interrupted)


def study_of(labels: dict[str, list[Any]], results: list[Result], interrupted: bool) -> Study:
    import pandas

    from wfcr.plotting.studies import plot_cases

    table = pandas.DataFrame(labels | outcomes(results))
    table["above_cheapest"] = table.cost - table.cost.min()
    table["surely_dearer"] = table.bound > table.cost.min() * (1 + 1e-9)
    table["length"] = [length_of(result) for result in results]
    table["feeders"] = [feeders_of(result) for result in results]
    table["seconds"] = [result.seconds for result in results]
    table["proved"] = proofs(results)
    return Study(table, results, plot_cases, interrupted, (6.4, max(3.2, 1 + 0.3 * len(table))))
