"""All of a problem's linear rules, built in and the user's own, as one statement."""

from wfcr.core.problem.linear import Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import DEFINITIONS

_MOST_EAGER_ROWS = 40


def statement_of(problem: Problem) -> Statement:
    """The rows of every rule that the problem has."""
    rows = [row for definition in DEFINITIONS for row in definition.rows(problem)]
    built_in = Statement(
        tuple(rows), tuple(dict.fromkeys(auxiliary for row in rows for auxiliary, _ in row.auxiliaries))
    )
    if problem.constraints is None:
        return built_in
    return built_in.joined(_numbered(problem.constraints))


def _numbered(statement: Statement) -> Statement:
    """A user's rows and variables under names of ours. Of many rows, most are never violated."""
    auxiliaries = {
        auxiliary: auxiliary._replace(name="own_variables", key=(place,))
        for place, auxiliary in enumerate(statement.auxiliaries)
    }
    are_many = len(statement.rows) > _MOST_EAGER_ROWS
    rows = [
        row._replace(
            name="own_rows",
            key=(place,),
            auxiliaries=[(auxiliaries[auxiliary], weight) for auxiliary, weight in row.auxiliaries],
            lazy=are_many and not row.auxiliaries,
        )
        for place, row in enumerate(statement.rows)
    ]
    return statement._replace(rows=tuple(rows), auxiliaries=tuple(auxiliaries.values()))
