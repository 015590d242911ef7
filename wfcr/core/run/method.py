"""The base of every method: a frozen class whose fields are its options."""

import dataclasses
import inspect
import typing
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self, dataclass_transform

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.rule import Rule
from wfcr.core.run.handle import Handle
from wfcr.core.run.options import Option, checked_option, dashed_name, declared_options, option
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, one_of

Presets = Mapping[str, Mapping[str, Given]]


# What the option ``begin_with`` may name, as arguments for that method.
_BEGINNINGS: dict[str, dict[str, Given] | None] = {
    "sweep": {"method": "sweep"},
    "partition-annealing": {"method": "partition-annealing", "runs": 2},
    "spanning-sweep": {"method": "sweep", "breaks": "spanning"},
    "blind-prim": {"method": "prim", "limits": False},
    "esau-williams": {"method": "esau-williams"},
    "fotedar": {"method": "esau-williams", "obstacle_aware": True},
    "none": None,
}


def begin_option(default: str) -> str:
    """The option ``begin_with``, which names a method's warm start."""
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
    published: ClassVar[str | None] = None  # the paper of an instance from `paper`; it switches nothing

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
    def paper(cls, source: str | None = None, **changes: Given) -> Self:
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
    def with_options(cls, given: Mapping[str, Given]) -> Self:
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

    def settings(self) -> dict[str, Given]:
        """The options by name, in the form that `with_options` takes."""
        paper = {"paper": self.published} if self.published else {}
        return {name: getattr(self, name) for name in self.options} | paper

    def first_method(self) -> "Method | Mapping[str, Given] | str | None":
        """What runs before this method by default. One of your own, as published, makes its own start."""
        if getattr(self.options.get("begin_with"), "choices", None) == tuple(_BEGINNINGS):
            return _BEGINNINGS[self.settings()["begin_with"]]
        return None if self.published else self.warm_start

    def job_needs(self) -> "Needs":
        """What it asks of the job that runs it."""
        return Needs()

    def fitted_to(self, problem: Problem) -> "Fitted":
        """The method and the problem as they are run together.

        Args:
            problem: The one that the user gave.
        """
        return Fitted(self, problem)

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = dashed_name(cls)
        text = inspect.cleandoc(vars(cls).get("__doc__") or cls.name)
        inherited: dict[str, Option] = {}
        for base in reversed(cls.__mro__[1:]):
            inherited |= getattr(base, "options", {})
        declared = declared_options(cls, inherited)
        dataclasses.dataclass(frozen=True, kw_only=True, eq=False)(cls)
        del cls.__setattr__, cls.__delattr__  # the base's serve, and a second @dataclass can set its own
        cls.options = {}
        for field in dataclasses.fields(typing.cast(Any, cls)):
            default = field.default if field.default_factory is dataclasses.MISSING else None
            cls.options[field.name] = declared.get(field.name, Option(None))._replace(default=default)
        lines = "".join(f"\n    {name}: {known.help or name}" for name, known in cls.options.items())
        cls.__doc__ = f"{text}\n\nArgs:{lines}" if lines else text

    def __post_init__(self) -> None:
        for name, known in self.options.items():
            object.__setattr__(self, name, checked_option(name, known, getattr(self, name)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Method) and (type(self), self.settings()) == (type(other), other.settings())

    def __hash__(self) -> int:
        return hash(type(self))

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"a method can't be changed; make another with {name}=...")


class Needs(NamedTuple):
    """What a method asks of its job.

    Attributes:
        engine: The configuration of every exact search in the job.
        certificate: The file that it writes a proof to. A proof knows rules only as they were given.
        checkpoint: The file that it goes on from.
        debug_layout: A layout, or its file, that the job is to read and put into the configuration.
        prints_log: The job then shows no progress of its own.
        users_units: It runs a user's code, which counts loads in the units that the user knows.
        valid_start: It can't mend a draft, so the job seeks a layout first.
    """

    engine: object = None
    certificate: str | None = None
    checkpoint: str | None = None
    debug_layout: object = None
    prints_log: bool = False
    users_units: bool = False
    valid_start: bool = False


class Fitted(NamedTuple):
    """A method with its problem. If it ``judges_layouts`` itself, it has rules unknown to the check."""

    method: Method
    problem: Problem
    judges_layouts: bool = False
