"""From a region's layers to the outlines that can matter to one farm: cut, repaired and widened."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely
from shapely import Geometry

from wfcr.core.geometry.outlines import outline_of, rings_of
from wfcr.core.geometry.projection import Plane, transform
from wfcr.core.geometry.waypoints import MARGIN
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.survey import BeyondSurvey
from wfcr.core.problem.validation import MAX_CORNERS
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.site import Outline, Reading, Site, moved
from wfcr.io.read.text.decoding import warn

_LEAST_MARGIN = 500.0  # metres round the nodes
_RIM = 50.0  # metres of open water round a border that is cut off
_UNBOUNDED = 1e7  # metres: a survey reaches so far on a side where nothing was left out
_CORNERS_IF_CUT = 5000  # a window that cuts outlines off grows only while it holds no more
_MOST_GROWTHS = 30
_QUARTER = 8  # sides of a quarter circle
_PLAIN_REPAIR = 0.01  # of its area: how far two readings of an invalid polygon may differ
_SPARE_BUFFER = 1.01  # times the buffer: its sides lie a little outside the true curve
_SPARE_MARGIN = 1.1  # times the reach of the cheapest ways
_WIDEST_SIDE = 1.5  # usual sides: GEOS rounds their number on a short arc


class Region:
    """A farm file's layers, of which those in a *window* are kept: its west, south, east and north.

    Whatever is left out or cut off becomes open water, and lies beyond the survey that the problem gets.
    It works in true metres. An outline that it does not change keeps the coordinates that it came with.
    """

    def __init__(self, path: FilePath, site: Site, crs: str | None, how: Reading) -> None:
        self._path = path
        self._site = site
        self._crs = crs
        self._buffer = how.buffer or 0.0
        given = np.array([node.position for node in site.nodes], dtype=float)
        self._plane = Plane(crs, given, [node.name for node in site.nodes])
        self._nodes = self._plane.nodes(given)
        self._near = _box_round(self._nodes, max(how.margin or 0, _usual_margin(self._nodes)))
        self._obstacles = [*site.obstacles, *site.marks]
        self._obstacle_points = self._placed(self._obstacles)
        self._border_points = self._placed(site.borders)

    def reach(self, points: Floats) -> None:
        """Keep the ground round these points too. They are given as the nodes are, or on the plane."""
        self.reach_on_plane(self._plane.beside(points))

    def reach_on_plane(self, points: Floats) -> bool:
        """Return whether the window has grown."""
        reached = np.vstack([self._nodes, points])
        before = self._near
        self._near = _joined(before, _box_round(reached, _usual_margin(reached)))
        return bool((self._near != before).any())

    def keep_all(self) -> None:
        """Widen the window to all outlines."""
        self._near = _joined(self._near, *_boxes([*self._obstacle_points, *self._border_points]))

    def cut(self) -> Site:
        """The site with the layers near the farm, and with the survey if any are left out."""
        self._left_out: dict[str, Floats] = {}  # the boxes, by what they are
        self._cut_at: list[Floats] = []  # windows at which outlines are cut off
        borders = self._near_borders()
        obstacles, window = self._near_obstacles(_corner_count(borders))
        arguments = dict(self._site.arguments)
        for name in {"zones", "priced_lines"} & arguments.keys():
            arguments[name] = self._near_areas(name, _joined(window, *_boxes(self._placed(borders))))
        if (survey := self._survey()) is not None:
            earlier = arguments.get("surveyed", survey)
            arguments["surveyed"] = [*np.maximum(survey, earlier)[:2], *np.minimum(survey, earlier)[2:]]
            self._say_what_is_left_out(_corner_count(obstacles + borders))
        return replace(self._site, borders=borders, obstacles=obstacles, arguments=arguments)

    def _say_what_is_left_out(self, corners_kept: int) -> None:
        counts = [f"{len(boxes):,} {what}" for what, boxes in sorted(self._left_out.items()) if len(boxes)]
        if self._cut_at:
            counts.append("the far parts of long outlines")
        corners = _corner_count([*self._obstacles, *self._site.borders])
        size = f"{corners_kept:,} corners remain of {corners:,}"
        warn(self._path, f"left out {' and '.join(counts)}, too far from the farm to matter; {size}")

    def _survey(self) -> Floats | None:
        """The widest box round the farm that nothing left out reaches into; None if nothing is."""
        boxes = np.vstack([np.zeros((0, 4)), *self._left_out.values()])
        if not len(boxes) and not self._cut_at:
            return None
        boxes = boxes[np.isfinite(boxes).all(axis=1)]
        farm = _box_round(self._nodes, 0)
        gaps = np.hstack([farm[:2] - boxes[:, 2:], boxes[:, :2] - farm[2:]])  # on each side of the farm
        room = np.full(4, _UNBOUNDED)
        np.minimum.at(room, gaps.argmax(axis=1), gaps.max(axis=1))
        for window in self._cut_at:
            room = np.minimum(room, np.abs(window - farm))
        return _widened(farm, room - 1)

    def _near_borders(self) -> list[Outline]:
        if not (parts := self._site.borders):
            return []
        boxes = _boxes(self._border_points)
        is_kept = _meet(boxes, self._near)
        if not is_kept.any():
            apart = np.maximum(boxes[:, :2] - self._near[2:], self._near[:2] - boxes[:, 2:]).max(axis=1)
            is_kept[np.nan_to_num(apart, nan=np.inf).argmin()] = True
        self._left_out["parts of the border"] = boxes[~is_kept]
        kept = np.flatnonzero(is_kept).tolist()
        shapes = [self._polygon(parts[place], self._border_points[place], "the border") for place in kept]
        if _corner_count([parts[place] for place in kept]) > MAX_CORNERS / 2:
            whole = shapely.union_all([shape for shape, _ in shapes])
            frame = shapely.box(*self._near)
            if whole.intersects(frame) and not frame.covers(whole):
                return self._outlines(self._cut_border(whole), "")
        return [
            piece
            for place, shape in zip(kept, shapes, strict=True)
            for piece in self._kept(parts[place], *shape)
        ]

    def _cut_border(self, border: Geometry) -> Geometry:
        """The border in the window, with a rim of open water in which a way shows that it wants more."""
        self._cut_at.append(self._near)
        with_rim = shapely.box(*_widened(self._near, _RIM))
        outside = shapely.get_parts(with_rim.difference(border))
        holds_node = shapely.intersects(outside, shapely.multipoints(self._nodes))
        # Ground that is closed in by the rim becomes an obstacle, in which no node may lie.
        outside[~holds_node] = shapely.intersection(outside[~holds_node], shapely.box(*self._near))
        return with_rim.difference(shapely.union_all(outside))

    def _near_obstacles(self, border_corners: int) -> tuple[list[Outline], Floats]:
        """The outlines to keep, and their window."""
        buffer = self._buffer
        boxes = _widened(_boxes(self._obstacle_points), _SPARE_BUFFER * buffer)
        rounding = 4 * _QUARTER if buffer else 0
        sizes = np.array([len(points) + rounding for points in self._obstacle_points], dtype=int)
        window, is_closed = self._window_for(boxes, sizes, MAX_CORNERS - border_corners)
        is_kept = _meet(boxes, window)
        self._left_out["obstacles"] = boxes[~is_kept]
        if not is_closed:
            self._cut_at.append(window)
        outlines = []
        for place in np.flatnonzero(is_kept).tolist():
            outline = self._obstacles[place]
            points = self._obstacle_points[place]
            if place < len(self._site.obstacles):
                is_far = not _meet(boxes[place : place + 1], self._near)[0]
                shape, is_changed = self._polygon(outline, points, "obstacle", is_far)
            elif not buffer:
                name = f" {outline.name!r}" if outline.name else ""
                raise InputError(f"the obstacle{name} is a point or a line; --buffer M gives each a width")
            else:
                shape = shapely.points(points[0]) if len(points) == 1 else shapely.linestrings(points)
            if not is_closed and not shapely.box(*window).covers(shape):
                shape = shape.intersection(shapely.box(*_widened(window, 2 * buffer)))
                is_changed = True
            if buffer:
                shape = widened(shape, buffer)
                is_changed = True
            outlines += self._kept(outline, shape, is_changed)
        return outlines, window

    def _window_for(self, boxes: Floats, sizes: Ints, most_corners: int) -> tuple[Floats, bool]:
        """The window, and whether it holds all that it touches, so that nothing needs to be cut off."""
        window = if_cut = self._near
        for _ in range(_MOST_GROWTHS):
            is_touched = _meet(boxes, window)
            corners = sizes[is_touched].sum()
            if corners > most_corners:
                break
            if corners <= _CORNERS_IF_CUT:
                if_cut = window
            grown = _joined(window, *boxes[is_touched])
            if (grown == window).all():
                return window, True
            window = grown
        return if_cut, False

    def _near_areas(self, name: str, window: Floats) -> list[tuple[Floats, float]]:
        areas = self._site.arguments[name]
        if not areas or self._site.is_problem:
            return areas
        boxes = _boxes(moved([points for points, _ in areas], self._plane.nodes))
        is_kept = _meet(boxes, window)
        if name == "zones":  # without cheap ground, a way could look dearer than it is
            is_kept |= np.array([factor < 1 for _, factor in areas]) & np.isfinite(boxes[:, 0])
        self._left_out[name.replace("_", " ")] = boxes[~is_kept]
        return list(compress(areas, is_kept))

    def _polygon(
        self, outline: Outline, points: Floats, what: str, is_far: bool = False
    ) -> tuple[Geometry, bool]:
        """A valid shape, and whether that took a repair."""
        label = "an obstacle" if what == "obstacle" else what
        if outline.name:
            label = f"{what} {outline.name!r}"
        rings = rings_of(points)
        has_corners = all(len(ring) > 3 or len(np.unique(ring, axis=0)) == 3 for ring in rings)
        polygon = shapely.Polygon(rings[0], rings[1:]) if has_corners else None
        if polygon is not None and polygon.is_valid:
            return polygon, False
        if polygon is not None and (mended := repaired(polygon, outline.is_typed)) is not None:
            if not is_far:
                reason = shapely.is_valid_reason(polygon).lower()
                warn(self._path, f"{label} is no simple polygon ({reason}), and was repaired")
            return mended, True
        if is_far:
            return shapely.multipoints(points).convex_hull, True
        if polygon is None or not polygon.convex_hull.area:
            raise InputError(f"{label} needs three corners or more, which lie on no one line")
        raise InputError(f"{label} is no simple polygon: {shapely.is_valid_reason(polygon).lower()}")

    def _placed(self, outlines: Sequence[Outline]) -> list[Floats]:
        if any(not len(outline.points) for outline in outlines):
            raise InputError("an outline needs three corners or more")
        return moved([outline.points for outline in outlines], self._plane.beside)

    def _kept(self, outline: Outline, shape: Geometry, is_changed: bool) -> list[Outline]:
        return self._outlines(shape, outline.name) if is_changed else [outline]

    def _outlines(self, shape: Geometry, name: str) -> list[Outline]:
        """In the file's coordinates."""
        outlines = [outline_of(polygon) for polygon in _polygons(shape)]
        if self._crs is not None and self._plane.crs is not None and self._plane.crs != self._crs:
            outlines = moved(outlines, transform(self._plane.crs, self._crs))
        return [Outline(points, name) for points in outlines]


