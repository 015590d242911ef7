"""Options: the annotated fields of a method or of a part of the engine, with their help and their limits."""

import contextlib
import inspect
import math
import os
import re
import types
import typing
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, TypeVar

from wfcr.core.support.errors import InputError, number, one_of, truth, whole

T = TypeVar("T")


class Option(NamedTuple):
    """What is known of one option."""

    default: object
    help: str = ""
    choices: tuple[str, ...] = ()
    least: float = -math.inf
    most: float | None = None
    kind: type = object
    or_function: bool = False
    many: bool = False  # it also takes a list, or names with commas


def option(
    default: T,
    help: str,
    *,
    choices: Sequence[str] = (),
    least: float = 0,
    most: float | None = None,
    or_function: bool = False,
) -> T:
    """The default of a method's option, with its help and its limits.

    Args:
        default: The value if none is given.
        help: One line for `wfcr methods NAME` and for ``--help``.
        choices: The only words allowed.
        least: The smallest number allowed.
        most: The largest.
        or_function: Whether a function may stand in for one of the choices.
    """
    return typing.cast(T, Option(default, help, tuple(choices), least, most, or_function=or_function))


def list_option(default: T, help: str, choices: Sequence[str]) -> T:
    """An option that takes one value or several, each of the choices or a function."""
    return typing.cast(T, Option(default, help, tuple(choices), or_function=True, many=True))


def dashed_name(cls: type) -> str:
    """The name of a class as flags have it: ``hard-fixing`` for HardFixing."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", cls.__name__).lower()


def declared_options(cls: type, inherited: Mapping[str, Option]) -> dict[str, Option]:
    """The options of a class that is being defined. Each `option` in its body gives way to its default."""
    hints: dict[str, object] = {}
    with contextlib.suppress(NameError):  # a hint may name what only a type checker imports
        hints = typing.get_type_hints(cls)
    options = dict(inherited)
    for name in [*inspect.get_annotations(cls), *inherited]:
        is_class_variable = typing.get_origin(hints.get(name)) is ClassVar
        if is_class_variable or name.startswith("_"):
            continue
        known = options.get(name, Option(None))
        if name in vars(cls):
            given = vars(cls)[name]
            known = given if isinstance(given, Option) else known._replace(default=given)
            setattr(cls, name, known.default)
        options[name] = known._replace(kind=_plain_type(hints.get(name, type(known.default))))
    return options


def _plain_type(hint: object) -> type:
    """Of a union, the first; and `object` for whatever a flag can't give."""
    is_union = typing.get_origin(hint) in (types.UnionType, typing.Union)
    first = typing.get_args(hint)[0] if is_union else hint
    return next((kind for kind in (int, float, str, bool) if first is kind), object)


def checked_option(name: str, known: Option, value: object) -> object:
    """The value in its plain form. Raises `InputError` if the option does not take it."""
    what = f"option {name}"
    if (value is None and known.default is None) or (known.or_function and callable(value)):
        return value
    if known.many and isinstance(value, str) and "," in value:
        value = [part.strip() for part in value.split(",")]
    if known.many and isinstance(value, list | tuple):
        if not value:
            raise InputError(f"{what} is an empty list")
        of_one = known._replace(many=False, default="")
        return tuple(checked_option(name, of_one, item) for item in value)
    if known.choices:
        return one_of(value, known.choices, name.replace("_", " "))
    if known.kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    if known.kind is bool:
        return truth(value, what)
    if known.kind in (int, float):
        read_figure = whole if known.kind is int else number
        figure = read_figure(value, what, least=known.least)
        if known.most is not None and figure > known.most:
            raise InputError(f"{what} must be at most {known.most:g}, not {figure:g}")
        return figure
    if not isinstance(value, known.kind):
        raise InputError(f"{what} must be of type {known.kind.__name__}, not {value!r:.60}")
    return value
