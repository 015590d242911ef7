"""A user's own linear constraints: how they are stored, and which built-in rules they imply."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, islice, repeat

from wfcr.core.problem.linear import Auxiliary, Row, Statement, Term
from wfcr.core.support.documents import Document, Given, Json
from wfcr.core.support.errors import InputError, number, one_of, truth, whole
from wfcr.core.support.tolerances import ROUNDING

_PER_METRE = "per metre"


def to_data(statement: Statement) -> Document:
    """Plain lists and numbers. A term is a list of the fields of `Term`, and None stands for infinity."""
    variables = [
        {
            "name": auxiliary.name,
            **_limits_data(auxiliary),
            "whole": auxiliary.whole,
            "price": auxiliary.price,
        }
        for auxiliary in statement.auxiliaries
    ]
    rows = [
        {
            "name": row.name,
            **_limits_data(row),
            "terms": list(map(_term_data, row.terms)),
            "variables": {auxiliary.name: weight for auxiliary, weight in row.auxiliaries},
        }
        for row in statement.rows
    ]
    return {
        "variables": variables,
        "rows": rows,
        "costs": list(map(_term_data, statement.costs)),
        "constant": statement.constant,
        "choices": [list(choice) for choice in statement.choices],
    }


def _limits_data(limited: Row | Auxiliary) -> Document:
    limits = {"lower": limited.lower, "upper": limited.upper}
    return {name: limit if math.isfinite(limit) else None for name, limit in limits.items()}


def _term_data(term: Term) -> list[Json]:
    """Without the last fields, where they say nothing."""
    fields = [term.what, term.tail, term.head, term.weight]
    if term.per_metre:
        return [*fields, term.cable, term.load, _PER_METRE]
    if term.cable is None and term.load is None:
        return fields
    return [*fields, term.cable, term.load]


def from_data(data: Given, node_count: int, cable_count: int) -> Statement | None:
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


def _parsed(data: Mapping[str, Json]) -> Statement:
    def figure(value: object, absent: float = 0.0) -> float:
        if value is None:
            return absent
        return number(value, "a figure of the constraints", least=-math.inf)

    def place(value: object) -> int | None:
        if value is None:
            return None
        return whole(value, "a term's node, cable or load", least=0)

    def term(fields: Json) -> Term:
        what, tail, head, weight, *rest = fields
        cable, load = islice(chain(rest, repeat(None)), 2)
        per_metre = len(rest) > 2 and bool(one_of(rest[2], (_PER_METRE,), "last part of a term"))
        tail, head, cable, load = map(place, (tail, head, cable, load))
        one_of(what, ("link", "load", "tie"), "kind of term")
        return Term(what, tail, head, figure(weight), cable, load, per_metre=per_metre)

    def limits(entry: Mapping[str, Json]) -> tuple[float, float]:
        return figure(entry.get("lower"), -math.inf), figure(entry.get("upper"), math.inf)

    variables = [
        Auxiliary(
            str(entry["name"]), (), *limits(entry), truth(entry["whole"], "whole"), figure(entry.get("price"))
        )
        for entry in data.get("variables", ())
    ]
    auxiliaries = {auxiliary.name: auxiliary for auxiliary in variables}
    rows = tuple(
        Row(
            str(row["name"]),
            (),
            tuple(map(term, row["terms"])),
            *limits(row),
            tuple((auxiliaries[name], figure(weight)) for name, weight in row.get("variables", {}).items()),
        )
        for row in data.get("rows", ())
    )
    choices = tuple(
        (whole(load, "a load", least=0), whole(cable, "a cable", least=0))
        for load, cable in data.get("choices", ())
    )
    return Statement(
        rows,
        tuple(auxiliaries.values()),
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
        weights = {term.weight for term in row.terms}
        if row.auxiliaries or not plain or len(weights) != 1:
            continue
        least, most = sorted(limit / next(iter(weights)) for limit in (row.lower, row.upper))
        links = [(term.tail, term.head) for term in row.terms if term.what == "link"]
        if -ROUNDING < most < math.inf:
            for tail, head in links:
                if tail is None and head is not None:
                    most_in[head] = min(most_in[head], math.floor(most + ROUNDING))
                elif tail is not None and head is not None and most < 1 - ROUNDING:
                    closed.append((tail, head))
        edges = {frozenset((term.tail, term.head)) for term in row.terms}
        ends = [end for edge in edges for end in edge if end is not None]
        if least > ROUNDING and len(edges) == 1 and len(ends) == 2:
            required.append((min(ends), max(ends)))
    return dict(most_in), closed, required
