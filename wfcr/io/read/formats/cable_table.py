"""A catalogue of cables in a table. A figure whose unit is in doubt is refused."""

import math
import re
from collections.abc import Sequence
from functools import partial

from wfcr.core.electrical.cables import Cable, begins_with_cross_sections
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError
from wfcr.core.support.tolerances import ROUNDING
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.cable_ratings import make_cable, megavolt_amperes
from wfcr.io.read.site.points import quoted_few
from wfcr.io.read.site.site import Reading
from wfcr.io.read.text.columns import CABLE_FIELDS, squeezed
from wfcr.io.read.text.decoding import located, warn, warn_ignored
from wfcr.io.read.text.tables import Row, Sheets, Table, only_one

_SIZES = ("capacity", "rating", "mva", "ampacity")  # the first that a table has counts
_MOST_AMPERES = 2500  # of any cable; so a "rating" of more MW than that gives must be amperes
_FEWEST_AMPERES = 150
_FEWEST_MEGAWATTS = 20  # of a catalogue's largest cable
_MOST_MEGAWATTS = 250
_MOST_TURBINES = 40
_DEAREST_METRE = 20_000
_USUAL_RESISTANCE = 0.003, 5.0  # ohm/km
_ROUNDED_UP = 1.02  # by which a count of turbines may pass the amperes that are stated beside it
_CABLE_TITLE = re.compile(r"cable|kabel|câble|array|\biac\b|conductor", re.IGNORECASE)
_OTHER_TITLE = re.compile(r"transformer|switchgear|breaker|reactor|export|vessel|foundation", re.IGNORECASE)
_WANTED = (
    "the columns price, and capacity (turbines), rating (MW or MVA) or ampacity; "
    "name them with --cable-column FIELD=HEADING"
)

Figures = Document  # one cable's, by field
_SURELY_MEGAWATTS = 100  # no cable carries so few amperes


def read_cable_table(path: FilePath, how: Reading) -> list[Cable]:
    """The cables of a CSV file or a workbook."""
    sheets = Sheets(path, how.encoding)
    if (table := cable_table(path, sheets, how)) is None:
        if (table := sheets.bare(CABLE_FIELDS, partial(_guess_columns, how))) is None:
            sheets.tables(
                CABLE_FIELDS, is_cable_header, _WANTED, _other_sheets(sheets, how), how.cable_columns
            )
            raise InputError(f"{path}: found no header row with {_WANTED}")
        if not how.cable_columns:
            first = "TopFarm's cross-section (mm²), " if "name" in table.columns else ""
            warn(path, f"there is no header, so the columns are read as {first}turbines and price")
    elif not how.cable_sheet:
        warn_ignored(path, "sheet", [title for title in sheets.titles if title != table.title])
    return cables_of(table, how)


def cable_table(path: FilePath, sheets: Sheets, how: Reading, taken: Sequence[str] = ()) -> Table | None:
    """The one table of cables, if there is one. The sheets that are ``taken`` hold something else."""
    if how.cable_sheet and sheets.is_workbook and how.cable_sheet not in sheets.titles:
        raise InputError(
            f"{path}: there is no sheet {how.cable_sheet!r}; the file has {quoted_few(sheets.titles)}"
        )
    how.used.add("cable columns")
    if sheets.is_workbook:
        how.used.add("cable sheet")
    passed_over = [*taken, *_other_sheets(sheets, how)]
    tables = sheets.tables(CABLE_FIELDS, is_cable_header, None, passed_over, how.cable_columns)
    if how.cable_sheet or not tables:
        return only_one(path, tables)
    likely = [table for table in tables if not _OTHER_TITLE.search(table.title)]
    table = only_one(path, likely, "--cable-sheet NAME picks one") or tables[0]
    rivals = [title for title in sheets.titles_with_figures() if title not in (*taken, table.title)]
    if not likely or (rivals and not _CABLE_TITLE.search(table.title)):
        raise InputError(
            f"{path}: only the sheet {table.title!r} has headings as of cables, and may hold "
            f"something else; pick one of {quoted_few(sheets.titles)} with --cable-sheet NAME, and name its "
            "columns with --cable-column FIELD=HEADING"
        )
    return table


def _other_sheets(sheets: Sheets, how: Reading) -> list[str]:
    return [title for title in sheets.titles if how.cable_sheet not in (None, title)]


def _guess_columns(how: Reading, rows: list[Row]) -> Document | None:
    if named := dict(how.cable_columns):
        are_numbers = all(str(column).isdecimal() for column in named.values())
        return named if are_numbers and is_cable_header(set(named)) else None
    try:
        figures = [[float(cell) for cell in row] for row in rows]
    except (TypeError, ValueError):
        return None
    if begins_with_cross_sections(figures):
        return {"name": 1, "capacity": 2, "price": 3}
    is_pair = all(len(row) == 2 and row[0] <= min(_MOST_TURBINES, row[1]) for row in figures)
    return {"capacity": 1, "price": 2} if is_pair else None


def is_cable_header(found: set[str]) -> bool:
    """Whether headings with these fields can be those of a table of cables."""
    return "price" in found and not found.isdisjoint(_SIZES)


