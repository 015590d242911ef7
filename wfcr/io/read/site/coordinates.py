"""Which coordinate system a farm file is in."""

import numpy as np

from wfcr.core.geometry.projection import WGS84, system, transform
from wfcr.core.geometry.segments import distances
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError
from wfcr.io.read.site.site import Reading, Site
from wfcr.io.read.text.units import known_units, parse_unit

_EARTH = 6.371e6  # metres
_SAMPLE = 200  # points
_CLOSE_DEGREES = 0.2


def system_of(site: Site, how: Reading) -> str | None:
    """The caller's system, or the file's; None for plain metres."""
    crs = how.crs or (None if how.planar and not site.is_problem else site.arguments.get("crs"))
    if site.degrees and (how.planar or how.unit):
        raise InputError("the file gives longitude and latitude, so it can't be read as planar")
    if crs is None and not site.degrees:
        points = np.array([node.position for node in site.nodes], dtype=float)
        if not (how.planar or how.unit or site.declared_planar) and looks_like_degrees(points):
            raise InputError(
                "the coordinates look like degrees; if x is longitude and y latitude, give --crs EPSG:4326, "
                "and if they are planar, --planar"
            )
        return None
    crs = str(crs or WGS84)
    if how.crs or not site.declared_planar:
        transform(crs, WGS84)  # refuses an unknown system
        if site.degrees and not system(crs).is_geographic:
            raise InputError(f"the file gives longitude and latitude, but {crs} is a projected system")
    return crs


def scale_to(crs: str | None, site: Site, unit: str | None) -> None:
    """Turn numbers whose unit is known into the unit of the coordinate system."""
    if unit is None and not site.in_metres:
        return
    if (known := parse_unit(unit or "m", "length")) is None:
        raise InputError(f"unknown unit {unit!r}; choose from {known_units('length')}")
    if unit and site.in_metres:
        raise InputError("the headings name a unit, so --unit can't be given too")
    is_projected = crs is not None and system(crs).is_projected
    factor = known.factor / (system(crs).axis_info[0].unit_conversion_factor if is_projected else 1)
    if factor != 1:
        site.move(lambda points: points * factor)


def looks_like_degrees(points: Floats) -> bool:
    """In range for degrees, and so close together that they can't be turbines in metres."""
    if not len(points) or not np.abs(points).max() <= 360 or np.abs(points).max(axis=0).min() > 90:
        return False
    apart = distances(points[:_SAMPLE], points)
    return bool(np.median(np.where(apart > 0, apart, np.inf).min(axis=1)) < _CLOSE_DEGREES)


def metres_apart(first: Floats, second: Floats, degrees: bool) -> Floats:
    """Roughly, on a sphere. Broadcasts over (..., 2)."""
    if not degrees:
        return np.hypot(*np.moveaxis(first - second, -1, 0))
    east, north = np.moveaxis(np.radians(first), -1, 0)
    other_east, other_north = np.moveaxis(np.radians(second), -1, 0)
    chord = np.sin((north - other_north) / 2) ** 2
    chord = chord + np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    return 2 * _EARTH * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))
