"""`solve`, and how methods chain."""

import contextlib
import dataclasses
import math
import os
import time
import warnings
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from wfcr.core import result as core
from wfcr.core.budget import Budget
from wfcr.core.check import check
from wfcr.core.errors import InputError, InputWarning, number, whole
from wfcr.core.layout import Layout
from wfcr.core.options import Options
from wfcr.core.problem import Problem
from wfcr.core.progress import Progress
from wfcr.core.rules import rules_in_use, why_infeasible
from wfcr.io.display import show_progress
from wfcr.io.result_file import layout_from_links, versions
from wfcr.io.writing import ensure_writable
from wfcr.methods import Method, find_method
from wfcr.result import Result, output_format, read_result

FAILURE = "the method failed"
_WARM_START_SHARE = 0.25
_BOUND_SAVE_SECONDS = 30


def solve(
    problem: Problem,
    method: str = "exact",
    *,
    time_limit: float | None = 60,
    gap: float = 1e-4,
    threads: int = 1,
    seed: int = 0,
    iterations: int | None = None,
    start: Result | str | os.PathLike[str] | None = None,
    warm_start: str | None = None,
    out: str | os.PathLike[str] | None = None,
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Find a layout for ``problem``; `wfcr methods` lists the methods and their ``options``.

    The job ends after ``time_limit`` seconds or so many ``iterations``, or when the layout is proved
    to be within ``gap`` of the cheapest. It starts from the result ``start``, or from what the method
    ``warm_start`` finds ("none" for neither). The file ``out`` always holds the best layout so far.
    After Ctrl-C or a solver's failure, that layout is returned.
    """
    job = Job(problem, method, options, time_limit, gap, threads, seed, iterations, start, warm_start)
    return job.run(out, verbose)


def exact(problem: Problem, budget: Budget, start: Layout | None, options: Options) -> core.Result:
    """The exact search, with matheuristics supplying its layouts."""
    from wfcr.matheuristics.bends import solve_bent
    from wfcr.matheuristics.supply import Supply
    from wfcr.solvers.exact import prove

    if problem.bends:
        return solve_bent(problem, budget, start)
    return prove(problem, budget, Supply(problem, budget, start))


class Job:
    """One call of `solve`. All input is checked when it is made, before any time is spent."""

    def __init__(
        self,
        problem: Problem,
        method: str,
        options: dict[str, Any],
        time_limit: float | None = 60,
        gap: float = 1e-4,
        threads: int = 1,
        seed: int = 0,
        iterations: int | None = None,
        start: Result | str | os.PathLike[str] | None = None,
        warm_start: str | None = None,
        started: float | None = None,
    ) -> None:
        started = time.monotonic() if started is None else started
        if not isinstance(problem, Problem):
            raise InputError(f"solve needs a wfcr.Problem, such as wfcr.read gives, not {problem!r:.60}")
        self._problem, self._method = problem, find_method(method)
        self._options = self._method.options(options)
        self._method.refuse_other_rules(rules_in_use(problem))
        limit = (
            None if time_limit in (None, math.inf) else number(time_limit, "the time limit", positive=True)
        )
        if (gap := number(gap, "the gap")) >= 1:
            raise InputError(f"the gap is a fraction below 1, such as 0.01 for 1%, not {gap:g}")
        deadline = started + (limit or math.inf)
        self._budget = Budget(
            Progress(problem, gap, started, deadline),
            deadline,
            None if iterations is None else whole(iterations, "the number of iterations"),
            whole(threads, "the number of threads"),
            whole(seed, "the seed", least=0),
        )
        self._start = None if start is None else _start_layout(problem, start)
        self._first: Method | None = None
        if (first := warm_start or (self._method.warm_start if start is None else None)) not in (
            None,
            "none",
        ):
            self._first = find_method(str(first))
            if warm_start:
                self._first.refuse_other_rules(rules_in_use(problem))
        budget = self._budget
        self._settings: dict[str, Any] = {"time_limit": limit, "gap": gap, "threads": budget.threads}
        self._settings |= {"iterations": budget.iterations, "warm_start": warm_start}
        self._settings |= {name: _plain(value) for name, value in vars(self._options).items()}

    def run(self, out: str | os.PathLike[str] | None = None, verbose: bool = False) -> Result:
        progress, interrupted = self._budget.progress, False
        if out is not None:
            if output_format(out) != "json":
                raise InputError(f"{out}: the running result is a .json file; export other formats from it")
            ensure_writable(out)
            progress.on_change = self._saver(out)
        try:
            with (
                show_progress(progress) if verbose else contextlib.nullcontext(),
                threadpool_limits(1, "blas"),
            ):
                self._search()
        except KeyboardInterrupt:
            interrupted = True
        except InputError:
            raise
        except Exception as error:
            progress.message = f"{FAILURE}: {type(error).__name__}: {error}"
            warnings.warn(progress.message, RuntimeWarning, stacklevel=3)
        result = self._result(interrupted)
        # An empty result must not replace the layout of an earlier run.
        if out is not None and (result.layout or result.status == "infeasible" or not os.path.exists(out)):
            _save(result, out)
        return result

    def _search(self) -> None:
        problem, budget, progress = self._problem, self._budget, self._budget.progress
        if (reason := why_infeasible(problem)) is not None:
            progress.message = reason
            progress.raise_bound(math.inf)
            return
        # A layout that the user's own model has not yet accepted must not become the result.
        early = (
            progress
            if getattr(self._options, "model", None) is None
            else Progress(problem, deadline=budget.deadline)
        )
        if self._start is not None:
            early.offer(self._start, "start")
        if self._first is not None:
            part = dataclasses.replace(budget.share(_WARM_START_SHARE), progress=early)
            self._first.load()(problem, part, self._start, self._first.options({}))
            progress.iterations = 0
        if not progress.settled and not budget.expired:
            self._method.load()(problem, budget, early.layout or early.draft, self._options)
        if progress.layout is None and not progress.message:
            progress.message = (
                "no layout keeps all the rules" if progress.settled else "no valid layout was found"
            )
            if progress.draft is not None and not progress.settled:
                progress.message += (
                    f"; in the last attempt, {check(problem, progress.draft).faults[0].message}"
                )

    def _result(self, interrupted: bool = False) -> Result:
        found = self._budget.progress.result()
        fields: dict[str, Any] = vars(found) | {"method": self._method.name, "options": self._settings}
        fields |= {"seed": self._budget.seed, "versions": versions(), "interrupted": interrupted}
        return Result(**fields)

    def _saver(self, out: str | os.PathLike[str]) -> Callable[[core.Step], None]:
        last_saved = 0.0

        def save(step: core.Step) -> None:
            nonlocal last_saved
            if step.source or (step.cost is not None and step.seconds > last_saved + _BOUND_SAVE_SECONDS):
                _save(self._result(), out)
                last_saved = step.seconds

        return save


def _save(result: Result, out: str | os.PathLike[str]) -> None:
    """A full disk must not end the run, nor keep its result from the caller."""
    try:
        result.save(out)
    except InputError as error:
        warnings.warn(str(error), RuntimeWarning, stacklevel=2)


def _start_layout(problem: Problem, start: Result | str | os.PathLike[str]) -> Layout:
    label = "the start" if isinstance(start, Result) else str(start)
    result = start if isinstance(start, Result) else read_result(start)
    if not result.links:
        raise InputError(f"{label} holds no layout")
    try:
        layout = layout_from_links(problem, result.links)
    except InputError as error:
        raise InputError(f"{label} does not fit this farm: {error}") from None
    if faults := check(problem, layout).faults:
        message = f"{label} is no valid layout here ({faults[0].message}); it serves as a draft"
        warnings.warn(message, InputWarning, stacklevel=4)
    return layout


def _plain(value: Any) -> Any:
    """An option as it can be stored: a user's function or model leaves only its name."""
    if value is None or isinstance(value, str | int | float):
        return value
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
