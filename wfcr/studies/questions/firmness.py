"""What does each link of a layout save?"""

import math
import warnings
from functools import partial

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.judge.findings import USUAL_GAP
from wfcr.core.problem.linear import Row, between
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.tolerances import ROUNDING
from wfcr.io.write.summary import amount
from wfcr.result import Result
from wfcr.studies.questions.narrowing import with_row
from wfcr.studies.questions.series import Series, StudyCase
from wfcr.studies.questions.study import Study, outcomes, proofs, study_from

_SHARES_OF_THE_FIRST = 5  # the farm as it is has no cuts to begin with
_FEW_HEURISTICS = {"search.heuristics": 0.3, "search.lead": 0.3}  # each case has a good start


def link_prices(
    result: Result, method: Method | str = "exact", *, time_limit: float | None = 600, **settings: Given
) -> Study:
    """Find the best layout without each link of a result in turn, whichever way the link runs.

    The table has a row for each of ``result.links``. Its ``cost`` is that of the best layout found without
    the link, and its ``price`` is what that costs more than the result: infinite if there is none. The true
    price lies between ``least_price`` and ``price``; where it is ``proved``, they are within the gap. The
    picture colours the layout by price.

    Args:
        result: With a valid layout. If that is not the cheapest, a price can be negative.
        method: As for `wfcr.solve`.
        time_limit: Seconds for the whole study.
        **settings: They go to `wfcr.solve`.

    Examples:
        >>> import wfcr
        >>> result = wfcr.solve(wfcr.Problem([(0, 300), (400, 300)], [(0, 0)], [(2, 100)]))
        >>> link_prices(result).table.price.round().tolist()
        [20000.0, 10000.0]
    """
    if not isinstance(result, Result) or result.layout is None or result.cost is None:
        raise InputError(f"link_prices needs a result that holds a layout, not {result!r:.60}")
    problem = result.problem
    layout = result.layout
    if faults := check(problem, layout).faults:
        raise InputError(f"link_prices needs a valid layout, but {faults[0].message}")
    if method == "exact":
        settings = {"params": _FEW_HEURISTICS} | settings
    series = Series(
        method, time_limit, settings, problem, ("link prices", layout.pairs.tolist()), narrows=True
    )
    series.vet([problem])
    series.meet(problem, layout)
    ends = [
        sorted(problem.node_numbers[name] for name in (link.source, link.target)) for link in result.links
    ]
    results: list[Result] = []
    with series.running():
        series.doing = "the farm as it is"
        whole = series.solve(StudyCase(problem), 1 + len(ends) / _SHARES_OF_THE_FIRST, 0)
        series.inheritance.pools.freeze()

        def case_of(number: int) -> StudyCase:
            start, end = ends[number]
            return StudyCase(
                _without(problem, start, end), lambda met: (start, end) not in met.edges, result, whole.bound
            )

        if not series.interrupted:
            series.solve_all(len(ends), case_of, results)
    _warn_of_a_cheaper_layout(result, results, settings.get("gap", USUAL_GAP))
    return _study(series, result, results)


def _without(problem: Problem, start: int, end: int) -> Problem:
    if (start, end) in problem.required_pairs:  # it can't be forbidden too
        return with_row(problem, Row("without the link", (), between(start, end), upper=0))
    return problem.replace(
        forbidden_links=[*problem.forbidden_links, (problem.names[start], problem.names[end])]
    )


def _warn_of_a_cheaper_layout(result: Result, results: list[Result], gap: float) -> None:
    cost = result.cost or 0.0
    saving = cost - min((case.cost for case in results if case.cost is not None), default=cost)
    if saving > (float(gap) + ROUNDING) * abs(cost):
        message = (
            f"the layout is not the cheapest: without one of its links, another costs {amount(saving)} less"
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def _study(series: Series, result: Result, solved: list[Result]) -> Study:
    import pandas

    from wfcr.plotting.layout import picture_size
    from wfcr.plotting.link_prices import plot_link_prices

    results = list(map(series.trusted, solved))
    links = result.links[: len(results)]
    columns = {name: [getattr(link, name) for link in links] for name in ("source", "target", "load")}
    table = pandas.DataFrame(columns | outcomes(results))
    is_needed = table.status == "infeasible"
    table["price"] = np.where(is_needed, math.inf, table.cost - result.cost)
    table["least_price"] = np.where(is_needed, math.inf, table.bound - result.cost)
    table["proved"] = proofs(results)
    table["seconds"] = [case.seconds for case in results]
    return study_from(series, table, solved, partial(plot_link_prices, result), picture_size(result.problem))
