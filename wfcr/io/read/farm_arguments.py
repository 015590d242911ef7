"""From a site that has been read, and the caller's choices, to the arguments of a problem."""

import math
import os
from collections.abc import Collection
from pathlib import Path

import numpy as np

from wfcr.core.electrical.cables import Cable, catalogue
from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, NodeError
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.cables import given_cables
from wfcr.io.read.link_lengths import read_link_lengths
from wfcr.io.read.site.cable_sense import at_one_voltage
from wfcr.io.read.site.region import widened
from wfcr.io.read.site.site import Reading, Site
from wfcr.io.read.text.decoding import warn


def problem_of(
    path: FilePath,
    crs: str | None,
    cables: tuple[Cable, ...],
    how: Reading,
    arguments: Document,
    added: dict[str, list[Given]],
    site: Site,
) -> Problem:
    """The problem of a site. The caller's ``arguments`` override the site's."""
    name = Path(path).name.split(".osm.")[0] if ".osm." in str(path) else Path(path).stem
    stated: Document = {"name": name}
    stated |= _arguments(path, site, "ratings" in arguments or cables[0].rating is None)
    if "obstacles" in arguments:
        stated["obstacle_names"] = None
    stated |= arguments | {"crs": crs, "cables": cables}
    if site.depths and "depths" not in stated:
        stated["depths"] = site.depths([node.position for node in site.nodes], crs)
    if "voltage" not in stated and not any(cable.voltage for cable in cables):
        stated["voltage"] = getattr(arguments.get("losses"), "voltage", None)
    if "power_factor" in how.used:
        stated.setdefault("power_factor", 1.0)
    for argument, more in added.items():
        stated[argument] = [*stated.get(argument, ()), *more]
    if "max_load" not in arguments and any(node.megawatts for node in site.substations):
        stated["max_load"] = _megawatt_limits(site, stated)
        how.used.add("ratings")
    if isinstance(stated.get("link_lengths"), str | os.PathLike):
        names = [node.name for node in site.nodes]
        stated["link_lengths"] = read_link_lengths(stated["link_lengths"], names, how)
    if cables[0].rating is not None and stated.get("ratings") is None:
        advice = "give --rating MW, or name their column with --column rating=HEADING"
        raise InputError(f"the cables are rated in MW, so the turbines need ratings: {advice}")
    problem = Problem(**stated)
    if how.buffer and "obstacles" in arguments:  # they did not come from a file
        wider = [widened(polygon_of(outline), how.buffer) for outline in problem.obstacles]
        return problem.replace(obstacles=wider, obstacle_names=problem.obstacle_names)
    return problem


def chosen_cables(
    path: FilePath, site: Site, given: object, how: Reading, overridden: Collection[str]
) -> tuple[Cable, ...]:
    """The caller's cables, or else the problem file's, those beside the farm, or those within its file."""
    stored = site.arguments.pop("cables", None)
    if given is not None and stored and _count_turbines(given) != _count_turbines(stored):
        for name in ("constraints", "max_load", "min_feeder_load"):
            if site.arguments.get(name) and name not in overridden:
                raise InputError(
                    f"its {name} counts in the unit of its own cables, and the new ones have another"
                )
    beside = (Path(path).with_suffix(suffix) for suffix in (".cbl", ".cable", ".CBL", ".CABLE"))
    has_no_losses = given is not None and not any(
        cable.resistance or cable.insulation_loss for cable in catalogue(given)
    )
    if has_no_losses and not site.is_problem and site.arguments.pop("losses", None):
        warn(path, "the file's losses have no effect on these cables, which have no resistance")
    if given is not None or stored is not None:
        return catalogue(stored if given is None else given)
    if file := next(filter(Path.is_file, beside), None):
        return catalogue(given_cables(file, None, how))
    if site.cables is None:
        raise InputError("no cables: give --cables FILE or --capacity K, or put a .cbl file beside the farm")
    return at_one_voltage(catalogue(site.cables()), how.voltage)


def _count_turbines(cables: object) -> bool:
    return catalogue(cables)[0].rating is None


def _megawatt_limits(site: Site, arguments: Document) -> list[float | None]:
    """The substations' limits in the cables' unit."""
    ratings = np.unique(np.array(arguments.get("ratings", []), dtype=float))
    if arguments["cables"][0].rating is None and len(ratings) != 1:
        raise InputError(
            "the substations' capacity is in MW: rate the cables in MW, or give --rating or --max-load"
        )
    unit = 1.0 if arguments["cables"][0].rating else ratings[0]
    return [node.megawatts / unit if node.megawatts else node.max_load for node in site.substations]


def _arguments(path: FilePath, site: Site, ratings_are_optional: bool) -> Document:
    border: Given = [[part.points] for part in site.borders] or None
    if len(site.borders) == 1:
        border = site.borders[0].points
    arguments: Document = {
        "obstacles": [outline.points for outline in site.obstacles],
        "obstacle_names": [outline.name for outline in site.obstacles],
        "border": border,
    }
    for kind, nodes in (("turbine", site.turbines), ("substation", site.substations)):
        arguments[f"{kind}s"] = [node.position for node in nodes]
        arguments[f"{kind}_names"] = [node.name for node in nodes]
    for node in site.turbines:
        node.rating = node.megawatts if node.rating is None else node.rating
    for node in (node for node in site.substations if node.depth is None):
        node.depth = min(site.turbines, key=lambda near: math.dist(near.position, node.position)).depth
    for argument, field, nodes in (
        ("ratings", "rating", site.turbines),
        ("power", "power", site.turbines),
        ("depths", "depth", site.nodes),
        ("turbine_values", "value", site.turbines),
    ):
        values = [getattr(node, field) for node in nodes]
        if None not in values:
            arguments[argument] = [abs(value) for value in values] if field == "depth" else values
        elif any(value is not None for value in values):
            message = f"node {nodes[values.index(None)].name} has no {field}, but others do"
            if field != "rating" or not ratings_are_optional:
                raise NodeError(message, [nodes[values.index(None)].name])
            warn(path, f"{message}; the file's ratings are ignored")
    for argument, field in (
        ("max_feeders", "max_feeders"),
        ("max_load", "max_load"),
        ("substation_prices", "price"),
    ):
        arguments[argument] = [getattr(node, field) for node in site.substations]
        if field != "max_load" and any(getattr(node, field) for node in site.turbines):
            warn(path, f"the {field.replace('_', ' ')} of a turbine is ignored; it counts for substations")
    arguments["must_build"] = [node.name for node in site.turbines if node.must_build]
    if any(node.value for node in site.substations):
        warn(path, "the value of a substation is ignored; it counts for turbines")
    if "obstacles" in site.arguments:
        arguments["obstacle_names"] = None
    return arguments | site.arguments
