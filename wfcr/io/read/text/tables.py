"""Finding a table in a CSV or xlsx file, whatever stands round it."""

import csv
import dataclasses
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfcr.core.support.documents import Given, Json
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.columns import Column, Fields, find_columns, squeezed
from wfcr.io.read.text.decoding import (
    MAX_FILE_BYTES,
    MEGABYTE,
    Numbers,
    at,
    is_figure,
    is_measure,
    located,
    measured,
    plain,
    read_bytes,
    read_text,
    warn_ignored,
)
from wfcr.io.read.text.units import parse_unit

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_EMPTY = ("", "-", "n/a", "na")
_TOTALS = ("total", "totals", "sum", "subtotal", "grandtotal")
MAX_ROWS = 60_000
_HEADER_WITHIN = 50  # rows
_MOST_COLUMNS = 200
_PAIR = re.compile(
    r"(?:POINT ?Z? ?)?[(\[]?-?\d+\.\d+[°NSEW ]*[,; ] ?-?\d+\.\d+.{0,12}|POINT ?Z? ?\(.*\)", re.I
)
Cell = Json  # text, a number, or a date that a spreadsheet has made of either
Row = list[Cell]
NumberedRows = Iterator[tuple[int, Row]]  # each with its line


@dataclass
class Table:
    """The headings and rows of one table, with the fields that its columns hold.

    ``title`` is its sheet's, and ``place`` names the file and that sheet.
    """

    place: str
    title: str
    headings: Row
    columns: dict[str, Column]
    rows: list[tuple[int, Row]]
    numbers: Numbers
    currencies: set[str] = dataclasses.field(default_factory=set)  # of the cells read so far

    def cell(self, row: Row, field: str) -> Cell:
        """A row's cell for a field; empty if the table or the row lacks it."""
        position = self.columns[field].position if field in self.columns else len(row)
        return row[position] if position < len(row) else ""

    def heading(self, field: str) -> str:
        """A field's heading as the file has it."""
        return str(self.cell(self.headings, field))

    def cells_at(self, position: int) -> list[str]:
        """Those of a column that are not empty."""
        return [str(row[position]) for _, row in self.rows if position < len(row) and row[position] != ""]

    def is_bare(self, field: str) -> bool:
        """Whether neither a column's heading nor its cells name a unit."""
        column = self.columns[field]
        cells = [cell for cell in self.cells_at(column.position) if cell.lower() not in _EMPTY]
        return column.unit is None and all(map(is_figure, cells))

    def text(self, row: Row, field: str) -> str:
        """A cell as text. One that a spreadsheet has turned into a date is refused."""
        cell = self.cell(row, field)
        if not isinstance(cell, str | int | float):
            advice = "the spreadsheet has turned it into a date; format the column as text"
            raise InputError(f"the {field} is {cell}: {advice}")
        return str(cell).strip()

    def number(self, row: Row, field: str, quantity: str | None = None) -> float:
        """A cell's figure in our unit."""
        column = self.columns[field]
        what = field.replace("_", " ")
        value, currency = measured(
            self.numbers, self.cell(row, field), what, quantity or column.quantity, column.unit
        )
        self.currencies |= {currency} - {""}
        return value

    def optional(self, row: Row, field: str) -> float | None:
        """As `number`, but None for an empty cell."""
        if str(self.cell(row, field)).lower() in _EMPTY:
            return None
        return self.number(row, field)

    def own_id(self, row: Row) -> str:
        """In ORBIT's tables, what other rows call this one."""
        position = next(
            (place for place, heading in enumerate(self.headings) if squeezed(heading) == "id"), len(row)
        )
        return str(row[position]).strip() if position < len(row) else self.text(row, "name")

    def warn_of_others(self, used: set[str], also: Iterable[str] = ()) -> None:
        """Name the columns that have no effect."""
        positions = {column.position for field, column in self.columns.items() if field in used}
        known = set(map(squeezed, also))
        others = [
            heading or f"number {position + 1}"
            for position, heading in enumerate(self.headings)
            if position not in positions
            and squeezed(heading) not in known
            and (heading or self.cells_at(position))
        ]
        warn_ignored(self.place, "column", others)


