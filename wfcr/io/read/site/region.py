"""From a region's layers to the outlines that can matter to one farm: cut, repaired and widened."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from wfcr.core.geometry.outlines import outline_of, rings_of
from wfcr.core.geometry.projection import Plane, transform
from wfcr.core.geometry.waypoints import MARGIN
from wfcr.core.problem.validation import MAX_CORNERS
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.site import Outline, Site, moved
from wfcr.io.read.text.decoding import warn

FENCE = "the edge of the ground that was read"
_LEAST_MARGIN = 500.0  # metres round the nodes
_CORNERS_IN_A_FENCE = 5000  # a fence stands further out only while it holds no more
_MOST_GROWTHS = 30
_QUARTER = 8  # sides of a quarter circle
_PLAIN_REPAIR = 0.01  # of its area: how far two readings of an invalid polygon may differ


class Region:
    """Works in true metres. An outline that it does not change keeps the coordinates that it came with.

    A *window* is the west, south, east and north of the ground that is kept.
    """

    def __init__(self, path: FilePath, site: Site, crs: str | None, more_points: Floats) -> None:
        """Cables may run to ``more_points`` too."""
        self._path, self._site, self._crs = path, site, crs
        given = np.array([node.position for node in site.nodes], dtype=float)
        self._plane = Plane(crs, given, [node.name for node in site.nodes])
        self._nodes = self._plane.nodes(given)
        reached = np.vstack([self._nodes, self._plane.beside(more_points)])
        margin = max(_LEAST_MARGIN, 1.1 * MARGIN * np.ptp(reached, axis=0).max())
        self._near = np.append(reached.min(axis=0) - margin, reached.max(axis=0) + margin)
        self._window = self._near

    def cut(self, buffer: float | None) -> None:
        """Change the site's outlines, and say what was left out."""
        site = self._site
        if site.marks and buffer is None:
            advice = "--buffer M gives each a width"
            warn(self._path, f"ignored {len(site.marks):,} point(s) or line(s) among the obstacles; {advice}")
        counts = {
            "obstacles": len(site.obstacles) + len(site.marks) * bool(buffer),
            "parts of the border": len(site.borders),
        }
        corners = _corner_count([*site.obstacles, *site.borders, *site.marks * bool(buffer)])
        site.borders, kept_borders = self._borders()
        site.obstacles, kept_obstacles = self._obstacles(buffer or 0.0)
        counts["parts of the border"] -= kept_borders
        counts["obstacles"] -= kept_obstacles
        for name in ("zones", "priced_lines"):
            counts[name.replace("_", " ")] = self._drop_far_areas(name)
        if left_out := [f"{count:,} {what}" for what, count in counts.items() if count]:
            size = f"; {_corner_count(site.obstacles + site.borders):,} corners remain of {corners:,}"
            warn(self._path, f"left out {' and '.join(left_out)}, too far from the farm to matter{size}")

    def _borders(self) -> tuple[list[Outline], int]:
        """The parts near the farm, and how many they were."""
        if not (parts := self._site.borders):
            return [], 0
        points = self._placed(parts)
        boxes = _boxes(points)
        is_kept = _meet(boxes, self._near)
        if not is_kept.any():
            apart = np.maximum(boxes[:, :2] - self._near[2:], self._near[:2] - boxes[:, 2:]).max(axis=1)
            is_kept[np.nan_to_num(apart, nan=np.inf).argmin()] = True
        kept = np.flatnonzero(is_kept).tolist()
        shapes = [self._polygon(parts[k], points[k], "the border") for k in kept]
        if _corner_count([parts[k] for k in kept]) > MAX_CORNERS / 2:
            whole = shapely.union_all([shape for shape, _ in shapes])
            if (cut := self._cut_border(whole)) is not None:
                warn(
                    self._path,
                    "the border has so many corners that it is cut off round the farm; cables stay inside",
                )
                return self._outlines(cut, ""), len(kept)
        outlines = [self._kept(parts[k], *shape) for k, shape in zip(kept, shapes, strict=True)]
        return [own for listed in outlines for own in listed], len(kept)

    def _cut_border(self, border: Any) -> Any:
        """The least of it that still joins the nodes that all of it joins; None if that is no smaller."""
        points, window = shapely.points(self._nodes), self._near

        def parts_in_use(shape: Any) -> int:
            return len(np.unique(shapely.STRtree(shapely.get_parts(shape)).query_nearest(points)[1]))

        while not shapely.box(*window).covers(border):
            cut = shapely.MultiPolygon(_polygons(border.intersection(shapely.box(*window))))
            if 0 < parts_in_use(cut) <= parts_in_use(border):
                return cut
            window = _widened(window, (window[2:] - window[:2]).max() / 2)
        return None

    def _obstacles(self, buffer: float) -> tuple[list[Outline], int]:
        """The outlines to keep, and of how many they are the whole or a part."""
        site = self._site
        listed = site.obstacles + site.marks * bool(buffer)
        if not listed:
            return [], 0
        points = self._placed(listed)
        boxes = _boxes(points) + np.array([-1, -1, 1, 1]) * 1.01 * buffer
        sizes = np.array([len(own) for own in points]) + 4 * _QUARTER * bool(buffer)
        self._window, is_closed = self._window_for(boxes, sizes)
        kept = np.flatnonzero(_meet(boxes, self._window)).tolist()
        frame, outlines = shapely.box(*self._window), []
        for k in kept:
            if k < len(site.obstacles):
                is_far = not _meet(boxes[k : k + 1], self._near)[0]
                shape, is_changed = self._polygon(listed[k], points[k], "obstacle", is_far)
            else:
                shape = (
                    shapely.points(points[k][0]) if len(points[k]) == 1 else shapely.linestrings(points[k])
                )
            if not is_closed and not frame.covers(shape):
                shape, is_changed = shape.intersection(shapely.box(*_widened(self._window, 2 * buffer))), True
            if buffer:
                shape, is_changed = widened(shape, buffer), True
            outlines += self._kept(listed[k], shape, is_changed)
        if not is_closed:
            outlines += self._fence(frame)
        return outlines, len(kept)

    def _window_for(self, boxes: Floats, sizes: Ints) -> tuple[Floats, bool]:
        """The window, and whether it holds all that it touches, so that no shortest way leaves it."""
        window = for_a_fence = self._near
        bays = _boxes(self._placed(self._site.borders))
        if any(not self._is_plain_sailing(points) for points in self._placed(self._site.borders)):
            held = np.vstack([bays, window])  # a way may follow the border round a bay
            window = np.append(held[:, :2].min(axis=0), held[:, 2:].max(axis=0))
        for _ in range(_MOST_GROWTHS):
            touched = _meet(boxes, window)
            if sizes[touched].sum() + _corner_count(self._site.borders) > MAX_CORNERS:
                break
            if sizes[touched].sum() <= _CORNERS_IN_A_FENCE:
                for_a_fence = window
            held = np.vstack([boxes[touched], window])
            grown = np.append(held[:, :2].min(axis=0), held[:, 2:].max(axis=0))
            if (grown == window).all():
                return window, True
            window = grown
        return for_a_fence, False

    def _is_plain_sailing(self, border: Floats) -> bool:
        """Whether the window round the nodes holds this part of the border in one piece."""
        return len(_polygons(shapely.Polygon(rings_of(border)[0]).intersection(shapely.box(*self._near)))) < 2

    def _fence(self, frame: Any) -> list[Outline]:
        """Nothing is known of the ground beyond, so no way may go there."""
        width, height = (self._window[2:] - self._window[:2]) / 1000
        message = f"the obstacles are cut off at {width:,.1f} by {height:,.1f} km round the farm"
        warn(self._path, f"{message}, and cables stay inside that")
        beyond = frame.buffer(_LEAST_MARGIN / 10, join_style="mitre")
        return self._outlines(beyond.difference(frame.buffer(-1, join_style="mitre")), FENCE)

    def _drop_far_areas(self, name: str) -> int:
        if not (areas := self._site.arguments.get(name)) or self._site.is_problem:
            return 0
        # A way may follow the border round a bay.
        boxes = np.vstack([_boxes(self._placed(self._site.borders)), self._window])
        window = np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))
        is_kept = _meet(_boxes(moved([points for points, _ in areas], self._plane.nodes)), window)
        self._site.arguments[name] = [area for area, own in zip(areas, is_kept, strict=True) if own]
        return int((~is_kept).sum())

    def _polygon(self, outline: Outline, points: Floats, what: str, is_far: bool = False) -> tuple[Any, bool]:
        """A valid shape, and whether that took a repair."""
        label = f"{what} {outline.name!r}" if outline.name else "an obstacle" if what == "obstacle" else what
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

    def _kept(self, outline: Outline, shape: Any, is_changed: bool) -> list[Outline]:
        return self._outlines(shape, outline.name) if is_changed else [outline]

    def _outlines(self, shape: Any, name: str) -> list[Outline]:
        """In the file's coordinates."""
        outlines = [outline_of(polygon) for polygon in _polygons(shape)]
        if self._crs is not None and self._plane.crs is not None and self._plane.crs != self._crs:
            outlines = moved(outlines, transform(self._plane.crs, self._crs))
        return [Outline(points, name) for points in outlines]


def widened(shape: Any, metres: float) -> Any:
    """Its sides touch the true curve from outside, so that no cable comes nearer than that."""
    return shape.buffer(metres / math.cos(1.5 * math.pi / (4 * _QUARTER)), quad_segs=_QUARTER)


def repaired(polygon: Any, is_typed: bool) -> Any:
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
    if not even_odd.area or not (
        is_inverted or abs(other.area - enclosed.area) <= _PLAIN_REPAIR * enclosed.area
    ):
        return None
    holes = [shapely.make_valid(shapely.Polygon(ring)) for ring in polygon.interiors]
    if any(hole.difference(enclosed).area > _PLAIN_REPAIR * hole.area for hole in holes):
        return None
    return (even_odd if is_inverted else enclosed).difference(shapely.union_all(holes))


def _polygons(shape: Any) -> list[Any]:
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


def _widened(window: Floats, metres: float) -> Floats:
    return window + metres * np.array([-1, -1, 1, 1])


def _corner_count(outlines: Sequence[Outline]) -> int:
    return sum(len(outline.points) for outline in outlines)
