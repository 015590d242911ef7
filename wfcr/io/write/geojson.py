"""A result as GeoJSON: outlines, links and nodes."""

import json
import warnings
from collections.abc import Callable
from itertools import zip_longest

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate

from wfcr.core.geometry.outlines import joined_rings, oriented_rings, polygon_of
from wfcr.core.geometry.projection import WGS84, transform
from wfcr.core.judge.findings import Findings
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputWarning
from wfcr.io.conventions import PLANAR_CRS, FilePath
from wfcr.io.write.files import write_text
from wfcr.io.write.result import link_to_dict

Drawer = Callable[[Floats], shapely.Geometry]  # makes a point, a line or a polygon


def write_geojson(result: Findings, path: FilePath) -> None:
    """Write the layout as GeoJSON, in degrees if its coordinate system is known."""
    problem = result.problem
    document: Document = {"type": "FeatureCollection", "name": problem.name}
    if problem.crs is None:
        warnings.warn(
            f"{path} is in the farm's own coordinates; give --crs for WGS84", InputWarning, stacklevel=3
        )
        document["crs"] = {"type": "name", "properties": {"name": PLANAR_CRS}}
    document["features"] = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": properties}
        for shape, properties in features_of(result, in_degrees=problem.crs is not None)
    ]
    write_text(path, json.dumps(document) + "\n")


def features_of(result: Findings, in_degrees: bool) -> list[tuple[shapely.Geometry, Document]]:
    """Shapes, each with its properties."""
    problem = result.problem
    features = []

    def add(drawn: Drawer, points: ArrayLike, **properties: object) -> None:
        placed = np.array(points, dtype=float)
        placed = transform(problem.crs, WGS84)(placed) if in_degrees else placed
        is_cut = in_degrees and drawn is not shapely.Point
        features.append((_cut_at_antimeridian(drawn, placed) if is_cut else drawn(placed), properties))

    def add_area(outline: Floats, **properties: object) -> None:
        add(polygon_of, joined_rings(oriented_rings(outline)), **properties)

    if problem.border is not None:
        add_area(problem.border, kind="border")
    for outline, name in zip_longest(problem.obstacles, problem.obstacle_names or ()):
        add_area(outline, kind="obstacle", **({"name": name} if name else {}))
    for outline, factor in problem.zones:
        add_area(outline, kind="zone", price_factor=factor)
    for points, price in problem.priced_lines:
        add(shapely.LineString, points, kind="pipeline", price=price)
    for link in result.links:
        figures = {key: value for key, value in link_to_dict(link).items() if key not in ("path", "direct")}
        add(shapely.LineString, link.path, kind="link" if link.load else "tie", **figures)
    for node, (name, point) in enumerate(zip(problem.names, problem.nodes, strict=True)):
        add(
            shapely.Point,
            [point],
            kind="turbine" if node < problem.turbine_count else "substation",
            name=name,
        )
    return features


def _cut_at_antimeridian(drawn: Drawer, degrees: Floats) -> shapely.Geometry:
    """RFC 7946 asks for two parts, since a map would draw one all round the Earth."""
    if np.abs(np.diff(degrees[:, 0])).max() <= 180:
        return drawn(degrees)
    whole = drawn(np.column_stack([degrees[:, 0] % 360, degrees[:, 1]]))
    parts = []
    for west in (0, 180):
        half = shapely.get_parts(whole.intersection(shapely.box(west, -90, west + 180, 90)))
        parts += [translate(part, -2 * west) for part in half if part.geom_type == whole.geom_type]
    if drawn is polygon_of:
        return shapely.MultiPolygon([shapely.geometry.polygon.orient(part) for part in parts])
    return shapely.MultiLineString(parts if degrees[0, 0] > 0 else parts[::-1])
