"""A node's LP and its living columns as bytes: plain arrays, so that a file can hold them safely."""

import io
import zlib
from dataclasses import fields

import numpy as np

from wfcr.core.support.arrays import Bools
from wfcr.solvers.branch_cut.lp.relaxation import Snapshot
from wfcr.solvers.branch_cut.model.rows import Rows

_ROW_PARTS = [field.name for field in fields(Rows)]


def pack(snapshot: Snapshot, alive: Bools) -> bytes:
    assert snapshot.basis is not None
    stream, rows = io.BytesIO(), [getattr(snapshot.rows, name) for name in _ROW_PARTS]
    for array in (np.packbits(alive), snapshot.columns, snapshot.kept, *snapshot.basis, *rows):
        np.save(stream, array, allow_pickle=False)
    return zlib.compress(stream.getvalue(), 1)


def unpack(state: bytes, shape: tuple[int, ...]) -> tuple[Snapshot, Bools]:
    stream = io.BytesIO(zlib.decompress(state))
    arrays = [np.load(stream, allow_pickle=False) for _ in range(5 + len(_ROW_PARTS))]
    bits, columns, kept, column_basis, row_basis, *rows = arrays
    alive = np.unpackbits(bits, count=int(np.prod(shape))).view(bool).reshape(shape)
    return Snapshot(columns, Rows(*rows), kept, (column_basis, row_basis)), alive
