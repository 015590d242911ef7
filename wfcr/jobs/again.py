"""A job on a problem that has changed a little, which sets out from the last layout."""

import warnings

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputWarning
from wfcr.jobs.job import Job


def job_from(last: Layout | None, problem: Problem, method: object, **limits: Given) -> Job:
    """The last layout may no longer be valid; its bends are found anew."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*it serves as a draft", InputWarning)
        return Job(problem, method, {}, start=last and Layout(last.successor, last.ties), **limits)
