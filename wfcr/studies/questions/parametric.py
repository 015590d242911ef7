"""At which values of a price the best layout changes (Eisner and Severance, 1976).

Each layout's cost is a straight line in the price, so the least cost is concave. Where two lines meet, one
solve either finds a cheaper layout, or proves both of them up to there.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from wfcr.core.judge.check import check
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, number
from wfcr.result import Result
from wfcr.studies.questions.factors import require_linear, varied
from wfcr.studies.questions.narrowing import require_problem
from wfcr.studies.questions.series import Series, StudyCase, edges_of
from wfcr.studies.questions.study import Study, feeders_of, length_of, study_from

_GAP = 1e-6  # at the usual gap, the lines of close layouts would meet anywhere
_DUST = 1e-9  # of a cost, or of the range
_CASES_AHEAD = 4  # the time is shared as if so many were always to come
_MEETING_ERROR = 10 * _DUST  # of a cost, where two lines meet
_GAP_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class _CostLine:
    """What one layout, on its own cables, costs at each value of the factor."""

    result: Result
    value: float  # at which it was found
    slope: float

    def at(self, value: float) -> float:
        return (self.result.cost or 0.0) + self.slope * (value - self.value)

    def meets(self, other: "_CostLine") -> float:
        return (other.at(0) - self.at(0)) / (self.slope - other.slope)


def break_even(
    problem: Problem,
    factor: str,
    low: float,
    high: float,
    method: Method | str = "exact",
    *,
    time_limit: float | None = 60,
    **settings: Given,
) -> Study:
    """Find the values of a price at which the best layout changes, and the layout of each stretch between.

    A row is a stretch, from ``low`` to ``high``. Its layout costs ``cost_low`` and ``cost_high`` at those
    ends, and has ``new_links`` that the row before lacks: none if only cables change. It is ``proved`` if
    no layout is cheaper anywhere in the stretch, within the gap. Its result was solved at the value ``at``.

    Args:
        problem: The farm as it is.
        factor: One of `what_if` in which the cost is linear: a price, such as ``"cables.small.price"`` or
            ``"branch_price"``; the value of energy, such as ``"losses.energy_price"``; or a failure rate.
        low: The least value.
        high: The greatest.
        method: As for `wfcr.solve`.
        time_limit: Seconds for the whole study.
        **settings: They go to `wfcr.solve`. The ``gap`` is 1e-6 unless it is given.

    Examples:
        >>> import wfcr
        >>> cables = [wfcr.Cable(1, 100, name="thin"), wfcr.Cable(2, 150, name="thick")]
        >>> problem = wfcr.Problem([(0, 300), (400, 600)], [(0, 0)], cables)
        >>> break_even(problem, "cables.thick.price", 110, 300).table.high.round(1).tolist()
        [173.7, 300.0]
    """
    require_problem(problem, "break_even")
    low = number(low, "the lowest value")
    high = number(high, "the highest value")
    if low >= high:
        raise InputError(f"the lowest value must lie below the highest, but they are {low:g} and {high:g}")
    require_linear(problem, factor, low)
    series = Series(method, time_limit, {"gap": _GAP} | settings, problem, ("break even", factor, low, high))
    envelope = _Envelope(problem, factor, low, high, series)
    with series.running():
        envelope.trace()
    return envelope.study()


class _Envelope:
    """The least of the lines that have been found, and the values at which it has been tried."""

    def __init__(self, problem: Problem, factor: str, low: float, high: float, series: Series) -> None:
        self._problem = problem
        self._factor = factor
        self._series = series
        self._ends = {value: varied(problem, {factor: value}) for value in (low, high)}
        self._low = low
        self._high = high
        self._lines: list[_CostLine] = []
        self._tried: dict[float, Result] = {}
        series.vet(list(self._ends.values()))

    def trace(self) -> None:
        while untried := [value for value in self._corners() if self._result_at(value) is None]:
            if self._tried and self._series.is_over:
                return
            value = untried[0]
            self._series.doing = f"{self._factor} at {value:.6g}"
            problem = self._ends.get(value) or varied(self._problem, {self._factor: value})
            best = min(self._lines, key=lambda line: line.at(value), default=None)
            case = StudyCase(problem, draft=best.result if best else None)
            result = self._series.solve(case, max(len(untried), _CASES_AHEAD))
            self._tried[value] = result
            if result.status == "infeasible":  # no price changes that
                return
            if result.cost is not None and (best is None or _is_below(result.cost, best.at(value))):
                self._lines.append(self._line_of(result, value))

    def study(self) -> Study:
        import pandas

        from wfcr.plotting.studies import plot_envelope

        lines = self._lowest_lines()
        stretches = list(pairwise(self._corners())) if lines else []
        results = [line.result for line in lines]
        edges = [edges_of(result.layout) for result in results if result.layout]
        table = pandas.DataFrame(stretches, columns=["low", "high"], dtype=float)
        table["cost_low"] = [line.at(low) for line, low in zip(lines, table.low, strict=True)]
        table["cost_high"] = [line.at(high) for line, high in zip(lines, table.high, strict=True)]
        new_links = [len(after - before) for before, after in pairwise(edges)]
        table["new_links"] = pandas.array([None, *new_links][: len(lines)], dtype="Int64")
        table["length"] = [length_of(result) for result in results]
        table["feeders"] = [feeders_of(result) for result in results]
        table["at"] = [line.value for line in lines]
        table["proved"] = np.array(list(map(self._is_proved, lines, stretches)), dtype=bool)
        if not lines and self._tried:
            self._series.warn(f"no layout was found: {next(iter(self._tried.values())).message}")
        return study_from(self._series, table, results, partial(plot_envelope, self._factor))

    def _line_of(self, result: Result, value: float) -> _CostLine:
        assert result.layout is not None and result.cost is not None
        names = [cable.name for cable in self._problem.cables]
        cables = np.array([names.index(link.cable) for link in result.links])
        far_end = max(self._ends, key=lambda end: abs(end - value))
        cost_there = check(self._ends[far_end], result.layout, cables).cost
        return _CostLine(result, value, (cost_there - result.cost) / (far_end - value))

    def _lowest_lines(self) -> list[_CostLine]:
        """From the lowest value to the highest."""
        if not self._lines:
            return []
        margin = _DUST * (self._high - self._low)
        lowest = [min(self._lines, key=lambda line: (line.at(self._low + margin), line.slope))]
        while flatter := [line for line in self._lines if line.slope < lowest[-1].slope]:
            first_meeting = min(map(lowest[-1].meets, flatter))
            if first_meeting >= self._high - margin:
                break
            meeting_there = [line for line in flatter if lowest[-1].meets(line) <= first_meeting + margin]
            lowest.append(min(meeting_there, key=lambda line: line.slope))
        return lowest

    def _corners(self) -> list[float]:
        inner = [before.meets(after) for before, after in pairwise(self._lowest_lines())]
        return [self._low, *inner, self._high]

    def _result_at(self, value: float) -> Result | None:
        margin = _DUST * (self._high - self._low)
        return next((result for tried, result in self._tried.items() if abs(tried - value) <= margin), None)

    def _is_proved(self, line: _CostLine, ends: tuple[float, float]) -> bool:
        """The least cost is concave, so bounds at both ends hold for all between."""
        for value in ends:
            result = self._result_at(value)
            if result is None or result.bound is None or self._series.is_refuted:
                return False
            allowed = (result.options["gap"] + _MEETING_ERROR) * abs(line.at(value))
            if line.at(value) - result.bound > allowed * (1 + _GAP_ROUNDING):
                return False
        return True


def _is_below(cost: float, other: float) -> bool:
    return cost < other and not math.isclose(cost, other, rel_tol=_DUST)
