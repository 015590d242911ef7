"""The links of a layout that the user brings, from a file or from Python."""

import contextlib
import difflib
import os
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from wfcr.core.geometry.projection import WGS84, transform
from wfcr.core.geometry.segments import Point
from wfcr.core.judge.bill import Link
from wfcr.core.judge.findings import Findings
from wfcr.core.judge.given_layout import GivenLink
from wfcr.core.problem import validation
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, whole
from wfcr.io.conventions import PLANAR_CRS, FilePath
from wfcr.io.read.drawn import Drawn, along, links_of
from wfcr.io.read.formats.documents import DOCUMENT_ENDINGS, read_document
from wfcr.io.read.formats.features import Feature, point_of
from wfcr.io.read.formats.geojson import geojson_features
from wfcr.io.read.formats.gis import GIS_ENDINGS, gis_features
from wfcr.io.read.formats.result import read_findings
from wfcr.io.read.formats.windio import edges_of
from wfcr.io.read.text.columns import LINK_FIELDS, NODE_FIELDS, Column, find_columns
from wfcr.io.read.text.decoding import at, located, read_bytes, warn
from wfcr.io.read.text.tables import TABLE_ENDINGS, Sheets, Table, only_one


def given_links(problem: Problem, source: Given, encoding: str | None = None) -> list[GivenLink]:
    """The links of a file, a result, a `Layout`, a graph, a mapping or a list of pairs."""
    if isinstance(source, str | os.PathLike):
        with located(source):
            return _from_file(problem, source, encoding)
    if isinstance(source, Findings):
        return [
            _link(problem, link.source, link.target, link.cable, not link.load, _bends(source.problem, link))
            for link in source.links
        ]
    if isinstance(source, Layout):
        first_tie = int(source.is_built.sum())
        return [
            GivenLink(tail, head, None, place >= first_tie, source.bends.get((tail, head), ()))
            for place, (tail, head) in enumerate(source.pairs.tolist())
        ]
    if hasattr(source, "edges"):  # a networkx graph
        validation.warn_of_numbers_as_names(source, problem.names, "the layout's graph")
        return [
            _link(problem, tail, head, data.get("cable"), data.get("load") == 0)
            for tail, head, data in source.edges(data=True)
        ]
    if isinstance(source, Mapping):
        return _from_entries(problem, source.items())
    if hasattr(source, "to_numpy"):  # a DataFrame
        return _from_entries(problem, source.to_numpy())
    return _from_entries(problem, source)


def _from_entries(problem: Problem, entries: Given) -> list[GivenLink]:
    links = []
    named = list[object]()
    for entry in validation.items(entries, "the links"):
        if hasattr(entry, "source"):
            parts = [entry.source, entry.target, entry.cable]
        else:
            parts = validation.items(entry, "a link")
        if len(parts) not in (2, 3):
            raise InputError(f"a link is (from, to) or (from, to, cable), not {entry!r:.60}")
        links.append(_link(problem, *parts))
        named += parts[:2]
    validation.warn_of_numbers_as_names(named, problem.names, "the layout's links")
    return links


def _bends(problem: Problem, link: Link) -> Sequence[Point]:
    """Bends that only follow its own problem's path are none: another problem has its own."""
    usual_path = problem.links.path(problem.node_numbers[link.source], problem.node_numbers[link.target])
    return () if list(link.line) == usual_path else link.line[1:-1]


def _link(
    problem: Problem,
    start: object,
    end: object,
    cable: object = None,
    is_tie: bool = False,
    bends: Sequence[Point] = (),
) -> GivenLink:
    cable_name = None if cable in (None, "") else str(cable)
    return GivenLink(_node(problem, start), _node(problem, end), cable_name, is_tie, tuple(bends))


def _node(problem: Problem, name: Given) -> int:
    """By its name, or else by its number, which may count back from the last substation."""
    numbers = problem.node_numbers
    count = len(problem.nodes)
    unguarded = str(name).removeprefix("'")  # our schedule guards a name like =A1 so
    for text in (str(name), *(unicodedata.normalize(form, unguarded) for form in ("NFC", "NFD")), unguarded):
        if text in numbers:
            return numbers[text]
    if isinstance(name, int | np.integer) and -problem.substation_count <= name < count:
        return int(name) % count
    if str(name).startswith("-") and str(name)[1:].isdecimal() and 0 < -int(name) <= problem.substation_count:
        return count + int(name)
    raise InputError(f"there is no node {str(name)!r:.40}")


def _from_file(problem: Problem, path: FilePath, encoding: str | None) -> list[GivenLink]:
    if (suffix := Path(path).suffix.lower()) in TABLE_ENDINGS:
        sheets = Sheets(path, encoding)
        if tables := sheets.tables(LINK_FIELDS, lambda found: found >= {"from", "to"}, None):
            return _from_table(problem, only_one(path, tables))
        wanted = "the columns from and to, or ORBIT's string and order"
        return _from_strings(
            problem, only_one(path, sheets.tables(NODE_FIELDS, {"name", "string", "order"}.issubset, wanted))
        )
    if suffix in GIS_ENDINGS:
        return _from_lines(problem, *gis_features(path, encoding))
    if suffix not in DOCUMENT_ENDINGS:
        read_bytes(path)
        raise InputError(
            f"a layout must end in one of {', '.join((*TABLE_ENDINGS, *DOCUMENT_ENDINGS, *GIS_ENDINGS))}"
        )
    document = read_document(path, encoding)
    if isinstance(document, Mapping) and "features" in document:
        features, crs = geojson_features(document)
        return _from_lines(problem, features, None if crs == PLANAR_CRS else crs or WGS84)
    if isinstance(document, Mapping) and "links" in document:
        return given_links(problem, read_findings(path))
    links = []
    for tail, head, cable in edges_of(document):
        ends = [whole(end, "an edge's node", least=-problem.substation_count) for end in (tail, head)]
        if max(ends) >= len(problem.nodes):
            raise InputError(f"the edge [{tail}, {head}] names a node beyond the farm's {len(problem.nodes)}")
        links.append(GivenLink(ends[0] % len(problem.nodes), ends[1] % len(problem.nodes), cable))
    return links


