"""HiGHS, set up for the many small programs that wfcr solves on the way."""

import math
import threading
from typing import Any, TypeAlias

import highspy
import numpy as np

from wfcr.core.support.arrays import Floats
from wfcr.core.support.clock import OutOfTime, seconds_left
from wfcr.core.support.errors import InputError
from wfcr.core.support.tolerances import ROUNDING

Highs: TypeAlias = Any  # a `highspy.Highs`, whose stubs lack methods and refuse arrays that it takes
STATUS = highspy.HighsModelStatus
_LEAST_SECONDS = 0.1  # so that an easy program is still solved just after the deadline
_DEAF_SECONDS = 0.5  # so long, a solve may keep Ctrl-C waiting
_NODES_WITHOUT_GAP = 300  # a program that needs more is hard
_POLL_SECONDS = 0.05
_LP_SETTINGS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
}


def quiet_highs(**settings: int | float | str) -> Highs:
    """A model of HiGHS that prints nothing, with these settings."""
    highs = highspy.Highs()
    for name, value in (_LP_SETTINGS | settings).items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: Highs, seconds: float | None = None) -> highspy.HighsModelStatus:
    """Solve for at most so many seconds; by default until the job's deadline."""
    if seconds is None:
        seconds = max(seconds_left(), _LEAST_SECONDS)
    # For an LP, HiGHS compares its limit with the time of all its runs together.
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1] == 1:
        highs.setOptionValue("threads", 0)  # someone else has set the thread count, which is shared
        highs.run()
    return highs.getModelStatus()


def release_thread() -> None:
    """Call before a thread that ran HiGHS ends: on Windows its scheduler would else hang the exit."""
    highspy.Highs.resetGlobalScheduler(False)


def _run_within(highs: Highs, seconds: float) -> highspy.HighsModelStatus:
    """A long solve begins again in a thread, so that this one hears Ctrl-C and the job's stop."""
    status = run(highs, min(seconds, _DEAF_SECONDS))
    if status != STATUS.kTimeLimit or seconds <= _DEAF_SECONDS:
        return status
    highs.HandleUserInterrupt = True

    def solve_to_the_end() -> None:
        run(highs, seconds)
        release_thread()

    solving = threading.Thread(target=solve_to_the_end, name="wfcr solver", daemon=True)
    solving.start()
    try:
        while solving.is_alive() and seconds_left() > 0:
            solving.join(_POLL_SECONDS)
    finally:
        highs.cancelSolve()
        solving.join(_DEAF_SECONDS)
    is_cut_short = solving.is_alive() or highs.getModelStatus() == STATUS.kInterrupt
    return STATUS.kTimeLimit if is_cut_short else highs.getModelStatus()


def small_milp() -> Highs:
    """An empty program for `minimum_of`."""
    return quiet_highs(presolve="choose", solver="choose", simplex_scale_strategy=2, mip_rel_gap=0.0)


def minimum_of(program: Highs, seconds: float = math.inf, gap_if_hard: float = 0.0) -> Floats | None:
    """The best values, or None if there are none. Raises `OutOfTime` at the job's deadline."""
    model = program.getLp()
    if not model.num_col_:
        highest_floor = max(model.row_lower_, default=0)
        lowest_limit = min(model.row_upper_, default=0)
        holds = highest_floor <= ROUNDING and lowest_limit >= -ROUNDING
        return np.zeros(0) if holds else None
    seconds = max(min(seconds, seconds_left()), _LEAST_SECONDS)
    program.setOptionValue("mip_max_nodes", _NODES_WITHOUT_GAP)
    status = _run_within(program, seconds)
    if status == STATUS.kSolutionLimit:
        program.setOptionValue("mip_max_nodes", highspy.kHighsIInf)
        program.setOptionValue("mip_rel_gap", gap_if_hard)
        status = _run_within(program, seconds)
    if status == STATUS.kTimeLimit:
        raise OutOfTime
    if status == STATUS.kInfeasible:
        return None
    if status in (STATUS.kUnbounded, STATUS.kUnboundedOrInfeasible):
        program.changeColsCost(model.num_col_, np.arange(model.num_col_), np.zeros(model.num_col_))
        if _run_within(program, seconds) == STATUS.kInfeasible:
            return None
        raise InputError("the cost has no lower limit: a variable in the objective needs a bound")
    if status != STATUS.kOptimal:
        raise RuntimeError(f"HiGHS ended with: {program.modelStatusToString(status)}")
    values = np.array(program.getSolution().col_value)
    is_whole = [kind == highspy.HighsVarType.kInteger for kind in model.integrality_]
    return np.where(is_whole or False, values.round(), values)
