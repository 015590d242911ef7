"""Between the engine and a user's code: its errors are named, and its cuts are held against known layouts."""

import contextlib
import math
import traceback
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wfcr.core.problem.layout import Layout, loads_of
from wfcr.core.support.arrays import Floats
from wfcr.core.support.clock import OutOfTime
from wfcr.core.support.errors import PluginError
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Family, Rows
from wfcr.solvers.branch_cut.parts.point import Cut

_VIOLATION = 1e-6
_MOST_LAYOUTS = 500  # of those met; the first and the latest stay
_MOST_ENTRIES = 5_000_000  # of the cuts that later layouts are held against


@contextlib.contextmanager
def guarded(name: str) -> Iterator[None]:
    """An error in a user's plug-in becomes a `PluginError`, with the traceback."""
    try:
        yield
    except (PluginError, OutOfTime):
        raise
    except Exception as error:
        trace = "".join(traceback.format_exception(error))
        raise PluginError(f"the plug-in {name} raised {type(error).__name__}: {error}", trace) from error


def rows_of_cut(network: Network, cut: object) -> Rows:
    """One row for each finite side, scaled so that the largest weight is 1."""
    if not isinstance(cut, Cut):
        raise TypeError(f"separate must yield wfcr.engine.Cut objects, not {cut!r:.60}")
    n = network.turbine_count
    loads = network.grades.load
    shape = n, network.node_count
    weights = np.asarray(cut.weights, dtype=float)
    ties = np.zeros((n, n)) if cut.ties is None else np.asarray(cut.ties, dtype=float)
    if weights.shape not in (shape, (network.problem.capacity + 1, *shape)) or ties.shape != (n, n):
        raise ValueError(f"a cut's weights must be shaped like point.y or point.x, not {weights.shape}")
    lower = float(cut.lower)
    upper = float(cut.upper)
    if not (np.isfinite(weights).all() and np.isfinite(ties).all()):
        raise ValueError("a cut's weights must be finite")
    if not lower <= upper or (math.isinf(lower) and math.isinf(upper)):
        raise ValueError(f"a cut needs a finite lower or upper limit, in order, not {lower} and {upper}")
    by_link = weights.reshape(-1, network.link_count)
    arcs = np.flatnonzero(by_link.any(axis=0))
    profiles = np.ones((1, len(loads)))
    profile_of = np.zeros(len(arcs), dtype=np.intp)
    values = by_link[0, arcs]
    if weights.ndim == 3:
        profiles, profile_of = np.unique(by_link[loads][:, arcs].T, axis=0, return_inverse=True)
        profiles = np.vstack([profiles, np.ones(len(loads))])
        values = np.ones(len(arcs))
    a, b = np.nonzero(np.triu(ties, 1))
    scale = max(np.abs(weights).max(), np.abs(ties).max()) or 1.0
    row = replace(
        network.arc_rows([np.append(arcs, network.link_count + a * network.node_count + b)]),
        profiles=profiles,
        entry_profile=np.append(profile_of, np.full(len(a), len(profiles) - 1)).astype(np.int32),
        entry_value=np.append(values, ties[a, b]) / scale,
    )
    ranges = [(lower, upper)] if lower == upper else [(lower, math.inf), (-math.inf, upper)]
    limits = np.array([ends for ends in ranges if ends != (-math.inf, math.inf)]) / scale
    return Rows.join([replace(row, lower=limit_range[:1], upper=limit_range[1:]) for limit_range in limits])


class CutGuard:
    """The check judges layouts and not bounds, so only a layout can show that a user's cut is false."""

    def __init__(self, network: Network, names: list[str]) -> None:
        """``names`` are those of the outside separators, in the order of their families."""
        self._network = network
        self._names = names
        self._layouts: dict[bytes, Columns] = {}
        self._cuts: list[Rows] = []
        self._entries = 0

    def meet(self, layout: Layout) -> None:
        """It must be valid for the network's problem."""
        if not self._names or (key := layout.pairs.tobytes()) in self._layouts:
            return
        network = self._network
        n = network.turbine_count
        loads = np.append(loads_of(layout.successor, network.units), np.zeros(len(layout.ties), np.intp))
        links = np.column_stack([np.arange(n), np.minimum(layout.successor, network.node_count - 1)])
        tails, heads = np.vstack([links, np.sort(layout.pairs[layout.is_built.sum() :])]).T
        arcs = np.where(loads == 0, n + tails, tails) * network.node_count + heads
        columns = Columns(np.searchsorted(network.grades.load, loads), tails, heads, loads, arcs)
        if len(self._layouts) == _MOST_LAYOUTS:
            del self._layouts[list(self._layouts)[_MOST_LAYOUTS // 2]]
        self._layouts[key] = columns
        self._cuts = [Rows.join(self._cuts)] if self._cuts else []
        for cuts in self._cuts:
            self._hold(cuts, cuts.matrix(columns).sum(axis=1, keepdims=True))

    def admit(self, cuts: Rows) -> None:
        """Hold new cuts against the known layouts, and keep them for later ones."""
        if self._layouts:
            every = Columns(*map(np.concatenate, zip(*self._layouts.values(), strict=True)))
            sizes = [len(columns.arc) for columns in self._layouts.values()]
            starts = np.cumsum([0, *sizes[:-1]])
            self._hold(cuts, np.add.reduceat(cuts.matrix(every), starts, axis=1))
        if self._entries < _MOST_ENTRIES:
            self._entries += len(cuts.entry_arc) + cuts.members.size
            self._cuts.append(cuts)

    def _hold(self, cuts: Rows, activity: Floats) -> None:
        excess = np.maximum(cuts.lower[:, None] - activity, activity - cuts.upper[:, None]).max(axis=1)
        for row in np.flatnonzero(excess > _VIOLATION * (1 + np.abs(cuts.limit))):
            name = self._names[cuts.family[row] - Family.OUTSIDE]
            message = f"the plug-in {name} gave a cut that a valid layout violates, so no bound holds"
            raise PluginError(message, is_false_cut=True)
