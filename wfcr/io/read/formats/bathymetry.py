"""The water depth at the nodes, from windIO's bathymetry: a grid or scattered points, in YAML or netCDF."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wfcr.core.geometry.projection import WGS84, system, transform
from wfcr.core.geometry.segments import Point
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError
from wfcr.core.support.extras import needs
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.decoding import read_bytes, warn
from wfcr.io.read.text.units import known_units, parse_unit

if TYPE_CHECKING:
    import netCDF4

_MOST_CELLS = 25_000_000
_FATHOM = 1.8288  # metres
_SMALL_GRID = 100  # cells
_PLATEAU = 0.2  # of the cells, all at the greatest depth


class Soundings(NamedTuple):
    """The depths that a bathymetry holds.

    ``values`` has one for each point, or is (x, y). ``about`` holds the file's remarks on them.
    """

    x: Floats
    y: Floats
    values: Floats
    crs: str | None
    about: Mapping[str, Json]


def depths_from(path: FilePath, source: object, points: list[Point], crs: str | None) -> list[float]:
    """The points are in ``crs``."""
    try:
        survey = _survey(source)
        places = np.array(points)
        if survey.crs and crs:
            places = transform(crs, survey.crs)(places)
        values = _interpolated(survey.x, survey.y, survey.values, places)
        _refuse_filler(survey.x, survey.y, survey.values, places, values)
        if missed := int((~np.isfinite(values)).sum()):
            hint = f"; it is in {survey.crs:.40}, so give the farm's --crs" if survey.crs and not crs else ""
            raise InputError(f"it has no depth at {missed} of the {len(points)} nodes{hint}")
        depths = _below_the_sea(path, values, survey) * _metres_in(survey.about.get("units"))
    except (InputError, LookupError, TypeError, ValueError, AttributeError, OSError, RuntimeError) as error:
        cause = error if isinstance(error, InputError) else "it is no grid of x, y and depth"
        advice = "--water-depth M gives one depth for all, or 0 for none"
        raise InputError(f"the bathymetry can't be used: {cause}; {advice}") from None
    return list(depths.round(3).tolist())


def _metres_in(unit: object) -> float:
    if str(unit).casefold().startswith("fathom"):
        return _FATHOM
    # As in "meters below MSL".
    if (known := parse_unit(re.split(r"\s+(?:below|above|rel)", str(unit or "m"))[0], "length")) is None:
        raise InputError(f"its unit {unit!r} is not one of {known_units('length')}")
    return known.factor


def _below_the_sea(path: FilePath, values: Floats, survey: Soundings) -> Floats:
    """Depths may count down or up. Unless the file says which, most nodes stand in water."""
    stated = {"down": 1, "up": -1}.get(str(survey.about.get("positive")).casefold())
    depths = values * (stated or (1 if np.median(values) >= 0 else -1))
    if (on_land := int((depths < 0).sum())) == len(depths):
        raise InputError("it has all nodes on land")
    if on_land:
        warn(path, f"by the bathymetry, {on_land} node(s) stand on land; they get a depth of 0")
    elif not stated and np.nanmin(survey.values) < 0 < np.median(values):
        warn(
            path, "the bathymetry has both signs; the nodes' positive values are taken as depths, not heights"
        )
    return np.maximum(depths, 0) + 0.0


def _survey(source: Json) -> Soundings:
    if isinstance(source, Path) and source.suffix.lower() in (".yaml", ".yml"):
        from wfcr.io.read.text.yaml_data import read_yaml

        source = read_yaml(source)
    if isinstance(source, Path):
        return _from_netcdf(source)
    if isinstance(source, str):
        raise InputError(f"it is the text {source!r:.40}; to name a file, write !include before it")
    coordinates = source.get("coordinates", source)
    depth = source["depth"]
    x, y = (np.array(coordinates[axis], dtype=float) for axis in "xy")
    about = {**source, **depth, **depth.get("attrs", {})} if isinstance(depth, dict) else source
    values = np.array(about["data"] if isinstance(depth, dict) else depth, dtype=float)
    by_rows = about["dims"][0] == "y" if "dims" in about else values.shape == (len(y), len(x))
    crs = coordinates.get("crs") or source.get("crs")
    return Soundings(x, y, values.T if by_rows else values, crs and str(crs), about)


def _from_netcdf(path: Path) -> Soundings:
    try:
        import netCDF4
    except ImportError:
        raise InputError(needs("it", "netcdf")) from None
    with netCDF4.Dataset("bathymetry", memory=read_bytes(path)) as data:
        if max(data[name].size for name in ("x", "y", "depth")) > _MOST_CELLS:
            raise InputError(f"it has over {_MOST_CELLS:,} cells")
        x, y, depth = (np.ma.filled(data[name][:].astype(float), np.nan) for name in ("x", "y", "depth"))
        about = _attributes(data["depth"])
        mapping = data.variables.get(about.get("grid_mapping", "crs"))
        named = _attributes(data) | about | ({} if mapping is None else _attributes(mapping))
        crs = next(
            (str(named[key]) for key in ("crs_wkt", "spatial_ref", "epsg_code", "crs") if key in named), None
        )
        unit = str(_attributes(data["x"]).get("units", "m"))
        if unit.startswith("degree"):
            crs = crs or WGS84
        elif crs is None or system(crs).axis_info[0].unit_name == "metre":
            x = x * _metres_in(unit)
            y = y * _metres_in(unit)
        by_rows = data["depth"].dimensions[0] == data["y"].dimensions[0]
        return Soundings(x, y, depth.T if by_rows else depth, crs, about)


def _attributes(holder: "netCDF4.Dataset | netCDF4.Variable[np.generic]") -> Document:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def _interpolated(x: Floats, y: Floats, depth: Floats, points: Floats) -> Floats:
    from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator

    if depth.ndim == 2:
        return np.asarray(RegularGridInterpolator((x, y), depth, bounds_error=False)(points))
    return np.asarray(LinearNDInterpolator(np.column_stack([x, y]), depth)(points))


def _refuse_filler(x: Floats, y: Floats, grid: Floats, points: Floats, depths: Floats) -> None:
    """A grid may stand at its greatest depth wherever it has no survey."""
    filler = float(np.nanmax(np.abs(grid)))
    is_plateau = grid.ndim == 2 and grid.size > _SMALL_GRID and _PLATEAU < np.mean(np.abs(grid) == filler) < 1
    if is_plateau and (count := int(np.isclose(np.abs(depths), filler).sum())):
        mirrored = np.abs(_interpolated(x, y[::-1], grid, points))
        if (mirrored < filler).all():
            hint = " (none would with y reversed, so the rows may be upside down)"
        else:
            hint = ""
        raise InputError(f"{count} of the {len(points)} nodes lie where it is filled with {filler:g} m{hint}")
