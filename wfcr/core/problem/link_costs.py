"""What a link costs beside its way's length: depth, slack, terminations, dear ground and lines to cross."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from wfcr.core.geometry.contacts import Lines, lines_of
from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.segments import TOUCH, Path, distances, path_length
from wfcr.core.geometry.waypoints import beside_outlines, lattice
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.clock import check_time

if TYPE_CHECKING:
    from wfcr.core.geometry.cheapest_ways import CheapestWays
    from wfcr.core.geometry.detours import Detours
    from wfcr.core.geometry.seabed import Seabed

_HAIR = TOUCH / 10
_LATTICE = 10_000, 60_000  # the fewest and the most points over a raster
_LATTICE_WORK = 2_500_000  # those points, times the nodes that ways are sought from
_BLOCK = 50_000  # links that are laid over a zone at once
_ALONG_AN_EDGE = 1000 * TOUCH  # a line that is so much longer in the wider ground runs along its edge
_MEETING = 1e-6  # metres within which two meetings are one


class Area(NamedTuple):
    """A zone's corners and its price factor, or a line's points and the price of crossing it."""

    points: Floats
    figure: float


class Measures(NamedTuple):
    """A link costs its cable's price for each ``charged`` metre, and ``fixed`` besides."""

    metres: Floats
    charged: Floats
    fixed: Floats


