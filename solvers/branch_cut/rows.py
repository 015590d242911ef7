"""Rows of the LP, stored as rules, so that they give a coefficient to columns not yet in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from wfcr.core.arrays import Bools, Floats, Ints

LEAVING, ENTERING, INSIDE = 1, 2, 3
ANY_LOAD = 0
_NEVER = np.iinfo(np.int16).max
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
    is outside (0), LEAVING, ENTERING or INSIDE the set ``members[row]``. The arc part adds 1 on each
    arc that an entry names, from the entry's load upwards.
    """

    members: Bools  # (rows, nodes)
    weights: Floats  # (rows, 4, grades)
    lower: Floats
    upper: Floats
    entry_row: Ints
    entry_arc: Ints
    entry_load: Ints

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
            self.lower[keep],
            self.upper[keep],
            renumbered[self.entry_row[entries]],
            self.entry_arc[entries],
            self.entry_load[entries],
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
        if len(self.entry_arc) and len(columns.arc):
            arcs, arc_of = np.unique(columns.arc, return_inverse=True)
            found = np.minimum(np.searchsorted(arcs, self.entry_arc), len(arcs) - 1)
            present = arcs[found] == self.entry_arc
            least_load = np.full((len(self), len(arcs)), _NEVER, dtype=np.int16)
            least_load[self.entry_row[present], found[present]] = self.entry_load[present]
            matrix += least_load[:, arc_of] <= columns.load.astype(np.int16)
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
        applies = (loads[:, None] >= self.entry_load[entries]) & ((loads == 0)[:, None] == (is_tie == 1))
        grade, entry = np.nonzero(applies)
        charged = np.bincount(
            grade * len(links) + link_of[entry],
            duals[self.entry_row[entries]][entry],
            grade_count * len(links),
        )
        costs.reshape(grade_count, -1)[:, links] -= charged.reshape(grade_count, -1)


def set_rows(
    members: Bools,
    grade_count: int,
    *,
    leaving: Floats | Ints | Bools | float = 0.0,
    entering: Floats | Ints | Bools | float = 0.0,
    inside: Floats | Ints | Bools | float = 0.0,
    lower: Floats | Ints | float = -np.inf,
    upper: Floats | Ints | float = np.inf,
    arcs: Sequence[Sequence[int] | Ints] = (),
    least_loads: Ints | int = ANY_LOAD,
) -> Rows:
    """Rows from their parts. The weights broadcast to (rows, grades); ``arcs`` has a list per row."""
    count = len(members)
    weights = np.zeros((count, 4, grade_count))
    weights[:, LEAVING], weights[:, ENTERING], weights[:, INSIDE] = leaving, entering, inside
    entry_row = np.repeat(np.arange(len(arcs), dtype=np.int32), [len(listed) for listed in arcs])
    return Rows(
        members,
        weights,
        np.full(count, lower, dtype=float),
        np.full(count, upper, dtype=float),
        entry_row,
        np.concatenate([[], *arcs]).astype(np.int32),
        np.full(count, least_loads, dtype=np.int16)[entry_row],
    )
