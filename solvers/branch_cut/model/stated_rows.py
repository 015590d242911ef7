"""The problem's linear rules, as rows that the search can price."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from wfcr.core.problem.linear import Row, Term
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.grades import Grades, grades_of
from wfcr.core.rules.statement import statement_of
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.branch_cut.model.rows import ENTERING, INSIDE, LEAVING, Columns, Family, Rows, set_rows

_compiled: "WeakKeyDictionary[Problem, StatedRows]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Auxiliaries:
    """The auxiliary variables, as arrays."""

    lower: Floats
    upper: Floats
    is_integer: Bools
    price: Floats
    decides: Bools

    def __len__(self) -> int:
        return len(self.price)

    def select(self, keep: Bools) -> "Auxiliaries":
        """The variables that are marked."""
        return Auxiliaries(
            self.lower[keep], self.upper[keep], self.is_integer[keep], self.price[keep], self.decides[keep]
        )

    def joined(self, other: "Auxiliaries") -> "Auxiliaries":
        """These variables, and then the others."""
        return Auxiliaries(
            *(np.concatenate([vars(self)[name], added]) for name, added in vars(other).items())
        )

    def least(self, prices: Floats) -> Floats:
        """The least that each variable can cost at these prices."""
        at_bound = np.select([prices > 0, prices < 0], [self.lower, self.upper], 0)
        return prices * at_bound


@dataclass(frozen=True)
class StatedRows:
    """A problem's linear rules as arrays, with their auxiliary variables.

    ``costs`` is one row, of what a user's terms add to the cost.

    ``fixed_cost`` is what nothing can change.
    """

    rows: Rows
    lazy: Bools
    auxiliaries: Auxiliaries
    costs: Rows
    fixed_cost: float = 0.0

    def within(self, nodes: Ints, turbine_count: int, rest: Columns) -> "StatedRows":
        """The rows for some of the nodes, in their own numbers, while the links ``rest`` stay as they are."""
        rows = _renumbered(self.rows, nodes, turbine_count)
        touches = rows.members.any(axis=1) | (np.bincount(rows.entry_row, minlength=len(rows)) > 0)
        auxiliary_count = np.bincount(rows.auxiliary_row, minlength=len(rows))
        matters = touches | (auxiliary_count > 0)
        activity = np.zeros(len(rows))
        activity[matters] = self.rows.select(matters).matrix(rest).sum(axis=1)
        rows = rows.less(activity)
        keep = touches | (auxiliary_count > 1)
        auxiliaries = _bounded(self.auxiliaries, rows.select(~touches & (auxiliary_count == 1)))
        rows = rows.select(keep)
        live = np.bincount(rows.auxiliary_variable, minlength=len(auxiliaries)) > 0
        new_number = np.cumsum(live) - 1
        rows = rows.with_auxiliaries(
            rows.auxiliary_row, new_number[rows.auxiliary_variable], rows.auxiliary_value
        )
        of_settled_variables = auxiliaries.least(auxiliaries.price)[~live].sum()
        fixed = self.fixed_cost + self.costs.matrix(rest).sum() + of_settled_variables
        costs = _renumbered(self.costs, nodes, turbine_count)
        return StatedRows(rows, self.lazy[keep], auxiliaries.select(live), costs, float(fixed))

    def fix_columns(self, costs: Floats, loads: Ints) -> "StatedRows":
        """Bar the columns that a row on their arc alone forbids, and drop the rows that this settles."""
        rows = self.rows
        alone = np.bincount(rows.entry_row, minlength=len(rows)) == 1
        alone &= ~rows.members.any(axis=1) & ~np.isin(np.arange(len(rows)), rows.auxiliary_row)
        alone &= (rows.lower <= 0) & (rows.upper >= 0)
        single = rows.select(alone)
        amounts = single.profiles[single.entry_profile] * single.entry_value[:, None]
        is_too_low = amounts < single.lower[single.entry_row, None] - ROUNDING
        is_too_high = amounts > single.upper[single.entry_row, None] + ROUNDING
        is_on_a_tie = single.entry_arc >= costs[0].size
        entry, grade = np.nonzero((is_too_low | is_too_high) & ((loads == 0) == is_on_a_tie[:, None]))
        costs.reshape(len(loads), -1)[grade, single.entry_arc[entry] % costs[0].size] = np.inf
        if alone.any():
            return replace(self, rows=rows.select(~alone), lazy=self.lazy[~alone])
        return self


def _renumbered(rows: Rows, nodes: Ints, turbine_count: int) -> Rows:
    node_count = rows.members.shape[1]
    local = np.full(node_count, -1)
    local[nodes] = np.arange(len(nodes))
    is_tie, link = np.divmod(rows.entry_arc, turbine_count * node_count)
    tail = local[link // node_count]
    head = local[link % node_count]
    inner = (tail >= 0) & (head >= 0)
    local_turbine_count = int((nodes < turbine_count).sum())
    return replace(
        rows,
        members=rows.members[:, nodes],
        entry_row=rows.entry_row[inner],
        entry_arc=((is_tie * local_turbine_count + tail) * len(nodes) + head)[inner].astype(np.int32),
        entry_profile=rows.entry_profile[inner],
        entry_value=rows.entry_value[inner],
    )


def stated_rows(problem: Problem) -> StatedRows:
    """The problem's rules, compiled once for as long as it lives."""
    if problem not in _compiled:
        _compiled[problem] = _compile(problem)
    return _compiled[problem]


