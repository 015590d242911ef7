"""What kind of layout a problem asks for: its shape, and how its crossings count.

Several arguments bear on each, so methods ask `Problem.shape` and `Problem.crossings`, not the arguments.
"""

from enum import StrEnum


class Shape(StrEnum):
    """Only trees may fork. A string may be as short as one turbine."""

    TREES = "trees"
    STRINGS = "strings"
    RINGS = "rings"

    @property
    def feeders_a_branch(self) -> int:
        """A ring has two feeders, and any other branch one."""
        return 2 if self is Shape.RINGS else 1


class Crossings(StrEnum):
    """Whether cables may cross, and whether that costs anything."""

    FORBIDDEN = "forbidden"
    FREE = "free"
    PRICED = "priced"


def shape_of(topology: str, max_in_links: int | None) -> Shape:
    """The shape that a topology and a limit on links into a turbine ask for.

    >>> str(shape_of("branched", 1)), str(shape_of("ring", 0))
    ('strings', 'rings')
    """
    if topology == "ring":
        return Shape.RINGS
    if topology == "radial" or max_in_links in (0, 1):
        return Shape.STRINGS
    return Shape.TREES


def crossings_of(crossing_price: float | None) -> Crossings:
    """The rule on crossings that a crossing price stands for."""
    if crossing_price is None:
        return Crossings.FORBIDDEN
    return Crossings.PRICED if crossing_price else Crossings.FREE
