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
from wfcr.core.support.highs import minimum_of, small_milp
from wfcr.core.support.text import first_few

_TOLERANCE = 1e-6
_GAP = 2e-5  # a limit on a sum over the cables makes a knapsack, whose last cents can take hours
_MOST_NAMED = 5  # constraints


class Completion(NamedTuple):
    """The verdict on a user's constraints, with the cables and values that keep them.

    ``broken`` names what can't be kept, with the turbines involved.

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
    choices = [[cable] for cable in cheapest.tolist()]
    if statement.tells_cables_apart or problem.chooses_cables:
        grades = grades_of(problem)
        for link in np.flatnonzero(~is_stated).tolist():
            choices[link] = grades.cable[grades.load == loads[link]].tolist()
    links = _Links(ends, loads, measures.metres, choices)
    broken = []
    open_rows = []  # those that the choice of cables or variables decides
    for row in statement.rows:
        matches = [match for term in row.terms for match in links.matching(term)]
        if row.auxiliaries or any(len(choices[match.link]) > 1 for match in matches):
            open_rows.append((row, matches))
        else:
            turbines = [int(ends[match.link, 0]) for match in matches]
            broken += _judged(row, sum(match.amount for match in matches), turbines)
    if broken:
        return Completion(broken)

    link_of, cable_of = np.array(list(links.option_numbers)).T
    added_costs = np.zeros(len(link_of))
    for term in statement.costs:
        for match in links.matching(term):
            added_costs[match.option] += match.amount
    values: Floats | None = np.ones(len(link_of))
    if statement.auxiliaries or len(link_of) > len(choices):
        is_free = ~is_stated[link_of]
        cable_costs = np.zeros(len(link_of))
        prices = problem.cable_prices[cable_of, loads[link_of]]
        cable_costs[is_free] = measures.charged[link_of[is_free]] * prices[is_free]
        chooses_types = problem.chooses_cables and not is_stated.all()
        values = _cheapest_values(
            problem, link_of, cable_of, cable_costs + added_costs, open_rows, chooses_types
        )
    if values is None:
        return Completion([(f"no cables and values keep the constraints {_names(statement)}", ())])
    is_taken = values[: len(link_of)] > 0.5
    auxiliary_values = dict(zip(statement.auxiliaries, values[len(link_of) :].tolist(), strict=False))
    cost = math.fsum(
        [*added_costs[is_taken], *(auxiliary.price * value for auxiliary, value in auxiliary_values.items())]
    )
    variables = {auxiliary.name: value for auxiliary, value in auxiliary_values.items()}
    return Completion([], cable_of[is_taken], variables, statement.constant + cost)


class _Match(NamedTuple):
    """What a term counts of a link, if that takes one of its options."""

    link: int
    option: int
    amount: float


def _cheapest_values(
    problem: Problem,
    link_of: Ints,
    cable_of: Ints,
    costs: Floats,
    rows: list[tuple[Row, list[_Match]]],
    chooses_types: bool,
) -> Floats | None:
    """Whether each option is taken, and then the value of each of the user's variables."""
    assert problem.constraints is not None
    program = small_milp()
    is_taken = program.addBinaries(len(costs), obj=costs.tolist())
    variables = {}
    for auxiliary in problem.constraints.auxiliaries:
        add_variable = program.addIntegral if auxiliary.whole else program.addVariable
        variables[auxiliary] = add_variable(lb=auxiliary.lower, ub=auxiliary.upper, obj=auxiliary.price)
    for link in np.unique(link_of):
        program.addConstr(program.qsum(is_taken[link_of == link]) == 1)
    for cable, limit in problem.limited_cables.items():
        program.addConstr(program.qsum(is_taken[cable_of == cable]) <= limit)
    if chooses_types:
        is_used = program.addBinaries(
            len(problem.cables), obj=[cable.fixed_price or 0 for cable in problem.cables]
        )
        program.addConstr(program.qsum(is_used) <= problem.cable_type_limit)
        program.addConstrs(is_taken <= is_used[cable_of])
    for row, matches in rows:
        terms = [match.amount * is_taken[match.option] for match in matches]
        terms += [weight * variables[auxiliary] for auxiliary, weight in row.auxiliaries]
        program.addConstr(program.qsum(terms) == [row.lower, row.upper])
    return minimum_of(program, gap_if_hard=_GAP)


class _Links:
    """The built links, each with the cables that it may take. An option is a link on one of those."""

    def __init__(self, ends: Ints, loads: Ints, metres: Floats, choices: list[list[int]]) -> None:
        self._ends = ends.tolist()
        self._loads = loads.tolist()
        self._metres = metres.tolist()
        self._choices = choices
        options = [(link, cable) for link, cables in enumerate(choices) for cable in cables]
        self.option_numbers = {option: number for number, option in enumerate(options)}
        self._at_node: dict[int | None, list[int]] = defaultdict(list, {None: list(range(len(choices)))})
        for link, nodes in enumerate(self._ends):
            for node in nodes:
                self._at_node[node].append(link)

    def matching(self, term: Term) -> Iterator[_Match]:
        for link in self._at_node[term.head if term.tail is None else term.tail]:
            tail, head = self._ends[link]
            load = self._loads[link]
            is_tie = load == 0
            directions = [(tail, head), (head, tail)] if is_tie else [(tail, head)]
            fits = any(term.tail in (None, start) and term.head in (None, end) for start, end in directions)
            if not fits or (term.what == "tie") != is_tie or term.load not in (None, load):
                continue
            amount = term.weight * load if term.what == "load" else term.weight
            if term.per_metre:
                amount *= self._metres[link]
            for cable in self._choices[link]:
                if term.cable in (None, cable):
                    yield _Match(link, self.option_numbers[link, cable], amount)


def _judged(row: Row, value: float, turbines: Sequence[int]) -> list[tuple[str, tuple[int, ...]]]:
    if row.lower - _TOLERANCE <= value <= row.upper + _TOLERANCE:
        return []
    limit = f"at least {row.lower:g}" if value < row.lower else f"at most {row.upper:g}"
    involved = turbines or [term.tail for term in row.terms if term.tail is not None]
    return [(f"the constraint {row.name} is broken: it is {value:g}, and must be {limit}", tuple(involved))]


def _names(statement: Statement) -> str:
    names = list(dict.fromkeys(row.name.split("[")[0] for row in statement.rows))
    return first_few(names, _MOST_NAMED)
