"""The base of every method: a frozen class whose fields are its options."""

import contextlib
import dataclasses
import inspect
import os
import re
import typing
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import Rule
from wfcr.core.run.handle import Handle
from wfcr.core.support.errors import InputError, number, one_of, truth, whole

T = TypeVar("T")
Presets = Mapping[str, Mapping[str, Any]]


class Option(NamedTuple):
    """What is known of one field of a method."""

    default: Any
    help: str = ""
    choices: tuple[str, ...] = ()
    least: float = -float("inf")
    most: float | None = None
    kind: type = object
    or_function: bool = False
    stored: str = "always"  # in a result file; or "if set", or "never"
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


def later_option(default: T, help: str, stored: str = "if set") -> T:
    """An option that a result file holds only if it is set, since released verifiers reject unknown ones."""
    return typing.cast(T, Option(default, help, least=0, stored=stored))


def list_option(default: T, help: str, choices: Sequence[str]) -> T:
    """One or several, each of the choices or a function. None is not stored."""
    stored = "if set" if default is None else "always"
    return typing.cast(T, Option(default, help, tuple(choices), or_function=True, stored=stored, many=True))


# What the option ``begin_with`` may name, as arguments for that method.
_BEGINNINGS: dict[str, dict[str, Any] | None] = {
    "sweep": {"method": "sweep"},
    "spanning-sweep": {"method": "sweep", "breaks": "spanning"},
    "blind-prim": {"method": "prim", "limits": False},
    "esau-williams": {"method": "esau-williams"},
    "fotedar": {"method": "esau-williams", "obstacle_aware": True},
    "none": None,
}


