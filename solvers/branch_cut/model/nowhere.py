"""The node that the search adds for optional turbines: an empty site sends its power *nowhere*.

To the cuts and the pricing it is one more substation. Its links cost nothing and cross nothing, and the
problem's rules don't count them.
"""

from dataclasses import replace

import numpy as np

from wfcr.core.problem.links import LinkTable
from wfcr.core.support.arrays import Bools, Ints
from wfcr.solvers.branch_cut.model.rows import LEAVING, Rows

_ONE_MORE_COLUMN = ((0, 0), (0, 1))


class LinksWithNowhere(LinkTable):
    """A problem's links, and those to one more node. They count as bent, so that no geometry is tried."""

    def __init__(self, real: LinkTable) -> None:
        self._real = real
        self._nowhere = real.length.shape[1]
        self.length = np.pad(real.length, _ONE_MORE_COLUMN)
        self.goes_round = np.pad(real.goes_round, _ONE_MORE_COLUMN, constant_values=True)

    @property
    def knows_every_way(self) -> bool:
        return self._real.knows_every_way

    def crossing(self, first: Ints, second: Ints) -> Bools:
        rows = (first != self._nowhere).all(axis=1)
        columns = (second != self._nowhere).all(axis=1)
        crossed = np.zeros((len(first), len(second)), dtype=bool)
        crossed[np.ix_(rows, columns)] = self._real.crossing(first[rows], second[columns])
        return crossed

    def crossed_by(self, start: int, end: int) -> Bools:
        if end == self._nowhere:
            return np.zeros(self.length.shape, dtype=bool)
        return np.pad(self._real.crossed_by(start, end), _ONE_MORE_COLUMN)

    def crossed_among(self, start: int, end: int, straight_links: Ints) -> Bools:
        if end == self._nowhere:
            return np.zeros(len(straight_links), dtype=bool)
        return self._real.crossed_among(start, end, straight_links)


def blind_to_nowhere(rows: Rows, turbine_count: int) -> Rows:
    """The rows with one more node. What a set counts of a link to it, an entry takes back."""
    nowhere = rows.members.shape[1]
    tails, heads = np.divmod(rows.entry_arc, nowhere)
    leaving = rows.weights[:, LEAVING]
    row, turbine = np.nonzero(rows.members[:, :turbine_count] & leaving.any(axis=1, keepdims=True))
    profiles, profile = np.unique(leaving[row], axis=0, return_inverse=True)
    entry_row = np.append(rows.entry_row, row)
    entry_arc = np.append(tails * (nowhere + 1) + heads, turbine * (nowhere + 1) + nowhere)
    entry_profile = np.append(rows.entry_profile, len(rows.profiles) + profile.ravel())
    order = np.argsort(entry_row, kind="stable")
    return replace(
        rows,
        members=np.pad(rows.members, _ONE_MORE_COLUMN),
        profiles=np.vstack([rows.profiles, profiles]),
        entry_row=entry_row[order].astype(np.int32),
        entry_arc=entry_arc[order].astype(np.int32),
        entry_profile=entry_profile[order].astype(np.int32),
        entry_value=np.append(rows.entry_value, -np.ones(len(row)))[order],
    )
