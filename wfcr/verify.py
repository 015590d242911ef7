"""Check a wfcr result against its certificate: python verify.py RESULT.json CERTIFICATE

This file stands alone, and computes with whole numbers and fractions only. It trusts nothing in the
certificate: every row's right-hand side is worked out here, from the problem that the result holds.
Every figure of the result is worked out again too, and a field that is not known here is rejected.

A *column* says that a turbine sends a load to a node on a cable; a load of 0 is a ring's tie. A layout has
one link from each turbine. An *auxiliary* variable counts something beside them, such as extra links into
a turbine. A *row* is an inequality "weights of the columns and variables >= rhs" that every layout of a node
keeps. For any duals >= 0, such a layout therefore costs at least

    the sum of dual * rhs  +  the sum over turbines of the least (cost - sum of dual * weight),

plus the least that its ties and auxiliaries can add in the same way. If forcing a column lifts that sum
to the cutoff, the column is struck out below this node. Each split has two children that together hold all
its layouts. So no layout costs less than the least of the cutoff and the leaves' bounds.

A blocked link crosses others on the way that the certificate states for it. So a bound holds for those ways,
but "infeasible" must be proved for any: then blocked links cross nothing and may pass close to any node.

Unless the problem lets cables run through nodes, each passes a node in its way on one side or the other. Some
sets of links leave no choice of sides without a crossing, and no layout holds such a set.

The parts, in order: reading fields; `Sea` and `Passes`, the geometry; `Farm`, loads, prices and rules; the
layout's check; the cuts' right-hand sides; `Proof`, the tree; and the result's claims.
"""

import heapq
import json
import math
import re
import sys
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import combinations, pairwise, product
from numbers import Rational
from typing import Any, NamedTuple, TypeAlias

Json: TypeAlias = Any  # a value of one of the two files, before it is checked
Number: TypeAlias = Any  # an int or a Fraction; as a limit, also infinite

FORMAT = 3
TOUCH = Fraction(1, 10**6)  # metres: a point so near a line lies on it. This is part of the problem
TOLERANCE = Fraction(1, 10**7)  # a result's figures are rounded, and may be off by this share
SLIP = Fraction(1, 10**6)  # by which a solver's values may miss a constraint of the user's
DIGITS = 10**18  # places along a line are rounded down to so many parts
PRICE_BITS = 128  # prices are rounded down to so many binary places
RESULT_FORMATS = (1, 2, 3, 4, 5)
MOST_CORNERS = 800  # longer outlines are followed only roughly, so their ways are not the shortest
MOST_COLUMNS = 32_000_000  # turbines, times nodes, times grades: what a list of duals is priced on
WIDEST_STEP = 5  # metres beside a node in a cable's way. This is part of the problem, as are the next two
STEP_SHARE = Fraction(2, 100)  # of the turbines' spacing, if that is less
CROWDED = 4  # steps: a node so near another is in nobody's way
KEPT = 2**17  # answers to questions of geometry
PARTS_OF_A_METRE = 10**15  # at least, in the unit of lengths
FIRST_FORMAT_WITH_STEPS = 5
USUAL_LIFETIME = 25  # years
HOURS_A_YEAR = 8760
WATTS_A_MEGAWATT = 10**6
PLAIN_TERM = 6  # fields; a further one says that it counts metres
SAMPLES = (382, 707)  # thousandths of a piece of a segment, at which its ground is looked at
# In times TOUCH:
TANGENT = 100  # an outline so near to a line lies along it
AS_SHORT = 10  # by so much a way may be longer than the shortest
NO_DETOUR = 20
CONTACT = 4  # outlines so near to each other meet

# The fields of each record. Those of NOT_COVERED may stand in a problem only with the values listed.
RESULT = "format status cost bound gap cost_parts links problem trace method options variables lost_energy"
OF_THE_RUN = {"seconds": Rational, "iterations": int, "seed": int, "interrupted": bool, "message": str}
OF_THE_RUN |= {"losses_voltage": Rational, "statistics": dict}
LINK = "from to load cable length cost path direct"
PROBLEM = (
    "format name crs voltage turbines substations turbine_names substation_names cables power ratings "
    "max_feeders max_load max_in_links topology max_link_length forbidden_links required_links losses "
    "outages fully_rated depths slack termination_price link_lengths clearance border obstacles "
    "obstacle_names balanced branch_price constraints min_feeders min_feeder_load through_nodes "
    "power_factor surveyed turbine_values min_turbines max_turbines min_spacing must_build"
)
CABLE = "capacity price max_usage name rating installation fixed_price"
ELECTRICAL = "resistance insulation_loss reactance capacitance voltage ampacity failure_rate"
LOSSES = "scenarios energy_price discount_rate lifetime value_per_watt"
NOT_COVERED: dict[str, tuple[Json, ...]] = {
    **dict.fromkeys(("steiner_points", "zones", "priced_lines"), (None, [])),
    **dict.fromkeys(("bends", "cheapest_ways", "crossing_price", "substation_prices"), (None, 0)),
    **dict.fromkeys(("raster", "max_substations", "max_cable_types", "fewest_units"), (None,)),
}

ROWS = {
    "clique": ("links",),
    "passing": ("links",),
    "set": ("turbines", "weights", "weights"),
    "star": ("turbine", "turbine or none", *["weights"] * 4),
    "blossom": ("turbines", "links"),
    "rule": ("text", "wholes", "sign"),
    "feeders": ("substation", "sign"),
    "load": ("substation",),
    "joined": ("turbine", "node"),
    "tied": ("turbine", "turbine", "whole"),
}
SPLITS = {
    **dict.fromkeys(("arc", "edge"), ("turbine", "node")),
    "feeders": ("substation", "whole"),
    "load": ("turbine", "whole"),
    "cables": ("turbine", "whole", "wholes"),
    "tie": ("turbine", "turbine", "whole"),
    "side": ("text", "wholes", "whole"),
    "balance": ("whole",),
}

Link = tuple[int, int]
Way = tuple[int, ...]  # the points that a cable runs through
Key = tuple[Json, ...]
Columns = dict[tuple[int, int], list[int]]  # for a turbine and a grade, the nodes that it may still go to
ChargesByEnds = dict[Json, list[list[int]]]  # by tail and head, of which None fits any
Facts = dict[Key, int]  # the right-hand side of each row that a rule or a split gives


class Column(NamedTuple):
    """A link with its load and its cable."""

    tail: int
    head: int
    load: int
    cable: int


class Term(NamedTuple):
    """One summand of a linear rule.

    ``weight`` for each link, each unit of load, or each tie that fits. None fits anything.
    """

    what: str
    tail: int | None = None
    head: int | None = None
    weight: Number = 1
    cable: int | None = None
    load: int | None = None

    def of_grade(self, load: int, cable: int) -> Number:
        """What the term counts of a link with this load and cable, wherever it is."""
        is_of_its_kind = (self.what == "tie") == (load == 0)
        if not (is_of_its_kind and self.cable in (None, cable) and self.load in (None, load)):
            return 0
        return self.weight * load if self.what == "load" else self.weight

    def of(self, tail: int, head: int, load: int, cable: int) -> Number:
        """What the term counts of this very link."""
        directions = [(tail, head), (head, tail)] if load == 0 else [(tail, head)]
        fits = any(self.tail in (None, start) and self.head in (None, end) for start, end in directions)
        return self.of_grade(load, cable) if fits else 0


class Rule(NamedTuple):
    """A linear rule: its terms and weighted auxiliaries lie between two limits."""

    terms: list[Term]
    lower: Number = -math.inf
    upper: Number = math.inf
    auxiliaries: Mapping[Key, Number] = {}


class Auxiliary(NamedTuple):
    """A variable beside the links, with its bounds and its price."""

    lower: Number
    upper: Number
    price: Number = 0
    is_whole: bool = True


class Rejected(Exception):
    """The result or its certificate fails a check."""


def require(condition: object, cause: str) -> None:
    """Reject the files unless the condition holds."""
    if not condition:
        raise Rejected(cause)


def record(value: Json, known: str | Iterable[str], what: str) -> dict[str, Json]:
    """A table of fields, of which all are known."""
    require(isinstance(value, dict), f"{what} is no table of fields")
    names = known.split() if isinstance(known, str) else known
    unknown = sorted(set(value) - set(names))
    require(not unknown, f"{what} has fields that are not known here: {', '.join(unknown)}")
    return dict(value)


def listing(value: Json, what: str, count: int | None = None) -> list[Json]:
    """A list, of this length if a count is given."""
    require(isinstance(value, list) and count in (None, len(value)), f"{what} is no list of the right length")
    return list(value)


def figure(value: Json, what: str, least: Number = 0) -> Fraction:
    """A problem may write a number as text."""
    is_text = isinstance(value, str) and re.fullmatch(r"\s*[+-]?[\d.]{1,40}([eE][+-]?\d{1,3})?\s*", value)
    is_number = isinstance(value, Rational) and not isinstance(value, bool)
    require((is_text or is_number) and Fraction(value) >= least, f"{what} is no number, or too small")
    return Fraction(value)


def whole(value: Json, what: str, least: Number = 0) -> int:
    """A whole number of at least ``least``."""
    require(figure(value, what, least).denominator == 1, f"{what} is no whole number")
    return int(Fraction(value))


def each(value: object, count: int, what: str) -> list[Json]:
    """One value for all, or one for each."""
    return listing(value, what, count) if isinstance(value, list) else [value] * count


def near(stated: object, true: Fraction, margin: Number = 0) -> bool:
    """Whether a stated figure is the true one, but for rounding."""
    error = abs(figure(stated, "a figure of the result", -math.inf) - true)
    return bool(error <= TOLERANCE * abs(true) + margin)


def less(value: Fraction, share: Fraction) -> Fraction:
    """A value, less a share of its size."""
    return value - share * abs(value)


def cables_of(problem: Mapping[str, Json]) -> list[dict[str, Json]]:
    """A cable is a table, or a list of its capacity, price and usage limit."""
    cables = []
    for place, entry in enumerate(listing(problem["cables"], "the cables")):
        if isinstance(entry, list) and len(entry) in (2, 3):
            entry = dict(zip(CABLE.split(), entry, strict=False))
        given = record(entry, f"{CABLE} {ELECTRICAL}", "a cable")
        cable = {
            key: figure(stated, f"a cable's {key}")
            for key, stated in given.items()
            if stated is not None and key != "name"
        }
        cables.append(cable | {"name": str(place if given.get("name") in (None, "") else given["name"])})
    return cables


def given_fields(value: object, known: str, what: str) -> dict[str, Json]:
    """The fields of a record that are not null."""
    return {key: stated for key, stated in record(value, known, what).items() if stated is not None}


def is_set(value: object, what: str) -> bool:
    """A field that is true, false or null."""
    require(value in (None, False, True), f"{what} is neither true nor false")
    return bool(value)


def outlines_of(problem: Mapping[str, Json]) -> list[list[list[Json]]]:
    """The rings of each obstacle, and then those of the border."""
    outlines = [*listing(problem.get("obstacles") or [], "the obstacles"), problem.get("border")]
    shapes = [listing(outline, "an outline") for outline in outlines if outline is not None]
    return [shape if isinstance(shape[0][0], list) else [shape] for shape in shapes]


def chooses_sites(problem: Mapping[str, Json]) -> bool:
    """Whether the problem's turbines are optional."""
    return any(problem.get(key) is not None for key in ("turbine_values", "min_turbines", "max_turbines"))


def uncovered(problem: Mapping[str, Json]) -> list[str]:
    """The problem's rules that this file does not know."""
    n = len(problem["turbines"])
    cables = cables_of(problem)
    size = "rating" if "rating" in cables[0] else "capacity"
    largest = max(
        cables, key=lambda cable: (cable.get("max_usage") != 0, cable.get(size, 0), "max_usage" not in cable)
    )
    is_plain = (
        len(set(each(problem.get("ratings" if size == "rating" else "power"), n, "the power"))) == 1
        and problem.get("max_load") is None
        and problem.get("max_in_links") not in (0, "0")
        and largest.get("max_usage", 2 * n) >= 2 * n
    )
    variables = (problem.get("constraints") or {}).get("variables", [])
    rows = (problem.get("constraints") or {}).get("rows", [])
    corners = sum(len(ring) for rings in outlines_of(problem) for ring in rings)
    special = {
        "cables with fixed prices": any(cable.get("fixed_price") for cable in cables),
        f"outlines of over {MOST_CORNERS} corners": corners > MOST_CORNERS,
        "constraints on metres of cable": any(
            len(term) > PLAIN_TERM for row in rows for term in row["terms"]
        ),
        "own variables without bounds (give each a lower and an upper one)": any(
            None in (variable.get("lower"), variable.get("upper")) for variable in variables
        ),
        "min feeders with unequal power, load or usage limits, or no in-links (give a number)": (
            spare_feeders(problem) is not None and not is_plain
        ),
    }
    others = [key.replace("_", " ") for key, idle in NOT_COVERED.items() if problem.get(key) not in idle]
    return others + [name for name, in_use in special.items() if in_use]


