"""GeoJSON in and out. Points are nodes, polygons the border and obstacles, lines the links."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from wfcr.core.errors import InputError, InputWarning, number
from wfcr.core.geometry import Point
from wfcr.core.result import Result
from wfcr.io.columns import NODE_FIELDS, find_columns, kind_of
from wfcr.io.projection import to_wgs84
from wfcr.io.result_file import link_to_dict
from wfcr.io.site import NODE_FIGURES, Node, Site
from wfcr.io.writing import FilePath, write_text

_PLANAR = 'LOCAL_CS["wfcr planar",UNIT["metre",1]]'


def site_from_geojson(document: Mapping[str, Any]) -> Site:
    if not isinstance(features := document.get("features"), list):
        raise InputError("a GeoJSON farm must be a FeatureCollection")
    site = Site(degrees=True)
    try:
        if crs := (document.get("crs") or {}).get("properties", {}).get("name"):
            site.degrees, site.declared_planar = False, crs == _PLANAR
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
        site.add(Node(str(name), _point(part), None, **figures), kind == "substation")
    for part in parts if shape == "Polygon" else ():
        outline, *holes = ([_point(corner) for corner in ring] for ring in part)
        kind = kind_of(properties.get("kind", properties.get("name", "")))
        if kind == "border" and site.border is None:
            site.border, site.obstacles = outline, site.obstacles + holes
        elif kind == "obstacle":
            site.obstacles.append(outline)
        else:
            raise InputError("a polygon must be an obstacle or the one border")


def _point(position: Any) -> Point:
    x, y = (number(value, "a coordinate", least=-np.inf) for value in position[:2])
    return x, y


def write_geojson(result: Result, path: FilePath) -> None:
    problem = result.problem
    document: dict[str, Any] = {"type": "FeatureCollection", "name": problem.name}
    if problem.crs is None:
        warnings.warn(
            f"{path} is in the farm's own coordinates; give --crs for WGS84", InputWarning, stacklevel=3
        )
        document["crs"] = {"type": "name", "properties": {"name": _PLANAR}}
    place = to_wgs84(problem.crs) if problem.crs else np.asarray

    def feature(shape: str, points: Any, **properties: Any) -> dict[str, Any]:
        placed = place(np.array(points, dtype=float)).tolist()
        coordinates = {"Point": placed[0], "LineString": placed, "Polygon": [placed]}[shape]
        return {
            "type": "Feature",
            "geometry": {"type": shape, "coordinates": coordinates},
            "properties": properties,
        }

    outlines = [("border", problem.border)] if problem.border is not None else []
    outlines += [("obstacle", corners) for corners in problem.obstacles]
    features = [
        feature(
            "Polygon", shapely.geometry.polygon.orient(shapely.Polygon(corners)).exterior.coords, kind=kind
        )
        for kind, corners in outlines
    ]
    for link in result.links:
        figures = {key: value for key, value in link_to_dict(link).items() if key != "path"}
        features.append(feature("LineString", link.path, kind="link" if link.load else "tie", **figures))
    for node, (name, point) in enumerate(zip(problem.names, problem.nodes, strict=True)):
        features.append(
            feature(
                "Point", [point], kind="turbine" if node < problem.turbine_count else "substation", name=name
            )
        )
    write_text(path, json.dumps(document | {"features": features}) + "\n")
