"""The water depth at the nodes, from windIO's bathymetry: a grid or scattered points, in YAML or netCDF."""

from pathlib import Path
from typing import Any

import numpy as np

from wfcr.core.geometry.segments import Point
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.decoding import read_bytes, warn

_MOST_CELLS = 25_000_000


def depths_from(path: FilePath, source: Any, points: list[Point]) -> list[float] | None:
    """None, with a warning, if the bathymetry can't be used."""
    try:
        x, y, grid = _grid(source)
        depths = _interpolated(x, y, grid, np.array(points))
        _refuse_filler(x, y, grid, np.array(points), depths)
        if missed := int((~np.isfinite(depths)).sum()):
            raise InputError(f"it has no depth at {missed} of the {len(points)} nodes")
    except (InputError, LookupError, TypeError, ValueError, OSError, RuntimeError) as error:
        cause = error if isinstance(error, InputError) else "it is no grid of x, y and depth"
        warn(path, f"the bathymetry is not used: {cause}; --water-depth M gives one depth for all")
        return None
    return list(np.abs(depths).round(3).tolist())


def _grid(source: Any) -> tuple[Floats, Floats, Floats]:
    """x, y, and the depths: one for each point, or as (x, y)."""
    if isinstance(source, Path) and source.suffix.lower() in (".yaml", ".yml"):
        from wfcr.io.read.text.yaml_data import read_yaml

        source = read_yaml(source)
    if isinstance(source, Path):
        return _from_netcdf(source)
    x, y = (np.array(source.get("coordinates", source)[axis], dtype=float) for axis in "xy")
    depth = source["depth"]
    values = np.array(depth["data"] if isinstance(depth, dict) else depth, dtype=float)
    by_rows = depth["dims"][0] == "y" if isinstance(depth, dict) else values.shape == (len(y), len(x))
    return x, y, values.T if by_rows else values


def _from_netcdf(path: Path) -> tuple[Floats, Floats, Floats]:
    try:
        import netCDF4
    except ImportError:
        raise InputError('it needs netCDF4: pip install "wfcr[netcdf]"') from None
    with netCDF4.Dataset("bathymetry", memory=read_bytes(path)) as data:
        if max(data[name].size for name in ("x", "y", "depth")) > _MOST_CELLS:
            raise InputError(f"it has over {_MOST_CELLS:,} cells")
        x, y, depth = (np.ma.filled(data[name][:].astype(float), np.nan) for name in ("x", "y", "depth"))
        return x, y, depth.T if data["depth"].dimensions[0] == data["y"].dimensions[0] else depth


def _interpolated(x: Floats, y: Floats, depth: Floats, points: Floats) -> Floats:
    from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator

    if depth.ndim == 2:
        return np.asarray(RegularGridInterpolator((x, y), depth, bounds_error=False)(points))
    return np.asarray(LinearNDInterpolator(np.column_stack([x, y]), depth)(points))


def _refuse_filler(x: Floats, y: Floats, grid: Floats, points: Floats, depths: Floats) -> None:
    """A grid may stand at its greatest depth wherever it has no survey."""
    filler = float(np.nanmax(np.abs(grid)))
    is_plateau = grid.ndim == 2 and grid.size > 100 and 0.2 < np.mean(np.abs(grid) == filler) < 1
    if is_plateau and (count := int(np.isclose(np.abs(depths), filler).sum())):
        mirrored = np.abs(_interpolated(x, y[::-1], grid, points))
        hint = " (none would with y reversed, so the rows may be upside down)" * bool(
            (mirrored < filler).all()
        )
        raise InputError(f"{count} of the {len(points)} nodes lie where it is filled with {filler:g} m{hint}")