def _bounded(auxiliaries: Auxiliaries, rows: Rows) -> Auxiliaries:
    """The variables, with the bounds that rows on one of them alone give."""
    limits = np.column_stack([rows.lower, rows.upper])[rows.auxiliary_row]
    ends = np.sort(limits / rows.auxiliary_value[:, None], axis=1)
    lower = auxiliaries.lower.copy()
    upper = auxiliaries.upper.copy()
    np.maximum.at(lower, rows.auxiliary_variable, ends[:, 0])
    np.minimum.at(upper, rows.auxiliary_variable, ends[:, 1])
    lower = np.where(auxiliaries.is_integer, np.ceil(lower - ROUNDING), lower)
    upper = np.where(auxiliaries.is_integer, np.floor(upper + ROUNDING), upper)
    return replace(auxiliaries, lower=lower, upper=upper)


def _compile(problem: Problem) -> StatedRows:
    """The user's costs are compiled as one more row."""
    statement = statement_of(problem)
    stated = [part for row in statement.rows for part in _one_sided(row)]
    places = [place for place, row in enumerate(statement.rows, 1) for _ in _one_sided(row)]
    is_lazy = np.array([row.lazy for row in stated], dtype=bool)
    stated.append(Row("costs", (), statement.costs))
    rows = replace(_link_parts(problem, stated), rule=np.array([*places, 0], dtype=np.int32))
    number = {variable: place for place, variable in enumerate(statement.auxiliaries)}
    on_auxiliaries = [
        (place, number[variable], weight)
        for place, row in enumerate(stated)
        for variable, weight in row.auxiliaries
        if weight
    ]
    auxiliaries = Auxiliaries(
        lower=np.array([variable.lower for variable in number], dtype=float),
        upper=np.array([variable.upper for variable in number], dtype=float),
        is_integer=np.array([variable.whole for variable in number], dtype=bool),
        price=np.array([variable.price for variable in number], dtype=float),
        decides=np.array([variable.decides for variable in number], dtype=bool),
    )
    is_rule = np.arange(len(stated)) < len(places)
    return StatedRows(
        rows=rows.with_auxiliaries(*np.array(on_auxiliaries).reshape(-1, 3).T).select(is_rule),
        lazy=is_lazy,
        auxiliaries=_bounded(auxiliaries, rows),
        costs=rows.select(~is_rule),
        fixed_cost=statement.constant,
    )


