"""Small seeded farms, and an exhaustive search that shares no code with the methods."""

import itertools
import math
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely

import wfcr
from wfcr.core.geometry.segments import path_length, paths_cross

SHARED = Path(__file__).resolve().parents[3] / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "data").is_dir(), reason="needs the public data in ../shared")

RULES = (
    "usage", "in-links", "radial", "ring", "balanced", "branch price", "required", "longest", "clearance",
    "fewest feeders", "obstacle", "crossings allowed",
)  # fmt: skip


def small_farm(seed, *rules, turbines=None):
    """Half are on a grid. Limits are tight, power may differ, and prices may fall with capacity."""
    random = np.random.default_rng(seed)
    n = turbines or int(random.integers(4, 8))
    s = 1 + (random.random() < 0.35)
    if seed % 2:
        cells = np.indices((4, 3)).reshape(2, -1).T * 500.0
        points = cells[random.permutation(len(cells))[: n + s]]
    else:
        points = random.uniform(0, 2000, (n + s, 2)).round(1)
    power = random.integers(1, 4, n) if random.random() < 0.3 else np.ones(n, dtype=int)
    capacity = int(random.integers(max(2, power.max()), power.max() + 4))
    sizes = sorted({capacity, *random.integers(1, capacity + 1, 2).tolist()})
    prices = random.uniform(100, 400, len(sizes)).round()
    cables = list(zip(sizes, prices if random.random() < 0.25 else np.sort(prices), strict=True))
    fewest = math.ceil(power.sum() / capacity / s)
    arguments = {"power": power.tolist(), "max_feeders": [fewest, fewest + 1, None][random.integers(3)]}
    if s == 2 and random.random() < 0.6:
        arguments["max_load"] = [int(power.sum() * 0.4) + 1, int(power.sum() * 0.7) + 1]
    pairs = [(a, b) for a in range(n) for b in range(a + 1, n + s)]
    pairs = [pairs[k] for k in random.permutation(len(pairs))]
    if random.random() < 0.3:
        arguments["forbidden_links"] = pairs[2:6]
    if "usage" in rules:
        cables += [(capacity + 1, float(prices.mean()), 1), (max(1, capacity - 1), 60.0, 2)]
    centre = points.mean(axis=0).round() + np.array([37, 53])
    block = shapely.box(*(centre - (60, 350)), *(centre + np.array([60, 350])))
    if shapely.intersects(block, shapely.multipoints(points)):
        block = shapely.box(*(centre - 15), *(centre + 15))
    if shapely.intersects(block, shapely.multipoints(points)):
        block = shapely.affinity.translate(block, 45, 45)
    extra = {
        "in-links": {"max_in_links": 1 + seed // 2 % 2},
        "radial": {"topology": "radial"},
        "ring": {"topology": "ring"},
        "balanced": {"balanced": True},
        "branch price": {"branch_price": 40_000},
        "required": {"required_links": pairs[:2]},
        "longest": {"max_link_length": 1150},
        "clearance": {"clearance": 240},
        "fewest feeders": {"max_feeders": "min"},
        "obstacle": {"obstacles": [list(block.exterior.coords)]},
        "crossings allowed": {"crossing_price": 0},
        "usage": {},
        "min feeders": {"min_feeders": [fewest * s + 1, [fewest + 1, 1][:s], [fewest] * s][seed % 3]},
        "min feeder load": {"min_feeder_load": 2 + seed // 2 % 2},
    }
    for rule in rules:
        assert not any(extra[rule].keys() & extra[other].keys() for other in rules if other != rule), rules
        arguments |= extra[rule]
    return wfcr.Problem(points[:n], points[n:], cables, **arguments)


def some_rules(seed, count, *wanted):
    """So many more than those wanted, of which none takes another's argument."""
    rules = list(wanted)
    for rule in np.random.default_rng(seed).permutation(RULES).tolist():
        if (
            rule not in rules
            and not {"radial", "ring"} <= {rule, *rules}
            and len(rules) < len(wanted) + count
        ):
            rules.append(rule)
    return rules


def middling_farm(seed):
    """Too large to enumerate, and hard enough for cuts on routes. Half are grids."""
    random = np.random.default_rng(seed)
    n, s = int(random.integers(14, 19)), 1 + (seed % 3 == 0)
    grid = np.indices((5, 5)).reshape(2, -1).T[random.permutation(25)[: n + s]] * 600.0
    points = grid if seed % 2 else random.uniform(0, 3000, (n + s, 2)).round()
    power = random.integers(1, 3, n) if seed % 5 == 0 else np.ones(n, dtype=int)
    wreck = [[(1410, 810), (1590, 810), (1590, 990), (1410, 990)]] if seed % 4 == 1 else []
    topology = ["radial", "ring"][seed // 2 % 2]
    return wfcr.Problem(
        points[:n], points[n:], [(2, 100), (4, 130)], power=power.tolist(), topology=topology, obstacles=wreck
    )


@cache
def farms_where_crossing_pays(count):
    found = []
    for seed in itertools.count():
        random = np.random.default_rng(seed)
        turbines = random.uniform(0, 1000, (6, 2)).round() * (2, 1)
        farm = wfcr.Problem(turbines, [(-300, 500)], [(1, 100), (2, 110)], max_feeders=3)
        if cheapest(farm.replace(crossing_price=0)) < cheapest(farm) - 1:
            found.append(farm)
        if len(found) == count:
            return found


def cheapest(problem):
    """The least cost of any layout; infinite if there is none."""
    best = [math.inf]
    for cost, _, _ in layouts(problem, best):
        best[0] = min(best[0], cost)
    return best[0]


def assert_agrees(result, expected):
    """An exact method's result against the exhaustive search's cost."""
    if expected == math.inf:
        untried = "other ways were not tried" in result.message and result.problem.obstacles
        assert (result.status, result.cost) == ("unknown" if untried else "infeasible", None)
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(expected, rel=1e-6)
        assert_bounds_hold(result, expected)


def assert_bounds_hold(result, optimum):
    """There is a bound, and neither it nor an earlier one passes the optimum."""
    assert result.bound is not None and "failed" not in result.message
    for bound in [result.bound, *(step.bound for step in result.trace if step.bound is not None)]:
        assert bound <= optimum + 1e-9 * abs(optimum)


def layouts(problem, best=(math.inf,)):
    """Every valid layout as (cost, successor, ties), skipping those that can't beat ``best[0]``."""
    n, nodes = problem.turbine_count, range(len(problem.nodes))
    paths = {(a, b): problem.links.path(a, b) for a in range(n) for b in nodes if a != b}
    length = {link: path_length(path) for link, path in paths.items() if _may_build(problem, link, path)}
    choices = [sorted((b for b in nodes if (a, b) in length), key=lambda b: length[a, b]) for a in range(n)]
    shortest = [length[a, heads[0]] if heads else math.inf for a, heads in enumerate(choices)]
    least_price = min(cable.price for cable in problem.cables)
    cross = cache(lambda one, other: problem.crossing_price is None and paths_cross(paths[one], paths[other]))

    def extend(successor, metres):
        a = len(successor)
        if (metres + sum(shortest[a:])) * least_price >= best[0]:
            return
        if a == n:
            links = list(enumerate(successor))
            for ties in (
                _pairings([t for t in range(n) if t not in successor]) if problem.topology == "ring" else [[]]
            ):
                if all(t in length and not any(cross(t, other) for other in links + ties) for t in ties):
                    cost = _cost(problem, successor, ties, length)
                    if cost < best[0] and can_pass_nodes(problem, links + ties):
                        yield cost, successor, ties
            return
        for b in choices[a]:
            node = b
            while node < a:
                node = successor[node]
            if node != a and not any(cross(link, (a, b)) for link in enumerate(successor)):
                yield from extend([*successor, b], metres + length[a, b])

    return extend([], 0.0)


def can_pass_nodes(problem, links):
    """Whether the cables can go a hair to the left or right of each node on their lines, and not cross."""
    if problem.through_nodes or problem.clearance or problem.crossing_price == 0:
        return True
    lines = [problem.links.path(*link) for link in links]
    stops = [*range(problem.turbine_count), *{end for _, end in links if end >= problem.turbine_count}]
    choices = [_stepped(line, problem.nodes[stops]) for line in lines]
    if all(len(paths) == 1 for paths in choices):
        return True
    pairs = [
        (a, b) for a, b in itertools.combinations(range(len(links)), 2) if not paths_cross(lines[a], lines[b])
    ]
    return any(
        not any(paths_cross(paths[a], paths[b]) for a, b in pairs) for paths in itertools.product(*choices)
    )


def _stepped(line, nodes):
    choices = [[line[0]]]
    for start, end in itertools.pairwise(np.array(line)):
        ahead = (end - start) / math.dist(start, end)
        left = np.array([-ahead[1], ahead[0]])
        along = (nodes - start) @ ahead
        is_passed = (
            (np.abs((nodes - start) @ left) < 1e-6) & (along > 1) & (along < math.dist(start, end) - 1)
        )
        passed = nodes[is_passed][np.argsort(along[is_passed])]
        for node in passed:
            steps = [tuple(node + 0.01 * left), tuple(node - 0.01 * left)]
            choices += [[tuple(node - 0.5 * ahead)], steps, [tuple(node + 0.5 * ahead)]]
        choices.append([tuple(end)])
    return [list(path) for path in itertools.product(*choices)]


def _may_build(problem, link, path):
    line = shapely.LineString(path)
    others = [shapely.Point(p) for k, p in enumerate(problem.nodes) if k not in link]
    return (
        tuple(sorted(link)) not in problem.forbidden_pairs
        and not any(line.intersects(shapely.Polygon(corners).buffer(-1e-3)) for corners in problem.obstacles)
        and line.length <= (problem.max_link_length or math.inf)
        and all(line.distance(point) >= problem.clearance for point in others)
    )


def _pairings(tips):
    if not tips:
        yield []
    for other in tips[1:]:
        for rest in _pairings([tip for tip in tips[1:] if tip != other]):
            yield [(tips[0], other), *rest]


def too_few_feeders(problem, feeders):
    if not isinstance(problem.min_feeders, tuple):
        return sum(feeders) < (problem.min_feeders or 0)
    are_candidates = problem.max_substations or problem.substation_prices
    pairs = zip(feeders, problem.min_feeders, strict=True)
    return any(count < least and (count or not are_candidates) for count, least in pairs)


def _cost(problem, successor, ties, length):
    n, load, power = problem.turbine_count, Counter(), problem.units.tolist()
    for turbine in range(n):
        node = turbine
        while node < n:
            load[node] += power[turbine]
            node = successor[node]
        load[node] += power[turbine]
    entering = Counter(successor)
    feeder_loads = [load[a] for a in range(n) if successor[a] >= n]
    built = {tuple(sorted(link)) for link in [*enumerate(successor), *ties]}
    most_in = n if problem.max_in_links is None else problem.max_in_links
    most_in = most_in if problem.topology == "branched" else min(most_in, 1)
    if (
        max(feeder_loads) > max(cable.capacity for cable in problem.cables)
        or any(entering[n + k] > limit for k, limit in enumerate(problem.feeder_limits))
        or any(load[n + k] > limit for k, limit in enumerate(problem.load_limits))
        or len(feeder_loads) > problem.total_feeder_limit
        or too_few_feeders(problem, [entering[n + k] for k in range(problem.substation_count)])
        or min(feeder_loads) < (problem.min_feeder_load or 0)
        or any(entering[a] > most_in for a in range(n))
        or (problem.balanced and max(feeder_loads) - min(feeder_loads) > max(power))
        or not built >= set(problem.required_pairs)
    ):
        return math.inf
    cheapest_by_uses = {(): 0.0}  # by the sorted uses of limited cables
    for a in range(n):
        after = {}
        for (uses, cost), (k, cable) in itertools.product(
            cheapest_by_uses.items(), enumerate(problem.cables)
        ):
            if cable.capacity >= load[a] and uses.count(k) != cable.max_usage:
                key = uses if cable.max_usage is None else tuple(sorted((*uses, k)))
                after[key] = min(after.get(key, math.inf), cost + cable.price * length[a, successor[a]])
        cheapest_by_uses = after
    tie_price = min(cable.price for cable in problem.cables if cable.max_usage is None)
    extra = problem.branch_price * sum(max(0, entering[a] - 1) for a in range(n))
    if problem.crossing_price:
        paths = [problem.links.path(*link) for link in [*enumerate(successor), *ties]]
        extra += problem.crossing_price * sum(
            itertools.starmap(paths_cross, itertools.combinations(paths, 2))
        )
    return (
        min(cheapest_by_uses.values(), default=math.inf)
        + extra
        + tie_price * sum(length[tie] for tie in ties)
    )
