"""A farm from the features of a GIS file. Points are nodes; polygons and closed lines are outlines."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely

from wfcr.core import validation
from wfcr.core.errors import InputError, number
from wfcr.core.geometry import Point
from wfcr.io.formats import FilePath
from wfcr.io.read.columns import NODE_FIELDS, Column, Fields, find_columns
from wfcr.io.read.kinds import kind_in, kind_of
from wfcr.io.read.site import NODE_FIGURES, Place, Site, warn, warn_ignored
from wfcr.io.read.text import Numbers, measured

_FIELDS: Fields = {name: NODE_FIELDS[name] for name in ("name", "kind", *NODE_FIGURES)}
_FIELDS = {**_FIELDS, "factor": ("count", "pricefactor costfactor factor")}
_OSM_KINDS = {
    "generator": "turbine",
    "substation": "substation",
    "transformer": "substation",
    "plant": "border",
}
_OWN = ("from", "to", "load", "cable", "length", "cost", "@id")  # of links, which a farm does without


class Feature(NamedTuple):
    """As in GeoJSON. ``label`` says where it is in the file, and ``layer`` may name its kind."""

    label: str
    geometry: Mapping[str, Any] | None
    properties: Mapping[str, Any]
    identifier: Any = None
    layer: str = ""

    def parts(self) -> Iterator[tuple[str, Any]]:
        shape = self.geometry or {"type": "GeometryCollection", "geometries": []}
        if shape["type"] == "GeometryCollection":
            for part in shape["geometries"]:
                yield from self._replace(geometry=part).parts()
        elif shape["type"].startswith("Multi"):
            yield from ((shape["type"].removeprefix("Multi"), part) for part in shape["coordinates"])
        else:
            yield shape["type"], shape["coordinates"]


def point_of(position: Any) -> Point:
    x, y = (number(value, "a coordinate", least=-np.inf) for value in position[:2])
    return x, y


class FeatureReader:
    def __init__(self, path: FilePath, site: Site) -> None:
        self._path, self._site = path, site
        self._columns: dict[tuple[str, ...], dict[str, Column]] = {}
        self._skipped = Counter[str]()
        self._unread: dict[str, None] = {}
        self._unnamed: list[tuple[str, list[list[Point]]]] = []
        self._is_osm = False

    def read(self, features: list[Feature]) -> Site:
        self._is_osm = any(str(feature.properties.get("power")) == "generator" for feature in features)
        for feature in features:
            try:
                self._add(feature)
            except InputError as error:
                raise InputError(f"{feature.label}: {error}") from None
            except (AttributeError, KeyError, TypeError, ValueError, IndexError):
                raise InputError(f"{feature.label} is not valid GeoJSON") from None
        self._guess_outlines()
        if self._skipped:
            warn(
                self._path, "ignored " + ", ".join(f"{count} {what}" for what, count in self._skipped.items())
            )
        warn_ignored(self._path, "attribute", self._unread)
        return self._site

    def _add(self, feature: Feature) -> None:
        given = {key: value for key, value in feature.properties.items() if value not in (None, "")}
        if not (parts := list(feature.parts())):
            self._skipped["feature(s) without a geometry"] += 1
            return
        if self._is_osm:
            kind = _OSM_KINDS.get(str(given.pop("power", "")))
            if kind is None or given.get("generator:source", "wind") != "wind":
                self._skipped["feature(s) that are no wind turbine, substation or plant"] += 1
                return
            given = {
                key: given[key] for key in ("generator:output:electricity", "name", "ref") if key in given
            }
            given |= {"kind": kind} | ({"name": given.pop("ref")} if "ref" in given else {})
            if not re.search(r"\d", str(given.get("generator:output:electricity", "0"))):  # such as "yes"
                del given["generator:output:electricity"]
        keys, values = tuple(given), list(given.values())
        columns = self._columns[keys] = self._columns.get(keys) or find_columns(keys, _FIELDS)
        read = {keys[column.position] for column in columns.values()}
        self._unread |= dict.fromkeys(key for key in keys if key not in read and key not in _OWN)
        for shape, part in parts:
            self._add_part(
                feature, shape, part, {f: (values[c.position], c) for f, c in columns.items()}, len(parts)
            )

    def _add_part(self, feature: Feature, shape: str, part: Any, cells: dict[str, Any], parts: int) -> None:
        site, stated, name = self._site, *(cells.get(field, [None])[0] for field in ("kind", "name"))
        kind = kind_in(feature.layer) if stated is None else kind_in(stated)

        def figure(field: str) -> float | None:
            return (
                measured(Numbers(()), cells[field][0], field, *cells[field][1][1:])[0]
                if field in cells
                else None
            )

        if shape == "Point" or (kind == "substation" and stated is not None):
            kind = kind if stated is None else kind_of(stated)
            if kind not in (None, "turbine", "substation") and stated is not None:
                raise InputError(f"a point can't be of the kind {kind}")
            corners = [part] if shape == "Point" else (part[0] if shape == "Polygon" else part)[:-1]
            x, y = np.mean([point_of(corner) for corner in corners], axis=0).tolist()
            name = (feature.identifier if name is None else name) if parts == 1 else None
            figures: dict[str, Any] = {field: figure(field) for field in NODE_FIGURES}
            is_stated = stated is not None or kind == "substation"
            node = Place(
                str(len(site.nodes) if name is None else name), (x, y), **figures, kind_is_stated=is_stated
            )
            site.add(node, kind == "substation")
            return
        validation.check_corners(sum(map(len, [*(part if shape == "Polygon" else [part]), *site.obstacles])))
        rings = [[point_of(corner) for corner in ring] for ring in (part if shape == "Polygon" else [part])]
        kind = (kind_in(name) or kind) if stated is None and name is not None else kind
        is_closed = shape == "Polygon" or (len(part) > 3 and rings[0][0] == rings[0][-1])
        if "factor" in cells or kind in ("zone", "line"):
            self._add_priced(rings[0], is_closed and kind != "line", figure("factor"), figure("price"))
        elif is_closed and kind in ("border", "obstacle"):
            self._add_outline(kind, rings)
        elif kind in ("border", "obstacle") and (stated is not None or kind_in(name)):
            raise InputError(f"the {kind} is a line that does not close; end it where it starts")
        elif is_closed and stated is not None:
            raise InputError(
                f"the kind is {str(stated)!r:.40}; a polygon must be an obstacle, a zone or the border"
            )
        elif is_closed:
            self._unnamed.append((str(name or feature.label), rings))
        elif stated not in ("link", "tie"):
            self._skipped["line(s); to price them as cables, give the file as --layout"] += 1

    def _add_priced(
        self, points: list[Point], is_zone: bool, factor: float | None, price: float | None
    ) -> None:
        if (figure := factor if is_zone else price) is None:
            raise InputError(
                "a zone needs the attribute price_factor, and a line to cross the attribute price"
            )
        self._site.arguments.setdefault("zones" if is_zone else "priced_lines", []).append((points, figure))

    def _add_outline(self, kind: str, rings: list[list[Point]]) -> None:
        site, (outline, *holes) = self._site, rings
        if kind == "obstacle":
            site.obstacles.append(outline)
        elif site.border is None or site.border == outline:
            site.border, site.obstacles = outline, site.obstacles + holes
        elif all(any(abs(x) == 180 for x, _ in part) for part in (site.border, outline)):
            halves = [shapely.Polygon([(x % 360, y) for x, y in part]) for part in (site.border, outline)]
            site.border = [(x, y) for x, y in shapely.union_all(halves).exterior.coords]
        elif self._is_osm:
            site.border = max(site.border, outline, key=lambda corners: shapely.Polygon(corners).area)
            self._skipped["smaller outline(s) of plants"] += 1
        else:
            raise InputError("a polygon must be an obstacle or the one border")

    def _guess_outlines(self) -> None:
        turbines = np.array([node.position for node in self._site.turbines]).reshape(-1, 2)
        for name, rings in self._unnamed:
            holds = (
                len(turbines) and shapely.intersects_xy(shapely.Polygon(rings[0]), *turbines.T).mean() > 0.5
            )
            self._add_outline("border" if holds else "obstacle", rings)
            warn(
                self._path,
                f"the polygon {name!r} has no kind, and is taken for "
                f"{'the border' if holds else 'an obstacle'}",
            )
