"""One more rule for a farm."""

from wfcr.core.problem.linear import Row, Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError


def with_row(problem: Problem, row: Row) -> Problem:
    """The problem with one more constraint of the user's kind."""
    statement = problem.constraints or Statement()
    return problem.replace(
        constraints=statement._replace(rows=(*statement.rows, row._replace(terms=tuple(row.terms))))
    )


def require_problem(problem: object, study: str) -> None:
    """Refuse anything but a `Problem`."""
    if not isinstance(problem, Problem):
        raise InputError(f"{study} needs a wfcr.Problem, such as result.problem, not {problem!r:.60}")
