"""A node's LP and its living columns as bytes: plain arrays, so that a file can hold them safely."""

import io
import zlib
from dataclasses import fields

import numpy as np

from wfcr.core.support.arrays import Bools
from wfcr.solvers.branch_cut.lp.relaxation import Snapshot
from wfcr.solvers.branch_cut.model.rows import Rows

_ROW_PARTS = [field.name for field in fields(Rows)]
_LATER_PARTS = {"rounded": bool, "rule": np.int32, "trait": np.int32}  # older checkpoints lack them


def pack(snapshot: Snapshot, alive: Bools) -> bytes:
    assert snapshot.basis is not None
    stream, rows = io.BytesIO(), [getattr(snapshot.rows, name) for name in _ROW_PARTS]
    listed = [] if snapshot.listed is None else [snapshot.listed, np.array(snapshot.is_complete)]
    for array in (np.packbits(alive), snapshot.columns, snapshot.kept, *snapshot.basis, *rows, *listed):
        np.save(stream, array, allow_pickle=False)
    return zlib.compress(stream.getvalue(), 1)


def unpack(state: bytes, shape: tuple[int, ...]) -> tuple[Snapshot, Bools]:
    data, arrays = zlib.decompress(state), []
    stream = io.BytesIO(data)
    while stream.tell() < len(data):
        arrays.append(np.load(stream, allow_pickle=False))
    bits, columns, kept, column_basis, row_basis, *rest = arrays
    parts, listed = (rest[:-2], rest[-2:]) if rest[-1].ndim == 0 else (rest, [])
    parts += [np.zeros(len(kept), _LATER_PARTS[name]) for name in _ROW_PARTS[len(parts) :]]
    rows = Rows(*parts)
    alive = np.unpackbits(bits, count=int(np.prod(shape))).view(bool).reshape(shape)
    return Snapshot(columns, rows, kept, (column_basis, row_basis), *listed), alive
