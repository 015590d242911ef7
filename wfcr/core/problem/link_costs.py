"""What a link costs beside its way's length: depth, slack, terminations, dear ground and lines to cross."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wfcr.core.geometry.contacts import lines_of
from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.geometry.projection import Transform
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.segments import TOUCH, Path, distances, path_length
from wfcr.core.geometry.waypoints import beside_outlines, lattice
from wfcr.core.problem import validation as valid
from wfcr.core.problem.ground import outlines_of
from wfcr.core.support.arrays import Floats, Ints, read_only
from wfcr.core.support.clock import check_time
from wfcr.core.support.errors import InputError, number

if TYPE_CHECKING:
    from wfcr.core.geometry.cheapest_ways import CheapestWays

_HAIR = TOUCH / 10
_LATTICE = 10_000, 60_000  # the fewest and the most points over a raster
_LATTICE_WORK = 2_500_000  # those points, times the nodes that ways are sought from
_BLOCK = 50_000  # links that are laid over a zone at once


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

    def measure(self, ends: Ints, ways: Floats, lines: Any) -> Measures:
        """``ways`` are the lengths of ``lines``. A link with no length, or over no data, is infinite."""
        laid = ways if self.link_lengths is None else self.link_lengths[ends[:, 0], ends[:, 1]]
        laid = laid * (1 + (self.slack or 0))
        weighed, tolls = self._on_ground(ways if self.raster is None else self.raster.weigh(lines), lines)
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
        termination = (self.termination_price or 0) / 2 * (node is not None)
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
        seabed: Any,
        detours: Any,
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

    def _on_ground(self, plain: Floats, lines: Any) -> tuple[Floats, Floats]:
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
            for part in _meeting(line := shapely.LineString(points), lines):
                tolls[part] += price * _crossings(lines[part], line)
        return weighed, tolls

    @cached_property
    def _grounds(self) -> list[tuple[Any, Any, float]]:
        """For each factor, highest first, the ground of that factor or more, and the same a hair wider.

        So a metre counts once, at the highest factor, where zones overlap or share an edge.
        """
        ground = wider = shapely.Polygon()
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
            k
            for k, (points, factor) in enumerate(self.zones)
            if factor in dearer and dearer[factor].covers(polygon_of(points))
        ]


def _meeting(shape: Any, lines: Any) -> Iterable[Ints]:
    shapely.prepare(shape)
    found = np.flatnonzero(shapely.intersects(shape, lines))
    for start in range(0, len(found), _BLOCK):
        check_time()
        yield found[start : start + _BLOCK]


def _parts_on(ground: Any, wider: Any, lines: Any) -> Any:
    """A line along a slanted edge never meets it exactly, so for such a line the wider ground counts."""
    parts = lines.copy()
    partly = ~shapely.covers(wider, lines)
    exact, lenient = (shapely.intersection(lines[partly], area) for area in (ground, wider))
    parts[partly] = np.where(shapely.length(lenient) > shapely.length(exact) + 1000 * TOUCH, lenient, exact)
    return parts


def _crossings(lines: Any, line: Any) -> Ints:
    """Each place where they meet counts once: a touch too, and a stretch that they share."""
    meetings = shapely.intersection(lines, line)
    counts = shapely.get_num_geometries(meetings)
    for k in np.flatnonzero(shapely.length(meetings) > 0):
        counts[k] = shapely.get_num_geometries(meetings[k].buffer(1e-6))
    return np.asarray(counts)


def areas(given: object, is_zone: bool, beside: Transform) -> tuple[Area, ...]:
    """The zones or the priced lines of a problem, checked and in its plane."""
    what, figure = ("zone", "price factor") if is_zone else ("priced line", "price")
    found: list[Area] = []
    for entry in valid.items(given, f"{what}s"):
        if len(parts := valid.items(entry, f"a {what}")) != 2:
            raise InputError(f"a {what} is a pair: its points, and its {figure}")
        value = number(parts[1], f"a {what}'s {figure}", positive=is_zone)
        label = f"{what} {len(found) + 1}"
        if is_zone:
            pieces = [beside(outline) for outline in outlines_of(parts[0], "a zone's points")]
            for outline in pieces:
                polygon_of(outline, label)
        elif len((pieces := [beside(valid.finite_points(parts[0], "a priced line's points"))])[0]) < 2:
            raise InputError(f"{label} has too few points")
        found += [Area(points, value) for points in pieces]
    valid.check_corners(sum(len(area.points) for area in found))
    return tuple(found)


def length_table(given: ArrayLike | Mapping[Any, float] | None, names: Sequence[str]) -> Floats | None:
    """A symmetric matrix over all nodes, infinite where a pair has no link."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        rows = [[*valid.items(pair, "a pair of nodes"), metres] for pair, metres in given.items()]
    else:
        listed = given.to_numpy() if hasattr(given, "to_numpy") else given
        rows = [valid.items(row, "a row of link lengths") for row in valid.items(listed, "link_lengths")]
    size = len(names)
    is_square = len(rows) == size and all(len(row) == size for row in rows) and not isinstance(given, Mapping)
    if is_square and (
        size != 3 or all(str(rows[k][k]) in ("0", "0.0", "inf", "nan", "None") for k in range(3))
    ):
        try:
            table = np.array(rows, dtype=float)
        except (TypeError, ValueError):
            raise InputError("the matrix of link lengths must hold numbers, or None for no link") from None
    else:
        table = _from_pairs(rows, names)
    table[np.isnan(table)] = math.inf
    np.fill_diagonal(table, math.inf)
    both = np.isfinite(table) & np.isfinite(table.T)
    for a, b in np.argwhere((table < 0) | (both & ~np.isclose(table, table.T, rtol=1e-9, atol=0))).tolist():
        cause = "negative" if table[a, b] < 0 else f"{table[a, b]:g} one way and {table[b, a]:g} the other"
        raise InputError(f"the length between {names[a]} and {names[b]} is {cause}")
    return read_only(np.minimum(table, table.T))


def _from_pairs(rows: list[list[Any]], names: Sequence[str]) -> Floats:
    table = np.full((len(names), len(names)), math.inf)
    index = {name: k for k, name in enumerate(names)}
    for row in rows:
        if len(row) != 3:
            shape = f"a matrix of {len(names)} by {len(names)} nodes, turbines first"
            raise InputError(f"link_lengths must be {shape}, or rows of from, to and length")
        ends = [f"{end:.0f}" if isinstance(end, float) and end.is_integer() else str(end) for end in row[:2]]
        for end in ends:
            if end not in index:
                raise InputError(f"the link lengths name an unknown node, {end!r}")
        metres = number(row[2], f"the length between {ends[0]} and {ends[1]}")
        if table[pair := (index[ends[0]], index[ends[1]])] not in (math.inf, metres):
            raise InputError(f"the length between {ends[0]} and {ends[1]} is given twice")
        table[pair] = metres
    valid.warn_of_numbers_as_names((end for row in rows for end in row[:2]), names, "the link lengths")
    return table