def problem_in(region: Region, build: Callable[[Site], Problem]) -> Problem:
    """The problem with so much of the region that no link's way leaves what is known."""
    wanted = ""
    while True:
        try:
            with warnings.catch_warnings(record=True, action="always") as said:
                problem = build(region.cut())
                if problem.surveyed:
                    problem.links  # noqa: B018  (finding the ways holds them against the survey)
        except BeyondSurvey as error:
            if not region.reach_on_plane(error.points):
                raise
            wanted = "the links' ways lead so far round the outlines that more of them must be read: "
        except InputError as error:
            if not wanted:
                raise
            raise InputError(f"{wanted}{error}") from None
        else:
            for warning in said:
                warnings.warn(warning.message, stacklevel=5)
            return problem


def widened(shape: Geometry, metres: float) -> Geometry:
    """Its sides touch the true curve from outside, so that no cable comes nearer than that."""
    return shape.buffer(metres / math.cos(_WIDEST_SIDE * math.pi / (4 * _QUARTER)), quad_segs=_QUARTER)


def repaired(polygon: shapely.Polygon, is_typed: bool) -> Geometry | None:
    """The valid shape that an invalid polygon plainly means; None if it may mean several.

    A drawn outline that crosses itself holds both its lobes. In a typed one, the corners may be out of order.
    """
    shell = shapely.Polygon(polygon.exterior)
    even_odd = shapely.union_all(_polygons(shapely.make_valid(shell)))
    enclosed = shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.node(shell.exterior)])))
    other = shell.buffer(0) if is_typed or shell.buffer(0).area > even_odd.area else even_odd
    is_inverted = (
        abs(shell.buffer(0).area - even_odd.area) <= _PLAIN_REPAIR * even_odd.area
    )  # a hole drawn in
    readings_agree = abs(other.area - enclosed.area) <= _PLAIN_REPAIR * enclosed.area
    if not even_odd.area or not (is_inverted or readings_agree):
        return None
    holes = [shapely.make_valid(shapely.Polygon(ring)) for ring in polygon.interiors]
    if any(hole.difference(enclosed).area > _PLAIN_REPAIR * hole.area for hole in holes):
        return None
    return (even_odd if is_inverted else enclosed).difference(shapely.union_all(holes))


