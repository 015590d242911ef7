"""Rows of the LP, stored as rules, so that they give a coefficient to columns not yet in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.support.arrays import Bools, Floats, Ints, ranges, sums_by

LEAVING = 1
ENTERING = 2
INSIDE = 3
PARTING = -1
REPEATING = -2
_DENSE_NODES = 250  # beyond this, small sets are priced one by one
_SMALL_SET = 8  # such a set has less than one in so many nodes
_STATES = 4  # of a link and a set: outside, leaving, entering or inside


class Family(IntEnum):
    """Where a row comes from. Checkpoints store these numbers, so new ones go at the end."""

    UNKNOWN = 0
    RULE = 1
    ONE_LINK = 2
    POWER_BALANCE = 3
    FEWEST_FEEDERS = 4
    FEEDER_SPLIT = 5
    EDGE_SPLIT = 6
    TIE_SPLIT = 7
    AUXILIARY_BOUND = 8
    CAPACITY = 9
    LEARNED_CAPACITY = 10
    LOAD_ORDER = 11
    STRING_FLOW = 12
    TURN_BACK = 13
    STAR = 14
    BLOSSOM = 15
    CLIQUE = 16
    NO_CROSSING = 17
    CROSSING_COST = 18
    SUBSET_ROW = 19
    ROUTE_CROSSING = 20
    ENCLOSURE = 21
    ELEMENTARITY = 22
    NODE_CROSSING = 23
    OUTSIDE = 1000  # a user's separators, in their order


class Columns(NamedTuple):
    """An arc numbers a (tail, head) pair; ties have arcs of their own, after those of the links."""

    grade: Ints
    tail: Ints
    head: Ints
    load: Ints
    arc: Ints


@dataclass(frozen=True)
class Rows:
    """A block of rows. Each is one-sided or an equation, and is the sum of three parts.

    The set part gives a column ``weights[row, state, grade]``, where the state says whether its link
    is outside (0), LEAVING, ENTERING or INSIDE the set ``members[row]``. The arc part has entries:
    each adds its value times one of the ``profiles`` on the arc that it names. The third part has
    entries for auxiliary variables. A ``rounded`` row gives a route the sum of its columns, rounded down.
    ``rule`` is 0, or for a row of the problem's statement its place there, counted from 1.

    A ``trait`` other than 0 adds what only a whole route shows. A positive one counts each ring round 1 to so
    many turbines, all of them members. PARTING counts each ring through one of three members that parts the
    other two, and REPEATING each route that meets a turbine twice.
    """

    members: Bools  # (rows, nodes)
    weights: Floats  # (rows, 4, grades)
    lower: Floats
    upper: Floats
    profiles: Floats  # (profiles, grades)
    entry_row: Ints
    entry_arc: Ints
    entry_profile: Ints
    entry_value: Floats
    auxiliary_row: Ints
    auxiliary_variable: Ints
    auxiliary_value: Floats
    rounded: Bools
    rule: Ints
    trait: Ints
    family: Ints

    def __len__(self) -> int:
        return len(self.lower)

    @staticmethod
    def join(blocks: Sequence["Rows"]) -> "Rows":
        """Several blocks as one."""
        parts = {field.name: [getattr(block, field.name) for block in blocks] for field in fields(Rows)}
        row_count = 0
        profile_count = 0
        for place, block in enumerate(blocks):
            parts["entry_row"][place] = block.entry_row + row_count
            parts["auxiliary_row"][place] = block.auxiliary_row + row_count
            parts["entry_profile"][place] = block.entry_profile + profile_count
            row_count += len(block)
            profile_count += len(block.profiles)
        return Rows(**{name: np.concatenate(arrays) for name, arrays in parts.items()})

    def select(self, keep: Bools) -> "Rows":
        """The rows that are marked."""
        entries = keep[self.entry_row]
        auxiliaries = keep[self.auxiliary_row]
        renumbered = np.cumsum(keep, dtype=np.int32) - 1
        in_use = np.zeros(len(self.profiles), dtype=bool)
        in_use[self.entry_profile[entries]] = True
        profile_numbers = np.cumsum(in_use, dtype=np.int32) - 1
        return Rows(
            members=self.members[keep],
            weights=self.weights[keep],
            lower=self.lower[keep],
            upper=self.upper[keep],
            profiles=self.profiles[in_use],
            entry_row=renumbered[self.entry_row[entries]],
            entry_arc=self.entry_arc[entries],
            entry_profile=profile_numbers[self.entry_profile[entries]],
            entry_value=self.entry_value[entries],
            auxiliary_row=renumbered[self.auxiliary_row[auxiliaries]],
            auxiliary_variable=self.auxiliary_variable[auxiliaries],
            auxiliary_value=self.auxiliary_value[auxiliaries],
            rounded=self.rounded[keep],
            rule=self.rule[keep],
            trait=self.trait[keep],
            family=self.family[keep],
        )

    def with_auxiliaries(self, row: ArrayLike, variable: ArrayLike, value: ArrayLike) -> "Rows":
        """The rows, with these coefficients on auxiliary variables."""
        row, variable, value = np.broadcast_arrays(row, variable, value)
        return replace(
            self,
            auxiliary_row=row.astype(np.int32),
            auxiliary_variable=variable.astype(np.int32),
            auxiliary_value=value.astype(float),
        )

    def of_family(self, family: int) -> "Rows":
        """The rows, all marked as of one family."""
        return replace(self, family=np.full(len(self), family, dtype=np.int32))

    def less(self, amounts: Floats) -> "Rows":
        """The same rows, with these amounts taken from their right-hand sides."""
        return replace(self, lower=self.lower - amounts, upper=self.upper - amounts)

    @property
    def limit(self) -> Floats:
        """Each row's finite right-hand side."""
        return np.where(np.isfinite(self.lower), self.lower, self.upper)

    @property
    def nonrobust(self) -> Bools:
        """The rows that charge a route what its columns can't tell."""
        return self.rounded | (self.trait != 0)

    def matrix(self, columns: Columns) -> Floats:
        """The coefficients, as (rows, columns)."""
        grade_count = self.weights.shape[2]
        members = self.members.view(np.uint8)
        state = members[:, columns.tail] * np.uint8(LEAVING) + members[:, columns.head] * np.uint8(ENTERING)
        position = state.astype(np.int32)
        position += _STATES * np.arange(len(self), dtype=np.int32)[:, None]
        position *= grade_count
        position += columns.grade.astype(np.int32)
        matrix = self.weights.take(position)
        if len(self.entry_arc):
            order = np.argsort(columns.arc)
            arcs = columns.arc[order]
            first = np.searchsorted(arcs, self.entry_arc)
            counts = np.searchsorted(arcs, self.entry_arc, side="right") - first
            column = order[ranges(first, counts)]
            entry = np.repeat(np.arange(len(counts)), counts)
            amounts = (
                self.profiles[self.entry_profile[entry], columns.grade[column]] * self.entry_value[entry]
            )
            np.add.at(matrix.ravel(), self.entry_row[entry] * np.intp(len(arcs)) + column, amounts)
        return matrix

    def auxiliary_matrix(self, count: int) -> Floats:
        """The coefficients on the auxiliary variables, as (rows, count)."""
        matrix = np.zeros((len(self), count))
        np.add.at(matrix, (self.auxiliary_row, self.auxiliary_variable), self.auxiliary_value)
        return matrix

    def auxiliary_activity(self, values: Floats) -> Floats:
        """What these values of the auxiliary variables add to each row."""
        return sums_by(self.auxiliary_row, self.auxiliary_value * values[self.auxiliary_variable], len(self))

    def auxiliary_charges(self, duals: Floats, count: int) -> Floats:
        """What the duals take off each auxiliary variable's price."""
        return sums_by(self.auxiliary_variable, self.auxiliary_value * duals[self.auxiliary_row], count)

    def charge(self, duals: Floats, loads: Ints, costs: Floats) -> None:
        """Subtract duals × coefficients from ``costs``, which is (grades, turbines, nodes)."""
        self._charge_sets(duals, costs)
        self._charge_entries(duals, loads, costs)

    def _charge_sets(self, duals: Floats, costs: Floats) -> None:
        _, n, node_count = costs.shape
        sizes = self.members.sum(axis=1)
        active = (duals != 0) & (sizes > 0)
        members = self.members[active].astype(float)
        sizes = sizes[active]
        weights = self.weights[active] * duals[active, None, None]
        costs -= (weights[:, LEAVING].T @ members[:, :n])[:, :, None]
        entering = weights[:, ENTERING].T @ members
        nodes = slice(None) if entering[:, :n].any() else slice(n, None)
        costs[:, :, nodes] -= entering[:, None, nodes]
        both = weights[:, LEAVING] + weights[:, ENTERING] - weights[:, INSIDE]
        paired = (sizes > 1) & both.any(axis=1)
        if node_count > _DENSE_NODES:
            is_small = sizes < node_count // _SMALL_SET
            for row in np.flatnonzero(paired & is_small):
                inside = np.flatnonzero(members[row])
                costs[:, inside[inside < n, None], inside] += both[row, :, None, None]
            paired &= ~is_small
        members = members[paired]
        both = both[paired]
        if len(members):
            for grade, plane in enumerate(costs):
                plane += (members[:, :n].T * both[:, grade]) @ members

    def _charge_entries(self, duals: Floats, loads: Ints, costs: Floats) -> None:
        grade_count, n, node_count = costs.shape
        entries = np.flatnonzero(duals[self.entry_row])
        is_tie, link = np.divmod(self.entry_arc[entries], n * node_count)
        links, link_of = np.unique(link, return_inverse=True)
        amounts = self.profiles[self.entry_profile[entries]].T * ((loads == 0)[:, None] == is_tie)
        amounts *= duals[self.entry_row[entries]] * self.entry_value[entries]
        for plane, amount in zip(costs.reshape(grade_count, -1), amounts, strict=True):
            plane[links] -= np.bincount(link_of, amount, len(links))