def spare_feeders(problem: Mapping[str, Json]) -> int | None:
    """The K of a feeder limit of min+K."""
    found = re.fullmatch(r"min(?:\+(\d{1,6}))?", str(problem.get("max_feeders")).replace(" ", ""))
    return int(found[1] or 0) if found else None


def point(value: object) -> tuple[Fraction, Fraction]:
    """Two exact coordinates."""
    x, y = (figure(coordinate, "a coordinate", -math.inf) for coordinate in listing(value, "a point", 2))
    return x, y


class Sea:
    """Which way each link takes, and which ways cross. Points are the nodes, then the outlines' corners.

    A blocked link takes the shortest way that bends only round corners and keeps the clearance. From a node
    outside the border it may run outside until it first enters. Lengths are whole, in 1/``unit`` metres.

    Points go by their numbers: a segment runs from a to b, and c is another point, or with d another segment.
    """

    def __init__(self, nodes: list[tuple[Fraction, Fraction]], problem: Mapping[str, Json]) -> None:
        self.optional_sites = range(len(problem["turbines"]) if chooses_sites(problem) else 0)
        shapes = [[[*map(point, ring)] for ring in rings] for rings in outlines_of(problem)]
        self.places = nodes + [place for rings in shapes for ring in rings for place in ring]
        self.unit = math.lcm(
            PARTS_OF_A_METRE, *(value.denominator for place in self.places for value in place)
        )
        self.points = [(int(x * self.unit), int(y * self.unit)) for x, y in self.places]
        self.number = {place: position for position, place in reversed(list(enumerate(self.places)))}
        self.nodes = range(len(nodes))
        self.touch = int(TOUCH * self.unit)
        self.clearance = (
            math.floor(figure(problem.get("clearance", 0), "the clearance") * self.unit) - self.touch
        )
        self.has_border = "border" in problem
        self.shapes: list[list[Link]] = []  # the edges of each
        self.corners: list[tuple[int, int, int]] = []  # that jut into the water, between their neighbours
        self.side = lru_cache(KEPT)(self._side)
        self.length = lru_cache(KEPT)(self._length)
        for position, rings in enumerate(shapes):
            self._add_shape(rings, is_border=self.has_border and position == len(shapes) - 1)
        self.edges = [edge for edges in self.shapes for edge in edges]
        self.leg = lru_cache(KEPT)(self._leg)
        self.shortest = cache(self._shortest)
        self.sight = cache(self._sight)
        self.is_outside = cache(self._is_outside)
        self._flanks = cache(self._find_flanks)
        self._by_distance = cache(lambda a: sorted((self.length(a, c), c) for c in self.nodes if c != a))

    def _add_shape(self, rings: list[list[tuple[Fraction, Fraction]]], is_border: bool) -> None:
        self.shapes.append([])
        for hole, places in enumerate(rings):
            vertices = [self.number[place] for place in places]
            ring = [vertex for vertex, after in pairwise(vertices + vertices[:1]) if vertex != after]
            require(len(set(ring)) == len(ring) > 2, "an outline has too few corners, or meets itself")
            edges = list(pairwise(ring + ring[:1]))
            self.shapes[-1] += edges
            turn = sum(self.area(ring[0], *edge) for edge in edges)
            if bool(hole) != is_border:  # the water lies inside this ring
                turn = -turn
            for (before, vertex), (_, after) in pairwise(edges + edges[:1]):
                if self.area(before, vertex, after) * turn > 0:
                    self.corners.append((before, vertex, after))
        # Where a hole touches another ring, a way may bend in any direction.
        if len(rings) > 1:
            for vertex, after in self.shapes[-1]:
                if sum(self.is_near(*edge, vertex, CONTACT * self.touch) for edge in self.shapes[-1]) > 2:
                    self.corners.append((after, vertex, after))

    def number_of(self, place: tuple[Fraction, Fraction]) -> int:
        """A point that is no node or corner gets a new number."""
        if place not in self.number:
            self.number[place] = len(self.points)
            self.points.append((round(place[0] * self.unit), round(place[1] * self.unit)))
        return self.number[place]

    def has_room(self, before: int, node: int, to_left: int) -> bool:
        """Whether a cable that comes from ``before`` may lie so far to the left of a node."""
        before_x, before_y = self.points[before]
        x, y = self.points[node]
        length = self.length(before, node)
        beside_x = x + to_left * (before_y - y) // length
        beside_y = y + to_left * (x - before_x) // length
        return self._ground(beside_x, beside_y) == "I"

    def square(self, a: int, b: int) -> int:
        """The squared distance of two points."""
        ax, ay = self.points[a]
        bx, by = self.points[b]
        return (bx - ax) ** 2 + (by - ay) ** 2

    def area(self, a: int, b: int, c: int) -> int:
        """Twice the triangle's area; positive if c lies to the left of the way from a to b."""
        ax, ay = self.points[a]
        bx, by = self.points[b]
        cx, cy = self.points[c]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    def _length(self, a: int, b: int) -> int:
        return math.isqrt(self.square(a, b))

    def _side(self, a: int, b: int, c: int) -> int:
        area = self.area(a, b, c)
        if abs(area) <= self.touch * self.length(a, b):
            return 0
        return 1 if area > 0 else -1

    def is_near(self, a: int, b: int, c: int, distance: int) -> bool:
        """Whether the point c lies within that distance of the segment from a to b."""
        if abs(self.area(a, b, c)) >= distance * self.length(a, b):
            return False
        from_a = self.square(a, c)
        from_b = self.square(b, c)
        return abs(from_a - from_b) <= self.square(a, b) or min(from_a, from_b) < distance**2

    def _holds(self, edges: list[Link], x: int, y: int) -> bool:
        is_inside = False
        for c, d in edges:
            cx, cy = self.points[c]
            dx, dy = self.points[d]
            if (cy > y) != (dy > y):
                is_inside ^= ((dx - cx) * (y - cy) > (dy - cy) * (x - cx)) == (dy > cy)
        return is_inside

    def _is_outside(self, a: int) -> bool:
        if not self.has_border or self._holds(self.shapes[-1], *self.points[a]):
            return False
        return not any(self.is_near(c, d, a, 2 * self.touch) for c, d in self.shapes[-1])

    def _ground(self, x: int, y: int) -> str:
        """X in an obstacle, O outside the border, and else I."""
        obstacles = self.shapes[:-1] if self.has_border else self.shapes
        if any(self._holds(edges, x, y) for edges in obstacles):
            return "X"
        return "I" if not self.has_border or self._holds(self.shapes[-1], x, y) else "O"

    def _ground_between(self, left: tuple[int, int], right: tuple[int, int]) -> str:
        """A cable may lie on either side of an outline, but not between an obstacle and the border."""
        if (first := self._ground(*left)) == "I":
            return first
        sides = {first, self._ground(*right)}
        if sides == {"O", "X"} and any(self._holds(self.shapes[-1], *place) for place in (left, right)):
            return "X"
        return min(sides)

    def _find_flanks(self, a: int) -> tuple[int, int]:
        """A bit for each edge that the point is left of, and one for each that it is right of."""
        sides = [self._side(c, d, a) for c, d in self.edges]
        left, right = (sum(1 << bit for bit, side in enumerate(sides) if side == sign) for sign in (1, -1))
        return left, right

    def _leg(self, a: int, b: int) -> str:
        """The ground under a segment, piece by piece. A cable may touch an outline.

        To touch the border from outside is to enter it.
        """
        left, right = self._flanks(a)
        other_left, other_right = self._flanks(b)
        met = ~(left & other_left | right & other_right) & (1 << len(self.edges)) - 1
        cuts = set()  # where the ground may change, in parts of the segment
        while met:
            c, d = self.edges[(met & -met).bit_length() - 1]
            met &= met - 1
            if self.side(a, b, c) * self.side(a, b, d) <= 0 and self.area(c, d, a) != self.area(c, d, b):
                place = DIGITS * self.area(c, d, a) // (self.area(c, d, a) - self.area(c, d, b))
                cuts.add(min(max(place, 0), DIGITS))
            cuts |= self._places_on(a, b, (c, d))
        has_outer_end = self.is_outside(a) or self.is_outside(b)
        touched = self._places_on(a, b, (c for c, _ in self.shapes[-1])) if has_outer_end else set()
        ground = "O" if self.is_outside(a) else "I"
        length = self.length(a, b)
        ax, ay = self.points[a]
        bx, by = self.points[b]
        across = 2 * self.touch * (ay - by) // length
        up = 2 * self.touch * (bx - ax) // length
        if cuts or touched:
            for begin, end in pairwise(sorted({0, DIGITS, *cuts, *touched})):
                if begin in touched:
                    ground += "I"
                if (end - begin) * length > CONTACT * self.touch * DIGITS:
                    for share in SAMPLES:
                        along = begin + (end - begin) * share // 1000
                        x = ax + (bx - ax) * along // DIGITS
                        y = ay + (by - ay) * along // DIGITS
                        ground += self._ground_between((x + across, y + up), (x - across, y - up))
                        if ground[-1] == "X" or (ground[-1] == "O" and not has_outer_end):
                            return "X"
        return ground + ("O" if self.is_outside(b) else "I")

    def _places_on(self, a: int, b: int, corners: Iterable[int]) -> set[int]:
        """Where the segment touches these corners."""
        span = self.square(a, b)
        places = (
            DIGITS * (span + self.square(a, c) - self.square(b, c)) // (2 * span)
            for c in corners
            if self.is_near(a, b, c, 2 * self.touch)
        )
        return {min(max(place, 0), DIGITS) for place in places}

    def is_clear(self, way: Way) -> bool:
        """Whether a way avoids the obstacles, and is outside the border only at its ends."""
        if not self.edges:
            return True
        return bool(re.fullmatch("O*I*O*", "".join(self.leg(a, b) for a, b in pairwise(way))))

    def passed(self, a: int, b: int) -> Iterable[int]:
        """The nodes but a that the segment comes too close to."""
        reach = self.length(a, b) + self.clearance
        if self.clearance > 0:
            for distance, c in self._by_distance(a):
                if distance > reach:
                    return
                if self.is_near(a, b, c, self.clearance):
                    yield c

    def keeps_clear(self, way: Way) -> bool:
        """A straight way may pass a site that can be empty."""
        spared = {way[0], way[-1], *(self.optional_sites if len(way) == 2 else ())}
        return all(c in spared for a, b in pairwise(way) for c in self.passed(a, b))

    def _is_tangent(self, corner: tuple[int, int, int], other: int) -> bool:
        before, vertex, after = corner
        heights = [(self.area(vertex, arm, other), self.length(vertex, arm)) for arm in (before, after)]
        is_along = any(abs(area) <= TANGENT * self.touch * length for area, length in heights)
        return (
            is_along
            or heights[0][0] * heights[1][0] >= 0
            or self.is_outside(vertex)
            or self.is_outside(other)
        )

    def _sight(self, a: int) -> list[tuple[int, bool, str, frozenset[int]]]:
        """The legs from a point: their end, whether a way may bend there, their ground, what they pass."""
        corners_here = [corner for corner in self.corners if corner[1] == a]
        ends = [(corner[1], True) for corner in self.corners if self._is_tangent(corner, a)]
        if corners_here:
            ends += [(b, False) for b in self.nodes]
        if a not in self.nodes:
            ends = [end for end in ends if any(self._is_tangent(corner, end[0]) for corner in corners_here)]
        return [
            (b, bends, self.leg(a, b), frozenset(self.passed(a, b)))
            for b, bends in ends
            if self.length(a, b) > self.touch and "X" not in self.leg(a, b)
        ]

    def _shortest(self, source: int) -> dict[int, int]:
        """The length of the way to each node. A way that has passed close to a node can only end there."""
        found: dict[int, int] = {}
        waiting = [(0, source, "", frozenset[int]())]
        seen = set()
        while waiting:
            length, a, ground, passed = heapq.heappop(waiting)
            if (a, ground, passed) not in seen:
                seen.add((a, ground, passed))
                for b, bends, leg, close in self.sight(a):
                    onward = extended(ground, leg)
                    close = (passed | close) - {source}
                    if onward and bends and len(close) < 2:
                        heapq.heappush(waiting, (length + self.length(a, b), b, onward, close))
                    elif onward and not bends and close <= {b}:
                        found[b] = min(length + self.length(a, b), found.get(b, length + self.length(a, b)))
        return found

    def distance(self, a: int, b: int) -> int | None:
        """None if the link has no way."""
        if not self.edges and self.clearance <= 0:
            return self._length(a, b)
        if self.is_clear((a, b)):
            return self.length(a, b) if self.keeps_clear((a, b)) else None
        return self.shortest(a).get(b)

    def is_way(self, way: Way) -> bool:
        """Whether it is the one that its link takes, or just as short."""
        least = self.distance(*sorted((way[0], way[-1])))
        if least is None or not all(self.length(a, b) for a, b in pairwise(way)):
            return False
        is_short = sum(self.length(a, b) for a, b in pairwise(way)) <= least + AS_SHORT * self.touch
        is_taut = all(self._needs_bend(way, place) for place in range(1, len(way) - 1))
        return is_short and is_taut and self.is_clear(way) and self.keeps_clear(way)

    def _needs_bend(self, way: Way, place: int) -> bool:
        """A slight bend adds almost no length, yet it can change what a cable crosses."""
        before, bend, after = way[place - 1 : place + 2]
        if before == after or self.is_clear((way[0], way[-1])):
            return False
        if self.is_near(before, after, bend, self.touch):
            return True
        if not any(corner[1] == bend for corner in self.corners):
            return False
        shorter = way[:place] + way[place + 1 :]
        detour = self.length(before, bend) + self.length(bend, after) - self.length(before, after)
        if detour <= NO_DETOUR * self.touch and self.is_clear(shorter) and self.keeps_clear(shorter):
            return False
        is_diverted = self.clearance > 0 or self.is_outside(way[0]) or self.is_outside(way[-1])
        return is_diverted or self._wraps(before, bend, after)

    def _wraps(self, before: int, bend: int, after: int) -> bool:
        """Whether an outline lies inside the bend, so that it can't be pulled straighter."""
        inwards = 1 if self.area(before, bend, after) > 0 else -1
        return any(
            self.side(before, bend, arm) != -inwards and self.side(bend, after, arm) != -inwards
            for edge in self.edges
            for corner, arm in (edge, edge[::-1])
            if self.length(bend, corner) <= CONTACT * self.touch
        )

    def any_cross(self, ways: Sequence[Way]) -> bool:
        """Only ways whose boxes meet are compared."""
        boxes = []
        for way in ways:
            xs, ys = zip(*(self.points[vertex] for vertex in way), strict=True)
            boxes.append(
                (min(xs) - self.touch, max(xs) + self.touch, min(ys) - self.touch, max(ys) + self.touch, way)
            )
        boxes.sort()
        for place, (_, east, south, north, way) in enumerate(boxes):
            for other_west, _, other_south, other_north, other in boxes[place + 1 :]:
                if other_west > east:
                    break
                if other_south <= north and other_north >= south and self.cross(way, other):
                    return True
        return False

    def cross(self, first: Way, second: Way) -> bool:
        """In the open, or by meeting on one side of each other and parting on the other."""
        side = self.side
        for (a, b), (c, d) in product(pairwise(first), pairwise(second)):
            if side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0:
                return True
        if len(first) == len(second) == 2:
            return False
        refined = self._with_contacts(first, second)
        other = self._with_contacts(second, first)
        shared = {position: other.index(vertex) for position, vertex in enumerate(refined) if vertex in other}
        while shared:
            begin = end = min(shared)
            step = -1 if shared.get(begin + 1) == shared[begin] - 1 else 1
            while shared.get(end + 1) == shared[end] + step:
                end += 1
            arms = shared[begin] - step, shared[end] + step
            if begin > 0 and end < len(refined) - 1 and all(0 <= arm < len(other) for arm in arms):
                comes = self.is_left(refined[begin - 1 : begin + 2], other[arms[0]])
                if comes != self.is_left(refined[end - 1 : end + 2], other[arms[1]]):
                    return True
            shared = {
                position: other_position for position, other_position in shared.items() if position > end
            }
        return False

    def _with_contacts(self, way: Way, other: Way) -> list[int]:
        refined = [way[0]]
        for a, b in pairwise(way):
            on_it = [
                c
                for c in other
                if c not in (a, b) and not self.side(a, b, c) and self.is_near(a, b, c, self.touch)
            ]
            refined += [*sorted(on_it, key=partial(self.square, a)), b]
        return refined

    def is_left(self, bend: Sequence[int], c: int) -> bool:
        """Whether a point lies to the left of a bend of three points."""
        flanks = self.area(bend[0], bend[1], c) > 0, self.area(bend[1], bend[2], c) > 0
        return all(flanks) if self.area(*bend) > 0 else any(flanks)


