"""From a coordinate system to a plane on which lengths are true metres, and back."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.support.arrays import Floats, read_only
from wfcr.core.support.errors import InputError, InputWarning, NodeError

if TYPE_CHECKING:
    import pyproj

WGS84 = "EPSG:4326"
_LENGTH_ERROR = 1e-3
_CIRCLE_SIDES = 32
Transform = Callable[[Floats], Floats]
_CIRCLE_REACH = 1.005  # radii: so far out, the polygon's sides clear the circle
_FIRST_UTM_NORTH = 32601  # EPSG codes
_FIRST_UTM_SOUTH = 32701
_UTM_ZONES = 60


class Plane:
    """The plane that a farm is solved on: ``crs`` itself if lengths are true there, else a local one."""

    def __init__(self, crs: str | None, nodes: Floats, names: Sequence[str]) -> None:
        self.crs = self._source = crs
        self._centre: Floats | None = None
        if crs is None or not np.isfinite(nodes).all():
            return
        try:
            degrees = transform(crs, WGS84)(nodes)
        except InputError as error:
            warnings.warn(f"{error}; the coordinates are taken as metres", InputWarning, stacklevel=3)
            return
        for name, node, (longitude, latitude) in zip(names, nodes.tolist(), degrees, strict=True):
            if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
                raise NodeError(f"node {name} at {tuple(node)} is no place on Earth in {crs}", [name])
        self._centre = _centre(degrees)
        if system(crs).is_geographic or _length_error(nodes, degrees) > _LENGTH_ERROR:
            self.crs = self._local_system(crs, nodes, degrees, names)

    def nodes(self, points: Floats) -> Floats:
        """The farm's nodes on this plane."""
        if self._source is None or self.crs is None or self.crs == self._source:
            return points
        return read_only(transform(self._source, self.crs)(points))

    def beside(self, points: Floats, within: float = 2) -> Floats:
        """Points of an outline, or Steiner points: given as the nodes are, as degrees or on this plane."""
        if self._centre is None or self._source is None or self.crs is None or not len(points):
            return points
        in_range = np.abs(points).max() <= 360
        if system(self._source).is_geographic:
            return self.nodes(points) if in_range else points
        off_centre = (points - self._centre + 180) % 360 - 180
        if in_range and np.abs(off_centre).max() < within:
            return read_only(transform(WGS84, self.crs)(points))
        return self.nodes(points)

    def _local_system(self, crs: str, nodes: Floats, degrees: Floats, names: Sequence[str]) -> str:
        """The farm's UTM zone, which engineers expect, or a map centred on the farm if that distorts."""
        longitude, latitude = _centre(degrees)
        first_zone = _FIRST_UTM_NORTH if latitude >= 0 else _FIRST_UTM_SOUTH
        utm = first_zone + int((longitude + 180) // (360 / _UTM_ZONES)) % _UTM_ZONES
        centred = f"+proj=aeqd +lat_0={latitude:.4f} +lon_0={longitude:.4f} +datum=WGS84 +units=m"
        for local in (f"EPSG:{utm}", centred):
            projected = transform(crs, local)(nodes)
            if _length_error(projected, degrees) <= _LENGTH_ERROR:
                return local
        far = names[int(np.hypot(*(projected - np.median(projected, axis=0)).T).argmax())]
        raise NodeError(
            f"node {far} lies too far from the others for one map; are its coordinates swapped?", [far]
        )


def circle(centre: Sequence[float], radius: float, crs: str | None) -> Floats:
    """A polygon just round a circle whose radius is in true metres, in the centre's coordinates."""
    turns = -np.arange(_CIRCLE_SIDES) * math.tau / _CIRCLE_SIDES
    reach = _CIRCLE_REACH * radius
    flat = np.array(centre) + reach * np.column_stack([np.cos(turns), np.sin(turns)])
    if crs is None:
        return flat
    if not system(crs).is_geographic and _length_error(flat, transform(crs, WGS84)(flat)) <= _LENGTH_ERROR:
        return flat
    import pyproj

    longitude, latitude = np.tile(transform(crs, WGS84)(np.array([centre], dtype=float)), (len(turns), 1)).T
    ends = pyproj.Geod(ellps="WGS84").fwd(
        longitude, latitude, 90 - np.degrees(turns), np.full(len(turns), reach)
    )
    return transform(WGS84, crs)(np.column_stack(ends[:2]))


@lru_cache(maxsize=32)
def system(crs: str) -> "pyproj.CRS":
    """The coordinate system of this name, as pyproj has it."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {crs!r:.80}") from None


@lru_cache(maxsize=32)
def transform(source: str, target: str) -> Transform:
    """A function on points of (k, 2). Degrees come as longitude, latitude."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(system(source), system(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"the coordinate system {system(source).name!r} can't be placed on Earth") from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def _centre(degrees: Floats) -> Floats:
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean()))
    return np.array([longitude, degrees[:, 1].mean()])


def _length_error(planar: Floats, degrees: Floats) -> float:
    """How far the steps from node to node are from their length on the ellipsoid."""
    import pyproj

    true = np.array(pyproj.Geod(ellps="WGS84").line_lengths(degrees[:, 0], degrees[:, 1]))
    on_plane = np.hypot(*np.diff(planar, axis=0).T)
    is_apart = true > 1
    return float(np.abs(on_plane[is_apart] / true[is_apart] - 1).max(initial=0))
