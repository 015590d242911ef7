"""The flags that describe a problem, shared by several commands."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

from wfcr.cli.flag_values import as_mapping, assignment, pair, per_substation, point
from wfcr.core.electrical.cables import MAX_CAPACITY
from wfcr.core.electrical.outages import Outages
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.definitions import DEFINITIONS
from wfcr.core.rules.rule import Flag
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.read.farm import read_farm
from wfcr.io.read.formats.cables import given_cables
from wfcr.io.read.formats.documents import read_losses, read_outages
from wfcr.io.read.formats.geotiff import with_geotiff
from wfcr.io.read.site.cable_sense import check_electrics
from wfcr.io.read.site.site import Reading

_RULES = (
    *(definition.argument for definition in DEFINITIONS if definition.flag),
    "crossing_price", "max_link_length", "clearance",
    "bends", "ratings", "substation_prices", "depths", "slack", "termination_price", "link_lengths", "border",
    "obstacles", "cheapest_ways", "fully_rated", "through_nodes", "min_turbines", "must_build",
)  # fmt: skip
_OF_OUTAGES = ("failure_rate", "repair_hours", "capacity_factor", "value_per_watt")

_FOR_FILES = (
    "substation", "substations", "crs", "unit", "link_lengths", "border", "obstacles", "column", "layer",
    "kind", "where", "buffer", "rating_unit", "margin", "length_unit", "far_nodes",
)  # fmt: skip


def _parsing(flag: Flag) -> Document:
    if flag.kind is bool:
        return {"action": "store_true", "default": None}
    if isinstance(flag.kind, tuple):
        return {"choices": flag.kind}
    return {"type": per_substation if flag.kind is list else flag.kind, "metavar": flag.metavar}


def add_farm_flags(
    parser: argparse.ArgumentParser, what: str = "a farm file or instance name; default: the example"
) -> None:
    """Declare the farm's file, and the flags for reading it and for its rules."""
    parser.add_argument("farm", nargs="?", metavar="FARM", help=what)
    add = parser.add_argument_group("farm").add_argument
    add("--cables", action="append", metavar="FILE", help="repeat it for several; default: the farm's own")
    add(
        "--capacity",
        type=int,
        metavar="K",
        help="instead: one cable for K turbines at price 1, so cost is length",
    )
    add("--substation", type=point, action="append", metavar="X,Y", help="add one, in the file's coordinates")
    add("--substations", action="append", metavar="FILE", help="add those of this file")
    add("--power-factor", type=float, metavar="F", help="for cables in MVA or amperes; default: 1")
    add(
        "--voltage",
        type=float,
        metavar="KV",
        help="for cables in amperes and the power flow; default: the cables'",
    )
    add("--unit", help="of planar coordinates whose headings name none, such as km or ft")
    add("--rating", dest="ratings", type=float, metavar="MW", help="of every turbine, for cables rated in MW")
    add(
        "--rating-unit", metavar="UNIT", help="of the file's ratings, if their heading names none, such as kW"
    )
    add("--losses", metavar="FILE", help="price power losses; a JSON or YAML file of wind and energy prices")
    add("--steiner", type=point, action="append", metavar="X,Y", help="a point where one cable may bend")
    add("--crs", help="the file's coordinate system, such as EPSG:25832")
    add(
        "--planar", action="store_true", help="the coordinates are no degrees, whatever their look or heading"
    )
    add("--encoding", help="of text files that are neither UTF-8 nor UTF-16; default: Windows-1252")
    add("--border", metavar="FILE", help="take the border from this file of polygons or corners")
    add("--obstacles", action="append", metavar="FILE", help="add the polygons of this file as obstacles")
    add(
        "--buffer",
        type=float,
        metavar="M",
        help="widen obstacles by this; points and lines become obstacles too",
    )
    add("--margin", type=float, metavar="M", help="keep a region's obstacles at least so far round the nodes")
    add = parser.add_argument_group("what to read of the farm file; repeat each for several").add_argument
    pairs: Document = {"type": assignment, "action": "append"}
    add(
        "--column",
        **pairs,
        metavar="FIELD=HEADING",
        help="such as x=Øst, name=Nr or kind=3, the third column",
    )
    add(
        "--cable-column", **pairs, metavar="FIELD=HEADING", help="the same for the cables, such as ampacity=I"
    )
    add("--cable-sheet", metavar="NAME", help="the sheet of a workbook that holds the cables")
    add("--far-nodes", action="store_true", help="nodes that lie very far from the rest are no mistake")
    add("--layer", action="append", metavar="NAME", help="only this layer, folder or sheet")
    add(
        "--kind",
        **pairs,
        metavar="VALUE=KIND",
        help="what a kind or a layer means: Mølle=turbine, Mast=ignore",
    )
    add(
        "--where",
        **pairs,
        metavar="COLUMN=VALUE",
        help="only these rows or features, such as a register's farm",
    )
    add = parser.add_argument_group("rules").add_argument
    for definition in DEFINITIONS:
        if definition.flag is not None:
            add(
                definition.flag.name,
                dest=definition.argument,
                help=definition.flag.help,
                **_parsing(definition.flag),
            )
    add("--max-link-length", type=float, metavar="M", help="the longest link, feeders included")
    add("--require", type=pair, action="append", metavar="A,B", help="a link that must be built")
    add("--forbid", type=pair, action="append", metavar="A,B", help="a link that must not be built")
    add("--clearance", type=float, metavar="M", help="from a cable to any turbine that it does not join")
    add(
        "--bends",
        action="store_true",
        default=None,
        help="cables may bend round turbines and run side by side",
    )
    add(
        "--through-nodes",
        action=argparse.BooleanOptionalAction,
        help="the published rule: a cable may run through a turbine; default: it steps beside it",
    )
    add("--crossing-price", type=float, metavar="P", help="allow crossings, at this price each")
    add("--allow-crossings", dest="crossing_price", action="store_const", const=0.0, help="at no price")
    _add_decision_flags(parser)
    add = parser.add_argument_group("true link costs").add_argument
    add(
        "--water-depth",
        dest="depths",
        type=float,
        metavar="M",
        help="of the water at every node; or give a column",
    )
    add(
        "--slack", type=float, metavar="SHARE", help="by which a cable is longer than its route, such as 0.03"
    )
    add("--termination-price", type=float, metavar="P", help="for each link's two terminations")
    add("--link-lengths", metavar="FILE", help="a table of from, to and length, or a matrix over all nodes")
    add("--length-unit", metavar="UNIT", help="of those lengths, if their file names none")
    switch: Document = {"action": "store_true", "default": None}
    add("--cheapest-ways", **switch, help="links swerve round dear zones and priced lines where that pays")
    add(
        "--raster",
        metavar="FILE",
        help="a GeoTIFF of cost factors, over which links take their cheapest ways",
    )
    add(
        "--raster-classes",
        metavar="FILE",
        help="a table that gives the raster's values or ranges their factors; none if they are factors",
    )
    add = parser.add_argument_group("failures").add_argument
    add("--outages", metavar="FILE", help="price the energy that failed cables lose; JSON or YAML")
    add("--failure-rate", type=float, metavar="R", help="instead: failures per km and year")
    add("--repair-hours", type=float, metavar="H", help="how long a failure lasts")
    add("--capacity-factor", type=float, metavar="SHARE", help="mean output, if no losses file has the wind")
    add("--value-per-watt", type=float, metavar="P", help="of a watt lost for life, if no losses file has it")
    add("--fully-rated", **switch, help="every ring carries all its turbines whichever link fails")


