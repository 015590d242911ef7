"""KML, KMZ, shapefiles, GeoPackage and OpenStreetMap's files, through GDAL."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np
import shapely

from wfcr.core.geometry.projection import transform
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.gdal import DRIVERS, PLAIN_STEM, Layer, read_layers
from wfcr.io.read.formats.features import Feature, FeatureReader
from wfcr.io.read.site.site import Reading, Site
from wfcr.io.read.text.decoding import MAX_LAYER_BYTES, MEGABYTE, located, read_bytes

_ARCHIVES = {".kmz": ".kml", ".zip": ".shp"}
GIS_ENDINGS = (*DRIVERS, *_ARCHIVES)
_BESIDE = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}  # parts of the same data
_SHAPEFILE = b"\0\0\x27\x0a"
_MOST_FEATURES = 2_000_000
_STYLE = {
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
}
_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')

Sources = list[tuple[str, dict[str, bytes]]]  # each with its name, and its files' contents by their endings


def read_gis(path: FilePath, how: Reading) -> Site:
    """The farm in a file that GDAL reads."""
    features, crs = gis_features(path, how.encoding)
    with located(path):
        return FeatureReader(path, Site(arguments={"crs": crs} if crs else {}), how).read(features)


def gis_features(path: FilePath, encoding: str | None = None) -> tuple[list[Feature], str | None]:
    """The features of all layers, in the coordinate system of the first that has one."""
    suffix = Path(path).suffix.lower()
    features = list[Feature]()
    crs = None
    ending = _ARCHIVES.get(suffix, suffix)
    sources = _unpacked(path, ending) if suffix in _ARCHIVES else _on_disk(path, ending)
    if any(files[ending].startswith(_SHAPEFILE) and ".shx" not in files for _, files in sources):
        raise InputError(f"{path}: a shapefile needs its .shx and .dbf files beside it")
    try:
        contents = [files for _, files in sources]
        found = read_layers(contents, ending, encoding if ending == ".shp" else None, _MOST_FEATURES)
        for (stem, _), layers in zip(sources, found, strict=True):
            for layer in layers:
                layer_features, crs = _features(
                    layer._replace(name=stem if layer.name == PLAIN_STEM else layer.name), crs
                )
                features += layer_features
    except (InputError, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(PLAIN_STEM + ending, Path(path).name)
        raise InputError(
            f"{path}: this is no {suffix} file that GDAL can read, or it is damaged; {cause}"
        ) from None
    if len(features) > _MOST_FEATURES:
        raise InputError(f"{path}: too many features; the limit is {_MOST_FEATURES:,}")
    return features, crs


def _on_disk(path: FilePath, ending: str) -> Sources:
    files = {ending: read_bytes(path)}
    stem = Path(path).stem
    for companion in _BESIDE.get(ending, ()):
        spellings = (Path(path).resolve().with_suffix(form) for form in (companion, companion.upper()))
        if beside := next(filter(Path.is_file, spellings), None):
            files[companion] = read_bytes(beside)
    return [(stem, files)]


def _unpacked(path: FilePath, ending: str) -> Sources:
    by_stem: dict[str, dict[str, bytes]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 2 * MAX_LAYER_BYTES:
                raise InputError(
                    f"{path}: unpacked, the file is larger than {2 * MAX_LAYER_BYTES // MEGABYTE} MB"
                )
            for name in (name for name in archive.namelist() if "__MACOSX" not in name):
                if (suffix := PurePosixPath(name).suffix.lower()) in (ending, *_BESIDE.get(ending, ())):
                    by_stem.setdefault(name[: -len(suffix)], {})[suffix] = archive.read(name)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise InputError(f"{path}: this is no {Path(path).suffix} file that GDAL can read: {error}") from None
    sources = [(PurePosixPath(stem).name, files) for stem, files in by_stem.items() if ending in files]
    if not sources:
        raise InputError(f"{path}: the archive holds no {ending} file")
    return sources


def _features(layer: Layer, crs: str | None) -> tuple[list[Feature], str | None]:
    layer_crs = layer.crs if layer.crs and not layer.crs.startswith(("ENGCRS", "LOCAL_CS")) else None
    shapes = shapely.from_wkb(layer.shapes)
    if crs and layer_crs and layer_crs != crs:
        shapes = shapely.transform(shapes, transform(layer_crs, crs))
    features = []
    for row, geometry in enumerate(_geometries(shapes)):
        given = {
            str(name): _plain(column[row]) for name, column in zip(layer.fields, layer.columns, strict=True)
        }
        given |= dict(_TAG.findall(given.pop("other_tags", None) or ""))
        properties = {name: value for name, value in given.items() if name not in _STYLE}
        label = f"layer {layer.name!r}, feature {row + 1}"
        features.append(Feature(label, geometry, properties, given.get("osm_id"), layer.name))
    return features, crs or layer_crs


def _geometries(shapes: np.ndarray) -> Iterator[Document | None]:
    """As in GeoJSON. Plain polygons, of which a region has very many, are taken apart together."""
    is_plain = (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(shapes)
    is_plain &= shapely.get_num_interior_rings(shapes) == 0
    corners = shapely.get_coordinates(shapes[is_plain])
    ends = np.cumsum(shapely.get_num_coordinates(shapes) * is_plain).tolist()
    for shape, begin, end in zip(shapes, [0, *ends], ends, strict=False):
        if end > begin:
            yield {"type": "Polygon", "coordinates": [corners[begin:end]]}
        else:
            yield None if shape is None or shape.is_empty else shapely.geometry.mapping(shape)


def _plain(value: object) -> Json:
    if isinstance(value, np.floating):
        if np.isnan(value):
            return None
        return int(value) if value.is_integer() else float(value)
    return value.item() if isinstance(value, np.generic) else value
