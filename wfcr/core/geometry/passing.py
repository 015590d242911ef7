"""On which side each cable passes the nodes that lie in its way, and where no side will do.

A link's *line* may run through a foundation that it does not join. Its cable then passes on the left or on
the right. Each such pass is a choice, and cables that meet at a node, or run side by side, tie their
choices together. Where the choices contradict each other, some cable must pass between two of a node's own.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from wfcr.core.geometry.contacts import Ends, lines_of, passes
from wfcr.core.geometry.segments import TOUCH, Path, Point, is_left
from wfcr.core.support.arrays import Floats

_WIDEST_STEP = 5.0  # metres, about the radius of a monopile
_STEP_SHARE = 0.02  # of the turbines' spacing, for farms in small units
_CROWDED = 4  # steps; between nodes that stand so close, there is no room to step

Pass = tuple[int, int]  # a link's place in the layout, and the node that it passes
Literal = tuple[Pass, bool]  # holds if "the node is on the link's left" has this value
Side = Literal | bool  # whether one cable is on another's left: known, or tied to a pass
Sides = dict[Pass, bool]
_NORTH_BY_WEST = (-0.0123, 1)  # along no row of a grid
_TANGENT_LENGTH = 100 * TOUCH  # the length of line that gives its direction


class Clause(NamedTuple):
    """One of the ``literals`` must hold, if all these ``links`` are built."""

    literals: tuple[Literal, ...]
    links: frozenset[int]


class Stop(NamedTuple):
    """A point of a line: an end, a node that it passes, or a bend in open water, whose ``node`` is None."""

    point: Point
    node: int | None


def step_width(turbines: Floats) -> float:
    """How near a node a line may come before its cable steps aside, and the most by which it then does."""
    spacing = float(np.ptp(turbines, axis=0).max()) / math.isqrt(len(turbines))
    return min(_WIDEST_STEP, _STEP_SHARE * spacing)


def unit_normal(start: Point, end: Point) -> Floats:
    """It points to the left."""
    return np.array([start[1] - end[1], end[0] - start[0]]) / math.dist(start, end)


class Passing:
    """The passes of some links, and the clauses that their sides must keep.

    Attributes:
        stops: For each link, its line's points in order, with the nodes that it passes among them.
        usual_sides: For each pass, the side that the line itself has, or that has room.
    """

    def __init__(
        self,
        nodes: Floats,
        turbine_count: int,
        ends: Ends,
        lines: Sequence[Path],
        width: float,
        has_room: Callable[[Floats], bool] | None = None,
        crossing: Collection[tuple[int, int]] = (),
    ) -> None:
        """``has_room`` says if a cable may lie on a point. The ``crossing`` pairs have no order to keep."""
        self._has_room = has_room
        self._width = width
        self._crossing = crossing
        self.usual_sides: Sides = {}
        self.clauses: list[Clause] = []
        self._is_on_left: dict[tuple[int, int, int], Side] = {}  # by a link, another, and a node of both
        passed = _passed_nodes(nodes, turbine_count, ends, lines, width)
        self.stops: dict[int, list[Stop]] = {}
        if passed:
            for link, line in enumerate(_with_shared_bends(lines)):
                self.stops[link] = _stops_of(nodes, ends[link], line, passed.get(link, []), width)
            self._note_passes(lines)
            self._note_meetings()

    def __bool__(self) -> bool:
        return bool(self.usual_sides)

    def sides(self) -> Sides:
        """A side for each pass. They keep the clauses, except in groups where nothing does."""
        sides = dict(self.usual_sides)
        for clauses in self._groups():
            sides |= _satisfy(clauses, self.usual_sides) or {}
        return sides

    def conflicts(self) -> list[tuple[int, ...]]:
        """Sets of links that can't all be laid without a crossing at a node. None has a link to spare."""
        found = []
        for clauses in self._groups():
            while _satisfy(clauses, self.usual_sides) is None:
                conflict = self._least_conflict(clauses)
                found.append(conflict)
                clauses = [clause for clause in clauses if conflict[-1] not in clause.links]
        return found

    def node_of(self, conflict: Collection[int]) -> int:
        """A node at which one of these links passes the end of another."""
        passed = {node for link, node in self.usual_sides if link in conflict}
        ends = {self.stops[link][place].node for link in conflict for place in (0, -1)}
        return min(passed.intersection(ends) or passed)

    def lies_between(self, inner: int, outer: int, node: int, sides: Sides) -> bool:
        """Whether the cable ``inner`` passes a node between it and ``outer``."""
        side = self._is_on_left.get((outer, inner, node))
        if side is None:  # they cross, so any order will do
            return inner < outer
        inner_is_on_left = side if isinstance(side, bool) else sides[side[0]] == side[1]
        faces_node = inner_is_on_left == sides[outer, node]
        back = self._is_on_left[inner, outer, node]
        outer_is_on_left = back if isinstance(back, bool) else sides[back[0]] == back[1]
        return faces_node and outer_is_on_left != sides[inner, node]

    def _note_passes(self, lines: Sequence[Path]) -> None:
        for link, stops in self.stops.items():
            for before, stop in pairwise(stops[:-1]):
                if stop.node is None:
                    continue
                self.usual_sides[link, stop.node] = _is_on_left_of(lines[link], stop.point)
                if self._has_room is None:
                    continue
                to_left = self._width * unit_normal(before.point, stop.point)
                has_room_on_left = self._has_room(stop.point + to_left)
                has_room_on_right = self._has_room(stop.point - to_left)
                if has_room_on_left != has_room_on_right:
                    self.usual_sides[link, stop.node] = has_room_on_right
                    self.clauses.append(Clause((((link, stop.node), has_room_on_right),), frozenset([link])))

    def _note_meetings(self) -> None:
        links_at = defaultdict(list)
        for link, stops in self.stops.items():
            for stop in stops:
                links_at[stop.node].append(link)
        passed_nodes = {node for _, node in self.usual_sides}
        pairs = {pair for node in passed_nodes for pair in combinations(links_at[node], 2)}
        for first, second in sorted(pairs.difference(self._crossing)):
            for stretch in _shared_stretches(self.stops[first], self.stops[second]):
                self._note_stretch(first, second, stretch)

    def _note_stretch(self, first: int, second: int, stretch: list[tuple[int, int]]) -> None:
        """Along a stretch that two lines share, the second cable stays on one side of the first."""
        runs_against = stretch[0][1] > stretch[-1][1]
        onward = -1 if runs_against else 1
        links = frozenset([first, second])
        at_start = self._side_at_parting(first, second, stretch[0], -1, -onward)
        at_end = self._side_at_parting(first, second, stretch[-1], 1, onward)
        side: Side | None
        back: Side | None
        if len(stretch) == 1:
            side, back = self._sides_at_touch(first, second, stretch[0])
        else:
            sides = [side for side in (at_start, at_end) if side is not None]
            if not sides:
                return
            side = sides[0]
            back = side if runs_against else _negated(side)
            self._require(links, side, _negated(sides[-1]))
            self._require(links, _negated(side), sides[-1])
        for place, _ in stretch:
            node = self.stops[first][place].node
            if side is None or back is None or node is None:
                continue
            if (first, node) in self.usual_sides and (second, node) in self.usual_sides:
                self._is_on_left[first, second, node] = side
                self._is_on_left[second, first, node] = back
                self._keep_off_both_far_sides(first, second, node, side, back)

    def _keep_off_both_far_sides(self, first: int, second: int, node: int, side: Side, back: Side) -> None:
        """A node can't lie beyond the first cable, seen from the second, and beyond the second too."""
        for is_on_left in (False, True):
            for is_back_on_left in (False, True):
                self._require(
                    frozenset([first, second]),
                    _negated(side) if is_on_left else side,
                    _negated(back) if is_back_on_left else back,
                    ((first, node), is_on_left),
                    ((second, node), is_back_on_left),
                )

    def _side_at_parting(
        self, first: int, second: int, places: tuple[int, int], away: int, other_away: int
    ) -> Side | None:
        """Whether the second is on the first's left, by one end of their stretch. None if both end there."""
        stops = self.stops[first]
        others = self.stops[second]
        place, other_place = places
        node = stops[place].node
        first_goes_on = 0 <= place + away < len(stops)
        second_goes_on = 0 <= other_place + other_away < len(others)
        if first_goes_on and second_goes_on:
            is_inner = 0 < place < len(stops) - 1
            if is_inner:
                return _leaves_to_left(stops, place, others[other_place + other_away])
            return None
        if node is None:
            return None
        if first_goes_on and (first, node) in self.usual_sides:
            return (first, node), True
        if second_goes_on and (second, node) in self.usual_sides:
            return (second, node), away != other_away
        return None

    def _sides_at_touch(
        self, first: int, second: int, places: tuple[int, int]
    ) -> tuple[bool | None, bool | None]:
        """For lines with a single point in common: whether each is on the other's left."""
        found: list[bool | None] = []
        for link, other, (place, other_place) in ((first, second, places), (second, first, places[::-1])):
            stops = self.stops[link]
            others = self.stops[other]
            node = stops[place].node
            if node is None or (link, node) not in self.usual_sides:
                found.append(None)
                continue
            arm = others[other_place - 1 if other_place else 1]
            is_on_left = _leaves_to_left(stops, place, arm)
            found.append(is_on_left)
            if other_place in (0, len(others) - 1):  # it is one of the node's own cables
                self._require(frozenset([link, other]), ((link, node), is_on_left))
        return found[0], found[1]

    def _require(self, links: frozenset[int], *options: Side) -> None:
        literals = {option for option in options if not isinstance(option, bool)}
        is_always_true = True in options or any(_negated(literal) in literals for literal in literals)
        if not is_always_true and literals:
            self.clauses.append(Clause(tuple(sorted(literals)), links))

    def _groups(self) -> Iterator[list[Clause]]:
        """The clauses, in groups that share no pass."""
        tied = nx.utils.UnionFind()
        for clause in self.clauses:
            tied.union(*(choice for choice, _ in clause.literals))
        groups = defaultdict(list)
        for clause in self.clauses:
            groups[tied[clause.literals[0][0]]].append(clause)
        yield from groups.values()

    def _least_conflict(self, clauses: list[Clause]) -> tuple[int, ...]:
        for link in sorted({link for clause in clauses for link in clause.links}):
            others = [clause for clause in clauses if link not in clause.links]
            if _satisfy(others, self.usual_sides) is None:
                clauses = others
        return tuple(sorted({link for clause in clauses for link in clause.links}))


