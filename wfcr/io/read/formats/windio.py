"""IEA Wind's windIO: a wind farm, a list of them, or a whole wind energy system."""

import contextlib
import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import combinations, product

import numpy as np

from wfcr.core.electrical.cables import WATTS_PER_MEGAWATT, Cable, catalogue
from wfcr.core.geometry.segments import Point
from wfcr.core.problem import validation
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError, number
from wfcr.io.conventions import WINDIO_COMMENT, FilePath
from wfcr.io.read.formats.bathymetry import depths_from
from wfcr.io.read.formats.problem import problem_arguments
from wfcr.io.read.site.cable_ratings import make_cable
from wfcr.io.read.site.sense import number_repeated_names
from wfcr.io.read.site.site import Outline, Place, Reading, Site
from wfcr.io.read.text.decoding import read_text, warn

_MOST_TURBINES_A_CABLE = 24
_SURELY_WATTS = 1e5  # a larger capacity is in W,
_SURELY_AMPERES = 150  # and else one from here on in amperes


def site_from_windio(path: FilePath, document: object, how: Reading) -> Site:
    """The farm in a windIO document."""
    site = Site()
    with _as_windio():
        farms = _farms(document)
        plants = []
        for farm in farms:
            first = len(site.turbines)
            _add_turbines(site, farm, how)
            plants.append(site.turbines[first:])
        for farm, nodes in zip(farms, plants, strict=True):
            nodes += _add_substations(site, farm)
        if isinstance(document, dict) and document.get("site"):
            _add_outlines(site, document["site"])
            for grid in (grid for key, grid in document["site"].items() if str(key).lower() == "bathymetry"):
                site.depths = None if grid is None else partial(depths_from, path, grid)
    if any(node.rating is None for node in site.turbines):  # windIO lets a turbine go without
        for node in site.turbines:
            node.rating = None
    if len(plants) > 1:
        _keep_apart(path, site, plants)
    if stated_cables := next((array["cables"] for array in _arrays(farms) if array.get("cables")), None):
        site.cables = lambda: _cables(path, stated_cables, how)
        _restore(path, site, stated_cables, how)
    return site


def edges_of(document: object) -> list[tuple[Json, Json, str | None]]:
    """From, to and the cable's name."""
    with _as_windio():
        arrays = _arrays(_farms(document))
        if len(arrays) != 1:
            raise InputError(
                f"a layout needs one electrical_collection_array, and the file has {len(arrays)}"
            )
        edges = [(*edge, None)[:3] for edge in arrays[0]["edges"]]
        names = [str(name) for name in (arrays[0].get("cables") or {}).get("cable_type") or ()]
        by_place = {str(place): name for place, name in enumerate(names)}
        return [
            (tail, head, None if cable is None else by_place.get(str(cable), str(cable)))
            for tail, head, cable in edges
        ]


@contextlib.contextmanager
def _as_windio() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the windIO file lacks the key {error}") from None
    except (AttributeError, TypeError, IndexError, ValueError):
        raise InputError("the file does not follow windIO's schema for a wind farm") from None


def _farms(document: object) -> list[Json]:
    return _as_list(document.get("wind_farm", document) if isinstance(document, dict) else document)


def _arrays(farms: list[Json]) -> list[Json]:
    arrays = (farm.get("electrical_collection_array") for farm in farms)
    return [array for array in arrays if isinstance(array, dict)]


def _add_substations(site: Site, farm: Json) -> list[Place]:
    first = len(site.substations)
    for entry in _as_list(farm.get("electrical_substations")):
        station = entry.get("electrical_substation", entry)
        if station.get("capacity") is None:
            limit = None
        else:
            limit = number(station["capacity"], "a substation's capacity")
        for point in _points(site, station["coordinates"]):
            site.add(Place(str(len(site.nodes)), point, megawatts=limit), is_substation=True)
    return site.substations[first:]


def _keep_apart(path: FilePath, site: Site, plants: list[list[Place]]) -> None:
    if not all(nodes[-1] in site.substations for nodes in plants if nodes):
        warn(path, f"not each of its {len(plants)} plants has a substation, so they are cabled as one farm")
        return
    number_repeated_names(path, site)
    stations = {node.name for node in site.substations}
    pairs = (pair for one, other in combinations(plants, 2) for pair in product(one, other))
    site.arguments["forbidden_links"] = [
        (start.name, end.name) for start, end in pairs if not {start.name, end.name} <= stations
    ]
    warn(path, f"its {len(plants)} plants are kept apart: no link joins two of them")


