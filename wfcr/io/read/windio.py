"""IEA Wind's windIO: a wind farm, a list of them, or a whole wind energy system."""

import warnings
from typing import Any

import numpy as np

from wfcr.core import validation
from wfcr.core.errors import InputError, InputWarning, number
from wfcr.core.geometry import Point
from wfcr.io.read.site import Place, Site


def site_from_windio(document: Any) -> Site:
    site = Site()
    try:
        farms = document.get("wind_farm", document) if isinstance(document, dict) else document
        for farm in _listed(farms):
            _add_turbines(site, farm)
        for entry in (
            entry for farm in _listed(farms) for entry in _listed(farm.get("electrical_substations"))
        ):
            station = entry.get("electrical_substation", entry)
            limit = station.get("capacity")
            for point in _points(site, station["coordinates"]):
                node = Place(str(len(site.turbines) + len(site.substations)), point)
                node.max_megawatts = None if limit is None else number(limit, "a substation's capacity")
                site.add(node, is_substation=True)
        if isinstance(document, dict) and document.get("site"):
            _add_outlines(site, document["site"])
    except KeyError as error:
        raise InputError(f"the windIO file lacks the key {error}") from None
    except (AttributeError, TypeError, IndexError):
        raise InputError("the file does not follow windIO's schema for a wind farm") from None
    if any(node.rating is None for node in site.turbines):  # windIO lets a turbine go without
        for node in site.turbines:
            node.rating = None
    return site


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _points(site: Site, coordinates: Any) -> list[Point]:
    validation.check_corners(len(_listed(coordinates["x"])))
    x, y = (
        [number(value, "a coordinate", least=-np.inf) for value in _listed(coordinates[axis])]
        for axis in "xy"
    )
    if len(x) != len(y):
        raise InputError(f"there are {len(x)} x coordinates, but {len(y)} y coordinates")
    if (crs := coordinates.get("crs")) and site.arguments.setdefault("crs", str(crs)) != crs:
        raise InputError("the file uses more than one coordinate system")
    return list(zip(x, y, strict=True))


def _add_turbines(site: Site, farm: Any) -> None:
    layouts = farm["layouts"]
    if isinstance(layouts, dict) and "coordinates" not in layouts:  # before windIO 2, layouts had names
        layouts = list(layouts.values())
    layout, *others = _listed(layouts) or [{}]
    if others:
        warnings.warn(
            f"the farm has {len(others) + 1} layouts; the first is used", InputWarning, stacklevel=2
        )
    points = _points(site, layout["coordinates"])
    names = layout.get("turbine_identifiers") or range(len(site.turbines), len(site.turbines) + len(points))
    types = [farm["turbine_types"][kind] for kind in layout.get("turbine_types") or ()]
    types = types or [farm.get("turbines") or {}] * len(points)
    if not len(points) == len(names) == len(types):
        raise InputError("a layout's coordinates, turbine_identifiers and turbine_types differ in length")
    for name, point, turbine in zip(names, points, types, strict=True):
        watts = (turbine.get("performance") or {}).get("rated_power")
        site.add(
            Place(str(name), point, rating=None if watts is None else number(watts, "rated_power") / 1e6),
            False,
        )


def _add_outlines(site: Site, place: Any) -> None:
    exclusions, boundaries = place.get("exclusions") or {}, place.get("boundaries") or {}
    site.obstacles = [_points(site, polygon) for polygon in _listed(exclusions.get("polygons"))]
    borders = [_points(site, polygon) for polygon in _listed(boundaries.get("polygons"))]
    if len(borders) + bool(boundaries.get("circle")) > 1:
        message = "the site has several boundaries that cables must join, so none is applied"
        warnings.warn(message, InputWarning, stacklevel=2)
        borders, boundaries = [], {}
    site.border = borders[0] if borders else None
    for is_border, area in ((False, exclusions), (True, boundaries)):
        for circle in _listed(area.get("circle")):
            radius = number(circle["radius"], "a circle's radius", positive=True)
            site.circles.append((is_border, _points(site, circle["center"])[0], radius))