def _passed_nodes(
    nodes: Floats, turbine_count: int, ends: Ends, lines: Sequence[Path], width: float
) -> dict[int, list[int]]:
    """By link. A substation without a cable is only a candidate, and in nobody's way."""
    passed: dict[int, list[int]] = defaultdict(list)
    close = passes(nodes, ends, lines, width) if len(lines) else []
    if close:
        is_built = np.arange(len(nodes)) < turbine_count
        is_built[np.array(ends)] = True
        built = nodes[is_built]
        for _, link, node in close:
            neighbours = np.count_nonzero(np.hypot(*(built - nodes[node]).T) < _CROWDED * width)
            if is_built[node] and neighbours == 1:
                passed[link].append(node)
    return passed


def _with_shared_bends(lines: Sequence[Path]) -> list[Path]:
    """A line that grazes another's bend gets that point too, since from there they may run side by side."""
    bends = sorted({bend for line in lines for bend in line[1:-1]})
    if not bends:
        return list(lines)
    points = shapely.points(bends)
    completed: list[Path] = []
    for line, geometry in zip(lines, lines_of(lines), strict=True):
        grazed = [bends[place] for place in np.flatnonzero(shapely.dwithin(geometry, points, TOUCH))]
        new = [bend for bend in grazed if all(math.dist(bend, point) > TOUCH for point in line)]
        inner = [*line[1:-1], *new]
        if new:
            inner.sort(key=lambda bend: geometry.project(shapely.Point(bend)))
        completed.append([line[0], *inner, line[-1]])
    return completed


