"""IEA Wind's windIO: a wind farm, a list of them, or a whole wind energy system."""

import warnings
from typing import Any

import numpy as np
import shapely

from wfcr.core.errors import InputError, InputWarning, number
from wfcr.core.geometry import Point
from wfcr.core.result import Result
from wfcr.io.site import Node, Site
from wfcr.io.writing import FilePath, write_text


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
                node = Node(str(len(site.turbines) + len(site.substations)), point)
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
            Node(str(name), point, rating=None if watts is None else number(watts, "rated_power") / 1e6),
            False,
        )


def _add_outlines(site: Site, place: Any) -> None:
    def outlines(area: Any) -> list[list[Point]]:
        found = [_points(site, polygon) for polygon in _listed(area.get("polygons"))]
        if circle := area.get("circle"):
            radius = number(circle["radius"], "a circle's radius") * 1.005  # so that 32 sides enclose it
            found.append(
                list(shapely.Point(_points(site, circle["center"])[0]).buffer(radius, 8).exterior.coords)
            )
        return found

    site.obstacles = outlines(place.get("exclusions") or {})
    borders = outlines(place.get("boundaries") or {})
    if len(borders) > 1:
        warnings.warn(
            "the site has several boundaries that cables must join, so none is applied",
            InputWarning,
            stacklevel=2,
        )
    site.border = borders[0] if len(borders) == 1 else None


def write_windio(result: Result, path: FilePath) -> None:
    """An edge is [from, to, cable]: turbines count from 0, substations follow them, cables count from 0."""
    import yaml

    problem, cables = result.problem, result.problem.cables

    def coordinates(points: Any) -> dict[str, Any]:
        return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist()} | (
            {"crs": problem.crs} if problem.crs else {}
        )

    number_of, names = problem.node_numbers, [cable.name for cable in cables]
    document = {
        "name": problem.name or "wind farm",
        "layouts": [
            {"coordinates": coordinates(problem.turbines), "turbine_identifiers": list(problem.turbine_names)}
        ],
        "electrical_substations": [
            {"electrical_substation": {"coordinates": coordinates(point[None])}}
            for point in problem.substations
        ],
        "electrical_collection_array": {
            "edges": [
                [number_of[link.source], number_of[link.target], names.index(link.cable)]
                for link in result.links
            ],
            "cables": {
                "cable_type": names,
                "cross_section": [None] * len(cables),
                "capacity": [cable.capacity or cable.rating for cable in cables],
                "cost": [cable.price + cable.installation for cable in cables],
            },
        },
    }

    class Quoting(yaml.SafeDumper):
        """YAML 1.2 readers would take a plain 008 or 1e3 for a number."""

    Quoting.add_representer(
        str,
        lambda dumper, text: dumper.represent_scalar(
            "tag:yaml.org,2002:str", text, None if text[:1].isalpha() else '"'
        ),
    )
    write_text(
        path,
        yaml.dump(document, Dumper=Quoting, sort_keys=False, default_flow_style=None, allow_unicode=True),
    )
