"""The features of a GeoJSON file."""

from collections.abc import Mapping

from wfcr.core.geometry.projection import system
from wfcr.core.support.documents import Json
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import PLANAR_CRS, FilePath
from wfcr.io.read.formats.features import Feature, FeatureReader
from wfcr.io.read.site.site import Reading, Site


def geojson_features(document: Mapping[str, Json]) -> tuple[list[Feature], str | None]:
    """The features, and the coordinate system if the file names one."""
    entries = [document] if document.get("type") == "Feature" else document.get("features")
    if document.get("type") in ("Polygon", "MultiPolygon"):
        entries = [{"geometry": document}]
    if not isinstance(entries, list):
        raise InputError("a GeoJSON farm must be a FeatureCollection")
    try:
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
    except AttributeError:
        raise InputError('the "crs" must be {"type": "name", "properties": {"name": ...}}') from None
    features = []
    for position, entry in enumerate(entries, start=1):
        if not isinstance(entry, Mapping) or not isinstance(entry.get("properties") or {}, Mapping):
            raise InputError(f"feature {position} is not valid GeoJSON")
        features.append(
            Feature(
                f"feature {position}", entry.get("geometry"), entry.get("properties") or {}, entry.get("id")
            )
        )
    return features, crs and str(crs)


def site_from_geojson(path: FilePath, document: Mapping[str, Json], how: Reading) -> Site:
    """The farm in a GeoJSON document."""
    features, crs = geojson_features(document)
    is_overridden = how.planar or how.unit or (how.crs is not None and not system(how.crs).is_geographic)
    site = Site(degrees=not crs and not is_overridden, declared_planar=crs == PLANAR_CRS)
    if crs and not site.declared_planar:
        site.arguments["crs"] = crs
    return FeatureReader(path, site, how).read(features)
