"""A GeoTIFF of cost factors or classes, cut to the farm and laid on its plane."""

import contextlib
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.geometry.projection import Transform, transform
from wfcr.core.geometry.raster import Raster, refuse_too_many
from wfcr.core.geometry.regridding import cells_within, regridded
from wfcr.core.geometry.waypoints import reach_of
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.extras import needs
from wfcr.core.support.text import first_few
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.raster_classes import class_factors, classes_of
from wfcr.io.read.text.decoding import located, read_bytes, warn

if TYPE_CHECKING:
    import rasterio

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FEW_VALUES = 64
_ADVICE = "--raster-classes FILE gives its values their factors, or bars them"
_FEW_FACTORS = 3  # so few whole values may be factors,
_LIKELY_CODE = 10  # unless one is as large as this
_SAMPLE = 1_000_000  # cells
_MOST_NAMED = 6


def with_geotiff(problem: Problem, path: FilePath | None, classes: object = None) -> Problem:
    """The problem with the file's raster. ``classes`` is the argument ``raster_classes`` of `wfcr.read`."""
    if path is None:
        if classes is not None:
            warnings.warn("--raster-classes has no effect without --raster FILE", InputWarning, stacklevel=2)
        return problem
    try:
        import rasterio
    except ImportError:
        raise InputError(needs("a raster", "raster")) from None
    are_factors = classes == "none"
    table = None if classes is None or are_factors else classes_of(classes)
    with located(path):
        if not Path(path).is_file():
            raise InputError("can't be read: there is no such file")
        try:
            with (
                warnings.catch_warnings(action="error", category=rasterio.errors.NotGeoreferencedWarning),
                _with_its_companions(Path(path).resolve()) as plain,
                rasterio.open(plain, driver="GTiff") as source,
            ):
                if source.count > 1:
                    raise InputError(f"it has {source.count} bands; save the one with the factors alone")
                values, to_cells, to_plane = _near_the_farm(source, problem, path)
                is_coded = source.dtypes[0][0] in "iu" and source.scales[0] == 1
        except rasterio.errors.NotGeoreferencedWarning:
            raise InputError("this TIFF does not say where it lies") from None
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, OSError):
            raise InputError("this is no GeoTIFF, or it is damaged") from None
        if table is None:
            _check_factors(values, is_coded, are_factors)
        factors = values if table is None else class_factors(table, values)
        return problem.replace(
            raster=Raster(*regridded(factors, to_cells, to_plane, reach_of(problem.nodes)))
        )


@contextlib.contextmanager
def _with_its_companions(path: Path) -> Iterator[Path]:
    """The file in an empty folder, with its mask, metadata and world file.

    GDAL would open other files beside it with any driver, and some drivers go on to further files.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        plain = Path(folder, "raster.tif")
        _link(path, plain)
        if mask := _beside(path, f"{path.name}.msk"):
            with open(mask, "rb") as file:
                if file.read(4) not in _TIFF:
                    raise InputError(f"its mask {mask.name} is no TIFF")
            _link(mask, Path(f"{plain}.msk"))
        if about := _beside(path, f"{path.name}.aux.xml"):
            Path(f"{plain}.aux.xml").write_bytes(re.sub(rb"(?i)OVERVIEW_FILE|&#", b"_", read_bytes(about)))
        if world := _beside(path, f"{path.stem}.tfw"):
            _link(world, plain.with_suffix(".tfw"))
        yield plain


def _beside(path: Path, name: str) -> Path | None:
    ending = name.removeprefix(path.stem)
    spellings = (name, path.stem + ending.upper(), path.stem + ending.lower())
    return next(filter(Path.is_file, map(path.with_name, spellings)), None)


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source)
    except OSError:  # Windows allows few users a link
        shutil.copyfile(source, target)


def _near_the_farm(
    source: "rasterio.DatasetReader", problem: Problem, path: FilePath
) -> tuple[np.ndarray, Transform, Transform]:
    """The values, NaN for no data; and the ways from the farm's plane to their cells, and back."""
    raster_crs = source.crs
    if (
        raster_crs
        and not problem.crs
        and (raster_crs.is_geographic or (raster_crs.is_projected and raster_crs.linear_units_factor[1] != 1))
    ):
        raise InputError("the raster is not in metres, and the farm names no coordinate system; give --crs")
    if problem.crs and not raster_crs:
        warn(path, "the raster names no coordinate system, so it is taken to be in the farm's")
    forth: Transform = np.asarray
    back: Transform = np.asarray
    if raster_crs and problem.crs:
        back = transform(raster_crs.to_wkt(), problem.crs)
        forth = transform(problem.crs, raster_crs.to_wkt())
    grid = np.array(source.transform).reshape(3, 3)[:2]
    if not np.linalg.det(grid[:, :2]):
        raise InputError("the raster's cells have no size")

    def to_cells(points: np.ndarray) -> np.ndarray:
        places = forth(points) - grid[:, 2]
        if raster_crs and raster_crs.is_geographic:  # a raster may count its longitudes to 360
            middle = grid[0, :2] @ (source.width, source.height) / 2
            places[:, 0] -= 360 * np.round((places[:, 0] - middle) / 360)
        return np.asarray(places @ np.linalg.inv(grid[:, :2]).T)

    first, last = cells_within(reach_of(problem.nodes), to_cells, (source.width, source.height))
    refuse_too_many(int(np.prod(last - first)))
    window = (first[1], last[1]), (first[0], last[0])
    values = source.read(1, window=window, masked=True, out_dtype="float32").filled(np.nan)
    values[source.read_masks(1, window=window) == 0] = np.nan
    if source.nodata is not None:  # GDAL heeds only the mask, where there are both
        values[values == np.float32(source.nodata)] = np.nan
    values = values * np.float32(source.scales[0]) + np.float32(source.offsets[0])
    return (
        values,
        lambda points: to_cells(points) - first,
        lambda cells: back((cells + first) @ grid[:, :2].T + grid[:, 2]),
    )


def _check_factors(values: np.ndarray, is_coded: bool, is_believed: bool) -> None:
    known = values[~np.isnan(values)]
    if (least := known.min(initial=np.inf)) <= 0:
        raise InputError(
            f"cost factors must be above 0, not {least:g}; if it holds depth, slope or classes, {_ADVICE}"
        )
    distinct = np.unique(known[:: 1 + len(known) // _SAMPLE])
    are_whole = 1 < len(distinct) <= _FEW_VALUES and (distinct == distinct.round()).all()
    if (
        are_whole
        and not is_believed
        and (is_coded or distinct[-1] >= _LIKELY_CODE or len(distinct) > _FEW_FACTORS)
    ):
        shown = first_few([f"{value:g}" for value in distinct], _MOST_NAMED)
        raise InputError(f"its values {shown} look like classes: {_ADVICE}; or give --raster-classes none")
