"""Finding a table in a CSV or xlsx file, whatever stands round it."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wfcr.core.errors import InputError
from wfcr.io.formats import FilePath
from wfcr.io.read.columns import Column, find_columns, squeezed
from wfcr.io.read.text import MAX_FILE_BYTES, Numbers, at, located, plain, read_bytes, read_text

_TOTALS = ("total", "totals", "sum", "subtotal", "grandtotal")
MAX_ROWS = 60_000
_HEADER_WITHIN = 50  # rows
Rows = Iterator[tuple[int, list[Any]]]  # each with its line


@dataclass
class Table:
    columns: dict[str, Column]
    rows: list[tuple[int, list[Any]]]
    numbers: Numbers

    def cell(self, row: list[Any], field: str) -> Any:
        position = self.columns[field].position if field in self.columns else len(row)
        return row[position] if position < len(row) else ""

    def number(self, row: list[Any], field: str) -> float:
        return self.numbers(self.cell(row, field), field.replace("_", " ")) * self.columns[field].factor

    def optional(self, row: list[Any], field: str) -> float | None:
        return None if self.cell(row, field) in ("", "-") else self.number(row, field)


def read_table(
    path: FilePath,
    encoding: str | None,
    fields: dict[str, str],
    is_header: Callable[[set[str]], bool],
    wanted: str,
) -> Table:
    """The rows under the first header that ``is_header`` accepts, in the one sheet or dialect that has it."""
    is_workbook, tables = Path(path).suffix.lower() == ".xlsx", {}
    for label, rows in _sheets(path) if is_workbook else _dialects(path, encoding):
        for line, headings in itertools.islice(rows, _HEADER_WITHIN):
            with located(path, line):
                columns = find_columns(headings, fields) if len(headings) > 1 else {}
            if is_header(set(columns)):
                tables[label] = _body(path, rows, headings, columns, label if not is_workbook else "")
                break
        if tables and not is_workbook:
            break
    if len(tables) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(map(repr, tables))} both hold such a table; keep one"
        )
    if not tables:
        raise InputError(f"{path}: found no header row with {wanted}")
    return tables.popitem()[1]


def _body(
    path: FilePath, rows: Rows, headings: list[Any], columns: dict[str, Column], delimiter: str
) -> Table:
    body = []
    for line, row in rows:
        if line > MAX_ROWS:
            raise InputError(f"{at(path, line)}: too many rows; the limit is {MAX_ROWS:,}")
        if delimiter and any(row[len(headings) :]):
            raise InputError(
                f"{at(path, line)}: more cells than headings; is there a decimal comma, or a stray quote?"
            )
        if row and squeezed(row[0]) in _TOTALS:
            raise InputError(f"{at(path, line)}: {row[0]!r} looks like a row of totals; remove it")
        if any(cell != "" for cell in row) and row != headings:
            body.append((line, row))
    numeric = [column.position for field, column in columns.items() if field not in ("name", "kind")]
    cells = (row[position] for _, row in body for position in numeric if position < len(row))
    return Table(columns, body, Numbers(cells, semicolons=delimiter == ";"))


def _dialects(path: FilePath, encoding: str | None) -> Iterator[tuple[str, Rows]]:
    text = read_text(path, encoding)

    def rows(delimiter: str) -> Rows:
        source = text if delimiter != " " else re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
        reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if any("\n" in cell.strip() and cell.count(delimiter) > 2 for cell in row):
                    raise csv.Error("a quote is not closed")
                if not (len(row) == 1 and row[0].startswith("#")):
                    yield reader.line_num, [cell.strip().strip("\u200b") for cell in row]
        except csv.Error as error:
            raise InputError(f"{at(path, reader.line_num)}: not valid CSV: {error}") from None

    return ((delimiter, rows(delimiter)) for delimiter in ";\t,| " if delimiter in text)


def _sheets(path: FilePath) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    content = read_bytes(path)
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: unpacked, the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB"
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we don't read
            books = [
                openpyxl.load_workbook(io.BytesIO(content), True, data_only=cached)
                for cached in (True, False)
            ]
            sheets = {}
            for values, formulas in zip(*(book.worksheets for book in books), strict=True):
                values.reset_dimensions()  # some programs state them wrongly
                formulas.reset_dimensions()
                pairs = itertools.islice(
                    zip(values.iter_rows(), formulas.iter_rows(), strict=True), MAX_ROWS + 1
                )
                sheets[values.title] = [list(map(_shown, *pair)) for pair in pairs]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path}: this is no xlsx workbook, or it is damaged or locked") from None
    return ((title, enumerate(rows, start=1)) for title, rows in sheets.items())


def _shown(cell: Any, formula: Any) -> Any:
    """A cell's value. A formula without a stored value is its text, and a number shown as 007 is that."""
    value = formula.value if cell.value is None else cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"
    return "" if value is None else plain(value) if isinstance(value, str) and not value.strip() else value
