"""A grid of cost factors, and what a line over it weighs."""

import base64
import zlib
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import shapely

from wfcr.core.geometry.raster_sums import LaneSums
from wfcr.core.support.arrays import Floats, Ints, blocks_of, ranges
from wfcr.core.support.clock import check_time
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError
from wfcr.core.support.tolerances import TINY

MOST_CELLS = 25_000_000
_BLOCK = 50_000  # cells that are walked at once
_LONG = 64  # cells; a longer segment is weighed by running sums
_SLIVER = 1e-6  # of a cell; a line that only grazes its corner does not enter it


class Raster:
    """Cost factors on a grid in the farm's plane.

    ``factors`` is (rows, columns) with the north first, as in a picture; NaN stands for no data.

    ``bounds`` are its west, south, east and north edges. Beyond them there is no data either.
    """

    def __init__(self, factors: Given, bounds: Given) -> None:
        try:
            self.factors = np.array(np.ma.filled(np.ma.asarray(factors, np.float32), np.nan), order="C")
            west, south, east, north = self.bounds = tuple(map(float, bounds))
        except (TypeError, ValueError):
            raise InputError("a raster needs a table of factors, and four bounds") from None
        if self.factors.ndim != 2 or not (0 < east - west < np.inf and 0 < north - south < np.inf):
            raise InputError("a raster needs a table of factors, and bounds as west, south, east, north")
        refuse_too_many(self.factors.size)
        self.factors[np.isposinf(self.factors)] = np.nan
        self.cells_without_data = int(np.isnan(self.factors).sum())
        if self.cells_without_data == self.factors.size:
            raise InputError("the raster misses the farm: it has no data there")
        self.least = float(np.nanmin(self.factors))
        if self.least <= 0:
            advice = "if it stands for no data, mark it as that"
            raise InputError(f"a raster's cost factors must be above 0, not {self.least:g}; {advice}")
        self.factors.flags.writeable = False
        rows, columns = self.factors.shape
        self.origin = np.array([west, north])
        self.cell = np.array([(east - west) / columns, (south - north) / rows])

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Raster) and self.stored == other.stored)

    def __hash__(self) -> int:
        return hash(self.bounds)

    def __getstate__(self) -> dict[str, object]:
        """Without the running sums, which are four times its size."""
        return {name: value for name, value in vars(self).items() if name != "_lane_sums"}

    @cached_property
    def stored(self) -> Document:
        """The factors as little-endian floats of 32 bits, compressed by zlib, in base 64."""
        packed = base64.b64encode(zlib.compress(self.factors.astype("<f4").tobytes(), 1)).decode()
        return {"bounds": list(self.bounds), "shape": list(self.factors.shape), "factors": packed}

    def at(self, points: Floats) -> Floats:
        """The factor at each point; NaN where there is no data."""
        column, row = np.floor((points - self.origin) / self.cell).astype(np.intp).T
        return self._factor(row, column)

    def weigh(self, shapes: np.ndarray) -> Floats:
        """The metres of shapely's lines, each counted at its cell's factor; infinite over no data."""
        parts, owner = shapely.get_parts(shapes, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        step = np.flatnonzero(part[1:] == part[:-1])
        weights = self.along(points[step], points[step + 1])
        return np.bincount(owner[part[step]], weights, len(shapes)).astype(float)

    def along(self, starts: Floats, ends: Floats) -> Floats:
        """`weigh` for straight segments."""
        first_cells = (starts - self.origin) / self.cell
        last_cells = (ends - self.origin) / self.cell
        is_steep = np.abs(last_cells - first_cells).argmax(axis=1) == 1
        mean = np.ones(len(first_cells))
        for steep in (False, True):
            alike = np.flatnonzero((is_steep == steep) & (first_cells != last_cells).any(axis=1))
            axes = slice(None, None, -1 if steep else 1)
            mean[alike] = self._mean(first_cells[alike, axes], last_cells[alike, axes], steep)
        return np.asarray(np.where(np.isnan(mean), np.inf, mean * np.hypot(*(ends - starts).T)))

    @cached_property
    def _lane_sums(self) -> tuple[LaneSums, LaneSums]:
        return LaneSums(self.factors), LaneSums(self.factors.T)

    def _mean(self, starts: Floats, ends: Floats, steep: bool) -> Floats:
        """In units of cells, for segments that run mostly along the first axis."""
        along, across = np.abs(ends - starts).T
        mean = np.empty(len(starts))
        is_summed = along > _LONG
        if is_summed.any():
            is_summed &= self._lane_sums[steep].covers(starts, ends)
        for block in _blocks(np.flatnonzero(is_summed), across):
            mean[block] = self._lane_sums[steep].mean(starts[block], ends[block])
        for block in _blocks(np.flatnonzero(~is_summed), along):
            mean[block] = self._walked_mean(starts[block], ends[block], steep)
        return mean

    def _walked_mean(self, starts: Floats, ends: Floats, steep: bool) -> Floats:
        """A segment meets at most two cells in each step along the first axis."""
        backwards = (ends[:, 0] < starts[:, 0])[:, None]
        x0, y0 = np.where(backwards, ends, starts).T
        x1, y1 = np.where(backwards, starts, ends).T
        first = np.floor(x0).astype(np.intp)
        counts = np.ceil(x1).astype(np.intp) - first
        step = ranges(first, counts)
        segment = np.repeat(np.arange(len(starts)), counts)
        begin = np.maximum(step, x0[segment])
        slope = ((y1 - y0) / (x1 - x0))[segment]
        width = np.minimum(step + 1, x1[segment]) - begin
        rise = width * slope
        low = y0[segment] + (begin - x0[segment]) * slope + np.minimum(rise, 0)
        lane = np.floor(low).astype(np.intp)
        beyond = width * np.clip(1 - (lane + 1 - low) / np.maximum(np.abs(rise), TINY), 0, 1)
        total = np.zeros(len(step))
        for crossed_lane, share in ((lane, width - beyond), (lane + 1, beyond)):
            factor = self._factor(step, crossed_lane) if steep else self._factor(crossed_lane, step)
            total += np.where(share > _SLIVER, factor, self.least) * share
        return np.asarray(np.bincount(segment, total, len(starts)) / (x1 - x0))

    def _factor(self, row: Ints, column: Ints) -> Floats:
        rows, columns = self.factors.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, self.factors.take(row * columns + column, mode="clip"), np.nan)


def _blocks(segments: Ints, steps: Floats) -> Iterator[Ints]:
    if len(segments):
        for block in blocks_of(steps[segments].astype(np.intp) + 2, _BLOCK):
            check_time()
            yield segments[block]


def refuse_too_many(cells: int) -> None:
    """Refuse a raster that would not fit in memory."""
    if cells > MOST_CELLS:
        raise InputError(f"the raster has {cells:,} cells at the farm, over {MOST_CELLS:,}; coarsen it")


def raster_of(given: object) -> Raster | None:
    """The argument ``raster`` of a problem, from a mapping or from its stored form."""
    if given is None or isinstance(given, Raster):
        return given
    if not isinstance(given, Mapping) or set(given) - {"shape"} != {"factors", "bounds"}:
        raise InputError(
            "a raster is a mapping of factors and bounds; wfcr.read(raster=FILE) reads a GeoTIFF"
        )
    factors = given["factors"]
    if isinstance(factors, str):
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(factors), 4 * MOST_CELLS)
            factors = np.frombuffer(data, "<f4").reshape(given["shape"])
        except (zlib.error, KeyError, TypeError, ValueError):
            raise InputError("the stored raster is damaged") from None
    return Raster(factors, given["bounds"])