def _stops_of(nodes: Floats, ends: Sequence[int], line: Path, passed: list[int], width: float) -> list[Stop]:
    """A bend beside a node counts as that node."""
    inner = [Stop(bend, None) for bend in line[1:-1]]
    if passed:
        at_nodes = [Stop((nodes[node, 0].item(), nodes[node, 1].item()), node) for node in passed]
        inner = [bend for bend in inner if all(math.dist(bend.point, at.point) > width for at in at_nodes)]
        inner += at_nodes
        along = shapely.line_locate_point(lines_of([line])[0], shapely.points([stop.point for stop in inner]))
        inner = [inner[place] for place in np.argsort(along)]
    return [Stop(line[0], int(ends[0])), *inner, Stop(line[-1], int(ends[1]))]


def _is_on_left_of(line: Path, point: Point) -> bool:
    """A point on the line counts as north of it, or west, so that cables side by side step the same way."""
    geometry = shapely.LineString(line)
    along = geometry.project(shapely.Point(point))
    behind, foot, ahead = shapely.get_coordinates(
        shapely.line_interpolate_point(
            geometry, [max(0, along - _TANGENT_LENGTH), along, along + _TANGENT_LENGTH]
        )
    )
    normal = unit_normal(tuple(behind), tuple(ahead))
    height = float(normal @ (point - foot))
    return height > 0 if abs(height) > TOUCH else float(normal @ _NORTH_BY_WEST) > 0


def _leaves_to_left(stops: list[Stop], place: int, towards: Stop) -> bool:
    return is_left([stop.point for stop in stops[place - 1 : place + 2]], 1, towards.point)


def _shared_stretches(first: list[Stop], second: list[Stop]) -> Iterator[list[tuple[int, int]]]:
    """Each run of stops that both lines have, as pairs of places."""
    place_in_second = {stop: place for place, stop in enumerate(second)}
    stretch: list[tuple[int, int]] = []
    for place, stop in enumerate(first):
        other_place = place_in_second.get(stop)
        if stretch and (other_place is None or abs(other_place - stretch[-1][1]) != 1):
            yield stretch
            stretch = []
        if other_place is not None:
            stretch.append((place, other_place))
    if stretch:
        yield stretch


def _negated(side: Side) -> Side:
    return not side if isinstance(side, bool) else (side[0], not side[1])


def _satisfy(clauses: list[Clause], usual_sides: Sides) -> Sides | None:
    """Backtracking. The shortest clause comes first, so that forced sides are set before any is chosen."""
    waiting: list[tuple[list[tuple[Literal, ...]], Sides]] = [([clause.literals for clause in clauses], {})]
    while waiting:
        open_clauses, sides = waiting.pop()
        if not open_clauses:
            return sides
        choice = min(open_clauses, key=len)[0][0]
        for side in (not usual_sides[choice], usual_sides[choice]):  # the last is tried first
            rest = [
                tuple(literal for literal in literals if literal[0] != choice)
                for literals in open_clauses
                if (choice, side) not in literals
            ]
            if all(rest):
                waiting.append((rest, sides | {choice: side}))
    return None
