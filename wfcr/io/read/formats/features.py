"""A farm from the features of a GIS file. Points are nodes; polygons and closed lines are outlines."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from wfcr.core.geometry.outlines import joined_rings, outline_of, polygon_of, rings_of
from wfcr.core.geometry.segments import Point
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError, number
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.osm import as_attributes, is_from_osm, kinds_by_tags
from wfcr.io.read.site.kinds import FOREIGN, OTHER, kind_in
from wfcr.io.read.site.points import PointSorter, check_layers, is_obstacle_by_file, node_figures, picked
from wfcr.io.read.site.site import NODE_FIGURES, Outline, Place, Reading, Site
from wfcr.io.read.text.columns import NODE_FIELDS, Column, Fields, find_columns, squeezed
from wfcr.io.read.text.decoding import Numbers, measured, warn, warn_ignored

_FIELDS: Fields = {name: NODE_FIELDS[name] for name in ("name", "kind", *NODE_FIGURES)}
_FIELDS = {**_FIELDS, "factor": ("count", "pricefactor costfactor factor")}
_OF_LINKS = ("from", "to", "load", "cable", "length", "cost", "@id")  # of links, which a farm does without


_MOST_GUESSES = 20  # polygons without a kind that each get a warning
Cells = dict[str, tuple[Json, Column]]  # a feature's values, by the field that they give
_OFF_CENTRE = 0.01  # of its size: so far from its corners' mean, a footprint's centroid counts


class Feature(NamedTuple):
    """As in GeoJSON. ``label`` says where it is in the file, and ``layer`` may name its kind."""

    label: str
    geometry: Mapping[str, Json] | None
    properties: Mapping[str, Json]
    identifier: Json = None
    layer: str = ""

    def parts(self) -> Iterator[tuple[str, Json]]:
        """Each simple shape of the feature, as its type and its coordinates."""
        shape = self.geometry or {"type": "GeometryCollection", "geometries": []}
        if shape["type"] == "GeometryCollection":
            for part in shape["geometries"]:
                yield from self._replace(geometry=part).parts()
        elif shape["type"].startswith("Multi"):
            yield from ((shape["type"].removeprefix("Multi"), part) for part in shape["coordinates"])
        else:
            yield shape["type"], shape["coordinates"]


def point_of(position: Json) -> Point:
    """The x and y of a GeoJSON position."""
    x, y = (number(value, "a coordinate", least=-np.inf) for value in position[:2])
    return x, y


def points_of(positions: Json) -> Floats:
    """`point_of` for a whole ring or line."""
    with contextlib.suppress(TypeError, ValueError, IndexError, OverflowError):
        points = np.asarray(positions)[:, :2]
        if points.dtype.kind in "if" and points.shape[1] == 2 and np.isfinite(points).all():
            return points.astype(float, copy=False)
    return np.array([point_of(position) for position in positions]).reshape(-1, 2)


class FeatureReader:
    """Sorts features into a site's nodes, outlines, zones and lines."""

    def __init__(self, path: FilePath, site: Site, how: Reading) -> None:
        self._path = path
        self._site = site
        self._how = how
        self._points = PointSorter(path, site, how)
        self._columns: dict[tuple[str, ...], dict[str, Column]] = {}
        self._skipped = Counter[str]()
        self._stated_kinds: dict[str, str | None] = {}
        self._unread: dict[str, None] = {}
        self._unnamed: list[tuple[str, Outline]] = []
        self._footprints: list[tuple[Place, str, Outline]] = []  # nodes that are drawn as polygons

    def read(self, features: list[Feature]) -> Site:
        """The site that these features describe."""
        for feature in self._chosen(features):
            try:
                self._add(feature)
            except InputError as error:
                raise InputError(f"{feature.label}: {error}") from None
            except (AttributeError, KeyError, TypeError, ValueError, IndexError):
                raise InputError(f"{feature.label} is not valid GeoJSON") from None
        self._add_footprints()
        self._points.finish()
        self._guess_outlines()
        self._site.borders = _joined_at_antimeridian(self._site.borders)
        if self._skipped:
            warn(
                self._path, "ignored " + ", ".join(f"{count} {what}" for what, count in self._skipped.items())
            )
        warn_ignored(self._path, "attribute", self._unread)
        return self._site

    def _chosen(self, features: list[Feature]) -> list[Feature]:
        how = self._how
        check_layers(how, [feature.layer for feature in features])
        features = [feature for feature in features if not how.layers or feature.layer in how.layers]
        features = list(compress(features, picked([feature.properties for feature in features], how)))
        keys = list(dict.fromkeys(key for feature in features for key in feature.properties))
        if named := {field: heading for field, heading in how.columns.items() if field in _FIELDS}:
            how.used.update(f"column {field}" for field in named)
            find_columns(keys, _FIELDS, named)  # refuses a heading that no feature has
        tags = [feature.properties for feature in features]
        if not is_from_osm(tags):
            return features
        chosen = []
        for feature, kind in zip(features, kinds_by_tags(tags), strict=True):
            given = {key: value for key, value in feature.properties.items() if value not in (None, "")}
            if kind is not None:
                chosen.append(feature._replace(properties=as_attributes(given, kind), layer=""))
            elif given.get("power") in ("generator", "substation", "transformer"):
                name = given.get("ref") or given.get("name") or feature.identifier or feature.label
                self._site.leave_out(f"that OpenStreetMap tags as another {given['power']}", name)
            else:
                self._skipped["feature(s) that are no wind turbine, substation or plant"] += 1
        return chosen

    def _add(self, feature: Feature) -> None:
        given = {key: value for key, value in feature.properties.items() if value not in (None, "")}
        if not (parts := list(feature.parts())):
            self._skipped["feature(s) without a geometry"] += 1
            return
        keys = tuple(given)
        values = list(given.values())
        if keys not in self._columns:
            named = {field: heading for field, heading in self._how.columns.items() if field in _FIELDS}
            present = {
                field: heading for field, heading in named.items() if squeezed(heading) in map(squeezed, keys)
            }
            fields = {field: _FIELDS[field] for field in _FIELDS if field in present or field not in named}
            self._columns[keys] = find_columns(keys, fields, present)
        columns = self._columns[keys]
        read = {*(keys[column.position] for column in columns.values()), *_OF_LINKS, *self._how.where}
        self._unread |= dict.fromkeys(key for key in keys if key not in read)
        cells = {field: (values[column.position], column) for field, column in columns.items()}
        lines = [part for shape, part in parts if shape == "LineString"]
        if len(lines) > 1:  # one outline or pipeline may be drawn in pieces
            merged = shapely.line_merge(
                shapely.MultiLineString([list(map(point_of, line)) for line in lines])
            )
            parts = [(shape, part) for shape, part in parts if shape != "LineString"]
            parts += [("LineString", list(line.coords)) for line in shapely.get_parts(merged)]
        for shape, part in parts:
            if shape == "Point":
                self._add_point(feature, point_of(part), cells, len(parts))
            else:
                self._add_shape(feature, shape, part, cells)

    def _place(self, feature: Feature, point: Point, cells: Cells, is_named: bool = True) -> Place:
        name = cells["name"][0] if "name" in cells else feature.identifier
        number = len(self._site.nodes) + len(self._footprints)
        figures: Document = {field: _figure(cells, field) for field in NODE_FIGURES}
        columns = {field: column for field, (_, column) in cells.items()}
        figures = node_figures(figures, columns, lambda field: cells[field][0], self._how)
        return Place(
            str(name if name is not None and is_named else number), point, **figures, layer=feature.layer
        )

    def _add_point(self, feature: Feature, point: Point, cells: Cells, parts: int) -> None:
        stated = cells["kind"][0] if "kind" in cells else None
        if self._how.takes == "obstacle":
            mark = Outline(np.array([point]), str(cells["name"][0]) if "name" in cells else "")
            if self._add_obstacle(mark, False, stated, cells):
                return
        self._points.add(self._place(feature, point, cells, is_named=parts == 1), stated)

    def _add_shape(self, feature: Feature, shape: str, part: Json, cells: Cells) -> None:
        how = self._how
        stated = cells["kind"][0] if "kind" in cells else None
        name = cells["name"][0] if "name" in cells else None
        given_rings = part if shape == "Polygon" else [part]
        rings = [points_of(ring) for ring in given_rings]
        is_closed = shape == "Polygon" or (len(part) > 3 and (rings[0][0] == rings[0][-1]).all())
        outline = Outline(rings[0] if len(rings) == 1 else joined_rings(rings), str(name or ""))
        if how.takes == "obstacle" and self._add_obstacle(outline, is_closed, stated, cells):
            return
        by_layer, by_name = (kind_in(label or "", how.kinds, of_area=True) for label in (feature.layer, name))
        kind = by_name or by_layer if stated is None else kind_in(stated, how.kinds, of_area=True)
        if stated is None and by_layer in ("obstacle", "zone", FOREIGN, OTHER) and kind != "line":
            kind = by_layer  # an exclusion may be named for the site, or for the platform that it guards
        if is_closed and how.takes in ("border", "obstacle"):
            kind = kind if kind in ("border", "obstacle") and stated is not None else how.takes
        if is_closed and kind in ("substation", "turbine"):
            self._footprints.append((self._place(feature, _middle(rings), cells), kind, outline))
        elif "factor" in cells or kind in ("zone", "line"):
            self._add_priced(outline.points, is_closed and kind != "line", cells)
        elif is_closed and kind in ("border", "obstacle"):
            (self._site.borders if kind == "border" else self._site.obstacles).append(outline)
        elif kind == "obstacle" and (how.buffer is not None or (stated is None and not by_name)):
            self._site.marks.append(outline)
        elif kind in ("border", "obstacle") and (stated is not None or by_name):
            advice = ", or give it a width with --buffer M" if kind == "obstacle" else ""
            raise InputError(f"the {kind} is a line that does not close; end it where it starts{advice}")
        elif kind in (FOREIGN, OTHER) and is_closed:
            self._skipped[f"polygon(s) of {str(stated or feature.layer or name)!r:.40}"] += 1
        elif is_closed and stated is not None:
            raise InputError(
                f"the kind is {str(stated)!r:.40}; a polygon must be an obstacle, a zone or the border, "
                "unless --kind VALUE=KIND says what it means"
            )
        elif is_closed:
            self._unnamed.append((str(name or feature.label), outline))
        elif stated not in ("link", "tie"):
            self._skipped["line(s); to price them as cables, give the file as --layout"] += 1

    def _add_obstacle(self, outline: Outline, is_closed: bool, stated: object, cells: Cells) -> bool:
        """In a file of obstacles. Return False if the feature says that it is something else."""
        if stated is not None and str(stated) not in self._stated_kinds:
            self._stated_kinds[str(stated)] = kind_in(stated, self._how.kinds, of_area=True)
        kind = self._stated_kinds.get(str(stated))
        if "factor" in cells or not is_obstacle_by_file(kind, stated, self._how):
            return False
        (self._site.obstacles if is_closed else self._site.marks).append(outline)
        return True

    def _add_priced(self, points: Floats, is_zone: bool, cells: Cells) -> None:
        if (figure := _figure(cells, "factor" if is_zone else "price")) is None:
            raise InputError(
                "a zone needs the attribute price_factor, and a line to cross the attribute price"
            )
        self._site.arguments.setdefault("zones" if is_zone else "priced_lines", []).append((points, figure))

    def _add_footprints(self) -> None:
        """A polygon is a node at its middle, unless it only surrounds nodes that are there already."""
        points = np.array([node.position for node in self._site.nodes]).reshape(-1, 2)
        for node, kind, outline in self._footprints:
            held = _held(outline, points).sum()
            if held > 1:
                self._unnamed.append((node.name, outline))
            elif held:
                self._skipped["outline(s) round a node"] += 1
            else:
                self._points.add(node, kind)

    def _guess_outlines(self) -> None:
        site = self._site
        least = min((node.doubt for node in site.turbines), default=0)
        turbines = np.array([node.position for node in site.turbines if node.doubt == least]).reshape(-1, 2)
        has_border = bool(site.borders)
        if len(turbines) and len(self._unnamed) > _MOST_GUESSES:  # a region's layer
            far = [
                _is_beside(outline, turbines.min(axis=0), turbines.max(axis=0))
                for _, outline in self._unnamed
            ]
            site.obstacles += [outline for _, outline in compress(self._unnamed, far)]
            self._unnamed = [
                outline for outline, is_far in zip(self._unnamed, far, strict=True) if not is_far
            ]
            if any(far):
                advice = "--kind or --layer overrule that"
                warn(
                    self._path,
                    f"{sum(far):,} polygons beside the farm have no kind, and count as obstacles; {advice}",
                )
        for name, outline in self._unnamed:
            holds = _held(outline, turbines).any()  # an obstacle can't
            if holds and has_border:
                warn(self._path, f"the polygon {name!r} has no kind, and is ignored: it holds turbines")
                continue
            (site.borders if holds else site.obstacles).append(outline)
            guess = "the border" if holds else "an obstacle"
            warn(
                self._path,
                f"the polygon {name!r} has no kind, and is taken for {guess}; --kind or --layer "
                "overrule that",
            )


