"""Fotedar's obstacle-aware Esau–Williams heuristic as published (2018, Algorithms 3 and 4, equation 6.2.2).

Trees grow without a thought for their feeders. Each then gets the shortest free way to a substation,
which may bend if the problem allows bends.
"""

import numpy as np
import shapely

from wfcr.core.geometry.segments import Point, path_length
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.shape import Crossings
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Ints
from wfcr.heuristics.bends.detouring import Detourer
from wfcr.heuristics.state.codings import turn_towards
from wfcr.heuristics.state.cost import Costs


def offer_published(costs: Costs, shape: float, budget: Budget, source: str) -> None:
    """Run the published heuristic with one shape factor, and offer its layout."""
    problem = costs.problem
    n = costs.n
    home = n + costs.length[:, n:].argmin(axis=1)
    successor, root = grow_trees(costs, home, shape)
    trees = [np.flatnonzero(root == branch_root) for branch_root in np.unique(root)]
    inner = costs.length[np.arange(n), successor][root != np.arange(n)].sum()
    least = inner + sum(costs.length[tree, n:].min() for tree in trees)
    if least * problem.prices[1:].min() >= budget.progress.cost:
        return
    laid = [problem.links.path(a, b) for a, b in enumerate(successor.tolist()) if b < n]
    bends: dict[tuple[int, int], tuple[Point, ...]] = {}
    for tree in trees:
        if (feeder := _shortest_feeder(costs, tree, laid, budget)) is None:
            successor = home  # the paper falls back on the star
            bends = {}
            break
        turbine, substation, way = feeder
        turn_towards(successor, turbine, substation, int(root[turbine]))
        laid.append(way)
        if way != problem.links.path(turbine, substation):
            bends[turbine, substation] = tuple(way[1:-1])
    budget.progress.offer(Layout(successor, (), bends), source)


def grow_trees(costs: Costs, home: Ints, shape: float) -> tuple[Ints, Ints]:
    """Successors, and each turbine's root. A turbine that still has its own feeder trades it for a link."""
    problem = costs.problem
    n = costs.n
    turbines = np.arange(costs.n)
    successor = home.copy()
    root = turbines.copy()
    load = problem.units.copy()
    distance = costs.length[turbines, home]
    saving = distance[:, None] - costs.length[:, :n] - shape * distance
    reduction = np.where(costs.allowed[:, :n], saving, -np.inf)
    while True:
        reduction[(root == root[:, None]) | (load[root] + load[root, None] > problem.capacity)] = -np.inf
        a, b = divmod(int(reduction.argmax()), n)
        if not reduction[a, b] > 0:
            return successor, root
        if problem.crossings is Crossings.FORBIDDEN:
            reduction[problem.cautious_links.crossed_by(a, b)[:, :n]] = -np.inf
        old = int(root[a])
        new = int(root[b])
        turn_towards(successor, a, b, old)
        load[new] += load[old]
        root[root == old] = new
        reduction[a] = -np.inf


def _shortest_feeder(
    costs: Costs, tree: Ints, laid: list[list[Point]], budget: Budget
) -> tuple[int, int, list[Point]] | None:
    """From a turbine on the tree's convex hull."""
    problem = costs.problem
    points = shapely.points(costs.problem.turbines[tree])
    hull = shapely.multipoints(points).convex_hull
    outer = tree[shapely.intersects(hull.exterior if hull.geom_type == "Polygon" else hull, points)]
    lengths = costs.length[outer, costs.n :]
    best = None
    shortest = np.inf
    lines = shapely.STRtree([shapely.LineString(path) for path in laid])
    for place, substation in zip(
        *np.unravel_index(np.argsort(lengths, axis=None), lengths.shape), strict=True
    ):
        if lengths[place, substation] >= shortest or budget.expired:
            break
        link = int(outer[place]), costs.n + int(substation)
        way: list[Point] | None = problem.links.path(*link)
        forbids_crossings = problem.crossings is Crossings.FORBIDDEN
        is_crossed = forbids_crossings and len(lines.query(shapely.LineString(way), "crosses")) > 0
        if is_crossed or not costs.allowed[link]:
            way = None
            if problem.bends:
                way = Detourer(problem).shortest(link, laid, lengths[place, substation], shortest)
        if way is not None:
            best = (*link, way)
            shortest = path_length(way)
    return best
