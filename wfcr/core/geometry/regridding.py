"""Laying a grid of another orientation or coordinate system on the farm's plane, north up."""

import math

import numpy as np

from wfcr.core.geometry.projection import Transform
from wfcr.core.geometry.raster import refuse_too_many
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.errors import InputError

Bounds = tuple[float, ...]  # west, south, east, north
_ALIGNED = 0.01  # metres by which the cells may lie off a plain grid and still be taken as they are
_FINEST = 4  # new cells along an old one,
_FINE_CELLS = 4_000_000  # as long as there are no more than these
_SMALL_SIDE = 100  # cells; a smaller grid is laid that much finer
_REACH_MESH = 21  # points along each side of the bounds
_GRID_MESH = 5  # and of the grid
_ROUNDING = 1e-9  # of a cell
_BOUND_DIGITS = 6
_EXACT_EVERY = 16  # cells; between them the transformation is linear to a hair


def cells_within(bounds: Bounds, to_cells: Transform, size: tuple[int, int]) -> tuple[Ints, Ints]:
    """The first column and row that these bounds need, and those after the last."""
    cells = to_cells(_mesh(bounds[:2], bounds[2:], _REACH_MESH))
    cells = cells[np.isfinite(cells).all(axis=1)]
    first = np.floor(cells.min(axis=0, initial=np.inf).clip(0, size) + _ROUNDING).astype(np.intp)
    last = np.ceil(cells.max(axis=0, initial=-np.inf).clip(0, size) - _ROUNDING).astype(np.intp)
    if (first >= last).any():
        raise InputError("the raster misses the farm")
    return first, last


def regridded(
    values: np.ndarray, to_cells: Transform, to_plane: Transform, reach: Bounds
) -> tuple[np.ndarray, Bounds]:
    """The values and their bounds. A new cell has no data if it overlaps any old one that has none."""
    rows, columns = values.shape
    mesh = to_plane(_mesh((0, 0), (columns, rows), _GRID_MESH))
    start = mesh[0]
    end = mesh[-1]
    if np.abs(mesh - _mesh(start, end, _GRID_MESH)).max() <= _ALIGNED:
        southwards = 1 if end[1] < start[1] else -1
        eastwards = 1 if start[0] < end[0] else -1
        bounds = np.append(np.minimum(start, end), np.maximum(start, end)).round(_BOUND_DIGITS)
        return values[::southwards, ::eastwards], tuple(bounds.tolist())
    if np.isfinite(mesh).all() and rows * columns > 4:
        reach = (
            *np.maximum(reach[:2], mesh.min(axis=0)).tolist(),
            *np.minimum(reach[2:], mesh.max(axis=0)).tolist(),
        )
    west, south, east, north = reach
    middle = np.array([(west + east) / 2, (south + north) / 2])
    steps = to_cells(middle + np.array([(0, 0), (1, 0), (0, 1)]))
    cell = 1 / np.hypot(*(steps[1:] - steps[0]).T).max()
    count = (east - west) * (north - south) / cell**2
    cell /= min(_FINEST * max(1, _SMALL_SIDE / math.sqrt(count)), max(1, math.sqrt(_FINE_CELLS / count)))
    width = math.ceil((east - west) / cell)
    height = math.ceil((north - south) / cell)
    refuse_too_many(width * height)
    xs = np.linspace(west, east, width + 1)
    ys = np.linspace(north, south, height + 1)
    laid = _sampled(values, to_cells, (xs[:-1] + xs[1:]) / 2, (ys[:-1] + ys[1:]) / 2)
    is_bare = np.isnan(values)
    if is_bare.any():
        # Two cells overlap if a corner of one lies in the other.
        at_corner = _sampled(is_bare.astype(np.float32), to_cells, xs, ys) == 1
        laid[at_corner[1:, 1:] | at_corner[1:, :-1] | at_corner[:-1, 1:] | at_corner[:-1, :-1]] = np.nan
        x, y = to_plane(_outer_corners(is_bare)).T
        column = np.floor((x - west) / (xs[1] - xs[0])).astype(np.intp)
        row = np.floor((y - north) / (ys[1] - ys[0])).astype(np.intp)
        is_inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        laid[row[is_inside], column[is_inside]] = np.nan
    return laid, reach


def _mesh(start: Floats | Bounds, end: Floats | Bounds, count: int) -> Floats:
    xs, ys = (np.linspace(start[axis], end[axis], count) for axis in (0, 1))
    return np.column_stack([np.tile(xs, count), np.repeat(ys, count)])


def _outer_corners(is_bare: np.ndarray) -> Floats:
    """The columns and rows of the corners at which bare cells meet others."""
    padded = np.pad(is_bare, 1).astype(np.uint8)
    around = padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]
    return np.argwhere((around > 0) & (around < 4))[:, ::-1].astype(float)


def _sampled(values: np.ndarray, to_cells: Transform, xs: Floats, ys: Floats) -> np.ndarray:
    """The value at each of these places, as (ys, xs); NaN beyond the grid."""
    exact_xs = np.linspace(xs[0], xs[-1], 2 + len(xs) // _EXACT_EVERY)
    sampled = np.full((len(ys), len(xs)), np.nan, dtype=np.float32)
    for place, y in enumerate(ys.tolist()):
        cells = to_cells(np.column_stack([exact_xs, np.full(len(exact_xs), y)]))
        column, row = (np.floor(np.interp(xs, exact_xs, cell_axis)) for cell_axis in cells.T)
        is_inside = (column >= 0) & (column < values.shape[1]) & (row >= 0) & (row < values.shape[0])
        sampled[place, is_inside] = values[row[is_inside].astype(np.intp), column[is_inside].astype(np.intp)]
    return sampled
