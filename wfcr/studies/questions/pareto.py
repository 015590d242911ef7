"""The cost to build against another aim: a Pareto front, by the ε-constraint method (Haimes et al., 1971)."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wfcr.core.problem.linear import Row, Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import whole
from wfcr.result import Result
from wfcr.studies.questions.aims import Aim, aim_of
from wfcr.studies.questions.narrowing import require_problem, with_row
from wfcr.studies.questions.series import Series, StudyCase, is_proved
from wfcr.studies.questions.study import Study, proofs, study_from

_RESOLUTION = 1e-5  # of the cheapest layout's figure; two that differ by less count as one
_SCALE = 1000.0  # that figure in the limit's row, so that a step lies far above the LP's tolerance
_FAR_END = 30  # the aim's weight against the cost, where its least is sought
_FIRST_CASES = 12  # the time is shared as if there were so many
_SAME_COST = 1e-10
_ONE_STEP = 1.001  # with its rounding


@dataclass(frozen=True)
class _Stretch:
    """No limit between ``low`` and ``high`` has been answered yet.

    ``below`` keeps all of them, and ``floor`` is a bound for all. After a probe in the middle has found
    nothing new, the stretch ``looks_empty``, and is asked at its top.
    """

    low: float
    high: float
    floor: float | None
    below: Result | None
    looks_empty: bool = False


def trade_off(
    problem: Problem,
    against: str,
    method: Method | str = "exact",
    *,
    points: int | None = None,
    time_limit: float | None = 60,
    **settings: Given,
) -> Study:
    """Find the layouts that no other beats both in the cost to build and in another aim.

    Each case is the cheapest layout under a limit on that aim. The widest stretch of limits is always asked
    next, so a front that is cut short is evenly spread. A row is ``proved`` if no layout with as low a figure
    is cheaper. It is ``complete`` if, besides, it is proved that no point lies between it and the next row;
    or after the last.

    Args:
        problem: The farm. The cost to build leaves out its losses and outages.
        against: ``"losses"``, as a present value; ``"lost_energy"``, in MWh a year, for trees and strings;
            ``"length"``; or ``"feeders"``.
        method: As for `wfcr.solve`; it must take own constraints.
        points: Stop after so many; by default, when the front is complete.
        time_limit: Seconds for the whole study.
        **settings: They go to `wfcr.solve`.

    Examples:
        >>> import wfcr
        >>> problem = wfcr.Problem([(0, 300), (400, 0)], [(0, 0)], [(2, 100)])
        >>> trade_off(problem, "feeders").table[["feeders", "build"]].round().values.tolist()
        [[2.0, 70000.0], [1.0, 80000.0]]
    """
    require_problem(problem, "trade_off")
    aim = aim_of(problem, against)
    most = math.inf if points is None else whole(points, "the number of points")
    series = Series(method, time_limit, settings, problem, ("trade-off", aim.name), narrows=True)
    front = _Front(problem.replace(losses=None, outages=None), aim, series, most)
    series.vet([front.limited(1.0)])
    with series.running():
        front.trace()
    return front.study()


class _Front:
    def __init__(self, problem: Problem, aim: Aim, series: Series, most_points: float) -> None:
        self._problem = problem
        self._aim = aim
        self._series = series
        self._most_points = most_points
        self._unit = 1.0
        self._step = 1.0
        self._first: Result | None = None
        self._found: list[tuple[float, Result]] = []
        self._answered: list[tuple[float, float]] = []  # stretches of limits whose best layout is proved

    def limited(self, limit: float) -> Problem:
        terms = [term._replace(weight=term.weight / self._unit) for term in self._aim.terms]
        return with_row(self._problem, Row(f"limit on {self._aim.name}", (), terms, upper=limit / self._unit))

    def trace(self) -> None:
        self._series.doing = "the cheapest to build"
        first = self._first = self._series.solve(StudyCase(self._problem), self._cases_left())
        if first.layout is None:
            return
        top = self._note(first, math.inf)
        if not self._aim.is_whole:
            self._unit = top / _SCALE
            self._step = top * _RESOLUTION
        if not top or not self._may_go_on():
            return
        waiting = self._first_stretches(first, top)
        while self._may_go_on():
            waiting = [stretch for stretch in waiting if stretch.high >= stretch.low]
            if not waiting:
                return
            widest = max(waiting, key=lambda stretch: (stretch.below is not None, stretch.high - stretch.low))
            waiting.remove(widest)
            waiting += self._ask(widest)

    def _first_stretches(self, first: Result, top: float) -> list[_Stretch]:
        """A layout near the far end gives every later case a start."""
        everything = _Stretch(0.0, top - self._step, first.bound, None, looks_empty=True)
        if self._aim.is_whole:
            return [everything]
        weight = _FAR_END * abs(first.cost or 1) / top
        statement = self._problem.constraints or Statement()
        costs = (*statement.costs, *(term._replace(weight=term.weight * weight) for term in self._aim.terms))
        self._series.doing = f"the least {self._aim.label}"
        weighted = self._problem.replace(constraints=statement._replace(costs=costs))
        far = self._series.solve(StudyCase(weighted), 2 * self._cases_left())
        if far.layout is None or (least := self._aim.measure(far)) > everything.high or self._series.is_over:
            return [everything]
        limit = least + self._step / 2
        rest = self._ask(_Stretch(0.0, limit, first.bound, far, looks_empty=True))
        nearest = self._found[-1][1] if len(self._found) > 1 else far
        return [*rest, _Stretch(limit, everything.high, first.bound, nearest)]

    def _ask(self, stretch: _Stretch) -> list[_Stretch]:
        """Solve one limit in it, and return what is left."""
        limit = stretch.high if stretch.looks_empty else (stretch.low + stretch.high) / 2
        self._series.doing = f"{len(self._points())} points; at most {limit:,.6g} of {self._aim.name}"
        floor = -math.inf if stretch.floor is None else stretch.floor
        case = StudyCase(self.limited(limit), lambda met: met.cost >= floor, stretch.below, stretch.floor)
        result = self._series.solve(case, self._cases_left())
        if result.layout is None:
            if is_proved(result):
                self._answered.append((0.0, limit))
            return []
        figure = min(self._note(result, limit), limit)
        is_new = figure >= stretch.low
        lower = _Stretch(stretch.low, figure - self._step, result.bound, stretch.below, stretch.below is None)
        if stretch.below is not None and not stretch.low:  # nothing is known below the far end
            lower = replace(lower, below=None, looks_empty=True)
        upper = _Stretch(limit, stretch.high, stretch.floor, result, looks_empty=not is_new)
        return [lower] if stretch.looks_empty else [lower, upper]

    def _note(self, result: Result, limit: float) -> float:
        figure = self._aim.measure(result)
        self._found.append((figure, result))
        if is_proved(result):
            self._answered.append((figure, limit))
        return figure

    def _may_go_on(self) -> bool:
        return not self._series.is_over and len(self._points()) < self._most_points

    def _cases_left(self) -> float:
        return max(
            1, min(_FIRST_CASES * self._series.share_left, 2 * (self._most_points - len(self._points())))
        )

    def _points(self) -> list[tuple[float, Result]]:
        """Those that no other beats, the cheapest first."""
        kept: list[tuple[float, Result]] = []
        for figure, result in sorted(self._found, key=lambda met: (met[1].cost, not is_proved(met[1]))):
            if not kept or figure < kept[-1][0] - self._step / 2:
                if kept and math.isclose(result.cost or 0, kept[-1][1].cost or 0, rel_tol=_SAME_COST):
                    kept.pop()
                kept.append((figure, result))
        return kept

    def _is_answered(self, low: float, high: float) -> bool:
        """Whether every limit from ``low`` up to just below ``high`` is."""
        for start, end in sorted(self._answered):
            if start <= low + _ONE_STEP * self._step:
                low = max(low, end)
        return low + _ONE_STEP * self._step >= high

    def study(self) -> Study:
        import pandas

        from wfcr.plotting.studies import plot_front

        points = self._points() or ([(math.nan, self._first)] if self._first else [])
        figures = [figure for figure, _ in points]
        solved = [result for _, result in points]
        results = list(map(self._series.trusted, solved))
        table = pandas.DataFrame({self._aim.name: figures, "status": [result.status for result in results]})
        for column, name in (("build", "cost"), ("bound", "bound"), ("gap", "gap")):
            table[column] = np.array([getattr(result, name) for result in results], dtype=float)
        table["proved"] = proofs(results)
        stretches = zip([*figures[1:], -self._step], figures, strict=False)
        table["complete"] = table.proved & np.array(
            [self._is_answered(*stretch) for stretch in stretches], dtype=bool
        )
        table["seconds"] = [result.seconds for result in results]
        return study_from(self._series, table, solved, partial(plot_front, self._aim.label))
