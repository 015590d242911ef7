"""Check a wfcr result against its certificate: python verify.py RESULT.json CERTIFICATE

This file stands alone, and computes with whole numbers and fractions only. It trusts nothing in the
certificate: every row's right-hand side is worked out here, from the problem that the result holds.
Every figure of the result is worked out again too, and a field that is not known here is rejected.

A *column* (i, j, q) says that turbine i sends the load q to node j. A layout has one for each turbine.
A *row* is an inequality "weights of the columns >= rhs" that every layout of a node keeps. For any
duals >= 0, such a layout therefore costs at least

    the sum of dual * rhs  +  the sum over turbines of the least (cost - sum of dual * weight).

If forcing a column lifts that sum to the cutoff, the column is struck out below this node. Each split
has two children that together hold all its layouts. So no layout costs less than the least of the
cutoff and the leaves' bounds.
"""

import json
import math
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from numbers import Rational
from typing import Any

FORMAT = 1
TOUCH = Fraction(1, 10**6)  # metres: a point so near a line lies on it. This is part of the problem
TOLERANCE = Fraction(1, 10**7)  # a result's figures are rounded, and may be off by this share
DIGITS = 10**12  # lengths are rounded down to so many parts of a unit of the coordinates
RESULT_FORMATS = (1, 2, 3)

# The fields of each record. Those of NOT_COVERED may stand in a problem only with the values listed.
RESULT = "format status cost bound gap cost_parts links problem trace method options"
OF_THE_RUN = {"seconds": Rational, "iterations": int, "seed": int, "interrupted": bool, "message": str}
OPTIONS = "gap time_limit threads iterations warm_start model checkpoint certificate scheduler"
PACKAGES = "wfcr python numpy shapely pyvrp highspy pyomo ortools pyscipopt gurobipy cplex"
LINK = "from to load cable length cost path"
PROBLEM = (
    "format name crs voltage turbines substations turbine_names substation_names cables power ratings "
    "max_feeders max_load max_in_links topology max_link_length forbidden_links required_links"
)
CABLE = "capacity price max_usage name rating installation fixed_price"
ELECTRICAL = "resistance insulation_loss reactance capacitance voltage ampacity"
NOT_COVERED: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(("obstacles", "obstacle_names", "steiner_points", "zones", "priced_lines"), (None, [])),
    **dict.fromkeys(("balanced", "bends", "branch_price", "crossing_price", "clearance"), (None, 0)),
    **dict.fromkeys(("depths", "slack", "termination_price", "substation_prices"), (None, 0)),
    **dict.fromkeys(("border", "losses", "constraints", "link_lengths"), (None,)),
    **dict.fromkeys(("max_substations", "max_cable_types"), (None,)),
}

ROWS = {
    "clique": ("links",),
    "set": ("turbines", "weights", "weights"),
    "star": ("turbine", "turbine or none", *["weights"] * 4),
    "feeders": ("substation", "sign"),
    "load": ("substation",),
    "joined": ("turbine", "node"),
}
SPLITS = {"feeders": ("substation", "whole"), "load": ("turbine", "whole")}
SPLITS |= dict.fromkeys(("arc", "edge"), ("turbine", "node"))

Link = tuple[int, int]
Columns = dict[Link, list[int]]  # the loads that each link may still carry
Facts = dict[tuple[Any, ...], int]  # the right-hand side of each row that a rule or a split gives


class Rejected(Exception):
    pass


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Rejected(cause)


def record(value: Any, known: str | Iterable[str], what: str) -> dict[str, Any]:
    require(isinstance(value, dict), f"{what} is no table of fields")
    unknown = sorted(set(value) - set(known.split() if isinstance(known, str) else known))
    require(not unknown, f"{what} has fields that are not known here: {', '.join(unknown)}")
    return dict(value)


def listing(value: Any, what: str, count: int | None = None) -> list[Any]:
    require(isinstance(value, list) and count in (None, len(value)), f"{what} is no list of the right length")
    return list(value)


