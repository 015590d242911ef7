"""All of a problem's linear rules, built in and the user's own, as one statement."""

from wfcr.core.problem.linear import Row, Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import DEFINITIONS

_MOST_EAGER_ROWS = 40


def statement_of(problem: Problem) -> Statement:
    """The rows of every rule that the problem has."""
    rows = [row for definition in DEFINITIONS for row in definition.rows(problem)]
    built_in = Statement(tuple(rows), tuple(dict.fromkeys(side for row in rows for side, _ in row.sides)))
    return built_in if problem.constraints is None else built_in.joined(_numbered(problem.constraints))


def _numbered(statement: Statement) -> Statement:
    """A user's rows and variables under names of ours. Of many rows, most are never violated."""
    sides = {side: side._replace(name="own_variables", key=(k,)) for k, side in enumerate(statement.sides)}
    many = len(statement.rows) > _MOST_EAGER_ROWS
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
        for k, row in enumerate(statement.rows)
    ]
    return statement._replace(rows=tuple(rows), sides=tuple(sides.values()))
