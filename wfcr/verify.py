"""Check a wfcr result against its certificate: python verify.py RESULT.json CERTIFICATE

This file stands alone, and computes with whole numbers and fractions only. It trusts nothing in the
certificate: every row's right-hand side is worked out here, from the problem that the result holds.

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
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Any

FORMAT = 1
TOUCH = Fraction(1, 10**6)  # metres: a point so near a line lies on it. This is part of the problem
TOLERANCE = Fraction(1, 10**7)  # a result's figures are rounded, and may be off by this share
DIGITS = 10**12  # lengths are rounded down to so many parts of a unit of the coordinates
COVERED = {"format", "name", "crs", "turbines", "substations", "turbine_names", "substation_names", "cables"}
COVERED |= {"power", "ratings", "max_feeders", "max_load", "max_in_links", "topology", "max_link_length"}
COVERED |= {"forbidden_links", "required_links"}

Link = tuple[int, int]
Columns = dict[Link, list[int]]  # the loads that each link may still carry
Facts = dict[tuple[Any, ...], int]  # the right-hand side of each row that a rule or a split gives


class Rejected(Exception):
    pass


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Rejected(cause)


def uncovered(problem: Mapping[str, Any]) -> list[str]:
    """The problem's rules that this file does not know."""
    n, cables = len(problem["turbines"]), problem["cables"]
    is_plain = len(set(problem.get("power") or [1])) == 1 and not problem.get("max_load")
    special = {
        "ring topology": problem.get("topology", "branched") not in ("branched", "radial"),
        "usage limits": any(cable.get("max_usage", n) < n for cable in cables),
        "cables rated in MW": any("capacity" not in cable for cable in cables),
        "min feeders with unequal power, load limits or no in-links (give a number)": (
            isinstance(problem.get("max_feeders"), str) and (not is_plain or problem.get("max_in_links") == 0)
        ),
    }
    others = [key.replace("_", " ") for key, value in problem.items() if value and key not in COVERED]
    return others + [name for name, in_use in special.items() if in_use]


