"""What-if questions in turn: each edit is solved in the background, from the last layout."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from wfcr.core.judge.findings import UNSOLVED
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.together import doubts_of
from wfcr.core.run.method import Method
from wfcr.core.support import clock
from wfcr.core.support.errors import InputError
from wfcr.io.write.summary import headline
from wfcr.jobs.again import job_from
from wfcr.jobs.remarks import remarks_on
from wfcr.result import Result
from wfcr.studies.live import edits
from wfcr.studies.live.edits import Edit

_QUIET_SECONDS = 0.25  # between two reports of a bound
_GRACE = 3.0  # seconds after Stop, in which each edit may still get its first layout
_POLL_SECONDS = 0.05


@dataclass(eq=False)
class _Version:
    """The farm after an edit, which led here from ``previous``. Undo goes back along that chain."""

    result: Result
    doing: str = ""
    previous: "_Version | None" = None
    seconds_owed: float = 0.0  # of its time limit, if a later edit cut its search short

    def account(self) -> str:
        if self.previous is None or self.previous.result.cost is None:
            return headline(self.result)
        return f"{self.doing} {edits.price_text(self.previous.result, self.result)}: {headline(self.result)}"


@dataclass(eq=False)
class _Search:
    """The search of an edit; or without one, of the present version again.

    It has a ``version`` from its first layout on. One that ``is_hurried`` ends there.
    """

    edit: Edit | None
    seconds: float
    version: _Version | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    is_hurried: bool = False
    is_stopped_by_user: bool = False
    is_withdrawn: bool = False

    def hurry(self) -> None:
        self.is_hurried = True
        if self.version is not None and self.version.result.links:
            self.stop.set()


class Changes:
    """Edits wait in a queue, and each gets a layout of its own before the next begins.

    ``problem`` and ``result`` change only when an edit has a layout. A search that an edit cut short goes
    on if that edit is refused or undone. Nodes go by their names.
    """

    def _begin(self, start: Problem | Result, method: Method | str, time_limit: float | None) -> None:
        """In place of a constructor, which a widget's own would call without arguments."""
        if not isinstance(start, Problem | Result):
            raise InputError(f"a map needs a wfcr.Problem or a result, not {start!r:.60}")
        self._present = _Version(start if isinstance(start, Result) else Result(start, UNSOLVED))
        self._method = method
        job_from(None, self.problem, method, time_limit=time_limit)  # refuse now what each edit would
        self._time_limit = math.inf if time_limit is None else float(time_limit)
        self._searches: deque[_Search] = deque()  # the first is running
        self._refusals: list[str] = []
        self._was_undone = False
        self._changing = threading.RLock()
        self._idle = threading.Event()
        self._idle.set()
        self._is_closed = False
        with self._changing:
            if not self.result.links:
                self._enqueue(_Search(None, self._time_limit, self._present))
            self._tell()

    @property
    def result(self) -> Result:
        return self._present.result

    @property
    def problem(self) -> Problem:
        return self.result.problem

    def move(self, node: str | int, to: Sequence[float]) -> None:
        """Put a turbine or a substation at a point of the farm's plane, or at a longitude and latitude."""
        self._add(edits.move(self.problem, node, to))

    def forbid(self, first: str | int, second: str | int) -> None:
        """No cable may join these two nodes."""
        self._add(edits.rule(self.problem, "forbidding", "forbidden_links", first, second))

    def require(self, first: str | int, second: str | int) -> None:
        """A cable must join these two nodes."""
        self._add(edits.rule(self.problem, "requiring", "required_links", first, second))

    def release(self, first: str | int, second: str | int) -> None:
        """The link between these two nodes is neither forbidden nor required."""
        self._add(edits.rule(self.problem, "releasing", None, first, second))

    def undo(self) -> None:
        """Take back the last edit, whether it is solved, being solved or still waiting."""
        with self._changing:
            unsolved = [search for search in self._active() if search.version is None]
            if unsolved:
                withdrawn = unsolved[-1:]
            elif self._present.previous is not None:
                withdrawn = self._active()
                self._present = self._present.previous
            else:
                return
            for search in withdrawn:
                search.is_withdrawn = True
                search.stop.set()
            self._refusals = []
            self._was_undone = True
            self._resume_if_owed()
            self._tell()
            is_over = not self._active()
        if is_over:
            self._wait_for(withdrawn)

    def stop(self) -> None:
        """End the search, and keep its best layout. Edits that wait still get a quick first one."""
        with self._changing:
            searches = list(self._searches)
            self._present.seconds_owed = 0.0
            for search in searches:
                search.is_stopped_by_user = True
                search.hurry()
        self._wait_for(searches)

    def wait(self) -> Result:
        """The result, once every edit is solved. Ctrl-C stops the search, and keeps its best layout."""
        try:
            while not self._idle.wait(_POLL_SECONDS):  # not every system interrupts a long wait
                pass
        except KeyboardInterrupt:
            self.stop()
        return self.result

    def close(self) -> None:
        """End the search at once, and take no more edits."""
        with self._changing:
            self._is_closed = True
            for search in self._searches:
                search.stop.set()
        self._idle.wait()

    def _show(self, status: str, is_busy: bool, can_undo: bool) -> None:
        self.status = status
        self.busy = is_busy
        self.can_undo = can_undo

    def _refuse(self, refusal: str) -> None:
        """It stands above the cost and the gap until the next edit."""
        with self._changing:
            self._refusals.append(refusal)
            self._tell()

    def _tell(self) -> None:
        with self._changing:
            active = self._active()
            waiting = [search.edit.doing for search in active if search.edit and search.version is None]
            news = f"undone: {headline(self.result)}" if self._was_undone else self._present.account()
            if waiting:
                news += f"; searching, with {', '.join(waiting)} to come"
            elif active:
                news += "; searching"
            can_undo = self._present.previous is not None or bool(waiting)
            self._show("\n".join([*self._refusals, news, *self._doubts()]), bool(active), can_undo)

    def _doubts(self) -> Iterator[str]:
        """What `solve` would warn of."""
        outside = self.problem.seabed.doubt if self.problem.seabed else ""
        for doubt in filter(None, (outside, *doubts_of(self.problem), *remarks_on(self.result))):
            yield f"warning: {doubt}"

    def _active(self) -> list[_Search]:
        return [search for search in self._searches if not search.is_withdrawn]

    def _wait_for(self, searches: list[_Search]) -> None:
        for search in searches:
            deadline = time.monotonic() + _GRACE
            while self._is_queued(search) and not self._idle.wait(_POLL_SECONDS):
                if time.monotonic() > deadline:
                    search.stop.set()

    def _is_queued(self, search: _Search) -> bool:
        with self._changing:
            return search in self._searches

    def _add(self, edit: Edit) -> None:
        with self._changing:
            if self._is_closed:
                raise InputError("this map is closed")
            if all(search.version is not None for search in self._active()):
                self._refusals = []
            self._was_undone = False
            for search in self._searches:
                search.hurry()
            self._enqueue(_Search(edit, self._time_limit))
            self._tell()

    def _enqueue(self, search: _Search) -> None:
        self._searches.append(search)
        if self._idle.is_set():
            self._idle.clear()
            threading.Thread(target=self._work, daemon=True).start()

    def _resume_if_owed(self) -> None:
        present = self._present
        if present.seconds_owed > 0 and not self._active() and not self._is_closed:
            self._enqueue(_Search(None, present.seconds_owed, present))
            present.seconds_owed = 0.0

    def _work(self) -> None:
        while True:
            search = self._searches[0]
            began = time.monotonic()
            try:
                if not search.stop.is_set():
                    self._solve(search)
            except Exception as error:  # no thread would hear of it
                self._give_up(search, str(error) if isinstance(error, InputError) else repr(error))
            with self._changing:
                self._searches.popleft()
                version = search.version
                was_cut_short = search.stop.is_set() and not search.is_stopped_by_user
                if version and was_cut_short and version.result.status == "feasible":
                    version.seconds_owed = search.seconds - (time.monotonic() - began)
                if not search.is_stopped_by_user:
                    self._resume_if_owed()
                self._tell()
                if not self._searches:
                    self._idle.set()
                    return

    def _solve(self, search: _Search) -> None:
        before = self.result
        shown_at = 0.0

        def see(result: Result) -> None:
            nonlocal shown_at
            is_news = search.version is None or result.cost != self.result.cost
            if result.links and (is_news or time.monotonic() > shown_at + _QUIET_SECONDS):
                self._adopt(search, result)
                shown_at = time.monotonic()

        clock.stop_on(search.stop)
        if search.edit is None:
            job = job_from(None, before.problem, self._method, time_limit=search.seconds)
            job.go_on_from(before)
        else:
            problem = search.edit.apply(before.problem)
            job = job_from(before.layout, problem, self._method, time_limit=search.seconds)
        job.watch(see)
        result = job.search()
        if result.links:
            self._adopt(search, result)
        else:
            self._give_up(search, "it was stopped first" if search.stop.is_set() else result.message)

    def _adopt(self, search: _Search, result: Result) -> None:
        with self._changing:
            if search.is_withdrawn:
                return
            if search.version is None and search.edit is not None:
                search.version = _Version(result, search.edit.doing, self._present)
                self._present = search.version
            self._present.result = result
            if search.is_hurried:
                search.stop.set()
            self._tell()

    def _give_up(self, search: _Search, cause: str) -> None:
        if not search.is_withdrawn:
            subject = search.edit.doing if search.edit else "this farm"
            stays = "; the last one stays" if self.result.links else ""
            self._refuse(f"{subject} has no layout: {cause}{stays}")