def _from_table(problem: Problem, table: Table) -> list[GivenLink]:
    _choose_cable_column(problem, table)
    if not {"substation", "branch"} <= set(table.headings):  # our schedule's other columns follow from these
        table.warn_of_others({"from", "to", "cable", "load"})
    links = []
    for line, row in table.rows:
        with located(table.place, line):
            tail, head, cable, load = (table.text(row, field) for field in ("from", "to", "cable", "load"))
            if _is_export_cable(problem, tail, head):
                warn(
                    at(table.place, line), f"left out the cable from {tail} to {head}, which joins no turbine"
                )
            else:
                links.append(_link(problem, tail, head, cable.removeprefix("'"), load == "0"))
    return links


def _choose_cable_column(problem: Problem, table: Table) -> None:
    """A schedule may number its cables in one column, and give their types in another."""
    names = {cable.name for cable in problem.cables}
    choices = []
    for position, heading in enumerate(table.headings):
        cells = table.cells_at(position)
        if "cable" in find_columns([heading], LINK_FIELDS) and _may_be_types(cells, names):
            choices.append((sum(cell in names for cell in cells), -position))
    table.columns.pop("cable", None)
    if choices:
        table.columns["cable"] = Column(-max(choices)[1], "text")


def _may_be_types(cells: Sequence[str], names: set[str]) -> bool:
    """No layout gives more links a type of their own than a catalogue has types."""
    are_numbers = len(set(cells)) == len(cells) > max(2, len(names))
    return bool(cells) and not are_numbers


def _is_export_cable(problem: Problem, *ends: str) -> bool:
    nodes = []
    for end in ends:
        with contextlib.suppress(InputError):
            nodes.append(_node(problem, end))
    is_slip = any(
        difflib.get_close_matches(end, problem.turbine_names, cutoff=0.7) for end in ends if len(nodes) < 2
    )
    return bool(nodes) and min(nodes) >= problem.turbine_count and all(ends) and not is_slip


def _from_strings(problem: Problem, table: Table) -> list[GivenLink]:
    strings: dict[tuple[str, float], list[tuple[float, int]]] = defaultdict(list)
    names = {table.own_id(row): table.text(row, "name") for _, row in table.rows}
    for line, row in table.rows:
        with located(table.place, line):
            if (string := table.optional(row, "string")) is not None:
                home = names.get(
                    table.text(row, "home"), table.text(row, "home") or problem.substation_names[0]
                )
                strings[home, string].append(
                    (table.number(row, "order"), _node(problem, table.text(row, "name")))
                )
    ways = [
        [_node(problem, home), *(node for _, node in sorted(members))]
        for (home, _), members in strings.items()
    ]
    return [GivenLink(tail, head) for way in ways for head, tail in pairwise(way)]


def _from_lines(problem: Problem, features: list[Feature], crs: str | None) -> list[GivenLink]:
    named = []
    drawn = []
    cable_names = {cable.name for cable in problem.cables}
    for feature in features:
        columns = find_columns(list(feature.properties), LINK_FIELDS)
        values = list(feature.properties.values())
        given = {
            field: values[column.position]
            for field, column in columns.items()
            if values[column.position] not in (None, "")
        }
        for heading, value in feature.properties.items():  # another attribute may number the cables
            if str(value) in cable_names and "cable" in find_columns([heading], LINK_FIELDS):
                given["cable"] = value
        with located(feature.label):
            try:
                lines = [
                    np.array(list(map(point_of, part)))
                    for shape, part in feature.parts()
                    if shape == "LineString"
                ]
            except (AttributeError, KeyError, TypeError, IndexError):
                raise InputError("this is not valid GeoJSON") from None
            if feature.properties.get("kind") in ("border", "obstacle", "pipeline") or not lines:
                continue
            if crs and problem.crs:
                lines = [transform(crs, problem.crs)(line) for line in lines]
            cable = str(given.get("cable", "")) or None
            is_tie = str(given.get("load")) == "0"
            if {"from", "to"} <= given.keys():
                merged = shapely.line_merge(shapely.MultiLineString(lines)) if len(lines) > 1 else None
                line = lines[0] if merged is None else shapely.get_coordinates(merged)
                link = _link(problem, given["from"], given["to"], cable, is_tie)
                named.append(along(problem, link, line) if shapely.get_num_geometries(merged) < 2 else link)
            else:
                drawn += [Drawn(feature.label, line, cable, is_tie) for line in lines if len(line) > 1]
    return links_of(problem, drawn, named)
