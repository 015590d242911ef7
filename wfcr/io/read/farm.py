"""`read`: from a farm file, a cable file and the caller's rules to a `Problem`."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wfcr.core.electrical.cables import Cable
from wfcr.core.electrical.voltages import kilovolts, power_factor_of
from wfcr.core.geometry.projection import system
from wfcr.core.problem import validation
from wfcr.core.problem.ground import outlines_of
from wfcr.core.problem.problem import ARGUMENTS, Problem
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, NodeError, number, one_of
from wfcr.io.conventions import FilePath
from wfcr.io.read.beside import draw_circles, read_beside
from wfcr.io.read.farm_arguments import chosen_cables, problem_of
from wfcr.io.read.formats.cables import given_cables
from wfcr.io.read.formats.documents import DOCUMENT_ENDINGS, read_outages, read_site
from wfcr.io.read.formats.geotiff import with_geotiff
from wfcr.io.read.formats.gis import GIS_ENDINGS, read_gis
from wfcr.io.read.formats.nodes import read_nodes
from wfcr.io.read.formats.testbed import read_turb
from wfcr.io.read.site import sense
from wfcr.io.read.site.cable_sense import check_electrics
from wfcr.io.read.site.coordinates import scale_to, system_of
from wfcr.io.read.site.kinds import KINDS, OTHER
from wfcr.io.read.site.points import keep_surest_turbines
from wfcr.io.read.site.region import Region, problem_in
from wfcr.io.read.site.site import Outline, Place, Reading, Site
from wfcr.io.read.text.columns import CABLE_FIELDS, NODE_FIELDS
from wfcr.io.read.text.decoding import located, read_bytes, warn
from wfcr.io.read.text.tables import TABLE_ENDINGS

_READERS = {
    ".turb": read_turb,
    **dict.fromkeys(DOCUMENT_ENDINGS, read_site),
    **dict.fromkeys(TABLE_ENDINGS, read_nodes),
    **dict.fromkeys(GIS_ENDINGS, read_gis),
}
_OFF_A_TURBINE = 1e-5  # so that a stand-in for the substation lies on none


def read(
    path: FilePath,
    cables: FilePath | Iterable[FilePath | Cable | Sequence[float]] | None = None,
    *,
    capacity: int | None = None,
    substations: FilePath | Iterable[Sequence[float]] | None = None,
    planar: bool = False,
    encoding: str | None = None,
    unit: str | None = None,
    power_factor: float | None = None,
    voltage: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    layers: str | Iterable[str] | None = None,
    kinds: Mapping[str, str] | None = None,
    where: Mapping[str, Given] | None = None,
    buffer: float | None = None,
    rating_unit: str | None = None,
    raster_classes: FilePath | Mapping[Given, float | None] | None = None,
    margin: float | None = None,
    cable_columns: Mapping[str, str | int] | None = None,
    cable_sheet: str | None = None,
    length_unit: str | None = None,
    far_nodes: bool = False,
    **arguments: Given,
) -> Problem:
    """Read a farm file into a `wfcr.Problem`.

    What is ignored gets a `wfcr.InputWarning`. Where the answer depends on a doubt, the file is refused.

    Args:
        path: A table (.csv, .tsv, .txt, .xlsx), a GIS file (.geojson, .kml, .kmz, .shp, .zip, .gpkg,
            .osm, .osm.pbf), windIO or OptiWindNet YAML, the testbed's .turb, or a problem or result of wfcr.
        cables: One file or several (a table, .cbl, .cable, ORBIT's or windIO's YAML), or a list as for
            `wfcr.Problem`. By default the .cbl or .cable file beside the farm, or the farm file's own.
        capacity: Instead of cables: one for so many turbines at price 1, so that cost is length.
        substations: A file of substations, or positions in the farm file's coordinates, to add to its own.
        planar: The coordinates are no degrees, whatever they look like or their headings say.
        encoding: Of text files that are neither UTF-8 nor UTF-16.
        unit: Of planar coordinates whose headings name none, such as ``"km"`` or ``"ft"``.
        power_factor: For cables that are rated in MVA or amperes; by default 1.
        voltage: The farm's kV, by default the cables' own. Only cables that fit it are used.
        columns: The heading or number (from 1) of a field's column, such as ``{"x": "Øst", "y": "Nord"}``.
        layers: The only layers, folders or sheets to read. Their points are turbines, unless a kind says not.
        kinds: What the file's own kinds or layers mean, such as ``{"Mølle": "turbine", "Mast": "ignore"}``.
        where: Keeps the rows or features with this value, or one of these, such as ``{"project": "Anholt"}``.
        buffer: Metres by which obstacles are widened. Points and lines then become obstacles too.
        rating_unit: Of the turbines' ratings, if their heading names none, such as ``"kW"``.
        raster_classes: The factors of the values in the ``raster`` file: a table, or a mapping such as
            ``{1: 1.0, (2, 5): 1.5, 9: None}``, in which a pair is a range and None bars the cells.
        margin: Metres round the nodes within which a region's obstacles and zones are kept at least. Give
            it if you will move nodes far.
        cable_columns: As ``columns``, for a table of cables, such as ``{"ampacity": "I buried"}``.
        cable_sheet: The sheet of a workbook that holds the cables.
        length_unit: Of the ``link_lengths`` in a file that names none.
        far_nodes: Nodes that lie very far from the rest are no mistake.
        **arguments: Those of `wfcr.Problem`; they override the file. Points are in the file's coordinates.
            ``link_lengths`` and ``border`` may be a file, and ``obstacles`` one file or several.

    Raises:
        InputError: With the file, the line and the cause.
    """
    layers = [layers] if isinstance(layers, str) else validation.items(layers or (), "layers")
    mappings = {"columns": columns, "kinds": kinds, "where": where, "cable_columns": cable_columns}
    for name, given in mappings.items():
        if not isinstance(given or {}, Mapping):
            raise InputError(f"{name} must be a mapping, not {given!r:.60}")
    how = Reading(
        planar=planar,
        crs=arguments.get("crs"),
        encoding=encoding,
        unit=unit,
        power_factor=power_factor,
        voltage=voltage,
        columns=columns or {},
        layers=layers,
        kinds={str(key): kind for key, kind in (kinds or {}).items()},
        where=where or {},
        buffer=buffer,
        rating_unit=rating_unit,
        margin=margin,
        cable_columns=cable_columns or {},
        cable_sheet=cable_sheet,
        length_unit=length_unit,
        far_nodes=far_nodes,
    )
    if raster_classes is not None:
        arguments["raster_classes"] = raster_classes
    if isinstance(substations, str | os.PathLike):
        return read_farm(path, cables, capacity, [substations], None, how, arguments)
    return read_farm(path, cables, capacity, [], substations, how, arguments)


def read_farm(
    path: FilePath,
    cables: Given,
    capacity: int | None,
    substation_files: list[FilePath],
    substations: Given,
    how: Reading,
    arguments: Document,
    added: dict[str, list[Given]] | None = None,
    needs_substation: bool = True,
) -> Problem:
    """`read`. The lists in ``added`` lengthen those of the file."""
    added = added or {}
    arguments = dict(arguments)
    raster_classes = arguments.pop("raster_classes", None)
    for name in arguments:
        one_of(name, ARGUMENTS, "argument")
    how = _checked(how)
    if how.power_factor is not None:
        arguments["power_factor"] = power_factor_of(how.power_factor)
    if how.voltage is not None:
        arguments["voltage"] = kilovolts(how.voltage)
    files, arguments = _files_among(arguments)
    files += [("substation", file) for file in substation_files]
    geotiff = arguments.pop("raster") if isinstance(arguments.get("raster"), str | os.PathLike) else None
    if isinstance(arguments.get("outages"), str | os.PathLike):
        arguments["outages"] = read_outages(arguments["outages"])

    site = _read_site(path, how)
    given = given_cables(cables, capacity, how)
    try:
        with located(path, keep_nodes=True):
            crs = _complete(path, site, files, substations, how, needs_substation)
            has_obstacles = bool(site.obstacles or site.marks)
            has_layers = has_obstacles or site.borders or {"zones", "priced_lines"} & site.arguments.keys()
            chosen = chosen_cables(path, site, given, how, arguments)
            build = partial(problem_of, path, crs, chosen, how, arguments, added)
            if has_layers:
                region = Region(path, site, crs, how)
                points = [*arguments.get("steiner_points", ()), *added.get("steiner_points", ())]
                region.reach(validation.points([*points, *how.visited], "Steiner points"))
                if site.is_problem and not files:
                    region.keep_all()
                problem = problem_in(region, build)
            else:
                problem = build(site)
    except NodeError as error:
        raise InputError(_with_lines(path, site, error, how)) from None
    problem = with_geotiff(problem, geotiff, raster_classes)

    if not site.is_problem:
        sense.check_figures(path, problem, how, arguments)
    if not site.is_problem or given is not None or arguments.keys() & {"losses", "voltage", "ratings"}:
        check_electrics(problem, how)
    if "bare lengths" in how.used and not how.length_unit:
        sense.check_link_lengths(arguments["link_lengths"], problem)
    if how.buffer and not (has_obstacles or problem.obstacles):
        warn(path, "--buffer has no effect: there are no obstacles")
    if how.margin and not has_layers:
        warn(path, "--margin has no effect: there are no obstacles, zones or border")
    for remark in _idle_choices(problem, how, arguments):
        warn(path, remark)
    return problem


def _checked(how: Reading) -> Reading:
    if how.buffer is not None:
        how = replace(how, buffer=number(how.buffer, "the buffer", positive=True))
    if how.margin is not None:
        how = replace(how, margin=number(how.margin, "the margin", positive=True))
    for field in how.columns:
        one_of(field, (*NODE_FIELDS, "factor"), "field for --column")
    for field in how.cable_columns:
        one_of(field, CABLE_FIELDS, "field for --cable-column")
    for kind in how.kinds.values():
        one_of(kind, (*KINDS, OTHER), "kind")
    return how


def _with_lines(path: FilePath, site: Site, error: NodeError, how: Reading) -> str:
    """The error's message, after the lines of its nodes."""
    lines = sorted(node.line for node in site.nodes if node.name in error.names and node.line)
    place = str(path)
    if lines:
        word = "line" if len(lines) == 1 else "lines"
        place += f", {word} {' and '.join(map(str, lines))}"
    if how.buffer and "inside" in str(error):
        return f"{place}: {error}, once --buffer has widened it by {how.buffer:g} m"
    return f"{place}: {error}"


