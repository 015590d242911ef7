"""One more rule for a farm."""

from wfcr.core.problem.linear import Row, Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError


def with_row(problem: Problem, row: Row) -> Problem:
    own = problem.constraints or Statement()
    return problem.replace(constraints=own._replace(rows=(*own.rows, row._replace(terms=tuple(row.terms)))))


def require_problem(problem: object, study: str) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"{study} needs a wfcr.Problem, such as result.problem, not {problem!r:.60}")
