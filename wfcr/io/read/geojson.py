"""A farm in GeoJSON. Points are nodes; polygons and closed lines are the border and the obstacles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from wfcr.core import validation
from wfcr.core.errors import InputError, number
from wfcr.core.geometry import Point
from wfcr.io.formats import PLANAR_CRS
from wfcr.io.read.columns import KINDS, NODE_FIELDS, find_columns, kind_of, squeezed
from wfcr.io.read.site import NODE_FIGURES, Place, Site


def site_from_geojson(document: Mapping[str, Any]) -> Site:
    if not isinstance(features := document.get("features"), list):
        raise InputError("a GeoJSON farm must be a FeatureCollection")
    site = Site(degrees=True)
    try:
        if crs := (document.get("crs") or {}).get("properties", {}).get("name"):
            site.degrees, site.declared_planar = False, crs == PLANAR_CRS
            site.arguments |= {} if site.declared_planar else {"crs": crs}
    except AttributeError:
        raise InputError('the "crs" must be {"type": "name", "properties": {"name": ...}}') from None
    for position, feature in enumerate(features, start=1):
        try:
            _add_feature(site, feature)
        except InputError as error:
            raise InputError(f"feature {position}: {error}") from None
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"feature {position} is not valid GeoJSON") from None
    return site


def _add_feature(site: Site, feature: Any) -> None:
    shape, given = feature["geometry"]["type"].removeprefix("Multi"), feature.get("properties") or {}
    parts = feature["geometry"]["coordinates"]
    parts = parts if feature["geometry"]["type"].startswith("Multi") else [parts]
    columns, values = find_columns(list(given), NODE_FIELDS), list(given.values())
    properties = {
        field: values[c.position] for field, c in columns.items() if values[c.position] not in (None, "")
    }
    for part in parts if shape == "Point" else ():
        if (kind := kind_of(properties.get("kind", "turbine"))) not in ("turbine", "substation"):
            raise InputError(f"a point can't be of the kind {kind}")
        name = properties.get("name", feature.get("id")) if len(parts) == 1 else None
        figures = {f: number(properties[f], f) * columns[f].factor for f in NODE_FIGURES if f in properties}
        name = len(site.turbines) + len(site.substations) if name is None else name
        site.add(Place(str(name), _point(part), None, **figures), kind == "substation")
    if shape == "LineString":
        parts = [[line] for line in parts if _is_outline(line, properties)]
    for part in parts if shape in ("Polygon", "LineString") else ():
        validation.check_corners(sum(map(len, [*part, *site.obstacles])))
        outline, *holes = ([_point(corner) for corner in ring] for ring in part)
        kind = kind_of(properties.get("kind", properties.get("name", "")))
        if kind == "border" and site.border is not None and _meet_at_antimeridian(site.border, outline):
            site.border = _joined(site.border, outline)
        elif kind == "border" and site.border is None:
            site.border, site.obstacles = outline, site.obstacles + holes
        elif kind == "obstacle":
            site.obstacles.append(outline)
        else:
            raise InputError("a polygon must be an obstacle or the one border")


def _is_outline(line: Any, properties: Mapping[str, Any]) -> bool:
    """Drawing programs often give an area as a closed line. Any other line is taken for a cable."""
    is_closed, word = (
        len(line) > 3 and line[0] == line[-1],
        properties.get("kind", properties.get("name", "")),
    )
    if not is_closed and squeezed(word) in (KINDS["border"] + " " + KINDS["obstacle"]).split():
        raise InputError(f"the {kind_of(word)} is a line that does not close; end it where it starts")
    return is_closed


def _meet_at_antimeridian(*outlines: list[Point]) -> bool:
    return all(any(abs(longitude) == 180 for longitude, _ in outline) for outline in outlines)


def _joined(*outlines: list[Point]) -> list[Point]:
    whole = shapely.union_all([shapely.Polygon([(x % 360, y) for x, y in outline]) for outline in outlines])
    return [(x, y) for x, y in whole.exterior.coords]


def _point(position: Any) -> Point:
    x, y = (number(value, "a coordinate", least=-np.inf) for value in position[:2])
    return x, y