def _add_decision_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("decisions").add_argument
    add(
        "--substation-prices",
        type=per_substation,
        metavar="P",
        help="or P1,P2,..; paid if used",
    )
    add("--min-turbines", type=int, metavar="N", help="the turbines are sites, of which at least N are built")
    add("--must-build", action="append", metavar="NAME", help="a site that is built in any case")
    add(
        "--lay-candidates",
        type=int,
        metavar="N",
        help="lay N candidates over the site, in place of its substations",
    )
    add("--landing", type=point, metavar="X,Y", help="where the candidates' export cable comes ashore")
    add("--export-price", type=float, metavar="P", help="for a metre of export cable")
    add("--cable-type-price", type=float, metavar="P", help="for each type that is used; or give a column")


def problem_from(flags: argparse.Namespace, needs_cables: bool = True) -> Problem:
    """Read the problem that the flags describe."""
    rules = {name: getattr(flags, name) for name in _RULES if getattr(flags, name) is not None}
    if flags.losses:
        rules["losses"] = read_losses(flags.losses)
    if outages := _outages(flags):
        rules["outages"] = outages
    places_substations = flags.lay_candidates is not None or getattr(flags, "refine", False)
    if (flags.landing or flags.export_price) and not places_substations:
        raise InputError("--landing and --export-price belong to --lay-candidates")
    price = rules.pop("substation_prices", 0) if flags.lay_candidates is not None else 0
    problem = _farm(flags, rules, needs_cables)
    if flags.cable_type_price is not None:
        problem = problem.replace(
            cables=[replace(cable, fixed_price=flags.cable_type_price) for cable in problem.cables]
        )
    if flags.lay_candidates is not None:
        from wfcr.studies.questions.candidates import with_candidates

        site = {"landing": flags.landing, "export_price": flags.export_price or 0, "price": price}
        problem = with_candidates(
            problem, flags.lay_candidates, **site, max_substations=flags.max_substations
        )
    problem = with_geotiff(problem, flags.raster, flags.raster_classes)
    _warn_of_idle_flags(flags, problem)
    return problem