@dataclass(frozen=True, eq=False)
class LinkCosts:
    """Each field is the problem's argument of that name."""

    depths: tuple[float, ...] | None
    slack: float | None
    termination_price: float | None
    zones: tuple[Area, ...]
    priced_lines: tuple[Area, ...]
    link_lengths: Floats | None
    raster: Raster | None = None

    @property
    def depend_on_place(self) -> bool:
        return bool(self.zones or self.priced_lines or self.raster)

    @property
    def are_plain(self) -> bool:
        added = self.depths or self.slack or self.termination_price
        return not (added or self.depend_on_place) and self.link_lengths is None

    @property
    def least_factor(self) -> float:
        return min([1.0, *(zone.figure for zone in self.zones)]) * (self.raster.least if self.raster else 1)

    @property
    def dearest_factor(self) -> float:
        of_raster = float(np.nanmax(self.raster.factors)) if self.raster else 1.0
        return max([1.0, *(zone.figure for zone in self.zones)]) * max(of_raster, 1.0)

    def of_paths(self, ends: Ints, paths: Sequence[Path]) -> Measures:
        """The metres and fixed costs of links on these paths."""
        ways = np.array([path_length(path) for path in paths])
        return self.measure(ends, ways, lines_of(paths) if self.depend_on_place else None)

    def measure(self, ends: Ints, ways: Floats, lines: Lines | None) -> Measures:
        """``ways`` are the lengths of ``lines``. A link with no length, or over no data, is infinite."""
        laid = ways if self.link_lengths is None else self.link_lengths[ends[:, 0], ends[:, 1]]
        laid = laid * (1 + (self.slack or 0))
        shapes = np.empty(0) if lines is None else lines
        weighed, tolls = self._on_ground(ways if self.raster is None else self.raster.weigh(shapes), shapes)
        metres = laid + np.array(self.depths)[ends].sum(axis=1) if self.depths else laid
        metres = np.where(np.isfinite(weighed), metres, np.inf)
        dearer = np.where(np.isfinite(metres), weighed / ways - 1, 0) * np.where(np.isfinite(laid), laid, 0)
        return Measures(metres, metres + dearer, tolls + (self.termination_price or 0.0))

    def of_part(self, start: Floats, end: Floats, node: int | None) -> tuple[float, float]:
        """The charged metres and the fixed cost of a straight part of a link, which may end at a ``node``."""
        lines = shapely.linestrings([[start, end]])
        plain = shapely.length(lines) if self.raster is None else self.raster.weigh(lines)
        weighed, tolls = self._on_ground(plain, lines)
        depth = self.depths[node] if self.depths and node is not None else 0
        termination = 0 if node is None else (self.termination_price or 0) / 2
        return float(weighed[0] * (1 + (self.slack or 0)) + depth), float(tolls[0] + termination)

    def of_segments(self, starts: Floats, ends: Floats, price: float) -> Floats:
        """What they cost, in metres of plain ground, if such a metre costs ``price``."""
        plain = np.hypot(*(ends - starts).T) if self.raster is None else self.raster.along(starts, ends)
        if not len(plain) or not (self.zones or self.priced_lines):
            return plain
        weighed, tolls = self._on_ground(plain, shapely.linestrings(np.stack([starts, ends], axis=1)))
        return weighed + tolls / price

    def cheapest_ways(
        self,
        nodes: Floats,
        turbine_count: int,
        seabed: "Seabed | None",
        detours: "Detours | None",
        clearance: float,
        longest: float,
        price: float,
    ) -> "CheapestWays":
        """``price`` is that of the metre against which the crossing of a priced line is weighed."""
        from wfcr.core.geometry.cheapest_ways import CheapestWays

        zones = [(polygon_of(points), factor) for points, factor in self.zones]
        points = beside_outlines(
            zones, [shapely.LineString(priced.points) for priced in self.priced_lines], nodes
        )
        if self.raster is not None:
            count = int(np.clip(_LATTICE_WORK / len(nodes), *_LATTICE))
            points = np.vstack([points, lattice(self.raster, nodes, count)])
        depths = np.array(self.depths or [0.0] * len(nodes))

        def room(links: Ints) -> Floats:
            return np.asarray((longest - depths[links].sum(axis=1)) / (1 + (self.slack or 0)))

        weigh = partial(self.of_segments, price=price * (1 + (self.slack or 0)))
        return CheapestWays(nodes, turbine_count, points, weigh, seabed, detours, clearance, room)

    def least_of_any_way(self, nodes: Floats, shortest: Floats) -> Floats:
        """For every two nodes, metres of plain ground that no way between them costs less than.

        A way pays the least factor throughout, and each higher one until it has left that ground.
        """
        points = shapely.points(nodes)
        straight = distances(nodes, nodes)
        factors = sorted({1.0, *(zone.figure for zone in self.zones)})
        everywhere = shapely.envelope(shapely.multipoints(nodes)).buffer(straight.max())
        zoned = self._grounds[-1][1] if self.zones else shapely.Polygon()
        least = factors[0] * shortest
        for lower, factor in pairwise(factors):
            dear = [ground for ground, _, ground_factor in self._grounds if ground_factor >= factor][-1:]
            cheaper = (everywhere if factor > 1 else zoned).difference(shapely.union_all(dear))
            way_out = np.nan_to_num(shapely.distance(points, cheaper), nan=np.inf)
            least += (factor - lower) * np.minimum(straight, way_out[:, None] + way_out)
        return np.asarray(least * (self.raster.least if self.raster else 1))

    def _on_ground(self, plain: Floats, lines: Lines) -> tuple[Floats, Floats]:
        """The lines' ``plain`` metres at the zones' factors; and what their crossings cost."""
        weigh = shapely.length if self.raster is None else self.raster.weigh
        weighed = plain.copy()
        tolls = np.zeros(len(plain))
        has_data = np.isfinite(plain)
        counted = np.zeros(len(plain))  # the metres in zones of a higher factor
        for ground, wider, factor in self._grounds:
            for part in (indices[has_data[indices]] for indices in _meeting(wider, lines)):
                inside = np.minimum(weigh(_parts_on(ground, wider, lines[part])), plain[part])
                weighed[part] += (factor - 1) * np.maximum(inside - counted[part], 0)
                counted[part] = np.maximum(inside, counted[part])
        for points, price in self.priced_lines:
            line = shapely.LineString(points)
            for part in _meeting(line, lines):
                tolls[part] += price * _crossings(lines[part], line)
        return weighed, tolls

    @cached_property
    def _grounds(self) -> list[tuple[shapely.Geometry, shapely.Geometry, float]]:
        """For each factor, highest first, the ground of that factor or more, and the same a hair wider.

        So a metre counts once, at the highest factor, where zones overlap or share an edge.
        """
        ground = shapely.Polygon()
        wider = ground
        grounds = []
        for factor in sorted({zone.figure for zone in self.zones}, reverse=True):
            polygons = [polygon_of(zone.points) for zone in self.zones if zone.figure == factor]
            ground = shapely.union_all([ground, *polygons])
            wider = shapely.union_all([wider, *shapely.buffer(polygons, _HAIR, join_style="mitre")])
            grounds.append((ground, wider, factor))
        return grounds

    def idle_zones(self) -> list[int]:
        """Those that lie wholly within dearer ones."""
        dearer = {factor: wider for (_, wider, _), (_, _, factor) in pairwise(self._grounds)}
        return [
            place
            for place, (points, factor) in enumerate(self.zones)
            if factor in dearer and dearer[factor].covers(polygon_of(points))
        ]


def _meeting(shape: shapely.Geometry, lines: Lines) -> Iterable[Ints]:
    shapely.prepare(shape)
    found = np.flatnonzero(shapely.intersects(shape, lines))
    for start in range(0, len(found), _BLOCK):
        check_time()
        yield found[start : start + _BLOCK]


def _parts_on(ground: shapely.Geometry, wider: shapely.Geometry, lines: Lines) -> Lines:
    """A line along a slanted edge never meets it exactly, so for such a line the wider ground counts."""
    parts = lines.copy()
    partly = ~shapely.covers(wider, lines)
    exact, lenient = (shapely.intersection(lines[partly], area) for area in (ground, wider))
    parts[partly] = np.where(shapely.length(lenient) > shapely.length(exact) + _ALONG_AN_EDGE, lenient, exact)
    return parts


def _crossings(lines: Lines, line: shapely.LineString) -> Ints:
    """Each place where they meet counts once: a touch too, and a stretch that they share."""
    meetings = shapely.intersection(lines, line)
    counts = shapely.get_num_geometries(meetings)
    for place in np.flatnonzero(shapely.length(meetings) > 0):
        counts[place] = shapely.get_num_geometries(meetings[place].buffer(_MEETING))
    return np.asarray(counts)