def _polygons(shape: Geometry) -> list[Geometry]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def _boxes(points: Sequence[Floats]) -> Floats:
    """NaN for a shape that has no place on the farm's plane."""
    if not points:
        return np.zeros((0, 4))
    starts = np.cumsum([0, *map(len, points[:-1])])
    every = np.concatenate(points)
    boxes = np.hstack([np.minimum.reduceat(every, starts), np.maximum.reduceat(every, starts)])
    return np.where(np.isfinite(boxes).all(axis=1, keepdims=True), boxes, np.nan)


def _meet(boxes: Floats, window: Floats) -> Bools:
    return np.asarray(((boxes[:, :2] <= window[2:]) & (boxes[:, 2:] >= window[:2])).all(axis=1))


def _usual_margin(points: Floats) -> float:
    return max(_LEAST_MARGIN, _SPARE_MARGIN * MARGIN * float(np.ptp(points, axis=0).max()))


def _box_round(points: Floats, margin: float) -> Floats:
    return _widened(np.append(points.min(axis=0), points.max(axis=0)), margin)


def _joined(*boxes: Floats) -> Floats:
    """The least box that holds all that have a place."""
    stacked = np.array(boxes)
    return np.append(np.nanmin(stacked[:, :2], axis=0), np.nanmax(stacked[:, 2:], axis=0))


def _widened(window: Floats, metres: float | Floats) -> Floats:
    return window + metres * np.array([-1, -1, 1, 1])


def _corner_count(outlines: Sequence[Outline]) -> int:
    return sum(len(outline.points) for outline in outlines)