def _link_parts(problem: Problem, stated: list[Row]) -> Rows:
    """The rows without their auxiliary variables."""
    grades = grades_of(problem)
    members = np.zeros((len(stated), len(problem.nodes)), dtype=bool)
    lower = [row.lower for row in stated]
    upper = [row.upper for row in stated]
    rows = set_rows(members, len(grades), lower=lower, upper=upper, family=Family.RULE)
    compiler = _Compiler(problem, grades)
    for place, row in enumerate(stated):
        compiler.add(place, row, rows.members[place], rows.weights[place])
    entry_row, entry_arc, entry_profile, entry_value = np.array(compiler.entries).reshape(-1, 4).T
    return replace(
        rows,
        profiles=np.array(compiler.profiles).reshape(-1, len(grades)),
        entry_row=entry_row.astype(np.int32),
        entry_arc=entry_arc.astype(np.int32),
        entry_profile=entry_profile.astype(np.int32),
        entry_value=entry_value,
    )


def _one_sided(row: Row) -> list[Row]:
    if row.lower == row.upper:
        return [row]
    halves = [row._replace(upper=math.inf), row._replace(lower=-math.inf)]
    return [half for half in halves if math.isfinite(half.lower) or math.isfinite(half.upper)]


class _Compiler:
    """Terms on all links of a node go to a row's set part where they can, and the others to entries."""

    def __init__(self, problem: Problem, grades: Grades) -> None:
        self._n = problem.turbine_count
        self._node_count = len(problem.nodes)
        self._grades = grades
        self._links = problem.links
        self._profile_numbers: dict[object, int] = {}
        self.profiles: list[Floats] = []
        self.entries: list[tuple[int, int, int, float]] = []

    def add(self, number: int, row: Row, members: Bools, weights: Floats) -> None:
        by_node: dict[int, list[Term]] = defaultdict(list)
        if per_metre := [term for term in row.terms if term.per_metre]:
            self._add_per_metre(number, per_metre)
        for term in (term for term in row.terms if not term.per_metre):
            if term.tail is not None and term.head is not None:
                self._add_entry(number, term, term.tail, term.head)
            else:
                ends = [end for end in (term.tail, term.head) if end is not None]
                for node in ends or range(self._n):
                    by_node[node].append(term)
        for node, terms in by_node.items():
            leaving, entering = self._at_node(terms)
            if not members.any():
                weights[LEAVING] = leaving
                weights[ENTERING] = entering
                weights[INSIDE] = leaving + entering
            if np.array_equal(leaving, weights[LEAVING]) and np.array_equal(entering, weights[ENTERING]):
                members[node] = True
                continue
            for term in terms:
                for other in range(self._node_count):
                    if term.head is not None:
                        self._add_entry(number, term, other, node)
                    elif term.tail is not None or term.what != "tie" or other > node:
                        self._add_entry(number, term, node, other)

    def _add_per_metre(self, row: int, terms: list[Term]) -> None:
        """They share one profile, so that an arc needs only one entry."""
        profile = np.sum([term.weight * self._grades.profile(term) for term in terms], axis=0)
        self.profiles.append(profile)
        metres = self._links.metres
        tables = [metres]
        if profile[self._grades.load == 0].any():
            tables.append(np.triu(metres, 1) * (np.arange(self._node_count) < self._n))
        by_arc = np.ravel(tables)
        self.entries += [
            (row, arc, len(self.profiles) - 1, by_arc[arc]) for arc in np.flatnonzero(by_arc).tolist()
        ]

    def _at_node(self, terms: list[Term]) -> tuple[Floats, Floats]:
        leaving, entering = np.zeros((2, len(self._grades)))
        for term in terms:
            profile = term.weight * self.profiles[self._profile(term)]
            either_end = term.what == "tie" and (term.tail, term.head) != (None, None)
            if term.head is None or either_end:
                leaving += profile
            if term.head is not None or either_end:
                entering += profile
        return leaving, entering

    def _add_entry(self, row: int, term: Term, tail: int, head: int) -> None:
        n = self._n
        is_tie = term.what == "tie"
        if is_tie:
            tail, head = sorted((tail, head))
        if tail != head and tail < n and (head < n or not is_tie):
            arc = (n + tail if is_tie else tail) * self._node_count + head
            self.entries.append((row, arc, self._profile(term), term.weight))

    def _profile(self, term: Term) -> int:
        key = term.what, term.cable, term.load
        if key not in self._profile_numbers:
            self._profile_numbers[key] = len(self.profiles)
            self.profiles.append(self._grades.profile(term))
        return self._profile_numbers[key]
