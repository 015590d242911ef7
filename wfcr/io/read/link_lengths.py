"""Lengths of the user's own paths: a table of pairs, or a matrix over all nodes."""

from collections.abc import Sequence

from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.site import Reading
from wfcr.io.read.text.columns import LINK_FIELDS
from wfcr.io.read.text.decoding import Numbers, located
from wfcr.io.read.text.tables import Sheets, only_one
from wfcr.io.read.text.units import known_units, parse_unit

_NO_LINK = ("", "-", "inf", "nan", "na")


def read_link_lengths(path: FilePath, names: Sequence[str], how: Reading) -> Sequence[object]:
    """The argument ``link_lengths`` of a problem, from a table."""
    sheets = Sheets(path, how.encoding)
    if (unit := parse_unit(how.length_unit or "m", "length")) is None:
        raise InputError(f"unknown length unit {how.length_unit!r}; choose from {known_units('length')}")
    if not (tables := sheets.tables(LINK_FIELDS, lambda found: found >= {"from", "to", "length"}, None)):
        how.used.add("bare lengths")
        return [[length and length * unit.factor for length in row] for row in _matrix(path, sheets, names)]
    table = only_one(path, tables)
    table.warn_of_others({"from", "to", "length"})
    metres = 1.0
    if table.is_bare("length") and not table.heading("length").lower().startswith("met"):
        how.used.add("bare lengths")
        metres = unit.factor
    pairs = []
    known = set(names)
    for line, row in table.rows:
        with located(path, line):
            ends = [table.text(row, end) for end in ("from", "to")]
            for end in set(ends) - known:
                raise InputError(f"there is no node {end!r}")
            pairs.append((*ends, metres * table.number(row, "length")))
    return pairs


def _matrix(path: FilePath, sheets: Sheets, names: Sequence[str]) -> list[list[float | None]]:
    """Bare, in the nodes' order; or with their names above and to the left, in any order."""
    size = len(names)
    for _, sheet_rows in sheets.each():
        rows = [(line, row) for line, row in sheet_rows if any(cell != "" for cell in row)]
        order = list(names)
        if len(rows) == size + 1 and sorted(map(str, rows[0][1][-size:])) == sorted(names):
            order = [str(cell) for cell in rows[0][1][-size:]]
            if [str(row[0]) for _, row in rows[1:]] != order:
                raise InputError(f"{path}: the matrix must name its rows as it does its columns")
            rows = [(line, row[1:]) for line, row in rows[1:]]
        if len(rows) == size and max(len(row) for _, row in rows) == size:
            number = Numbers(cell for _, row in rows for cell in row)
            matrix = []
            for line, row in rows:
                with located(path, line):
                    cells = [*row, *[""] * (size - len(row))]
                    matrix.append(
                        [
                            None if str(entry).lower() in _NO_LINK else number(entry, "a length")
                            for entry in cells
                        ]
                    )
            places = [order.index(name) for name in names]
            return [[matrix[row_place][column_place] for column_place in places] for row_place in places]
    raise InputError(
        f"{path}: found neither the columns from, to and length, nor a matrix of {size} by {size} nodes"
    )