class Sheets:
    """The sheets of a workbook, or a text file in each of the dialects that it may be in."""

    def __init__(self, path: FilePath, encoding: str | None) -> None:
        self._path = path
        self.is_workbook = Path(path).suffix.lower() == ".xlsx"
        self._book = _sheets(path) if self.is_workbook else {}
        self._text = "" if self.is_workbook else read_text(path, encoding)
        self.titles = [
            title for title, rows in self._book.items() if any(cell != "" for row in rows for cell in row)
        ]

    def titles_with_figures(self) -> list[str]:
        """The sheets that hold a table of some kind, and not only notes."""
        return [
            title for title, rows in self._book.items() if any(sum(map(is_figure, row)) > 1 for row in rows)
        ]

    def has_pairs_in_one_cell(self) -> bool:
        """Whether rows hold both coordinates in one cell."""
        rows = (row for _, rows in self.each() for _, row in itertools.islice(rows, _HEADER_WITHIN))
        return sum(any(_PAIR.fullmatch(str(cell)) for cell in row) for row in rows if len(row) > 1) > 1

    def each(self) -> Iterator[tuple[str, NumberedRows]]:
        """The title and the numbered rows of each sheet, or of each dialect."""
        if self.is_workbook:
            return ((title, enumerate(rows, start=1)) for title, rows in self._book.items())
        return _dialects(self._path, self._text)

    def tables(
        self,
        fields: Fields,
        is_header: Callable[[set[str]], bool],
        wanted: str | None,
        but: Sequence[str] = (),
        named: Mapping[str, Given] | None = None,
    ) -> list[Table]:
        """The rows under the first header that ``is_header`` accepts, in each sheet that has one.

        If there is none, ``wanted`` says what was sought; without it, that is no error.
        """
        tables = []
        doubts = []
        for label, rows in (sheet for sheet in self.each() if sheet[0] not in but):
            title = label if self.is_workbook else ""
            place = f"{self._path}, sheet {title!r}" if len(self.titles) > 1 else str(self._path)
            above: list[tuple[int, Row]] = []
            for line, headings in itertools.islice(rows, _HEADER_WITHIN):
                above.append((line, headings))
                if len(headings) > 1:  # a column that is picked by its number needs no heading
                    headings = headings + [""] * (_last_numbered(named) - len(headings))
                try:
                    columns = find_columns(headings, fields, named) if len(headings) > 1 else {}
                except InputError as error:  # it counts only if this row turns out to be the best there is
                    doubts.append(InputError(f"{at(place, line)}: {error}"))
                    continue
                if is_header(set(columns)) and not _holds_figures(headings, columns):
                    _refuse_rows_above(place, above[:-1], columns)
                    with located(place, line):
                        rows, headings = _with_units(rows, headings, columns)
                    with located(place, line):
                        columns = find_columns(headings, fields, _by_number(named, columns))
                    body = _body(place, rows, headings, columns, "" if self.is_workbook else label)
                    tables.append(Table(place, title, headings, columns, *body))
                    _refuse_empty_columns(tables[-1], named or {})
                    break
            if tables and not self.is_workbook:
                break
        if not tables and (wanted or (doubts and any("cable" in title.lower() for title in self.titles))):
            raise doubts[0] if doubts else InputError(f"{self._path}: found no header row with {wanted}")
        return tables

    def bare(self, fields: Fields, guess: Callable[[list[Row]], Mapping[str, Given] | None]) -> Table | None:
        """A table without a header. ``guess`` numbers its columns from the rows, if it can."""
        if len(self.titles) < 2:
            for label, every_row in self.each():
                rows = [(line, row) for line, row in itertools.islice(every_row, MAX_ROWS + 1) if any(row)]
                if rows and (named := guess([row for _, row in rows])):
                    headings = [f"column {place + 1}" for place in range(len(rows[0][1]))]
                    columns = find_columns(headings, fields, named)
                    delimiter = "" if self.is_workbook else label
                    body = _body(self._path, iter(rows), headings, columns, delimiter)
                    return Table(str(self._path), label if self.is_workbook else "", headings, columns, *body)
        return None


def _last_numbered(named: Mapping[str, Given] | None) -> int:
    numbers = [int(heading) for heading in map(str, (named or {}).values()) if heading.isdecimal()]
    return max((position for position in numbers if position <= _MOST_COLUMNS), default=0)


def _refuse_empty_columns(table: Table, named: Mapping[str, Given]) -> None:
    for field in named.keys() & table.columns.keys():
        has_heading = table.cell(table.headings, field) != ""
        if not has_heading and all(table.cell(row, field) == "" for _, row in table.rows):
            raise InputError(f"{table.place}: there is no column {str(named[field])!r} for the {field}")


def _by_number(named: Mapping[str, Given] | None, columns: dict[str, Column]) -> dict[str, int | str]:
    return {field: columns[field].position + 1 if field in columns else "" for field in named or ()}


def _figures(row: Row, columns: dict[str, Column]) -> list[tuple[Cell, Column]]:
    return [
        (row[column.position], column)
        for column in columns.values()
        if column.quantity != "text" and column.position < len(row)
    ]


def _holds_figures(row: Row, columns: dict[str, Column]) -> bool:
    """Columns that are picked by their numbers fit any row, as N and E may, but a header holds no figures."""
    is_mostly_figures = sum(map(is_figure, row)) >= max(2, len(columns))
    return is_mostly_figures or any(is_measure(cell) for cell, _ in _figures(row, columns))