Choice = tuple[int, int]  # a way's place in a list, and a node that it passes
Literal = tuple[Choice, bool]  # holds if "the node is on the way's left" has this value


class Passes:
    """Whether some ways can each pass the nodes within a ``step`` on one side, and not cross there."""

    def __init__(self, sea: Sea, turbine_count: int, ways: Sequence[Way], step: int) -> None:
        self.sea = sea
        self.step = step
        self.built = {*range(turbine_count), *(way[0] for way in ways), *(way[-1] for way in ways)}
        self.stops = [self._stops(way) for way in ways]
        self.choices = {
            (place, stop)
            for place, stops in enumerate(self.stops)
            for stop in stops[1:-1]
            if stop in sea.nodes
        }
        self.clauses: list[list[Literal]] = []  # of each, one literal must hold
        for place, node in self.choices:
            before = self.stops[place][self.stops[place].index(node) - 1]
            on_left, on_right = (sea.has_room(before, node, offset) for offset in (step, -step))
            if on_left != on_right:
                self.clauses.append([((place, node), on_right)])
        for first, second in combinations(range(len(ways)), 2):
            shared = set(self.stops[first]) & set(self.stops[second])
            is_passed = any((place, stop) in self.choices for place in (first, second) for stop in shared)
            if is_passed and not sea.cross(ways[first], ways[second]):
                for stretch in self._stretches(self.stops[first], self.stops[second]):
                    self._keep_order(first, second, stretch)

    def are_possible(self) -> bool:
        """Whether some choice of sides keeps every clause."""
        waiting = [self.clauses]
        while waiting:
            clauses = waiting.pop()
            if not clauses:
                return True
            choice, side = min(clauses, key=len)[0]
            for taken in (not side, side):
                unmet = [clause for clause in clauses if (choice, taken) not in clause]
                rest = [[literal for literal in clause if literal[0] != choice] for clause in unmet]
                if all(rest):
                    waiting.append(rest)
        return False

    def _stops(self, way: Way) -> list[int]:
        """The way's points, with the nodes that it passes in place of any bend beside them."""
        sea = self.sea
        stops = [way[0]]
        for a, b in pairwise(way):
            near = [node for node in self.built - {*way, *stops} if sea.is_near(a, b, node, self.step)]
            stops += sorted(filter(self._stands_free, near), key=partial(sea.square, a))
            stops.append(b)
        passed = set(stops) - set(way)
        beside = {bend for bend in way[1:-1] for node in passed if sea.length(bend, node) <= self.step}
        return [stop for stop in stops if stop not in beside]

    def _stands_free(self, node: int) -> bool:
        return all(self.sea.length(node, other) >= CROWDED * self.step for other in self.built - {node})

    @staticmethod
    def _stretches(first: list[int], second: list[int]) -> list[list[tuple[int, int]]]:
        """Each run of stops that both have, as pairs of places."""
        stretches: list[list[tuple[int, int]]] = []
        shared = [(place, second.index(stop)) for place, stop in enumerate(first) if stop in second]
        for place, other in shared:
            if stretches and stretches[-1][-1] in ((place - 1, other - 1), (place - 1, other + 1)):
                stretches[-1].append((place, other))
            else:
                stretches.append([(place, other)])
        return stretches

    def _keep_order(self, first: int, second: int, stretch: list[tuple[int, int]]) -> None:
        """Along a stretch, the second way stays on one ``side`` of the first, which stays on one of it."""
        side: Literal | bool | None
        back: Literal | bool | None
        if len(stretch) == 1:
            side = self._side_at_touch(first, second, *stretch[0])
            back = self._side_at_touch(second, first, *stretch[0][::-1])
        else:
            onward = stretch[1][1] - stretch[0][1]
            at_start = self._side_at_parting(first, second, stretch[0], -1, -onward)
            at_end = self._side_at_parting(first, second, stretch[-1], 1, onward)
            side = at_end if at_start is None else at_start
            back = side if onward < 0 or side is None else negated(side)
            if at_start is not None and at_end is not None:
                self._require(at_start, negated(at_end))
                self._require(negated(at_start), at_end)
        for node in (self.stops[first][place] for place, _ in stretch):
            if side is not None and back is not None and {(first, node), (second, node)} <= self.choices:
                # The node can't lie beyond each of them, seen from the other.
                for is_left, is_back_left in product((False, True), repeat=2):
                    self._require(
                        negated(side) if is_left else side,
                        negated(back) if is_back_left else back,
                        ((first, node), is_left),
                        ((second, node), is_back_left),
                    )

    def _side_at_touch(self, first: int, second: int, place: int, other_place: int) -> bool | None:
        stops = self.stops[first]
        others = self.stops[second]
        if (first, stops[place]) not in self.choices:
            return None
        is_left = self.sea.is_left(
            stops[place - 1 : place + 2], others[other_place - 1 if other_place else 1]
        )
        if other_place in (0, len(others) - 1):  # the second is one of the node's own cables
            self._require(((first, stops[place]), is_left))
        return is_left

    def _side_at_parting(
        self, first: int, second: int, places: tuple[int, int], away: int, other_away: int
    ) -> Literal | bool | None:
        stops = self.stops[first]
        others = self.stops[second]
        place, other_place = places
        first_goes_on = 0 <= place + away < len(stops)
        second_goes_on = 0 <= other_place + other_away < len(others)
        if first_goes_on and second_goes_on:
            return self.sea.is_left(stops[place - 1 : place + 2], others[other_place + other_away])
        if first_goes_on and (first, stops[place]) in self.choices:
            return (first, stops[place]), True
        if second_goes_on and (second, stops[place]) in self.choices:
            return (second, stops[place]), away != other_away
        return None

    def _require(self, *options: Literal | bool) -> None:
        literals = [option for option in options if not isinstance(option, bool)]
        if literals and True not in options:
            self.clauses.append(literals)


def negated(option: Literal | bool) -> Literal | bool:
    """The opposite of a literal, or of a truth value."""
    return not option if isinstance(option, bool) else (option[0], not option[1])


@cache
def extended(ground: str, leg: str) -> str:
    """A way's ground with each run as one letter; empty if it enters the border a second time."""
    runs = re.sub(r"(.)\1+", r"\1", ground + leg)
    return runs if re.fullmatch("O?I?O?", runs) else ""


def present_value(terms: Mapping[str, Json]) -> Fraction:
    """What a watt is worth that is lost all through the farm's life."""
    require(("value_per_watt" in terms) != ("energy_price" in terms), "energy needs one price")
    if "value_per_watt" in terms:
        return figure(terms["value_per_watt"], "the value per watt")
    stated = terms["energy_price"]
    schedule = stated if isinstance(stated, list) else [stated]
    prices = [figure(price, "an energy price") for price in schedule]
    growth = 1 + figure(terms.get("discount_rate", "0.08"), "the discount rate")
    years = range(whole(terms.get("lifetime", USUAL_LIFETIME), "the lifetime", 1))
    of_a_kwh_a_year = sum(prices[min(year, len(prices) - 1)] / growth ** (year + 1) for year in years)
    return of_a_kwh_a_year * Fraction(HOURS_A_YEAR, 1000)


def scenarios_of(terms: Mapping[str, Json]) -> list[list[Fraction]]:
    """Each state of the wind, as its probability and its current."""
    rows = listing(terms["scenarios"], "the scenarios")
    return [[figure(stated, "a scenario") for stated in listing(row, "a scenario", 2)] for row in rows]