def _cables(path: FilePath, stated_cables: Json, how: Reading) -> list[Cable]:
    with _as_windio():
        key = next(
            (key for key in ("turbines_supplied", "capacity") if stated_cables.get(key)), "current_capacity"
        )
        sizes = [number(size, "a cable's capacity", positive=True) for size in stated_cables[key]]
        prices = stated_cables.get("cost") or [1] * len(sizes)
        names = stated_cables.get("cable_type") or [""] * len(sizes)
        if not len(sizes) == len(prices) == len(names):
            raise InputError("the cables' types, capacities and costs differ in number")
    field = {"turbines_supplied": "capacity", "current_capacity": "ampacity"}.get(key) or _unit_of(
        path, sizes
    )
    if not stated_cables.get("cost"):
        warn(path, "the cables have no cost, so each has the price 1, and cost is length")
    sizes = [size / WATTS_PER_MEGAWATT if size > _SURELY_WATTS else size for size in sizes]
    return [
        make_cable(str(name), {field: cable_size, "price": price}, how)
        for name, cable_size, price in zip(names, sizes, prices, strict=True)
    ]


def _unit_of(path: FilePath, sizes: list[float]) -> str:
    """windIO gives a cable's capacity no unit."""
    if max(sizes) <= _MOST_TURBINES_A_CABLE and all(size.is_integer() for size in sizes):
        return "capacity"
    if min(sizes) > _SURELY_WATTS:
        unit = "W"
    elif min(sizes) >= _SURELY_AMPERES:
        unit = "amperes"
    else:
        unit = "MW"
    warn(path, f"the cables' capacities have no unit, and are read as {unit}; --cables FILE overrides them")
    return "ampacity" if unit == "amperes" else "rating"


def _restore(path: FilePath, site: Site, stated_cables: Json, how: Reading) -> None:
    """Our own output ends in a comment with what windIO has no place for.

    It counts while the cables match.
    """
    found = re.search(rf"^{WINDIO_COMMENT}(.*)", read_text(path, how.encoding), re.MULTILINE)
    if found is None:
        return
    try:
        more = json.loads(found[1])
        restored = catalogue(more["cables"])
        stated = [float(figure) for key in ("capacity", "cost") for figure in stated_cables[key]]
        capacities = [cable.capacity or cable.rating for cable in restored]
        prices = [cable.price + cable.installation for cable in restored]
        fits = stated == capacities + prices
        fits &= more.pop("turbine_count") == len(site.turbines)
        fits &= len(more["substation_names"]) == len(site.substations)
    except (ValueError, LookupError, TypeError, RecursionError):
        fits = False
    if not fits:
        raise InputError("the rules in wfcr's comment at the end don't fit these nodes and cables; remove it")
    for node, name in zip(site.substations, more.pop("substation_names"), strict=True):
        node.name = str(name)
    site.arguments |= problem_arguments(more, needs=())


def _as_list(value: object) -> list[Json]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _points(site: Site, coordinates: Json) -> list[Point]:
    validation.check_corners(len(_as_list(coordinates["x"])))
    x, y = (
        [number(value, "a coordinate", least=-np.inf) for value in _as_list(coordinates[axis])]
        for axis in "xy"
    )
    if len(x) != len(y):
        raise InputError(f"there are {len(x)} x coordinates, but {len(y)} y coordinates")
    if (crs := coordinates.get("crs")) and site.arguments.setdefault("crs", str(crs)) != crs:
        raise InputError("the file uses more than one coordinate system")
    return list(zip(x, y, strict=True))


def _add_turbines(site: Site, farm: Json, how: Reading) -> None:
    layouts: Document = farm["layouts"]
    if not isinstance(layouts, dict) or "coordinates" in layouts:  # before windIO 2, layouts had names
        entries: list[Json] = _as_list(layouts) or [{}]
        layouts = {str(place): entry for place, entry in enumerate(entries, start=1)}
    if len(layouts) > 1:
        how.used.add("layers")
        if len(how.layers) != 1 or how.layers[0] not in layouts:
            raise InputError(f"the farm has the layouts {', '.join(layouts)}; pick one with --layer NAME")
        layouts = {"": layouts[how.layers[0]]}
    (layout,) = layouts.values()
    points = _points(site, layout["coordinates"])
    names = layout.get("turbine_identifiers") or range(len(site.turbines), len(site.turbines) + len(points))
    types = [farm["turbine_types"][kind] for kind in layout.get("turbine_types") or ()]
    types = types or [farm.get("turbines") or farm.get("turbine") or {}] * len(points)
    if not len(points) == len(names) == len(types):
        raise InputError("a layout's coordinates, turbine_identifiers and turbine_types differ in length")
    for name, point, turbine in zip(names, points, types, strict=True):
        watts = (turbine.get("performance") or {}).get("rated_power")
        rating = None if watts is None else number(watts, "rated_power") / WATTS_PER_MEGAWATT
        site.add(Place(str(name), point, rating=rating), is_substation=False)


def _add_outlines(site: Site, place: Json) -> None:
    for is_border, key, outlines in (
        (False, "exclusions", site.obstacles),
        (True, "boundaries", site.borders),
    ):
        area = place.get(key) or {}
        outlines += [
            Outline(_points(site, polygon), str(polygon.get("name") or ""))
            for polygon in _as_list(area.get("polygons"))
        ]
        for circle in _as_list(area.get("circle")):
            radius = number(circle["radius"], "a circle's radius", positive=True)
            site.circles.append((is_border, _points(site, circle["center"])[0], radius))
