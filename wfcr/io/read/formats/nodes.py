"""A table of nodes, from a CSV file or the sheets of a workbook."""

from collections.abc import Mapping
from functools import partial
from itertools import zip_longest

from wfcr.core.electrical.cables import Cable
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.cable_table import cable_table, cables_of, is_cable_header
from wfcr.io.read.formats.node_axes import DEGREES, PLANAR, axes_of, point_in, settle_order
from wfcr.io.read.site.corner_rows import Corner, add_outlines
from wfcr.io.read.site.kinds import OTHER, kind_in, meant_by_user
from wfcr.io.read.site.points import PointSorter, check_layers, is_obstacle_by_file, node_figures, picked
from wfcr.io.read.site.site import NODE_FIGURES, Place, Reading, Site
from wfcr.io.read.text.columns import CABLE_FIELDS, NODE_FIELDS, squeezed
from wfcr.io.read.text.decoding import is_measure, located, warn, warn_ignored
from wfcr.io.read.text.tables import Row, Sheets, Table, only_one
from wfcr.io.read.text.units import system_named

_LARGEST_COUNT = 10_000  # a larger whole number is a coordinate


def is_node_header(found: set[str]) -> bool:
    """Whether headings with these fields can be those of a table of nodes."""
    return found.issuperset(PLANAR) or found.issuperset(DEGREES)


def read_nodes(path: FilePath, how: Reading) -> Site:
    """The farm in a CSV file or a workbook."""
    sheets = Sheets(path, how.encoding)
    site = Site()
    points = PointSorter(path, site, how)
    tables = _node_tables(path, sheets, how)
    if len(tables) > 1 and not any(kind_in(table.title, how.kinds) == "turbine" for table in tables):
        unnamed = [
            table for table in tables if not kind_in(table.title, how.kinds) and table.title not in how.layers
        ]
        advice = "--layer SHEET picks one, and --kind SHEET=KIND says what each holds"
        only_one(path, unnamed, "keep one" if how.takes else advice)
    records = [
        dict(zip_longest(map(str, table.headings), row[: len(table.headings)]))
        for table in tables
        for _, row in table.rows
    ]
    with located(path):
        keep = iter(picked(records, how))
    for table in tables:
        table.rows = [row for row in table.rows if next(keep)]
        _add_table(site, points, table, how, is_first=table is tables[0])
    points.finish()
    if sheets.is_workbook:
        taken = [table.title for table in tables] + _ignored_sheets(sheets, how)
        of_cables = [table.title for table in sheets.tables(CABLE_FIELDS, is_cable_header, None, taken)]
        if of_cables or how.cable_columns or how.cable_sheet:
            site.cables = partial(_cables_beside, path, sheets, how, taken)
        named = {*taken, *of_cables, how.cable_sheet}
        warn_ignored(
            path, "sheet", [title for title in sheets.titles if title not in named and not how.layers]
        )
    return site


def _cables_beside(path: FilePath, sheets: Sheets, how: Reading, taken: list[str]) -> list[Cable]:
    if (table := cable_table(path, sheets, how, taken)) is None:
        raise InputError(
            "no sheet has the cables' price and size; name them with --cable-column FIELD=HEADING"
        )
    return cables_of(table, how)


def _ignored_sheets(sheets: Sheets, how: Reading) -> list[str]:
    return [title for title in sheets.titles if meant_by_user(title, how.kinds) == OTHER]


def _node_tables(path: FilePath, sheets: Sheets, how: Reading) -> list[Table]:
    how.used.update(f"column {field}" for field in how.columns)
    with located(path):
        check_layers(how, sheets.titles)
    others = [title for title in sheets.titles if how.layers and title not in how.layers]
    others += _ignored_sheets(sheets, how)
    wanted = (
        "the columns x and y, or latitude and longitude; "
        "name them with --column x=HEADING --column y=HEADING, or by their numbers"
    )
    try:
        return sheets.tables(NODE_FIELDS, is_node_header, wanted, others, how.columns)
    except InputError:
        if (table := sheets.bare(NODE_FIELDS, partial(_guess_columns, how.columns))) is None:
            if sheets.has_pairs_in_one_cell():
                raise InputError(
                    f"{path}: both coordinates stand in one cell; split them into two columns"
                ) from None
            raise
    if not how.columns:
        settle_order(table, how)
        read = ", ".join(sorted(table.columns, key=lambda field: table.columns[field].position))
        warn(
            path,
            f"there is no header, so the columns are read as {read}; --column x=2 and the like overrule that",
        )
    return [table]


