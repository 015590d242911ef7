"""Solving related problems in turn, within one time limit."""

import time
import warnings
from typing import Any

from wfcr.api import solve
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.errors import InputWarning, number
from wfcr.jobs.job import Job
from wfcr.result import Result


class CaseSolver:
    """Each case gets an even share of the time that is left. After Ctrl-C, ``interrupted`` is set."""

    def __init__(
        self,
        problems: list[Problem],
        method: Method | str,
        time_limit: float | None,
        settings: dict[str, Any],
    ) -> None:
        budget = {
            key: settings[key]
            for key in ("gap", "threads", "seed", "iterations", "warm_start")
            if key in settings
        }
        options = {key: value for key, value in settings.items() if key not in (*budget, "verbose")}
        for problem in problems:  # refuse now what the last case would refuse
            Job(problem, method, options, time_limit, **budget)
        self._method, self._settings, self._left = method, settings, len(problems)
        self._deadline = time_limit and time.monotonic() + number(time_limit, "the time limit")
        self.interrupted = False

    def solve(self, problem: Problem, neighbour: Result | None) -> Result:
        seconds = self._deadline and max(0.05, (self._deadline - time.monotonic()) / self._left)
        self._left -= 1
        start = neighbour if neighbour and neighbour.links else None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*it serves as a draft", InputWarning)
            result = solve(problem, self._method, time_limit=seconds, start=start, **self._settings)
        self.interrupted = result.interrupted
        return result
