"""A user's own linear constraints: how they are stored, and which built-in rules they imply."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from wfcr.core.problem.linear import Row, Side, Statement, Term
from wfcr.core.support.errors import InputError, number, one_of, truth, whole

_PER_METRE = "per metre"


def to_data(statement: Statement) -> dict[str, Any]:
    """Plain lists and numbers. A term is a list of the fields of `Term`, and None stands for infinity."""

    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    def terms(listed: Any) -> list[list[Any]]:
        return [
            [*term[:6], _PER_METRE]
            if term.per_metre
            else list(term[:4] if term[4:6] == (None, None) else term[:6])
            for term in listed
        ]

    return {
        "variables": [
            {
                "name": s.name,
                "lower": finite(s.lower),
                "upper": finite(s.upper),
                "whole": s.whole,
                "price": s.price,
            }
            for s in statement.sides
        ],
        "rows": [
            {
                "name": row.name,
                "lower": finite(row.lower),
                "upper": finite(row.upper),
                "terms": terms(row.terms),
            }
            | {"variables": {side.name: weight for side, weight in row.sides}}
            for row in statement.rows
        ],
        "costs": terms(statement.costs),
        "constant": statement.constant,
        "choices": [list(choice) for choice in statement.choices],
    }


def from_data(data: Any, node_count: int, cable_count: int) -> Statement | None:
    """A statement, or what `to_data` made of one, checked against a farm. None if it says nothing."""
    if data is None:
        return None
    try:
        statement = data if isinstance(data, Statement) else _parsed(data)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the constraints are malformed: {type(error).__name__}: {error}") from None
    for term in statement.terms:
        if max(term.tail or 0, term.head or 0) >= node_count or (term.cable or 0) >= cable_count:
            raise InputError("the constraints name a node or a cable that the problem does not have")
        if term.per_metre and (term.tail, term.head) != (None, None):
            raise InputError("a term per metre counts all links, and names no node")
    if any(cable >= cable_count for _, cable in statement.choices):
        raise InputError("the constraints name a cable that the problem does not have")
    return statement if statement != Statement() else None


def _parsed(data: Mapping[str, Any]) -> Statement:
    def figure(value: object, absent: float = 0.0) -> float:
        return absent if value is None else number(value, "a figure of the constraints", least=-math.inf)

    def term(listed: Any) -> Term:
        what, tail, head, weight, *rest = listed[:6]
        per_metre = bool(listed[6:]) and bool(one_of(listed[6], (_PER_METRE,), "last part of a term"))
        tail, head, *rest = (
            None if k is None else whole(k, "a term's node, cable or load", least=0)
            for k in (tail, head, *rest)
        )
        one_of(what, ("link", "load", "tie"), "kind of term")
        cable, load = [*rest, None, None][:2]
        return Term(what, tail, head, figure(weight), cable, load, per_metre=per_metre)

    def limits(entry: Mapping[str, Any]) -> tuple[float, float]:
        return figure(entry.get("lower"), -math.inf), figure(entry.get("upper"), math.inf)

    listed = [
        Side(str(v["name"]), (), *limits(v), truth(v["whole"], "whole"), figure(v.get("price")))
        for v in data.get("variables", ())
    ]
    sides = {side.name: side for side in listed}
    rows = tuple(
        Row(
            str(row["name"]),
            (),
            tuple(map(term, row["terms"])),
            *limits(row),
            tuple((sides[name], figure(weight)) for name, weight in row.get("variables", {}).items()),
        )
        for row in data.get("rows", ())
    )
    choices = tuple(
        (whole(q, "a load", least=0), whole(c, "a cable", least=0)) for q, c in data.get("choices", ())
    )
    return Statement(
        rows,
        tuple(sides.values()),
        tuple(map(term, data.get("costs", ()))),
        figure(data.get("constant")),
        choices,
    )


def implied_rules(
    statement: Statement, turbine_count: int
) -> tuple[dict[int, int], list[tuple[int, int]], list[tuple[int, int]]]:
    """What the rows say in so many words: the most links into nodes, closed arcs, and required edges."""
    most_in: dict[int, int] = defaultdict(lambda: turbine_count)
    closed = []
    required = []
    for row in statement.rows:
        plain = all(term.what != "load" and term.cable is term.load is None for term in row.terms)
        plain = plain and not any(term.per_metre for term in row.terms)
        if row.sides or not plain or len(weights := {term.weight for term in row.terms}) != 1:
            continue
        least, most = sorted(limit / next(iter(weights)) for limit in (row.lower, row.upper))
        links = [(term.tail, term.head) for term in row.terms if term.what == "link"]
        if -1e-9 < most < math.inf:
            for tail, head in links:
                if tail is None and head is not None:
                    most_in[head] = min(most_in[head], math.floor(most + 1e-9))
                elif tail is not None and head is not None and most < 1 - 1e-9:
                    closed.append((tail, head))
        edges = {frozenset(term[1:3]) for term in row.terms}
        if (
            least > 1e-9
            and len(edges) == 1
            and len(ends := [end for end in edges.pop() if end is not None]) == 2
        ):
            required.append((min(ends), max(ends)))
    return dict(most_in), closed, required
