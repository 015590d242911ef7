"""Solving the cases of a study in turn, within one time limit. They share cuts, columns and layouts."""

import contextlib
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from wfcr.core.judge.check import check
from wfcr.core.judge.findings import relative_gap
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.run.progress import Progress
from wfcr.core.support import clock
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputWarning, number
from wfcr.io.write.display import is_in_notebook, show_line
from wfcr.io.write.summary import amount, percent
from wfcr.jobs.job import Job
from wfcr.methods import make_method
from wfcr.result import Result
from wfcr.solvers.proof.inheritance import Inheritance
from wfcr.studies.questions.case_files import CaseFiles, for_case

Edges = frozenset[tuple[int, int]]
_OF_A_JOB = ("gap", "threads", "seed", "iterations", "warm_start")
_OF_A_STUDY = ("verbose", "results")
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


class StudyCase(NamedTuple):
    """One problem of a study, with what earlier cases tell of it.

    ``fits`` picks the layouts that may be valid in it, and ``draft`` is its start if none is.
    """

    problem: Problem
    fits: Callable[[Met], bool] = lambda met: True
    draft: Result | None = None
    floor: float | None = None  # a bound that another case has proved for this one


def edges_of(layout: Layout) -> Edges:
    """Its links and ties, whichever way they run."""
    return frozenset((min(pair), max(pair)) for pair in layout.pairs.tolist())


def is_proved(result: Result) -> bool:
    """Whether a result leaves nothing open."""
    return result.status in ("optimal", "infeasible")


