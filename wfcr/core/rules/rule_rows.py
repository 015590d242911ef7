"""The built-in linear rules, as rows. Their names are those of the Pyomo components."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from wfcr.core.problem.linear import Row, Side, Statement, Term, between
from wfcr.core.problem.problem import Problem

_MOST_EAGER_ROWS = 40
Feeders = Sequence[tuple[int, int]]


def statement_of(problem: Problem, more_feeders: Feeders = ()) -> Statement:
    """Every row of the problem's rules. ``more_feeders`` are a model's arcs from Steiner points."""
    n = problem.turbine_count
    feeders = [(i, n + k) for k, i in np.argwhere(problem.links.allowed[:, n:].T).tolist()]
    rows = [row for rule in _RULES for row in rule(problem)]
    rows += _balance(problem, [*feeders, *more_feeders])
    built_in = Statement(tuple(rows), tuple(dict.fromkeys(side for row in rows for side, _ in row.sides)))
    return built_in if problem.constraints is None else built_in.joined(_numbered(problem.constraints))


def _numbered(own: Statement) -> Statement:
    """A user's rows and variables under names of ours. Of many rows, most are never violated."""
    sides = {side: side._replace(name="own_variables", key=(k,)) for k, side in enumerate(own.sides)}
    many = len(own.rows) > _MOST_EAGER_ROWS
    rows = [
        Row(
            "own_rows",
            (k,),
            row.terms,
            row.lower,
            row.upper,
            [(sides[s], w) for s, w in row.sides],
            many and not row.sides,
        )
        for k, row in enumerate(own.rows)
    ]
    return own._replace(rows=tuple(rows), sides=tuple(sides.values()))


def _feeder_limits(problem: Problem) -> Iterator[Row]:
    n, limits = problem.turbine_count, problem.feeder_limits.tolist()
    feeders = [Term("link", head=n + k) for k in range(len(limits))]
    for k, limit in enumerate(limits):
        yield Row("feeder_limit", (n + k,), [feeders[k]], upper=limit, lazy=limit >= n)
    if problem.total_feeder_limit < min(n, sum(limits)):
        yield Row("total_feeder_limit", (), feeders, upper=problem.total_feeder_limit)


def _load_limits(problem: Problem) -> Iterator[Row]:
    for h, limit in enumerate(
        problem.load_limits.tolist() if problem.max_load else (), problem.turbine_count
    ):
        yield Row("load_limit", (h,), [Term("load", head=h)], upper=limit, lazy=limit >= problem.total_load)


def _usage_limits(problem: Problem) -> Iterator[Row]:
    for cable, limit in problem.limited_cables.items():
        yield Row("usage_limit", (cable,), [Term("link", cable=cable), Term("tie", cable=cable)], upper=limit)


def _in_link_limits(problem: Problem) -> Iterator[Row]:
    if (limit := problem.in_link_limit) is not None:
        for h in range(problem.turbine_count):
            implied = problem.topology == "ring" and limit >= 1
            yield Row("in_link_limit", (h,), [Term("link", head=h)], upper=limit, lazy=implied)


def _required_links(problem: Problem) -> Iterator[Row]:
    for a, b in problem.required_pairs:
        yield Row("required", (a, b), between(a, b), 1, 1)


def _rings(problem: Problem) -> Iterator[Row]:
    for h in range(problem.turbine_count if problem.topology == "ring" else 0):
        yield Row("ring", (h,), [Term("link", head=h), Term("tie", h)], 1, 1)


def _branch_price(problem: Problem) -> Iterator[Row]:
    for h, power in enumerate(problem.units.tolist() if problem.branch_price else ()):
        extra = Side("extra_links", (h,), upper=problem.turbine_count, price=problem.branch_price)
        is_leaf = Term("link", h, load=power, strengthens=True)
        yield Row("branching", (h,), [Term("link", head=h), is_leaf], upper=1, sides=[(extra, -1)])


def _substation_choice(problem: Problem) -> Iterator[Row]:
    if not problem.chooses_substations:
        return
    n, prices = problem.turbine_count, problem.substation_prices or [0.0] * problem.substation_count
    used = [Side("substation_used", (n + k,), upper=1, price=p, decides=True) for k, p in enumerate(prices)]
    yield Row("substation_limit", (), [], 1, problem.substation_limit, [(side, 1) for side in used])
    for k, side in enumerate(used):
        h, feeders, load = n + k, int(problem.feeder_limits[k]), int(problem.load_limits[k])
        yield Row("feeders_if_used", (h,), [Term("link", head=h)], upper=0, sides=[(side, -feeders)])
        yield Row("load_if_used", (h,), [Term("load", head=h)], upper=0, sides=[(side, -load)])
        for i in np.flatnonzero(problem.links.allowed[:, h]).tolist():
            yield Row("feeder_if_used", (i, h), [Term("link", i, h)], upper=0, sides=[(side, -1)], lazy=True)


def _cable_choice(problem: Problem) -> Iterator[Row]:
    if not problem.chooses_cables:
        return
    prices = [cable.fixed_price or 0.0 for cable in problem.cables]
    used = [Side("cable_used", (k,), upper=1, price=price, decides=True) for k, price in enumerate(prices)]
    yield Row("cable_type_limit", (), [], upper=problem.cable_type_limit, sides=[(side, 1) for side in used])
    kinds: tuple[Literal["link", "tie"], ...] = "link", "tie"
    for what in kinds[: 1 + (problem.topology == "ring")]:
        for i, (k, side) in itertools.product(range(problem.turbine_count), enumerate(used)):
            yield Row(
                f"{what}_if_used", (i, k), [Term(what, i, cable=k)], upper=0, sides=[(side, -1)], lazy=True
            )


def _balance(problem: Problem, feeders: Feeders) -> Iterator[Row]:
    capacity, spread = problem.capacity, int(problem.units.max())
    less_lightest = [(Side("lightest", upper=capacity), -1.0)]
    for i, h in feeders if problem.balanced else ():
        load, unless_built = Term("load", i, h), Term("link", i, h, -capacity)
        yield Row("not_too_light", (i, h), [load, unless_built], -capacity, sides=less_lightest, lazy=True)
        yield Row("not_too_heavy", (i, h), [load], upper=spread, sides=less_lightest, lazy=True)


_RULES = (
    _feeder_limits,
    _load_limits,
    _usage_limits,
    _in_link_limits,
    _required_links,
    _rings,
    _branch_price,
    _substation_choice,
    _cable_choice,
)
