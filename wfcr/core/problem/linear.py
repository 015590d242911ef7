"""The form in which a linear rule is stated once, for the Pyomo models and the exact search alike.

Every rule is linear in one quantity: turbine ``tail`` sends ``load`` to node ``head`` on ``cable``.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

Index = tuple[int | str, ...]


class Term(NamedTuple):
    """One summand of a linear rule.

    ``weight`` times the number of links, their load, or the number of ties that fit.

    None fits anything. A tie has no direction, so with only a ``tail`` it may have that at either end.
    A term that only ``strengthens`` its row is left out of a model that can't express it.
    One that is ``per_metre`` weighs each metre of cable, on all links of the farm.
    """

    what: Literal["link", "load", "tie"]
    tail: int | None = None
    head: int | None = None
    weight: float = 1.0
    cable: int | None = None
    load: int | None = None
    strengthens: bool = False
    per_metre: bool = False


class Auxiliary(NamedTuple):
    """A variable beside the links. A layout costs ``price`` for each unit of it.

    The search branches first on one that ``decides`` what the links may be.
    """

    name: str
    key: Index = ()
    lower: float = 0.0
    upper: float = math.inf
    whole: bool = True
    price: float = 0.0
    decides: bool = False


class Row(NamedTuple):
    """The terms and the weighted auxiliary variables add up to between ``lower`` and ``upper``.

    The exact search adds a ``lazy`` row only when it is violated.
    """

    name: str
    key: Index
    terms: Sequence[Term]
    lower: float = -math.inf
    upper: float = math.inf
    auxiliaries: Sequence[tuple[Auxiliary, float]] = ()
    lazy: bool = False


class Statement(NamedTuple):
    """Rows, and their auxiliary variables. ``costs`` and ``constant`` add to a layout's cost.

    ``choices`` lists the loads and cables that a link may have; without it, any that carries the load.
    """

    rows: tuple[Row, ...] = ()
    auxiliaries: tuple[Auxiliary, ...] = ()
    costs: tuple[Term, ...] = ()
    constant: float = 0.0
    choices: tuple[tuple[int, int], ...] = ()

    @property
    def terms(self) -> list[Term]:
        return [*self.costs, *(term for row in self.rows for term in row.terms)]

    @property
    def has_costs(self) -> bool:
        return bool(self.costs or self.constant or any(auxiliary.price for auxiliary in self.auxiliaries))

    @property
    def counts_metres(self) -> bool:
        return any(term.per_metre for term in self.terms)

    @property
    def tells_cables_apart(self) -> bool:
        """Whether a link may then need a dearer cable than its load does."""
        return bool(self.choices) or any(term.cable is not None for term in self.terms)

    def joined(self, other: "Statement") -> "Statement":
        """Both statements. A variable of the other that has the name of one of ours is numbered."""
        ours = {auxiliary[:2] for auxiliary in self.auxiliaries}
        taken = ours | {auxiliary[:2] for auxiliary in other.auxiliaries}
        renamed = {}
        for auxiliary in (auxiliary for auxiliary in other.auxiliaries if auxiliary[:2] in ours):
            names = (f"{auxiliary.name} ({k})" for k in itertools.count(2))
            renamed[auxiliary] = auxiliary._replace(
                name=next(name for name in names if (name, auxiliary.key) not in taken)
            )
            taken.add(renamed[auxiliary][:2])
        other = other._with_auxiliaries(renamed) if renamed else other
        rows = self.rows + other.rows
        auxiliaries = self.auxiliaries + other.auxiliaries
        costs = self.costs + other.costs
        return Statement(
            rows, auxiliaries, costs, self.constant + other.constant, other.choices or self.choices
        )

    def without_costs(self) -> "Statement":
        """The same rows, with nothing added to the cost."""
        free = self._with_auxiliaries(
            {auxiliary: auxiliary._replace(price=0.0) for auxiliary in self.auxiliaries}
        )
        return free._replace(costs=(), constant=0.0)

    def _with_auxiliaries(self, new: Mapping[Auxiliary, Auxiliary]) -> "Statement":
        rows = [
            row._replace(
                auxiliaries=tuple(
                    (new.get(auxiliary, auxiliary), weight) for auxiliary, weight in row.auxiliaries
                )
            )
            for row in self.rows
        ]
        return self._replace(
            rows=tuple(rows),
            auxiliaries=tuple(new.get(auxiliary, auxiliary) for auxiliary in self.auxiliaries),
        )


def between(a: int, b: int) -> list[Term]:
    """Whatever joins two nodes: a link either way, or a tie."""
    return [Term("link", a, b), Term("link", b, a), Term("tie", a, b)]
