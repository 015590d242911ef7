"""The study of Fischetti and Pisinger (2018, section 5): cheapest to build, or cheapest to own?"""

import warnings
from functools import partial

import numpy as np

from wfcr.core.judge.bill import lost_value
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.tolerances import ROUNDING
from wfcr.result import Result
from wfcr.studies.questions.series import Series, StudyCase
from wfcr.studies.questions.study import Study, study_from


def build_against_lifetime(
    problem: Problem, method: Method | str = "exact", *, time_limit: float | None = 60, **settings: Given
) -> Study:
    """Solve without losses and with them, and price both layouts, with their own cables, over the years.

    ``payback_year`` is the first year by whose end the dearer build has saved its extra cost, in present
    value. Each row's gap is that of its own objective.

    Args:
        problem: With losses.
        method: As for `wfcr.solve`.
        time_limit: Seconds for both solves.
        **settings: They go to `wfcr.solve`.
    """
    import pandas

    from wfcr.plotting.studies import plot_payback

    if (terms := problem.losses) is None:
        raise InputError("this study needs a problem with losses (--losses FILE)")
    if problem.outages is not None:
        warnings.warn(
            "this study weighs losses alone, so the outages are left out", InputWarning, stacklevel=2
        )
        problem = problem.replace(outages=None)
    problems = [problem.replace(losses=None), problem]
    series = Series(method, time_limit, settings, problem, "payback")
    solved: list[Result] = []
    series.vet(problems)
    with series.running():
        series.solve_all(2, lambda case: StudyCase(problems[case], draft=next(iter(solved), None)), solved)
    results = list(map(series.trusted, solved))
    if not results:
        raise KeyboardInterrupt

    build = np.array(
        [
            result.cost - result.cost_parts["losses"] if result.cost is not None else np.nan
            for result in results
        ]
    )
    losses = np.array([lost_value(problem, result.links) if result.links else np.nan for result in results])
    values = terms.yearly_values()
    # The share of the losses that is paid by each year:
    elapsed = np.cumsum(np.append(0, values)) / (values.sum() or 1)
    paid_back = np.flatnonzero(
        build[-1] - build[0] < (losses[0] - losses[-1]) * elapsed - ROUNDING * build[0]
    )
    table = pandas.DataFrame(
        {
            "cheapest": ["to build", f"over {terms.lifetime} years"][: len(results)],
            "status": [result.status for result in results],
            "gap": np.array([result.gap for result in results], dtype=float),
            "build": build,
            "losses": losses,
            "lifetime": build + losses,
            "payback_year": pandas.array([None, next(iter(paid_back), None)][: len(results)], dtype="Int64"),
        }
    )
    return study_from(series, table, solved, partial(plot_payback, elapsed))
