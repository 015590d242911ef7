"""A result as KML or GeoPackage, through pyogrio."""

from pathlib import Path

import numpy as np
import shapely

from wfcr.core.geometry.projection import WGS84
from wfcr.core.judge.findings import Findings
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError
from wfcr.core.support.text import printable
from wfcr.io.conventions import FilePath
from wfcr.io.gdal import Layer, written
from wfcr.io.write.files import replacing
from wfcr.io.write.geojson import features_of

_JOURNALS = ("-wal", "-shm", "-journal")  # SQLite would play the old file's onto the new one
# GDAL's KML driver leaves some markup in a name unescaped, so it gets Unicode's noncharacters instead.
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"}
_AS_STAND_INS = {ord(sign): 0xFDD0 + place for place, sign in enumerate(_ENTITIES)}
_AS_ENTITIES = {_AS_STAND_INS[ord(sign)]: entity for sign, entity in _ENTITIES.items()}
_LAYERS = {"Polygon": "outlines", "LineString": "links", "Point": "nodes"}


def write_gis(result: Findings, path: FilePath) -> None:
    """KML is in degrees, and a GeoPackage in the plane that the farm was solved on."""
    ending = Path(path).suffix.lower()
    by_layer = dict[str, list[tuple[shapely.Geometry, Document]]]()
    is_kml = ending == ".kml"
    if is_kml and result.problem.crs is None:
        raise InputError(f"{path}: KML needs the farm's place on Earth; give --crs")
    for shape, properties in features_of(result, in_degrees=is_kml):
        is_priced_line = properties["kind"] == "pipeline"
        layer = "pipelines" if is_priced_line else _LAYERS[shape.geom_type.removeprefix("Multi")]
        by_layer.setdefault(layer, []).append((shape, properties))
    layers = []
    for name, features in by_layer.items():
        fields = list(dict.fromkeys(key for _, properties in features for key in properties))
        columns = [_column([properties.get(field) for _, properties in features], is_kml) for field in fields]
        shapes = shapely.to_wkb([shape for shape, _ in features])
        layers.append(Layer(name, WGS84 if is_kml else result.problem.crs, shapes, fields, columns))
    try:
        content = written(layers, ending)
    except InputError as error:
        raise InputError(f"{path}: can't be written: {error}") from None
    if is_kml:
        content = content.decode().translate(_AS_ENTITIES).encode()
    with replacing(path, stale=() if is_kml else _JOURNALS) as scratch:
        scratch.write_bytes(content)


def _column(values: list[Json], is_kml: bool) -> np.ndarray:
    if any(isinstance(value, str) for value in values):
        stand_ins = _AS_STAND_INS if is_kml else {}
        return np.array([value and printable(value).translate(stand_ins) for value in values], dtype=object)
    return np.array(values, dtype=float if None in values else None)
