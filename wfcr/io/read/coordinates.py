"""Which coordinate system a farm file is in."""

import numpy as np

from wfcr.core.arrays import Floats
from wfcr.core.errors import InputError
from wfcr.core.geometry import distances
from wfcr.core.projection import WGS84, system, transform
from wfcr.io.read.site import Site


def system_of(site: Site, planar: bool, given: str | None) -> str | None:
    """The caller's system, or the file's; None for plain metres."""
    crs = given or site.arguments.get("crs")
    if site.degrees and planar:
        raise InputError("the file gives longitude and latitude, so it can't be read as planar")
    if crs is None and not site.degrees:
        points = np.array([node.position for node in site.turbines + site.substations], dtype=float)
        if not planar and not site.declared_planar and _look_like_degrees(points):
            raise InputError(
                "the coordinates look like degrees; if x is longitude and y latitude, give --crs EPSG:4326, "
                "and if they are planar, --planar"
            )
        return None
    crs = str(crs or WGS84)
    if given or not site.declared_planar:
        transform(crs, WGS84)  # refuses an unknown system
        if site.degrees and not system(crs).is_geographic:
            raise InputError(f"the file gives longitude and latitude, but {crs} is a projected system")
    return crs


def _look_like_degrees(points: Floats) -> bool:
    """In range for degrees, and so close together that they can't be turbines in metres."""
    if not np.abs(points).max() <= 360 or np.abs(points).max(axis=0).min() > 90:
        return False
    apart = distances(points[:200], points)
    return bool(np.median(np.where(apart > 0, apart, np.inf).min(axis=1)) < 0.2)