def _idle_choices(problem: Problem, how: Reading, arguments: Document) -> Iterator[str]:
    """A remark on each of the caller's choices that had no effect."""
    if how.rating_unit and "rating unit" not in how.used:
        yield "--rating-unit has no effect: the file has no ratings, or names their unit itself"
    uses = {
        "--layer": how.layers and "layers",
        "--where": how.where and "where",
        "--cable-column": how.cable_columns and "cable columns",
        "--cable-sheet": how.cable_sheet and "cable sheet",
        "--length-unit": how.length_unit and "bare lengths",
    }
    uses |= {f"--column {column}": f"column {column}" for column in how.columns}
    for flag, use in uses.items():
        if use and use not in how.used:
            yield f"{flag} has no effect on a file of this format"
    if problem.outages is None and any(cable.failure_rate is not None for cable in problem.cables):
        yield "the cables' failure rates have no effect without --failure-rate and --repair-hours"
    if how.power_factor is not None and "power_factor" not in how.used:
        yield "--power-factor has no effect on the layout, since no cable is rated in MVA or amperes"
    ratings_count = problem.unit_mw is not None or "ratings" in how.used or problem.outages
    if "ratings" in arguments and not ratings_count:
        yield "the turbines' rating has no effect on the layout: the cables' capacities count turbines"