def begin_option(default: str) -> str:
    return option(
        default, "what runs first, unless a start or a warm start is given", choices=tuple(_BEGINNINGS)
    )


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Method:
    """A way to find layouts. Subclass it, annotate the options, and write `run`.

    The class is frozen, and takes its options as keywords. They become flags and keys of campaigns, in
    which your class is called ``my_module:MyMethod``.

    Attributes:
        name: In results and flags; by default the class's name, as in ``hard-fixing``.
        rules: The rules that it honours; problems with others are refused. By default all, since
            the check rejects any layout that breaks one.
        iteration: What one iteration is, for the help.
        warm_start: The method that runs first, unless the user gives a start or names another.
        papers: For each paper that has the method, the options that follow it; see `paper`.

    Examples:
        >>> import wfcr
        >>> class Star(wfcr.Method):
        ...     substation: int = wfcr.option(0, "the one that all turbines link to")
        ...     def run(self, problem, start, handle):
        ...         handle.offer([problem.turbine_count + self.substation] * problem.turbine_count)
        >>> wfcr.solve(wfcr.Problem([(3, 4), (0, 2)], [(0, 0)], [(1, 10)]), Star()).cost
        70.0
    """

    name: ClassVar[str] = "method"
    rules: ClassVar[frozenset[Rule]] = frozenset(Rule)
    iteration: ClassVar[str] = "a step"
    warm_start: ClassVar[str | None] = None
    papers: ClassVar[Presets] = {}
    options: ClassVar[Mapping[str, Option]] = {}
    published: ClassVar[str | None] = (
        None  # on an instance from `paper`, the paper; a label that switches nothing
    )

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        """Search, and report through the handle. Return when it says that time is up, or sooner.

        Args:
            problem: ``problem.links.length[i, j]`` is the length from turbine i to node j, infinite
                where the link is not allowed, and ``problem.prices[q]`` the price of a metre at load q.
            start: The user's or the warm start's layout, which may break rules; or None.
            handle: Takes layouts and bounds.
        """
        raise InputError(f"the method {self.name} has no run(self, problem, start, handle)")

    def vet(self, problem: Problem) -> None:
        """Raise `wfcr.InputError` if the options don't suit the problem. It is called before any work.

        Args:
            problem: The one that is about to be solved.
        """

    @classmethod
    def paper(cls, source: str | None = None, **changes: Any) -> Self:
        """The method as it was published: the options that give the paper's start, parameters and steps.

        Args:
            source: One of ``papers``; by default the first.
            **changes: Options to set otherwise.
        """
        if not cls.papers:
            raise InputError(f"the method {cls.name} is from no paper")
        source = one_of(source or next(iter(cls.papers)), cls.papers, f"paper of {cls.name},")
        method = cls.with_options({**cls.papers[source], **changes})
        object.__setattr__(method, "published", source)
        return method

    @classmethod
    def with_options(cls, given: Mapping[str, Any]) -> Self:
        """The method with these options, or a message about the first that is wrong.

        Args:
            given: Options by name. ``paper`` may be true, or name a paper.
        """
        given = dict(given)
        if source := given.pop("paper", None):
            return cls.paper(None if source is True else source, **given)
        for name in given:
            one_of(name, cls.options, f"option of {cls.name},")
        for name, known in cls.options.items():
            if known.default is dataclasses.MISSING and name not in given:
                raise InputError(f"the method {cls.name} needs the option {name}")
        return cls(**given)

    def settings(self) -> dict[str, Any]:
        """The options by name, in the form that `with_options` takes."""
        paper = {"paper": self.published} if self.published else {}
        return {name: getattr(self, name) for name in self.options} | paper

    def first_method(self) -> "Method | Mapping[str, Any] | str | None":
        """What runs before this method by default. One of your own, as published, makes its own start."""
        if getattr(self.options.get("begin_with"), "choices", None) == tuple(_BEGINNINGS):
            return _BEGINNINGS[self.settings()["begin_with"]]
        return None if self.published else self.warm_start

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", cls.__name__).lower()
        own, text = {}, inspect.cleandoc(vars(cls).get("__doc__") or cls.name)
        for name in inspect.get_annotations(cls):
            if isinstance(given := vars(cls).get(name), Option):
                own[name] = given
                setattr(cls, name, given.default)
        inherited = {k: v for base in cls.__mro__[:0:-1] for k, v in getattr(base, "options", {}).items()}
        dataclasses.dataclass(frozen=True, kw_only=True, eq=False)(cls)
        del cls.__setattr__, cls.__delattr__  # the base's serve, and a second @dataclass can set its own
        hints: dict[str, Any] = {}
        with contextlib.suppress(NameError):
            hints = typing.get_type_hints(cls)
        cls.options = {}
        for field in dataclasses.fields(typing.cast(Any, cls)):
            default = field.default if field.default_factory is dataclasses.MISSING else None
            known = own.get(field.name) or inherited.get(field.name) or Option(None)
            kind = plain_type(hints.get(field.name, type(default)))
            cls.options[field.name] = known._replace(default=default, kind=kind)
        listed = "".join(f"\n    {name}: {known.help or name}" for name, known in cls.options.items())
        cls.__doc__ = text + (f"\n\nArgs:{listed}" if listed else "")

    def __post_init__(self) -> None:
        for name, known in self.options.items():
            object.__setattr__(self, name, checked_option(name, known, getattr(self, name)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Method) and (type(self), self.settings()) == (type(other), other.settings())

    def __hash__(self) -> int:
        return hash(type(self))

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"a method can't be changed; make another with {name}=...")


def plain_type(hint: Any) -> type:
    """Of a union, the first."""
    first: Any = next(iter(typing.get_args(hint)), hint) if isinstance(hint, type(int | str)) else hint
    if typing.get_origin(hint) is typing.Union:
        first = typing.get_args(hint)[0]
    return first if first in (int, float, str, bool) else object


def checked_option(name: str, known: Option, value: Any) -> Any:
    what = f"option {name}"
    if (value is None and known.default is None) or (known.or_function and callable(value)):
        return value
    if known.many and (isinstance(value, list | tuple) or "," in str(value)):
        items = [part.strip() for part in value.split(",")] if isinstance(value, str) else value
        if not items:
            raise InputError(f"{what} is an empty list")
        return tuple(checked_option(name, known._replace(many=False, default=""), item) for item in items)
    if known.choices:
        return one_of(value, known.choices, name.replace("_", " "))
    if known.kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    if known.kind is bool:
        return truth(value, what)
    if known.kind in (int, float):
        value = (whole if known.kind is int else number)(value, what, least=known.least)
        if known.most is not None and value > known.most:
            raise InputError(f"{what} must be at most {known.most:g}, not {value:g}")
    elif not isinstance(value, known.kind):
        raise InputError(f"{what} must be of type {known.kind.__name__}, not {value!r:.60}")
    return value
