"""What a rule is: its name, the inferences that it permits, and the form of its definition."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from wfcr.core.problem.linear import Row
from wfcr.core.problem.problem import Problem

RowSource = Callable[[Problem], Iterator[Row]]


class Rule(StrEnum):
    """A rule that a method must know of. The tables of links and prices carry all the others.

    >>> Rule.RING in Rule.design(), str(Rule.RING)
    (True, 'ring topology')
    """

    USAGE_LIMITS = "usage limits"
    MAX_IN_LINKS = "max in-links"
    RADIAL = "radial topology"
    RING = "ring topology"
    BALANCED = "balanced"
    BRANCH_PRICE = "branch price"
    REQUIRED_LINKS = "required links"
    CROSSING_PRICE = "crossing price"
    STEINER_POINTS = "Steiner points"
    BENDS = "bends"
    OWN_CONSTRAINTS = "own constraints"
    SUBSTATION_CHOICE = "a choice of substations"
    CABLE_CHOICE = "a choice of cable types"
    MIN_FEEDERS = "min feeders"
    MIN_FEEDER_LOAD = "min feeder load"
    TURBINE_CHOICE = "a choice of turbines"

    @classmethod
    def design(cls) -> "frozenset[Rule]":
        """The rules that are stated as linear rows, which every exact solver takes."""
        return frozenset(cls) - {cls.CROSSING_PRICE} - cls.freedoms()

    @classmethod
    def freedoms(cls) -> "frozenset[Rule]":
        """A layout without these is valid too, so a method that proves nothing may leave them unused."""
        return frozenset({cls.BENDS, cls.STEINER_POINTS})


class Inference(Enum):
    """What the solvers conclude beyond a problem's rows. It is drawn only if every rule in use permits it."""

    SIMPLE_BOUND = auto()  # each turbine needs a link, and nothing lowers the cost
    CASES = auto()  # a case of the candidates, which is a problem of its own, states the rule unchanged
    SHARED_CUTS = auto()  # the cuts on loads pass between the cases of a study or a decision
    CLOSED_RINGS = auto()  # each turbine lies on a ring: parity, enclosures, and rings as columns
    CONFLICT = auto()  # a problem without the rule, as ``absent`` states that, has all its layouts and more


# What any rule permits that only removes layouts, or adds to their cost.
NARROWING = frozenset(Inference)


class Flag(NamedTuple):
    """The command-line flag of a rule.

    ``kind`` is int, float, bool, list (one value, or one for each substation), or the words allowed.
    """

    name: str
    kind: type | tuple[str, ...]
    help: str
    metavar: str | None = None


@dataclass(frozen=True)
class Definition:
    """All that the solvers, the summary and the command line know of one linear rule.

    ``words`` describe the rule as a problem has it, and are empty where it is not in use.

    ``rule`` is None if every method knows it. ``absent`` holds the argument's value without the rule, if
    leaving that out may give an infeasible problem a layout.
    """

    rule: Rule | None
    argument: str
    words: Callable[[Problem], object]
    rows: RowSource
    flag: Flag | None
    absent: tuple[object, ...]
    permits: frozenset[Inference]
