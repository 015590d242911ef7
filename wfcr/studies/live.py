"""What-if questions in turn: each change is solved in the background, from the last layout."""

import math
import threading
import time
from collections.abc import Callable, Sequence

from wfcr.core.judge.bill import link_name
from wfcr.core.judge.findings import UNSOLVED
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support import clock
from wfcr.core.support.errors import InputError, one_of
from wfcr.io.write.summary import amount, headline
from wfcr.jobs.again import job_from
from wfcr.result import Result

_QUIET_SECONDS = 0.25  # between two reports of a bound


class Changes:
    """``problem`` and ``result`` change only when a change has a layout. Nodes go by their names."""

    def __init__(self, start: Problem | Result, method: Method | str, time_limit: float | None) -> None:
        if not isinstance(start, Problem | Result):
            raise InputError(f"a map needs a wfcr.Problem or a result, not {start!r:.60}")
        self.result = start if isinstance(start, Result) else Result(start, UNSOLVED)
        self.problem, self._method, self._time_limit = self.result.problem, method, time_limit
        job_from(None, self.problem, method, time_limit=time_limit)  # refuse now what each change would
        self._history: list[Result] = []
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self._show(headline(self.result), is_busy=False)
        if not self.result.links:
            self._solve("", lambda problem: problem)

    def move(self, node: str | int, to: Sequence[float]) -> None:
        """Put a turbine or a substation at a point of the farm's plane."""
        number = self._number(node)

        def moved(problem: Problem) -> Problem:
            nodes = problem.nodes.copy()
            nodes[number] = to
            return problem.replace(
                turbines=nodes[: problem.turbine_count], substations=nodes[problem.turbine_count :]
            )

        metres = math.dist(self.problem.nodes[number], to)
        self._solve(f"moving {self.problem.node_label(number)} by {metres:,.0f} m", moved)

    def forbid(self, first: str | int, second: str | int) -> None:
        self._rule("forbidding", "forbidden_links", first, second)

    def require(self, first: str | int, second: str | int) -> None:
        self._rule("requiring", "required_links", first, second)

    def release(self, first: str | int, second: str | int) -> None:
        """The link is no longer forbidden or required."""
        self._rule("releasing", None, first, second)

    def undo(self) -> None:
        self.stop()
        if self._history:
            self.result = self._history.pop()
            self.problem = self.result.problem
            self._show(f"undone: {headline(self.result)}", is_busy=False)

    def stop(self) -> None:
        """End the search, and keep its best layout."""
        self._stop.set()
        self.wait()

    def wait(self) -> Result:
        """The result, once the search has ended."""
        if self._thread is not None:
            self._thread.join()
        return self.result

    def _show(self, status: str, is_busy: bool) -> None:
        self.status, self.busy, self.can_undo = status, is_busy, bool(self._history)

    def _number(self, node: str | int) -> int:
        return self.problem.node_numbers[one_of(str(node), self.problem.names, "node")]

    def _rule(self, doing: str, argument: str | None, first: str | int, second: str | int) -> None:
        link = [self.problem.names[self._number(end)] for end in (first, second)]

        def ruled(problem: Problem) -> Problem:
            lists = {
                name: [own for own in getattr(problem, name) if set(own) != set(link)]
                + [link] * (name == argument)
                for name in ("forbidden_links", "required_links")
            }
            return problem.replace(**lists)

        self._solve(f"{doing} {link_name(*link)}", ruled)

    def _solve(self, doing: str, changed: Callable[[Problem], Problem]) -> None:
        self.stop()
        before, shown_at = self.result, 0.0

        def see(result: Result, is_busy: bool = True) -> None:
            nonlocal shown_at
            is_news = result.cost != self.result.cost or time.monotonic() > shown_at + _QUIET_SECONDS
            if result.links and (is_news or not is_busy):
                self._history += [before] * (self.result is before and bool(before.links))
                self.problem, self.result, shown_at = result.problem, result, time.monotonic()
                self._show(_account(doing, before, result) + "; searching" * is_busy, is_busy)
            elif not is_busy:
                refuse("it was stopped" if self._stop.is_set() else result.message)

        def refuse(cause: str) -> None:
            self._show(
                f"{doing or 'this farm'} has no layout: {cause}"
                + "; the last one stays" * bool(before.links),
                False,
            )

        def search() -> None:
            clock.stop_on(self._stop)
            try:
                see(job.search(), is_busy=False)
            except InputError as error:
                refuse(str(error))

        try:
            job = job_from(before.layout, changed(self.problem), self._method, time_limit=self._time_limit)
        except InputError as error:
            refuse(str(error))
            return
        job.watch(see)
        self._stop = threading.Event()
        self._show(f"{doing or 'solving'}: searching", is_busy=True)
        self._thread = threading.Thread(target=search, daemon=True)
        self._thread.start()


def _account(doing: str, before: Result, result: Result) -> str:
    if before.cost is None or result.cost is None:
        return headline(result)
    change = result.cost - before.cost
    share = f" ({change / abs(before.cost):+.2%})" if before.cost else ""
    return f"{doing} {'saves' if change < 0 else 'costs'} {amount(abs(change))}{share}: {headline(result)}"
