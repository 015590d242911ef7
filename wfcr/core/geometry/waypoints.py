"""The points at which a cheapest way may bend."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from wfcr.core.geometry.raster import Raster
from wfcr.core.support.arrays import Floats

MARGIN = 0.3  # of the farm's extent; so far round it, ways are sought over a raster
_CHEAP_MARGIN = 0.75  # of the extent: just over half the farm's diagonal
_BESIDE = 0.01  # metres between a way and the dear zone or priced line that it passes
_CORNERS = 400  # on all outlines together,
_CORNERS_PER_SHAPE = 8  # or on each, if that is more
_ALONG_EDGES = 200  # points on all edges together
_FIRST_TOLERANCE = _BESIDE / 10  # metres, to which outlines are simplified
_LAST_TOLERANCE = 1e4
_OFF_MIDDLE = 0.1  # what a cell counts dearer at a block's width from its middle
_JITTER = 0.02  # cells


def beside_outlines(
    zones: Sequence[tuple[shapely.Geometry, float]], lines: Sequence[shapely.Geometry], nodes: Floats
) -> Floats:
    """Corners, and points along the zones' edges, where a way is refracted. They lie on the cheaper side."""
    shapes = [zone.buffer(_BESIDE if factor > 1 else -_BESIDE, join_style="mitre") for zone, factor in zones]
    shapes += [line.buffer(_BESIDE, join_style="mitre", cap_style="square") for line in lines]
    if not shapes:
        return np.zeros((0, 2))
    outlines = shapely.boundary(shapes)
    tolerance = _FIRST_TOLERANCE
    most_corners = max(_CORNERS, _CORNERS_PER_SHAPE * len(shapes))
    while shapely.get_num_coordinates(outlines).sum() > most_corners and tolerance < _LAST_TOLERANCE:
        outlines = shapely.simplify(shapely.boundary(shapes), tolerance)
        tolerance = 2 * tolerance
    near = shapely.box(*reach_of(nodes))
    near_edges = shapely.clip_by_rect(outlines[: len(zones)], *near.bounds)
    # A way may go out to cheap ground, and follow it, for as long as that costs less than the direct way.
    factors = np.array([factor for _, factor in zones])
    far = shapely.box(*reach_of(nodes, _CHEAP_MARGIN * factors.max(initial=1))).difference(near)
    far_edges = shapely.intersection(outlines[: len(zones)][factors < 1], far)
    return np.vstack([shapely.get_coordinates(outlines), _points_along(near_edges), _points_along(far_edges)])


def _points_along(edges: np.ndarray) -> Floats:
    step = max(shapely.length(edges).sum() / _ALONG_EDGES, _BESIDE)
    return shapely.get_coordinates(shapely.segmentize(edges, step))


def reach_of(nodes: Floats, share: float = MARGIN) -> tuple[float, ...]:
    """West, south, east and north, with a margin of this share of the farm's extent."""
    margin = share * np.ptp(nodes, axis=0).max()
    return (*(nodes.min(axis=0) - margin).tolist(), *(nodes.max(axis=0) + margin).tolist())


def lattice(raster: Raster, nodes: Floats, count: int) -> Floats:
    """About so many points: the cheapest cell of each block, so that a narrow corridor is not lost."""
    west, south, east, north = reach_of(nodes)
    corners = (np.array([(west, north), (east, south)]) - raster.origin) / raster.cell
    left, top = np.maximum(np.floor(corners[0]).astype(int), 0)
    right, bottom = np.ceil(corners[1]).astype(int)
    factors = raster.factors[top:bottom, left:right]
    cell = raster.cell
    if (parts := math.isqrt(count // 4 // factors.size)) > 1:
        factors = factors.repeat(parts, axis=0).repeat(parts, axis=1)
        cell = cell / parts
    size = math.ceil(math.sqrt(factors.size / count))
    rows, columns = (-(-extent // size) for extent in factors.shape)
    blocks = np.full((rows * size, columns * size), np.inf, dtype=np.float32)
    np.fmin(factors, np.inf, out=blocks[: factors.shape[0], : factors.shape[1]])
    blocks = blocks.reshape(rows, size, columns, size).swapaxes(1, 2).reshape(rows, columns, -1)
    # Of cells that cost about the same, the one nearest the middle.
    from_middle = np.hypot(*(np.indices((size, size)) - (size - 1) / 2)).ravel()
    blocks *= (1 + _OFF_MIDDLE * from_middle / size).astype(np.float32)
    row, column = np.nonzero(np.isfinite(blocks.min(axis=2)))
    down, across = np.divmod(blocks.argmin(axis=2)[row, column], size)
    places = np.column_stack([column * size + across, row * size + down]) + 0.5
    # Points in a line would lie on each other's ways, and such crossings are slow to judge.
    places += _JITTER * np.sin(places[:, ::-1] ** 2 + 7 * places)
    return np.asarray(raster.origin + (left, top) * raster.cell + places * cell)
