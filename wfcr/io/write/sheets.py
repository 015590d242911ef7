"""Writing rows as CSV or xlsx, with users' text kept from being run as a formula."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wfcr.io.conventions import FilePath
from wfcr.io.write.files import replacing, write_text
from wfcr.io.write.summary import printable


def write_rows(path: FilePath, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    if Path(path).suffix.lower() == ".xlsx":
        _write_workbook(path, header, rows)
        return
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in (header, *rows))
    # Without the mark, spreadsheets take UTF-8 for a local code page.
    write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def _write_workbook(path: FilePath, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.active
    for line, row in enumerate((header, *rows), start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(line, column, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type = "s"
            elif isinstance(value, float) and value == round(value, 2):
                cell.number_format = "#,##0.00"
            sheet.column_dimensions[cell.column_letter].width = 14
    sheet.freeze_panes = "A2"
    with replacing(path) as scratch:
        book.save(scratch)