class RowParts(TypedDict, total=False):
    """The keywords of `set_rows`."""

    leaving: ArrayLike
    entering: ArrayLike
    inside: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    arcs: Sequence[Sequence[int] | Ints] | Ints
    arc_weights: ArrayLike | None
    family: int


def set_rows(
    members: Bools,
    grade_count: int,
    *,
    leaving: ArrayLike = 0.0,
    entering: ArrayLike = 0.0,
    inside: ArrayLike = 0.0,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    arcs: Sequence[Sequence[int] | Ints] | Ints = (),
    arc_weights: ArrayLike | None = None,
    family: int = Family.UNKNOWN,
) -> Rows:
    """Rows from their parts. Weights broadcast to (rows, grades).

    ``arcs`` has a list for each row. With ``arc_weights``, of (rows, 2, grades), a list's first arc takes
    the first weights and the others the second; without, every arc counts 1.
    """
    count = len(members)
    weights = np.zeros((count, _STATES, grade_count))
    weights[:, LEAVING] = leaving
    weights[:, ENTERING] = entering
    weights[:, INSIDE] = inside
    entry_row = np.repeat(np.arange(len(arcs), dtype=np.int32), [len(of_row) for of_row in arcs])
    profiles = np.ones((1, grade_count))
    entry_profile = np.zeros(len(entry_row), dtype=np.int32)
    if arc_weights is not None:
        profiles = np.full((count, 2, grade_count), arc_weights, dtype=float).reshape(-1, grade_count)
        is_first_of_its_row = np.diff(entry_row, prepend=-1) != 0
        entry_profile = np.where(is_first_of_its_row, 2 * entry_row, 2 * entry_row + 1)
    return Rows(
        members=members,
        weights=weights,
        lower=np.full(count, lower, dtype=float),
        upper=np.full(count, upper, dtype=float),
        profiles=profiles,
        entry_row=entry_row,
        entry_arc=np.concatenate([[], *arcs]).astype(np.int32),
        entry_profile=entry_profile,
        entry_value=np.ones(len(entry_row)),
        auxiliary_row=np.zeros(0, dtype=np.int32),
        auxiliary_variable=np.zeros(0, dtype=np.int32),
        auxiliary_value=np.zeros(0),
        rounded=np.zeros(count, dtype=bool),
        rule=np.zeros(count, dtype=np.int32),
        trait=np.zeros(count, dtype=np.int32),
        family=np.full(count, family, dtype=np.int32),
    )