class Farm:
    """The problem. Nodes are numbered turbines first, and None stands for all substations together."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        require(not uncovered(problem), f"a certificate can't cover: {', '.join(uncovered(problem))}")
        points = [(Fraction(x), Fraction(y)) for x, y in problem["turbines"] + problem["substations"]]
        self.unit = math.lcm(*(value.denominator for point in points for value in point))
        self.points = [(int(x * self.unit), int(y * self.unit)) for x, y in points]
        self.n = n = len(problem["turbines"])
        self.substations = range(n, len(points))
        self.number = {
            name: k for k, name in enumerate(problem["turbine_names"] + problem["substation_names"])
        }
        self.power: list[int] = problem.get("power") or [1] * n
        self.total = sum(self.power)
        self.cables = {
            c["name"]: (c["capacity"], c["price"] + c.get("installation", 0)) for c in problem["cables"]
        }
        require(
            len(self.cables) == len(problem["cables"]) and len(self.number) == len(points), "names repeat"
        )
        require(min(self.power) > 0 and min(price for _, price in self.cables.values()) >= 0, "bad figures")
        self.capacity: int = min(self.total, max(capacity for capacity, _ in self.cables.values()))
        sums = {0}
        for power in self.power:
            sums |= {q + power for q in sums if q + power <= self.capacity}
        self.loads = sorted(sums - {0})
        self.price = {q: min(price for size, price in self.cables.values() if size >= q) for q in self.loads}
        limits = [n, problem.get("max_in_links"), 1 if problem.get("topology") == "radial" else None]
        self.most_in: int = min(limit for limit in limits if limit is not None)
        self.may_cross = problem.get("crossing_price") is not None
        self.longest = problem.get("max_link_length")
        self.forbidden = {
            frozenset(map(self.number.__getitem__, p)) for p in problem.get("forbidden_links", ())
        }
        self.required = [sorted(map(self.number.__getitem__, p)) for p in problem.get("required_links", ())]
        self.facts = self._limits(problem.get("max_feeders"), problem.get("max_load"))
        self.side, self.length = cache(self._side), cache(self._length)

    def _limits(self, feeders: Any, loads: Any) -> Facts:
        count, most = len(self.substations), self.n
        if isinstance(feeders, str):  # min or min+K, of turbines that are all alike
            most = -(-self.n // max(1, self.capacity // self.power[0])) + int(feeders[4:] or 0)
        each = [
            min(most, limit or most) for limit in (feeders if isinstance(feeders, list) else [None] * count)
        ]
        facts: Facts = {("feeders", None, -1): -min(most, sum(each))}
        for h, limit, load in zip(self.substations, each, loads or [None] * count, strict=True):
            facts["feeders", h, -1] = -limit
            facts["load", h] = -min(self.total, math.floor(load or self.total))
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


def layout_cost(farm: Farm, listed: Sequence[Mapping[str, Any]]) -> Fraction:
    """Check the layout, and return its cost."""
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
    require(all(-feeders[h] >= farm.facts["feeders", h, -1] for h in feeders), "too many feeders")
    require(-sum(feeders.values()) >= farm.facts["feeders", None, -1], "too many feeders")
    require(all(-load[h] >= farm.facts["load", h] for h in feeders), "a substation is overloaded")
    cables = [farm.cables[link["cable"]] for link in listed]
    require(
        all(load[i] <= size for (i, _), (size, _) in zip(links, cables, strict=True)), "a cable is overloaded"
    )
    return sum(
        (farm.length(*link) * price for link, (_, price) in zip(links, cables, strict=True)), Fraction()
    )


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
    def __init__(self, farm: Farm, certificate: Mapping[str, Any]) -> None:
        require(certificate["certificate"] == FORMAT, f"this file reads certificates of format {FORMAT}")
        self.farm, self.rows, self.nodes = farm, certificate["rows"], certificate["nodes"]
        self.scale, self.cutoff = certificate["scale"], certificate["cutoff"]
        require(self.scale > 0, "the scale must be positive")
        self.rhs, self.costs = cache(self._rhs), cache(self._costs)
        self.least_of_set, self.least_of_star = cache(least_of_set), cache(least_of_star)

    def _costs(self, i: int, j: int) -> dict[int, int]:
        top, bottom = (self.farm.length(i, j) * self.scale).as_integer_ratio()
        return {
            q: top * price.numerator // (bottom * price.denominator) for q, price in self.farm.price.items()
        }

    def _rhs(self, number: int) -> int:
        """Of a cut, which holds at every node."""
        farm, (kind, *parts), turbines = self.farm, self.rows[number], range(self.farm.n)
        if kind == "clique":  # of links that exclude each other, at most one is built
            ends = range(len(farm.points))
            require(all(i in turbines and j in ends for i, j in parts[0]), f"row {number} names no links")
            for first, second in combinations(parts[0], 2):
                exclusive = first[0] == second[0] or first == second[::-1] or farm.clash(first, second)
                require(first != second and exclusive, f"row {number} is no clique")
            return -1
        if kind == "set":
            members = set(parts[0])
            require(members <= set(turbines), f"row {number} is no set of turbines")
            return self.least_of_set(farm, sum(farm.power[i] for i in members), *map(tuple, parts[1:]))
        is_star = kind == "star" and parts[0] in turbines and parts[1] in (None, *turbines)
        require(is_star and parts[0] != parts[1], f"row {number} is unknown")
        return self.least_of_star(farm, farm.power[parts[0]], *map(tuple, parts[2:]))

    def charges(self, duals: Iterable[Sequence[int]], columns: Columns, facts: Facts) -> tuple[int, Any]:
        """The sum of dual * rhs; and for each link, lists by load that add up to the sum of dual * weight."""
        farm, total, size = self.farm, 0, self.farm.capacity + 1
        at: dict[Any, list[list[int]]] = defaultdict(list)  # by link, or by (tail, None) or (None, head)
        inside, sets_of = {}, defaultdict(set)
        for position, (number, dual) in enumerate(duals):
            require(dual >= 0, "a dual is negative")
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
        whole = defaultdict(
            lambda: [0] * size, {k: list(map(sum, zip(*v, strict=True))) for k, v in at.items()}
        )
        shared = {(i, j): [inside[k] for k in sets_of[i] & sets_of[j]] for i, j in columns}
        return total, {
            (i, j): [whole[i, None], whole[None, j], whole[i, j], *s] for (i, j), s in shared.items()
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
        waiting = [("", columns, facts, 0)]
        while waiting:
            path, columns, facts, bound = waiting.pop()
            require(path in self.nodes, f"the node '{path}' is missing, so some layouts are not covered")
            for duals in self.nodes[path]["duals"]:
                found, columns = self.price(duals, columns, facts)
                bound = max(bound, found)
            if split := self.nodes[path].get("split"):
                for up in (False, True):
                    waiting.append((path + "01"[up], *side_of(farm, split, up, columns, facts), bound))
            else:
                least = min(least, bound)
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
        require(a is None or a in farm.substations, "a split names no substation")
        row, rhs = ((kind, a, 1), b + 1) if up else ((kind, a, -1), -b)
        return columns, facts | {row: max(rhs, facts.get(row, rhs))}
    require(a in range(farm.n) and kind in ("load", "arc", "edge"), f"the split {split} is unknown")
    if kind == "load":  # turbine a sends b or more, or less
        return {
            link: [q for q in qs if link[0] != a or (q >= b) == up] for link, qs in columns.items()
        }, facts
    require(b in range(len(farm.points)) and a != b, f"the split {split} is unknown")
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


def verify(result: Mapping[str, Any], certificate: Mapping[str, Any]) -> None:
    """Print what is proved; raise `Rejected` if that does not support the result's claims."""
    farm, cost = Farm(result["problem"]), None
    if result["links"]:
        cost = layout_cost(farm, result["links"])
        print(f"the layout is valid, and costs {float(cost):,.2f}")
        require(abs(cost - result["cost"]) <= TOLERANCE * cost, "the result states another cost")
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
    require(bound >= (result["bound"] or 0) * (1 - TOLERANCE), "the result claims a higher bound")
    if result["status"] == "optimal":
        gap = result["options"].get("gap", 0)
        require(cost is not None and bound >= cost * (1 - gap - TOLERANCE), "the result claims a smaller gap")
        print(f"so the layout is optimal, within the gap of {float(gap):g} that was asked for")


def load(path: str, parse_float: Any) -> Any:
    try:
        with open(path, encoding="utf-8-sig") as file:
            return json.load(file, parse_float=parse_float, parse_constant=int)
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
