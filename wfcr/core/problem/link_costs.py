"""What a link costs beside its way's length: depth, slack, terminations, zones and lines to cross."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wfcr.core.geometry.contacts import lines_of
from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.geometry.projection import Transform
from wfcr.core.geometry.segments import TOUCH, Path, path_length
from wfcr.core.problem import validation as valid
from wfcr.core.problem.ground import outlines_of
from wfcr.core.support.arrays import Floats, Ints, read_only
from wfcr.core.support.clock import check_time
from wfcr.core.support.errors import InputError, number

_HAIR = TOUCH / 10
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

    @property
    def follow_geometry(self) -> bool:
        """Whether a straight link is the cheapest way between its ends."""
        return not self.zones and not self.priced_lines and self.link_lengths is None

    @property
    def are_plain(self) -> bool:
        return self.follow_geometry and not (self.depths or self.slack or self.termination_price)

    def of_paths(self, ends: Ints, paths: Sequence[Path]) -> Measures:
        ways = np.array([path_length(path) for path in paths])
        return self.measure(ends, ways, lines_of(paths) if self.zones or self.priced_lines else None)

    def measure(self, ends: Ints, ways: Floats, lines: Any) -> Measures:
        """``ways`` are the lengths of ``lines``. A pair without a given length measures infinity."""
        laid = ways if self.link_lengths is None else self.link_lengths[ends[:, 0], ends[:, 1]]
        laid = laid * (1 + (self.slack or 0))
        metres = laid + np.array(self.depths)[ends].sum(axis=1) if self.depths else laid
        dearer, fixed = np.zeros(len(ends)), np.full(len(ends), self.termination_price or 0.0)
        counted = np.zeros(len(ends))  # the metres in zones of a higher factor
        for ground, wider, factor in self._grounds:
            for part in _meeting(wider, lines):
                inside = np.minimum(_metres_on(ground, wider, lines[part]), ways[part])
                dearer[part] += (factor - 1) * np.maximum(inside - counted[part], 0)
                counted[part] = np.maximum(inside, counted[part])
        for points, price in self.priced_lines:
            for part in _meeting(line := shapely.LineString(points), lines):
                fixed[part] += price * _crossings(lines[part], line)
        return Measures(metres, metres + dearer / ways * np.where(np.isfinite(laid), laid, 0), fixed)

    @cached_property
    def _grounds(self) -> list[tuple[Any, Any, float]]:
        """For each factor, highest first, the ground of that factor or more, and the same a hair wider.

        So a metre counts once, at the highest factor, where zones overlap or share an edge.
        """
        ground = wider = shapely.Polygon()
        grounds = []
        for factor in sorted({zone.figure for zone in self.zones}, reverse=True):
            own = [polygon_of(zone.points) for zone in self.zones if zone.figure == factor]
            ground = shapely.union_all([ground, *own])
            wider = shapely.union_all([wider, *shapely.buffer(own, _HAIR, join_style="mitre")])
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


def _metres_on(ground: Any, wider: Any, lines: Any) -> Floats:
    """A line along a slanted edge never meets it exactly, so for such a line the wider ground counts."""
    metres = shapely.length(lines)
    partly = ~shapely.covers(wider, lines)
    exact, lenient = (shapely.length(shapely.intersection(lines[partly], own)) for own in (ground, wider))
    metres[partly] = np.where(lenient > exact + 1000 * TOUCH, lenient, exact)
    return np.asarray(metres)


def _crossings(lines: Any, line: Any) -> Ints:
    """Each place where they meet counts once: a touch too, and a stretch that they share."""
    meetings = shapely.intersection(lines, line)
    counts = shapely.get_num_geometries(meetings)
    for k in np.flatnonzero(shapely.length(meetings) > 0):
        counts[k] = shapely.get_num_geometries(meetings[k].buffer(1e-6))
    return np.asarray(counts)


def areas(given: Any, is_zone: bool, beside: Transform) -> tuple[Area, ...]:
    what, figure = ("zone", "price factor") if is_zone else ("priced line", "price")
    found: list[Area] = []
    for entry in valid.items(given, f"{what}s"):
        if len(parts := valid.items(entry, f"a {what}")) != 2:
            raise InputError(f"a {what} is a pair: its points, and its {figure}")
        value, label = number(parts[1], f"a {what}'s {figure}", positive=is_zone), f"{what} {len(found) + 1}"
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
    table, index = np.full((len(names), len(names)), math.inf), {name: k for k, name in enumerate(names)}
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
    return table
