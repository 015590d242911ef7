"""Small farms on which the triangle inequality fails, and their optima by trying every layout.

Only the links' paths are wfcr's. Their prices and all rules are worked out here, in another way.
"""

import itertools
import math
import warnings
from functools import cache

import numpy as np
import shapely
from farms import _pairings, can_pass_nodes

import wfcr
from wfcr.core.geometry.segments import paths_cross

FEATURES = ("wall", "notch", "zones", "depths", "candidates", "own rows", "lengths", "radial", "ring")


def box(*corners):
    return list(shapely.box(*corners).exterior.coords)


def rough_farm(seed, features=None, turbines=5):
    """Turbines stand on a grid, along the zones' edges. The first is in the wall's gap or the notch."""
    random = np.random.default_rng(seed)
    features = set(features or random.choice(FEATURES, 5, replace=False))
    cells = np.array([(x, y) for x in (-600, -300, 0, 300, 600) for y in (1500, 1900, 2300)], dtype=float)
    points = np.vstack([[(0, 1000)], random.permutation(cells)[: turbines - 1]])
    stations, n = [(int(random.choice([0, 100])), 0)], turbines
    arguments = {"cables": [(2, 100), (n, int(random.integers(110, 200)))]}
    if "wall" in features and "notch" not in features:
        arguments["obstacles"] = [box(-5000, 900, -60, 1100), box(60, 900, 5000, 1100)]
        arguments["clearance"] = float(random.choice([0, 100]))
    if "notch" in features:
        left, right = -1500, 8000
        bay = [(left, 1300), (right - 500, 1300), (right - 500, 700), (left, 700)]
        arguments["border"] = [(left, -300), (right, -300), (right, 3000), (left, 3000), *bay]
    if "zones" in features:
        shapes = [box(-600, 0, 0, 2300), box(0, 0, 600, 2300), box(-300, 1500, 300, 1900)]
        shapes.append([box(-900, 1200, 900, 2600), box(-300, 1500, 600, 2300)])
        arguments["zones"] = list(zip(shapes, random.choice([0.3, 0.6, 1.5, 3], 4).tolist(), strict=True))
    if "candidates" in features:
        stations += [(900, 2000), (-900, 400)]
        arguments |= {"max_substations": 1 + seed % 2, "substation_prices": [0, 250_000, 20_000]}
    size = n + len(stations)
    if "depths" in features:
        arguments |= {
            "depths": random.uniform(0, 150, size).tolist(),
            "termination_price": 5000,
            "slack": 0.03,
        }
    if "lengths" in features:
        arguments["link_lengths"] = (table := random.uniform(100, 1500, (size, size)) ** 2 / 1000) + table.T
    if "own rows" in features:
        few_small = {"name": "stock", "terms": [["link", None, None, 1, 0]], "upper": 2}
        light = {"name": "light", "terms": [["load", 1, None, 1]], "upper": 2}
        arguments["constraints"] = {"rows": [few_small, light]}
    arguments["topology"] = "ring" if "ring" in features else "radial" if "radial" in features else "branched"
    with warnings.catch_warnings(action="ignore"):
        return wfcr.Problem(points, stations, **arguments)


def charged_metres(problem, a, b, path):
    """The path is cut at every edge of a zone, and each piece is priced by its middle."""
    from wfcr.core.geometry.outlines import polygon_of

    zones, line = [(polygon_of(points), factor) for points, factor in problem.zones], shapely.LineString(path)
    meetings = [shapely.get_coordinates(line.intersection(zone.boundary)) for zone, _ in zones]
    cuts = sorted({0, line.length, *(line.project(shapely.Point(p)) for own in meetings for p in own)})
    weighted = sum(
        (end - start)
        * max((f for z, f in zones if z.distance(line.interpolate((start + end) / 2)) < 1e-7), default=1)
        for start, end in itertools.pairwise(cuts)
    )
    laid = line.length if problem.link_lengths is None else problem.link_lengths[a, b]
    risers = problem.depths[a] + problem.depths[b] if problem.depths else 0
    return laid * (1 + (problem.slack or 0)) * weighted / line.length + risers


def cheapest_on_rough_ground(problem):
    n, nodes = problem.turbine_count, range(len(problem.nodes))
    paths = {(a, b): problem.links.path(a, b) for a in range(n) for b in nodes if problem.links.allowed[a, b]}
    metres = {link: charged_metres(problem, *link, path) for link, path in paths.items()}
    cross = cache(lambda one, other: paths_cross(paths[one], paths[other]))
    best, heads = math.inf, [[b for b in nodes if (a, b) in paths] for a in range(n)]
    for successor in itertools.product(*heads):
        links = list(enumerate(successor))
        if sum(map(metres.get, links)) * 100 >= best or (loads := _loads(successor)) is None:
            continue
        inner, used = [b for b in successor if b < n], {b - n for b in successor if b >= n}
        if (problem.topology != "branched" and len(set(inner)) < len(inner)) or len(
            used
        ) > problem.substation_limit:
            continue
        if problem.constraints and loads[1] > 2:
            continue
        small, large = (cable.price for cable in problem.cables)
        light = sorted(
            (metres[link] for link, load in zip(links, loads, strict=True) if load <= 2), reverse=True
        )
        cost = large * sum(map(metres.get, links)) - (large - small) * sum(
            light[: 2 if problem.constraints else n]
        )
        cost += sum(problem.substation_prices[k] for k in used) if problem.substation_prices else 0
        for ties in (
            _pairings([a for a in range(n) if a not in inner]) if problem.topology == "ring" else [[]]
        ):
            if all(tie in paths for tie in ties):
                whole = (
                    cost
                    + small * sum(map(metres.get, ties))
                    + (problem.termination_price or 0) * (n + len(ties))
                )
                crossings = sum(itertools.starmap(cross, itertools.combinations(links + ties, 2)))
                whole += crossings * (problem.crossing_price or 0)
                is_allowed = not crossings or problem.crossing_price is not None
                if whole < best and is_allowed and can_pass_nodes(problem, links + ties):
                    best = whole
    return best


def _loads(successor):
    loads = [0] * len(successor)
    for node in range(len(successor)):
        for _ in successor:
            if node < len(successor):
                loads[node], node = loads[node] + 1, successor[node]
        if node < len(successor):
            return None
    return loads