def _guess_columns(named: Mapping[str, Given], rows: list[Row]) -> Mapping[str, Given] | None:
    """For rows without a header: two columns of figures, perhaps with a name and a kind."""
    if named:
        if is_node_header(set(named)) and all(str(heading).isdecimal() for heading in named.values()):
            return named
        return None
    if len({len(row) for row in rows}) > 1:
        return None
    cells = dict(enumerate(zip(*rows, strict=True), start=1))
    figures = [column for column, column_cells in cells.items() if all(map(is_measure, column_cells))]
    texts = [column for column in cells if column not in figures]
    kinds = [
        column
        for column in texts
        if all(kind_in(cell) for cell in cells[column]) and len(set(cells[column])) < len(rows)
    ]
    names = [column for column in texts if column not in kinds]
    is_count = figures[:1] == [1] and all(
        str(cell).isdecimal() and int(cell) < _LARGEST_COUNT for cell in cells[1]
    )
    if len(figures) == 3 and not names and is_count and len(set(cells[1])) == len(rows):
        names = figures[:1]
        figures = figures[1:]
        if {str(cell) for cell in cells[figures[1]]} <= {"1", "-1"}:  # the testbed's x, y and kind
            return None
    if len(figures) != 2 or figures[1] != figures[0] + 1:
        return None
    fields = zip(("x", "y", "name", "kind"), (figures[:1], figures[1:], names[:1], kinds[:1]), strict=True)
    return {field: found[0] for field, found in fields if found}


def _add_table(site: Site, points: PointSorter, table: Table, how: Reading, is_first: bool) -> None:
    axes, degrees = axes_of(table, how)
    if not is_first and degrees != site.degrees:
        raise InputError(f"{table.place}: one sheet has degrees, and another has planar coordinates")
    site.degrees = degrees
    site.in_metres = not degrees and table.columns[axes[0]].unit is not None
    site.lacks_unit |= not degrees and table.is_bare(axes[0])
    if not degrees and (crs := system_named(str(table.headings[table.columns[axes[0]].position]))):
        site.arguments["crs"] = crs
    corners: dict[str, list[Corner]] = {"border": [], "obstacle": []}
    first = len(site.nodes)
    sheet_kind = kind_in(table.title, how.kinds, of_area=True)
    sheet_kind = how.takes if how.takes in ("border", "obstacle") else sheet_kind
    for position, (line, row) in enumerate(table.rows, first):
        with located(table.place, line):
            point = point_in(table, row, axes, degrees)
            name = table.text(row, "name")
            stated = _kind(table, row)
            kind = sheet_kind if stated is None else kind_in(stated, how.kinds)
            if is_obstacle_by_file(kind, stated, how):
                kind = "obstacle"
            if kind in corners:
                corners[kind].append(Corner(point, line, name, table.text(row, "polygon")))
            elif kind in ("zone", "line"):
                raise InputError(
                    "zones and priced lines come from GIS files and problem files, not from tables"
                )
            else:
                figures: Document = {field: table.optional(row, field) for field in NODE_FIGURES}
                figures = node_figures(figures, table.columns, partial(table.cell, row), how)
                points.add(Place(name or str(position), point, line, **figures, layer=table.title), stated)
    unread = {*PLANAR, *DEGREES, "string", "order"} - set(axes)
    if not any(corners.values()):
        unread.add("polygon")
    table.warn_of_others(set(table.columns) - unread, how.where)
    names_corners = squeezed(table.heading("name")) == "corner"
    for kind, of_kind in corners.items():
        add_outlines(site, kind, of_kind, table.place, how, names_corners)


def _kind(table: Table, row: Row) -> object:
    if table.cell(row, "kind") != "":
        return table.cell(row, "kind")
    if home := table.text(row, "home"):  # in ORBIT's tables a substation is its own
        if home in (table.own_id(row), table.text(row, "name")):
            return "substation"
        return "turbine"
    return None
