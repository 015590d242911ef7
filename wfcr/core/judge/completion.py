"""The check's verdict on a user's own constraints: the cheapest cables and variables that keep them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wfcr.core.problem.linear import Row, Statement, Term
from wfcr.core.problem.link_costs import Measures
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.grades import grades_of
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.highs import SmallMilp

_TOLERANCE = 1e-6
_GAP = 2e-5  # a limit on a sum over the cables makes a knapsack, whose last cents can take hours


class Completion(NamedTuple):
    """``broken`` names what can't be kept, with the turbines involved.

    ``cost`` is that of the added terms.
    """

    broken: list[tuple[str, tuple[int, ...]]]
    cables: Ints | None = None
    variables: dict[str, float] | None = None
    cost: float = 0.0


def complete(
    problem: Problem, ends: Ints, loads: Ints, measures: Measures, cheapest: Ints, is_stated: Bools
) -> Completion:
    """For built links, with a load of 0 for a tie.

    ``cheapest`` holds the cables that they would else take, and those that are stated, which they keep.
    """
    statement = problem.constraints
    assert statement is not None
    program = SmallMilp()
    choices = [[cable] for cable in cheapest.tolist()]
    keep_cables = bool(is_stated.all())
    if statement.tells_cables_apart or problem.chooses_cables:
        grades = grades_of(problem)
        for link in np.flatnonzero(~is_stated).tolist():
            choices[link] = grades.cable[grades.load == loads[link]].tolist()
    links = _Links(ends, loads, measures.metres, program, choices)
    for (link, cable), taken in links.taken.items():
        if not is_stated[link]:
            program.add_cost(taken, measures.charged[link] * problem.cable_prices[cable, loads[link]])
    for cable, limit in problem.limited_cables.items():
        program.row(((taken, 1) for (_, own), taken in links.taken.items() if own == cable), upper=limit)
    if problem.chooses_cables and not keep_cables:
        used = [program.variable(cable.fixed_price or 0, upper=1) for cable in problem.cables]
        program.row(((variable, 1) for variable in used), upper=problem.cable_type_limit)
        for (_, cable), taken in links.taken.items():
            program.row([(taken, 1), (used[cable], -1)], upper=0)
    sides = {
        side: program.variable(side.price, side.lower, side.upper, side.whole) for side in statement.sides
    }
    added = [(taken, weight) for term in statement.costs for _, taken, weight in links.matching(term)]
    for taken, weight in added:
        program.add_cost(taken, weight)
    broken = []
    for row in statement.rows:
        found = [match for term in row.terms for match in links.matching(term)]
        if not row.sides and all(len(choices[link]) == 1 for link, _, _ in found):
            broken += _judged(
                row, sum(weight for _, _, weight in found), [int(ends[link, 0]) for link, _, _ in found]
            )
        else:
            terms = [(taken, weight) for _, taken, weight in found] + [
                (sides[s], weight) for s, weight in row.sides
            ]
            program.row(terms, row.lower, row.upper)
    if broken:
        return Completion(broken)
    is_settled = not sides and all(len(own) == 1 for own in choices)
    if (values := np.ones(len(choices)) if is_settled else program.solve(gap_if_hard=_GAP)) is None:
        return Completion([(f"no cables and values keep the constraints {_names(statement)}", ())])
    cables = [cable for (_, cable), taken in links.taken.items() if values[taken] > 0.5]
    cost = math.fsum(
        values[k] * weight for k, weight in (*added, *((k, side.price) for side, k in sides.items()))
    )
    variables = {side.name: float(values[k]) for side, k in sides.items()}
    return Completion([], np.array(cables), variables, statement.constant + cost)


class _Links:
    """``taken`` has a variable for each link and each cable that it may take."""

    def __init__(
        self, ends: Ints, loads: Ints, metres: Floats, program: SmallMilp, choices: list[list[int]]
    ) -> None:
        self._ends, self._loads, self._choices = ends.tolist(), loads.tolist(), choices
        self._metres = metres.tolist()
        self.taken = {
            (link, cable): program.variable(upper=1) for link, own in enumerate(choices) for cable in own
        }
        self._at: dict[int | None, list[int]] = defaultdict(list, {None: list(range(len(choices)))})
        for link, own in enumerate(choices):
            program.row(((self.taken[link, cable], 1) for cable in own), 1, 1)
            for node in self._ends[link]:
                self._at[node].append(link)

    def matching(self, term: Term) -> Iterator[tuple[int, int, float]]:
        """Each link that the term counts, with the variable of a cable and what that adds."""
        for link in self._at[term.head if term.tail is None else term.tail]:
            (tail, head), load = self._ends[link], self._loads[link]
            ways = [(tail, head), (head, tail)][: 1 + (load == 0)]
            fits = any(term.tail in (None, start) and term.head in (None, end) for start, end in ways)
            if fits and (term.what == "tie") == (load == 0) and term.load in (None, load):
                amount = (load if term.what == "load" else 1) * (self._metres[link] if term.per_metre else 1)
                for cable in self._choices[link]:
                    if term.cable in (None, cable):
                        yield link, self.taken[link, cable], term.weight * amount


def _judged(row: Row, value: float, turbines: Sequence[int]) -> list[tuple[str, tuple[int, ...]]]:
    if row.lower - _TOLERANCE <= value <= row.upper + _TOLERANCE:
        return []
    limit = f"at least {row.lower:g}" if value < row.lower else f"at most {row.upper:g}"
    involved = turbines or [term.tail for term in row.terms if term.tail is not None]
    return [(f"the constraint {row.name} is broken: it is {value:g}, and must be {limit}", tuple(involved))]


def _names(statement: Statement) -> str:
    names = list(dict.fromkeys(row.name.split("[")[0] for row in statement.rows))
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
