"""What a method may spend, and where it reports."""

import itertools
import math
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.progress import Progress
from wfcr.core.support.clock import seconds_until

_SEEDS = 2**30


class StudyCase(Protocol):
    """What a job inherits from a study. If that ``narrows``, each case is one farm with more rules."""

    narrows: bool


@dataclass(frozen=True)
class Budget:
    """The limits of a search, and the record that it reports to.

    ``deadline`` is on the monotonic clock. Each method says what one of its ``iterations`` is.
    """

    progress: Progress
    deadline: float = math.inf
    iterations: int | None = None
    threads: int = 1
    seed: int = 0
    engine: object = None  # the configuration of every exact search in the job, if the method has one
    inheritance: StudyCase | None = None

    @property
    def remaining(self) -> float:
        return max(0.0, seconds_until(self.deadline))

    @property
    def expired(self) -> bool:
        return seconds_until(self.deadline) <= 0

    def part(self, seconds: float = math.inf, iterations: int | None = None) -> "Budget":
        """A budget for one stage: at most so long, and with an iteration limit of its own."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds), iterations=iterations)

    def share(self, share: float) -> "Budget":
        """A share of the time that is left. With an iteration limit, each stage has that limit instead."""
        if self.iterations is not None or self.deadline == math.inf:
            return replace(self)
        return self.part(share * self.remaining)

    def apart(self, problem: Problem, gap: float | None = None) -> "Budget":
        """The budget of a sub-run on a problem, with a record of its own. It has the job's clock."""
        job = self.progress
        progress = Progress(problem, job.gap if gap is None else gap, job.started, job.deadline)
        return replace(self, progress=progress)

    def random(self) -> np.random.Generator:
        """A new generator, from the budget's seed."""
        return np.random.default_rng(self.seed)

    def steps(self) -> Iterator[float]:
        """Yield once an iteration: the share of the budget that is spent.

        With an iteration limit the share ignores the clock, so that a run can be repeated exactly.
        """
        whole = self.remaining
        for step in itertools.count():
            if self.expired or step == self.iterations:
                return
            self.progress.iterations += 1
            if self.iterations is not None:
                yield step / self.iterations
            else:
                yield 1 - self.remaining / whole if whole < math.inf else 0.0


def new_seed(random: np.random.Generator) -> int:
    """For a sub-run."""
    return int(random.integers(_SEEDS))


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