def _figure(cells: Cells, field: str) -> float | None:
    if field not in cells:
        return None
    value, column = cells[field]
    return measured(Numbers(()), value, field, column.quantity, column.unit)[0]


def _is_beside(outline: Outline, lowest: Floats, highest: Floats) -> bool:
    return bool((outline.points.min(axis=0) > highest).any() or (outline.points.max(axis=0) < lowest).any())


def _held(outline: Outline, points: Floats) -> Bools:
    outer, *holes = rings_of(np.array(outline.points))
    return np.asarray(shapely.contains_xy(shapely.Polygon(outer, holes), *points.T))


def _middle(rings: list[Floats]) -> Point:
    corners = rings[0][:-1] if (rings[0][0] == rings[0][-1]).all() else rings[0]
    mean = corners.mean(axis=0)
    (off,) = shapely.get_coordinates(shapely.Polygon(corners - mean).centroid)
    corners_crowd_on_one_side = np.abs(off).max() > _OFF_CENTRE * np.ptp(corners, axis=0).max()
    x, y = (mean + off if corners_crowd_on_one_side else mean).tolist()
    return x, y


def _joined_at_antimeridian(parts: list[Outline]) -> list[Outline]:
    if len(parts) != 2 or not all(any(abs(x) == 180 for x, _ in part.points) for part in parts):
        return parts
    whole = shapely.union_all(
        [polygon_of(np.array([(x % 360, y) for x, y in part.points])) for part in parts]
    )
    return [
        Outline([(x, y) for x, y in outline_of(polygon).tolist()]) for polygon in shapely.get_parts(whole)
    ]