class Farm:
    """The problem. Nodes are numbered turbines first, and None stands for all substations together.

    A *grade* is a load with a cable that may carry it.
    """

    def __init__(self, stored: object) -> None:
        given = record(stored, [*PROBLEM.split(), *NOT_COVERED], "the problem")
        require(given["format"] in RESULT_FORMATS, "the problem's format is not known here")
        require(not uncovered(given), f"a certificate can't cover: {', '.join(uncovered(given))}")
        problem = {key: value for key, value in given.items() if value is not None}
        topology = problem.get("topology", "branched")
        require(topology in ("branched", "radial", "ring"), "the topology is not known here")
        self.is_ring = topology == "ring"
        self.may_cross = "crossing_price" in problem
        self._read_nodes(problem)
        self._read_steps(problem)
        self._read_loads(problem)
        self._read_sites(problem)
        self._read_energy(problem)
        self._read_lengths(problem)
        self.most_in = whole(problem.get("max_in_links", self.n), "the limit of in-links")
        self.most_in = min(self.most_in, self.n if topology == "branched" else 1)
        self.is_balanced = is_set(problem.get("balanced"), "balanced")
        self.branch_price = figure(problem.get("branch_price", 0), "the branch price")
        self.forbidden = set(map(tuple, self._pairs(problem.get("forbidden_links", []))))
        self.required = self._pairs(problem.get("required_links", []))
        self.facts = self._limits(problem)
        self._read_floors(problem)
        self._read_constraints(problem.get("constraints", {}))
        loads = [0, *self.loads] if self.is_ring else self.loads
        self.grades = [(load, cable) for load in loads for cable in self._worth_laying(load)]
        self.rule = cache(self._rule)

    def _read_nodes(self, problem: Mapping[str, Json]) -> None:
        places = list[tuple[Fraction, Fraction]]()
        names = list[str]()
        for kind in ("turbine", "substation"):
            points = listing(problem[f"{kind}s"], f"the {kind}s")
            if len(points) == 2 and not isinstance(points[0], list):
                points = [points]
            numbers = list(range(len(names), len(names) + len(points)))
            names += map(
                str, listing(problem.get(f"{kind}_names", numbers), f"the {kind} names", len(points))
            )
            self.substations = range(len(places), len(names))
            places += map(point, points)
        self.n = self.substations.start
        self.number = {name: node for node, name in enumerate(names)}
        require(len(self.number) == len(names), "the nodes' names repeat")
        require(len(set(places)) == len(names) > self.n > 0, "nodes coincide, or a kind of node is missing")
        in_degrees = "crs" in problem and all(abs(x) <= 360 and abs(y) <= 90 for x, y in places)
        require(not in_degrees, "the coordinates may be degrees, and a certificate needs metres")
        for key in {"name", "crs", "obstacle_names"} & problem.keys():
            texts = problem[key] if key == "obstacle_names" else [problem[key]]
            require(all(isinstance(text, str) for text in texts), f"the problem's {key} is no text")
        self.sea = Sea(places, problem)
        self.sea_without_clearance = cache(lambda: Sea(places, {**problem, "clearance": 0}))

    def _read_steps(self, problem: Mapping[str, Json]) -> None:
        """``step`` is in the sea's unit, and 0 if cables don't step beside nodes."""
        through_nodes = is_set(
            problem.get("through_nodes", problem["format"] < FIRST_FORMAT_WITH_STEPS), "through_nodes"
        )
        extent = max(max(axis) - min(axis) for axis in zip(*self.sea.places[: self.n], strict=True))
        metres = min(WIDEST_STEP, STEP_SHARE * extent / math.isqrt(self.n))
        has_clearance = self.sea.clearance > self.sea.touch
        self.step = 0 if through_nodes or has_clearance else math.floor(metres * self.sea.unit)
        figure(problem.get("power_factor", 1), "the power factor", TOUCH)
        self.surveyed = [figure(side, "a side", -math.inf) for side in problem.get("surveyed", ())]

    def can_pass(self, ways: Sequence[Way]) -> bool:
        """Whether these ways can be laid together without a crossing at a node."""
        sure_turbines = 0 if self.chooses_sites else self.n
        return (
            not self.step or self.may_cross or Passes(self.sea, sure_turbines, ways, self.step).are_possible()
        )

    def is_surveyed(self, way: Way) -> bool:
        """Whether it stays where the problem knows all obstacles."""
        west, south, east, north = self.surveyed or (-math.inf, -math.inf, math.inf, math.inf)
        return all(
            west <= x <= east and south <= y <= north for x, y in (self.sea.places[vertex] for vertex in way)
        )

    def _read_loads(self, problem: Mapping[str, Json]) -> None:
        cables = cables_of(problem)
        self.cables = cables
        self.cable_numbers = {cable["name"]: place for place, cable in enumerate(cables)}
        require(len(self.cable_numbers) == len(cables), "the cables' names repeat")
        figure(problem.get("voltage", 1), "the voltage", TOUCH)
        self.ratings = [
            figure(rating, "a rating", TOUCH)
            for rating in each(problem.get("ratings", 1), self.n, "the ratings")
        ]
        self.power = [
            whole(power, "a turbine's power", 1)
            for power in each(problem.get("power", 1), self.n, "the power")
        ]
        self.load_unit = Fraction(1)
        in_megawatts = "rating" in cables[0]
        is_alike = all(("rating" in cable) == in_megawatts != ("capacity" in cable) for cable in cables)
        has_units = not in_megawatts or ("ratings" in problem and "power" not in problem)
        require(is_alike and has_units, "cables and turbines are not rated in one unit")
        if in_megawatts:
            watts = (max(1, round(rating * WATTS_A_MEGAWATT)) for rating in self.ratings)
            self.load_unit = Fraction(math.gcd(*watts), WATTS_A_MEGAWATT)
            self.power = [round(rating / self.load_unit) for rating in self.ratings]
        self.total = sum(self.power)
        self.usage = [whole(cable.get("max_usage", 2 * self.n), "a usage limit") for cable in cables]
        sizes = [
            self._units(cable["rating"])
            if in_megawatts
            else whole(cable["capacity"], "a cable's capacity", 1)
            for cable in cables
        ]
        sizes = [size if limit else 0 for size, limit in zip(sizes, self.usage, strict=True)]
        self.is_fully_rated = is_set(problem.get("fully_rated"), "fully_rated")
        # In a fully rated ring each link has room for another string, of half the largest cable.
        string = min(self.total, max(sizes) // 2) if self.is_fully_rated else 0
        self.may_tie = [
            limit >= self.n and size >= string for size, limit in zip(sizes, self.usage, strict=True)
        ]
        if self.is_fully_rated:
            sizes = [string if size >= self.total else min(size - string, string) for size in sizes]
        self.sizes = sizes
        self.capacity = min(self.total, max(sizes))
        sums = {0}
        for power in self.power:
            sums |= {load + power for load in sums if load + power <= self.capacity}
        self.loads = sorted(sums - {0})

    def _read_sites(self, problem: Mapping[str, Json]) -> None:
        """``preferred`` is the best-earning set of sites, and ``margin`` the value at its edge."""
        self.chooses_sites = chooses_sites(problem)
        self.nowhere = len(self.sea.nodes)  # an empty site links to it, and no rule counts that link
        values = each(problem.get("turbine_values", 0), self.n, "the turbines' values")
        self.values = [figure(value, "a turbine's value", -math.inf) for value in values]
        self.most_built = whole(problem.get("max_turbines", self.n), "max_turbines", 1)
        usual_fewest = 1 if "turbine_values" in problem else self.most_built
        self.fewest_built = whole(problem.get("min_turbines", usual_fewest), "min_turbines", 1)
        require(self.fewest_built <= self.most_built <= self.n, "the counts of turbines contradict the farm")
        self.spacing = figure(problem.get("min_spacing", 0), "min_spacing")
        self.needed = {
            self.number[str(name)] for name in listing(problem.get("must_build", []), "must_build")
        }
        earning = sum(value > 0 for value in self.values)
        best_count = min(max(earning, self.fewest_built), self.most_built)
        best_first = sorted(range(self.n), key=lambda site: -self.values[site])
        self.preferred = set(best_first[:best_count])
        best_left_out = max([Fraction(), *(self.values[site] for site in best_first[best_count:])])
        self.margin = best_left_out or min([Fraction(), *(self.values[site] for site in self.preferred)])

    def are_near(self, first: int, second: int) -> bool:
        """Whether two sites can't both be built."""
        is_within = math.dist(self.sea.places[first], self.sea.places[second]) < self.spacing + 1
        reach = (self.spacing - TOUCH) * self.sea.unit
        return is_within and first != second and reach > 0 and self.sea.square(first, second) < reach**2

    def _rivals(self, first: int, second: int) -> set[int]:
        """Two sites and those in a disc round their middle, if one at most can be built; else none."""
        places = self.sea.places
        middle = [(one + other) / 2 for one, other in zip(places[first], places[second], strict=True)]
        radius = self.spacing / 2 - TOUCH
        group = {first, second, *(site for site in range(self.n) if math.dist(places[site], middle) < radius)}
        if all(self.are_near(*pair) for pair in combinations(group, 2)):
            return group
        return set()

    def _site_rule(self, name: str, key: Sequence[int]) -> Rule | None:
        """As `_rule`, for a choice of turbines. A site is built if a link leaves it."""
        if name == "turbine_count":
            return Rule([Term("link")], self.fewest_built, self.most_built)
        if name == "best_count" and self.margin:
            difference: dict[Key, Number] = {("count_difference",): 1 if self.margin > 0 else -1}
            return Rule([Term("link")], len(self.preferred), len(self.preferred), difference)
        if not key or not all(0 <= site < self.n for site in key):
            return None
        first = key[0]
        last = key[-1]
        if name == "best_site":
            best = int(first in self.preferred)
            return Rule([Term("link", first)], best, best, {("site_difference", first): 1 if best else -1})
        if name == "must_build" and first in self.needed:
            return Rule([Term("link", first)], 1)
        if name == "ring" and self.is_ring:
            return Rule([Term("link", head=first), Term("tie", first), Term("link", first, weight=-1)], 0, 0)
        if name == "spacing" and (group := self._rivals(first, last)):
            return Rule([Term("link", site) for site in group], upper=1)
        if name == "rivals" and len(key) == 4:  # one cable at most joins two groups, if the second is built
            group = self._rivals(*key[:2])
            others = self._rivals(*key[2:])
            if group and others and group.isdisjoint(others):
                links = [term for ends in product(group, others) for term in between(*ends)]
                return Rule([*links, *(Term("link", site, weight=-1) for site in others)], upper=0)
        if name in ("link_clearance", "tie_clearance") and first != last:
            straight = [
                head for head in self.sea.nodes if head not in key and self.sea.is_clear((first, head))
            ]
            what = name.removesuffix("_clearance")
            terms = [Term(what, first, head) for head in straight if last in self.sea.passed(first, head)]
            return Rule([*terms, Term("link", last)], upper=1)
        return None

    def _units(self, value: Fraction) -> int:
        return math.floor(value / self.load_unit + TOUCH)

    def _read_energy(self, problem: Mapping[str, Json]) -> None:
        """``wind`` has each probability with the MW of a unit of load; ``worth`` is that of a MWh a year."""
        losses = given_fields(problem.get("losses", {}), LOSSES, "losses")
        self.watt = Fraction()
        self.square_current = Fraction()
        self.worth = Fraction()
        if "losses" in problem:
            self.watt = present_value(losses)
            mean_square = sum(probability * amperes**2 for probability, amperes in scenarios_of(losses))
            self.square_current = mean_square / Fraction(max(self.power) ** 2)
        self.wind: list[list[Fraction]] = []
        self.down = [Fraction()] * len(self.cables)  # the hours a year for which a metre of each is out
        self.megawatts = max(self.ratings) / max(self.power)
        if "outages" in problem:
            outages = given_fields(
                problem["outages"], f"{LOSSES} failure_rate repair_hours capacity_factor", "outages"
            )
            require("ratings" in problem, "outages need the turbines' ratings")
            if "capacity_factor" in outages:
                share = figure(outages["capacity_factor"], "the capacity factor")
                states = [[2 * share * (1 - share), Fraction(1)], [share**2, Fraction(2)]]
            else:
                states = scenarios_of(outages if "scenarios" in outages else losses)
            strongest = max(output for _, output in states) or 1
            self.wind = [[probability, self.megawatts * output / strongest] for probability, output in states]
            money = outages if outages.keys() & {"energy_price", "value_per_watt"} else losses
            self.worth = present_value(money) * WATTS_A_MEGAWATT / HOURS_A_YEAR
            rate, hours = (figure(outages[key], key) for key in ("failure_rate", "repair_hours"))
            self.down = [cable.get("failure_rate", rate) * hours / 1000 for cable in self.cables]

    def _read_lengths(self, problem: Mapping[str, Json]) -> None:
        count = len(self.sea.nodes)
        unit = self.sea.unit
        depths = each(problem.get("depths", 0), count, "the depths")
        self.depths = [math.floor(figure(depth, "a depth") * unit) for depth in depths]
        self.stretch = 1 + figure(problem.get("slack", 0), "the slack")
        self.termination = figure(problem.get("termination_price", 0), "the termination price")
        longest = problem.get("max_link_length")
        table = problem.get("link_lengths")
        self.longest: float = math.inf
        if longest is not None:
            self.longest = math.floor((figure(longest, "the longest link", TOUCH) + TOUCH) * unit)
        self.lengths = table and [
            [
                length if length is None else figure(length, "a link length")
                for length in listing(row, "the link lengths", count)
            ]
            for row in listing(table, "the link lengths", count)
        ]

    def _pairs(self, links: Json) -> list[list[int]]:
        return [
            sorted(self.number[str(end)] for end in listing(link, "a link", 2))
            for link in listing(links, "the links")
        ]

    def _limits(self, problem: Mapping[str, Json]) -> Facts:
        count = len(self.substations)
        most = self.n
        stated = problem.get("max_feeders")
        if (spare := spare_feeders(problem)) is not None:  # of turbines that are all alike
            fewest = -(-self.most_built // max(1, self.capacity // self.power[0]))
            if self.is_ring:
                fewest += fewest % 2
            most = min(most, fewest + spare)
            stated = None
        feeders = [
            most if limit is None else min(most, whole(limit, "a feeder limit", 1))
            for limit in each(stated, count, "the feeder limit")
        ]
        facts: Facts = {("feeders", None, -1): -min(most, sum(feeders))}
        loads = each(problem.get("max_load"), count, "the load limit")
        for substation, limit, load in zip(self.substations, feeders, loads, strict=True):
            room = self.total if load is None else self._units(figure(load, "a load limit", TOUCH))
            facts["feeders", substation, -1] = -limit
            facts["load", substation] = -min(self.total, room)
        return facts

    def _read_floors(self, problem: Mapping[str, Json]) -> None:
        """``floors`` has the fewest feeders at each substation, and under None, at all together."""
        stated = problem.get("min_feeders", 0)
        self.floors: dict[int | None, int] = dict.fromkeys([None, *self.substations], 0)
        if isinstance(stated, list):
            counts = listing(stated, "min_feeders", len(self.substations))
            self.floors |= {
                substation: whole(count or 0, "min_feeders")
                for substation, count in zip(self.substations, counts, strict=True)
            }
        else:
            self.floors[None] = whole(stated, "min_feeders")
        least = figure(problem.get("min_feeder_load", 0), "min_feeder_load")
        self.least_fed = math.ceil(least / self.load_unit - TOUCH)

    def _read_constraints(self, stored: object) -> None:
        constraints = record(stored, "variables rows costs constant choices", "the constraints")

        def value(given: object, absent: Number = 0) -> Number:
            if given is None:
                return absent
            return figure(given, "a figure of the constraints", -math.inf)

        def terms(entries: object) -> list[Term]:
            found = [Term(*listing(term, "a term")) for term in listing(entries, "the terms")]
            for term in found:
                numbers = term.tail, term.head, term.cable, term.load
                is_plain = all(index is None or (type(index) is int and index >= 0) for index in numbers)
                require(term.what in ("link", "load", "tie") and is_plain, "a term is not known here")
            return [term._replace(weight=value(term.weight)) for term in found]

        self.auxiliaries: dict[Key, Auxiliary] = {
            ("extra_links", h): Auxiliary(0, self.n, self.branch_price) for h in range(self.n)
        }
        self.auxiliaries["lightest",] = Auxiliary(0, self.capacity)
        if self.chooses_sites:
            self.auxiliaries["count_difference",] = Auxiliary(0, self.n, abs(self.margin))
            for site, worth in enumerate(self.values):
                self.auxiliaries["site_difference", site] = Auxiliary(0, 1, abs(worth - self.margin))
        self.variables: dict[str, Key] = {}
        for index, entry in enumerate(listing(constraints.get("variables", []), "the variables")):
            entry = record(entry, "name lower upper whole price", "a variable")
            lower = value(entry["lower"])
            upper = value(entry["upper"])
            is_whole = is_set(entry["whole"], "whole")
            if is_whole:
                lower = math.ceil(lower - SLIP)
                upper = math.floor(upper + SLIP)
            key = "own_variables", index
            self.variables[str(entry["name"])] = key
            self.auxiliaries[key] = Auxiliary(lower, upper, value(entry.get("price")), is_whole)
        self.users_rows = []
        for row in listing(constraints.get("rows", []), "the constraints"):
            row = record(row, "name lower upper terms variables", "a constraint")
            weights = {
                self.variables[name]: value(weight) for name, weight in row.get("variables", {}).items()
            }
            limits = value(row.get("lower"), -math.inf), value(row.get("upper"), math.inf)
            self.users_rows.append(Rule(terms(row["terms"]), *limits, weights))
        self.users_costs = terms(constraints.get("costs", []))
        self.constant = value(constraints.get("constant"))
        self.choices = {
            tuple(whole(index, "a choice") for index in listing(pair, "a choice", 2))
            for pair in constraints.get("choices", [])
        }
        every_term = [*self.users_costs, *(term for row in self.users_rows for term in row.terms)]
        self.tells_cables_apart = bool(self.choices) or any(term.cable is not None for term in every_term)

    def carries(self, load: int, cable: int) -> bool:
        """Whether a cable may be laid for this load; a tie's is 0."""
        is_chosen = not self.choices or (load, cable) in self.choices
        return is_chosen and (load <= self.sizes[cable] if load else self.may_tie[cable])

    def price_parts(self, load: int, number: int) -> dict[str, Fraction]:
        """Of a metre. What a ring loses to outages is not a link's own, and no less than nothing."""
        cable = self.cables[number]
        watts = (
            cable.get("insulation_loss", 0) + 3 * cable.get("resistance", 0) * self.square_current * load**2
        )
        stopped = 0 if self.is_ring else load * sum(probability * output for probability, output in self.wind)
        return {
            "cable": cable.get("price", 1),
            "installation": cable.get("installation", 0),
            "losses": self.watt * watts / 1000,
            "lost energy": self.worth * self.down[number] * stopped,
        }

    def price(self, load: int, cable: int) -> Fraction:
        """Of a metre, in all."""
        return sum(self.price_parts(load, cable).values(), Fraction())

    def _worth_laying(self, load: int) -> list[int]:
        """Only a constraint can call for a cable that is dearer than one without a usage limit."""
        cables = sorted(
            (cable for cable in range(len(self.cables)) if self.carries(load, cable)),
            key=partial(self.price, load),
        )
        most_links = self.n + self.n // 2 if self.is_ring else self.n
        free = [place for place, cable in enumerate(cables) if self.usage[cable] >= most_links]
        return cables[: free[0] + 1] if free and not self.tells_cables_apart else cables

    def metres(self, low: int, high: int, on_any_way: bool = False) -> int | None:
        """Of cable, in the sea's unit and rounded down. None if there is no such link."""
        sea = self.sea
        if on_any_way and not sea.is_clear((low, high)):
            sea = self.sea_without_clearance()
        metres = None if (low, high) in self.forbidden else sea.distance(low, high)
        if metres is None:
            return None
        if self.lengths:
            both_ways = self.lengths[low][high], self.lengths[high][low]
            given = [length for length in both_ways if length is not None]
            if not given:
                return None
            metres = math.floor(min(given) * sea.unit)
        metres = (
            metres * self.stretch.numerator // self.stretch.denominator + self.depths[low] + self.depths[high]
        )
        return metres if metres <= self.longest else None

    def _rule(self, name: str, *key: int) -> Rule | None:
        """A linear rule by the name that it has in the Pyomo models, if the problem has it."""
        first = key[0] if key else -1
        last = key[-1] if key else -1
        entering = Term("link", head=last)
        is_turbine = len(key) == 1 and 0 <= first < self.n
        is_feeder = self.is_balanced and len(key) == 2 and last in self.substations
        less_lightest = {("lightest",): -1}
        if self.chooses_sites and (of_sites := self._site_rule(name, key)):
            return of_sites
        if name == "total_feeder_limit":
            return Rule(
                [Term("link", head=substation) for substation in self.substations],
                upper=-self.facts["feeders", None, -1],
            )
        if name == "feeder_limit" and last in self.substations:
            return Rule([entering], upper=-self.facts["feeders", last, -1])
        if name == "total_feeder_floor":
            return Rule([Term("link", head=substation) for substation in self.substations], self.floors[None])
        if name == "feeder_floor" and last in self.substations:
            return Rule([entering], self.floors[last])
        if name == "load_limit" and last in self.substations:
            return Rule([Term("load", head=last)], upper=-self.facts["load", last])
        if name == "usage_limit" and 0 <= last < len(self.cables):
            return Rule([Term("link", cable=last), Term("tie", cable=last)], upper=self.usage[last])
        if name == "in_link_limit" and is_turbine:
            return Rule([entering], upper=self.most_in)
        if name == "required" and sorted(key) in self.required:
            return Rule(between(first, last), 1, 1)
        if name == "ring" and is_turbine and self.is_ring:
            return Rule([entering, Term("tie", last)], 1, 1)
        if name == "branching" and is_turbine:  # a turbine that sends only its own power has no link in
            is_leaf = Term("link", last, load=self.power[last])
            return Rule([entering, is_leaf], upper=1, auxiliaries={("extra_links", last): -1})
        if name == "not_too_light" and is_feeder:
            terms = [Term("load", first, last), Term("link", first, last, -self.capacity)]
            return Rule(terms, -self.capacity, auxiliaries=less_lightest)
        if name == "not_too_heavy" and is_feeder:
            return Rule([Term("load", first, last)], upper=max(self.power), auxiliaries=less_lightest)
        if name == "own_rows" and 0 <= last < len(self.users_rows):
            return self.users_rows[last]
        return None

    def columns(self, metres: Callable[[int], Sequence[int | None]]) -> Columns:
        """``metres`` gives the lengths of a turbine's links."""
        count = self.n * len(self.sea.nodes) * len(self.grades)
        require(count <= MOST_COLUMNS, f"the farm has {count:,} columns; this file prices {MOST_COLUMNS:,}")
        # What the other feeders can't carry, this one must.
        least_load = sum(sorted(self.power)[: self.fewest_built])
        least_fed = least_load - (-self.facts["feeders", None, -1] - 1) * self.capacity
        ranges = [(0, self.capacity - power) for power in self.power]
        ranges += [
            (max(least_fed, self.least_fed), -self.facts["load", substation])
            for substation in self.substations
        ]
        columns = {}
        for tail in range(self.n):
            heads = [node for node, length in enumerate(metres(tail)) if length is not None]
            if self.spacing:
                heads = [node for node in heads if node >= self.n or not self.are_near(tail, node)]
            for grade, (load, _) in enumerate(self.grades):
                if not load:
                    columns[tail, grade] = [node for node in heads if tail < node < self.n]
                elif load >= self.power[tail]:
                    columns[tail, grade] = [
                        node for node in heads if ranges[node][0] <= load <= ranges[node][1]
                    ]
        for row in self.users_rows:  # two nodes are joined by one column at most
            pairs: set[Json] = {frozenset((term.tail, term.head)) for term in row.terms}
            if len(pairs) == 1 and None not in (pair := pairs.pop()) and not row.auxiliaries:
                for tail, node, grade in product(pair, pair, range(len(self.grades))):
                    weight = sum(term.of(tail, node, *self.grades[grade]) for term in row.terms)
                    if (tail, grade) in columns and not row.lower - SLIP <= weight <= row.upper + SLIP:
                        columns[tail, grade] = [head for head in columns[tail, grade] if head != node]
        for (tail, grade), heads in columns.items():
            if self.chooses_sites and self.grades[grade][0] == self.power[tail]:
                heads.append(self.nowhere)
        require(not self.chooses_sites or max(self.power) <= self.capacity, "no cable carries some site")
        return columns


def between(one: int, other: int) -> list[Term]:
    """Whatever joins two nodes: a link either way, or a tie."""
    return [Term("link", one, other), Term("link", other, one), Term("tie", one, other)]


class Built(NamedTuple):
    """A link or a tie of the result."""

    tail: int
    head: int
    load: int
    cable: int
    metres: Fraction


def built_links(farm: Farm, stored: Json) -> list[Built]:
    """Check the layout's shape, its ways, and each link's figures."""
    records = [record(link, LINK, "a link") for link in stored]
    sea = farm.sea
    records.sort(key=lambda link: farm.is_ring and whole(link["load"], "a link's load") == 0)
    ends = [(farm.number[link["from"]], farm.number[link["to"]]) for link in records]
    link_count = sum(not farm.is_ring or whole(link["load"], "a link's load") > 0 for link in records)
    links = ends[:link_count]
    ties = ends[link_count:]
    successor = dict(links)
    load = Counter[int]()
    sites = sorted(
        {end for link in ends for end in link if end < farm.n} if farm.chooses_sites else range(farm.n)
    )
    require(sorted(tail for tail, _ in links) == sites, "each turbine needs exactly one link")
    for turbine in sites:
        chain = [turbine]
        while chain[-1] < farm.n and len(chain) <= farm.n:
            chain.append(successor[chain[-1]])
        require(chain[-1] >= farm.n, "a turbine reaches no substation")
        load.update(dict.fromkeys(chain, farm.power[turbine]))
    entering = Counter(successor.values())
    tips = [tail for tail in sites if farm.is_ring and not entering[tail]]
    require(sorted(end for tie in ties for end in tie) == tips, "each string's tip needs exactly one tie")
    metres = [farm.metres(min(link), max(link)) if link[0] != link[1] else None for link in ends]
    require(None not in metres, "a link is forbidden or too long, or has no way")
    require(
        all((one, other) in ends or (other, one) in ends for one, other in farm.required),
        "a required link is missing",
    )
    lines = [listing(link.get("direct", link["path"]), "a path") for link in records]
    paths = [[sea.number.get(point(place), -1) for place in line] for line in lines]
    ways = [(tail, *path[1:-1], head) for (tail, head), path in zip(ends, paths, strict=True)]
    require(all(-1 not in way and sea.is_way(way) for way in ways), "a link does not take its shortest way")
    require(farm.may_cross or not sea.any_cross(ways), "two links cross")
    require(all(map(farm.is_surveyed, ways)), "a link leaves the ground whose obstacles are known")
    require(farm.can_pass(ways), "links cross at a node")
    check_sites(farm, sites, ways)
    feeders = {substation: entering[substation] for substation in farm.substations}
    fed = [load[tail] for tail, head in links if head >= farm.n]
    require(all(entering[head] <= farm.most_in for head in range(farm.n)), "too many links enter a turbine")
    require(
        all(-feeders[substation] >= farm.facts["feeders", substation, -1] for substation in feeders),
        "a substation has too many feeders",
    )
    require(-sum(feeders.values()) >= farm.facts["feeders", None, -1], "there are too many feeders in all")
    require(
        all(-load[substation] >= farm.facts["load", substation] for substation in feeders),
        "a substation is overloaded",
    )
    require(
        all(feeders[substation] >= farm.floors[substation] for substation in feeders),
        "a substation has too few feeders",
    )
    require(len(fed) >= farm.floors[None], "there are too few feeders in all")
    require(min(fed) >= farm.least_fed, "a feeder carries too little")
    require(not farm.is_balanced or max(fed) - min(fed) <= max(farm.power), "the feeders are not balanced")
    loads = [load[tail] for tail, _ in links] + [0] * len(ties)
    built = [
        Built(tail, head, carried, farm.cable_numbers[link["cable"]], Fraction(length or 0, sea.unit))
        for (tail, head), carried, link, length in zip(ends, loads, records, metres, strict=True)
    ]
    require(
        all(farm.carries(link.load, link.cable) for link in built), "a cable is overloaded, or not allowed"
    )
    used = Counter(link.cable for link in built)
    require(all(count <= farm.usage[cable] for cable, count in used.items()), "a cable is used too often")
    for laid, link, path, way in zip(built, records, paths, ways, strict=True):
        price = farm.price(laid.load, laid.cable)
        require(whole(link["load"], "a link's load") == laid.load, "a link states another load")
        require(near(link["length"], laid.metres, TOUCH), "a link states another length")
        require(near(link["cost"], laid.metres * price + farm.termination), "a link states another cost")
        require(tuple(path) == way, "a link states another path")
    check_steps(farm, records, ways)
    return built


def check_sites(farm: Farm, sites: list[int], ways: Sequence[Way]) -> None:
    """The rules on which sites are built."""
    require(farm.fewest_built <= len(sites) <= farm.most_built, "too few or too many turbines are built")
    require(farm.needed <= set(sites), "a site that must be built is empty")
    pairs = combinations(sites, 2) if farm.spacing else ()
    require(not any(farm.are_near(*pair) for pair in pairs), "two turbines are too near")
    for way in (way for way in ways if len(way) == 2 and farm.chooses_sites):
        passed = set(farm.sea.passed(*way)) - set(way)
        require(passed.isdisjoint(sites), "a link passes too near a turbine")


def check_steps(farm: Farm, links: list[dict[str, Json]], ways: Sequence[Way]) -> None:
    """The paths that step beside nodes must stay near their ways, and keep the rules."""
    sea = farm.sea
    paths = [tuple(sea.number_of(point(place)) for place in link["path"]) for link in links]
    for path, way in zip(paths, ways, strict=True):
        if path != way:
            stays_near = all(
                any(sea.is_near(start, end, vertex, 3 * farm.step) for start, end in pairwise(way))
                for vertex in path
            )
            has_same_ends = (path[0], path[-1]) == (way[0], way[-1])
            require(stays_near and has_same_ends and sea.is_clear(path), "a link states another path")
    require(farm.may_cross or paths == list(ways) or not sea.any_cross(paths), "two links' paths cross")


def lost_energy(farm: Farm, built: list[Built]) -> Fraction:
    """The MWh a year. In a ring, those that are cut off feed through the tie as far as there is room."""
    total = Fraction()
    if farm.is_fully_rated:
        return total
    sent = {link.tail: link for link in built if link.load}

    def string_from(node: int) -> list[Built]:
        return [sent[node], *string_from(sent[node].head)] if node in sent else []

    def megawatts(link: Built) -> Number:
        cable = farm.cables[link.cable]
        return cable.get("rating") or cable["capacity"] * farm.megawatts

    for probability, output in farm.wind:
        stopped: dict[int, Number] = {tail: link.load * output for tail, link in sent.items()}
        for tie in (link for link in built if not link.load):
            for tip, other_tip in ((tie.tail, tie.head), (tie.head, tie.tail)):
                spare = [megawatts(link) - link.load * output for link in string_from(other_tip)]
                room = max(0, min(megawatts(tie), *spare))
                for link in string_from(tip):
                    stopped[link.tail] = max(0, link.load * output - room)
                    room = min(room, link.load * output + megawatts(link))
        lost = sum(link.metres * farm.down[link.cable] * stopped[tail] for tail, link in sent.items())
        total += probability * lost
    return total


def users_terms(farm: Farm, built: list[Built], stated: object) -> Fraction:
    """Check the user's constraints, and return what the user's terms cost."""
    stated = record(stated, farm.variables, "variables")
    values = {key: figure(stated[name], "a variable", -math.inf) for name, key in farm.variables.items()}
    for key, value in values.items():
        variable = farm.auxiliaries[key]
        is_whole = not variable.is_whole or abs(value - round(value)) <= SLIP
        require(
            variable.lower - SLIP <= value <= variable.upper + SLIP and is_whole,
            "a variable has a value that it can't",
        )
    at: dict[int | None, list[Built]] = defaultdict(list, {None: built})
    for link in built:
        at[link.tail].append(link)
        at[link.head].append(link)

    def total(terms: list[Term]) -> Number:
        return sum(
            term.of(*link[:4]) for term in terms for link in at[term.head if term.tail is None else term.tail]
        )

    for row in farm.users_rows:
        value = total(row.terms) + sum(weight * values[key] for key, weight in row.auxiliaries.items())
        require(row.lower - SLIP <= value <= row.upper + SLIP, "a constraint of the user's is broken")
    return Fraction(
        farm.constant
        + total(farm.users_costs)
        + sum(farm.auxiliaries[key].price * value for key, value in values.items())
    )


def layout_parts(farm: Farm, built: list[Built], variables: Json) -> dict[str, Fraction]:
    """A layout's cost, by what is paid for."""
    parts: dict[str, Fraction] = defaultdict(Fraction)
    for laid in built:
        for name, price in farm.price_parts(laid.load, laid.cable).items():
            parts[name] += laid.metres * price
    entering = Counter(link.head for link in built if link.load and link.head < farm.n)
    best_value = sum(farm.values[site] for site in farm.preferred)
    return dict(parts) | {
        "lost energy": farm.worth * lost_energy(farm, built),
        "terminations": farm.termination * len(built),
        "branching": farm.branch_price * sum(count - 1 for count in entering.values()),
        "own terms": users_terms(farm, built, variables),
        "value forgone": Fraction(best_value - sum(farm.values[link.tail] for link in built if link.load)),
    }


def least_of_set(farm: Farm, power: int, leaving: Sequence[int], entering: Sequence[int]) -> int:
    """The loads that leave a set of turbines, less those that enter it, add up to its power.

    A *step* is a change of that sum, with its weight.
    """
    require(min(*leaving, *entering) >= 0, "a set's weights must not be negative")
    up = [(load, leaving[load]) for load in farm.loads]
    down = []
    if power < farm.total:
        down = [(-load, entering[load]) for load in farm.loads if load + min(farm.power) <= farm.capacity]
    if farm.most_in == 1:  # the set falls into stretches; each leaves once, and is entered at most once
        begun = up
        if farm.is_ring:  # or, instead of beginning at a tip, at a tie: from outside, or to another stretch
            if power < farm.total:
                down.append((0, min(leaving[0], entering[0])))
            begun = [together(one, other) for one, other in product(up, up) if one[0] >= other[0]]
            if farm.chooses_sites:  # an empty site
                begun += [(load, weight) for load, weight in up if load in farm.power]
        passing = [together(out, into) for out, into in product(up, down)]
        up = begun + [(load, weight) for load, weight in passing if load > 0]
        up = list(dict(sorted(up, reverse=True)).items())  # the lightest of each power
        down = []
    # Taken in a suitable order, the steps walk from 0 to the power: up from below it, down from above.
    least = {0: 0}
    changed = [0]
    for here in changed:
        if here == power:
            continue
        steps = up if here < power else down
        for step, weight in steps:
            if least[here] + weight < least.get(here + step, math.inf):
                least[here + step] = least[here] + weight
                changed.append(here + step)
    return least.get(power, 0)


def together(step: tuple[int, int], other: tuple[int, int]) -> tuple[int, int]:
    """Two steps as one."""
    return step[0] + other[0], step[1] + other[1]


def least_in_ring(farm: Farm, power: int, *weights: Sequence[int]) -> int:
    """A turbine of a ring has one link out, and one link or tie in. Its neighbour has at most one of them."""
    leaving, entering, to_it, from_it = (list(by_load) for by_load in weights)
    entering[0] = min(leaving[0], entering[0])
    cases = [
        min(
            entering[load] + min(leaving[load + power], to_it[load + power]),
            from_it[load] + leaving[load + power],
        )
        for load in [0, *farm.loads]
        if load + power in farm.loads
    ]
    if farm.chooses_sites:
        cases.append(leaving[power])
    return min(cases, default=0)


def least_of_star(farm: Farm, power: int, *weights: Sequence[int]) -> int:
    """A turbine sends on its own power and all that enters it. Its neighbour can't both send and receive."""
    leaving, entering, to_it, from_it = weights
    rest = [{0: 0}]  # by their most links and their load: the least weight from the other turbines
    while len(rest) <= min(farm.most_in, farm.capacity) and (len(rest) < 2 or rest[-1] != rest[-2]):
        more = dict(rest[-1])
        for total, weight in rest[-1].items():
            for load in (load for load in farm.loads if total + load + power <= farm.capacity):
                more[total + load] = min(
                    more.get(total + load, weight + entering[load]), weight + entering[load]
                )
        rest.append(more)
    loads = set(farm.loads)
    cases = [
        others_weight + min(leaving[received + power], to_it[received + power])
        for received, others_weight in rest[-1].items()
        if received + power in loads
    ]
    if len(rest) > 1:
        for total, weight in rest[-2].items():
            cases += [
                weight + from_it[load] + leaving[total + load + power]
                for load in loads
                if total + load + power in loads
            ]
    return min(cases, default=0)


class Charges(NamedTuple):
    """What duals take off the columns' costs, by grade.

    A column is charged at its tail, at its head and on its own link. A set that holds both its ends gives
    back what it charged there, which is never negative.
    """

    constant: int  # what right-hand sides and auxiliaries add to the bound
    at_tail: list[list[int]]  # by turbine, then grade
    at_head: list[list[int]]  # by grade, then node
    on_link: dict[int, dict[int, list[int]]]  # by tail, head and grade
    sets_of: dict[int, set[int]]
    refunds: dict[int, list[int]]  # by set and grade

    def refund(self, tail: int, head: int, grade: int) -> int:
        """What the sets that hold both ends give back."""
        return sum(self.refunds[row][grade] for row in self.sets_of[tail] & self.sets_of[head])


class Proof:
    """A certificate's tree, and the bound that its duals prove.

    With ``on_any_way``, the bound holds whichever ways the blocked links take.
    """

    def __init__(self, farm: Farm, stored: object, on_any_way: bool = False) -> None:
        self.on_any_way = on_any_way
        # Its problem and bound only tell wfcr whether a newer certificate may replace it.
        certificate = record(
            stored, "certificate problem bound scale cutoff ways rows nodes", "the certificate"
        )
        require(
            certificate["certificate"] in (1, 2, FORMAT),
            f"this file reads certificates of format 1 to {FORMAT}",
        )
        self.farm = farm
        self.rows = listing(certificate["rows"], "the rows")
        self.nodes = {
            path: record(node, "duals split", "a node") for path, node in certificate["nodes"].items()
        }
        self.scale = whole(certificate["scale"], "the scale", 1)
        self.cutoff = whole(certificate["cutoff"], "the cutoff", -math.inf)
        self.rhs = cache(self._rhs)
        self.clash = lru_cache(KEPT)(self._clash)
        self.metres = cache(self._metres)
        self.least_of_set = cache(least_of_set)
        self.least_of_star = cache(least_of_star)
        self.profile = cache(lambda term: [term.of_grade(*grade) for grade in farm.grades])
        per_unit = Fraction(self.scale << PRICE_BITS, farm.sea.unit)
        self._prices = [math.floor(farm.price(*grade) * per_unit) for grade in farm.grades]
        self._fixed = math.floor(farm.termination * self.scale)
        self.ways = self._read_ways(listing(certificate.get("ways", []), "the ways"))
        for number, row in enumerate(self.rows):
            require(self._fits(row, ROWS.get(row[0])), f"row {number} is unknown")

    def _read_ways(self, entries: list[Json]) -> dict[Link, Way]:
        """Of several ways that are equally short, these say which one each link takes."""
        sea = self.farm.sea
        ways = {}
        for low, high, *corners in entries:
            is_plain = self._fits(
                [None, low, high, corners], ("turbine", "node", "corners")
            ) and low < high < len(sea.nodes)
            require(is_plain and (low, high) not in ways, "a way is malformed, or stands twice")
            ways[low, high] = way = (
                low,
                *(sea.number[sea.places[len(sea.nodes) + corner]] for corner in corners),
                high,
            )
            require(sea.is_way(way), f"the way from {low} to {high} is not the shortest that is allowed")
        return ways

    def _clash(self, first: Link, second: Link) -> bool:
        """Whether two links cross where they may not. A blocked one with no stated way crosses none."""
        way = self._known_way(*first)
        other = self._known_way(*second)
        return bool(not self.farm.may_cross and way and other and self.farm.sea.cross(way, other))

    def _known_way(self, one: int, other: int) -> Way:
        """Empty for a blocked link that may take any."""
        link = min(one, other), max(one, other)
        if self.farm.nowhere in link:
            return ()
        if link in self.ways and not self.on_any_way:
            return self.ways[link]
        return link if one != other and self.farm.sea.is_clear(link) else ()

    def _fits(self, row: Json, shape: Sequence[str] | None) -> bool:
        """Whether a row or a split has just these parts after its kind."""
        farm = self.farm
        sea = self.farm.sea
        heads = range(farm.nowhere + 1 if farm.chooses_sites else farm.nowhere)

        def among(value: object, allowed: Container[object]) -> bool:
            return type(value) in (int, type(None)) and value in allowed

        def is_link(value: Json) -> bool:
            is_plain = len(value) > 1 and among(value[0], range(farm.n)) and among(value[1], heads)
            return is_plain and (len(value) == 2 or (value[2:] == [0] and value[0] < value[1]))

        tests: dict[str, Callable[[Json], bool]] = {
            "text": lambda value: isinstance(value, str),
            "whole": lambda value: type(value) is int,
            "wholes": lambda value: all(type(item) is int for item in value),
            "sign": lambda value: among(value, (-1, 1)),
            "node": lambda value: among(value, heads),
            "corners": lambda value: all(
                among(corner, range(len(sea.places) - len(sea.nodes))) for corner in value
            ),
            "turbine": lambda value: among(value, range(farm.n)),
            "turbine or none": lambda value: value is None or among(value, range(farm.n)),
            "substation": lambda value: value is None or among(value, farm.substations),
            "turbines": lambda value: all(among(turbine, range(farm.n)) for turbine in value),
            "links": lambda value: all(map(is_link, value)),
            "weights": lambda value: [type(weight) for weight in value] == [int] * (farm.capacity + 1),
        }
        if shape is None or len(row) != 1 + len(shape):
            return False
        return all(tests[kind](part) for kind, part in zip(shape, row[1:], strict=True))

    def _metres(self, turbine: int) -> list[Json]:
        """The lengths of a turbine's links; None where there is none."""
        lower = [self.metres(node)[turbine] for node in range(turbine)]
        return [
            *lower,
            None,
            *(
                self.farm.metres(turbine, node, self.on_any_way)
                for node in self.farm.sea.nodes[turbine + 1 :]
            ),
        ]

    def _rhs(self, number: int) -> int:
        """Of a cut, which holds at every node."""
        farm = self.farm
        kind, *parts = self.rows[number]
        if kind == "clique":  # of links that exclude each other, at most one is built
            for first, second in combinations(parts[0], 2):
                tail, head, *is_tie = first
                other_tail, other_head, *other_is_tie = second
                share_a_tail = tail == other_tail and is_tie == other_is_tie
                have_same_ends = {tail, head} == {other_tail, other_head}
                exclusive = (
                    share_a_tail or have_same_ends or self.clash((tail, head), (other_tail, other_head))
                )
                cause = " on every way round the obstacles" if self.on_any_way and self.ways else ""
                require(first != second and exclusive, f"row {number} is no clique{cause}")
            return -1
        if kind == "passing":  # of links that can't all pass their nodes, one at least is not built
            ways = [self._known_way(*link[:2]) for link in parts[0]]
            are_distinct = len(set(ways)) == len(ways) and all(len(link) == 2 for link in parts[0])
            require(all(ways) and are_distinct and not farm.can_pass(ways), f"row {number} is no conflict")
            return 1 - len(ways)
        if kind == "blossom":  # an even number of cables leave a set, so never just an odd number of teeth
            teeth = parts[1]
            members = set(parts[0])
            is_odd = len({frozenset(tooth) for tooth in teeth}) == len(teeth) and len(teeth) % 2
            all_leave = all((one_end in members) != (other_end in members) for one_end, other_end in teeth)
            require(
                farm.is_ring and not farm.chooses_sites and is_odd and all_leave,
                f"row {number} is no blossom",
            )
            return 1 - len(teeth)
        if kind == "set":
            return self.least_of_set(
                farm, sum(farm.power[member] for member in set(parts[0])), *map(tuple, parts[1:])
            )
        turbine, other, leaving, entering, to_it, from_it = parts
        require(turbine != other, f"row {number} makes a turbine its own neighbour")
        if not farm.is_ring:
            return self.least_of_star(farm, farm.power[turbine], *map(tuple, parts[2:]))
        tied = to_it[0] if other is None or turbine < other else from_it[0]  # a tie leaves its lower end
        return least_in_ring(farm, farm.power[turbine], leaving, entering, to_it, [tied, *from_it[1:]])

    def _stated(self, row: Sequence[Json], facts: Facts) -> tuple[Rule, int]:
        """A row that a rule or a split gives, and 1 if it is the rule's lower limit, or else -1."""
        farm = self.farm
        kind, *parts = row
        if kind == "rule":
            rule = farm.rule(parts[0], *parts[1])
            require(
                rule and abs(rule.lower if parts[2] > 0 else rule.upper) < math.inf,
                f"the problem has no rule {parts}",
            )
            return rule or Rule([]), parts[2]
        stations = farm.substations if parts[0] is None else parts[:1]
        if kind == "feeders":
            terms = [Term("link", None, station, parts[1]) for station in stations]
        elif kind == "load":
            terms = [Term("load", None, station, -1) for station in stations]
        else:
            terms = between(*parts) if kind == "joined" else [Term("tie", parts[0], parts[1], cable=parts[2])]
        return Rule(terms, fact(farm, facts, tuple(row))), 1

    def _charge(self, at: ChargesByEnds, terms: list[Term], dual: int) -> None:
        """Charges are rounded up, so that reduced costs are rounded down."""
        for term in terms:
            weight = dual * term.weight
            tail, head = term[1:3]
            charge = [
                math.ceil(weight * amount) if amount else 0
                for amount in self.profile(term._replace(tail=None, head=None, weight=1))
            ]
            directions = {(tail, head), (head, tail)} if term.what == "tie" else {(tail, head)}
            for ends in directions:
                at[ends].append(charge)
            if self.farm.chooses_sites and head is None:
                sites = range(self.farm.n) if tail is None else [tail]
                for site in sites:
                    at[site, self.farm.nowhere].append([-amount for amount in charge])

    def charges(self, duals: Iterable[Sequence[int]], facts: Facts) -> "Charges":
        """What these duals take off each column, and what they add to the bound."""
        farm = self.farm
        loads = [load for load, _ in self.farm.grades]
        total = farm.constant * self.scale
        auxiliary_costs = {key: variable.price * self.scale for key, variable in farm.auxiliaries.items()}
        at: ChargesByEnds = defaultdict(list)
        self._charge(at, farm.users_costs, -self.scale)
        inside: dict[int, list[int]] = {}
        sets_of: dict[int, set[int]] = defaultdict(set)
        for position, (number, dual) in enumerate(duals):
            require(
                type(dual) is type(number) is int and min(dual, number) >= 0,
                "a dual is negative, or no number",
            )
            kind, *parts = row = self.rows[number]
            if kind not in ("clique", "passing", "set", "star", "blossom"):
                rule, sign = self._stated(row, facts)
                total += dual * (rule.lower if sign > 0 else -rule.upper)
                self._charge(at, rule.terms, sign * dual)
                for key, weight in rule.auxiliaries.items():
                    auxiliary_costs[key] -= sign * dual * weight
                continue
            total += dual * self.rhs(number)
            if kind == "clique":
                on_link = [-dual if load else 0 for load in loads]
                on_tie = [0 if load else -dual for load in loads]
                for tail, head, *is_tie in parts[0]:
                    at[tail, head].append(on_tie if is_tie else on_link)
            elif kind == "passing":
                self._charge(at, [term for link in parts[0] for term in between(*link)], -dual)
            elif kind == "star":
                tail, other = parts[:2]
                leaving, entering, to_it, from_it = (
                    [dual * by_load[load] for load in loads] for by_load in parts[2:]
                )
                at[tail, None].append(leaving)
                at[None, tail].append(entering)
                if other is not None:
                    at[tail, other].append(
                        [whole_weight - part for whole_weight, part in zip(to_it, leaving, strict=True)]
                    )
                    at[other, tail].append(
                        [whole_weight - part for whole_weight, part in zip(from_it, entering, strict=True)]
                    )
            else:
                leaving = entering = [dual] * len(loads)
                if kind == "set":
                    leaving, entering = ([dual * by_load[load] for load in loads] for by_load in parts[1:])
                else:
                    self._charge(at, [term for tooth in parts[1] for term in between(*tooth)], -2 * dual)
                inside[position] = [
                    whole_weight + part for whole_weight, part in zip(leaving, entering, strict=True)
                ]
                for tail in set(parts[0]):
                    at[tail, None].append(leaving)
                    at[None, tail].append(entering)
                    sets_of[tail].add(position)
        for key, cost in auxiliary_costs.items():
            total += min(cost * limit for limit in bounds_of(farm, facts, key))
        for tail in range(farm.n):
            at[tail, None] += at[None, None]
        summed = {ends: list(map(sum, zip(*charges, strict=True))) for ends, charges in at.items() if charges}
        nothing = [0] * len(loads)
        by_link: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for (tail, head), charge in summed.items():
            if None not in (tail, head):
                by_link[tail][head] = charge
        at_tail = [summed.get((tail, None), nothing) for tail in range(farm.n)]
        at_head = [
            [summed.get((None, head), nothing)[grade] for head in range(farm.nowhere + 1)]
            for grade in range(len(loads))
        ]
        return Charges(math.floor(total), at_tail, at_head, by_link, sets_of, inside)

    def _estimates(self, charges: Charges, tail: int, grade: int, heads: list[int]) -> list[int]:
        """The reduced costs of these columns without their refunds, and so no more than the true ones."""
        metres = self.metres(tail)
        price = self._prices[grade]
        at_head = charges.at_head[grade]
        rest = self._fixed - charges.at_tail[tail][grade]
        nowhere = self.farm.nowhere
        costs = [
            (metres[head] * price >> PRICE_BITS) + rest - at_head[head] for head in heads if head != nowhere
        ]
        if len(costs) < len(heads):
            costs.append(-charges.at_tail[tail][grade] - at_head[nowhere])
        for head, charge in charges.on_link[tail].items():
            place = bisect_left(heads, head)
            if place < len(heads) and heads[place] == head:
                costs[place] -= charge[grade]
        return costs

    def price(self, duals: Json, columns: Columns, facts: Facts, strikes: bool = True) -> tuple[int, Columns]:
        """The bound from these duals, and the columns that it leaves."""
        charges = self.charges(duals, facts)
        is_link = [load > 0 for load, _ in self.farm.grades]
        # A turbine has one link out, and is the lower end of one tie at most.
        least: list[list[Json]] = [[0, math.inf] for _ in range(self.farm.n)]
        for (tail, grade), heads in columns.items():
            best = least[tail][is_link[grade]]
            estimates = self._estimates(charges, tail, grade, heads) if heads else []
            if estimates and min(estimates) < best:
                for estimate, head in sorted(zip(estimates, heads, strict=True)):
                    if estimate >= best:
                        break
                    best = min(best, estimate + charges.refund(tail, head, grade))
                least[tail][is_link[grade]] = best
        if any(cheapest[1] == math.inf for cheapest in least):
            return self.cutoff, {}
        bound = charges.constant + sum(map(sum, least))
        left = {}
        if strikes:
            for (tail, grade), heads in columns.items():
                room = self.cutoff - bound + least[tail][is_link[grade]]
                estimates = self._estimates(charges, tail, grade, heads)
                left[tail, grade] = [
                    head
                    for estimate, head in zip(estimates, heads, strict=True)
                    if estimate < room and estimate + charges.refund(tail, head, grade) < room
                ]
        return bound, {key: heads for key, heads in left.items() if heads}

    def _dearest(self, columns: Columns) -> Number:
        """No layout costs more."""
        farm = self.farm
        charges = self.charges([], {})
        rounding = len(farm.users_costs) + 3 + (4 * max(self._prices, default=0) >> PRICE_BITS)
        dearest: dict[tuple[int, bool], int] = defaultdict(int)
        for (tail, grade), heads in columns.items():
            if heads:
                key = tail, farm.grades[grade][0] > 0
                dearest[key] = max(dearest[key], max(self._estimates(charges, tail, grade, heads)) + rounding)
        auxiliaries = sum(
            max(variable.price * variable.lower, variable.price * variable.upper)
            for variable in farm.auxiliaries.values()
        )
        return sum(dearest.values()) + (farm.constant + auxiliaries) * self.scale

    def bound(self) -> Fraction | float:
        """No layout costs less. Infinite if there is none."""
        farm = self.farm
        least = self.cutoff
        may_be_negative = farm.users_costs or farm.constant or farm.variables
        if self.nodes == {"": {"duals": []}} and not may_be_negative:  # it says nothing, so nothing is priced
            return Fraction(min(0, least), self.scale)
        columns = farm.columns(self.metres)
        facts = farm.facts
        for one, other in farm.required:
            columns, facts = self.side_of(["edge", one, other], True, columns, facts)
        first_bound = self.price([], columns, facts, strikes=False)[0] if may_be_negative else 0
        waiting = [("", columns, facts, first_bound)]
        unseen = set(self.nodes)
        while waiting:
            path, left, facts, bound = waiting.pop()
            require(path in self.nodes, f"the node '{path}' is missing, so some layouts are not covered")
            unseen.remove(path)
            steps = self.nodes[path]["duals"]
            is_leaf = "split" not in self.nodes[path]
            for count, duals in enumerate(steps, 1):
                found, left = self.price(duals, left, facts, strikes=count < len(steps) or not is_leaf)
                bound = max(bound, found)
            if is_leaf:
                least = min(least, bound)
                continue
            split = self.nodes[path]["split"]
            require(self._fits(split, SPLITS.get(split[0])), f"the split {split} is unknown")
            for up in (False, True):
                waiting.append((path + ("1" if up else "0"), *self.side_of(split, up, left, facts), bound))
        require(not unseen, f"no split leads to the node '{min(unseen, default='')}'")
        is_empty = least == self.cutoff and self._dearest(columns) < least
        return math.inf if is_empty else Fraction(least, self.scale)

    def side_of(
        self, split: Sequence[Json], up: bool, columns: Columns, facts: Facts
    ) -> tuple[Columns, Facts]:
        """What is left on one side of a split. Every layout lies on one of the two."""
        farm = self.farm
        kind, *parts = split

        def without(is_gone: Callable[[Column], object], tails: Container[int] = range(farm.n)) -> Columns:
            left = dict(columns)
            for (tail, grade), heads in columns.items():
                if tail in tails:
                    load, cable = farm.grades[grade]
                    left[tail, grade] = [
                        head for head in heads if not is_gone(Column(tail, head, load, cable))
                    ]
            return left

        def knowing(row: Key, rhs: int) -> Facts:
            return facts | {row: max(rhs, facts.get(row, rhs))}

        def above_or_not(what: object, count: int) -> Facts:
            if up:
                return knowing((kind, what, 1), count + 1)
            return knowing((kind, what, -1), -count)

        if kind == "feeders":  # a substation has more than so many, or not
            return columns, above_or_not(*parts)
        if kind == "side":  # an auxiliary variable is above a number, or not
            name, index, count = parts
            key = (name, *index)
            is_whole = key in farm.auxiliaries and farm.auxiliaries[key].is_whole
            require(is_whole, f"there is no whole variable {list(key)}")
            return columns, above_or_not(key, count)
        if kind == "balance":  # some feeder carries more than a load, or none does
            require(farm.is_balanced, "the split on balance needs balanced feeders")
            (limit,) = parts

            def is_off_balance(column: Column) -> bool:
                return column.load <= limit - max(farm.power) if up else column.load > limit

            return without(lambda column: column.head in farm.substations and is_off_balance(column)), facts
        if kind in (
            "load",
            "cables",
        ):  # a turbine sends more than a load, or just that on these cables; or not
            turbine, limit = parts[:2]
            cables = parts[2] if kind == "cables" else range(len(farm.cables))

            def is_above(column: Column) -> bool:
                return bool(column.load > limit or (column.load == limit and column.cable in cables))

            return without(lambda column: column.load and is_above(column) != up, [turbine]), facts

        start, end = parts[:2]

        def joins_them(column: Column) -> bool:
            return {column.tail, column.head} == {start, end}

        if kind == "tie":  # two turbines are tied on this cable, or not
            if up:
                return columns, knowing(("tied", *parts), 1)
            tie = 0, parts[2]
            return without(lambda column: joins_them(column) and column[2:] == tie, [start, end]), facts
        if not up and kind == "edge":  # nothing joins two nodes
            return without(joins_them, [start, end]), facts
        if not up:  # the one does not link to the other
            return without(lambda column: column.head == end and column.load, [start]), facts
        crosses = cache(lambda tail, head: self._clash((start, end), (tail, head)))
        columns = without(lambda column: crosses(column.tail, column.head))
        if kind == "arc" or end >= farm.n:
            columns = without(lambda column: column.head != end and column.load, [start])
        return columns, facts | {("joined", start, end): 1, ("joined", end, start): 1}


def fact(farm: Farm, facts: Facts, row: Key) -> int:
    """With one substation, its feeders are all the feeders. Those of rings come in pairs."""
    twins = [row]
    if row[0] == "feeders" and len(farm.substations) == 1 and row[1] in (None, farm.n):
        twins = [("feeders", substation, row[2]) for substation in (None, farm.n)]
    known = [facts[twin] for twin in twins if twin in facts]
    require(known, f"neither a rule nor a split gives the row {list(row)}")
    in_pairs = farm.is_ring and any(twin[:2] == ("feeders", None) for twin in twins)
    rhs = max(known)
    return rhs + rhs % 2 if in_pairs else rhs


def bounds_of(farm: Farm, facts: Facts, key: Key) -> tuple[Number, Number]:
    """An auxiliary variable's bounds at a node."""
    lower, upper = farm.auxiliaries[key][:2]
    from_below: Number = facts.get(("side", key, 1), lower)
    from_above: Number = -facts.get(("side", key, -1), -upper)
    return max(lower, from_below), min(upper, from_above)


def check_account(result: Mapping[str, Json]) -> None:
    """The fields that tell of the run claim nothing, but they must be plain."""
    require(result["format"] in RESULT_FORMATS, "the result's format is not known here")
    for key, kind in (OF_THE_RUN | {"method": str}).items():
        require(key not in result or isinstance(result[key], kind), f"the result's {key} is malformed")
    for key in ("options", "versions"):
        require(isinstance(result.get(key, {}), dict), f"the result's {key} are malformed")


def checked_cost(farm: Farm, result: Mapping[str, Json]) -> Fraction | None:
    """The layout's true cost, once it has passed every check; None if there is no layout."""
    links = listing(result["links"], "the links")
    cost = None
    parts = {}
    statuses = ("optimal", "feasible") if links else ("infeasible", "unknown")
    require(
        result["status"] in statuses,
        f"{'with' if links else 'without'} links, the status must be {' or '.join(statuses)}",
    )
    if links:
        built = built_links(farm, links)
        parts = layout_parts(farm, built, result.get("variables", {}))
        cost = sum(parts.values(), Fraction())
        lost = lost_energy(farm, built)
        require(near(result.get("lost_energy", lost), lost, TOUCH), "the result states another lost energy")
        print(f"the layout is valid, and costs {float(cost):,.2f}")
    require(
        links or not (result.get("variables") or result.get("lost_energy")), "there are figures of no layout"
    )
    require(
        result["cost"] is None if cost is None else near(result["cost"], cost),
        "the result states another cost",
    )
    stated = record(result.get("cost_parts", parts), parts, "cost_parts")
    margin = TOLERANCE * abs(cost or Fraction())
    require(
        all(near(stated.get(key, 0), amount, margin) for key, amount in parts.items()),
        "the cost has other parts",
    )
    return cost


def verify(stored: object, certificate: Json) -> None:
    """Print what is proved; raise `Rejected` if that does not support the result's claims."""
    result = record(stored, [*RESULT.split(), *OF_THE_RUN, "versions"], "the result")
    check_account(result)
    farm = Farm(result["problem"])
    cost = checked_cost(farm, result)
    proof = Proof(farm, certificate, on_any_way=result["status"] == "infeasible")
    bound = proof.bound()
    ceiling = math.inf if cost is None else cost + TOLERANCE * abs(cost)
    require(bound <= ceiling, "the certificate's bound lies above the layout's cost, so their ways differ")
    if bound == math.inf:
        shown = "there is no layout"
    else:
        shown = f"no layout costs less than {math.floor(bound * 100) / 100:,.2f}"
    print(
        f"proved: {shown}"
        + (" on the certificate's ways round the outlines" if proof.ways and not proof.on_any_way else "")
    )
    require(
        result["status"] != "infeasible" or bound == math.inf, "the result claims that there is no layout"
    )

    def is_proved(claim: Json) -> bool:
        return claim is None or min(bound, ceiling) >= less(figure(claim, "a bound", -math.inf), TOLERANCE)

    require(is_proved(result["bound"]), "the result claims a higher bound")
    for step in listing(result.get("trace", []), "the trace"):
        step = record(step, "seconds cost bound source", "a step of the trace")
        was_found = step["cost"] is None or (
            cost is not None and figure(step["cost"], "a cost", -math.inf) >= less(cost, TOLERANCE)
        )
        is_plain = figure(step["seconds"], "a time") >= 0 and isinstance(step["source"], str)
        require(is_plain and was_found and is_proved(step["bound"]), "the trace claims more than the result")
    gap = None
    if cost is not None and result["bound"] is not None:
        apart = max(Fraction(), cost - figure(result["bound"], "the bound", -math.inf))
        gap = apart / abs(cost) if cost else Fraction(apart > TOLERANCE)
    stated = result.get("gap", gap)
    require(stated is None if gap is None else near(stated, gap, TOLERANCE), "the result states another gap")
    if result["status"] == "optimal":
        asked = figure(result["options"].get("gap", 0), "the gap")
        require(
            asked < 1 and bound >= less(cost or Fraction(), asked + TOLERANCE),
            "the result claims a smaller gap",
        )
        print(f"so the layout is optimal, within the gap of {float(asked):g} that was asked for")


def load(path: str, parse_float: Callable[[str], object]) -> Json:
    """A JSON file's data, in which no key may stand twice."""

    def table(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
        require(len(dict(pairs)) == len(pairs), f"{path} has a field twice")
        return dict(pairs)

    try:
        with open(path, encoding="utf-8-sig") as file:
            return json.load(file, parse_float=parse_float, parse_constant=int, object_pairs_hook=table)
    except (ValueError, RecursionError) as error:
        raise Rejected(f"{path} is malformed: {error}") from None


def main(arguments: Sequence[str]) -> int:
    """0 if the certificate supports the result, 1 if not, and 2 if a file can't be opened."""
    try:
        if len(arguments) != 2:
            raise OSError("usage: python verify.py RESULT.json CERTIFICATE")
        verify(load(arguments[0], Fraction), load(arguments[1], int))  # a certificate has whole numbers only
    except OSError as error:
        print(error, file=sys.stderr)
        return 2
    except Rejected as error:
        print(f"rejected: {error}")
        return 1
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        print(f"rejected: the result or the certificate is malformed ({type(error).__name__}: {error})")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
