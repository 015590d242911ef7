"""A node's LP and its living columns as bytes: plain arrays, so that a file can hold them safely."""

import io
import zlib
from dataclasses import fields, replace

import numpy as np

from wfcr.core.support.arrays import Bools, Ints
from wfcr.solvers.branch_cut.lp.relaxation import Snapshot
from wfcr.solvers.branch_cut.model.rows import PARTING, REPEATING, Family, Rows

_ROW_PARTS = [field.name for field in fields(Rows)]
# Older checkpoints lack these.
_LATER_PARTS = {"rounded": bool, "rule": np.int32, "trait": np.int32, "family": np.int32}


def pack(snapshot: Snapshot, unfixed: Bools) -> bytes:
    """The state of a node, compressed."""
    assert snapshot.basis is not None
    stream = io.BytesIO()
    arrays = [np.packbits(unfixed), snapshot.columns, snapshot.kept, *snapshot.basis]
    arrays += [getattr(snapshot.rows, name) for name in _ROW_PARTS]
    if snapshot.enumerated is not None:
        arrays += [snapshot.enumerated, np.array(snapshot.is_complete)]
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return zlib.compress(stream.getvalue(), level=1)


def unpack(state: bytes, shape: tuple[int, ...]) -> tuple[Snapshot, Bools]:
    """The reverse of `pack`. ``shape`` is that of the network's columns."""
    data = zlib.decompress(state)
    arrays = []
    stream = io.BytesIO(data)
    while stream.tell() < len(data):
        arrays.append(np.load(stream, allow_pickle=False))
    bits, columns, kept, column_basis, row_basis, *parts = arrays
    enumeration = []
    if parts[-1].ndim == 0:  # whether the enumerated routes before it are complete
        enumeration = parts[-2:]
        del parts[-2:]
    parts += [np.zeros(len(kept), _LATER_PARTS[name]) for name in _ROW_PARTS[len(parts) :]]
    rows = Rows(*parts)
    if not rows.family.any():
        rows = replace(rows, family=_guessed_families(rows, kept, turbine_count=shape[1]))
    unfixed = np.unpackbits(bits, count=int(np.prod(shape))).view(bool).reshape(shape)
    return Snapshot(columns, rows, kept, (column_basis, row_basis), *enumeration), unfixed


def _guessed_families(rows: Rows, kept: Bools, turbine_count: int) -> Ints:
    """Checkpoints before format 4 name no families, but a row's form tells what a certificate needs."""
    size = rows.members.sum(axis=1)
    entries = np.bincount(rows.entry_row, minlength=len(rows))
    is_lower = np.isfinite(rows.lower)
    guesses = {
        Family.RULE: rows.rule > 0,
        Family.ELEMENTARITY: rows.trait == REPEATING,
        Family.ENCLOSURE: rows.trait > 0,
        Family.SUBSET_ROW: (rows.trait == PARTING) | (rows.rounded & (size == 3)),
        Family.ROUTE_CROSSING: rows.rounded,
        Family.AUXILIARY_BOUND: (size == 0) & (entries == 0),
        Family.CROSSING_COST: np.isin(np.arange(len(rows)), rows.auxiliary_row),
        Family.TIE_SPLIT: (size == 0) & kept & (entries == 1),
        Family.EDGE_SPLIT: (size == 0) & is_lower,
        Family.CLIQUE: size == 0,
        Family.FEEDER_SPLIT: rows.members[:, turbine_count:].any(axis=1),
        Family.BLOSSOM: (size > 1) & (entries > 0),
        Family.CAPACITY: size > 1,
    }
    return np.select(list(guesses.values()), list(guesses), Family.STAR).astype(np.int32)
