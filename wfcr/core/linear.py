"""The form in which a linear rule is stated once, for the Pyomo models and the exact search alike.

Every rule is linear in one quantity: turbine ``tail`` sends ``load`` to node ``head`` on ``cable``.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Index = tuple[int | str, ...]


class Term(NamedTuple):
    """``weight`` times the number of links, their load, or the number of ties that fit.

    None fits anything. A tie has no direction, so with only a ``tail`` it may have that at either end.
    A term that only ``strengthens`` its row is left out of a model that can't express it.
    """

    what: Literal["link", "load", "tie"]
    tail: int | None = None
    head: int | None = None
    weight: float = 1.0
    cable: int | None = None
    load: int | None = None
    strengthens: bool = False


class Side(NamedTuple):
    """A variable beside the links. A layout costs ``price`` for each unit of it."""

    name: str
    index: Index = ()
    lower: float = 0.0
    upper: float = math.inf
    whole: bool = True
    price: float = 0.0


class Row(NamedTuple):
    """The terms and the weighted side variables add up to between ``lower`` and ``upper``.

    The exact search adds a ``lazy`` row only when it is violated.
    """

    name: str
    index: Index
    terms: Sequence[Term]
    lower: float = -math.inf
    upper: float = math.inf
    sides: Sequence[tuple[Side, float]] = ()
    lazy: bool = False


@dataclass
class Statement:
    """Rows, and the side variables that they use."""

    rows: list[Row] = field(default_factory=list)

    @property
    def sides(self) -> list[Side]:
        return list(dict.fromkeys(side for row in self.rows for side, _ in row.sides))


def between(a: int, b: int) -> list[Term]:
    """Whatever joins two nodes: a link either way, or a tie."""
    return [Term("link", a, b), Term("link", b, a), Term("tie", a, b)]
