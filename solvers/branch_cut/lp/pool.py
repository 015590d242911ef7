"""Cuts and columns that one search hands to another, on the same turbines with the same loads."""

import numpy as np

from wfcr.core.rules.definitions import permits
from wfcr.core.rules.rule import Inference
from wfcr.core.support.arrays import Ints
from wfcr.solvers.branch_cut.lp.relaxation import Relaxation, Snapshot
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Family, Rows

# These hold wherever the nodes stand, at any prices and under any limits.
_ON_LOADS = (
    Family.CAPACITY, Family.LEARNED_CAPACITY, Family.LOAD_ORDER, Family.STRING_FLOW, Family.TURN_BACK,
    Family.STAR, Family.BLOSSOM,
)  # fmt: skip
_ON_CROSSINGS = (Family.CLIQUE, Family.NO_CROSSING)


class Pool:
    """It holds the last root's binding cuts. Those on crossings pass only if the links keep their ways."""

    def __init__(self, keeps_ways: bool = False) -> None:
        self._families = _ON_LOADS + _ON_CROSSINGS if keeps_ways else _ON_LOADS
        self._cuts: Rows | None = None
        self._columns: Ints = np.zeros(0, dtype=np.intp)
        self.is_frozen = False
        self.work = 0.0  # that finding them took

    def __bool__(self) -> bool:
        return self._cuts is not None

    def note(self, lp: Relaxation, work: float) -> None:
        """Keep the binding cuts and the columns of a root's LP."""
        if not self.is_frozen:
            self.work = max(self.work, work)
            cuts = lp.binding_cuts()
            self._cuts = cuts.select(np.isin(cuts.family, self._families))
            self._columns = np.unique(lp.columns[lp.columns >= 0])

    def enrich(self, network: Network, first: Snapshot) -> Snapshot:
        """A first LP, with the pool's cuts and columns added."""
        if self._cuts is None:
            return first
        is_allowed = np.isfinite(network.costs.take(self._columns))
        columns = np.union1d(first.columns, self._columns[is_allowed])
        kept = np.append(first.kept, np.zeros(len(self._cuts), dtype=bool))
        return Snapshot(columns, Rows.join([first.rows, self._cuts]), kept)


class Pools:
    """One for each kind of network whose cuts are the same."""

    def __init__(self, keeps_ways: bool = False) -> None:
        self._keeps_ways = keeps_ways
        self._pools: dict[object, Pool] = {}

    def of(self, network: Network, is_bounding: bool) -> Pool:
        """The pool that suits a network; an empty one if its rules permit no sharing."""
        problem = network.problem
        if not permits(problem, Inference.SHARED_CUTS):
            return Pool()
        loads = network.units.tobytes(), network.grades.load.tobytes(), problem.capacity
        kind = is_bounding, network.costs.shape, loads, problem.shape, problem.crossings
        return self._pools.setdefault(kind, Pool(self._keeps_ways))

    def freeze(self) -> None:
        """Later searches begin with what the pools hold now."""
        for pool in filter(None, self._pools.values()):
            pool.is_frozen = True
