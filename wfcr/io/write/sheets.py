"""Writing rows as CSV or xlsx, with users' text kept from being run as a formula."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from wfcr.core.support.text import printable
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import replacing, write_text

_NARROWEST = 14  # letters in a column
_WIDEST = 40


def write_rows(path: FilePath, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Write a table as CSV or xlsx, by the path's ending."""
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, {"Sheet": [header, *rows]})
        return
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    # Without the mark, spreadsheets take UTF-8 for a local code page.
    write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")):
        return f"'{cell}"
    return cell


def write_workbook(path: FilePath, sheets: Mapping[str, Sequence[Sequence[object]]]) -> None:
    """The first row of each sheet holds its headings."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for line, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                cell = sheet.cell(line, column, printable(value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type = "s"
                elif isinstance(value, float) and value == round(value, 2):
                    cell.number_format = "#,##0.00"
                shape = sheet.column_dimensions[cell.column_letter]
                text_width = min(_WIDEST, len(value) + 2) if isinstance(value, str) else 0
                shape.width = max(shape.width, _NARROWEST, text_width)
        for cell in sheet[1]:
            cell.font = openpyxl.styles.Font(bold=True)
        sheet.freeze_panes = "A2"
    with replacing(path) as scratch:
        book.save(scratch)
