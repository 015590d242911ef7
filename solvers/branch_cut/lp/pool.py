"""Cuts and columns that one search hands to another, on the same turbines with the same loads."""

import numpy as np

from wfcr.core.support.arrays import Ints
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Family, Rows

_ON_TURBINES = (
    Family.CAPACITY, Family.LEARNED_CAPACITY, Family.LOAD_ORDER, Family.STRING_FLOW, Family.TURN_BACK,
    Family.STAR, Family.BLOSSOM,
)  # fmt: skip


class Pool:
    """Only cuts on sets of turbines pass: they hold wherever the substations stand, and at any prices."""

    def __init__(self) -> None:
        self._cuts: Rows | None = None
        self._columns: Ints = np.zeros(0, dtype=np.intp)

    def __bool__(self) -> bool:
        return self._cuts is not None

    def note(self, lp: Relaxation) -> None:
        cuts = lp.binding_cuts()
        self._cuts = cuts.select(np.isin(cuts.family, _ON_TURBINES))
        self._columns = lp.columns[lp.columns >= 0]

    def enrich(self, network: Network, first: Snapshot) -> Snapshot:
        if self._cuts is None:
            return first
        columns = np.union1d(first.columns, self._columns[np.isfinite(network.costs.take(self._columns))])
        kept = np.append(first.kept, np.zeros(len(self._cuts), dtype=bool))
        return Snapshot(columns, Rows.join([first.rows, self._cuts]), kept)