def figure(value: Any, what: str, least: Any = 0) -> Fraction:
    """A problem may write a number as text."""
    is_text = isinstance(value, str) and re.fullmatch(r"\s*[+-]?[\d.]{1,40}([eE][+-]?\d{1,3})?\s*", value)
    is_number = isinstance(value, Rational) and not isinstance(value, bool)
    require((is_text or is_number) and Fraction(value) >= least, f"{what} is no number, or too small")
    return Fraction(value)


def whole(value: Any, what: str, least: Any = 0) -> int:
    require(figure(value, what, least).denominator == 1, f"{what} is no whole number")
    return int(Fraction(value))


def each(value: Any, count: int, what: str) -> list[Any]:
    """One value for all, or one for each."""
    return listing(value, what, count) if isinstance(value, list) else [value] * count


def near(stated: Any, true: Fraction, margin: Any = 0) -> bool:
    return bool(
        abs(figure(stated, "a figure of the result", -math.inf) - true) <= TOLERANCE * abs(true) + margin
    )


def cables_of(problem: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A cable is a table, or a list of its capacity, price and usage limit."""
    cables = []
    for k, entry in enumerate(listing(problem["cables"], "the cables")):
        if isinstance(entry, list) and len(entry) in (2, 3):
            entry = dict(zip(CABLE.split(), entry, strict=False))
        given = record(entry, f"{CABLE} {ELECTRICAL}", "a cable")
        cable = {
            key: figure(own, f"a cable's {key}")
            for key, own in given.items()
            if own is not None and key != "name"
        }
        cables.append(cable | {"name": str(k if given.get("name") in (None, "") else given["name"])})
    return cables


def uncovered(problem: Mapping[str, Any]) -> list[str]:
    """The problem's rules that this file does not know."""
    n, cables = len(problem["turbines"]), cables_of(problem)
    is_plain = len(set(each(problem.get("power"), n, "the power"))) == 1 and problem.get("max_load") is None
    special = {
        "ring topology": problem.get("topology") not in (None, "branched", "radial"),
        "usage limits": any(cable.get("max_usage", n) < n for cable in cables),
        "cables rated in MW": any("rating" in cable for cable in cables),
        "cables with fixed prices": any(cable.get("fixed_price") for cable in cables),
        "min feeders with unequal power, load limits or no in-links (give a number)": (
            spare_feeders(problem) is not None and (not is_plain or problem.get("max_in_links") in (0, "0"))
        ),
    }
    others = [key.replace("_", " ") for key, idle in NOT_COVERED.items() if problem.get(key) not in idle]
    return others + [name for name, in_use in special.items() if in_use]


def spare_feeders(problem: Mapping[str, Any]) -> int | None:
    """The K of a feeder limit of min+K."""
    found = re.fullmatch(r"min(?:\+(\d{1,6}))?", str(problem.get("max_feeders")).replace(" ", ""))
    return int(found[1] or 0) if found else None


def point(value: Any) -> tuple[Fraction, Fraction]:
    x, y = (figure(own, "a coordinate", -math.inf) for own in listing(value, "a point", 2))
    return x, y


class Farm:
    """The problem. Nodes are numbered turbines first, and None stands for all substations together."""

    def __init__(self, stored: Any) -> None:
        given = record(stored, [*PROBLEM.split(), *NOT_COVERED], "the problem")
        require(given["format"] in RESULT_FORMATS, "the problem's format is not known here")
        require(not uncovered(given), f"a certificate can't cover: {', '.join(uncovered(given))}")
        problem = {key: value for key, value in given.items() if value is not None}
        self._read_nodes(problem)
        self._read_loads(problem)
        limits = [
            self.n,
            problem.get("max_in_links", self.n),
            1 if problem.get("topology") == "radial" else self.n,
        ]
        self.most_in = min(whole(limit, "the limit of in-links") for limit in limits)
        self.may_cross = "crossing_price" in problem
        longest = problem.get("max_link_length")
        self.longest = None if longest is None else figure(longest, "the longest link", TOUCH)
        self.forbidden = set(map(frozenset, self._pairs(problem.get("forbidden_links", []))))
        self.required = self._pairs(problem.get("required_links", []))
        self.facts = self._limits(problem)
        self.side, self.length = cache(self._side), cache(self._length)

    def _read_nodes(self, problem: Mapping[str, Any]) -> None:
        self.places, names = list[tuple[Fraction, Fraction]](), list[str]()
        for kind in ("turbine", "substation"):
            listed = listing(problem[f"{kind}s"], f"the {kind}s")
            listed = [listed] if len(listed) == 2 and not isinstance(listed[0], list) else listed
            numbers = list(range(len(names), len(names) + len(listed)))
            names += map(
                str, listing(problem.get(f"{kind}_names", numbers), f"the {kind} names", len(listed))
            )
            self.substations = range(len(self.places), len(names))
            self.places += map(point, listed)
        self.n, self.number = self.substations.start, {name: k for k, name in enumerate(names)}
        require(len(self.number) == len(names), "the nodes' names repeat")
        require(
            len(set(self.places)) == len(names) > self.n > 0, "nodes coincide, or a kind of node is missing"
        )
        in_degrees = "crs" in problem and all(abs(x) <= 360 and abs(y) <= 90 for x, y in self.places)
        require(not in_degrees, "the coordinates may be degrees, and a certificate needs metres")
        self.unit = math.lcm(*(value.denominator for place in self.places for value in place))
        self.points = [(int(x * self.unit), int(y * self.unit)) for x, y in self.places]
        for key in {"name", "crs"} & problem.keys():
            require(isinstance(problem[key], str), f"the problem's {key} is no text")

    def _read_loads(self, problem: Mapping[str, Any]) -> None:
        self.power = [
            whole(own, "a turbine's power", 1) for own in each(problem.get("power", 1), self.n, "the power")
        ]
        self.total, cables = sum(self.power), cables_of(problem)
        for own in [*each(problem.get("ratings", 1), self.n, "the ratings"), problem.get("voltage", 1)]:
            figure(own, "a rating or the voltage", TOUCH)
        self.cables = {
            c["name"]: (
                whole(c["capacity"], "a cable's capacity", 1),
                c.get("price", 1),
                c.get("installation", 0),
            )
            for c in cables
        }
        require(len(self.cables) == len(cables), "the cables' names repeat")
        self.capacity: int = min(self.total, max(size for size, _, _ in self.cables.values()))
        sums = {0}
        for power in self.power:
            sums |= {q + power for q in sums if q + power <= self.capacity}
        self.loads = sorted(sums - {0})
        self.price = {q: min(a + b for size, a, b in self.cables.values() if size >= q) for q in self.loads}

    def _pairs(self, links: Any) -> list[list[int]]:
        return [
            sorted(self.number[str(end)] for end in listing(link, "a link", 2))
            for link in listing(links, "the links")
        ]

    def _limits(self, problem: Mapping[str, Any]) -> Facts:
        count, most, stated = len(self.substations), self.n, problem.get("max_feeders")
        if (spare := spare_feeders(problem)) is not None:  # of turbines that are all alike
            most, stated = min(most, -(-self.n // max(1, self.capacity // self.power[0])) + spare), None
        feeders = [
            most if limit is None else min(most, whole(limit, "a feeder limit", 1))
            for limit in each(stated, count, "the feeder limit")
        ]
        facts: Facts = {("feeders", None, -1): -min(most, sum(feeders))}
        loads = each(problem.get("max_load"), count, "the load limit")
        for h, limit, load in zip(self.substations, feeders, loads, strict=True):
            room = self.total if load is None else math.floor(figure(load, "a load limit", TOUCH) + TOUCH)
            facts["feeders", h, -1], facts["load", h] = -limit, -min(self.total, room)
        return facts

    def square(self, a: int, b: int) -> int:
        (ax, ay), (bx, by) = self.points[a], self.points[b]
        return (bx - ax) ** 2 + (by - ay) ** 2

    def _length(self, a: int, b: int) -> Fraction:
        return Fraction(math.isqrt(self.square(a, b) * DIGITS**2), self.unit * DIGITS)

    def _side(self, a: int, b: int, c: int) -> int:
        (ax, ay), (bx, by), (cx, cy) = self.points[a], self.points[b], self.points[c]
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        on_line = (area * TOUCH.denominator) ** 2 <= self.unit**2 * self.square(a, b)
        return 0 if on_line else 1 if area > 0 else -1

    def clash(self, first: Sequence[int], second: Sequence[int]) -> bool:
        """Whether two links cross where they may not: each has its ends on both sides of the other."""
        (a, b), (c, d), side = first, second, self.side
        return not self.may_cross and side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0

    def allows(self, i: int, j: int) -> bool:
        is_short = self.longest is None or self.square(i, j) <= ((self.longest + TOUCH) * self.unit) ** 2
        return i != j and is_short and frozenset((i, j)) not in self.forbidden

    def columns(self) -> Columns:
        # What the other feeders can't carry, this one must.
        least_fed = self.total - (-self.facts["feeders", None, -1] - 1) * self.capacity
        ranges = [(0, self.capacity - power) for power in self.power]
        ranges += [(least_fed, -self.facts["load", h]) for h in self.substations]
        return {
            (i, j): [q for q in self.loads if max(least, self.power[i]) <= q <= most]
            for i in range(self.n)
            for j, (least, most) in enumerate(ranges)
            if self.allows(i, j)
        }


def layout_parts(farm: Farm, stored: Any) -> dict[str, Fraction]:
    """Check the layout and each link's figures, and return the parts of its cost."""
    listed = [record(link, LINK, "a link") for link in stored]
    links = [(farm.number[link["from"]], farm.number[link["to"]]) for link in listed]
    successor, load = dict(links), Counter[int]()
    require(sorted(i for i, _ in links) == list(range(farm.n)), "each turbine needs exactly one link")
    for turbine in range(farm.n):
        way = [turbine]
        while way[-1] < farm.n and len(way) <= farm.n:
            way.append(successor[way[-1]])
        require(way[-1] >= farm.n, "a turbine reaches no substation")
        load.update(dict.fromkeys(way, farm.power[turbine]))
    entering = Counter(successor.values())
    feeders = {h: entering[h] for h in farm.substations}
    require(all(farm.allows(*link) for link in links), "a link is forbidden or too long")
    require(all((a, b) in links or (b, a) in links for a, b in farm.required), "a required link is missing")
    require(not any(farm.clash(*pair) for pair in combinations(links, 2)), "two links cross")
    require(all(entering[j] <= farm.most_in for j in range(farm.n)), "too many links enter a turbine")
    require(
        all(-feeders[h] >= farm.facts["feeders", h, -1] for h in feeders), "a substation has too many feeders"
    )
    require(-sum(feeders.values()) >= farm.facts["feeders", None, -1], "there are too many feeders in all")
    require(all(-load[h] >= farm.facts["load", h] for h in feeders), "a substation is overloaded")
    parts = dict.fromkeys(("cable", "installation", "losses"), Fraction())
    for (i, j), link in zip(links, listed, strict=True):
        (size, price, installation), length = farm.cables[link["cable"]], farm.length(i, j)
        path = [value for own in listing(link["path"], "a link's path", 2) for value in point(own)]
        require(load[i] <= size, "a cable is overloaded")
        require(whole(link["load"], "a link's load") == load[i], "a link states another load")
        require(near(link["length"], length, TOUCH), "a link states another length")
        require(near(link["cost"], length * (price + installation)), "a link states another cost")
        require(path == [*farm.places[i], *farm.places[j]], "a link states another path")
        parts["cable"] += length * price
        parts["installation"] += length * installation
    return parts


def least_of_set(farm: Farm, power: int, leaving: Sequence[int], entering: Sequence[int]) -> int:
    """The loads that leave a set of turbines, less those that enter it, add up to its power."""
    require(min(*leaving, *entering) >= 0, "a set's weights must not be negative")
    steps = [(q, leaving[q]) for q in farm.loads]
    back = [(-q, entering[q]) for q in farm.loads if q + min(farm.power) <= farm.capacity]
    if (
        farm.most_in == 1
    ):  # the set falls into stretches of strings; each leaves once and is entered at most once
        steps, back = steps + [(q + r, a + b) for q, a in steps for r, b in back if q + r > 0], []
    # Taken in a suitable order, the steps walk from 0 to the power: up from below it, down from above.
    least, changed = {0: 0}, [0]
    for here in changed:
        for step, weight in steps if here < power else back if here > power else ():
            if least[here] + weight < least.get(here + step, math.inf):
                least[here + step] = least[here] + weight
                changed.append(here + step)
    return least.get(power, 0)


def least_of_star(farm: Farm, power: int, *weights: Sequence[int]) -> int:
    """A turbine sends on its own power and all that enters it. Its neighbour can't both send and receive."""
    leaving, entering, to_it, from_it = weights
    rest = [{0: 0}]  # rest[k][q]: the least weight of at most k links from the other turbines, with load q
    while len(rest) <= min(farm.most_in, farm.capacity) and (len(rest) < 2 or rest[-1] != rest[-2]):
        more = dict(rest[-1])
        for total, weight in rest[-1].items():
            for q in (q for q in farm.loads if total + q + power <= farm.capacity):
                more[total + q] = min(more.get(total + q, weight + entering[q]), weight + entering[q])
        rest.append(more)
    loads = set(farm.loads)
    cases = [w + min(leaving[t + power], to_it[t + power]) for t, w in rest[-1].items() if t + power in loads]
    for total, weight in rest[-2].items() if len(rest) > 1 else ():
        cases += [
            weight + from_it[q] + leaving[total + q + power] for q in loads if total + q + power in loads
        ]
    return min(cases, default=0)


class Proof:
    def __init__(self, farm: Farm, stored: Any) -> None:
        certificate = record(stored, "certificate scale cutoff rows nodes", "the certificate")
        require(certificate["certificate"] == FORMAT, f"this file reads certificates of format {FORMAT}")
        self.farm, self.rows = farm, listing(certificate["rows"], "the rows")
        self.nodes = {
            path: record(node, "duals split", "a node") for path, node in certificate["nodes"].items()
        }
        self.scale = whole(certificate["scale"], "the scale", 1)
        self.cutoff = whole(certificate["cutoff"], "the cutoff", -math.inf)
        self.rhs, self.costs = cache(self._rhs), cache(self._costs)
        self.least_of_set, self.least_of_star = cache(least_of_set), cache(least_of_star)
        for number, row in enumerate(self.rows):
            require(self._fits(row, ROWS.get(row[0])), f"row {number} is unknown")

    def _fits(self, row: Any, shape: Sequence[str] | None) -> bool:
        """Whether a row or a split has just these parts after its kind."""
        farm = self.farm

        def among(value: Any, allowed: Any) -> bool:
            return type(value) in (int, type(None)) and value in allowed

        def is_link(value: Any) -> bool:
            return self._fits([None, *value], ("turbine", "node"))

        tests: dict[str, Callable[[Any], bool]] = {
            "whole": lambda value: type(value) is int,
            "sign": lambda value: among(value, (-1, 1)),
            "node": lambda value: among(value, range(len(farm.points))),
            "turbine": lambda value: among(value, range(farm.n)),
            "turbine or none": lambda value: value is None or among(value, range(farm.n)),
            "substation": lambda value: value is None or among(value, farm.substations),
            "turbines": lambda value: all(among(own, range(farm.n)) for own in value),
            "links": lambda value: all(map(is_link, value)),
            "weights": lambda value: [type(own) for own in value] == [int] * (farm.capacity + 1),
        }
        if shape is None or len(row) != 1 + len(shape):
            return False
        return all(tests[kind](part) for kind, part in zip(shape, row[1:], strict=True))

    def _costs(self, i: int, j: int) -> dict[int, int]:
        top, bottom = (self.farm.length(i, j) * self.scale).as_integer_ratio()
        return {
            q: top * price.numerator // (bottom * price.denominator) for q, price in self.farm.price.items()
        }

    def _rhs(self, number: int) -> int:
        """Of a cut, which holds at every node."""
        farm, (kind, *parts) = self.farm, self.rows[number]
        if kind == "clique":  # of links that exclude each other, at most one is built
            for first, second in combinations(parts[0], 2):
                exclusive = first[0] == second[0] or first == second[::-1] or farm.clash(first, second)
                require(first != second and exclusive, f"row {number} is no clique")
            return -1
        if kind == "set":
            return self.least_of_set(farm, sum(farm.power[i] for i in set(parts[0])), *map(tuple, parts[1:]))
        require(parts[0] != parts[1], f"row {number} makes a turbine its own neighbour")
        return self.least_of_star(farm, farm.power[parts[0]], *map(tuple, parts[2:]))

    def charges(self, duals: Iterable[Sequence[int]], columns: Columns, facts: Facts) -> tuple[int, Any]:
        """The sum of dual * rhs; and for each link, lists by load that add up to the sum of dual * weight."""
        farm, total, size = self.farm, 0, self.farm.capacity + 1
        at: dict[Any, list[list[int]]] = defaultdict(list)  # by link, or by (tail, None) or (None, head)
        inside, sets_of = {}, defaultdict(set)
        for position, (number, dual) in enumerate(duals):
            require(
                type(dual) is type(number) is int and min(dual, number) >= 0,
                "a dual is negative, or no number",
            )
            kind, *parts = row = self.rows[number]
            if kind in ("feeders", "load", "joined"):
                total += dual * fact(farm, facts, tuple(row))
            else:
                total += dual * self.rhs(number)
            if kind == "set":
                leaving, entering = ([dual * weight for weight in part] for part in parts[1:])
                inside[position] = [-a - b for a, b in zip(leaving, entering, strict=True)]
                for i in set(parts[0]):
                    at[i, None].append(leaving)
                    at[None, i].append(entering)
                    sets_of[i].add(position)
            elif kind == "star":
                i, other, (leaving, entering, to_it, from_it) = parts[0], parts[1], parts[2:]
                at[i, None].append([dual * weight for weight in leaving])
                at[None, i].append([dual * weight for weight in entering])
                if other is not None:
                    at[i, other].append([dual * (a - b) for a, b in zip(to_it, leaving, strict=True)])
                    at[other, i].append([dual * (a - b) for a, b in zip(from_it, entering, strict=True)])
            elif kind == "clique":
                for i, j in parts[0]:
                    at[i, j].append([-dual] * size)
            elif kind == "joined":
                for link in (parts, parts[::-1]):
                    at[tuple(link)].append([dual] * size)
            else:
                for h in farm.substations if parts[0] is None else parts[:1]:
                    at[None, h].append(
                        [-dual * q if kind == "load" else dual * parts[1] for q in range(size)]
                    )
        summed = defaultdict(
            lambda: [0] * size, {k: list(map(sum, zip(*v, strict=True))) for k, v in at.items()}
        )
        shared = {(i, j): [inside[k] for k in sets_of[i] & sets_of[j]] for i, j in columns}
        return total, {
            (i, j): [summed[i, None], summed[None, j], summed[i, j], *s] for (i, j), s in shared.items()
        }

    def price(self, duals: Iterable[Sequence[int]], columns: Columns, facts: Facts) -> tuple[int, Columns]:
        """The bound from these duals, and the columns that it leaves."""
        bound, charges = self.charges(duals, columns, facts)
        reduced, least = {}, dict[int, int]()
        for link, loads in columns.items():
            if loads:
                cost, charge = self.costs(*link), list(map(sum, zip(*charges[link], strict=True)))
                reduced[link] = own = {q: cost[q] - charge[q] for q in loads}
                least[link[0]] = min(least.get(link[0], own[loads[0]]), *own.values())
        if len(least) < self.farm.n:
            return self.cutoff, {}
        bound += sum(least.values())
        room = {i: self.cutoff - bound + own for i, own in least.items()}
        left = {link: [q for q, cost in own.items() if cost < room[link[0]]] for link, own in reduced.items()}
        return bound, {link: loads for link, loads in left.items() if loads}

    def bound(self) -> Fraction | float:
        """No layout costs less. Infinite if there is none."""
        farm, least = self.farm, self.cutoff
        columns, facts = farm.columns(), farm.facts
        for a, b in farm.required:
            columns, facts = side_of(farm, ["edge", a, b], True, columns, facts)
        dearest = [0] * farm.n
        for (i, j), loads in columns.items():
            dearest[i] = max([dearest[i], *(self.costs(i, j)[q] for q in loads)])
        waiting, unseen = [("", columns, facts, 0)], set(self.nodes)
        while waiting:
            path, columns, facts, bound = waiting.pop()
            require(path in self.nodes, f"the node '{path}' is missing, so some layouts are not covered")
            unseen.remove(path)
            for duals in self.nodes[path]["duals"]:
                found, columns = self.price(duals, columns, facts)
                bound = max(bound, found)
            if "split" in self.nodes[path]:
                split = self.nodes[path]["split"]
                require(self._fits(split, SPLITS.get(split[0])), f"the split {split} is unknown")
                for up in (False, True):
                    waiting.append((path + "01"[up], *side_of(farm, split, up, columns, facts), bound))
            else:
                least = min(least, bound)
        require(not unseen, f"no split leads to the node '{min(unseen, default='')}'")
        return math.inf if least > sum(dearest) else Fraction(least, self.scale)


def fact(farm: Farm, facts: Facts, row: tuple[Any, ...]) -> int:
    """With one substation, its feeders are all the feeders."""
    twins = [row]
    if row[0] == "feeders" and len(farm.substations) == 1 and row[1] in (None, farm.n):
        twins = [("feeders", h, row[2]) for h in (None, farm.n)]
    known = [facts[twin] for twin in twins if twin in facts]
    require(known, f"neither a rule nor a split gives the row {list(row)}")
    return max(known)


def side_of(
    farm: Farm, split: Sequence[Any], up: bool, columns: Columns, facts: Facts
) -> tuple[Columns, Facts]:
    """What is left on one side of a split. Every layout lies on one of the two."""
    kind, a, b = split
    if kind == "feeders":  # at substation a: more than b, or at most b
        row, rhs = ((kind, a, 1), b + 1) if up else ((kind, a, -1), -b)
        return columns, facts | {row: max(rhs, facts.get(row, rhs))}
    if kind == "load":  # turbine a sends b or more, or less
        return {
            link: [q for q in qs if link[0] != a or (q >= b) == up] for link, qs in columns.items()
        }, facts
    ways = [(a, b), (b, a)] if kind == "edge" and b < farm.n else [(a, b)]  # one is built, or none
    if not up:
        return {link: loads for link, loads in columns.items() if link not in ways}, facts
    gone = {
        link
        for link in columns
        if farm.clash((a, b), link) or (len(ways) == 1 and link[0] == a and link[1] != b)
    }
    joined = {("joined", a, b): 1, ("joined", b, a): 1}
    return {link: loads for link, loads in columns.items() if link not in gone}, facts | joined


def check_account(result: Mapping[str, Any]) -> None:
    """The fields that tell of the run claim nothing, but they must be known and plain."""
    require(result["format"] in RESULT_FORMATS, "the result's format is not known here")
    for key, kind in (OF_THE_RUN | {"method": str}).items():
        require(key not in result or isinstance(result[key], kind), f"the result's {key} is malformed")
    # Each other method has options of its own.
    options = record(
        result["options"], OPTIONS if result["method"] == "exact" else result["options"], "options"
    )
    nested = [key for key, own in options.items() if isinstance(own, list | dict)]
    versions = record(result.get("versions", {}), PACKAGES, "versions").values()
    is_plain = set(nested) <= {"warm_start", "solver_options"} and all(isinstance(v, str) for v in versions)
    require(is_plain, "an option or a version is malformed")


def checked_cost(farm: Farm, result: Mapping[str, Any]) -> Fraction | None:
    links, cost, parts = listing(result["links"], "the links"), None, {}
    statuses = ("optimal", "feasible") if links else ("infeasible", "unknown")
    require(
        result["status"] in statuses,
        f"with{'out' * (not links)} links, the status must be {' or '.join(statuses)}",
    )
    if links:
        cost = sum((parts := layout_parts(farm, links)).values(), Fraction())
        print(f"the layout is valid, and costs {float(cost):,.2f}")
    require(
        result["cost"] is None if cost is None else near(result["cost"], cost),
        "the result states another cost",
    )
    stated = record(result.get("cost_parts", parts), parts, "cost_parts")
    margin = TOLERANCE * (cost or 0)
    require(
        all(near(stated.get(key, 0), own, margin) for key, own in parts.items()), "the cost has other parts"
    )
    return cost


def verify(stored: Any, certificate: Any) -> None:
    """Print what is proved; raise `Rejected` if that does not support the result's claims."""
    result = record(stored, [*RESULT.split(), *OF_THE_RUN, "versions"], "the result")
    check_account(result)
    cost = checked_cost(farm := Farm(result["problem"]), result)
    bound = Proof(farm, certificate).bound()
    shown = (
        "there is no layout"
        if bound == math.inf
        else f"no layout costs less than {math.floor(bound * 100) / 100:,.2f}"
    )
    print(f"proved: {shown}")
    require(
        result["status"] != "infeasible" or bound == math.inf, "the result claims that there is no layout"
    )

    def is_proved(claim: Any) -> bool:
        return claim is None or bound >= figure(claim, "a bound") * (1 - TOLERANCE)

    require(is_proved(result["bound"]), "the result claims a higher bound")
    for step in listing(result.get("trace", []), "the trace"):
        step = record(step, "seconds cost bound source", "a step of the trace")
        was_found = step["cost"] is None or (
            cost is not None and figure(step["cost"], "a cost") >= cost * (1 - TOLERANCE)
        )
        is_plain = figure(step["seconds"], "a time") >= 0 and isinstance(step["source"], str)
        require(is_plain and was_found and is_proved(step["bound"]), "the trace claims more than the result")
    gap = None
    if cost is not None and result["bound"] is not None:
        gap = max(Fraction(), 1 - figure(result["bound"], "the bound") / cost) if cost else Fraction()
    stated = result.get("gap", gap)
    require(stated is None if gap is None else near(stated, gap, TOLERANCE), "the result states another gap")
    if result["status"] == "optimal":
        asked = figure(result["options"].get("gap", 0), "the gap")
        require(
            asked < 1 and bound >= (cost or 0) * (1 - asked - TOLERANCE), "the result claims a smaller gap"
        )
        print(f"so the layout is optimal, within the gap of {float(asked):g} that was asked for")


def load(path: str, parse_float: Any) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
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
