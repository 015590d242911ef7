"""The next best layouts."""

import math
from functools import partial

from wfcr.core.problem.linear import Row, between
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import whole
from wfcr.result import Result
from wfcr.studies.questions.narrowing import require_problem, with_row
from wfcr.studies.questions.series import Edges, Met, Series, StudyCase, edges_of
from wfcr.studies.questions.study import Study, feeders_of, length_of, outcomes, proofs, study_from

_GAP = 1e-6  # at the usual gap, close layouts would come out of order
_MOST_SHARES = 3  # of the time that is left; however many layouts are wanted, each gets one at least


def alternatives(
    problem: Problem,
    count: int,
    differ: int = 1,
    method: Method | str = "exact",
    *,
    time_limit: float | None = 60,
    **settings: Given,
) -> Study:
    """Find the cheapest layout, and then each time the cheapest that differs from all before it.

    ``new_links`` counts a row's links that the first layout lacks. A row is ``proved`` if it and all before
    it are. If the layouts run out, the last row is ``infeasible`` and has none. If time
    runs out, there are fewer rows.

    Args:
        problem: The farm and its rules.
        count: How many layouts.
        differ: Each lacks at least so many links of every earlier one, whichever way they run.
        method: As for `wfcr.solve`; it must take own constraints.
        time_limit: Seconds for the whole study.
        **settings: They go to `wfcr.solve`. The ``gap`` is 1e-6 unless it is given.

    Examples:
        >>> import wfcr
        >>> problem = wfcr.Problem([(0, 300), (400, 300)], [(0, 0)], [(2, 100)])
        >>> alternatives(problem, 3).table.cost.round().tolist()
        [70000.0, 80000.0, 90000.0]
    """
    require_problem(problem, "alternatives")
    count = whole(count, "the number of alternatives")
    differ = whole(differ, "the number of links that differ")
    series = Series(
        method, time_limit, {"gap": _GAP} | settings, problem, ("alternatives", differ), narrows=True
    )
    series.vet([with_row(problem, _unlike(frozenset({(0, 1)}), 1, 1))])
    results: list[Result] = []
    earlier: list[Edges] = []

    def fits(met: Met) -> bool:
        return all(len(edges - met.edges) >= differ for edges in earlier)

    with series.running():
        case = StudyCase(problem)
        while len(results) < count and not (results and series.is_over):
            series.doing = f"layout {len(results) + 1} of {count}"
            found = _next_best(series, case, len(results) + 1, count)
            if found.layout is None:
                if not results or found.status == "infeasible" or not series.is_over:
                    results.append(found)
                break
            results.append(found)
            earlier.append(edges_of(found.layout))
            row = _unlike(earlier[-1], differ, len(earlier))
            case = StudyCase(with_row(case.problem, row), fits, found, found.bound)
    if len(results) < count and results and results[-1].links and not series.interrupted:
        series.warn(f"time ran out after {len(results):,} of {count:,} layouts")
    return _study(series, results, earlier)


def _next_best(series: Series, case: StudyCase, rank: int, count: int) -> Result:
    """Each row rests on those before, so it gets a good share of the time; all of it if it needs that."""
    found = series.solve(case, min(count - rank + 1, _MOST_SHARES), rank)
    ran_out = found.seconds >= (found.options["time_limit"] or math.inf)
    if found.status == "unknown" and ran_out and not series.is_over:
        return series.solve(case._replace(floor=found.bound or case.floor), 1, rank)
    return found


def _unlike(edges: Edges, differ: int, rank: int) -> Row:
    terms = [term for start, end in sorted(edges) for term in between(start, end)]
    return Row(f"unlike layout {rank}", (), terms, upper=len(edges) - differ)


def _study(series: Series, solved: list[Result], edges: list[Edges]) -> Study:
    import pandas

    from wfcr.plotting.alternatives import panels_size, plot_alternatives

    results = list(map(series.trusted, solved))
    table = pandas.DataFrame({"rank": range(1, len(results) + 1)} | outcomes(results))
    table["above_cheapest"] = table.cost - table.cost.min()
    new_links: list[int | None] = [len(layout_edges - edges[0]) for layout_edges in edges]
    new_links += [None] * (len(results) - len(edges))
    table["new_links"] = pandas.array(new_links, dtype="Int64")
    table["length"] = [length_of(result) for result in results]
    table["feeders"] = [feeders_of(result) for result in results]
    table["proved"] = proofs(results).cumprod().astype(bool)
    table["seconds"] = [result.seconds for result in results]
    return study_from(series, table, solved, partial(plot_alternatives, results), panels_size(results))
