"""The layout that a job starts from."""

import contextlib
import os
import warnings

from wfcr.core.judge.check import check
from wfcr.core.judge.given_layout import arrange, layout_of
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.support import clock
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.read.formats.documents import is_result_file
from wfcr.io.read.formats.result import layout_from_links
from wfcr.io.read.layouts import given_links
from wfcr.result import Result, read_result


def start_layout(problem: Problem, start: Given, deadline: float) -> Layout:
    """A user's start as a layout. One that breaks rules serves as a draft, with a warning."""
    layout, label = _read(problem, start, "the start")
    with contextlib.suppress(clock.OutOfTime), clock.until(deadline):
        faults = check(problem, layout).faults
        if faults and not (problem.bends and all(fault.of_paths for fault in faults)):
            message = f"{label} is no valid layout here ({faults[0].message}); it serves as a draft"
            warnings.warn(message, InputWarning, stacklevel=4)
    return layout


def valid_layout(problem: Problem, given: object, what: str) -> Layout:
    """A user's layout, which must keep all the rules."""
    layout, label = _read(problem, given, what)
    if faults := check(problem, layout).faults:
        raise InputError(f"{label} is no valid layout here: {faults[0].message}")
    return layout


def _read(problem: Problem, start: Given, what: str) -> tuple[Layout, str]:
    """The layout, and what to call it."""
    is_file = isinstance(start, str | os.PathLike)
    label = str(start) if is_file else what
    result = read_result(start) if is_file and is_result_file(start) else start
    if isinstance(result, Result) and not result.links:
        raise InputError(f"{label} holds no layout")
    try:
        if isinstance(result, Result):
            layout = layout_from_links(problem, result.links)
        else:
            arranged, wrong = arrange(problem, given_links(problem, start))
            if not arranged:
                raise InputError(wrong[-1])
            layout = layout_of(problem, arranged)
            layout = layout if problem.bends else Layout(layout.successor, layout.ties)
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith(label) else f"{label} does not fit this farm: {error}"
        ) from None
    return layout, label
