"""A GeoTIFF of cost factors, cut to the farm and laid on its plane."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from wfcr.core.geometry.raster import Raster, refuse_too_many
from wfcr.core.geometry.waypoints import reach_of
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.decoding import located, warn


def with_geotiff(problem: Problem, path: FilePath) -> Problem:
    try:
        import rasterio
    except ImportError:
        raise InputError('a raster needs rasterio; get it with: pip install "wfcr[raster]"') from None
    with located(path):
        if not Path(path).is_file():
            raise InputError("can't be read: there is no such file")
        try:
            with (
                warnings.catch_warnings(action="error", category=rasterio.errors.NotGeoreferencedWarning),
                rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
                rasterio.open(Path(path).resolve(), driver="GTiff") as source,
            ):
                if source.count > 1:
                    warn(path, f"only the first of its {source.count} bands is read")
                raster = _at_the_farm(source, problem, path)
        except rasterio.errors.NotGeoreferencedWarning:
            raise InputError("this TIFF does not say where it lies") from None
        except (rasterio.errors.RasterioError, OSError):
            raise InputError("this is no GeoTIFF, or it is damaged") from None
        return problem.replace(raster=raster)


def _at_the_farm(source: Any, problem: Problem, path: FilePath) -> Raster:
    from rasterio import crs, transform, vrt, warp, windows

    own, plane = source.crs, problem.crs and crs.CRS.from_user_input(problem.crs)
    if own and not plane and (own.is_geographic or (own.is_projected and own.linear_units_factor[1] != 1)):
        raise InputError("the raster is not in metres, and the farm names no coordinate system; give --crs")
    if plane and not own:
        warn(path, "the raster names no coordinate system, so it is taken to be in the farm's")
    grid, reach = source.transform, reach_of(problem.nodes)
    if (not own or not plane or own == plane) and grid.b == grid.d == 0 and grid.e < 0 < grid.a:
        wanted = windows.from_bounds(*reach, grid)
        rows = (
            max(0, math.floor(wanted.row_off)),
            min(source.height, math.ceil(wanted.row_off + wanted.height)),
        )
        columns = (
            max(0, math.floor(wanted.col_off)),
            min(source.width, math.ceil(wanted.col_off + wanted.width)),
        )
        if rows[0] >= rows[1] or columns[0] >= columns[1]:
            raise InputError("the raster misses the farm")
        refuse_too_many((rows[1] - rows[0]) * (columns[1] - columns[0]))
        window = windows.Window.from_slices(rows, columns)
        values, bounds = (
            source.read(1, window=window, masked=True, out_dtype="float32"),
            windows.bounds(window, grid),
        )
    else:
        own, plane = (
            (own, plane) if own and plane else [crs.CRS.from_epsg(3857)] * 2
        )  # any one will do for both
        x, y = problem.nodes.mean(axis=0)
        xs, ys = warp.transform(plane, own, [x, x + 1, x], [y, y, y + 1])
        cells = np.array([~grid * place for place in zip(xs, ys, strict=True)])
        if not np.isfinite(cells).all():
            raise InputError("the raster misses the farm")
        cell = 1 / np.hypot(*(cells[1:] - cells[0]).T).max()
        corners = [grid * own for own in ((0, 0), (source.width, 0), (0, source.height), source.shape[::-1])]
        extent = warp.transform_bounds(own, plane, *np.min(corners, axis=0), *np.max(corners, axis=0))
        is_local = np.isfinite(extent).all() and cell * max(source.shape) < 1e6
        extent = extent if is_local else reach
        bounds = (*np.maximum(reach, extent)[:2], *np.minimum(reach, extent)[2:])
        width, height = (math.ceil((bounds[k + 2] - bounds[k]) / cell) for k in (0, 1))
        if min(width, height) < 1:
            raise InputError("the raster misses the farm")
        refuse_too_many(width * height)
        place = {"transform": transform.from_bounds(*bounds, width, height), "width": width, "height": height}
        with vrt.WarpedVRT(source, src_crs=own, crs=plane, dtype="float32", nodata=np.nan, **place) as warped:
            values = warped.read(1, masked=True)
    return Raster(
        values.filled(np.nan) * np.float32(source.scales[0]) + np.float32(source.offsets[0]), bounds
    )