class Series:
    """The solves of one study, which asks a ``question`` of a ``problem``.

    With ``narrows``, every case is that farm with more rules. After Ctrl-C, ``interrupted`` is set. Once a
    bound has proved false, ``is_refuted`` is, and no case keeps one.
    """

    def __init__(
        self,
        method: Method | str,
        time_limit: float | None,
        settings: Document,
        problem: Problem,
        question: object,
        narrows: bool = False,
    ) -> None:
        self._began = time.monotonic()
        self._job = {key: settings[key] for key in _OF_A_JOB if key in settings}
        options = {key: value for key, value in settings.items() if key not in (*_OF_A_JOB, *_OF_A_STUDY)}
        self._method = make_method(method, options)
        self._verbose = settings.get("verbose", sys.stderr.isatty() or is_in_notebook())
        self._limit = math.inf
        if time_limit not in (None, math.inf):
            self._limit = number(time_limit, "the time limit", positive=True)
        self._files = CaseFiles(settings.get("results"), problem, question)
        self.inheritance = Inheritance(narrows)
        self._met: dict[tuple[str, ...], dict[object, Met]] = {}  # by the names of the nodes
        self._numbers: dict[Result, int] = {}  # of each case that was solved
        self._reserve: float | None = None
        self._progress: Progress | None = None
        self.doing = ""
        self.interrupted = False
        self.is_refuted = False

    @property
    def seconds_left(self) -> float:
        return self._limit - (time.monotonic() - self._began)

    @property
    def share_left(self) -> float:
        return 1.0 if self._limit == math.inf else self.seconds_left / self._limit

    @property
    def is_over(self) -> bool:
        return self.interrupted or self.seconds_left <= 0

    def vet(self, problems: Iterable[Problem]) -> None:
        """Refuse now what a later case would refuse."""
        for problem in problems:
            Job(problem, for_case(self._method, 1, problem), {}, **self._job)

    def warn(self, message: str) -> None:
        """Warn the caller of the study."""
        warnings.warn(message, InputWarning, stacklevel=4)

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

    def solve_all(self, count: int, case_of: Callable[[int], StudyCase], results: list[Result]) -> None:
        """Fill ``results``, which so keeps what it has on Ctrl-C. Spare time goes to the open cases."""
        for place in range(count):
            if place and self.seconds_left <= 0:
                self.warn(f"time ran out after {place:,} of {count:,} cases")
                return
            self.doing = f"case {place + 1} of {count}"
            results.append(self.solve(case_of(place), count - place, place + 1))
            if self.interrupted:
                return
        waiting = [place for place, result in enumerate(results) if not is_proved(result)]
        for done, place in enumerate(waiting):
            before = results[place]
            cases_left = len(waiting) - done
            has_time = self.seconds_left / cases_left > _WORTH_A_RETRY * before.seconds
            ran_out = before.seconds >= (before.options["time_limit"] or math.inf)
            if has_time and ran_out:
                self.doing = f"case {place + 1} of {count}, again"
                results[place] = self.solve(
                    case_of(place)._replace(floor=before.bound), cases_left, place + 1
                )
            if self.interrupted:
                return

    def solve(self, case: StudyCase, cases_left: float, case_number: int | None = None) -> Result:
        """Solve a case, and write its file. Cases are numbered in turn, unless a number is given."""
        if case_number is None:
            case_number = 1 + max(self._numbers.values(), default=0)
        problem = case.problem
        inheritance = self.inheritance
        start: Layout | Result | None = case.draft if case.draft and case.draft.links else None
        with self._until_the_end():
            start = self._best_start(case) or start
        method = for_case(self._method, case_number, problem)
        job = Job(problem, method, {}, self._seconds(cases_left), start=start, **self._job)
        inheritance.floor = -math.inf if case.floor is None or self.is_refuted else case.floor
        self._progress = job.inherit(inheritance)
        result = job.search() if inheritance.narrows else job.run()
        self.interrupted |= result.interrupted
        self._keep(result, case_number, is_refuted=bool(self._progress.refutation))
        if result.layout is not None:
            self.meet(problem, result.layout, result.cost)
        with self._until_the_end():
            while inheritance.layouts and not self.is_over:
                self.meet(problem, inheritance.layouts.pop())
        inheritance.layouts.clear()
        return result

    def trusted(self, result: Result) -> Result:
        """The result, without its claims if any case has refuted a bound."""
        if not self.is_refuted or (result.bound is None and not is_proved(result)):
            return result
        return replace(
            result,
            status="feasible" if result.links else "unknown",
            bound=None,
            trace=[step._replace(bound=None) for step in result.trace if step.source],
            message="another case has shown a bound of this method to be false",
        )

    def file_of(self, result: Result) -> str | None:
        """The name of the file that holds a result, if there is one."""
        return self._files.name_of(self._numbers[result])

    def _keep(self, result: Result, case_number: int, is_refuted: bool) -> None:
        self._numbers = {
            earlier: number for earlier, number in self._numbers.items() if number != case_number
        }
        self._numbers[result] = case_number
        is_news = is_refuted and not self.is_refuted
        self.is_refuted |= is_refuted
        to_save = list(self._numbers) if is_news else [result]
        for changed in to_save:
            self._files.save(self._numbers[changed], self.trusted(changed))

    @contextlib.contextmanager
    def _until_the_end(self) -> Iterator[None]:
        """For checks between the cases, which may need a solver."""
        with contextlib.suppress(clock.OutOfTime), clock.until(self._began + self._limit):
            yield

    def meet(self, problem: Problem, layout: Layout, cost: float | None = None) -> None:
        """Remember a layout, as a start for later cases."""
        met = self._met.setdefault(problem.names, {})
        key = layout.successor.tobytes(), layout.ties
        if key not in met or cost is not None:
            met[key] = Met(check(problem, layout).cost if cost is None else cost, edges_of(layout), layout)

    def _best_start(self, case: StudyCase) -> Layout | None:
        """Of the cheapest layouts that were met and of the latest, the one that is cheapest in this case."""
        fitting = [met for met in self._met.get(case.problem.names, {}).values() if case.fits(met)]
        layouts = [met.layout for met in sorted(fitting, key=lambda met: met.cost)[:_STARTS_CHECKED]]
        if self.inheritance.narrows:  # the costs stay, so the first valid one will do
            layouts = list(
                islice((layout for layout in layouts if not check(case.problem, layout).faults), 1)
            )
        else:
            layouts += [met.layout for met in fitting[-_STARTS_CHECKED:]]
        if case.draft is not None and case.draft.layout is not None:
            layouts.append(case.draft.layout)
        costs = [check(case.problem, layout).cost for layout in layouts]
        if min(costs, default=math.inf) < math.inf:
            return layouts[costs.index(min(costs))]
        return None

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
