"""What a back end is asked, what it answers, and how it is kept to the clock."""

import contextvars
import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputError
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.milp.backends.harmless import KnownOptions
from wfcr.solvers.milp.program import Arrays, SumRow, stack

T = TypeVar("T")
_GRACE = 0.6  # seconds that a solver gets to stop, before we go on without it
_POLL_SECONDS = 0.1
_LEAST_SECONDS = 0.01  # the limits and seeds that every solver takes
_MOST_SECONDS = 1e7
_SEEDS = 2_000_000_000


@dataclass
class Task:
    """One solve. The budget gives its time, threads and seed; its iterations are search nodes.

    ``on_solution`` sees solutions as they come. ``lazy`` returns the rows that a solution violates,
    and ``cuts`` those that a fractional point does.
    ``pool`` holds rows for the solver to add when they are violated.
    """

    budget: Budget
    gap: float
    lower: Floats
    upper: Floats
    start: Floats | None = None
    extra_rows: list[SumRow] = field(default_factory=list)
    on_solution: Callable[[Floats], object] = lambda values: None
    on_bound: Callable[[float], None] = lambda bound: None
    lazy: Callable[[Floats], list[SumRow]] | None = None
    cuts: Callable[[Floats], list[SumRow]] | None = None
    pool: list[SumRow] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)
    is_step: bool = False  # one of many short solves of a small model

    @property
    def seconds(self) -> float:
        return min(max(self.budget.remaining, _LEAST_SECONDS), _MOST_SECONDS)

    @property
    def seed(self) -> int:
        return self.budget.seed % _SEEDS


class Outcome(NamedTuple):
    """What one solve of a MILP has found.

    ``complete``: solved to the gap, or infeasible, in which case the bound is infinite.
    """

    values: Floats | None = None
    bound: float = -math.inf
    complete: bool = False
    nodes: int = 0


class Backend:
    """The base of the interfaces to MILP solvers.

    With ``log``, the solver prints its own log.
    """

    modes: ClassVar[tuple[str, ...]] = ()  # of pool and callback
    takes_priorities: ClassVar[bool] = False
    known_options: ClassVar[KnownOptions] = KnownOptions()
    gives_bound: ClassVar[bool] = True  # else one is inferred from an end within our gap

    def __init__(
        self, program: Arrays, options: Mapping[str, object] | None = None, log: bool = False
    ) -> None:
        self.log = log
        self.program = program
        self.options = dict(options or {})  # the user's, by the solver's own names
        self.rows: list[SumRow] = []  # added for good; a back end takes up the new ones as it solves

    @property
    def cutoff(self) -> float:
        """What no bound may pass: a cutoff of the user's, or minus infinity if an option may be one."""
        if self.known_options.doubtful(self.options, self.gives_bound):
            return -math.inf
        return self.known_options.cutoff(self.options)

    def solve(self, task: Task) -> Outcome:
        """Run the solver once."""
        raise NotImplementedError

    def interrupt(self) -> None:
        """Called from another thread, for a solver that does not watch ``task.stop``."""

    def set_options(self, setter: Callable[[str, object], object]) -> None:
        """Pass the user's options, after ours."""
        for name, value in self.options.items():
            try:
                setter(name, value)
            except Exception as error:  # each solver has an error of its own
                cause = f": {error}" if str(error) else ""
                raise InputError(f"the solver refuses the option {name}={value}{cause}") from None

    def reduced(self, task: Task) -> "Reduced":
        """The task's program without its fixed columns."""
        return Reduced(self.program, task, self.rows + task.extra_rows)


class Reduced:
    """The program without the columns that a task fixes to zero, for solvers that are built anew."""

    def __init__(self, program: Arrays, task: Task, rows: list[SumRow]) -> None:
        self._width = len(program.cost)
        self.kept: Bools = (task.lower != 0) | (task.upper != 0)
        self._position = np.cumsum(self.kept) - 1
        self.cost = program.cost[self.kept]
        self.lower = task.lower[self.kept]
        self.upper = task.upper[self.kept]
        self.integer = program.integer[self.kept]
        self.whole = program.whole[self.kept]
        self.priority = None if program.priority is None else program.priority[self.kept]
        self.start = None if task.start is None else task.start[self.kept]
        added, lower, upper = stack(rows, self._width)
        matrix = sparse.vstack(
            [matrix[:, np.flatnonzero(self.kept)] for matrix in (program.matrix, added)], format="csr"
        )
        lower = np.append(program.row_lower, lower)
        upper = np.append(program.row_upper, upper)
        empty = np.diff(matrix.indptr) == 0
        needs_a_column = (lower > ROUNDING) | (upper < -ROUNDING)
        self.infeasible = bool((empty & needs_a_column).any() or (self.lower > self.upper).any())
        self.matrix = matrix[np.flatnonzero(~empty)]
        self.row_lower = lower[~empty]
        self.row_upper = upper[~empty]

    def each_row(self) -> "list[tuple[list[int], list[float], float, float]]":
        """Each row's columns, values and limits."""
        starts, columns, values = (
            part.tolist() for part in (self.matrix.indptr, self.matrix.indices, self.matrix.data)
        )
        sides = zip(starts, starts[1:], self.row_lower.tolist(), self.row_upper.tolist(), strict=False)
        return [(columns[begin:end], values[begin:end], lower, upper) for begin, end, lower, upper in sides]

    def narrow(self, columns: Ints) -> list[int]:
        """The places of those of these columns that are kept."""
        return self._position[columns[self.kept[columns]]].tolist()

    def widen(self, values: ArrayLike) -> Floats:
        """The values of all columns, from those of the kept ones."""
        full = np.zeros(self._width)
        full[self.kept] = values
        return full


INFEASIBLE = Outcome(None, math.inf, True)


def within(budget: Budget, work: Callable[[], T], stop: Callable[[], None] = lambda: None) -> T | None:
    """Do ``work`` in a thread, so that the deadline and Ctrl-C hold even if it ignores them.

    Returns None if it had to be left behind.
    """
    results: list[T] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    thread = threading.Thread(
        target=contextvars.copy_context().run, args=(guarded,), name="wfcr solver", daemon=True
    )
    thread.start()
    try:
        while not budget.expired and not done.wait(min(_POLL_SECONDS, budget.remaining)):
            pass
    finally:
        if not done.is_set():
            stop()
        if done.wait(_GRACE):
            thread.join()
    if errors:
        raise errors[0]
    return results[0] if results else None
