"""What-if questions in turn: each edit is solved in the background, from the last layout."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence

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
from wfcr.studies import edits
from wfcr.studies.edits import Edit

_QUIET_SECONDS = 0.25  # between two reports of a bound
_GRACE = 3.0  # seconds after Stop, in which each edit may still get its first layout
_GLANCE = 0.05  # seconds


class _Turn:
    """The search of one edit. One that is ``hurried`` ends at its first layout."""

    def __init__(self, edit: Edit) -> None:
        self.edit = edit
        self.stop = threading.Event()
        self.is_hurried = self.has_layout = self.is_withdrawn = False

    def hurry(self) -> None:
        self.is_hurried = True
        if self.has_layout:
            self.stop.set()


class Changes:
    """Edits wait in a queue, and each gets a layout of its own before the next begins.

    ``problem`` and ``result`` change only when an edit has a layout. Nodes go by their names.
    """

    def _begin(self, start: Problem | Result, method: Method | str, time_limit: float | None) -> None:
        """In place of a constructor, which a widget's own would call without arguments."""
        if not isinstance(start, Problem | Result):
            raise InputError(f"a map needs a wfcr.Problem or a result, not {start!r:.60}")
        self.result = start if isinstance(start, Result) else Result(start, UNSOLVED)
        self.problem = self.result.problem
        self._method = method
        self._time_limit = time_limit
        job_from(None, self.problem, method, time_limit=time_limit)  # refuse now what each edit would
        self._history: list[Result] = []
        self._turns: deque[_Turn] = deque()  # the first is being solved
        self._refusals: list[str] = []
        self._changing = threading.RLock()
        self._idle = threading.Event()
        self._idle.set()
        self._is_closed = False
        self._tell(headline(self.result))
        if not self.result.links:
            self._add(Edit("", lambda problem: problem))

    def move(self, node: str | int, to: Sequence[float]) -> None:
        """Put a turbine or a substation at a point of the farm's plane, or at a longitude and latitude."""
        self._add(edits.move(self.problem, node, to))

    def forbid(self, first: str | int, second: str | int) -> None:
        self._add(edits.rule(self.problem, "forbidding", "forbidden_links", first, second))

    def require(self, first: str | int, second: str | int) -> None:
        self._add(edits.rule(self.problem, "requiring", "required_links", first, second))

    def release(self, first: str | int, second: str | int) -> None:
        """The link is no longer forbidden or required."""
        self._add(edits.rule(self.problem, "releasing", None, first, second))

    def undo(self) -> None:
        """Take back the last edit, whether it is solved, being solved or still waiting."""
        with self._changing:
            last = next((turn for turn in reversed(self._turns) if not turn.is_withdrawn), None)
            if last is not None and not last.edit.doing:
                return
            if last is not None:
                last.is_withdrawn = True
                last.stop.set()
            if (last is None or last.has_layout) and self._history:
                self.result = self._history.pop()
                self.problem = self.result.problem
            elif last is None:
                return
            self._refusals = []
            self._tell(f"undone: {headline(self.result)}")
        if all(turn.is_withdrawn for turn in tuple(self._turns)):
            self._idle.wait()

    def stop(self) -> None:
        """End the search, and keep its best layout. Edits that wait still get a quick first one."""
        with self._changing:
            turns = tuple(self._turns)
            for turn in turns:
                turn.hurry()
        for turn in turns:
            deadline = time.monotonic() + _GRACE
            while turn in tuple(self._turns) and not self._idle.wait(_GLANCE):
                if time.monotonic() > deadline:
                    turn.stop.set()

    def wait(self) -> Result:
        """The result, once every edit is solved. Ctrl-C stops the search, and keeps its best layout."""
        try:
            while not self._idle.wait(_GLANCE):  # in steps, since not every system interrupts a long wait
                pass
        except KeyboardInterrupt:
            self.stop()
        return self.result

    def close(self) -> None:
        """End the search at once, and take no more edits."""
        with self._changing:
            self._is_closed = True
            for turn in self._turns:
                turn.stop.set()
        self._idle.wait()

    def _show(self, status: str, is_busy: bool, can_undo: bool) -> None:
        self.status, self.busy, self.can_undo = status, is_busy, can_undo

    def _tell(self, news: str) -> None:
        with self._changing:
            turns = [turn for turn in self._turns if not turn.is_withdrawn]
            doing = f"; searching, with {len(turns) - 1} more edit(s) to come" if turns[1:] else "; searching"
            lines = [*self._refusals, news + doing * bool(turns), *self._doubts()]
            can_undo = bool(self._history) or any(turn.edit.doing for turn in turns)
            self._show("\n".join(filter(None, lines)), bool(turns), can_undo)

    def _doubts(self) -> Iterator[str]:
        """What `solve` would warn of."""
        outside = self.problem.seabed.doubt if self.problem.seabed else ""
        for doubt in filter(None, (outside, *doubts_of(self.problem), *remarks_on(self.result))):
            yield f"warning: {doubt}"

    def _add(self, edit: Edit) -> None:
        with self._changing:
            if self._is_closed:
                raise InputError("this map is closed")
            for turn in self._turns:
                turn.hurry()
            self._turns.append(_Turn(edit))
            if self._idle.is_set():
                self._idle.clear()
                self._refusals = []
                threading.Thread(target=self._work, daemon=True).start()
            self._tell(edit.doing or "solving")

    def _work(self) -> None:
        while True:
            turn, news = self._turns[0], ""
            try:
                news = "" if turn.stop.is_set() else self._solve(turn)
            except Exception as error:  # no thread would hear of it
                self._refuse(turn, str(error) if isinstance(error, InputError) else repr(error))
            with self._changing:
                self._turns.popleft()
                if not turn.is_withdrawn:
                    self._tell(news)
                if not self._turns:
                    self._idle.set()
                    return

    def _solve(self, turn: _Turn) -> str:
        """Return what is to be said of it in the end."""
        before, shown_at = self.result, 0.0

        def see(result: Result) -> None:
            nonlocal shown_at
            is_news = not turn.has_layout or result.cost != self.result.cost
            if result.links and (is_news or time.monotonic() > shown_at + _QUIET_SECONDS):
                with self._changing:
                    if self._adopt(turn, before, result):
                        self._tell(_account(turn.edit, before, result))
                shown_at = time.monotonic()

        clock.stop_on(turn.stop)
        job = job_from(
            before.layout, turn.edit.apply(self.problem), self._method, time_limit=self._time_limit
        )
        job.watch(see)
        if not (result := job.search()).links:
            self._refuse(turn, "it was stopped first" if turn.stop.is_set() else result.message)
            return ""
        with self._changing:
            self._adopt(turn, before, result)
        return _account(turn.edit, before, result)

    def _adopt(self, turn: _Turn, before: Result, result: Result) -> bool:
        if turn.is_withdrawn:
            return False
        if not turn.has_layout and turn.edit.doing:
            self._history.append(before)
        turn.has_layout = True
        self.problem, self.result = result.problem, result
        if turn.is_hurried:
            turn.stop.set()
        return True

    def _refuse(self, turn: _Turn, cause: str) -> None:
        with self._changing:
            if not turn.is_withdrawn:
                stays = "; the last one stays" if self.result.links else ""
                self._refusals.append(f"{turn.edit.doing or 'this farm'} has no layout: {cause}{stays}")


def _account(edit: Edit, before: Result, result: Result) -> str:
    if before.cost is None:
        return headline(result)
    return f"{edit.doing} {edits.price_text(before, result)}: {headline(result)}"