def _files_among(arguments: Document) -> tuple[list[tuple[str, FilePath]], Document]:
    """The files that are given for the border and obstacles, each with its kind; and the other arguments."""
    files = []
    rest = dict(arguments)
    for name, kind in (("border", "border"), ("obstacles", "obstacle")):
        sources: Given = rest[name] if isinstance(rest.get(name), list | tuple) else [rest.get(name)]
        if sources and all(isinstance(source, str | os.PathLike) for source in sources):
            files += [(kind, file) for file in sources]
            del rest[name]
    return files, rest


def _read_site(path: FilePath, how: Reading) -> Site:
    if (suffix := Path(path).suffix.lower()) not in _READERS:
        read_bytes(path)  # a missing file is the likelier cause
        raise InputError(f"{path}: a farm file must end in one of {', '.join(_READERS)}")
    return _READERS[suffix](path, how)


def _complete(
    path: FilePath,
    site: Site,
    files: list[tuple[str, FilePath]],
    positions: Given,
    how: Reading,
    needs_substation: bool,
) -> str | None:
    """Give the site its substations, names and outlines, and return its coordinate system."""
    taken = {node.name for node in site.nodes}
    free_names = (f"S{count}" for count in itertools.count(1) if f"S{count}" not in taken)
    for x, y in validation.points(positions, "substations").tolist():
        site.add(Place(next(free_names), (x, y)), is_substation=True)
    has_substations = bool(site.substations) or any(kind == "substation" for kind, _ in files)
    sense.find_substations(path, site, has_substations)
    keep_surest_turbines(path, site, how)
    sense.check_power(site, how)
    if len(site.turbines) > validation.MAX_TURBINES:
        advice = "to pick one farm from a register, give --where COLUMN=VALUE"
        raise InputError(f"too many turbines; the limit is {validation.MAX_TURBINES:,}; {advice}")
    validation.check_counts(len(site.turbines), 1)
    crs = system_of(site, how)
    scale_to(crs, site, how.unit)
    draw_circles(site, crs)
    if how.buffer or any(kind == "obstacle" for kind, _ in files):
        _release_obstacles(site)
    if any(kind == "border" for kind, _ in files):
        site.borders = []
        site.arguments.pop("border", None)
    is_known = crs is not None and (how.crs or not site.declared_planar)
    in_degrees = bool(is_known) and system(crs).is_geographic
    for kind, file in files:
        more = read_beside(_read_site, file, kind, how, crs)
        if kind == "obstacle":
            sense.check_near(file, more.obstacles + more.marks, site, in_degrees)
        site.borders += more.borders
        site.obstacles += more.obstacles
        site.marks += more.marks
        for node in more.substations:
            if node.name in taken and node.name.isdecimal():
                node.name = next(free_names)
            site.add(node, is_substation=True)
    if not site.substations and not needs_substation:  # candidates will take its place
        x, y = np.mean([node.position for node in site.turbines[:3]], axis=0) + _OFF_A_TURBINE
        site.add(Place(next(free_names), (x, y)), is_substation=True)
    if not site.substations:
        raise InputError("there is no substation; add one with --substation X,Y or --substations FILE")
    if not site.is_problem:
        sense.number_repeated_names(path, site)
    sense.check_places(path, site, in_degrees, how)
    return crs


def _release_obstacles(site: Site) -> None:
    """A problem file's obstacles become outlines like any others, so that they can be widened or joined."""
    stored = validation.items(site.arguments.pop("obstacles", None) or (), "obstacles")
    names = site.arguments.pop("obstacle_names", None) or [""] * len(stored)
    for shape, name in zip(stored, names, strict=False):
        site.obstacles += [Outline(points, name) for points in outlines_of(shape, "an obstacle")]