def _outages(flags: argparse.Namespace) -> Outages | None:
    """The flags override the file."""
    given = {name: getattr(flags, name) for name in _OF_OUTAGES if getattr(flags, name) is not None}
    if flags.outages:
        displaced = {"capacity_factor": "scenarios", "value_per_watt": "energy_price"}
        cleared: Document = {displaced[name]: None for name in given if name in displaced}
        return replace(read_outages(flags.outages), **given, **cleared)
    if given and not given.keys() >= {"failure_rate", "repair_hours"}:
        raise InputError("outages need both --failure-rate and --repair-hours, or --outages FILE")
    return Outages(**given) if given else None


def reading_from(flags: argparse.Namespace) -> Reading:
    """What the flags say of how files are read."""
    where = {name: [wanted for key, wanted in flags.where if key == name] for name, _ in flags.where or ()}
    return Reading(
        planar=flags.planar,
        crs=flags.crs,
        encoding=flags.encoding,
        unit=flags.unit,
        power_factor=flags.power_factor,
        voltage=flags.voltage,
        columns=as_mapping(flags.column, "--column"),
        layers=flags.layer or (),
        kinds=as_mapping(flags.kind, "--kind"),
        where=where,
        buffer=flags.buffer,
        rating_unit=flags.rating_unit,
        margin=flags.margin,
        cable_columns=as_mapping(flags.cable_column, "--cable-column"),
        cable_sheet=flags.cable_sheet,
        length_unit=flags.length_unit,
        far_nodes=flags.far_nodes,
        visited=getattr(flags, "visited", ()),
    )


def _farm(flags: argparse.Namespace, rules: Document, needs_cables: bool) -> Problem:
    more = {"required_links": flags.require, "forbidden_links": flags.forbid, "steiner_points": flags.steiner}
    added = {name: given_ones for name, given_ones in more.items() if given_ones}
    how = reading_from(flags)
    varies_rating = any(words[0] == "rating" for words in getattr(flags, "vary", ()))
    if getattr(flags, "power_flow", False) or varies_rating:
        how.used.update(("ratings", "power_factor"))
    if flags.farm is not None and (Path(flags.farm).suffix or Path(flags.farm).exists()):
        is_drawn = not needs_cables and not flags.cables and flags.capacity is None
        capacity = MAX_CAPACITY if is_drawn and not flags.farm.lower().endswith(".json") else flags.capacity
        nodes = flags.substations or [], flags.substation
        return read_farm(
            flags.farm, flags.cables, capacity, *nodes, how, rules, added, flags.lay_candidates is None
        )
    from wfcr import instances

    if given := [f"--{name.replace('_', '-')}" for name in _FOR_FILES if getattr(flags, name)]:
        raise InputError(f"{', '.join(given)}: such flags need a farm file")
    for name in ("voltage", "power_factor"):
        if getattr(flags, name) is not None:
            rules[name] = getattr(flags, name)
    if (cables := given_cables(flags.cables, flags.capacity, how)) is not None:
        rules["cables"] = cables
    problem = instances.load(flags.farm or "example").replace(**rules, **added)
    check_electrics(problem, how)
    return problem


def _warn_of_idle_flags(flags: argparse.Namespace, problem: Problem) -> None:
    has_strings = problem.topology != "branched"
    is_checked = getattr(flags, "power_flow", False)
    is_text = any(
        Path(path).suffix.lower() not in ("", ".xlsx", ".tif", ".tiff") for path in input_files(flags)
    )
    idle = {
        "--max-in-links": flags.max_in_links and has_strings and "strings have one at most",
        "--branch-price": flags.branch_price and problem.shape is not Shape.TREES and "strings don't branch",
        "--max-substations": (flags.max_substations or 0) >= problem.substation_count and "there are no more",
        "--max-cable-types": (flags.max_cable_types or 0) >= len(problem.cables) and "there are no more",
        "--voltage": flags.voltage
        and not is_checked
        and not any(cable.voltage for cable in problem.cables)
        and problem.losses is None
        and "no cable is in amperes; the result only keeps it for a power flow",
        "--encoding": flags.encoding and not is_text and "no text file is read",
        "--planar": flags.planar and flags.crs and "--crs says what the coordinates are",
    }
    for flag, cause in idle.items():
        if cause:
            warnings.warn(f"{flag} has no effect: {cause}", InputWarning, stacklevel=1)


def farm_flags_given(flags: argparse.Namespace) -> list[str]:
    """The flags that were given and would change a problem."""
    parser = argparse.ArgumentParser(add_help=False)
    add_farm_flags(parser)
    first_flags: dict[str, str] = {}  # two flags may set one value
    for action in parser._actions:
        if action.option_strings and getattr(flags, action.dest) != action.default:
            first_flags.setdefault(action.dest, action.option_strings[0])
    return list(first_flags.values())


def input_files(flags: argparse.Namespace) -> list[str]:
    """The files that the flags name, which no output may replace."""
    single = flags.farm, flags.losses, flags.link_lengths, flags.outages, flags.border
    of_ground = flags.raster, flags.raster_classes, *(flags.obstacles or ())
    repeated = *(flags.cables or ()), *(flags.substations or ())
    return [path for path in (*single, *of_ground, *repeated) if path]
