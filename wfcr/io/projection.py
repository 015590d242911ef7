"""Degrees to metres and back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wfcr.core.arrays import Floats
from wfcr.core.errors import InputError
from wfcr.core.geometry import distances
from wfcr.io.site import Site

WGS84 = "EPSG:4326"
_LENGTH_ERROR = 1e-3


def make_planar(site: Site, planar: bool, crs: str | None) -> None:
    """Bring every point of the site to metres in which lengths are true, and note the system."""
    nodes = site.turbines + site.substations
    points = np.array([node.position for node in nodes], dtype=float)
    crs = crs or site.arguments.get("crs")
    if not np.isfinite(points).all() or (site.declared_planar and crs == site.arguments.get("crs")):
        return
    if site.degrees and planar:
        raise InputError("the file gives longitude and latitude, so it can't be read as planar")
    if crs is None and not site.degrees:
        if not planar and _look_like_degrees(points):
            raise InputError(
                "the coordinates look like degrees; if x is longitude and y latitude, give --crs EPSG:4326, "
                "and if they are planar, --planar"
            )
        return

    source = _system(crs or WGS84)
    if site.degrees and not source.is_geographic:
        raise InputError(f"the file gives longitude and latitude, but {crs} is a projected system")
    to_degrees = _transform(source, WGS84)
    degrees = to_degrees(points)
    for node, (longitude, latitude) in zip(nodes, degrees, strict=True):
        if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
            line = f" (line {node.line})" if node.line else ""
            raise InputError(
                f"node {node.name}{line} at {node.position} is no place on Earth in {crs or WGS84}"
            )
    site.arguments["crs"] = crs
    if not source.is_geographic and _length_error(points, degrees) <= _LENGTH_ERROR:
        return
    for local in _local_systems(degrees):
        project = _transform(source, _system(local))
        projected = project(points)
        if _length_error(projected, degrees) <= _LENGTH_ERROR:
            break
    else:
        far = nodes[int(np.hypot(*(projected - np.median(projected, axis=0)).T).argmax())]
        raise InputError(
            f"node {far.name} lies too far from the others for one map; are its coordinates swapped?"
        )

    def moved(corners: Any) -> list[tuple[float, float]]:
        return [(x, y) for x, y in project(np.array(corners, dtype=float).reshape(-1, 2)).tolist()]

    for node, position in zip(nodes, moved(points), strict=True):
        node.position = position
    site.obstacles = [moved(obstacle) for obstacle in site.obstacles]
    site.border = moved(site.border) if site.border is not None else None
    if "steiner_points" in site.arguments:
        site.arguments["steiner_points"] = moved(site.arguments["steiner_points"])
    site.arguments["crs"] = local


def _local_systems(degrees: Floats) -> tuple[str, str]:
    """The farm's UTM zone, which engineers expect, and a map centred on the farm in case that distorts."""
    longitude, latitude = (
        np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean())),
        degrees[:, 1].mean(),
    )
    utm = (32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60
    return f"EPSG:{utm}", f"+proj=aeqd +lat_0={latitude:.4f} +lon_0={longitude:.4f} +datum=WGS84 +units=m"


def to_wgs84(crs: str) -> Callable[[Floats], Floats]:
    """A function from planar points, (k, 2), to longitude and latitude."""
    return _transform(_system(crs), WGS84)


def from_wgs84(crs: str) -> Callable[[Floats], Floats]:
    return _transform(_system(WGS84), _system(crs))


def _system(crs: Any) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {crs!r:.80}") from None


def _transform(source: Any, target: Any) -> Callable[[Floats], Floats]:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"the coordinate system {source.name!r} can't be placed on Earth") from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def _length_error(planar: Floats, degrees: Floats) -> float:
    """How far the steps from node to node are from their length on the ellipsoid."""
    import pyproj

    true = np.array(pyproj.Geod(ellps="WGS84").line_lengths(degrees[:, 0], degrees[:, 1]))
    return float(np.abs(np.hypot(*np.diff(planar, axis=0).T)[true > 1] / true[true > 1] - 1).max(initial=0))


def _look_like_degrees(points: Floats) -> bool:
    """In range for degrees, and so close together that they can't be turbines in metres."""
    if np.abs(points).max() > 360 or np.abs(points).max(axis=0).min() > 90:
        return False
    apart = distances(points[:200], points)
    return bool(np.median(np.where(apart > 0, apart, np.inf).min(axis=1)) < 0.2)
