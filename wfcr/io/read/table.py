"""Tables of nodes and of cables, from CSV and xlsx files."""

from collections import defaultdict
from typing import Any

from wfcr.core.cables import Cable
from wfcr.core.errors import InputError
from wfcr.core.geometry import Point
from wfcr.io.formats import FilePath
from wfcr.io.read.angles import angle
from wfcr.io.read.columns import CABLE_FIELDS, NODE_FIELDS, kind_of
from wfcr.io.read.site import NODE_FIGURES, Place, Site
from wfcr.io.read.tables import Table, read_table
from wfcr.io.read.text import located

_DEGREES = {"longitude", "latitude"}


def read_nodes(path: FilePath, encoding: str | None = None) -> Site:
    wanted = "the columns x and y, or latitude and longitude"
    table = read_table(
        path, encoding, NODE_FIELDS, lambda found: found >= {"x", "y"} or found >= _DEGREES, wanted
    )
    site = Site(degrees=table.columns.keys() >= _DEGREES)
    outlines: dict[tuple[str, str], list[Point]] = defaultdict(list)
    for position, (line, row) in enumerate(table.rows):
        with located(path, line):
            point, name = _point(table, row, site.degrees), _text(table.cell(row, "name"))
            kind = kind_of(table.cell(row, "kind")) if "kind" in table.columns else "turbine"
            if kind in ("border", "obstacle"):
                outlines[kind, name if kind == "obstacle" else ""].append(point)
            else:
                figures = {field: table.optional(row, field) for field in NODE_FIGURES}
                site.add(Place(name or str(position), point, line, **figures), kind == "substation")
    site.border = outlines.pop(("border", ""), None)
    site.obstacles = list(outlines.values())
    return site


def read_cables(path: FilePath, encoding: str | None = None) -> list[Cable]:
    wanted = "the columns price, and capacity (turbines) or rating (MW)"
    table = read_table(
        path,
        encoding,
        CABLE_FIELDS,
        lambda found: "price" in found and bool(found & {"capacity", "rating"}),
        wanted,
    )
    size, cables = "capacity" if "capacity" in table.columns else "rating", []
    for line, row in table.rows:
        with located(path, line):
            figures: dict[str, Any] = {field: table.number(row, field) for field in (size, "price")}
            for field in ("installation", "resistance", "insulation_loss", "max_usage"):
                if (value := table.optional(row, field)) is not None:
                    figures[field] = value
            cables.append(Cable(name=_text(table.cell(row, "name")), **figures))
    return cables


def _point(table: Table, row: list[Any], degrees: bool) -> Point:
    if degrees:
        return angle(table.cell(row, "longitude"), "longitude"), angle(
            table.cell(row, "latitude"), "latitude"
        )
    return table.number(row, "x"), table.number(row, "y")


def _text(cell: Any) -> str:
    if not isinstance(cell, str | int | float):
        raise InputError(
            f"the name is {cell}: the spreadsheet has turned it into a date; format the column as text"
        )
    return str(cell).strip()
