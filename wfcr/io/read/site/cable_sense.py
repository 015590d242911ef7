"""Whether cables, turbines and losses that come from several files fit each other."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from wfcr.core.electrical.cables import Cable
from wfcr.core.electrical.voltages import differ, loss_doubts
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.read.site.site import Reading

_LOWEST_FITTING = 0.9  # times the network's kV: data sheets state 30, 33 or 36 kV for one cable
_HIGHEST_FITTING = 1.15
_MOST_EXCESS = 1.3  # times a turbine's full current, which allows for any power factor


def at_one_voltage(cables: Sequence[Cable], voltage: float | None) -> tuple[Cable, ...]:
    """The cables that fit the network's voltage. Without one, they must all be for the same."""
    rated = sorted({cable.voltage for cable in cables if cable.voltage})
    voltages = " and ".join(f"{kilovolts:g} kV" for kilovolts in rated)
    if voltage is None:
        if rated and rated[-1] / rated[0] > _HIGHEST_FITTING / _LOWEST_FITTING:
            raise InputError(
                f"the cables are for {voltages}, but a network has one voltage; give --voltage KV"
            )
        return tuple(cables)
    fitting = [kilovolts for kilovolts in rated if _LOWEST_FITTING <= kilovolts / voltage <= _HIGHEST_FITTING]
    if rated and not fitting:  # cables for a higher voltage will do, if their amperes are known
        fitting = [kilovolts for kilovolts in rated if kilovolts > voltage][:1]
        if not fitting or not all(
            _is_rated_by_current(cable) for cable in cables if cable.voltage in fitting
        ):
            raise InputError(f"the cables are for {voltages}, and none fits --voltage {voltage:g}")
    kept = [cable for cable in cables if not cable.voltage or cable.voltage in fitting]
    if left_out := [cable.name for cable in cables if cable not in kept]:
        message = f"the cables {', '.join(left_out)} are not for {voltage:g} kV, and are left out"
        warnings.warn(message, InputWarning, stacklevel=2)
    return tuple(replace(cable, voltage=voltage) if cable.voltage else cable for cable in kept)


def check_electrics(problem: Problem, how: Reading) -> None:
    """Refuse what could only be judged once the turbines were known too."""
    for check in how.checks:
        check(problem)
    losses = problem.losses
    for doubt in loss_doubts(problem.cables, problem.voltage, losses, problem.ratings):
        raise InputError(f"{doubt}; correct the losses file, or --voltage or --rating")
    if losses and problem.ratings and (voltage := problem.known_voltage):
        strongest = max(current for _, current in losses.scenarios)
        full = 1000 * max(problem.ratings) / (math.sqrt(3) * voltage)
        if strongest > _MOST_EXCESS * full and not differ(losses.voltage, voltage):
            raise InputError(
                f"the losses have currents of up to {strongest:.4g} A, but a turbine of "
                f"{max(problem.ratings):g} MW gives {full:.4g} A at {voltage:g} kV; correct their scenarios"
            )


def _is_rated_by_current(cable: Cable) -> bool:
    return bool(cable.ampacity and cable.rating)
