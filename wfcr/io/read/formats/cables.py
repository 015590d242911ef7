"""Files of cables: tables, the testbed's, ORBIT's and windIO's."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wfcr.core.electrical.cables import Cable, begins_with_cross_sections, catalogue
from wfcr.core.support.errors import InputError, number
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.testbed import read_cbl
from wfcr.io.read.formats.windio import site_from_windio
from wfcr.io.read.site.cable_ratings import make_cable
from wfcr.io.read.site.site import Reading
from wfcr.io.read.text.columns import CABLE_FIELDS
from wfcr.io.read.text.decoding import located, read_bytes, warn, warn_ignored
from wfcr.io.read.text.tables import TABLE_ENDINGS, Sheets, Table, only_one

_SIZES = ("capacity", "rating", "mva", "ampacity")  # the first that a table has counts
_MOST_AMPERES = 2500  # of any cable; so a "rating" of more MW than that gives must be amperes
_ORBIT = {
    "current_capacity": "ampacity", "rated_voltage": "voltage", "cost_per_km": "price",
    "ac_resistance": "resistance", "capacitance": "capacitance", "inductance": "inductance",
}  # fmt: skip
_ENDINGS = (".cbl", ".cable", *TABLE_ENDINGS, ".yaml", ".yml")


def given_cables(cables: Any, capacity: int | None, how: Reading | None = None) -> Any:
    """The catalogue that the caller asks for, as files, a list or a capacity; None if none."""
    if capacity is not None:
        if cables is not None:
            raise InputError("give either cables or a capacity, not both")
        return [Cable(capacity, 1.0)]
    paths = [cables] if isinstance(cables, str | os.PathLike) else cables
    if not (
        isinstance(paths, list | tuple) and paths and all(isinstance(p, str | os.PathLike) for p in paths)
    ):
        return cables
    listed = [cable for path in paths for cable in _read(path, how or Reading())]
    with located(paths[-1]):
        return catalogue(listed)


def _read(path: FilePath, how: Reading) -> list[Cable]:
    if (suffix := Path(path).suffix.lower()) not in _ENDINGS:
        read_bytes(path)  # a missing file is the likelier cause
        raise InputError(f"{path}: a cable file must end in one of {', '.join(_ENDINGS)}")
    if suffix in (".cbl", ".cable"):
        return read_cbl(path, how.encoding)
    if suffix in TABLE_ENDINGS:
        return cables_of(_table(path, Sheets(path, how.encoding)), how)
    from wfcr.io.read.text.yaml_data import read_yaml

    document = read_yaml(path, how.encoding)
    with located(path):
        if isinstance(document, Mapping) and "current_capacity" in document:
            return [_from_orbit(path, document, how)]
        if (own := site_from_windio(path, document, how).cables) is None:
            raise InputError("this is no cable of ORBIT's, and no windIO farm with cables")
        return list(own())


def _table(path: FilePath, sheets: Sheets) -> Table:
    wanted = "the columns price, and capacity (turbines), rating (MW or MVA) or ampacity"
    try:
        return only_one(path, sheets.tables(CABLE_FIELDS, is_cable_header, wanted))
    except InputError:
        if (table := sheets.bare(CABLE_FIELDS, _guess_columns)) is None:
            raise
    first = "TopFarm's cross-section (mm²), " * ("name" in table.columns)
    warn(path, f"there is no header, so the columns are read as {first}turbines and price")
    return table


def _guess_columns(rows: list[list[Any]]) -> dict[str, int] | None:
    try:
        figures = [[float(cell) for cell in row] for row in rows]
    except (TypeError, ValueError):
        return None
    if begins_with_cross_sections(figures):
        return {"name": 1, "capacity": 2, "price": 3}
    is_pair = all(len(row) == 2 and row[0] <= min(40, row[1]) for row in figures)
    return {"capacity": 1, "price": 2} if is_pair else None


def is_cable_header(found: set[str]) -> bool:
    return "price" in found and not found.isdisjoint(_SIZES)


def cables_of(table: Table, how: Reading) -> list[Cable]:
    size = next(field for field in _SIZES if field in table.columns)
    used = set(table.columns) - set(_SIZES[:3]) | {size}
    table.warn_of_others(used)
    rows = []
    for line, row in table.rows:
        with located(table.place, line):
            given = {field: table.optional(row, field) for field in used - {"name"}}
            rows.append(given | {field: table.number(row, field) for field in (size, "price")})
    if len(table.currencies) > 1:
        raise InputError(
            f"{table.place}: the prices are in "
            f"{' and '.join(sorted(map(str.upper, table.currencies)))}; use one"
        )
    if table.columns[size].unit is None and size in ("capacity", "rating") and rows:
        rows = _as_meant(table, size, rows, how)
    if table.columns["price"].unit is None and any((row["price"] or 0) > 20_000 for row in rows):
        warn(
            table.place,
            "the prices are taken per metre, and are high for that; if per km, say so in the heading",
        )
    cables = []
    for (line, row), figures in zip(table.rows, rows, strict=True):
        with located(table.place, line):
            cables.append(make_cable(table.text(row, "name"), figures, how))
    return cables


def _as_meant(table: Table, size: str, rows: list[dict[str, Any]], how: Reading) -> list[dict[str, Any]]:
    """A bare "rating" or "capacity" of hundreds beside a voltage is a current."""
    heading, largest = table.headings[table.columns[size].position], max(row[size] for row in rows)
    kilovolts = max(row.get("voltage") or how.voltage or 0 for row in rows)
    if kilovolts and largest > max(100, math.sqrt(3) * kilovolts * _MOST_AMPERES / 1000):
        warn(table.place, f"the column {heading!r} has no unit; at {kilovolts:g} kV it is read as amperes")
        return [row | {size: None, "ampacity": row[size]} for row in rows]
    if min(row[size] for row in rows) >= 150:
        unit = "MW" if size == "rating" else "turbines"
        warn(
            table.place,
            f"the column {heading!r} is read as {unit}; if it holds amperes, put (A) in the heading",
        )
    return rows


def _from_orbit(path: FilePath, document: Mapping[str, Any], how: Reading) -> Cable:
    for key in ("rated_voltage", "cost_per_km"):
        if key not in document:
            raise InputError(f"ORBIT's cable lacks the key {key!r}")
    warn_ignored(path, "key", [key for key in document if key not in (*_ORBIT, "name")])
    figures = {field: number(document[key], key) for key, field in _ORBIT.items() if key in document}
    return make_cable(
        str(document.get("name") or Path(path).stem), figures | {"price": figures["price"] / 1000}, how
    )
