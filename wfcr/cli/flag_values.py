"""The forms that the values of flags take."""

import argparse
import warnings
from collections.abc import Iterable

from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputWarning


def pair(text: str) -> tuple[str, str]:
    """A flag's value of the form A,B."""
    first, comma, second = text.partition(",")
    if not comma or "," in second:
        raise argparse.ArgumentTypeError(f"expected two values with a comma between, not {text!r}")
    return first.strip(), second.strip()


def point(text: str) -> tuple[float, float]:
    """A flag's value of the form X,Y."""
    x, y = pair(text)
    return float(x), float(y)


def assignment(text: str) -> tuple[str, str]:
    """A flag's value of the form NAME=VALUE."""
    name, sign, value = text.partition("=")
    if not sign or not name.strip():
        raise argparse.ArgumentTypeError(f"expected two values with = between, not {text!r}")
    return name.strip(), value.strip()


def as_mapping(assignments: Iterable[tuple[str, Given]] | None, flag: str) -> Document:
    """The values of a flag of the form NAME=VALUE, by name."""
    mapping: Document = {}
    for name, value in assignments or ():
        if name in mapping:
            message = f"{flag} {name}={mapping[name]} has no effect, since {name}={value} follows"
            warnings.warn(message, InputWarning, stacklevel=1)
        mapping[name] = value
    return mapping


def per_substation(text: str) -> str | list[str]:
    """A flag's value for all substations, or a list with one for each."""
    return [part.strip() for part in text.split(",")] if "," in text else text
