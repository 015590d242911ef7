"""Rows of the LP, stored as rules, so that they give a coefficient to columns not yet in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.arrays import Bools, Floats, Ints, ranges

LEAVING, ENTERING, INSIDE = 1, 2, 3
_DENSE_NODES = 250  # beyond this, small sets are priced one by one


class Columns(NamedTuple):
    """An arc numbers a (tail, head) pair; ties have arcs of their own, after those of the links."""

    grade: Ints
    tail: Ints
    head: Ints
    load: Ints
    arc: Ints


@dataclass(frozen=True)
class Rows:
    """A block of rows. Each is one-sided or an equation, and is the sum of two parts.

    The set part gives a column ``weights[row, state, grade]``, where the state says whether its link
    is outside (0), LEAVING, ENTERING or INSIDE the set ``members[row]``. The arc part has entries:
    each adds one of the row's two ``arc_weights`` on the arc that it names.
    """

    members: Bools  # (rows, nodes)
    weights: Floats  # (rows, 4, grades)
    arc_weights: Floats  # (rows, 2, grades)
    lower: Floats
    upper: Floats
    entry_row: Ints
    entry_arc: Ints
    entry_kind: Ints

    def __len__(self) -> int:
        return len(self.lower)

    @staticmethod
    def join(blocks: Sequence["Rows"]) -> "Rows":
        parts = {field.name: [getattr(block, field.name) for block in blocks] for field in fields(Rows)}
        starts = np.cumsum([0] + [len(block) for block in blocks]).tolist()
        parts["entry_row"] = [block.entry_row + start for block, start in zip(blocks, starts, strict=False)]
        return Rows(**{name: np.concatenate(arrays) for name, arrays in parts.items()})

    def select(self, keep: Bools) -> "Rows":
        entries = keep[self.entry_row]
        renumbered = np.cumsum(keep, dtype=np.int32) - 1
        return Rows(
            self.members[keep],
            self.weights[keep],
            self.arc_weights[keep],
            self.lower[keep],
            self.upper[keep],
            renumbered[self.entry_row[entries]],
            self.entry_arc[entries],
            self.entry_kind[entries],
        )

    @property
    def side(self) -> Floats:
        """Each row's finite right-hand side."""
        return np.where(np.isfinite(self.lower), self.lower, self.upper)

    def matrix(self, columns: Columns) -> Floats:
        """The coefficients, as (rows, columns)."""
        grade_count = self.weights.shape[2]
        members = self.members.view(np.uint8)
        position = (members[:, columns.tail] + 2 * members[:, columns.head]).astype(np.int32)
        position += 4 * np.arange(len(self), dtype=np.int32)[:, None]
        position *= grade_count
        position += columns.grade.astype(np.int32)
        matrix = self.weights.take(position)
        order = np.argsort(columns.arc)
        first = np.searchsorted(columns.arc, self.entry_arc, sorter=order)
        counts = np.searchsorted(columns.arc, self.entry_arc, side="right", sorter=order) - first
        column, row = order[ranges(first, counts)], np.repeat(self.entry_row, counts)
        matrix[row, column] += self.arc_weights[
            row, np.repeat(self.entry_kind, counts), columns.grade[column]
        ]
        return matrix

    def charge(self, duals: Floats, loads: Ints, costs: Floats) -> None:
        """Subtract duals × coefficients from ``costs``, which is (grades, turbines, nodes)."""
        grade_count, n, node_count = costs.shape
        sizes = self.members.sum(axis=1)
        active = (duals != 0) & (sizes > 0)
        members, sizes = self.members[active].astype(float), sizes[active]
        weights = self.weights[active] * duals[active, None, None]
        costs -= (weights[:, LEAVING].T @ members[:, :n])[:, :, None]
        costs -= (weights[:, ENTERING].T @ members)[:, None, :]
        both = weights[:, LEAVING] + weights[:, ENTERING] - weights[:, INSIDE]
        paired = (sizes > 1) & both.any(axis=1)
        if node_count > _DENSE_NODES:
            for row in np.flatnonzero(paired & (sizes < node_count // 8)):
                nodes = np.flatnonzero(members[row])
                costs[:, nodes[nodes < n, None], nodes] += both[row, :, None, None]
            paired &= sizes >= node_count // 8
        members, both = members[paired], both[paired]
        for grade in range(grade_count):
            costs[grade] += (members[:, :n].T * both[:, grade]) @ members

        entries = np.flatnonzero(duals[self.entry_row])
        is_tie, link = np.divmod(self.entry_arc[entries], n * node_count)
        links, link_of = np.unique(link, return_inverse=True)
        rows = self.entry_row[entries]
        amounts = (
            self.arc_weights[rows, self.entry_kind[entries]].T
            * duals[rows]
            * ((loads == 0)[:, None] == is_tie)
        )
        for plane, amount in zip(costs.reshape(grade_count, -1), amounts, strict=True):
            plane[links] -= np.bincount(link_of, amount, len(links))


def set_rows(
    members: Bools,
    grade_count: int,
    *,
    leaving: ArrayLike = 0.0,
    entering: ArrayLike = 0.0,
    inside: ArrayLike = 0.0,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    arcs: Sequence[Sequence[int] | Ints] = (),
    arc_weights: ArrayLike = 1.0,
) -> Rows:
    """Rows from their parts. Weights broadcast to (rows, grades), and ``arc_weights`` to (rows, 2, grades).

    ``arcs`` has a list for each row: its first arc takes the first arc weights, and the others the second.
    """
    count = len(members)
    weights = np.zeros((count, 4, grade_count))
    weights[:, LEAVING], weights[:, ENTERING], weights[:, INSIDE] = leaving, entering, inside
    entry_row = np.repeat(np.arange(len(arcs), dtype=np.int32), [len(listed) for listed in arcs])
    return Rows(
        members,
        weights,
        np.full((count, 2, grade_count), arc_weights, dtype=float),
        np.full(count, lower, dtype=float),
        np.full(count, upper, dtype=float),
        entry_row,
        np.concatenate([[], *arcs]).astype(np.int32),
        (np.diff(entry_row, prepend=-1) == 0).astype(np.int8),
    )