def cables_of(table: Table, how: Reading) -> list[Cable]:
    """A cable for each row of the table."""
    named_sizes = [field for field in _SIZES if how.cable_columns.get(field)]
    size = next(field for field in _SIZES if field in table.columns and field in (named_sizes or _SIZES))
    table.warn_of_others(set(table.columns))
    rows = []
    for line, row in table.rows:
        with located(table.place, line):
            given = {field: table.optional(row, field) for field in table.columns.keys() - {"name"}}
            rows.append(given | {field: table.number(row, field) for field in (size, "price")})
    if len(table.currencies) > 1:
        currencies = " and ".join(sorted(map(str.upper, table.currencies)))
        raise InputError(f"{table.place}: the prices are in {currencies}; use one")
    if not rows:
        return []
    _check_prices(table, rows)
    if _is_in_amperes(table, size, rows, how):
        rows = [row | {size: None, "ampacity": row[size]} for row in rows]
        size = "ampacity"
    if size == "capacity":
        how.checks.append(partial(_check_counts, table, rows, how))
    if "resistance" in table.columns and table.is_bare("resistance"):
        how.checks.append(partial(_check_resistances, table, rows))
    cables = []
    for (line, row), figures in zip(table.rows, rows, strict=True):
        with located(table.place, line):
            kept = {
                field: value for field, value in figures.items() if field not in _SIZES[:3] or field == size
            }
            cables.append(make_cable(table.text(row, "name"), kept, how))
    return cables


def _check_prices(table: Table, rows: list[Figures]) -> None:
    for field in {"price", "installation"} & table.columns.keys():
        for (line, row), figures in zip(table.rows, rows, strict=True):
            heading = table.heading(field)
            names_length = re.search(
                r"/|per|[_ (]k?m\b", f"{heading} {table.cell(row, field)}", re.IGNORECASE
            )
            if (figures[field] or 0) > _DEAREST_METRE and not names_length:
                raise InputError(
                    f"{table.place}, line {line}: {figures[field]:,g} is very much for a metre of cable; "
                    f"head the column '{field} (per km)' or '{field} (per m)'"
                )


def _is_in_amperes(table: Table, size: str, rows: list[Figures], how: Reading) -> bool:
    """A bare "rating" or "capacity" of hundreds is a current, if no cable of its voltage takes so many MW."""
    if size not in ("capacity", "rating") or not table.is_bare(size) or not _may_be_power(table, size, how):
        return False
    sizes = [row[size] for row in rows]
    kilovolts = max(row.get("voltage") or how.voltage or 0 for row in rows)
    if kilovolts and max(sizes) > max(_SURELY_MEGAWATTS, math.sqrt(3) * kilovolts * _MOST_AMPERES / 1000):
        warn(
            table.place, f"the column {table.heading(size)!r} has no unit; at {kilovolts:g} kV it is amperes"
        )
        return True
    if max(sizes) >= _FEWEST_AMPERES:
        raise _unit_wanted(table, size, "may be amperes")
    return False


def _may_be_power(table: Table, size: str, how: Reading) -> bool:
    """A heading such as "max turbines" names its unit, and so does a user who names the column's field."""
    return size not in how.cable_columns and "turbine" not in squeezed(table.heading(size))


def _check_counts(table: Table, rows: list[Figures], how: Reading, problem: Problem) -> None:
    """Capacities that count turbines must be plain to see as such, and agree with the MW beside them."""
    counts = [row["capacity"] for row in rows]
    unit_rating = max(problem.ratings) / int(problem.units.max()) if problem.ratings else 0.0
    if table.is_bare("capacity") and _may_be_power(table, "capacity", how):
        is_many = max(counts) >= _FEWEST_MEGAWATTS if problem.ratings else max(counts) > _MOST_TURBINES
        is_broken = any(count % 1 for count in counts)
        is_in_units = problem.power is not None
        if is_broken or (not is_in_units and (is_many or max(counts) * unit_rating > _MOST_MEGAWATTS)):
            raise _unit_wanted(table, "capacity", "may be a rating in MW, and no count of turbines")
    for (line, _), row in zip(table.rows, rows, strict=True):
        apparent = megavolt_amperes(row, how)
        limit = row.get("rating") or (apparent and apparent * (how.power_factor or 1))
        megawatts = math.floor(row["capacity"] + ROUNDING) * unit_rating
        if limit and megawatts > _ROUNDED_UP * limit and "capacity" not in how.cable_columns:
            raise InputError(
                f"{table.place}, line {line}: {row['capacity']:g} turbines give {megawatts:.4g} MW, "
                f"which would overload a cable of {limit:.4g} MW; say which column counts, as in "
                "--cable-column ampacity=HEADING or --cable-column capacity=HEADING"
            )


def _check_resistances(table: Table, rows: list[Figures], _: Problem) -> None:
    least, most = _USUAL_RESISTANCE
    for (line, _cells), row in zip(table.rows, rows, strict=True):
        if row["resistance"] and not least <= row["resistance"] <= most:
            raise InputError(
                f"{table.place}, line {line}: no cable has a resistance of {row['resistance']:g} Ω/km; "
                "head the column with its unit, such as 'resistance (mΩ/km)'"
            )


def _unit_wanted(table: Table, size: str, doubt: str) -> InputError:
    units = "(turbines), (MW) or (A)" if size == "capacity" else "(MW), (MVA) or (A)"
    return InputError(
        f"{table.place}: the column {table.heading(size)!r} names no unit, and {doubt}; "
        f"put {units} in its heading"
    )
