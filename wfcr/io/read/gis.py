"""KML, KMZ, shapefiles, GeoPackage and OpenStreetMap's .osm.pbf, through pyogrio."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wfcr.core.errors import InputError
from wfcr.core.projection import transform
from wfcr.io.formats import FilePath
from wfcr.io.read.features import Feature, FeatureReader
from wfcr.io.read.site import Reading, Site
from wfcr.io.read.text import MAX_FILE_BYTES, located, read_bytes

# GDAL goes by a file's content, and some of its formats fetch from elsewhere. So the content must
# fit the ending.
_MARKS = {
    ".kml": rb"\A(?:\s|\xef\xbb\xbf|<\?.*?\?>|<!--.*?-->)*<(?:\w+:)?kml\b",
    ".kmz": rb"\APK",
    ".zip": rb"\APK",
    ".shp": rb"\A\0\0\x27\x0a",
    ".gpkg": rb"\ASQLite format 3",
    ".pbf": rb"\A.{6}OSMHeader",
}
GIS_ENDINGS = tuple(_MARKS)
_MOST_FEATURES = 60_000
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


def read_gis(path: FilePath, how: Reading) -> Site:
    features, crs = gis_features(path, how.encoding)
    with located(path):
        return FeatureReader(path, Site(arguments={"crs": crs} if crs else {})).read(features)


def gis_features(path: FilePath, encoding: str | None = None) -> tuple[list[Feature], str | None]:
    """The features of all layers, in the coordinate system of the first that has one."""
    import pyogrio

    suffix, features, crs = Path(path).suffix.lower(), list[Feature](), None
    damaged = InputError(f"{path}: this is no {suffix} file that GDAL can read, or it is damaged")
    if not re.search(_MARKS[suffix], read_bytes(path)[:4000], re.DOTALL):
        raise damaged
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            for source in _sources(path):
                for layer, _ in pyogrio.list_layers(source):
                    own, crs = _layer(
                        source, str(layer), crs, encoding if suffix in (".shp", ".zip") else None
                    )
                    features += own
                    if len(features) > _MOST_FEATURES:
                        raise InputError(f"{path}: too many features; the limit is {_MOST_FEATURES:,}")
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile, shapely.errors.ShapelyError):
        if suffix == ".shp" and not any(Path(path).with_suffix(end).exists() for end in (".shx", ".SHX")):
            raise InputError(f"{path}: a shapefile needs its .shx and .dbf files beside it") from None
        raise damaged from None
    return features, crs


def _sources(path: FilePath) -> list[str]:
    whole = Path(path).resolve()
    if whole.suffix.lower() not in (".zip", ".kmz"):
        return [str(whole)]
    with zipfile.ZipFile(whole) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > 5 * MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacked, the file is larger than {5 * MAX_FILE_BYTES // 10**6} MB")
        wanted = ".shp" if whole.suffix.lower() == ".zip" else ".kml"
        names = [
            name for name in archive.namelist() if name.lower().endswith(wanted) and "__MACOSX" not in name
        ]
        names = [
            name for name in names if re.search(_MARKS[wanted], archive.open(name).read(4000), re.DOTALL)
        ]
    if not names:
        raise InputError(f"{path}: the archive holds no {wanted} file")
    return [f"/vsizip/{{{whole}}}/{name}" for name in names]


def _layer(
    source: str, layer: str, crs: str | None, encoding: str | None
) -> tuple[list[Feature], str | None]:
    from pyogrio.raw import read

    about, _, shapes, columns = read(source, layer, encoding, force_2d=True, max_features=_MOST_FEATURES + 1)
    if shapes is None or not len(shapes):
        return [], crs
    own = about["crs"] if about["crs"] and not about["crs"].startswith(("ENGCRS", "LOCAL_CS")) else None
    shapes = shapely.from_wkb(shapes)
    if crs and own and own != crs:
        shapes = shapely.transform(shapes, transform(own, crs))
    features = []
    for k, shape in enumerate(shapes):
        given = {str(name): _plain(column[k]) for name, column in zip(about["fields"], columns, strict=True)}
        given |= dict(_TAG.findall(given.pop("other_tags", None) or ""))
        properties = {name: value for name, value in given.items() if name not in _STYLE}
        geometry = None if shape is None or shape.is_empty else shapely.geometry.mapping(shape)
        features.append(
            Feature(f"layer {layer!r}, feature {k + 1}", geometry, properties, given.get("osm_id"), layer)
        )
    return features, crs or own


def _plain(value: Any) -> Any:
    if isinstance(value, np.floating):
        return None if np.isnan(value) else int(value) if value.is_integer() else float(value)
    return value.item() if isinstance(value, np.generic) else value
