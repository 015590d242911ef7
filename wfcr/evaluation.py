"""`evaluate`: the price and the faults of a layout that the user brings."""

from wfcr.core.judge.given_layout import judge
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError
from wfcr.io.read.layouts import given_links
from wfcr.io.write.result import versions
from wfcr.result import Result, as_result


def evaluate(
    problem: Problem, links: Given, *, encoding: str | None = None, cheapest_cables: bool = False
) -> Result:
    """Price a layout of your own, and list every rule that it breaks.

    A link may run in either direction. It takes the cable that it names, or else the cheapest that carries
    its load; and the route that it is drawn on, or else the problem's own.

    Args:
        problem: The farm, its cables and its rules.
        links: Pairs ``(from, to)`` or triples with a cable's name, in names or numbers; a networkx graph;
            a result; or a file: a table of from and to, ORBIT's strings, windIO's edges, or lines of a GIS.
        encoding: As for `wfcr.read`.
        cheapest_cables: Pass over the cables that the links name. Otherwise an unknown one is refused.

    Returns:
        A result whose ``status`` is feasible or invalid. ``faults`` lists the broken rules. It has a
        ``cost`` as long as every turbine reaches a substation.

    Examples:
        >>> import wfcr
        >>> problem = wfcr.Problem([(0, 500), (0, 1000)], [(0, 0)], [(1, 100)])
        >>> mine = wfcr.evaluate(problem, [(2, 0), (0, 1)])
        >>> mine.cost, mine.faults
        (100000.0, ('no cable carries the load 2 on 0-2',))
    """
    if not isinstance(problem, Problem):
        raise InputError(f"evaluate needs a wfcr.Problem, such as wfcr.read gives, not {problem!r:.60}")
    given = given_links(problem, links, encoding)
    if cheapest_cables:
        given = [link._replace(cable=None) for link in given]
    return as_result(judge(problem, given), versions=versions())
