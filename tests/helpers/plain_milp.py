"""Seeded farms with rules combined, and a plain MILP for them that imports nothing of wfcr.

A farm is a dictionary of the arguments of `wfcr.Problem`.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

RULES = (
    "usage", "in-links", "radial", "ring", "balanced", "branch price", "required", "forbidden", "longest",
    "clearance", "min", "load limit", "power",
)  # fmt: skip


def farm(seed, turbines, *rules):
    """With no rules named, the seed picks up to three. Every second farm is a grid."""
    random = np.random.default_rng(seed)
    rules = rules or random.choice(RULES, random.integers(4), replace=False).tolist()
    n, s = turbines, 2 if "load limit" in rules or random.random() < 0.25 else 1
    if seed % 2:
        points = (np.indices((5, 4)).reshape(2, -1).T * 500)[random.permutation(20)[: n + s]]
    else:
        points = random.integers(0, 3000, (n + s, 2))
    power = random.integers(1, 3, n) if "power" in rules else np.ones(n, dtype=int)
    capacity = int(random.integers(3, 6)) + 2 * ("power" in rules)
    prices = np.sort(random.integers(100, 400, 2)).tolist()
    cables = [(capacity - 2, prices[0], None), (capacity, prices[1], None)]
    if "usage" in rules:
        cables += [(capacity + 1, prices[1], 1), (2, 70, [3, n, n + 1][seed % 3])]
    near = sorted(itertools.combinations(range(n), 2), key=lambda pair: math.dist(*points[list(pair)]))
    near = [near[k] for k in random.permutation(2 * n)]
    total = int(power.sum())
    arguments = {"turbines": points[:n].tolist(), "substations": points[n:].tolist(), "cables": cables}
    arguments |= {"power": power.tolist(), "max_feeders": math.ceil(total / capacity / s) + 1}
    for rule in rules:
        arguments |= {
            "in-links": {"max_in_links": 2},
            "radial": {"topology": "radial"},
            "ring": {"topology": "ring"},
            "balanced": {"balanced": True},
            "branch price": {"branch_price": 30_000},
            "required": {"required_links": near[:2]},
            "forbidden": {"forbidden_links": near[2:9]},
            "longest": {"max_link_length": 2000},
            "clearance": {"clearance": 90},
            "min": {"max_feeders": ["min", "min+1"][seed // 2 % 2]},
            "load limit": {"max_load": [total // 2 - 1, total // 2 + 3]},
        }.get(rule, {})
    return arguments


def optimum(arguments):
    """The least cost, or infinity."""
    limit = arguments.get("max_feeders")
    if not isinstance(limit, str):
        return _Model(arguments, per_substation=limit).cheapest()
    fewest = _Model(arguments, geometry=False).cheapest()
    return (
        fewest
        if fewest == math.inf
        else _Model(arguments, in_all=round(fewest) + int(limit[3:] or 0)).cheapest()
    )


class _Model:
    """A column is (from, to, load, cable); a load of 0 is a tie. Without geometry it counts feeders."""

    def __init__(self, given, geometry=True, per_substation=None, in_all=None):
        self.at, self.geometry = given["turbines"] + given["substations"], geometry
        n, power, cables = len(given["turbines"]), given["power"], given["cables"]
        nodes, ring = range(len(self.at)), given.get("topology") == "ring"
        self.columns = [
            (i, j, q, c)
            for i, j in itertools.product(range(n), nodes)
            if i != j and (not geometry or self._may_build(given, i, j))
            for c, (size, _, uses) in enumerate(cables)
            for q in [*range(power[i], size + 1), *[0] * (ring and i < j < n and (uses is None or uses >= n))]
        ]
        self.tail, self.head, q, cable = np.array(self.columns).T
        tail, head, link, top = self.tail, self.head, q > 0, q.max()
        # After the columns: each turbine's extra links, then one binary for each least feeder load.
        self.width, self.rows = len(q) + n + top + 1, []
        length = np.array([math.dist(self.at[i], self.at[j]) for i, j, _, _ in self.columns])
        self.cost = np.zeros(self.width)
        self.cost[: len(q)] = length * np.array([c[1] for c in cables])[cable] if geometry else head >= n
        self.cost[len(q) : len(q) + n] = given.get("branch_price", 0) * geometry
        most_in = 1 if given.get("topology", "branched") != "branched" else given.get("max_in_links", n)
        for h in range(n):
            self.add(link & (tail == h), 1, 1)
            self.add(q * (tail == h) - q * (head == h), power[h], power[h])
            self.add(link & (head == h), 0, most_in)
            self.add(link & (head == h), -np.inf, 1, {len(q) + h: -1})
            if ring:
                self.add((head == h) | (~link & (tail == h)), 1, 1)
        for h in nodes[n:]:
            self.add(head == h, 0, per_substation or n)
            self.add(q * (head == h), 0, given.get("max_load", [np.inf] * len(nodes))[h - n])
        self.add(head >= n, 0, in_all or n)
        for c, (_, _, uses) in enumerate(cables):
            self.add(cable == c, 0, np.inf if uses is None else uses)
        for a, b in given.get("required_links", []) if geometry else []:
            self.add(self.joins(a, b), 1, 1)
        least = len(q) + n + np.arange(top + 1)
        self.add(0 * q, 1, 1, dict.fromkeys(least, 1))
        for load in range(1, top + 1) if given.get("balanced") else ():
            fitting = least[max(0, load - max(power)) : load + 1]
            self.add((head >= n) & (q == load), -np.inf, 0, dict.fromkeys(fitting, -n))

    def add(self, weights, lower, upper, others=None):
        row = np.zeros(self.width)
        row[: len(weights)] = weights
        row[list(others or ())] = list((others or {}).values())
        self.rows.append((row, lower, upper))

    def joins(self, a, b):
        return ((self.tail == a) & (self.head == b)) | ((self.tail == b) & (self.head == a))

    def cheapest(self):
        while True:
            matrix, lower, upper = zip(*self.rows, strict=True)
            rows = LinearConstraint(sparse.csr_array(np.array(matrix)), lower, upper)
            found = milp(
                self.cost, integrality=1, bounds=Bounds(0), constraints=rows, options={"mip_rel_gap": 0}
            )
            if found.status == 2:
                return math.inf
            assert found.status == 0
            built = [column[:2] for column, value in zip(self.columns, found.x, strict=False) if value > 0.5]
            crossed = {a for a, b in itertools.permutations(built, 2) if self.geometry and self._cross(a, b)}
            if not crossed:
                return found.fun
            for edge in crossed:  # the edge, and the links out of one turbine that cross it
                crossing = np.array([self._cross(edge, column[:2]) for column in self.columns])
                is_tie = np.array([column[2] == 0 for column in self.columns])
                for k in set(self.tail[crossing].tolist()):
                    self.add(self.joins(*edge) | (crossing & ~is_tie & (self.tail == k)), 0, 1)
                for other in built:
                    if self._cross(edge, other):
                        self.add(self.joins(*edge) | self.joins(*other), 0, 1)

    def _may_build(self, given, i, j):
        (ax, ay), (bx, by) = self.at[i], self.at[j]
        square = (bx - ax) ** 2 + (by - ay) ** 2
        for k, (x, y) in enumerate(self.at if "clearance" in given else ()):
            share = min(1, max(0, Fraction((x - ax) * (bx - ax) + (y - ay) * (by - ay), square)))
            apart = (ax + share * (bx - ax) - x) ** 2 + (ay + share * (by - ay) - y) ** 2
            if k not in (i, j) and apart < given["clearance"] ** 2:
                return False
        forbidden = (min(i, j), max(i, j)) in given.get("forbidden_links", ())
        return not forbidden and square <= given.get("max_link_length", math.inf) ** 2

    def _cross(self, first, second):
        def parts(line, ends):
            (ax, ay), (bx, by) = (self.at[k] for k in line)
            one, other = ((bx - ax) * (self.at[k][1] - ay) - (by - ay) * (self.at[k][0] - ax) for k in ends)
            return one * other < 0

        return parts(first, second) and parts(second, first)
