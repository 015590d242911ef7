"""The one error that bad input raises, and the checks of single values that raise it."""

import difflib
import math
from collections.abc import Iterable

from wfcr.core.support.documents import Given

_LARGEST_WHOLE = 2**53  # that a float holds exactly


class InputError(ValueError):
    """The input is wrong. The message says where and why, and is fit to show as it is."""


class NodeError(InputError):
    """An error about certain nodes, so that a reader can add the lines they came from."""

    def __init__(self, message: str, names: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.names = tuple(names)


class PluginError(Exception):
    """A user's plug-in has failed. ``trace`` is the traceback of its own code, if that raised."""

    def __init__(self, message: str, trace: str = "", is_false_cut: bool = False) -> None:
        super().__init__(message, trace, is_false_cut)
        self.trace = trace
        self.is_false_cut = is_false_cut

    def __str__(self) -> str:
        return str(self.args[0])


class InputWarning(UserWarning):
    """The input is usable, but perhaps not what was meant."""


def number(value: Given, what: str, *, least: float = 0.0, positive: bool = False) -> float:
    """``value`` as a finite float of at least ``least``."""
    try:
        if isinstance(value, bool):
            raise TypeError
        converted = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r:.60}") from None
    if not math.isfinite(converted):
        raise InputError(f"{what} must be a finite number, not {value}")
    if positive and converted <= 0:
        raise InputError(f"{what} must be above 0, not {converted:g}")
    if converted < least:
        wanted = "must not be negative" if least == 0 else f"must be at least {least:g}"
        raise InputError(f"{what} {wanted}, but is {converted:g}")
    return converted


def whole(value: object, what: str, *, least: float = 1) -> int:
    """``value`` as a whole number of at least ``least``."""
    converted = number(value, what, least=least)
    if not converted.is_integer():
        raise InputError(f"{what} must be a whole number, not {converted:g}")
    if converted > _LARGEST_WHOLE:
        raise InputError(f"{what} is too large: {converted:g}")
    return int(converted)


def truth(value: object, what: str) -> bool:
    """``value`` as a truth value. Anything else is refused."""
    if value not in (True, False):
        raise InputError(f"{what} must be true or false, not {value!r:.60}")
    return bool(value)


def one_of(value: object, choices: Iterable[str], what: str) -> str:
    """``value``, if it is among the choices; else the message suggests the nearest."""
    known = list(choices)
    if isinstance(value, str) and value in known:
        return value
    near = difflib.get_close_matches(str(value), known, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known) or 'none'}"
    raise InputError(f"unknown {what} {value!r:.60}; {hint}")
