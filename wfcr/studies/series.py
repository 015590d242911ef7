"""Solving the cases of a study in turn, within one time limit. They share cuts, columns and layouts."""

import contextlib
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from wfcr.core.judge.check import check
from wfcr.core.judge.findings import relative_gap
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.run.progress import Progress
from wfcr.core.support.errors import InputWarning, number
from wfcr.io.write.display import is_in_notebook, show_line
from wfcr.io.write.summary import amount, percent
from wfcr.jobs.job import Job
from wfcr.result import Result
from wfcr.solvers.proof.inheritance import Inheritance

Edges = frozenset[tuple[int, int]]
_OF_A_JOB = ("gap", "threads", "seed", "iterations", "warm_start")
_LEAST_SECONDS = 0.05  # for a first layout
_INSTANT = 1e-3  # seconds, for a case that inherits its layout and its bound
_MOST_SHARES = 5  # a hard case may take so many even shares of the time,
_RESERVE = 0.5  # if each later case keeps so much of its own
_WORTH_A_RETRY = 1.5  # times the seconds that a case has had
_STARTS_CHECKED = 12


class Met(NamedTuple):
    """A layout, and its cost in the case that found it."""

    cost: float
    edges: Edges
    layout: Layout


class Case(NamedTuple):
    """``fits`` picks the layouts that may be valid in it, and ``draft`` is its start if none is."""

    problem: Problem
    fits: Callable[[Met], bool] = lambda met: True
    draft: Result | None = None
    floor: float | None = None  # a bound that another case has proved for this one


def edges_of(layout: Layout) -> Edges:
    """Its links and ties, whichever way they run."""
    return frozenset((min(pair), max(pair)) for pair in layout.pairs.tolist())


def is_proved(result: Result) -> bool:
    return result.status in ("optimal", "infeasible")


class Series:
    """With ``narrows``, every case is one farm with more rules. After Ctrl-C, ``interrupted`` is set."""

    def __init__(
        self, method: Method | str, time_limit: float | None, settings: dict[str, Any], narrows: bool = False
    ) -> None:
        self._method = method
        self._job = {key: settings[key] for key in _OF_A_JOB if key in settings}
        self._options = {key: value for key, value in settings.items() if key not in (*_OF_A_JOB, "verbose")}
        self._verbose = settings.get("verbose", sys.stderr.isatty() or is_in_notebook())
        self._began = time.monotonic()
        self._limit = math.inf
        if time_limit not in (None, math.inf):
            self._limit = number(time_limit, "the time limit", positive=True)
        self.inheritance = Inheritance(narrows)
        self._met: dict[tuple[str, ...], dict[object, Met]] = {}  # by the names of the nodes
        self._reserve: float | None = None
        self._progress: Progress | None = None
        self.doing = ""
        self.interrupted = False

    @property
    def seconds_left(self) -> float:
        return self._limit - (time.monotonic() - self._began)

    @property
    def share_left(self) -> float:
        return 1.0 if self._limit == math.inf else self.seconds_left / self._limit

    @property
    def is_over(self) -> bool:
        return self.interrupted or self.seconds_left <= 0

    def vet(self, problems: Sequence[Problem]) -> None:
        """Refuse now what the last case would refuse."""
        for problem in problems:
            Job(problem, self._method, self._options, **self._job)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Shows the progress, and ends quietly on Ctrl-C."""
        with show_line(self._line) if self._verbose else contextlib.nullcontext(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*it serves as a draft", InputWarning)
            try:
                yield
            except KeyboardInterrupt:
                self.interrupted = True
            self._progress = None
            self.doing = "interrupted" if self.interrupted else "done"

    def solve_all(self, count: int, case_of: Callable[[int], Case], results: list[Result]) -> None:
        """Fill ``results``, which so keeps what it has on Ctrl-C. Spare time goes to the open cases."""
        for place in range(count):
            self.doing = f"case {place + 1} of {count}"
            results.append(self.solve(case_of(place), count - place))
            if self.interrupted:
                return
        waiting = [place for place, result in enumerate(results) if not is_proved(result)]
        for done, place in enumerate(waiting):
            case, before, left = case_of(place), results[place], len(waiting) - done
            has_time = self.seconds_left / left > _WORTH_A_RETRY * before.seconds
            ran_out = before.seconds >= (before.options["time_limit"] or math.inf)
            if has_time and ran_out:
                self.doing = f"case {place + 1} of {count}, again"
                results[place] = self.solve(case._replace(floor=before.bound), left)
            if self.interrupted:
                return

    def solve(self, case: Case, cases_left: float) -> Result:
        problem, inheritance = case.problem, self.inheritance
        start = self._best_start(case) or (case.draft if case.draft and case.draft.links else None)
        job = Job(problem, self._method, self._options, self._seconds(cases_left), start=start, **self._job)
        inheritance.floor = -math.inf if case.floor is None else case.floor
        self._progress = job.inherit(inheritance)
        result = job.search() if inheritance.narrows else job.run()
        self.interrupted |= result.interrupted
        if result.layout is not None:
            self.meet(problem, result.layout, result.cost)
        while inheritance.layouts and not self.interrupted:
            self.meet(problem, inheritance.layouts.pop())
        return result

    def meet(self, problem: Problem, layout: Layout, cost: float | None = None) -> None:
        met = self._met.setdefault(problem.names, {})
        if (key := (layout.successor.tobytes(), layout.ties)) not in met or cost is not None:
            met[key] = Met(check(problem, layout).cost if cost is None else cost, edges_of(layout), layout)

    def _best_start(self, case: Case) -> Layout | None:
        """Of the cheapest layouts that were met and of the latest, the one that is cheapest in this case."""
        fitting = [met for met in self._met.get(case.problem.names, {}).values() if case.fits(met)]
        layouts = [met.layout for met in sorted(fitting, key=lambda met: met.cost)[:_STARTS_CHECKED]]
        if self.inheritance.narrows:  # the costs stay, so the first valid one will do
            layouts = list(islice((own for own in layouts if not check(case.problem, own).faults), 1))
        else:
            layouts += [met.layout for met in fitting[-_STARTS_CHECKED:]]
        if case.draft is not None and case.draft.layout is not None:
            layouts.append(case.draft.layout)
        costs = [check(case.problem, layout).cost for layout in layouts]
        return layouts[costs.index(min(costs))] if min(costs, default=math.inf) < math.inf else None

    def _seconds(self, cases_left: float) -> float | None:
        if (left := self.seconds_left) == math.inf:
            return None
        even = left / cases_left
        self._reserve = min(self._reserve or math.inf, _RESERVE * even)
        generous = min(_MOST_SHARES * even, left - self._reserve * (cases_left - 1))
        return max(_INSTANT if self.inheritance.narrows else _LEAST_SECONDS, even, generous)

    def _line(self) -> str:
        line = f"{time.monotonic() - self._began:7.1f} s  {self.doing}"
        if (progress := self._progress) is None:
            return line
        cost = progress.cost if progress.layout else None
        bound = None if progress.bound == math.inf else progress.bound
        return f"{line}: cost {amount(cost)}, gap {percent(relative_gap(cost, bound))}"