def _refuse_rows_above(place: str, above: list[tuple[int, Row]], columns: dict[str, Column]) -> None:
    figure_count = sum(column.quantity != "text" for column in columns.values())
    for line, row in above:
        if sum(is_measure(cell) for cell, _ in _figures(row, columns)) >= max(2, figure_count - 1):
            raise InputError(f"{at(place, line)}: this row has figures, but stands above the header; move it")


def _with_units(rows: NumberedRows, headings: Row, columns: dict[str, Column]) -> tuple[NumberedRows, Row]:
    """A row of units under the header becomes part of the headings."""
    for line, row in rows:
        if any(cell != "" for cell in row):
            units = [str(cell).strip("()[] ") for cell in row]
            units = ["" if unit.lower() in (*_EMPTY, "–", "#") else unit for unit in units]
            if not _are_units(_figures(units, columns)):
                return itertools.chain([(line, row)], rows), headings
            by_position = {column.position: column for column in columns.values()}
            pairs = enumerate(itertools.zip_longest(headings, units[: len(headings)]))
            return rows, [
                _with_unit(heading, unit, by_position.get(position)) for position, (heading, unit) in pairs
            ]
    return rows, headings


def _are_units(cells: list[tuple[str, Column]]) -> bool:
    """700 m is a value. 2024 USD/m may be one too, unless a plain unit stands beside it."""
    quantities = {column.quantity for _, column in cells} | {"power", "current"}
    plain_cells = [cell for cell, _ in cells if cell and not is_measure(cell)]
    has_unit = any(parse_unit(cell, quantity) for cell in plain_cells for quantity in quantities)
    return has_unit and not any(is_figure(cell) for cell, _ in cells)


def _with_unit(heading: Cell, unit: str | None, column: Column | None) -> Cell:
    if not unit or (column and column.quantity == "text"):
        return heading
    if column is None or column.unit is None:
        return f"{heading} ({unit})"
    repeated = parse_unit(unit, column.quantity)
    if repeated is None or repeated.factor != column.unit.factor:
        raise InputError(f"the heading {heading!r} names another unit than the {unit!r} under it; keep one")
    return heading


def only_one(path: FilePath, tables: list[Table], advice: str = "keep one") -> Any:
    """The one table that fits, or None. Several are refused."""
    if len(tables) > 1:
        titles = " and ".join(repr(table.title) for table in tables)
        raise InputError(f"{path}: the sheets {titles} both hold such a table; {advice}")
    return tables[0] if tables else None


def _body(
    path: FilePath, rows: NumberedRows, headings: Row, columns: dict[str, Column], delimiter: str
) -> tuple[list[tuple[int, Row]], Numbers]:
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
    numeric = [column.position for column in columns.values() if column.quantity != "text"]
    cells = (row[position] for _, row in body for position in numeric if position < len(row))
    return body, Numbers(cells, semicolons=delimiter == ";")


def _dialects(path: FilePath, text: str) -> Iterator[tuple[str, NumberedRows]]:
    def rows(delimiter: str) -> NumberedRows:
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

    delimiters = ";\t,|" if _is_delimited(text) else ";\t,| "
    return ((delimiter, rows(delimiter)) for delimiter in delimiters if delimiter in text)


def _is_delimited(text: str) -> bool:
    """Whether something other than blanks parts the cells. Then a blank belongs to its heading."""
    lines = [
        line.strip() for line in text.split("\n", 2 * _HEADER_WITHIN)[: 2 * _HEADER_WITHIN] if line.strip()
    ]
    if not lines:
        return False
    for delimiter in ";\t,|":
        usual = Counter(line.count(delimiter) for line in lines[::-1]).most_common(1)[0][0]
        alike = [line for line in lines if line.count(delimiter) == usual > 0]
        if delimiter == ",":  # a decimal comma has a digit on each side
            alike = [line for line in alike if re.search(r"\D,|,\D", line)]
        if alike and not (delimiter == "\t" and re.search(r"[\t ][-+]?[\d.,]+ +[-+]?\d", f" {alike[-1]}")):
            return True
    return False


def _sheets(path: FilePath) -> dict[str, list[Row]]:
    import openpyxl

    content = read_bytes(path)
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: unpacked, the file is larger than the limit of {MAX_FILE_BYTES // MEGABYTE} MB"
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
    return sheets


def _shown(cell: "ReadOnlyCell", formula: "ReadOnlyCell") -> Cell:
    """A cell's value. A formula without a stored value is its text, and a number shown as 007 is that."""
    value = formula.value if cell.value is None and cell.data_type not in ("s", "str") else cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"
    if value is None:
        return ""
    is_blank = isinstance(value, str) and not value.strip()
    return plain(value) if is_blank else value
